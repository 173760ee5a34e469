"""Whether two tuning vectors point in different directions, whatever their lengths."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, fdtri

from neotuning.methods.direction_intervals import VectorEstimate, welch_freedom

_DIRECTIONS = np.linspace(0, 2 * np.pi, 180, endpoint=False)
_ZOOM = np.linspace(-1, 1, 41)
_HALVINGS = 13


class Rotation(NamedTuple):
    """Angles are radians. `change`, `low` and `high` are NaN unless both vectors are tuned."""

    vectors: np.ndarray
    p_tuned: np.ndarray
    p_value: float
    change: float = np.nan
    low: float = np.nan
    high: float = np.nan


def rotation(
    rates: tuple[np.ndarray, np.ndarray],
    labels: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    one_spike: tuple[float, float],
    *,
    paired: bool,
    alpha: float,
) -> Rotation:
    """Compare the cosine vectors of two sets of rates (trials,), which are the same trials if `paired`.

    The statistic is the Mahalanobis distance of the two vectors from the nearest pair that lies on one ray.
    Gain only moves a vector along its ray, and baseline not at all. A vector that may be zero has no
    direction, so the p value is the largest of three: for the rotation, and for each vector being zero.
    """
    both = [
        VectorEstimate.of(values[:, None], classes, weights, spike)
        for values, classes, spike in zip(rates, labels, one_spike, strict=True)
    ]
    vectors = np.concatenate([estimate.vector for estimate in both])
    p_tuned = np.concatenate([estimate.p_tuned() for estimate in both])
    errors = np.hstack([estimate.errors for estimate in both])[:, :, None] * np.eye(2)
    if paired:
        for label, size in enumerate(both[0].sizes):
            own = labels[0] == label
            # Just short of a perfect correlation, which would leave the matrix singular.
            errors[label, [0, 1], [1, 0]] = np.cov(rates[0][own], rates[1][own])[0, 1] / size * (1 - 1e-6)
    axes = np.column_stack([weights.real, weights.imag])
    precision = np.linalg.inv(np.einsum("kab,ki,kj->aibj", errors, axes, axes).reshape(4, 4))
    freedom = _freedom(both, errors, paired)

    p_rotation = fdtrc(1, freedom, _distance(vectors, precision, np.zeros(1))[0])
    p_value = float(max(p_rotation, *p_tuned))
    if p_tuned.max() > alpha:
        return Rotation(vectors, p_tuned, p_value)
    change, critical = float(np.angle(vectors[1] / vectors[0])), fdtri(1, freedom, 1 - alpha)
    # The interval holds the rotations that the same test does not reject.
    inside, outside = np.full(2, change), change + np.array([-np.pi, np.pi])
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        rejected = _distance(vectors, precision, middle) > critical
        inside, outside = np.where(rejected, inside, middle), np.where(rejected, middle, outside)
    return Rotation(vectors, p_tuned, p_value, change, *inside)


def _freedom(both: list[VectorEstimate], errors: np.ndarray, paired: bool) -> float:
    """Welch's degrees of freedom of the difference between the two directions."""
    lengths = [abs(estimate.vector[0]) + 1e-12 for estimate in both]
    slopes = np.column_stack([both[0].aligned()[1] * lengths[1], -both[1].aligned()[1] * lengths[0]])
    shares = np.einsum("ka,kab,kb->ka", slopes, errors, slopes)
    if paired:
        return float(welch_freedom(shares.sum(axis=1, keepdims=True), both[0].sizes)[0])
    return float(welch_freedom(shares.T.reshape(-1, 1), np.r_[both[0].sizes, both[1].sizes])[0])


def _distance(vectors: np.ndarray, precision: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """For each change, the least squared distance to two vectors whose directions differ by it."""
    point = np.column_stack([vectors.real, vectors.imag]).ravel()
    pull = precision @ point
    directions, step = np.tile(_DIRECTIONS, (len(changes), 1)), _DIRECTIONS[1]
    for _ in range(3):
        u, v = (
            np.stack([np.cos(a), np.sin(a)], axis=-1) for a in (directions, directions + changes[:, None])
        )
        uu, uv, vv = (
            ((left @ block) * right).sum(axis=-1)
            for left, block, right in (
                (u, precision[:2, :2], u),
                (u, precision[:2, 2:], v),
                (v, precision[2:, 2:], v),
            )
        )
        along_u, along_v = u @ pull[:2], v @ pull[2:]
        # The best lengths by least squares; if one would be negative, the better of the fits with one zero.
        first, second = (
            length / (uu * vv - uv**2)
            for length in (vv * along_u - uv * along_v, uu * along_v - uv * along_u)
        )
        alone = np.maximum(along_u.clip(min=0) ** 2 / uu, along_v.clip(min=0) ** 2 / vv)
        explained = np.where((first >= 0) & (second >= 0), first * along_u + second * along_v, alone)
        best = np.take_along_axis(directions, explained.argmax(axis=1)[:, None], axis=1)
        directions, step = best + step * _ZOOM, step * (_ZOOM[1] - _ZOOM[0])
    return np.asarray(np.maximum(point @ pull - explained.max(axis=1), 0))
