"""Stretches of trials as the samples of a test, where single trials are not independent."""

import numpy as np

from neotuning.stats.sequences import orders_of, unequal_recordings, unshared
from neotuning.stats.structure import codes_of
from neotuning.trials.trialset import TrialSet

_STRETCHES = 12


def batches_of(trials: TrialSet, counted: float) -> np.ndarray | None:
    """A number for each trial, shared by those that count as one sample of a class; None if none do.

    Recordings whose labels come in blocks, or whose like trials lie closer than the `counted` seconds, are
    cut into stretches, though never within a run of one label. A class then weighs the same in every stretch
    that has it, so drift cancels where classes mix, and shows as noise where they do not.
    """
    design, labels, unequal = trials.design, trials.labels(), unequal_recordings(trials)
    apart = unshared(design, np.arange(trials.n_trials), counted)
    batches, found = np.arange(trials.n_trials), False
    for order in orders_of(design, [np.zeros(trials.n_trials)], unequal).values():
        if order.kind in ("serial", "once") or not apart[order.rows].all():
            places = np.arange(len(order.rows))
            run_starts = np.maximum.accumulate(places * (np.diff(labels[order.rows], prepend=-1) != 0))
            batches[order.rows], found = order.rows[run_starts * _STRETCHES // len(places)], True
    return batches if found else None


def batch_means(
    values: np.ndarray, labels: np.ndarray, batches: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each class in each batch, and its label."""
    if batches is None:
        return values, labels
    cells = codes_of(batches, labels)
    return np.bincount(cells, values) / np.bincount(cells), labels[np.unique(cells, return_index=True)[1]]
