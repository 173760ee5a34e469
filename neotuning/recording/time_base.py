"""Telling what a column of event times counts from, and which of its numbers mean "did not occur"."""

from typing import Literal

import numpy as np
import pandas as pd

from neotuning.core.errors import listing

TimeBase = Literal["recording", "trial", "unclear"]

_PLACEHOLDERS = (-1, -9, -99, -999, -1000, -9999, -99999, -(2**31), -(2.0**63))


def _spread(values: np.ndarray) -> float:
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))


def advances(times: np.ndarray) -> bool:
    """Whether times could be those of trials on a running clock: they do not all crowd into one moment."""
    known = np.sort(times[np.isfinite(times)])
    if len(known) < 4:
        return True
    crowded = _spread(known) < 10 and np.median(np.diff(known)) < 0.1
    return not crowded and len(np.unique(known)) > len(known) / 4


def share_within(offsets: np.ndarray, starts: np.ndarray, stops: np.ndarray, slack: float = 0.0) -> float:
    """The share of the known offsets from each start that lie in their trial, within `slack` lengths."""
    known = np.sort(starts[np.isfinite(starts)])
    # Without a stop, a trial may well outlast the start of the next.
    lengths = np.where(
        np.isfinite(stops), stops - starts, 3 * np.median(np.diff(known)) if known[1:].size else 1e9
    )
    fits = (offsets >= -slack * lengths - 1e-6) & (offsets <= (1 + slack) * lengths + 1e-6)
    return float(fits[np.isfinite(offsets)].mean()) if np.isfinite(offsets).any() else 0.0


def time_base(times: np.ndarray, starts: np.ndarray, stops: np.ndarray | None = None) -> TimeBase:
    """Whether a time for each trial is on a running clock, or counts within its trial.

    This is the only guess of the kind; what the user or the file states comes first.
    """
    both = np.isfinite(times) & np.isfinite(starts)
    if both.sum() < 2:
        return "unclear"
    if stops is not None and np.isfinite(stops).all() and starts.max() < stops.min():
        # The trials have no clock in common, so only their length is there to go by.
        crowded = np.ptp(np.quantile(times[both], [0.25, 0.75])) < 0.75 * np.max(stops - starts)
        return "trial" if crowded else "recording"
    spread, alone, together = (_spread(values[both]) for values in (starts, times, times - starts))
    if together < min(alone, spread) / 2:
        return "recording"
    return "trial" if alone < min(together, spread) / 2 else "unclear"


def runs_on(times: np.ndarray, trial_of_each: np.ndarray) -> bool:
    """The same question for spikes with trial numbers: whether each trial's come after the last trial's."""
    extent = pd.Series(times).groupby(trial_of_each).agg(["min", "max", "median"]).dropna().to_numpy()
    if len(extent) < 3:
        return len(extent) == 2 and extent[1, 0] > extent[0, 1] > extent[0, 0]
    first, last, middle = extent[np.argsort(extent[:, 2])].T
    longest = float(np.max(last - first))
    in_turn = np.mean(first[1:] > middle[:-1]) > 0.9
    return bool(in_turn and np.ptp(middle) > (1.5 * longest or len(extent) / 4))


def without_placeholders(name: str, written: np.ndarray, scale: float, notes: list[str]) -> np.ndarray:
    """A column's seconds, with NaN where a number such as -1 stands for "did not occur"."""
    times = written * scale
    low, others = np.unique(written[written <= 0]), times[written > 0]
    if len(low[low < 0]) > 1 or len(others) < 4:
        return times
    absent = np.isin(written, _PLACEHOLDERS)
    zeros = written == 0
    rising = np.mean(np.diff(others) > 0) > 0.9
    if rising and advances(others):
        absent |= zeros & (np.cumsum(written > 0) > 0)
    elif rising and len(others) >= 10:
        notes.append(
            f"{name!r} rises from row to row like a running clock, yet spans only "
            f"{np.ptp(others):.3g} s. Check its time unit."
        )
    elif 0 < zeros.mean() < 0.25 and others.min() > np.ptp(others):
        notes.append(
            f"{name!r} is 0 in {zeros.sum()} trials, far from its other times. If that means it did "
            "not occur, leave those cells empty."
        )
    if absent.any():
        values = listing(f"{value:g}" for value in np.unique(written[absent]))
        notes.append(f"In {absent.sum()} trials {name!r} is {values}, which was taken for missing.")
    return np.where(absent, np.nan, times)
