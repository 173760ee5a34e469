"""Telling what a column of event times counts from, and which of its numbers mean "did not occur"."""

import numpy as np

from neotuning.core.errors import listing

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
