"""Comparing the spike counts of two periods of the same trials."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, stdtr, stdtrit


class Comparison(NamedTuple):
    """Rates are in Hz. `low` and `high` bound the change, and `effect_size` is Cohen's d for pairs."""

    baseline_rate: float = np.nan
    response_rate: float = np.nan
    change: float = np.nan
    change_low: float = np.nan
    change_high: float = np.nan
    effect_size: float = np.nan
    response_index: float = np.nan
    p_value: float = np.nan


def burst_size(pieces: np.ndarray) -> float:
    """How many spikes count as one independent event, from counts (trials, parts of a period).

    It is their variance over that of independent spikes, given each trial's total and each part's. So
    neither a gain that varies between trials nor a common time course adds to it.
    """
    by_trial, by_part, total = pieces.sum(axis=1), pieces.sum(axis=0), float(pieces.sum())
    chance = (total**2 - np.sum(by_trial**2.0)) * (total**2 - np.sum(by_part**2.0))
    if chance <= 0:
        return 1.0
    scatter = np.sum((pieces - np.outer(by_trial, by_part) / total) ** 2)
    return max(1.0, float(scatter * total**2 * (total - 1) / chance))


def overlap_factor(starts: np.ndarray, durations: np.ndarray) -> float:
    """How much more the mean change varies because trials share spikes; one if they share none.

    `starts` is (trials, 2): when each baseline and response begins, on one clock. Every spike counts with
    the summed weight of the periods that hold it.
    """
    edges = np.round(np.concatenate([starts, starts + durations]).ravel(), 9)
    weights, order = np.tile([-1, 1] / durations, len(starts)), np.argsort(edges, kind="stable")
    total = np.cumsum(np.r_[weights, -weights][order])[:-1]
    factor = total**2 @ np.diff(edges[order]) / max(np.abs(weights).sum(), 1e-300)
    return float(factor) if factor > 1 + 1e-4 else 1.0


def compare_counts(
    counts: np.ndarray, durations: np.ndarray, alpha: float, burst: float, overlap: float = 1.0
) -> Comparison:
    """Counts are (trials, 2): baseline and response, which may last differently long.

    The p value is the larger of two. The paired t test allows for any variability, but is too bold when the
    shorter period happens to be empty. The binomial test of the totals, counted in bursts, is not. Signs or
    ranks would not do: with unequal durations the median difference of a steady unit is not zero.
    Trials that `overlap` count as so many times fewer.
    """
    n_trials = len(counts)
    if n_trials < 2:
        return Comparison()
    rates = counts / durations
    (baseline, response), differences = rates.mean(axis=0), np.round(rates[:, 1] - rates[:, 0], 9)
    change, spread = differences.mean(), differences.std(ddof=1) if np.ptp(differences) else 0.0
    error, freedom = spread * np.sqrt(overlap / n_trials), max(n_trials / overlap - 1, 1)
    p_t = 2 * stdtr(freedom, -abs(change) / error) if error else float(change == 0)
    totals = counts.sum(axis=0) / (burst * overlap)
    # The chance of at least so many in each period; the beta function also takes fractions of a burst.
    tails = betainc(np.maximum(totals, 1e-12), totals[::-1] + 1, durations / durations.sum())
    p_binomial = min(1.0, 2 * tails.min())
    reach = stdtrit(freedom, 1 - alpha / 2) * error if error else np.nan
    return Comparison(
        baseline,
        response,
        change,
        change - reach,
        change + reach,
        effect_size=change / spread if spread else np.nan,
        response_index=change / (baseline + response) if totals.any() else np.nan,
        p_value=max(p_t, p_binomial),
    )
