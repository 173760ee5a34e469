"""Counting spikes in periods. Unlike a smoothed rate, a count takes nothing from outside its period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from neotuning.analyses.common.periods import Span
from neotuning.core.errors import InputError, unknown
from neotuning.core.job import Job
from neotuning.core.quantity import Seconds
from neotuning.recording.recording import TIME_TOLERANCE
from neotuning.trials.trialset import TrialSet

EVENT_HELP = "The event that {} counts from. Empty: the event that the trials are aligned to."


@dataclass(frozen=True, eq=False)
class Period:
    """From `start` up to, but not including, `stop` seconds after an event."""

    start: float
    stop: float
    event: str
    shifts: np.ndarray
    """The event's time in each row of the trial table; NaN where it is missing."""

    @classmethod
    def of(cls, trials: TrialSet, name: str, window: Span | None, event: str | None = None) -> "Period":
        """Check the parameter `name`. Around the alignment event it has to lie within the trials' window."""
        start, stop = map(float, window or after_alignment(trials))
        if start >= stop:
            raise InputError(f"{name} has no length, so it holds no spikes. Give two times, like 0ms:500ms.")
        if event is None or event == trials.align:
            first, last = trials.window
            if start < first - TIME_TOLERANCE or stop > last + TIME_TOLERANCE:
                raise InputError(
                    f"{name}, {Seconds(start)} to {Seconds(stop)}, reaches outside the trials' window, "
                    f"{first} to {last}. Change it, or widen the window."
                )
            return cls(start, stop, trials.align, np.zeros(trials.n_trials))
        events = trials.events.dropna(axis=1, how="all")
        if event not in events:
            raise unknown("event", event, events)
        return cls(start, stop, event, events[event].to_numpy(float))

    @property
    def duration(self) -> float:
        return self.stop - self.start

    def counts(self, trials: TrialSet, unit: str) -> np.ndarray:
        """The spikes in each of a unit's trials; NaN where the period was not wholly recorded."""
        first, last = trials.window
        earliest, latest = self.start + np.nanmin(self.shifts), self.stop + np.nanmax(self.shifts)
        cut = trials.spikes(unit, margin=Seconds(max(first - earliest, latest - last, 0)))
        starts, stops = (np.round(edge + self.shifts[cut.rows], 9) for edge in (self.start, self.stop))
        trial = np.repeat(np.arange(len(starts)), np.diff(cut.offsets))
        inside = (cut.spikes >= starts[trial]) & (cut.spikes < stops[trial])
        covered = (cut.recorded[:, 0] <= starts + TIME_TOLERANCE) & (
            cut.recorded[:, 1] >= stops - TIME_TOLERANCE
        )
        return np.where(covered, np.bincount(trial[inside], minlength=len(starts)), np.nan)

    def parts(self, count: int) -> list["Period"]:
        edges = np.linspace(self.start, self.stop, count + 1)
        return [replace(self, start=start, stop=stop) for start, stop in pairwise(edges)]

    def overlaps(self, other: "Period") -> np.ndarray:
        """Whether the two share any time, in each row of the trial table."""
        latest_start = np.maximum(self.start + self.shifts, other.start + other.shifts)
        earliest_stop = np.minimum(self.stop + self.shifts, other.stop + other.shifts)
        return np.asarray(latest_start < earliest_stop - TIME_TOLERANCE)

    def __str__(self) -> str:
        return f"{Seconds(self.start)} to {Seconds(self.stop)} from {self.event}"


def after_alignment(trials: TrialSet) -> tuple[float, float]:
    """The part of the window from time zero on, or all of it if zero is not inside."""
    start, stop = map(float, trials.window)
    return (0.0, stop) if start < 0 < stop else (start, stop)


def count_periods(trials: TrialSet, unit: str, periods: Sequence[Period]) -> tuple[np.ndarray, np.ndarray]:
    """Counts (trials, periods), and the trials in which every period was recorded."""
    counts = np.column_stack([period.counts(trials, unit) for period in periods])
    return counts, np.asarray(np.isfinite(counts).all(axis=1))


def note_uncounted(trials: TrialSet, rows: Sequence[np.ndarray], job: Job, *, any_left: bool) -> None:
    """Tell of the rows of the trial table whose counts were NaN, for any unit."""
    count = len(np.unique(np.concatenate(rows)))
    cause = "a period's event is missing or the period reaches outside the recording"
    if count and not any_left:
        raise InputError(
            f"Too few trials are left to compare: in {count} of {trials.n_trials}, {cause}. Check the "
            "periods, their units and their events."
        )
    if count:
        job.note(f"Left out {count} of {trials.n_trials} trials, in which {cause}.", code="trials_left_out")
