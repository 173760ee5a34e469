"""Principal and demixed components of mean rates, which are (units, *factors, times) and centred by unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

Part = tuple[int, ...]
"""The factors that a part of the activity depends on, besides time."""


@dataclass(frozen=True, eq=False)
class Components:
    """Both are (units, components). A component's path is ``decoder.T @ rates``."""

    encoder: np.ndarray
    decoder: np.ndarray

    def paths(self, rates: np.ndarray) -> np.ndarray:
        return np.asarray(np.tensordot(self.decoder, rates, (0, 0)))

    def shares(self, rates: np.ndarray) -> np.ndarray:
        """How much of the sum of squares each component alone takes away."""
        flat = rates.reshape(len(rates), -1)
        paths = self.decoder.T @ flat
        return np.asarray((paths * (2 * self.encoder.T @ flat - paths)).sum(axis=1) / np.sum(flat**2))


def _leading(matrix: np.ndarray, count: int) -> np.ndarray:
    """The first left singular vectors, each with its largest entry positive; zeros beyond the rank."""
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    vectors = vectors[:, values > 1e-6 * values[0]][:, :count]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])])
    return np.pad(vectors, ((0, 0), (0, count - vectors.shape[1])))


def principal(rates: np.ndarray, count: int) -> Components:
    axes = _leading(rates.reshape(len(rates), -1), count)
    return Components(axes, axes)


def parts_of(n_factors: int) -> list[Part]:
    """Time alone, each factor, and then their interactions."""
    return [part for size in range(n_factors + 1) for part in combinations(range(n_factors), size)]


def marginal(rates: np.ndarray, part: Part) -> np.ndarray:
    """The part of the rates that depends on just these factors. All parts add up to the rates."""
    own = rates
    for factor in range(rates.ndim - 2):
        mean = own.mean(axis=1 + factor, keepdims=True)
        own = own - mean if factor in part else mean
    return np.broadcast_to(own, rates.shape)


def noise_in(
    part: Part, levels: Sequence[int], squared_errors: float, squared_errors_in_time: float
) -> float:
    """What trial noise adds to a part's sum of squares, given the summed squared standard errors.

    A unit's mean is taken away, so for time alone only the errors around a trial's own mean count.
    """
    freedom = math.prod(levels[factor] - 1 for factor in part)
    return (squared_errors if part else squared_errors_in_time) * freedom / math.prod(levels)


def demixed(rates: np.ndarray, count: int, ridge: float) -> list[Components]:
    """For each part, its reduced-rank regression on all the rates (Kobak et al. 2016).

    `ridge` is the penalty as a share of the rates' sum of squares.
    """
    left, values, right = np.linalg.svd(rates.reshape(len(rates), -1), full_matrices=False)
    gain = values / (values**2 + max(ridge, 1e-12) * np.sum(values**2))
    found = []
    for part in parts_of(rates.ndim - 2):
        target = marginal(rates, part).reshape(len(rates), -1) @ right.T
        encoder = _leading(target * np.sqrt(gain * values), count)
        found.append(Components(encoder, (left * gain) @ (target.T @ encoder)))
    return found
