"""Which of several axes are the units, the conditions and the repeats."""

import re
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

_NAMED = {"units": "unit|neuron|cell|clu", "trials": "trial|rep|sweep"}
_RATHER, _CLEARLY = 1.2, 2.0
"""How many times more than the repeats the steps of another axis must differ."""


def _effect(counts: np.ndarray, axis: int) -> float:
    """The variance between the steps of an axis within each place on the others. NaN is left out."""
    known = np.isfinite(counts)
    n, filled = known.sum(axis=axis, keepdims=True), np.where(known, counts, 0)
    means = filled.sum(axis=axis, keepdims=True) / np.maximum(n, 1)
    return float(np.sum(known * (filled - means) ** 2) / max(np.maximum(n - 1, 0).sum(), 1))


def likely_orders(
    roles: Sequence[str],
    shape: tuple[int, ...],
    lengths: Mapping[str, int],
    counts: np.ndarray | None,
    words: Sequence[str],
) -> list[list[str]]:
    """The orders of the roles that the known `lengths` of some and the spikes allow, the likeliest first.

    Repeats are alike but for noise, whereas units and conditions differ. `words` are the names of the
    structs, if there is one for each axis.
    """
    orders = [list(order) for order in permutations(roles)]
    orders = [order for order in orders if all(shape[order.index(r)] == n for r, n in lengths.items())]
    for at, word in enumerate(words if len(words) == len(roles) else ()):
        for role in (role for role, usual in _NAMED.items() if re.match(usual, word, re.IGNORECASE)):
            orders = [order for order in orders if order[at] == role] or orders
    if counts is None or counts.shape != shape or len(orders) < 2:
        return orders
    # The root makes the noise of counts the same at all rates.
    effects = np.array([_effect(np.sqrt(counts), order.index("trials")) for order in orders]) + 1e-9
    ratios = effects / effects.min()
    ranked = np.argsort(ratios > _RATHER, kind="stable")
    return [orders[at] for at in ranked if ratios[at] <= _CLEARLY + 8 / np.sqrt(counts.size)]
