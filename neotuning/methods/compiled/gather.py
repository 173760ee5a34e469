"""The inner loop of pseudo-populations."""

import numpy as np

from neotuning.methods.compiled import compiled


@compiled
def add_rows(totals: np.ndarray, values: np.ndarray, rows: np.ndarray) -> None:
    """``totals += values[rows]`` for two-dimensional arrays, without the copy."""
    for position in range(len(rows)):
        target, source = totals[position], values[rows[position]]
        for column in range(len(target)):
            target[column] += source[column]
