"""How well trials determine a preferred direction.

Rates are (trials, columns), and labels count the classes from 0, each with at least two trials. `weights`
turn class means into the cosine's vector. `one_spike` is the rate that a single spike makes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, ndtri

_CELLS_AT_ONCE = 2**18


@dataclass(frozen=True)
class VectorEstimate:
    """The cosine's vector in each column, and the squared standard errors of the class means behind it."""

    weights: np.ndarray
    sizes: np.ndarray
    vector: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(
        cls, rates: np.ndarray, labels: np.ndarray, weights: np.ndarray, one_spike: float | np.ndarray
    ) -> "VectorEstimate":
        sizes = np.bincount(labels)
        groups = [rates[labels == label].astype(float) for label in range(len(sizes))]
        variances = np.array([group.var(axis=0, ddof=1) for group in groups])
        errors = _floored(variances, sizes[:, None], one_spike) / sizes[:, None]
        return cls(weights, sizes, weights @ np.array([group.mean(axis=0) for group in groups]), errors)

    def aligned(self) -> tuple[np.ndarray, np.ndarray]:
        """Each class's weight along the vector and across it, as (classes, columns)."""
        turned = self.weights[:, None] * np.exp(-1j * np.angle(self.vector))
        return turned.real, turned.imag

    def covariance(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The vector's variance along itself and across, and their covariance."""
        along, across = self.aligned()
        first, second, both = ((w * self.errors).sum(axis=0) for w in (along**2, across**2, along * across))
        return first, second, both

    def p_tuned(self) -> np.ndarray:
        """Hotelling's test that the vector is zero, with Welch's degrees of freedom."""
        along, across, both = self.covariance()
        distance = np.abs(self.vector) ** 2 * across / (along * across - both**2)
        # Each class counts by its share of the variance in the plane, after that has been made round.
        u, v = self.aligned()
        shares = self.errors * (u**2 * across - 2 * u * v * both + v**2 * along)
        freedom = np.maximum(welch_freedom(shares, self.sizes), 2)
        return np.asarray(fdtrc(2, freedom - 1, distance * (freedom - 1) / (2 * freedom)))


def welch_freedom(shares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The degrees of freedom of a sum of variances (classes, columns), each from its class's trials."""
    return np.asarray(shares.sum(axis=0) ** 2 / (shares**2 / (sizes[:, None] - 1)).sum(axis=0))


def _floored(variances: np.ndarray, size: int | np.ndarray, one_spike: float | np.ndarray) -> np.ndarray:
    """A silent class is not known exactly: it varies at least as if one trial had held a spike."""
    return np.asarray(np.maximum(variances, one_spike**2 / size))


def direction_interval(
    rates: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    one_spike: float,
    confidence: float,
    resamples: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """How far the interval reaches below (negative) and above the estimate, in radians.

    It holds the directions across which the vector is within q standard errors of zero (Fieller's method),
    with q from a studentised bootstrap within classes. Percentiles of resampled directions would be too
    narrow for few trials or weak tuning. Where the vector may be zero there is no interval, and NaN.
    """
    estimate = VectorEstimate.of(rates, labels, weights, one_spike)
    tuned = estimate.p_tuned() <= 1 - confidence
    draws = [random.multinomial(size, np.full(size, 1 / size), resamples) / size for size in estimate.sizes]
    across, critical = estimate.aligned()[1], np.full(len(tuned), np.nan)
    chunks = max(1, tuned.sum() * resamples // _CELLS_AT_ONCE)
    for columns in np.array_split(np.flatnonzero(tuned), chunks):
        shift = np.zeros((len(columns), resamples), dtype=np.float32)
        variance = np.zeros_like(shift)
        for label, shares in enumerate(draws):
            group, size = rates[labels == label][:, columns].T, shares.shape[1]
            centred = (group - group.mean(axis=1, keepdims=True)).astype(np.float32)
            mixing, weight = shares.T.astype(np.float32), across[label, columns, None].astype(np.float32)
            means = centred @ mixing
            spread = (centred**2 @ mixing - means**2) * (size / (size - 1))
            shift += weight * means
            variance += weight**2 / size * _floored(spread, size, float(one_spike))
        rank = min(int(np.ceil(confidence * (resamples + 1) - 1e-9)), resamples) - 1
        critical[columns] = np.partition(shift**2 / variance, rank, axis=1)[:, rank]
    critical = np.maximum(critical, ndtri((1 + confidence) / 2) ** 2)

    # At an angle d from the estimate the condition is quadratic: middle - radius cos(2 d - tilt) <= 0.
    along, sideways, both = (critical * part for part in estimate.covariance())
    excess = np.abs(estimate.vector) ** 2 - along
    middle, wave = (excess - sideways) / 2, (excess + sideways) / 2 - 1j * both
    with np.errstate(invalid="ignore"):
        reach = np.arccos(middle / np.abs(wave))
    return (np.angle(wave) - reach) / 2, (np.angle(wave) + reach) / 2
