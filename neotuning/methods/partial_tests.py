"""The test of whether some columns add to a model, for many responses and many shuffles at once.

The part of the columns that the rest of the model cannot explain is reordered, and then freed of that rest
again (the Smith method in Winkler et al. 2014). Spikes take no part in this, so all units and times share
the work, and each shuffle costs one matrix product. The statistic is the score of the smaller model over its
standard error, so no model has to be fitted again.
"""

from dataclasses import dataclass

import numpy as np

from neotuning.methods.glm import ColumnSpace, Fit, regularised, weighted_products

# Spikes in a trial, below which the variance is that of the model and above which it is the observed one.
_SPARSE, _DENSE = 0.5, 2.0
# Of the mean variance: the least that a line through the squared residuals may give a trial.
_LEAST_VARIANCE = 0.1
_FEWEST_FIRING = 5
_DRAWS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Shuffled:
    """What tested columns add to a model in each draw."""

    bases: np.ndarray
    """(columns, draws, trials), orthonormal within a draw."""
    leverages: np.ndarray
    """(draws, trials): each trial's weight in them, 1 on average."""

    @classmethod
    def of(
        cls, rest: ColumnSpace, moved: np.ndarray, draws: np.ndarray, fixed: np.ndarray | None = None
    ) -> "Shuffled":
        """Each draw picks rows of `moved`, and multiplies them by every column of `fixed`."""
        others, n_trials = rest.basis.astype(np.float32), draws.shape[1]
        moved = np.ascontiguousarray(moved.T, dtype=np.float32)
        n_columns = len(moved) * (1 if fixed is None else fixed.shape[1])
        bases = np.empty((n_columns, *draws.shape), dtype=np.float32)
        for first in range(0, len(draws), _DRAWS_AT_ONCE):
            part = slice(first, first + _DRAWS_AT_ONCE)
            columns = moved.take(draws[part], axis=1)
            if fixed is not None:
                columns = columns[:, None] * fixed.T[:, None].astype(np.float32)
            columns = columns.reshape(-1, n_trials)
            size = np.vdot(columns, columns) / len(columns)
            columns -= (columns @ others) @ others.T
            by_draw = columns.reshape(n_columns, -1, n_trials).swapaxes(0, 1)
            values, vectors = np.linalg.eigh((by_draw @ by_draw.swapaxes(1, 2)).astype(float))
            # By chance a draw may repeat a column of the model.
            scales = np.where(values > 1e-5 * size, values, np.inf) ** -0.5
            whitening = (vectors * scales[:, None]).swapaxes(1, 2).astype(np.float32)
            bases[:, part] = (whitening @ by_draw).swapaxes(0, 1)
        leverages = np.einsum("cdt,cdt->dt", bases, bases)
        return cls(bases, leverages / np.maximum(leverages.mean(axis=1, keepdims=True), 1e-20))


def trust_in_residuals(mean_counts: np.ndarray) -> np.ndarray:
    """How far the variance of a score is taken from the residuals of its own trials, from 0 to 1.

    That allows for a class that varies more. But a few spikes say nothing about a variance beyond their mean.
    """
    return np.asarray(np.clip((mean_counts - _SPARSE) / (_DENSE - _SPARSE), 0, 1))


def score_statistics(smaller: Fit, added: np.ndarray, shuffled: Shuffled, trust: np.ndarray) -> np.ndarray:
    """(responses, 1 + draws), the observed one first. With equal variances it is the partial correlation.

    `added` is an orthonormal basis of what the tested columns add to the model of the `smaller` fit.
    """
    lengths = np.linalg.norm(smaller.residuals, axis=1)
    # Where the smaller model leaves only round-off, there is no evidence.
    varies = lengths > 1e-6 * np.linalg.norm(smaller.values, axis=1) + 1e-50
    residuals = smaller.residuals / np.where(varies, lengths, np.inf)[:, None]
    single = residuals.astype(np.float32)
    drawn = np.square(single @ shuffled.bases[0].T)
    for basis in shuffled.bases[1:]:
        scores = single @ basis.T
        drawn += np.square(scores, out=scores)
    if len(robust := np.flatnonzero(trust * varies)) and np.ptp(shuffled.leverages) > 1e-5:
        share = trust[robust, None].astype(np.float32)
        variances = share * np.square(single[robust]) + (1 - share) / single.shape[1]
        drawn[robust] /= np.maximum(variances @ shuffled.leverages.T, 1e-12)
    statistics = np.empty((len(drawn), 1 + drawn.shape[1]), dtype=np.float32)
    statistics[:, 0] = np.sqrt(_observed(smaller, added, residuals, trust))
    np.sqrt(drawn, out=statistics[:, 1:])
    return statistics


def _observed(smaller: Fit, added: np.ndarray, residuals: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Unlike shuffled columns, the true ones can go with the variance that the other predictors cause."""
    squares, n_trials = residuals**2, residuals.shape[1]
    variances = _modelled_variances(smaller, squares)
    if smaller.family == "gaussian":
        modelled, seen = (weighted_products(weights, added, added) for weights in (variances, squares))
    else:
        # A Poisson fit weighs trials by their means, and so takes another part of the columns for its own.
        rest, both = smaller.space.rank, np.hstack([smaller.space.basis, added])
        modelled, seen = (weighted_products(weights, both, both) for weights in (variances, squares))
        taken = np.linalg.solve(regularised(modelled[:, :rest, :rest], 1e-10), modelled[:, :rest, rest:])
        left = np.concatenate([-taken, np.tile(np.eye(added.shape[1]), (len(taken), 1, 1))], axis=1)
        modelled, seen = (left.swapaxes(1, 2) @ matrix @ left for matrix in (modelled, seen))
    inverse = np.linalg.inv(n_trials * modelled + 1e-7 * np.eye(added.shape[1]))
    expected, found = (np.einsum("rij,rij->r", inverse, matrix) for matrix in (modelled, seen))
    scores, excess = residuals @ added, found / np.maximum(expected, 1e-100)
    squared = np.maximum(np.einsum("ri,rij,rj->r", scores, inverse, scores), 0)
    studentised = squared / np.maximum(trust * excess + 1 - trust, 1e-12)
    # A few spikes give only a few distinct statistics, and a slight change could lift one above its ties.
    is_coarse = np.count_nonzero(smaller.values, axis=1) < _FEWEST_FIRING
    return np.where(is_coarse, np.minimum(studentised, (scores**2).sum(axis=1)), studentised)


def _modelled_variances(smaller: Fit, squares: np.ndarray) -> np.ndarray:
    """Each trial's share of the variance: its mean for Poisson, otherwise a line in its mean."""
    variances = smaller.means
    if smaller.family == "gaussian":
        centred = variances - variances.mean(axis=1, keepdims=True)
        spread = np.einsum("rt,rt->r", centred, centred)
        spread[spread <= 1e-20 * np.einsum("rt,rt->r", variances, variances)] = np.inf
        slopes = np.einsum("rt,rt->r", centred, squares) / spread * squares.shape[1]
        variances = np.maximum(1 + slopes[:, None] * centred, _LEAST_VARIANCE)
    return np.asarray(variances / variances.sum(axis=1, keepdims=True))
