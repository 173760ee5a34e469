"""Plexon .plx files."""

import mmap
import struct
from array import array
from pathlib import Path

import neo
import numpy as np
from neo.rawio import plexonrawio as layouts

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import files
from neotuning.io.formats.build import (
    Unit,
    electrode_units,
    make_block,
    make_event,
    make_segment,
    rows_by_value,
    text_of,
)
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

_SPIKE, _EVENT, _SIGNAL = 1, 4, 5
_STROBED, _START, _STOP, _PAUSE, _RESUME = 257, 258, 259, 260, 261
_NAMES = {_STROBED: "Strobed", _START: "Start", _STOP: "Stop", _PAUSE: "Pause", _RESUME: "Resume"}


def _recognises(path: Path) -> bool:
    return files.head(path, 4) == b"PLEX"


def _spike_and_event_blocks(path: Path, position: int) -> tuple[np.ndarray, bool]:
    """The headers of the data blocks other than signals, and whether the last block is whole."""
    unpack = struct.Struct("<H10xHH").unpack_from
    headers = array("B")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        size = len(content)
        while position + 16 <= size:
            kind, n_waveforms, n_words = unpack(content, position)
            if kind in (_SPIKE, _EVENT):
                headers.frombytes(content[position : position + 16])
            elif kind != _SIGNAL:
                break
            position += 16 + 2 * n_waveforms * n_words
    return np.frombuffer(headers, layouts.DataBlockHeader), position == size


def _without_repeats(units: list[Unit], n_wires: int, notes: list[str]) -> list[Unit]:
    """Each wire of a stereotrode or tetrode repeats its spikes. A unit is named after the first wire."""
    kept, alike = [], []
    distinct: dict[tuple[int, int], list[Unit]] = {}
    for unit in units:
        earlier = distinct.setdefault(
            ((unit.columns["channel"] - 1) // n_wires, unit.columns["sort_code"]), []
        )
        if any(np.array_equal(unit.times, other.times) for other in earlier):
            continue
        if unit.kind == "sorted" and any(np.isin(unit.times, other.times).mean() > 0.5 for other in earlier):
            alike.append(unit.id)
        earlier.append(unit)
        kept.append(unit)
    if alike:
        notes.append(
            Note(
                f"The units {listing(alike)} share most, but not all, of their spikes with another wire of "
                "their electrode. If they are the same neurons, leave them out with ",
                Remedy("exclude_units"),
                ".",
                code="repeated_units",
            )
        )
    return kept


def _read(request: Request) -> list[neo.Block]:
    path = request.path
    if not _recognises(path):
        raise files.wrong_type(path, "a Plexon .plx file")
    header = files.array_at(path, layouts.GlobalHeader, 0)[0]
    rate = files.check_rate(path, header["ADFrequency"])
    position, names = header.nbytes, []
    for layout, count in (
        (layouts.DspChannelHeader, "NumDSPChannels"),
        (layouts.EventChannelHeader, "NumEventChannels"),
        (layouts.SlowChannelHeader, "NumSlowChannels"),
    ):
        channels = files.array_at(path, layout, position, header[count])
        position += channels.nbytes
        names.append({int(channel["Channel"]): text_of(channel["Name"]) for channel in channels})
    blocks, whole = _spike_and_event_blocks(path, position)
    times = (blocks["UpperByteOf5ByteTimestamp"].astype(np.int64) << 32 | blocks["TimeStamp"]) / rate
    is_spike = blocks["Type"] == _SPIKE
    stop: float | None = header["LastTimestamp"] / rate
    notes: list[str] = []
    declared = int(header["TSCounts"].sum())
    # Sorters delete spikes without always updating the counts, so the end must be missing as well.
    ends_early = is_spike.sum() < declared and times.max(initial=0) < header["LastTimestamp"] / rate
    if not whole or ends_early:
        cause = (
            f"it holds {is_spike.sum()} of {declared} spikes" if ends_early else "a data block is incomplete"
        )
        files.cut_short(request, path, cause, notes)
        stop = None

    spikes = blocks[is_spike]
    units = electrode_units(times[is_spike], spikes["Channel"], spikes["Unit"], noise=255, names=names[0])
    if header["Version"] >= 103 and header["Trodalness"] in (2, 4):
        units = _without_repeats(units, int(header["Trodalness"]), notes)
    marks, mark_times = blocks[~is_spike], times[~is_spike]
    events = [
        make_event(
            names[1].get(channel) or _NAMES.get(channel, f"Event{channel:03}"),
            mark_times[rows],
            marks["Unit"][rows] if channel == _STROBED or marks["Unit"][rows].any() else None,
        )
        for channel, rows in rows_by_value(marks["Channel"].astype(np.int64))
    ]
    running = intervals.between(
        mark_times[np.isin(marks["Channel"], [_START, _RESUME])],
        mark_times[np.isin(marks["Channel"], [_STOP, _PAUSE])],
        max(stop or 0, intervals.estimate_limits(np.sort(times))[1]),
    )
    return [make_block(path, [make_segment(units, events, stop=stop, running=running)], notes)]


READER = Reader(
    name="plexon",
    description="Plexon .plx",
    recognises=_recognises,
    read=_read,
    options=files.ALLOW_TRUNCATED,
    extensions=(".plx",),
)
