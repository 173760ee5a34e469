"""One pass over a unit's log likelihoods, which are too many to stay in the processor's cache for three."""

import numpy as np

from neotuning.methods.compiled import compiled


@compiled
def subtract_best(logs: np.ndarray, best: np.ndarray) -> float:
    """Subtract the maximum over the second of three axes in place, with `best` as scratch for the third.

    Returns the sum of what is left, which is finite only if every value is.
    """
    total = 0.0
    for trial in range(len(logs)):
        for column in range(len(best)):
            best[column] = -np.inf
        for candidate in range(logs.shape[1]):
            row = logs[trial, candidate]
            for column in range(len(best)):
                best[column] = max(best[column], row[column])
        for candidate in range(logs.shape[1]):
            row = logs[trial, candidate]
            for column in range(len(best)):
                row[column] -= best[column]
                total += row[column]
    return total
