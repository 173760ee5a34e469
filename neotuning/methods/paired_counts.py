"""Comparing the spike counts of two periods of the same trials."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, stdtr, stdtrit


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


def compare_counts(counts: np.ndarray, durations: np.ndarray, alpha: float) -> Comparison:
    """Counts are (trials, 2): baseline and response, which may last differently long.

    The p value is the larger of the paired t test's, which allows for bursts and slow changes but not for
    very few spikes, and the exact binomial test's, for which the reverse holds. Signs or ranks would not do:
    with unequal durations the median difference of a steady unit is not zero.
    """
    n_trials = len(counts)
    if n_trials < 2:
        return Comparison()
    rates = counts / durations
    (baseline, response), differences = rates.mean(axis=0), np.round(rates[:, 1] - rates[:, 0], 9)
    change, spread = differences.mean(), differences.std(ddof=1) if np.ptp(differences) else 0.0
    error = spread / np.sqrt(n_trials)
    p_t = 2 * stdtr(n_trials - 1, -abs(change) / error) if error else float(change == 0)
    totals = counts.sum(axis=0).astype(int)
    p_binomial = min(1.0, 2 * bdtr(totals, totals.sum(), durations / durations.sum()).min())
    reach = stdtrit(n_trials - 1, 1 - alpha / 2) * error if error else np.nan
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
