"""A user's table in memory, split into its times and its other columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, unknown
from neotuning.core.quantity import seconds_per
from neotuning.recording.time_base import advances, on_clock, without_placeholders
from neotuning.recording.timeline import Table

_BOUNDS = {
    "start": re.compile(r"(trial[ _]?|t_)?start([ _]?time)?", re.IGNORECASE),
    "stop": re.compile(r"(trial[ _]?|t_)?(stop|end)([ _]?time)?", re.IGNORECASE),
}


def on_own_clock(table: Table, names: Sequence[str | None], zeros: Any = 0.0) -> Table:
    """Count those of the named events from each trial's start that do not advance with it."""
    events, notes = table.events.copy(), list(table.notes)
    starts = events["start"].to_numpy(float) - zeros
    for name in (name for name in events if name in names and name not in ("start", "zero")):
        times = events[name].to_numpy(float)
        placed = on_clock(name, times - zeros, starts, False, notes)
        if not np.array_equal(placed, times - zeros, equal_nan=True):
            events[name] = placed + zeros
    return replace(table, events=events, notes=tuple(notes))


def table_within_trials(
    trials: pd.DataFrame, zeros: np.ndarray, align: str | None, events: Sequence[str], time_unit: Any
) -> Table:
    """A pandas table for separate trials. Its times are on each trial's clock, which begins at `zeros`."""
    if len(trials) != len(zeros):
        raise InputError(
            f"There are {len(zeros)} trials of spikes, each with a clock of its own, but the table has "
            f"{len(trials)} rows."
        )
    columns, notes = trials.reset_index(drop=True).rename(columns=str), list[str]()
    named = list(dict.fromkeys([*events, *([str(align)] if align in columns else [])]))
    times = {name: _time_column(columns, name, time_unit, notes) + zeros for name in named}
    return Table(columns.drop(columns=named), pd.DataFrame(times, columns.index), notes=tuple(notes))


def running_table(trials: pd.DataFrame, align: str | None, events: Sequence[str], time_unit: Any) -> Table:
    """A pandas table whose times place the trials in a continuous recording."""
    columns, notes = trials.reset_index(drop=True).rename(columns=str), list[str]()
    sources = {name: name for name in events}
    if align in columns:
        sources[str(align)] = str(align)
    for bound, pattern in _BOUNDS.items():
        if found := [name for name in columns if pattern.fullmatch(name)]:
            sources[bound] = found[0]
    if not sources:
        raise unknown("time column", align or "start", columns)
    times = pd.DataFrame(
        {name: _time_column(columns, source, time_unit, notes) for name, source in sources.items()}
    )
    if "start" not in times:
        times["start"] = times[align] if align in times else times.min(axis=1)
    if "stop" not in times:
        times["stop"] = np.nan
    if not advances(starts := times["start"].to_numpy()):
        raise InputError(
            f"The trials' times hardly advance ({np.nanmin(starts):g} to {np.nanmax(starts):g} s), but the "
            "spikes are on one running clock. Check time_unit. If the times count within the trial, give "
            "each trial's start on that clock in a column 'start'."
        )
    table = Table(columns.drop(columns=list(set(sources.values()))), times, notes=tuple(notes))
    return on_own_clock(table, list(times))


def _time_column(table: pd.DataFrame, name: str, time_unit: Any, notes: list[str]) -> np.ndarray:
    if name not in table:
        raise unknown("column", name, table)
    column = table[name]
    if column.dtype.kind == "m":
        return np.asarray(column.dt.total_seconds(), dtype=float)
    if column.dtype == object and all(hasattr(cell, "dimensionality") for cell in column.dropna()):
        return np.array(
            [cell.item() * seconds_per(cell) if hasattr(cell, "units") else np.nan for cell in column]
        )
    if time_unit is None:
        raise InputError(f"The times in the column {name!r} have no unit. Pass time_unit='s' or 'ms'.")
    try:
        written = np.asarray(pd.to_numeric(column), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name!r} should hold times: {error}.") from None
    return without_placeholders(name, written, seconds_per(time_unit), notes)
