"""Inferring the time within a trial from rates (Rickert et al. 2009, Eq. 15-16)."""

from collections.abc import Callable

import numpy as np

LogLikelihoods = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From training rates, their labels and test rates to (test trials, classes, times)."""


def squared_errors(rates: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """(trials, tested times, candidate times): each trial's rate against the mean of the other trials."""
    templates = ((rates.sum(axis=0, dtype=float) - rates) / (len(rates) - 1)).astype(np.float32)
    errors = templates[:, None, :] - rates[:, tested, None].astype(np.float32)
    return np.asarray(np.square(errors, out=errors))


def best_times(errors: np.ndarray, lots: np.ndarray) -> np.ndarray:
    """The candidate with the least of (trials, tested, candidates); `lots` (trials, candidates) break ties.

    A silent population fits every time equally, and always taking the first would not be a fair guess.
    """
    best = errors.argmin(axis=2)
    least = errors == np.take_along_axis(errors, best[:, :, None], axis=2)
    trial, time = np.nonzero(np.count_nonzero(least, axis=2) > 1)
    best[trial, time] = np.where(least[trial, time], lots[trial], -1).argmax(axis=1)
    return np.asarray(best, dtype=np.int32)


def chance_errors(times: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """The mean absolute error of a uniform guess among the times."""
    return np.array([np.abs(times - times[index]).mean() for index in tested])


def logs_at_inferred_times(
    rates: np.ndarray,
    labels: np.ndarray,
    tested: np.ndarray,
    drawn: np.ndarray,
    inferred: np.ndarray,
    log_likelihoods: LogLikelihoods,
) -> np.ndarray:
    """Log likelihoods (draws, classes, tested) of drawn trials, from the other trials at the inferred times.

    `drawn` (draws,) names a trial for each row of `inferred` (draws, tested), which holds time indices.
    """
    logs = np.empty((*inferred.shape, labels.max() + 1), dtype=np.float32)
    for trial in np.unique(drawn):
        uses, others = drawn == trial, np.arange(len(rates)) != trial
        pairs, inverse = np.unique(inferred[uses] * len(tested) + np.arange(len(tested)), return_inverse=True)
        trained_at, asked_at = np.divmod(pairs, len(tested))
        row, column = _pack(trained_at)
        test = np.zeros((row.max() + 1, column[-1] + 1), dtype=rates.dtype)
        test[row, column] = rates[trial, tested[asked_at]]
        train = rates[np.ix_(others, trained_at[row == 0])]
        found = log_likelihoods(train, labels[others], test)[row, :, column]
        logs[uses] = found[inverse.reshape(-1, len(tested))]
    return logs.swapaxes(1, 2)


def _pack(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row and column for each of sorted group numbers, so that a column holds one group and is mostly full.

    A decoder fits one model for each column, so questions to the same model should share it.
    """
    rank = np.arange(len(groups)) - np.searchsorted(groups, groups)
    row = rank % max(1, len(groups) // int(np.count_nonzero(rank == 0)))
    return row, np.cumsum(row == 0) - 1
