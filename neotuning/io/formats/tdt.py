"""Tucker-Davis blocks and tanks. A block's .tsq file holds every timestamp."""

from pathlib import Path

import neo
import numpy as np
from neo.rawio import tdtrawio as layouts

from neotuning.core.errors import unknown
from neotuning.core.files import path_order
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import files
from neotuning.io.formats.build import (
    electrode_units,
    ends_of,
    make_block,
    make_epoch,
    make_event,
    make_segment,
    text_of,
)
from neotuning.io.reader import Reader, Request

_ENDINGS = (".tsq", ".tev", ".tbk", ".tdx", ".tnt", ".tin", ".sev")
_OUTLIER = 31
_BLOCK_MARKS = (bytes([layouts.EVMARK_STARTBLOCK]), bytes([layouts.EVMARK_STOPBLOCK]))


def _indexes(path: Path) -> list[Path]:
    """The .tsq files of a block, of one of its files, or of a tank."""
    if path.is_file():
        beside = files.files_in(path.parent, ".tsq") if path.suffix.lower() in _ENDINGS else []
        return [index for index in beside if index.stem == path.stem] or beside
    own = files.files_in(path, ".tsq")
    return own or [
        index for folder in sorted(path.iterdir(), key=path_order) for index in files.files_in(folder, ".tsq")
    ]


def _recognises(path: Path) -> bool:
    # A tank is a folder of recordings like any other, and its blocks are found one by one.
    return bool(files.files_in(path, ".tsq") if path.is_dir() else _indexes(path))


def _sources(path: Path) -> list[Path]:
    return [
        file
        for index in _indexes(path)
        for file in (index, *sorted(index.parent.glob("sort/*/*.SortResult"), key=path_order))
    ]


def _sort_codes(request: Request, index: Path, store: str, rows: np.ndarray) -> np.ndarray | None:
    """The codes that OpenSorter saved for a store, if a sort was asked for and it has some."""
    name = request.options.get("sortname")
    if not name:
        return None
    sorts = {folder.name: folder for folder in index.parent.glob("sort/*")}
    if str(name) not in sorts:
        raise unknown(f"sort in {index.parent} called", name, sorts)
    for path in files.files_in(sorts[str(name)], ".sortresult"):
        if path.stem == store:
            # After 1024 flags that mark the sorted channels comes a code for each record but the first.
            codes = np.fromfile(path, "u1", offset=1024)
            if len(codes) < rows.max():
                raise files.damaged(path, "it has fewer codes than the block has spikes")
            return codes[rows - 1]
    return None


def _read_block(request: Request, index: Path) -> neo.Block:
    notes: list[str] = []
    first = files.array_at(index, layouts.tsq_dtype, 0, 2)[1]
    if first["evtype"] != layouts.EVTYPE_MARK:
        raise files.wrong_type(index, "the index of a TDT block")
    records = files.records(request, index, layouts.tsq_dtype, 0, notes)
    origin, stop = first["timestamp"], None
    if records[-1]["evname"] == bytes([layouts.EVMARK_STOPBLOCK]):
        stop = records[-1]["timestamp"] - origin
    elif not notes:
        files.cut_short(request, index, "it lacks the mark that ends a block", notes)
    kinds = records["evtype"] & layouts.EVTYPE_MASK
    # Apart from the marks of the block's start and stop, TDT reads a mark as the onset of a store.
    is_store = ~np.isin(records["evname"], [b"", *_BLOCK_MARKS])
    kinds[is_store & (kinds == layouts.EVTYPE_MARK)] = layouts.EVTYPE_STRON
    wanted = (layouts.EVTYPE_SNIP, layouts.EVTYPE_STRON, layouts.EVTYPE_STROFF, layouts.EVTYPE_SCALAR)
    rows = np.flatnonzero(is_store & np.isin(kinds, wanted))
    records, kinds = records[rows], kinds[rows]
    times = records["timestamp"] - origin
    units, events, epochs = [], [], []
    for raw_name, kind in sorted(set(zip(records["evname"].tolist(), kinds.tolist(), strict=True))):
        store, chosen = text_of(raw_name), (records["evname"] == raw_name) & (kinds == kind)
        channels = records["channel"][chosen]
        if kind == layouts.EVTYPE_SNIP:
            codes = _sort_codes(request, index, store, rows[chosen])
            codes = records["sortcode"][chosen] if codes is None else codes
            for unit in electrode_units(times[chosen], channels, codes, noise=_OUTLIER, prefix=f"{store}_ch"):
                unit.columns = {**unit.columns, "store": store}
                units.append(unit)
            continue
        # Where a snippet has its place in the .tev file, an event has its value.
        values = records["offset"][chosen].view("<f8")
        if kind == layouts.EVTYPE_SCALAR and len(set(channels)) > 1:
            for channel in np.unique(channels):
                own = channels == channel
                events.append(make_event(f"{store} {channel}", times[chosen][own], values[own]))
        else:
            events.append(make_event(store, times[chosen], values))
        if kind == layouts.EVTYPE_STROFF:
            # An offset names its onset's store in the bytes of the channel and sort code.
            partner = records[chosen][0].tobytes()[12:16].rstrip(b"\0")
            onsets = (records["evname"] == partner) & (kinds == layouts.EVTYPE_STRON)
            if onsets.any():
                ends = ends_of(times[onsets], times[chosen])
                value = records["offset"][onsets].view("<f8")
                epochs.append(make_epoch(text_of(partner), times[onsets], ends, {"value": value}))
    sorts = sorted(folder.name for folder in index.parent.glob("sort/*"))
    if sorts and not request.options.get("sortname"):
        notes.append(
            Note(
                "The online sort codes were read; ",
                Remedy("options.sortname", choices=tuple(sorts)),
                " reads another sort.",
            )
        )
    segment = make_segment(units, events, epochs, start=0.0, stop=stop)
    return make_block(index.parent, [segment], notes, index.stem)


def _read(request: Request) -> list[neo.Block]:
    indexes = _indexes(request.path)
    if not indexes:
        raise files.wrong_type(request.path, "a TDT block or tank with a .tsq file")
    return [_read_block(request, index) for index in indexes]


READER = Reader(
    name="tdt",
    description="Tucker-Davis block or tank",
    recognises=_recognises,
    read=_read,
    options={"sortname": "The offline sort to read instead of the online codes", **files.ALLOW_TRUNCATED},
    extensions=(".tsq",),
    sources=_sources,
)
