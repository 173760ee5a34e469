"""Gaussian and Poisson regression of many responses on one design at once.

statsmodels fits one response at a time, which takes milliseconds. The tests compare these fits with it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

Family = Literal["gaussian", "poisson"]

_RANK_TOLERANCE = 1e-10
_MOST_STEPS = 60
_MOST_HALVINGS = 30
# The fall in deviance that a further Newton step would bring.
_CONVERGED = 1e-9
# Beyond this many products of two columns, they take more memory than they save time.
_MOST_PRODUCTS = 2**22


@dataclass(frozen=True, eq=False)
class ColumnSpace:
    """What the columns of a design can fit, even if some of them repeat others."""

    basis: np.ndarray
    """(trials, rank), orthonormal."""
    to_columns: np.ndarray
    """(rank, columns): from weights of the basis to coefficients. NaN where the design leaves one open."""

    @classmethod
    def of(cls, columns: np.ndarray) -> "ColumnSpace":
        lengths = np.linalg.norm(columns, axis=0)
        lengths[lengths == 0] = 1
        left, values, right = np.linalg.svd(columns / lengths, full_matrices=False)
        kept = values > _RANK_TOLERANCE * values[0]
        is_settled = (right[kept] ** 2).sum(axis=0) > 1 - 1e-9
        return cls(left[:, kept], np.where(is_settled, right[kept] / values[kept, None] / lengths, np.nan))

    @property
    def rank(self) -> int:
        return int(self.basis.shape[1])

    def residuals(self, columns: np.ndarray) -> np.ndarray:
        """The part of other columns (trials, k) that these cannot fit."""
        return np.asarray(columns - self.basis @ (self.basis.T @ columns))

    def added_by(self, columns: np.ndarray) -> np.ndarray:
        """An orthonormal basis of what other columns add."""
        lengths = np.linalg.norm(columns, axis=0)
        left, values, _ = np.linalg.svd(
            self.residuals(columns / np.where(lengths, lengths, 1)), full_matrices=False
        )
        return np.asarray(left[:, values > 10 * _RANK_TOLERANCE])


def weighted_products(weights: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``first.T @ diag(w) @ second`` for each row of weights (responses, trials)."""
    if first.size * second.shape[1] > _MOST_PRODUCTS:
        return np.array([(first.T * row) @ second for row in weights])
    products = (first[:, :, None] * second[:, None]).reshape(len(first), -1)
    return np.asarray(weights @ products).reshape(len(weights), first.shape[1], second.shape[1])


def regularised(matrices: np.ndarray, share: float = 1e-14) -> np.ndarray:
    """With so much added to the diagonal that round-off cannot make one singular."""
    size = share * np.trace(matrices, axis1=1, axis2=2) + 1e-100
    return np.asarray(matrices + size[:, None, None] * np.eye(matrices.shape[1]))


@dataclass(frozen=True, eq=False)
class Fit:
    """The maximum likelihood fit of each response. Arrays have a row for each."""

    space: ColumnSpace
    family: Family
    values: np.ndarray
    weights: np.ndarray
    """Of the basis."""
    means: np.ndarray
    last_step: np.ndarray | None = None

    @cached_property
    def residuals(self) -> np.ndarray:
        return np.asarray(self.values - self.means)

    @cached_property
    def deviance(self) -> np.ndarray:
        """For the Gaussian family, the sum of squared residuals."""
        if self.family == "gaussian":
            return np.asarray(np.einsum("rt,rt->r", self.residuals, self.residuals))
        ratios = np.where(self.values > 0, self.values, self.means) / self.means
        return np.asarray(np.maximum(2 * (self.values * np.log(ratios) - self.residuals).sum(axis=1), 0))

    @property
    def freedom(self) -> int:
        return len(self.space.basis) - self.space.rank

    @cached_property
    def dispersion(self) -> np.ndarray:
        """The residual variance, or Pearson's estimate of the variance over the mean."""
        squares = self.deviance if self.family == "gaussian" else (self.residuals**2 / self.means).sum(axis=1)
        return np.asarray(squares / self.freedom)

    @cached_property
    def unbounded(self) -> np.ndarray:
        """Mark the coefficients whose best value is infinite, as for a class without a single spike.

        The likelihood has then stopped rising, while each step still moves them.
        """
        to_columns = self.space.to_columns
        if self.last_step is None:
            return np.zeros((len(self.values), to_columns.shape[1]), dtype=bool)
        usual = np.linalg.norm(to_columns, axis=0) * np.sqrt(len(self.space.basis))
        is_silent = ~self.values.any(axis=1, keepdims=True)
        return np.asarray((np.abs(self.last_step @ to_columns) > 1e-3 * usual) | is_silent)

    @property
    def coefficients(self) -> np.ndarray:
        """NaN where there is no single finite one."""
        return np.where(self.unbounded, np.nan, self.weights @ self.space.to_columns)

    def standard_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Those that the family's variance implies, and White's (HC1), which hold for any variance."""
        basis, to_columns = self.space.basis, self.space.to_columns
        if self.family == "gaussian":
            usual = self.dispersion[:, None] * (to_columns**2).sum(axis=0)
            robust = self.residuals**2 @ (basis @ to_columns) ** 2
        else:
            inverse = np.linalg.inv(regularised(weighted_products(self.means, basis, basis))) @ to_columns
            usual = (inverse * to_columns).sum(axis=1)
            robust = (inverse * (weighted_products(self.residuals**2, basis, basis) @ inverse)).sum(axis=1)
        variances = np.array([usual, robust * len(basis) / self.freedom])
        errors = np.where(self.unbounded, np.nan, np.sqrt(np.maximum(variances, 0)))
        return errors[0], errors[1]


def fit(space: ColumnSpace, values: np.ndarray, family: Family) -> Fit:
    """Fit values (responses, trials). The columns have to hold an intercept."""
    if family == "poisson":
        return _poisson(space, values)
    weights = values @ space.basis
    return Fit(space, family, values, weights, weights @ space.basis.T)


def _poisson(space: ColumnSpace, counts: np.ndarray) -> Fit:
    """Newton's method, which halves a step until the likelihood rises."""
    basis, level = space.basis, np.maximum(counts.mean(axis=1, keepdims=True), 1e-100)
    weights, means = np.log(level) * basis.sum(axis=0), np.repeat(level, len(basis), axis=1)
    observed, steps = counts @ basis, np.zeros_like(weights)
    active = np.flatnonzero(counts.any(axis=1))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        current = means[active]
        score = observed[active] - current @ basis
        information = regularised(weighted_products(current, basis, basis))
        step = steps[active] = np.linalg.solve(information, score[..., None])[..., 0]
        moving, totals = active, current.sum(axis=1)
        active = active[(step * score).sum(axis=1) > _CONVERGED]
        for _ in range(_MOST_HALVINGS):
            tried = np.exp(np.clip((weights[moving] + step) @ basis.T, -230, 50))
            rises = (step * observed[moving]).sum(axis=1) - tried.sum(axis=1) + totals >= -1e-10 * totals
            weights[moving[rises]] += step[rises]
            means[moving[rises]] = tried[rises]
            if rises.all():
                break
            moving, step, totals = moving[~rises], step[~rises] / 2, totals[~rises]
    return Fit(space, "poisson", counts, weights, means, steps)
