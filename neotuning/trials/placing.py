"""Putting a table's times on the recording's clock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.tables.columns import find_column
from neotuning.recording.clock_check import check_clock
from neotuning.recording.clocks import Clock, fit_clock
from neotuning.recording.markers import Markers
from neotuning.recording.recording import Recording
from neotuning.recording.time_base import advances, time_base
from neotuning.trials.pairing import Pairing
from neotuning.trials.rows.base import TrialRows, Wanted
from neotuning.trials.time_columns import TimeColumns


def _on_clock(
    name: str, times: np.ndarray, starts: np.ndarray, from_start: bool, notes: list[str]
) -> np.ndarray:
    """Times on the clock of the starts, which are added where the times count from them."""
    if not from_start and time_base(times, starts) == "trial":
        from_start = True
        sentence = f"The times in {name!r} do not advance, and were counted from each trial's start."
        notes.append(Note(sentence, code="counted_from_start", column=name))
    return times + starts if from_start else times


def _column_on_clock(source: TimeColumns, column: str, starts: np.ndarray, notes: list[str]) -> np.ndarray:
    return _on_clock(column, source.seconds(column, notes), starts, source.counts_from_start(column), notes)


def stops_of(source: TimeColumns, starts: np.ndarray, notes: list[str]) -> np.ndarray:
    """Each row's end, on the clock of its start."""
    return (
        _column_on_clock(source, source.stop, starts, notes) if source.stop else starts + source.durations()
    )


def table_times(recording: Recording, rows: TrialRows, wanted: Wanted, notes: list[str]) -> pd.DataFrame:
    """The events of a table whose times place its trials in the recording."""
    source, table = TimeColumns(rows, wanted), rows.table
    if (anchor := source.anchor) is None:
        lack = (
            f"has no column {wanted.align!r}"
            if wanted.align
            else "does not say which column places a trial in time"
        )
        raise InputError(
            f"{table.path} {lack}. Name a column of times with ",
            Remedy("align"),
            f". Its columns: {listing(table.columns)}.",
            code="no_time_column",
            file=table.path,
            columns=table.columns,
        )
    starts = source.seconds(anchor, notes)
    if not advances(starts):
        raise InputError(
            f"The times in column {anchor!r} of {table.path} hardly advance from trial to trial "
            f"({np.nanmin(starts):g} to {np.nanmax(starts):g} s), but the spikes are on one running clock. "
            "Check the time unit. If they count within the trial, give each trial's start on that clock in "
            "a column 'start'.",
            code="times_do_not_advance",
            file=table.path,
            column=anchor,
            columns=table.columns,
        )
    stops = stops_of(source, starts, notes)
    events = {"start": starts, "stop": stops} | ({} if anchor == "stop" else {anchor: starts})
    for name, column in source.named.items():
        events[name] = starts if column == anchor else _column_on_clock(source, column, starts, notes)
    # Columns that nobody named are events if their times keep close to the trials.
    known = np.unique(starts[np.isfinite(starts)])
    for column, times in source.possible().items() if len(known) > 4 else ():
        is_free = column not in (*events, *source.named.values(), source.stop)
        advancing = is_free and time_base(times, starts) == "recording"
        if advancing and np.nanmedian(abs(times - starts)) < 2 * np.median(np.diff(known)):
            events[column] = times
    clock = Clock(wanted.offset or 0.0)
    if sync := wanted.sync:
        pulses = Markers(recording.events).require([sync.recording], "the sync pulses")["time"].to_numpy()
        column = table.column(sync.other)
        clock = fit_clock(events.get(column, source.seconds(column)), pulses, sync.tolerance, wanted.offset)
    notes += clock.notes or check_clock(
        f"The trials of {table.path.name}",
        clock(starts),
        recording,
        "trials.offset",
        clock.offset,
        refuse=not wanted.states_clock,
    )
    return pd.DataFrame({name: clock(times) for name, times in events.items()})


def own_times(rows: TrialRows, wanted: Wanted, notes: list[str]) -> pd.DataFrame:
    """The events of the recording's own rows, with those that the user named put on its clock."""
    assert rows.times is not None
    events = rows.times.copy()
    unplaced = [name for name in (*wanted.events, *wanted.from_start) if not find_column(events, name)]
    source = TimeColumns(rows, replace(wanted, events=unplaced, from_start=()))
    starts, stops = (events[bound].to_numpy(float) - rows.origin for bound in ("start", "stop"))
    for name in dict.fromkeys([*wanted.events, *wanted.from_start, *wanted.mentioned]):
        from_start = name in wanted.from_start
        if event := find_column(events, name):
            times = events[event].to_numpy(float) - rows.origin
            # The reader may have added the start already.
            from_start &= time_base(times, starts, stops) != "recording"
        elif name not in source.named:
            continue
        else:
            column = rows.table.column(name)
            if not rows.table.is_numeric(column):
                raise InputError(f"The column {column!r} does not hold times. Events: {listing(events)}.")
            times = source.seconds(column, notes)
        placed = times if rows.facts.separate else _on_clock(event or name, times, starts, from_start, notes)
        if event is None or placed is not times:
            events[event or name] = rows.origin + placed
    return events


def joined_times(rows: TrialRows, source: TimeColumns, pairing: Pairing, notes: list[str]) -> pd.DataFrame:
    """Add to the recording's own events those of the table that they were paired with."""
    assert rows.times is not None
    events, path = rows.times.copy(), source.table.path
    starts, stops = (events[bound].to_numpy(float) - rows.origin for bound in ("start", "stop"))
    zero, partner = 0.0 if rows.facts.separate else starts, pairing.partner
    # Pulses that repeat a column's intervals are taken to mark the same moment.
    match, marked = pairing.timed and pairing.timed.match, np.full(len(starts), np.nan)
    if pairing.timed and match and match.precise:
        marked = np.r_[pairing.timed.times, np.nan][partner]
        if np.isnan(stops).all() and source.has_unit(pairing.timed.column):
            ends = stops_of(source, source.seconds(source.start or pairing.timed.column), [])
            events["stop"] = rows.origin + starts + np.r_[ends, np.nan][partner] - marked
    for name, column in source.named.items():
        times = np.r_[source.seconds(column, notes), np.nan][partner]
        their_starts = (
            np.r_[source.seconds(source.start), np.nan][partner] if source.start else times * np.nan
        )
        base = time_base(times, starts, stops)
        if source.counts_from_start(column) or base == "trial" or (rows.facts.separate and base == "unclear"):
            times = zero + times
        elif np.isfinite(marked).any():
            times = starts + times - marked
        elif time_base(times, their_starts) == "recording":
            if np.nanmedian(zero - starts) > 1e-3:
                raise InputError(
                    f"The spikes begin before each trial's zero, so they do not count from {source.start!r} "
                    f"of {path}, and {column!r} cannot be placed among them. If the spikes already count "
                    "from it, leave ",
                    Remedy("align"),
                    " out; otherwise give its times from their zero.",
                    code="aligned_already",
                )
            times = zero + times - their_starts
            sentence = f"The times in {column!r} were counted from {source.start!r}, taken as time zero."
            notes.append(Note(sentence, code="counted_from_start", column=column))
        elif rows.facts.separate:
            raise InputError(
                f"The times in column {column!r} of {path} lie beyond the trials, whose spikes count from "
                "each trial's own zero. Check the time unit. If the spikes already count from that event, "
                "leave ",
                Remedy("align"),
                " out; otherwise add a column 'start' with each trial's zero on the table's clock.",
                code="beyond_trials",
            )
        elif match or np.nanmedian(np.abs(times - starts)) > 3 * np.median(np.diff(np.sort(starts))):
            raise InputError(
                f"The times in column {column!r} of {path} are on another clock than the recording's "
                "trials, and "
                "keep no fixed distance from them. Add a column 'start' with each trial's start on the "
                "table's clock, or count the times from it.",
                code="other_clock",
                column=column,
            )
        events[name] = rows.origin + times
    return events
