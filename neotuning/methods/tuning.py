"""The tuning vector and its reliability (Rickert et al. 2009, Eq. 1-7)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from neotuning.methods.classes import class_means
from neotuning.methods.missing import known_mean

# Rates are float32, so equal ones can cancel to this share of their size instead of to zero.
_ROUND_OFF = 1e-6


class Tuning(NamedTuple):
    """Measures over time. Vectors are complex, and their full turn is the labels' period."""

    vector: np.ndarray
    sigma: np.ndarray
    z: np.ndarray
    angular_deviation: np.ndarray
    """In radians."""


def vector_weights(angles: np.ndarray) -> np.ndarray | None:
    """Complex weights that turn rates at these angles (radians) into the vector; None if it is undefined.

    They are a least-squares fit of a constant and a cosine, scaled to equal the plain sum of unit vectors
    when the angles are evenly spaced. With a gap in the circle the plain sum would point away from it.
    """
    directions = np.exp(1j * angles)
    distinct = np.unique(np.round(directions, 6) + 0)
    if len(distinct) < 2 or (len(distinct) == 2 and abs(distinct.sum()) > 1e-5):
        return None
    centred = directions - directions.mean()
    fit = np.linalg.pinv(np.column_stack([centred.real, centred.imag]), rcond=1e-6)
    return np.asarray((fit[0] + 1j * fit[1]) * len(angles) / min(len(distinct) - 1, 2))


def tuning_vectors(
    rates: np.ndarray, labels: np.ndarray, angles: np.ndarray, n_draws: int, random: np.random.Generator
) -> Tuning | None:
    """The mean vector, and its spread over draws of one trial from each direction that has trials."""
    present = np.unique(labels)
    weights = vector_weights(angles[present])
    if weights is None:
        return None
    mean = _weighted(weights, class_means(rates, labels, len(angles))[present])
    draws = np.array([random.choice(np.flatnonzero(labels == label), n_draws) for label in present])
    return _reliability(mean, _weighted(weights, rates[draws].astype(float)))


def chance_levels(
    rates: np.ndarray, labellings: np.ndarray, angles: np.ndarray, n_draws: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The mean z and angular deviation under labellings that the rates know nothing of.

    They reach 0 and sqrt(2) only with endless trials and draws: the mean vector of a sample is never zero.
    """
    weights_of = cache(lambda present: vector_weights(angles[list(present)]))
    found = []
    for labels in labellings:
        present, sizes = np.unique(labels, return_counts=True)
        if (weights := weights_of(tuple(present))) is not None:
            ordered, firsts = rates[labels.argsort(kind="stable")], (sizes.cumsum() - sizes)[:, None]
            means = np.add.reduceat(ordered, firsts[:, 0], dtype=float) / sizes[:, None]
            drawn = ordered[firsts + random.integers(sizes[:, None], size=(len(sizes), n_draws))]
            one = _reliability(_weighted(weights, means), _weighted(weights.astype(np.complex64), drawn))
            found.append((one.z, one.angular_deviation))
    z, deviation = known_mean(np.reshape(found, (-1, 2, rates.shape[1])), 0)
    return z, deviation


def _reliability(mean: np.ndarray, vectors: np.ndarray) -> Tuning:
    sigma = np.sqrt(np.mean(np.abs(vectors - mean.astype(vectors.dtype)) ** 2, axis=0))
    sigma[sigma <= _ROUND_OFF * np.abs(mean)] = 0
    lengths = np.abs(vectors)
    directions = vectors * (1 / np.where(lengths > 1e-30, lengths, np.inf))
    return Tuning(
        vector=mean,
        sigma=sigma,
        z=np.divide(np.abs(mean), sigma, out=np.full(len(sigma), np.nan), where=sigma > 0),
        angular_deviation=np.sqrt(2 * np.maximum(1 - np.abs(directions.mean(axis=0)), 0)),
    )


def _weighted(weights: np.ndarray, rates: np.ndarray) -> np.ndarray:
    vectors = np.tensordot(weights.real, rates, 1) + 1j * np.tensordot(weights.imag, rates, 1)
    return np.where(np.abs(vectors) > _ROUND_OFF * rates.max(axis=0), vectors, 0)
