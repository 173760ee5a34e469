"""Adding a table's columns to trials that the recording already has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import as_number, column_text, label_text
from neotuning.io.formats.layout import GAP, TIME_ZERO
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column
from neotuning.recording.recording import Recording, merge_intervals
from neotuning.recording.time_base import follows
from neotuning.trials.trial_table import TrialTable

BY_ORDER = "order"

Key = tuple[str, ...]


def _keys(frame: pd.DataFrame, columns: Sequence[str]) -> list[Key]:
    def plain(text: str) -> str:
        return text if (number := as_number(text)) is None else label_text(number)

    return list(zip(*(map(plain, column_text(frame[column])) for column in columns), strict=True))


def _key_columns(
    recording: Recording,
    given: pd.DataFrame,
    table: TrialTable,
    join: Sequence[str],
    numbered_by: Sequence[str],
) -> tuple[list[str], list[str]]:
    """The columns that name a trial, in the recording and in the table; none to go by order."""

    def numbers(frame: pd.DataFrame) -> str | None:
        return next((column for column in frame if names.spellings(column) & set(names.TRIAL)), None)

    if list(join) == [BY_ORDER]:
        return [], []
    if join:
        theirs = [table.file.column(name) for name in join]
        own = [
            find_column(recording.table, name) or (len(join) == 1 and numbers(recording.table))
            for name in join
        ]
    else:
        own = list(numbered_by) or [numbers(recording.table)]
        theirs = [find_column(given, str(name)) or "" for name in own[:-1]] + [
            find_column(given, own[-1] or None) or numbers(given) or ""
        ]
        if not theirs[-1]:
            return [], []
    if not all(theirs) or (len(own) > 1 and not all(own)):
        raise InputError(
            f"{table.file.path} and the recording must both have the columns that name a trial: "
            f"{listing(join or own)}. If one of those names the units instead, give --option unit=NAME."
        )
    return [name for name in own if name], theirs


def _rows_by_position(n_trials: int, given: pd.DataFrame, column: str | None, path: object) -> np.ndarray:
    """Each trial's row, where the recording has no trial numbers."""
    numbers = pd.to_numeric(given[column], errors="coerce") if column else None
    if numbers is not None and numbers.is_unique:
        firsts = [first for first in (0, 1) if numbers.isin(range(first, first + n_trials)).all()]
        if len(firsts) == 1:
            return pd.Index(numbers).get_indexer(np.arange(n_trials) + firsts[0])
    if len(given) != n_trials:
        raise InputError(
            f"{path} has {len(given)} rows for {n_trials} trials, so they cannot be paired in order. Give "
            "it a row for every trial, or a column of times on the recording's clock."
        )
    return np.arange(n_trials)


def _check_keys(own: list[Key], theirs: list[Key], columns: list[str], table: TrialTable) -> list[str]:
    """Refuse numbers that cannot pair the trials, and give a note on doubtful ones."""
    path = table.file.path
    if (again := pd.Index(theirs, tupleize_cols=False).duplicated()).any():
        row = int(np.argmax(again))
        raise InputError(
            f"{path}, line {table.file.lines[row]}: {listing(columns)} {listing(theirs[row])} occurs again. "
            "Each trial needs one row; if more columns name a trial, list them under join."
        )
    numbers = [sorted(n for key in keys if (n := as_number(key[-1])) is not None) for keys in (own, theirs)]
    shifted = len(numbers[0]) == len(numbers[1]) > 1 and len(set(np.subtract(numbers[0], numbers[1]))) == 1
    if not set(own) & set(theirs) or (shifted and numbers[0] != numbers[1]):
        raise InputError(
            f"The trials are numbered differently: {listing((key[-1] for key in own), 4)} in the recording, "
            f"and {listing((key[-1] for key in theirs), 4)} in {path}. Renumber the table, or in a recipe "
            f"set join = '{BY_ORDER}'."
        )
    if all(numbers) and {numbers[0][0], numbers[1][0]} == {0, 1}:
        return [
            f"The trials count from {numbers[0][0]:g} in the recording and from {numbers[1][0]:g} in "
            f"{path.name}, and were paired by equal numbers. If both begin with the same trial, every label "
            "is off by one: renumber the table."
        ]
    return []


def _with_silent_trials(recording: Recording, keys: pd.DataFrame) -> Recording:
    """Append trials that were recorded like the last one, and had no spikes."""
    last = recording.events.iloc[-1]
    shifts = np.ceil(last["stop"] - last["start"] + GAP) * np.arange(1, len(keys) + 1)
    events = pd.DataFrame({name: last[name] + shifts for name in ("start", "stop", TIME_ZERO)})
    added = events[["start", "stop"]].to_numpy()
    return replace(
        recording,
        table=pd.concat([recording.table, keys], ignore_index=True),
        events=pd.concat([recording.events, events], ignore_index=True),
        units=tuple(replace(unit, recorded=np.vstack([unit.recorded, added])) for unit in recording.units),
        notes=(
            *recording.notes,
            f"{len(keys)} trials of the table have no row in the spike list, and count as silent.",
        ),
    )


def _timed(
    recording: Recording, table: TrialTable, rows: np.ndarray, separate: bool, limits_inferred: bool
) -> Recording:
    """Add the table's events."""

    def per_trial(values: np.ndarray) -> np.ndarray:
        return np.r_[values, np.nan][rows]

    events, notes, units = recording.events.copy(), list(recording.notes), recording.units
    starts = events["start"].to_numpy()
    zero = next((events[name].to_numpy() for name in (TIME_ZERO, "zero") if name in events), starts)
    start_column = table.first_of(names.START)

    def within_trials(times: np.ndarray) -> bool:
        if not separate:
            return follows(times, starts) is False
        # Where separate trials lie on our clock says nothing about the table's.
        known = times[np.isfinite(times)]
        longest = np.nanmax(events["stop"] - starts)
        return not len(known) or bool(np.ptp(np.quantile(known, [0.25, 0.75])) < 0.75 * longest)

    for name, column in table.named_events().items():
        times = per_trial(table.times(column, notes))
        if table.counts_from_start(column) or within_trials(times):
            events[name] = zero + times
        elif start_column and follows(times, own_starts := per_trial(table.seconds(start_column))):
            if np.nanmedian(zero - starts) > 1e-3:
                raise InputError(
                    f"The spikes begin before each trial's zero, so they do not count from {start_column!r} "
                    f"of {table.file.path}, and {column!r} cannot be placed among them. If the spikes "
                    "already count from it, leave --align out; otherwise give its times from their zero."
                )
            events[name] = zero + times - own_starts
            notes.append(
                f"The times in {column!r} were counted from {start_column!r}, taken as each trial's time "
                "zero."
            )
        elif not separate:
            events[name] = times
        else:
            raise InputError(
                f"The times in column {column!r} of {table.file.path} lie beyond the trials, whose spikes "
                "count from each trial's own zero. Check the time unit. If the spikes already count from "
                "that event, leave --align out; otherwise add a column 'start' with each trial's zero on "
                "the table's clock."
            )
    if limits_inferred and start_column and table.first_of(names.STOP):
        first, last = (
            per_trial(table.seconds(start_column)),
            per_trial(table.stops(table.seconds(start_column), [])),
        )
        origin = zero if within_trials(first) else zero - first
        stated = np.column_stack([origin + first, origin + last])
        inferred = events[["start", "stop"]].to_numpy()
        stated = np.where(
            np.isnan(stated), inferred, np.clip(stated, inferred[:, :1] - GAP / 3, inferred[:, 1:] + GAP / 3)
        )
        # Spikes outside the stated limits show that more was recorded than the trial proper.
        recorded = merge_intervals(stated)
        if all(
            np.all(np.searchsorted((recorded + np.array([-1e-6, 1e-6])).ravel(), unit.spikes) % 2)
            for unit in units
        ):
            events[["start", "stop"]] = stated
            units = tuple(replace(unit, recorded=recorded) for unit in units)
            notes.append(
                f"Each trial's limits were taken from {table.file.path.name} instead of from its spikes."
            )
    return replace(recording, events=events, units=units, notes=tuple(notes))


def joined(
    recording: Recording, table: TrialTable, join: Sequence[str], about: Mapping[str, Any]
) -> Recording:
    """Pair rows with trials by number or by order. `about` is what a reader noted on its table of trials."""
    given, path = table.columns(), table.file.path
    own, theirs = _key_columns(recording, given, table, join, about.get("numbered_by", ()))
    notes = list(table.file.notes)
    if own:
        listed = _keys(given, theirs)
        present = _keys(recording.table, own)
        notes += _check_keys(present, listed, theirs, table)
        known = set(present)
        absent = [row for row, key in enumerate(listed) if key not in known]
        if absent and about.get("unlisted_are_silent"):
            recording = _with_silent_trials(recording, given.iloc[absent][theirs].set_axis(own, axis=1))
        row_of = {key: row for row, key in enumerate(listed)}
        rows = np.array([row_of.get(key, -1) for key in _keys(recording.table, own)])
    else:
        rows = _rows_by_position(len(recording.events), given, theirs[0] if theirs else None, path)
        if not theirs:
            notes.append(f"The rows of {path.name} were paired with the trials in order.")

    added = given.drop(columns=theirs if own else []).reindex(rows).reset_index(drop=True)
    if own:
        added = added.drop(columns="trial", errors="ignore")
    replaced = [
        column for name in added if (column := find_column(recording.table, name)) not in (None, *own)
    ]
    recording = replace(
        recording, table=recording.table.drop(columns=replaced).join(added.drop(columns=own, errors="ignore"))
    )
    recording = _timed(
        recording, table, rows, bool(about.get("separate")), bool(about.get("limits_inferred"))
    )

    unused = given.drop(index=rows[rows >= 0])
    rejected = {int(row): f"has no row in {path.name}" for row in np.flatnonzero(rows < 0)} | dict(
        recording.rejected
    )
    rejected |= {len(rows) + row: "is in the table but not in the recording" for row in range(len(unused))}
    unused = unused.rename(columns=dict(zip(theirs, own, strict=False)) if not set(own) & set(unused) else {})
    columns = (
        pd.concat([recording.table, unused.reindex(columns=recording.table.columns)], ignore_index=True)
        if len(unused)
        else recording.table
    )
    return replace(
        recording,
        table=columns,
        events=recording.events.reindex(columns.index),
        rejected=rejected,
        notes=(*recording.notes, *notes),
    )
