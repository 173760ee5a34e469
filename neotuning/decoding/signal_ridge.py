"""Ridge regression of signals on rates, for recordings with many more bins than units."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from neotuning.decoding.time_bins import BinnedSpikes

# Times the number of training rows.
_PENALTIES = (1e-4, 1e-2, 0.1, 0.5, 2.5, 20.0, 1e3)


@dataclass(frozen=True, eq=False)
class RidgeModel:
    """A fitted decoder of any number of targets."""

    means: np.ndarray
    """Each column's rate in training, which also stands in where the unit was not recorded."""
    weights: np.ndarray
    """(columns, targets), per Hz."""
    intercepts: np.ndarray
    penalties: np.ndarray


def _centred_rates(spikes: BinnedSpikes, means: np.ndarray) -> np.ndarray:
    """A bin of which little was recorded is drawn towards the mean, as its rate is mostly noise."""
    seconds = np.take(spikes.seconds, spikes.kinds, axis=1)
    return np.asarray((spikes.counts - seconds * means) / np.maximum(seconds, spikes.width / 2))


def fit_ridge(
    spikes: BinnedSpikes,
    targets: np.ndarray,
    folds: Iterable[tuple[np.ndarray, np.ndarray]],
    check: Callable[[], None] = lambda: None,
) -> RidgeModel:
    """Regress each target on standardised rates, with the penalty that does best on `folds` of these rows.

    Each row is tested in one fold. `check` is called now and then, so that the work can be cancelled.
    """
    means = np.nan_to_num(spikes.mean_rates())
    rates = _centred_rates(spikes, means.astype(np.float32))
    offsets, spread = rates.mean(axis=0, dtype=float), rates.std(axis=0, dtype=float)
    scales = np.where(spread > 1e-4 * means, 1 / np.maximum(spread, 1e-30), 0) * (means > 0)
    design = np.ones((len(rates), len(means) + 1), np.float32)
    design[:, 1:] = (rates - offsets.astype(np.float32)) * scales.astype(np.float32)
    levels = targets.mean(axis=0)
    centred = (targets - levels).astype(np.float32)
    parts = [(train, test, design[test]) for train, test in folds]
    sums = [(rows.T @ rows, rows.T @ centred[test]) for _, test, rows in parts]
    gram, cross = (np.sum(of_folds, axis=0) for of_folds in zip(*sums, strict=True))
    penalties, errors = len(rates) * np.array(_PENALTIES), np.zeros((len(_PENALTIES), targets.shape[1]))
    for (train, test, _), (test_gram, test_cross) in zip(parts, sums, strict=True):
        if not len(train):
            continue
        # Sums over all rows less those over the others are far quicker than sums over the training rows.
        unused = np.delete(np.arange(len(rates)), np.r_[train, test])
        skipped = design[unused]
        own_gram = gram - test_gram - skipped.T @ skipped
        own_cross = cross - test_cross - skipped.T @ centred[unused]
        for penalty, row in zip(penalties, errors, strict=True):
            check()
            own = _solve(own_gram, own_cross, penalty)
            # The squared error, less a term that no penalty changes.
            row += (own * (test_gram @ own - 2 * test_cross)).sum(axis=0, dtype=float)
    best, solution = errors.argmin(axis=0), np.empty(cross.shape)
    for index in np.unique(best):
        solution[:, best == index] = _solve(gram.astype(float), cross[:, best == index], penalties[index])
    weights = solution[1:] * scales[:, None]
    return RidgeModel(means, weights, levels + solution[0] - offsets @ weights, penalties[best])


def _solve(gram: np.ndarray, cross: np.ndarray, penalty: float) -> np.ndarray:
    """The first column is the intercept's, and has no penalty."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    penalised, others = gram.copy(), np.arange(1, len(gram))
    penalised[others, others] += penalty
    try:
        return np.asarray(cho_solve(cho_factor(penalised.T, overwrite_a=True, check_finite=False), cross))
    except LinAlgError:
        # Round-off can outweigh a small penalty where columns repeat each other.
        return _solve(gram, cross, 10 * penalty)


def predict_ridge(model: RidgeModel, spikes: BinnedSpikes) -> np.ndarray:
    """(rows, targets)"""
    return np.asarray(
        _centred_rates(spikes, model.means.astype(np.float32)) @ model.weights + model.intercepts
    )
