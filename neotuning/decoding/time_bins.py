"""Spike counts and behaviour in bins of time, and folds of them that share no spike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from neotuning.methods.time_shifts import as_plain_numbers, from_plain_numbers
from neotuning.recording.intervals import merged
from neotuning.recording.recording import Unit
from neotuning.recording.sampling import elapsed, shared, spikes_in
from neotuning.trials.courses import Course

# A spike on a bin's edge belongs to the later bin, whatever the round-off.
_EARLY = 1e-9


@dataclass(frozen=True, eq=False)
class BinnedSpikes:
    """A row for each bin. The columns are all units in that bin, then all in the one before, and so on."""

    counts: np.ndarray
    seconds: np.ndarray
    """(rows, kinds): for how long they were counted. Units that were recorded alike share a column."""
    kinds: np.ndarray
    """The column of `seconds` for each column of `counts`."""
    width: float

    def mean_rates(self) -> np.ndarray:
        """Of each column in Hz; NaN if it was never recorded."""
        seconds = self.seconds.sum(axis=0, dtype=float)[self.kinds]
        return np.asarray(self.counts.sum(axis=0, dtype=float) / np.where(seconds, seconds, np.nan))

    def take(self, rows: np.ndarray | slice) -> "BinnedSpikes":
        return BinnedSpikes(self.counts[rows], self.seconds[rows], self.kinds, self.width)


def bin_starts(counted: np.ndarray, width: float) -> np.ndarray:
    """Bins laid from the start of each stretch of the time that counts, of which at least half counts."""
    stretches = merged(counted, width)
    sizes = np.floor(np.diff(stretches)[:, 0] / width + 0.5).astype(int)
    places = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    starts = np.repeat(stretches[:, 0], sizes) + width * places
    return np.asarray(starts[_seconds(counted, starts, width) >= width / 2 - _EARLY])


def _seconds(intervals: np.ndarray, starts: np.ndarray, width: float) -> np.ndarray:
    return np.asarray(elapsed(intervals, starts + width) - elapsed(intervals, starts))


def bin_spikes(
    units: Sequence[Unit], counted: np.ndarray, starts: np.ndarray, width: float, n_before: int
) -> BinnedSpikes:
    """A bin has the spikes of its time that counts, and `n_before` earlier ones all that were recorded."""
    counts = np.empty((1 + n_before, len(units), len(starts)), np.float32)
    alike = {unit.recorded.tobytes(): unit.recorded for unit in units}
    kinds = np.array([list(alike).index(unit.recorded.tobytes()) for unit in units])
    seconds = []
    for lag in range(1 + n_before):
        first = starts - lag * width
        edges = np.column_stack([first, first + width]).ravel() - _EARLY
        heard = [recorded if lag else shared(counted, recorded) for recorded in alike.values()]
        seconds += [_seconds(intervals, first, width) for intervals in heard]
        for unit, kind, row in zip(units, kinds, counts[lag], strict=True):
            before = np.searchsorted(spikes_in(heard[kind], unit.spikes), edges)
            row[:] = before[1::2] - before[::2]
    columns = (len(alike) * np.arange(1 + n_before)[:, None] + kinds).ravel()
    by_row = np.ascontiguousarray(counts.reshape(-1, len(starts)).T)
    return BinnedSpikes(by_row, np.column_stack(seconds).astype(np.float32), columns, width)


def bin_signals(course: Course, starts: np.ndarray, width: float) -> np.ndarray:
    """Each signal's mean over the time that counts in each bin, circular for angles: (bins, signals)."""
    passed = elapsed(course.counted, course.edges)
    used = np.flatnonzero(np.diff(passed) > 0)
    columns = as_plain_numbers(np.nan_to_num(course.values[used]), course.periods)[0]
    passed = np.r_[passed[used], passed[-1]]
    first, last = elapsed(course.counted, starts), elapsed(course.counted, starts + width)
    means = []
    for column in columns.T:
        integral = np.r_[0, np.cumsum((column - column[0]) * np.diff(passed))]
        means.append(
            column[0]
            + (np.interp(last, passed, integral) - np.interp(first, passed, integral)) / (last - first)
        )
    return from_plain_numbers(np.column_stack(means), course.periods)


def contiguous_folds(
    starts: np.ndarray, reach: float, n_folds: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Training and test rows. Bins whose starts are less than `reach` apart share spikes, and no fold."""
    for test in np.array_split(np.arange(len(starts)), n_folds):
        apart = np.maximum(starts[test[0]] - starts, starts - starts[test[-1]])
        yield np.flatnonzero(apart >= reach * (1 - 1e-6)), test
