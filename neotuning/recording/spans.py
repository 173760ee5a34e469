"""Stretches of time, one for each trial, and the events that fall in them."""

from dataclasses import dataclass

import numpy as np

from neotuning.core.notes import Note
from neotuning.recording.recording import TIME_TOLERANCE


@dataclass(frozen=True)
class Spans:
    """The stretch of time whose events belong to each trial, from `first` up to `last`."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, stops: np.ndarray, before: float = 0.0) -> "Spans":
        """A trial without a stop lasts until the next one starts, and that start is the next one's."""
        later = np.r_[np.unique(starts[~np.isnan(starts)]), np.inf]
        following = later[np.minimum(np.searchsorted(later, starts, side="right"), len(later) - 1)] - before
        open_ended = np.isnan(stops) | np.isclose(stops, following, rtol=0, atol=TIME_TOLERANCE)
        last = np.where(open_ended, following - TIME_TOLERANCE, stops + TIME_TOLERANCE)
        return cls(starts - before - TIME_TOLERANCE, last)

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each trial, the position of its first event among the sorted times, and how many it has."""
        first = np.searchsorted(times, self.first)
        return first, np.maximum(np.searchsorted(times, self.last) - first, 0)

    def nth(self, times: np.ndarray, n: int = 1) -> np.ndarray:
        """The position of each trial's nth event, counted from 1 or back from -1; -1 where it has none."""
        first, counts = self.locate(times)
        return np.where(counts >= abs(n), first + (n - 1 if n > 0 else counts + n), -1)

    def own_first(self, times: np.ndarray) -> np.ndarray:
        """As `nth(times, 1)`, but passing over the end of a bout that began in the trial before."""
        first, steps = self.nth(times), np.diff(times)
        order = np.argsort(self.first)
        spacing = np.diff(self.first[order])
        usual = np.median(steps) if len(steps) > len(spacing) > 0 else np.inf
        if not 0 < usual < 0.5:
            return first
        begins = np.flatnonzero(np.r_[True, steps > 1.5 * np.quantile(steps[steps < 4 * usual], 0.95)])
        bout = np.searchsorted(begins, first, side="right")
        # What begins between two trials, or just before one, anticipates it.
        ended = np.full(len(first), -np.inf)
        ended[order[1:]] = np.minimum(self.last[order[:-1]], self.first[order[1:]] - spacing / 4)
        carried = (first >= 0) & (times[begins[bout - 1]] < ended)
        fresh = np.r_[begins, -1][bout]
        fresh[times[fresh] >= self.last] = -1
        # A camera's frames never pause, and are no bout.
        is_unbroken = np.sum(carried & (fresh < 0)) > np.sum(first >= 0) / 2
        return first if is_unbroken else np.where(carried, fresh, first)

    def notes_on(self, name: str, times: np.ndarray) -> list[str]:
        """Say so where trials have the alignment event several times."""
        repeated = np.count_nonzero(self.locate(times)[1] > 1)
        carried = np.count_nonzero(self.nth(times) != self.own_first(times))
        sentence = f"The event {name!r} occurs more than once in {repeated} trials; the first is used."
        sentence += f" In {carried}, a bout that runs on from the trial before was passed over." * bool(
            carried
        )
        return [Note(sentence, code="repeated_event", event=name)] if repeated + carried else []
