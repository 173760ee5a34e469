"""How strongly two variables of the trials go together, and whether chance could explain it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.special import chdtrc, fdtrc, xlogy

MISSING = -1
_BINS = 8
# A trend and a U get tests of their own, which have more power than the test of any shape.
_SHAPES = (1, 2, None)


@dataclass(frozen=True)
class Association:
    """Cramér's V, less what chance adds to it, and the p value of independence."""

    strength: float
    p_value: float


class Sequenced:
    """A variable in the successive trials of one recording.

    `values` are numbers with NaN where they are missing, or codes of categories unless `is_ordered`. Numbers
    are cut into quantiles, and missing is a level like any other.
    """

    def __init__(self, values: np.ndarray, is_ordered: bool = False) -> None:
        codes = _quantiles(values) if is_ordered else values
        self._codes, self.levels, self.counts = np.unique(codes, return_inverse=True, return_counts=True)
        self.is_ordered = is_ordered

    @cached_property
    def contrasts(self) -> np.ndarray:
        """(trials, levels - 1), centred and orthonormal. Of numbers, the first are a trend and a U."""
        size = len(self.counts)
        shapes = np.column_stack([np.ones(size), np.eye(size)[:, 1:]])
        if self.is_ordered:
            known = self._codes != MISSING
            ranks = (2 * np.cumsum(self.counts) - self.counts) / len(self.levels) - 1
            shapes = np.vander(ranks, known.sum(), increasing=True) * known[:, None]
            if not known.all():
                # After the trend, so that the test of a U also sees values that are missing in one class.
                shapes = np.insert(shapes, min(2, size - 1), ~known, axis=1)
                shapes[:, 0] = 1
        weights = np.sqrt(self.counts)[:, None]
        return np.asarray((np.linalg.qr(shapes * weights)[0][:, 1:] / weights)[self.levels])

    @cached_property
    def spectrum(self) -> np.ndarray:
        """Scaled so that the product of two powers sums to that of the autocorrelations, over all lags."""
        length = 2 * next_fast_len(len(self.levels))
        weights = np.r_[1, np.full(length // 2 - 1, 2), 1] / length
        return np.asarray(rfft(self.contrasts, length, axis=0) * weights[:, None] ** 0.25)

    @cached_property
    def power(self) -> np.ndarray:
        """The power of each contrast at each frequency."""
        return np.asarray(np.abs(self.spectrum) ** 2)

    @cached_property
    def slowness(self) -> float:
        """The share of the recording that one independent stretch takes, in the slowest contrast."""
        return float((self.power**2).sum(axis=0).max() / len(self.levels))


def _quantiles(values: np.ndarray) -> np.ndarray:
    codes, known = np.full(len(values), MISSING), np.isfinite(values)
    _, levels, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    middles = (np.cumsum(counts) - counts / 2) / max(known.sum(), 1)
    codes[known] = levels if len(counts) <= _BINS else (middles * _BINS).astype(int)[levels]
    return codes


def association(first: Sequence[Sequenced], second: Sequence[Sequenced]) -> Association:
    """The association within recordings, each of which may have its own. Both hold one for each recording.

    It is Pearson's chi-square, split into the squared correlations of contrasts. Each is divided by what
    slow changes in both variables add to its variance, so that two unrelated slow variables do not pass.
    """
    # Files of single units repeat their session's trials, which must count once.
    pairs = {(a.levels.tobytes(), b.levels.tobytes()): (a, b) for a, b in zip(first, second, strict=True)}
    varying = [(a, b) for a, b in pairs.values() if len(a.counts) > 1 and len(b.counts) > 1]
    if not varying:
        return Association(0.0, 1.0)
    shapes = list(product(*(_SHAPES if one.is_ordered else (None,) for one in varying[0])))
    sums = np.sum([_terms(a, b, shapes) for a, b in varying], axis=0).T
    (freedom, most, plain, corrected), by_residuals, uncertainty = sums[:4], sums[4:6], sums[6:]
    # A variance from a few independent stretches is uncertain, as in a t test of a small sample.
    p_values = fdtrc(freedom, len(varying) ** 2 / uncertainty, by_residuals / freedom).min(axis=0)
    p_value = len(set(freedom)) * np.minimum(p_values, chdtrc(freedom, corrected)).min()
    strength = np.sqrt(np.clip((plain - freedom) / np.maximum(most - freedom, 1), 0, 1)).max()
    return Association(float(strength), float(min(p_value, 1)))


def _terms(a: Sequenced, b: Sequenced, shapes: Sequence[tuple[int | None, ...]]) -> list[list[float]]:
    """For each shape: chi-square's freedom, limit and value, three corrected values, and two slownesses."""
    n, correlations = len(a.levels), a.contrasts.T @ b.contrasts
    squares = (n - 1) * correlations**2
    # Pearson's statistic makes too much of a coincidence of rare values; the likelihood ratio does not.
    tempered = squares * min(1, _likelihood_ratio(a, b) / max(squares.sum(), 1e-9))
    # What follows a slow variable is slow for that reason alone, so the residuals get a test as well.
    inflations = (
        a.power.T @ b.power,
        _residual_power(a, b, correlations).T @ b.power,
        a.power.T @ _residual_power(b, a, correlations.T),
    )
    values = np.array([squares, *(tempered / np.maximum(inflation, 1) for inflation in inflations)])
    parts = (values[:, :rows, :columns] for rows, columns in shapes)
    return [
        [part[0].size, (n - 1) * min(part[0].shape), *part.sum(axis=(1, 2)), b.slowness, a.slowness]
        for part in parts
    ]


def _residual_power(of: Sequenced, given: Sequenced, correlations: np.ndarray) -> np.ndarray:
    left = np.maximum(1 - (correlations**2).sum(axis=1), 1e-9)
    return np.asarray(np.abs(of.spectrum - given.spectrum @ correlations.T) ** 2 / left)


def _likelihood_ratio(a: Sequenced, b: Sequenced) -> float:
    cells = np.bincount(a.levels * len(b.counts) + b.levels)
    joint, first, second, total = (xlogy(n, n).sum() for n in (cells, a.counts, b.counts, len(a.levels)))
    return max(float(2 * (joint - first - second + total)), 0.0)
