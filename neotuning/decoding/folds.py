"""Dividing trials into those that choose units and those that test them."""

from collections.abc import Sequence

import numpy as np


def held_out_trials(
    labels: np.ndarray,
    recordings: np.ndarray,
    rows_of_units: Sequence[np.ndarray],
    n_folds: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Mark the test trials as (folds, trials). Each is tested, and each unit has one of each class in a fold.

    A trial is held out for all units at once: units that were recorded together share their noise, so one
    unit's test trial must not help to choose its neighbour.
    """
    order = np.lexsort((random.random(len(labels)), recordings, labels))
    held = np.zeros((n_folds, len(labels)), dtype=bool)
    held[np.arange(len(labels)) % n_folds, order] = True
    for rows in rows_of_units:
        for label in np.unique(labels[rows]):
            members = rows[labels[rows] == label]
            for fold in np.flatnonzero(~held[:, members].any(axis=1)):
                held[fold, members[held[:, members].sum(axis=0).argmin()]] = True
    return held
