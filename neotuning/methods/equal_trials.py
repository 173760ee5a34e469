"""Subsets of trials that make conditions equally large. A decoder does better the more trials it has."""

import math

import numpy as np

MOST_DRAWS = 10


def equal_counts(counts: np.ndarray) -> np.ndarray:
    """How many trials to keep of (units, conditions, classes). A count of zero marks what is absent.

    A unit keeps the fewest that it has of a class in any condition. For a condition that lacks the unit, the
    unit of the same rank in that condition stands in, so that separate samples of units get like counts.
    """
    present = counts.sum(axis=2) > 0
    if np.ptp(counts.any(axis=0).astype(int), axis=0).any():
        # Classes that differ between the conditions cannot be matched one by one.
        fewest = np.where(counts > 0, counts, counts.max()).min(axis=2) * present
        return np.asarray(np.minimum(counts, equal_counts(fewest[..., None])))
    kept = counts.copy()
    for own, other, label in np.ndindex(counts.shape[1], *counts.shape[1:]):
        mine, theirs = counts[present[:, own], own, label], np.sort(counts[present[:, other], other, label])
        ranks = (np.argsort(np.argsort(mine, kind="stable")) + 0.5) / len(mine)
        limit = counts[:, other, label].copy()
        lacking = present[:, own] & ~present[:, other]
        limit[lacking] = theirs[(ranks * len(theirs)).astype(int)][lacking[present[:, own]]]
        kept[:, own, label] = np.minimum(kept[:, own, label], limit)
    return np.asarray(np.minimum(kept, np.where(kept > 0, kept, counts.max()).min(axis=1, keepdims=True)))


def draws_needed(counts: np.ndarray, kept: np.ndarray) -> int:
    """Enough draws to use nearly every trial twice, and one if all are kept."""
    ratios = counts[kept > 0] / kept[kept > 0]
    return 1 if ratios.max() == 1 else min(math.ceil(2 * ratios.max()), MOST_DRAWS)


def subsets(labels: np.ndarray, kept: np.ndarray, lots: np.ndarray, draws: int) -> np.ndarray:
    """Marks (draws, trials) for `kept` trials of each class, taken in turn in the order of their `lots`."""
    chosen = np.zeros((draws, len(labels)), dtype=bool)
    for label in np.flatnonzero(kept):
        members = np.flatnonzero(labels == label)
        places = np.arange(draws)[:, None] * len(members) // draws + np.arange(kept[label])
        np.put_along_axis(chosen, members[np.argsort(lots[members])][places % len(members)], True, axis=1)
    return chosen
