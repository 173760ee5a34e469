"""Correlations of trial-to-trial noise between units."""

import numpy as np

# Values that spread by less than this differ by round-off only.
_LEAST_SPREAD = 1e-4


def normalized_residuals(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Z-scores within each group of trials (the first axis), scaled so that inner products are correlations.

    A group that does not vary has zeros, and so has a column in which none does.
    """
    residuals = np.zeros(values.shape)
    for group in np.unique(groups):
        own = values[groups == group].astype(float)
        if len(own) > 1:
            spread = own.std(axis=0, ddof=1)
            residuals[groups == group] = (own - own.mean(axis=0)) / np.where(
                spread > _LEAST_SPREAD, spread, np.inf
            )
    return np.asarray(residuals / np.maximum(np.linalg.norm(residuals, axis=0), _LEAST_SPREAD))


def pair_correlations(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Of every two columns of (trials, units), in the order of `triu_indices`; NaN if one does not vary."""
    residuals = normalized_residuals(values, groups)
    residuals[:, ~residuals.any(axis=0)] = np.nan
    return np.asarray(np.clip(residuals.T @ residuals, -1, 1)[np.triu_indices(values.shape[1], 1)])


def correlation_p(correlations: np.ndarray, freedom: int) -> np.ndarray:
    """The two-sided p value of Student's t test of a correlation."""
    from scipy.special import betainc

    if freedom < 1:
        return np.full(correlations.shape, np.nan)
    return np.asarray(betainc(freedom / 2, 0.5, 1 - correlations**2))


class PairSums:
    """The correlations of all pairs of units, summed at each time without forming the pairs."""

    def __init__(self, groups: np.ndarray, n_times: int) -> None:
        self._freedom = len(groups) - len(np.unique(groups))
        self._sums, self._squares = np.zeros((2, len(groups), n_times))
        self._units = np.zeros(n_times)

    def add(self, residuals: np.ndarray) -> None:
        """Take in one unit's `normalized_residuals` (trials, times)."""
        self._sums += residuals
        self._squares += residuals**2
        self._units += residuals.any(axis=0)

    def totals(self) -> np.ndarray:
        """The number of pairs, their summed correlation, and that sum's variance from sampling trials.

        Pairs share units and so are not independent, but each trial adds its own term to the sum.
        """
        terms = (self._sums**2 - self._squares) / 2
        variance = terms.var(axis=0) * len(terms) ** 2 / max(self._freedom, 1)
        return np.array([self._units * (self._units - 1) / 2, terms.sum(axis=0), variance])
