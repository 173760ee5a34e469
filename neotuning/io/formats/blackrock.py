"""Blackrock (and Ripple) .nev files. The nsX files beside them only say when the recording ran."""

import re
import struct
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.io.formats import files
from neotuning.io.formats.build import electrode_units, make_block, make_segment, text_of
from neotuning.io.formats.nev_events import is_stimulation, nev_events
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

_NEV = (b"NEURALEV", b"BREVENTS")
_NSX = (b"NEURALSG", b"NEURALCD", b"BRSMPGRP")
_NSX_ENDINGS = tuple(f".ns{number}" for number in range(1, 10))
_HEADER = np.dtype(
    {
        "names": ["major", "header_size", "packet_size", "rate", "application", "n_extended"],
        "formats": ["u1", "<u4", "<u4", "<u4", "S32", "<u4"],
        "offsets": [8, 12, 16, 20, 44, 332],
    }
)
_EXTENDED = np.dtype([("kind", "S8"), ("channel", "<u2"), ("label", "S22")])
_LAST_ELECTRODE = 10000
_NOISE = 255


def _nev_of(path: Path) -> Path | None:
    start = files.head(path, 8)
    if start in _NSX:
        return next(iter(files.namesakes(path, ".nev")), None)
    return path if start in _NEV else None


def _sources(path: Path) -> list[Path]:
    return [_nev_of(path) or path, *files.namesakes(path, *_NSX_ENDINGS)]


def _packet_layout(major: int, size: int) -> np.dtype:
    at = 8 if major >= 3 else 4
    levels, comment = ("<i2", (min((size - at - 6) // 2, 4),)), ("u1", (max(size - at - 8, 0),))
    return np.dtype(
        {
            "names": ["tick", "id", "code", "flag", "word", "levels", "comment"],
            "formats": [f"<u{at}", "<u2", "u1", "u1", "<u2", levels, comment],
            "offsets": [0, at, at + 2, at + 3, at + 4, at + 6, min(at + 8, size)],
            "itemsize": size,
        }
    )


def _resets(times: np.ndarray, sources: np.ndarray) -> list[int]:
    """The packets at which the clock starts again.

    A packet or two out of order is no reset, and neither is a file written one channel after another.
    """
    falls = [
        int(row)
        for row in np.flatnonzero(np.diff(times) < -1.0) + 1
        if len(times) - row >= 3
        and np.median(times[row : row + 5]) < np.median(times[max(row - 5, 0) : row]) - 1.0
    ]
    resets: list[int] = []
    seen: set[int] = set()
    for first, last in pairwise([0, *falls, len(times)]):
        present = set(np.unique(sources[first:last]).tolist())
        if seen & present:
            resets.append(first)
            seen = set()
        seen |= present
    return resets


def _signal_stretches(path: Path) -> list[np.ndarray]:
    """When an nsX file was sampling: a set of intervals for each run of the clock."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(314)
        if header[:8] == b"NEURALSG":
            period, n_channels = struct.unpack_from("<II", header, 24)
            return [np.array([[0, (size - 32 - 4 * n_channels) // (2 * n_channels) * period / 30000]])]
        (position,), (period, rate) = (
            struct.unpack_from("<I", header, 10),
            struct.unpack_from("<II", header, 286),
        )
        sample_size = 2 * struct.unpack_from("<I", header, 310)[0]
        block = struct.Struct("<BQI" if header[8] >= 3 else "<BII")
        runs: list[list[list[float]]] = [[]]
        while position + block.size <= size:
            file.seek(position)
            marker, tick, count = block.unpack(file.read(block.size))
            if marker != 1:
                raise ValueError("no data block here")
            if count == 1 and rate > 10**6:
                # With PTP clocks every sample is a block, and pauses are not looked for.
                step = block.size + sample_size
                file.seek(position + ((size - position) // step - 1) * step)
                return [np.array([[tick / rate, block.unpack(file.read(block.size))[1] / rate]])]
            position += block.size + count * sample_size
            if count > 1:
                if runs[-1] and tick / rate < runs[-1][-1][1] - 1.0:
                    runs.append([])
                runs[-1].append([tick / rate, tick / rate + count * period / 30000])
    return [intervals.merged(run, 2 * period / 30000) for run in runs]


def _running(nev: Path, stretches: list[np.ndarray], notes: list[str]) -> list[np.ndarray | None]:
    """For each stretch of timestamps, when it was recorded according to an nsX file that agrees."""
    signals = files.namesakes(nev, *_NSX_ENDINGS)
    for path in reversed(signals):
        try:
            runs = _signal_stretches(path)
        except (struct.error, ValueError, ZeroDivisionError):
            continue
        if len(runs) == len(stretches) and all(
            intervals.covers(run, times) and intervals.within_reach(times, run.ravel(), 5.0).all()
            for run, times in zip(runs, stretches, strict=True)
        ):
            return list(runs)
    if signals:
        notes.append(
            f"{', '.join(path.name for path in signals)} and {nev.name} do not span the same time, so one "
            "may be incomplete. Only the .nev was used, and pauses in the recording are not known."
        )
    return [None] * len(stretches)


def _is_ripple(header: np.void, ids: np.ndarray) -> bool:
    """A sorter may have put its own name in the header, but before 3.0 Blackrock had no such electrodes."""
    named = re.search(b"trellis|ripple", header["application"], re.IGNORECASE)
    return bool(named or (header["major"] < 3 and is_stimulation(ids).any()))


def _read(request: Request) -> list[neo.Block]:
    path = _nev_of(request.path)
    if path is None and files.head(request.path, 8) in _NSX:
        raise InputError(
            f"{request.path} holds only signals. Put the recording's .nev file beside it.", file=request.path
        )
    if path is None:
        raise files.wrong_type(request.path, "a Blackrock .nev file")
    header = files.array_at(path, _HEADER, 0)[0]
    smallest = 14 if header["major"] >= 3 else 10
    if not smallest <= header["packet_size"] <= 4096 or header["header_size"] < _HEADER.itemsize:
        raise files.damaged(path, "the sizes in its header are impossible")
    extended = files.array_at(path, _EXTENDED, _HEADER.itemsize, header["n_extended"])
    names = {
        int(row["channel"]): text_of(row["label"][:16]) for row in extended[extended["kind"] == b"NEUEVLBL"]
    }
    notes: list[str] = []
    layout = _packet_layout(int(header["major"]), int(header["packet_size"]))
    packets = files.records(request, path, layout, int(header["header_size"]), notes)
    times = packets["tick"] / files.check_rate(path, header["rate"])
    ids, codes = packets["id"].astype(np.int64), packets["code"].copy()
    # A packet with this timestamp continues the one before it.
    ids[packets["tick"] == np.iinfo(layout["tick"]).max] = -1
    ripple = _is_ripple(header, ids)
    timed = np.flatnonzero((ids >= 0) & (ids <= _LAST_ELECTRODE) & ~(is_stimulation(ids) & ripple))
    resets = _resets(times[timed], ids[timed] << 8 | codes[timed])
    if resets:
        notes.append(f"The clock restarts, so the recording is read as {len(resets) + 1} stretches.")
    running = _running(path, [np.sort(part) for part in np.split(times[timed], resets)], notes)
    spikes = timed[ids[timed] > 0]
    # With each spike's row in place of its time, so that every stretch gets every unit, silent or not.
    units = electrode_units(spikes, ids[spikes], codes[spikes], noise=_NOISE, names=names)
    segments = []
    for (first, last), spans in zip(pairwise([0, *timed[resets], len(ids)]), running, strict=True):
        own = [replace(u, times=times[u.times[(u.times >= first) & (u.times < last)]]) for u in units]
        rows = slice(first, last)
        events = nev_events(packets[rows], times[rows], ids[rows], version=header["major"], ripple=ripple)
        segments.append(make_segment(own, events, running=spans))
    return [make_block(path, segments, notes)]


READER = Reader(
    name="blackrock",
    description="Blackrock .nev",
    recognises=lambda path: _nev_of(path) is not None,
    read=_read,
    options=files.ALLOW_TRUNCATED,
    extensions=(".nev",),
    sources=_sources,
)
