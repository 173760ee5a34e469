"""Two-sided t tests between two conditions. Each has a value for every sample, NaN where that is absent."""

import numpy as np
from scipy.special import stdtr

# Differences this small are the round-off of float32.
_ROUND_OFF = 1e-6


def compared(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The samples that a test uses on either side, and whether they are pairs.

    These are the samples in both conditions, unless those in only one make the larger design.
    """
    one, other = np.isfinite(first), np.isfinite(second)
    both, apart = one & other, (one & ~other, other & ~one)
    if both.any() and both.sum() >= min(own.sum() for own in apart):
        return both, both, True
    return *apart, False


def t_test_p(first: np.ndarray, second: np.ndarray) -> float:
    """The paired t test, or Welch's. It is NaN with fewer than two samples on a side."""
    difference, variances, freedoms = _difference(first, second)
    return _p(difference, variances, freedoms)


def shared_noise_p(
    first: np.ndarray, second: np.ndarray, replicates: tuple[np.ndarray, np.ndarray], *, matched: bool
) -> float:
    """As `t_test_p`, for units that were measured in the same trials.

    The spread over units misses the noise that they have in common. That is added from a jackknife over
    stretches of trials: `replicates` are each side's values (units, stretches) without one stretch. The
    stretches are `matched` if both sides' lie at the same times, so that common drift cancels.
    """
    *sides, paired = compared(first, second)
    n_stretches = replicates[0].shape[1]
    if n_stretches < 2 or not all(side.any() for side in sides):
        return np.nan
    one, other = (
        np.where(side[:, None], values - values.mean(axis=1, keepdims=True), 0) / side.sum()
        for side, values in zip(sides, replicates, strict=True)
    )
    errors = (one - other if matched else np.hstack([one, other])) * np.sqrt(1 - 1 / n_stretches)
    total, private = np.sum(errors.sum(axis=0) ** 2), np.sum(errors**2)
    difference, variances, freedoms = _difference(first, second)
    if paired and sides[0].sum() == 1:
        return _p(difference, [total], [n_stretches - 1])
    # Satterthwaite's rule takes the noise of the whole jackknife, of which the shared part is a remainder.
    return _p(difference, [*variances, total], [*freedoms, n_stretches - 1], min(total, private))


def _difference(first: np.ndarray, second: np.ndarray) -> tuple[float, list[float], list[int]]:
    """The mean difference, the parts of its variance, and their degrees of freedom."""
    one, other, paired = compared(first, second)
    samples = [(first - second)[one]] if paired else [first[one], -second[other]]
    variances = [own.var(ddof=1) / len(own) if len(own) > 1 else np.nan for own in samples]
    difference = sum(own.mean() if len(own) else np.nan for own in samples)
    return float(difference), variances, [len(own) - 1 for own in samples]


def _p(difference: float, variances: list[float], freedoms: list[int], counted_twice: float = 0) -> float:
    if np.isnan(variance := sum(variances) - counted_twice):
        return np.nan
    if abs(difference) < _ROUND_OFF:
        return 1.0
    parts = np.maximum(variances, _ROUND_OFF**2)
    variance = max(variance, _ROUND_OFF**2)
    freedom = max(variance**2 / np.sum(parts**2 / freedoms), min(freedoms))
    return float(2 * stdtr(freedom, -abs(difference) / np.sqrt(variance)))
