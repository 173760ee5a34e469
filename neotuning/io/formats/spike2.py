"""Spike2 .smr files."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import neo
import numpy as np
from neo.rawio import spike2rawio as layouts

from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, electrode_units, make_block, make_event, make_segment, text_of
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

_SIGNALS, _EDGES, _LEVEL, _WAVE_MARK, _TEXT_MARK = (1, 9), (2, 3), 4, 6, 8
_BLOCK = np.dtype(layouts.blockHeaderDesciption)
_CHANNEL_SIZE = 140
_STARTS_LOW_AT = 124
"""Where in a level channel's header its state before the first edge is."""


def _recognises(path: Path) -> bool:
    return files.head(path, 12)[2:9] == b"(C) CED"


def _blocks(
    path: Path, file: BinaryIO, channel: np.void, item_size: int, unit: int
) -> Iterator[tuple[np.void, int]]:
    """The header and item count of each block in a channel's chain, leaving the file at its items."""
    size, visited = path.stat().st_size, set()
    position = int(channel["firstblock"]) * unit if channel["blocks"] else -1
    while position > 0:
        if position in visited or position + _BLOCK.itemsize > size:
            raise files.damaged(path, "a channel leads to a data block that is not there")
        visited.add(position)
        file.seek(position)
        block = np.frombuffer(file.read(_BLOCK.itemsize), _BLOCK)[0]
        count = int(block["items"]) & 0xFFFF
        if file.tell() + count * item_size > size:
            raise files.damaged(path, "it ends within a data block")
        yield block, count
        position = int(block["succ_block"]) * unit
    if len(visited) < int(channel["blocks"]) & 0xFFFF:
        raise files.damaged(path, "a channel has fewer data blocks than it declares")


def _item_layout(kind: int, n_extra: int) -> np.dtype:
    if kind in (*_EDGES, _LEVEL):
        return np.dtype([("tick", "<i4")])
    extra = [("extra", f"S{n_extra}")] if kind >= _WAVE_MARK and n_extra > 0 else []
    return np.dtype([("tick", "<i4"), ("code", "u1"), ("more_codes", "V3"), *extra])


def _labels(kind: int, title: str, items: np.ndarray, *, starts_low: bool) -> np.ndarray | None:
    if kind in _EDGES:
        return None
    if kind == _LEVEL:
        return np.resize(["onset", "offset"] if starts_low else ["offset", "onset"], len(items))
    if kind == _TEXT_MARK:
        return np.array([text_of(item["extra"]) or str(item["code"]) for item in items], dtype=str)
    if title == "Keyboard":
        return np.array([chr(code) if 32 < code < 127 else str(code) for code in items["code"]], dtype=str)
    return items["code"]


def _read(request: Request) -> list[neo.Block]:
    path = request.path
    if not _recognises(path):
        raise files.wrong_type(path, "a Spike2 .smr file")
    header = files.array_at(path, layouts.headerDescription, 0)[0]
    version = int(header["system_id"])
    tick = (int(header["us_per_time"]) & 0xFFFF) * (header["dtime_base"] if version >= 6 else 1e-6)
    files.check_rate(path, 1 / tick if tick else 0)
    offset_unit = layouts.DISKBLOCK if version >= 9 else 1
    units: list[Unit] = []
    events, sampled = [], []
    with path.open("rb") as file:
        for index in range(header["channels"]):
            position = 512 + _CHANNEL_SIZE * index
            channel = files.array_at(path, layouts.channelHeaderDesciption1, position)[0]
            kind, number = int(channel["kind"]), index + 1
            counted = channel["title"] or b"\0"
            title = text_of(counted[1 : 1 + counted[0]])
            if kind in _SIGNALS:
                for block, count in _blocks(path, file, channel, 2 if kind == 1 else 4, offset_unit):
                    first, last = block["start_time"] * tick, block["end_time"] * tick
                    sampled.append([first, last + (last - first) / max(count - 1, 1)])
            elif kind:
                layout = _item_layout(kind, int(channel["n_extra"]) & 0xFFFF)
                kept = [name for name in layout.names or () if name != "extra" or kind == _TEXT_MARK]
                packed = np.dtype([(name, layout[name]) for name in kept])
                parts = [
                    np.frombuffer(file.read(count * layout.itemsize), layout)[kept].astype(packed)
                    for _, count in _blocks(path, file, channel, layout.itemsize, offset_unit)
                ]
                items = np.concatenate([np.empty(0, packed), *parts])
                times = items["tick"] * tick
                if kind == _WAVE_MARK:
                    units += electrode_units(
                        times, np.full(len(items), number), items["code"], names={number: title}
                    )
                else:
                    name = f"ch{number}" if title in ("", "untitled") else title
                    starts_low = bool(files.array_at(path, "u1", position + _STARTS_LOW_AT)[0])
                    events.append(make_event(name, times, _labels(kind, title, items, starts_low=starts_low)))
    running = intervals.merged(sampled, 1e-3)
    # Signals may be sampled in sweeps while events go on. They then say nothing about pauses.
    continuous = intervals.covers(running, intervals.pooled(event.magnitude for event in events))
    segment = make_segment(
        units, events, stop=header["max_ftime"] * tick, running=running if continuous else None
    )
    return [make_block(path, [segment])]


READER = Reader(
    name="spike2", description="Spike2 .smr", recognises=_recognises, read=_read, extensions=(".smr",)
)
