"""Columns of trial tables: finding them by name, and telling what their times count from."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from neotuning.io.tables import names


def find_column(columns: Iterable[str], name: str | None) -> str | None:
    """The one column that a name means, whatever its case, spacing or unit."""
    available = list(columns)
    if name is None or name in available:
        return name
    found = [column for column in available if names.key(name) in names.spellings(column)]
    found = found or [column for column in available if names.key(column) in names.spellings(name)]
    return found[0] if len(found) == 1 and names.key(name) else None


def with_bounds_named(events: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """Let a trial's limits answer to the names that files give them, such as "start_time"."""
    for bound, aliases in (("start", names.START), ("stop", names.STOP)):
        if name and not find_column(events.columns, name) and names.key(name) in aliases:
            return events.assign(**{name: events[bound]})
    return events


def respelt(frame: pd.DataFrame, wanted: Iterable[str | None]) -> pd.DataFrame:
    """Let columns go by the user's spelling."""
    for name in wanted:
        if (column := find_column(frame.columns, name)) not in (None, name):
            keep = column in ("start", "stop", "trial")
            frame = (
                frame.assign(**{str(name): frame[column]}) if keep else frame.rename(columns={column: name})
            )
    return frame


def _spread(values: np.ndarray) -> float:
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))


def advances(times: np.ndarray) -> bool:
    """Whether times could be those of trials on a running clock: they do not all crowd into one moment."""
    known = np.sort(times[np.isfinite(times)])
    if len(known) < 4:
        return True
    crowded = _spread(known) < 10 and np.median(np.diff(known)) < 0.1
    return not crowded and len(np.unique(known)) > len(known) / 4


def follows(times: np.ndarray, starts: np.ndarray) -> bool | None:
    """Whether times advance with the trials' starts, as on one clock, or stay put; None if unclear."""
    both = np.isfinite(times) & np.isfinite(starts)
    if both.sum() < 2 or not (spread := _spread(starts[both])):
        return None
    alone, together = _spread(times[both]), _spread(times[both] - starts[both])
    if together < min(alone, spread) / 2:
        return True
    return False if alone < min(together, spread) / 2 else None


def on_clock(
    name: str, times: np.ndarray, starts: np.ndarray, from_start: bool, notes: list[str]
) -> np.ndarray:
    """A column's times on the clock of the starts, adding those where it counts from them."""
    if not from_start and follows(times, starts) is False:
        from_start = True
        notes.append(
            f"The times in {name!r} do not advance from trial to trial, and were counted from each trial's "
            "start."
        )
    return times + starts if from_start else times
