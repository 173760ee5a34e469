"""The test of whether a unit's mean rate in a count window differs between the classes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from neotuning.analyses.common.counting import Period
from neotuning.core.job import random_stream
from neotuning.methods.class_effects import are_unequal, shuffle_p, welch_shuffle_p
from neotuning.stats.nulls import true_and_drawn
from neotuning.stats.plan import Plan
from neotuning.stats.running import within_extent
from neotuning.trials.trialset import TrialSet

Statistic = Literal["auto", "welch", "pooled"]

# A rate from a smaller part of the window is little but noise.
_LEAST_SHARE = 0.1


def uses_welch(statistic: Statistic, labels: np.ndarray) -> bool:
    return statistic == "welch" or (statistic == "auto" and are_unequal(labels))


@dataclass(frozen=True, eq=False)
class WindowSample:
    """One unit in one window. The arrays leave out trials that hardly reach into it."""

    rates: np.ndarray
    """In Hz, each over the trial's own part of the window."""
    values: np.ndarray
    """What is tested: counts, without whatever the plan allows for."""
    labellings: np.ndarray
    """(1 + shuffles, trials), the true labels first."""
    testable: bool
    mean_count: float
    kept: np.ndarray | None
    """Marks those of the unit's trials that the arrays hold; None if they hold all."""

    def p_value(self, statistic: Statistic) -> float:
        """NaN where the design allows no test."""
        if not self.testable:
            return np.nan
        if uses_welch(statistic, self.labellings[0]):
            # Poisson's variance for small counts. For large ones so high a floor would undo Welch's weights.
            floor = min(self.mean_count, max(1, self.mean_count / 4))
            return welch_shuffle_p(self.values, self.labellings, floor)
        return shuffle_p(self.values, self.labellings)


def window_sample(plan: Plan, trials: TrialSet, unit: str, period: Period, shuffles: int) -> WindowSample:
    """`period` counts from the alignment event."""
    rows, kept = trials.rows(unit), None
    if plan.extent is None:
        values = period.counts(trials, unit)
        rates = values / period.duration
    else:
        kept = (
            np.diff(np.clip(plan.extent, period.start, period.stop))[:, 0] >= _LEAST_SHARE * period.duration
        )
        rates, values = _while_running(trials, unit, period, plan.extent, kept[rows])
    own = rows if kept is None else rows[kept[rows]]
    random = random_stream(plan.request.seed, "shuffles", unit)
    labellings = true_and_drawn(plan.null, trials.design, rows, shuffles, random, kept)
    testable = len(np.unique(labellings[0])) > 1 and plan.can_test(trials, own)
    if plan.adjusts and testable:
        values = plan.residuals(values, own)
    mean_count = rates.sum() * period.duration / max(len(own), 1)
    return WindowSample(rates, values, labellings, testable, mean_count, None if kept is None else kept[rows])


def _while_running(
    trials: TrialSet, unit: str, period: Period, extent: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's rate, and its spikes beyond those that all trials together have in the same times.

    A response that fades would otherwise give short trials the higher rate.
    """
    cut = within_extent(trials.spikes(unit), np.clip(extent, period.start, period.stop))
    starts, stops = cut.recorded.T
    running = np.searchsorted(np.sort(starts), cut.spikes, "right") - np.searchsorted(
        np.sort(stops), cut.spikes, "right"
    )
    order = np.argsort(cut.spikes)
    so_far = np.r_[0, np.cumsum(1 / np.maximum(running[order], 1))]
    expected = np.diff(so_far[np.searchsorted(cut.spikes[order], cut.recorded)])[used, 0]
    counts, durations = np.diff(cut.offsets)[used], (stops - starts)[used]
    return counts / durations, (counts - expected) * period.duration / durations
