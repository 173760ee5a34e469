"""Where the time that counts was spent, and where spikes fall in it before and after shifts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from neotuning.methods.rate_maps import bits_per_spike, rate_maps
from neotuning.methods.signal_bins import Grid
from neotuning.methods.time_shifts import MOST_PIECES, draw_shifts, pieces_for, shifted_counts, slow_share
from neotuning.recording.sampling import duration, elapsed, thinned, times_after
from neotuning.trials.courses import Course

# In seconds. Shifts go in steps as long as the signal's samples, within these limits.
_STEPS = (0.005, 0.025)
_FEWEST_STEPS, _MOST_STEPS = 2**10, 2**19
_TOO_SLOW = 0.9


class TimeSpent:
    """The time that counts in one recording, for the units that recorded the same part of it.

    `cells` has the cell of each of the course's rows, and `n_cells` for a row that has none.
    """

    def __init__(
        self,
        course: Course,
        intervals: np.ndarray,
        cells: np.ndarray,
        n_cells: int,
        n_shifts: int,
        random: np.random.Generator,
    ) -> None:
        self.course, self.intervals, self.cells, self._n_cells = course, intervals, cells, n_cells
        self.seconds = np.diff(elapsed(intervals, course.edges))
        self.occupancy = np.bincount(cells, self.seconds, n_cells + 1)[:-1]
        self.pieces, self.is_slow = 0, False
        if n_shifts:
            total, sample = duration(intervals), np.median(thinned(self.seconds[self.seconds > 0]))
            n_steps = np.clip(total / np.clip(sample, *_STEPS), _FEWEST_STEPS, _MOST_STEPS)
            n_steps = MOST_PIECES * int(n_steps / MOST_PIECES)
            rows = course.rows_at(times_after(intervals, (np.arange(n_steps) + 0.5) * (total / n_steps)))
            values = np.nan_to_num(course.values[thinned(rows, 2**14)])
            self.pieces = pieces_for(values, course.periods)
            self.is_slow = slow_share(values, course.periods) > _TOO_SLOW
            self._steps, self._shares = cells[rows], draw_shifts(n_shifts, self.pieces, random)

    @cached_property
    def step_occupancy(self) -> np.ndarray:
        """The occupancy as the equal steps of the shifts see it."""
        counts = np.bincount(self._steps, minlength=self._n_cells + 1)[:-1]
        return counts * (duration(self.intervals) / len(self._steps))

    def shifted(self, spikes: np.ndarray) -> np.ndarray:
        """The counts (1 + shifts, cells) of spikes that lie in the intervals."""
        places = elapsed(self.intervals, spikes) / duration(self.intervals)
        return shifted_counts(self._steps, places, self._shares, self._n_cells)


def shifted_information(
    grid: Grid, spent: Sequence[TimeSpent], spikes: Sequence[np.ndarray], visited: np.ndarray
) -> np.ndarray:
    """Bits per spike, unshifted first. Each recording is shifted within itself."""
    counts = np.asarray(sum(one.shifted(own) for one, own in zip(spent, spikes, strict=True)), np.float32)
    seconds = np.asarray(sum(one.step_occupancy for one in spent), np.float32)
    return bits_per_spike(rate_maps(grid, counts, seconds), seconds * visited)
