"""Comparing conditions across units (Rickert et al. 2009, Fig. 4)."""

import numpy as np

# A plateau must lie this many standard errors above chance to have an onset.
_LEAST_STANDARD_ERRORS = 3
# p_correct values that agree to this many decimals differ by float32's round-off only.
_DECIMALS = 6


def plateau_onset(
    curves: np.ndarray,
    times: np.ndarray,
    inside: np.ndarray,
    chance: float,
    share: float,
    squared: np.ndarray | None = None,
) -> tuple[float, float]:
    """The level of the mean of (units, times) in a period, and when it first gets `share` of the way there.

    The level is the median over the period. The search starts at time zero, or with the period if that is
    earlier. There is no onset if the units are not clearly above chance, or were there already before.

    With `squared`, the time is read from the distance between the classes, which does not saturate. It holds
    the squared distance of the smoothed rates and, if those look ahead, that of causal rates, which must
    have come half as far.
    """
    mean, by_unit = curves.mean(axis=0), curves[:, inside].mean(axis=1)
    level = float(np.median(mean[inside]))
    error = by_unit.std(ddof=1) / np.sqrt(len(by_unit)) if len(by_unit) > 1 else np.inf
    if level - chance <= max(_LEAST_STANDARD_ERRORS * error, 10.0**-_DECIMALS):
        return level, np.nan
    reached = mean >= chance + share * (level - chance)
    if squared is not None:
        distances = np.sqrt(np.maximum(squared, 0))
        height = share * np.median(distances[0, inside])
        reached = (distances[0] >= height) & (distances[1:] >= height / 2).all(axis=0)
    first = (reached & (times >= min(0, times[inside][0]))).argmax()
    return level, float(times[first]) if first and not reached[first - 1] else np.nan


def rank_tests(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Two-sided p of Wilcoxon's rank-sum test, and of his signed-rank test on the units that are in both.

    The arrays hold the same units, with NaN where one is absent.
    """
    from scipy.stats import mannwhitneyu, wilcoxon

    first, second = np.round(first, _DECIMALS), np.round(second, _DECIMALS)
    samples = [values[np.isfinite(values)] for values in (first, second)]
    rank_sum = mannwhitneyu(*samples).pvalue if np.ptp(np.concatenate(samples)) else 1.0
    differences = np.round(first - second, _DECIMALS)
    differences = differences[np.isfinite(differences)]
    if not len(differences):
        return float(rank_sum), np.nan
    differences = differences[differences != 0]
    return float(rank_sum), float(wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0
