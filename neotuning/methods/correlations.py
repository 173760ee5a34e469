"""Correlations of trial-to-trial noise between units."""

import numpy as np

from neotuning.methods.successive import Successive

# Values that spread by less than this differ by round-off only.
_LEAST_SPREAD = 1e-4
# Neighbouring steps share a trial and correlate by -1/2, so correlations of steps vary this much more.
_VARIANCE_OF_STEPS = 1.5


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
    return _of_length_one(residuals)


def _of_length_one(columns: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > _LEAST_SPREAD, lengths, np.inf))


def detrended_residuals(residuals: np.ndarray, groups: np.ndarray, pairs: Successive) -> np.ndarray:
    """The steps of `normalized_residuals` from trial to trial, whose inner products are correlations too."""
    return _of_length_one(pairs.differences(residuals, groups))


def pair_correlations(values: np.ndarray, groups: np.ndarray, pairs: Successive | None = None) -> np.ndarray:
    """Of every two columns of (trials, units), in the order of `triu_indices`; NaN if one does not vary.

    Given the `pairs` of successive trials, they are free of drift.
    """
    residuals = normalized_residuals(values, groups)
    if pairs is not None:
        residuals = detrended_residuals(residuals, groups, pairs)
    residuals[:, ~residuals.any(axis=0)] = np.nan
    return np.asarray(np.clip(residuals.T @ residuals, -1, 1)[np.triu_indices(values.shape[1], 1)])


def pair_p_values(values: np.ndarray, groups: np.ndarray, pairs: Successive | None = None) -> np.ndarray:
    """Student's two-sided test of each of the `pair_correlations`.

    A group in which a unit does not vary says nothing about it. Two sparse units that fire in the same one
    class thus have that class's degrees of freedom, and not those of all trials.
    """
    from scipy.special import betainc

    members = groups == np.unique(groups)[:, None]
    varies = members @ np.abs(normalized_residuals(values, groups)) > 0
    shared = (varies.T * (members.sum(axis=1) - 1.0)) @ varies
    # One over the variance of the correlation of independent units, less one.
    freedom = np.outer(shared.diagonal(), shared.diagonal()) / np.maximum(shared, 1)
    if pairs is not None:
        freedom *= (len(pairs.later) + 1) / len(values) / _VARIANCE_OF_STEPS
    freedom = freedom[np.triu_indices(len(shared), 1)] - 1
    halved = np.where(freedom >= 1, freedom / 2, np.nan)
    return np.asarray(betainc(halved, 0.5, 1 - pair_correlations(values, groups, pairs) ** 2))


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
        total = terms.sum(axis=0)
        variance = (len(terms) * (terms**2).sum(axis=0) - total**2).clip(min=0) / max(self._freedom, 1)
        return np.array([self._units * (self._units - 1) / 2, total, variance])
