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
from neotuning.trials.unit_trials import UnitTrials, mean_rates

Statistic = Literal["auto", "welch", "pooled"]

# A rate from a smaller part of the window is little but noise.
_LEAST_SHARE = 0.1


def uses_welch(statistic: Statistic, labels: np.ndarray) -> bool:
    return statistic == "welch" or (statistic == "auto" and are_unequal(labels))


@dataclass(frozen=True, eq=False)
class WindowSample:
    """One unit in one window. The arrays leave out trials that hardly reach into it."""

    rates: np.ndarray
    """In Hz. If trials differ in length, only their class means and their spread have a meaning."""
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
        cut = within_extent(trials.spikes(unit), np.clip(plan.extent, period.start, period.stop))
        rates, values = _at_equal_times(cut, kept[rows]), _surplus(cut, kept[rows]) * period.duration
    own = rows if kept is None else rows[kept[rows]]
    random = random_stream(plan.request.seed, "shuffles", unit)
    labellings = true_and_drawn(plan.null, trials.design, rows, shuffles, random, kept)
    testable = len(np.unique(labellings[0])) > 1 and plan.can_test(trials, own)
    if plan.adjusts and testable:
        values = plan.residuals(values, own)
    mean_count = rates.sum() * period.duration / max(len(own), 1)
    return WindowSample(rates, values, labellings, testable, mean_count, None if kept is None else kept[rows])


def _under_way(extents: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many of some trials run at each time."""
    starts, stops = np.sort(extents, axis=0).T
    return np.asarray(np.searchsorted(starts, times, "right") - np.searchsorted(stops, times, "right"))


def _summed(weights: np.ndarray, spikes: np.ndarray, extents: np.ndarray) -> np.ndarray:
    """For each extent, the sum of the weights of the spikes within it, whatever their trial."""
    order = np.argsort(spikes)
    return np.diff(np.r_[0, np.cumsum(weights[order])][np.searchsorted(spikes[order], extents)])[:, 0]


def _surplus(cut: UnitTrials, used: np.ndarray) -> np.ndarray:
    """Each trial's rate beyond that of all trials together at the same times.

    A response that fades would otherwise give short trials the higher rate.
    """
    expected = _summed(1 / np.maximum(_under_way(cut.recorded, cut.spikes), 1), cut.spikes, cut.recorded)
    return np.asarray((np.diff(cut.offsets) - expected)[used] / np.diff(cut.recorded)[used, 0])


def _at_equal_times(cut: UnitTrials, used: np.ndarray) -> np.ndarray:
    """Rates whose class means weigh each time alike: by the share under way of the class with the least.

    Each is its class's mean plus the trial's influence on it, so that errors and the bootstrap hold.
    """
    trial, edges = np.repeat(np.arange(len(used)), np.diff(cut.offsets)), np.unique(cut.recorded)
    classes = [used & (cut.labels == label) for label in np.unique(cut.labels[used])]
    shares = [_under_way(cut.recorded[own], edges) / own.sum() for own in classes]
    weights = np.min([np.ones(len(edges)), *shares], axis=0)
    if not (exposure := weights[:-1] @ np.diff(edges)):
        return mean_rates(cut)[used]
    rates = np.zeros(len(used))
    for own in classes:
        spikes = cut.spikes[own[trial]]
        running = np.maximum(_under_way(cut.recorded[own], spikes), 1)
        hertz = weights[np.searchsorted(edges, spikes, "right") - 1] / running / exposure
        influence = np.bincount(trial[own[trial]], hertz, len(used))[own]
        rates[own] = hertz.sum() + own.sum() * (
            influence - _summed(hertz / running, spikes, cut.recorded[own])
        )
    return rates[used]
