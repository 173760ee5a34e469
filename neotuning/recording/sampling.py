"""The time for which each sample of a signal stands, and a clock that runs only in the time that counts."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from neotuning.recording.signals import Signal

FEW_VALUES = 20
"""A signal with no more distinct values is a state, such as a light's, and no measurement."""

# In seconds. A few dropped frames, or samples that arrive in packets, leave no gap.
_SHORTEST_GAP = 0.1
_NEIGHBOURS = 12
_SLOW_INTERVAL = 0.11
_MOST_INSERTED = 16


def thinned(values: np.ndarray, most: int = 4000) -> np.ndarray:
    """Evenly spaced ones of many values, which are enough for a median."""
    return values[:: 1 + len(values) // most]


def steps_of(values: np.ndarray, period: float | None) -> np.ndarray:
    """The change from each value to the next; for angles the shorter way round."""
    steps = np.diff(values)
    return steps if period is None else steps - period * np.rint(steps / period)


def without_idle_rows(signal: Signal) -> Signal:
    """Where a table has rows for a faster signal too, the empty cells between samples are no gaps."""
    known = ~np.isnan(signal.values)
    if known.all() or 4 * (known[1:] & known[:-1]).sum() > known.sum():
        return signal
    return replace(signal, times=signal.times[known], values=signal.values[known])


def gaps_in(times: np.ndarray, longest: float | None = None) -> np.ndarray:
    """Which intervals between samples are gaps: those far longer than their neighbours on both sides."""
    intervals = np.diff(times)
    if longest is not None:
        return intervals > longest * (1 + 1e-9)
    gaps = intervals > _SHORTEST_GAP
    if gaps.any():
        at, usual = np.flatnonzero(gaps), np.median(thinned(intervals))
        around = sliding_window_view(np.pad(intervals, _NEIGHBOURS, constant_values=usual), _NEIGHBOURS)
        local = np.quantile([around[at], around[at + _NEIGHBOURS + 1]], 0.75, axis=2, method="lower").max(0)
        limit = np.clip(5 * local, None, np.maximum(1.0, 2.5 * local))
        gaps[at] = intervals[at] > np.minimum(limit, max(2.5, 10 * usual))
    return gaps


def interpolated(signal: Signal, gaps: np.ndarray, period: float | None) -> tuple[Signal, np.ndarray]:
    """A slowly sampled, smooth signal with samples inserted on straight lines, and its gaps."""
    intervals = np.diff(signal.times)
    if not (slow := (intervals > _SLOW_INTERVAL) & ~gaps).any():
        return signal, gaps
    known, steps = signal.values[~np.isnan(signal.values)], steps_of(signal.values, period)
    if len(np.unique(thinned(known))) <= FEW_VALUES or np.isnan(steps).all():
        return signal, gaps
    low, first, third, high = np.quantile(thinned(known), [0, 0.25, 0.75, 1])
    if np.nanmedian(thinned(np.abs(steps[~np.isnan(steps)]))) > (third - first) / 2:
        return signal, gaps
    # What leaps, as from the end of a virtual track to its start, was never in between.
    slow &= np.abs(steps) <= (high - low) / 3
    parts = np.r_[np.where(slow, np.minimum(np.ceil(intervals / 0.025), _MOST_INSERTED), 1), 1].astype(int)
    source = np.repeat(np.arange(len(parts)), parts)
    share = (np.arange(len(source)) - (np.cumsum(parts) - parts)[source]) / parts[source]
    times = signal.times[source] + share * np.r_[intervals, 0][source]
    values = signal.values[source] + share * np.r_[np.where(slow, steps, 0), 0][source]
    return replace(signal, times=times, values=values), gaps[source[:-1]]


def held(signal: Signal, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signal as steps: n + 1 edges and n values. Each time has its nearest sample, and a gap NaN."""
    times, at = signal.times, np.flatnonzero(gaps)
    intervals = np.diff(times)
    half = np.median(thinned(intervals if gaps.all() else intervals[~gaps])) / 2
    edges = np.r_[times[0] - half, times[:-1] + intervals / 2, times[-1] + half]
    if not len(at):
        return edges, signal.values
    reach = np.minimum(half, intervals[at] / 2)
    edges[at + 1] = times[at] + reach
    edges = np.insert(edges, at + 2, np.maximum(times[at + 1] - reach, edges[at + 1]))
    return edges, np.insert(signal.values, at + 1, np.nan)


def intervals_of(edges: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The unbroken stretches of the chosen steps: (intervals, 2)."""
    found = edges[np.flatnonzero(np.diff(np.r_[False, chosen, False]))].reshape(-1, 2)
    return np.asarray(found[found[:, 1] > found[:, 0]])


def shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The time that two lists of sorted, separate intervals have in common."""
    if len(first) and len(second) == 1 and second[0, 0] <= first[0, 0] and first[-1, 1] <= second[0, 1]:
        return first
    bounds = np.r_[first.ravel(), second.ravel()]
    order = np.argsort(bounds, kind="stable")
    both = np.flatnonzero(np.cumsum(np.where(order % 2, -1, 1)) == 2)
    found = np.column_stack([bounds[order[both]], bounds[order[both + 1]]])
    return found[found[:, 1] > found[:, 0]]


def duration(intervals: np.ndarray) -> float:
    return float(np.diff(intervals).sum())


def spikes_in(intervals: np.ndarray, spikes: np.ndarray) -> np.ndarray:
    """The spikes from each interval's start up to, but without, its stop."""
    return spikes[np.searchsorted(intervals.ravel(), spikes, side="right") % 2 == 1]


def elapsed(intervals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many seconds of the intervals have passed at each time."""
    if not len(intervals):
        return np.zeros(times.shape)
    passed = np.r_[0, np.cumsum(np.diff(intervals))]
    return np.asarray(np.interp(times, intervals.ravel(), np.repeat(passed, 2)[1:-1]))


def times_after(intervals: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The inverse of `elapsed`."""
    passed = np.r_[0, np.cumsum(np.diff(intervals))][:-1]
    row = np.searchsorted(passed, seconds, side="right") - 1
    return np.asarray(intervals[row, 0] + seconds - passed[row])
