"""Changing freshly read Blocks: events from another file, events as units, and units as events."""

from collections.abc import Sequence

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import InputError, unknown
from neotuning.core.labels import column_text, label_text
from neotuning.recording.borrowed import Borrowed
from neotuning.recording.clocks import Clock
from neotuning.recording.convert import as_recording, in_seconds
from neotuning.recording.identity import unit_ids
from neotuning.recording.markers import Markers
from neotuning.recording.recording import Recording, Rows


def _as_neo(name: str, table: Rows, rows: np.ndarray, clock: Clock, is_epoch: bool) -> neo.Event | neo.Epoch:
    def plain(column: pd.Series) -> np.ndarray:
        return column.to_numpy() if column.dtype.kind in "biuf" else column_text(column).astype(str)

    times = {event: clock(column.to_numpy()[rows]) * pq.s for event, column in table.times.items()}
    columns = {column: plain(values)[rows] for column, values in table.columns.items()}
    start, stop = times.pop("start"), times.pop("stop")
    labels = columns.pop("label", np.full(len(start), "")).astype(str)
    if is_epoch:
        return neo.Epoch(
            start,
            stop - start,
            labels,
            name=name,
            array_annotations=columns | times,
            is_trials=table.facts.is_trials,
        )
    return neo.Event(start, labels, name=name, array_annotations=columns | times)


def add_events(block: neo.Block, own: Recording, other: Recording, clock: Clock, prefix: str) -> list[str]:
    """Put another file's events and tables in the Segments that they fall in. Returns notes."""
    notes = []
    later_starts = own.segments.starts[1:]
    for tables, taken in ((other.events, own.events), (other.epochs, own.epochs)):
        for name, table in tables.items():
            unique = f"{prefix}.{name}" if name in taken else name
            if unique != name:
                notes.append(f"Both files have {name!r}; that of the events file is called {unique!r}.")
            homes = np.searchsorted(later_starts, clock(table.starts), side="right")
            for home in np.unique(homes):
                segment, is_epoch = block.segments[home], tables is other.epochs
                (segment.epochs if is_epoch else segment.events).append(
                    _as_neo(unique, table, homes == home, clock, is_epoch)
                )
    return notes


def units_to_events(blocks: Sequence[neo.Block], units: Sequence[str]) -> None:
    """Turn units into event channels of the same names."""
    seen: dict[str, None] = {}
    for block in blocks:
        trains = [list(segment.spiketrains) for segment in block.segments]
        for segment, row, ids in zip(block.segments, trains, unit_ids(trains, block.groups), strict=True):
            seen |= dict.fromkeys(ids)
            for unit, train in zip(ids, row, strict=True):
                if unit in units:
                    segment.events.append(
                        neo.Event(in_seconds(train) * pq.s, np.full(len(train), ""), name=unit)
                    )
            segment.spiketrains = [train for unit, train in zip(ids, row, strict=True) if unit not in units]
    if missing := [unit for unit in units if unit not in seen]:
        raise unknown("unit", missing[0], seen)


def events_to_units(block: neo.Block, markers: Sequence[str]) -> None:
    """Turn event channels or codes into units of the same names. A whole channel stops being one."""
    whole = as_recording(block)
    for marker in markers:
        Markers(whole.events).require([marker], "to be used as a unit")
        if any(unit.id == marker for unit in whole.units):
            raise InputError(f"There is a unit called {marker!r} already. Name the events as 'channel:code'.")
    for segment in block.segments:
        recording = as_recording(Borrowed(segments=[segment]))
        start, stop = recording.segments.times.iloc[0][["start", "stop"]]
        for marker in markers:
            times = (
                Markers(recording.events).find([marker])["time"].to_numpy()
                if recording.events
                else np.empty(0)
            )
            train = neo.SpikeTrain(
                times,
                units=pq.s,
                t_start=times.min(initial=start),
                t_stop=times.max(initial=stop),
                name=marker,
                unit=marker,
            )
            segment.spiketrains.append(train)
        segment.events = [event for event in segment.events if label_text(event.name) not in markers]
