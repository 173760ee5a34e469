"""Sums of chosen rows: the inner loops of pseudo-populations and of tuning curves for decoding."""

import numpy as np

from neotuning.methods.compiled import compiled


@compiled
def add_rows(totals: np.ndarray, values: np.ndarray, rows: np.ndarray) -> None:
    """``totals += values[rows]`` for two-dimensional arrays, without the copy."""
    for position in range(len(rows)):
        target, source = totals[position], values[rows[position]]
        for column in range(len(target)):
            target[column] += source[column]


@compiled
def sums_by_group(values: np.ndarray, groups: np.ndarray, n_groups: int) -> np.ndarray:
    """The sum of each group's rows. A row of group -1 is left out."""
    totals = np.zeros((n_groups, values.shape[1]), values.dtype)
    for row in range(len(groups)):
        if groups[row] >= 0:
            target, source = totals[groups[row]], values[row]
            for column in range(len(target)):
                target[column] += source[column]
    return totals
