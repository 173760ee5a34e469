"""Cosine and von Mises fits and selectivity indices, for many curves at once.

Curves are (classes, curves): mean rates at `angles`, which are radians with the labels' period as the full
turn. Every class weighs the same. What the angles cannot determine is NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from neotuning.methods.tuning import vector_weights

COSINE_DIRECTIONS = 3
VON_MISES_DIRECTIONS = 5

_TURN = 2 * np.pi
_SAME_ANGLE = 1e-4
# Rates are float32, so equal ones differ by this share of their size.
_ROUND_OFF = 1e-6
_REFINEMENTS = 14


@dataclass(frozen=True)
class Cosine:
    """offset + amplitude * cos(angle - direction)."""

    offset: np.ndarray
    amplitude: np.ndarray
    direction: np.ndarray
    r_squared: np.ndarray


@dataclass(frozen=True)
class VonMises:
    """trough + height * von_mises_shape(angle - direction, kappa)."""

    trough: np.ndarray
    height: np.ndarray
    direction: np.ndarray
    kappa: np.ndarray
    width: np.ndarray
    """The full width at half height."""
    at_limit: np.ndarray
    """The peak, or the trough, is as narrow as these angles can show, and may really be narrower."""
    r_squared: np.ndarray


def gaps(angles: np.ndarray) -> np.ndarray:
    """The arcs between neighbouring distinct angles: as many as there are of those."""
    ordered = np.sort(angles % _TURN)
    arcs = np.diff(ordered, append=ordered[0] + _TURN)
    return np.asarray(arcs[arcs > _SAME_ANGLE])


def depends_on_shape(angles: np.ndarray) -> bool:
    """Whether a cosine can be fitted, but misplaces a narrow peak: the angles are few or unevenly spaced."""
    arcs = gaps(angles)
    uneven = np.ptp(arcs) > 0.1 * arcs.mean()
    return len(arcs) >= COSINE_DIRECTIONS and bool(uneven or len(arcs) < VON_MISES_DIRECTIONS)


def cosine_weights(angles: np.ndarray) -> np.ndarray | None:
    """Complex weights that turn a curve into amplitude * exp(i direction), given three directions."""
    weights = vector_weights(angles) if len(gaps(angles)) >= COSINE_DIRECTIONS else None
    return None if weights is None else weights * 2 / len(angles)


def fit_cosine(angles: np.ndarray, curves: np.ndarray) -> Cosine:
    """By least squares. Three directions always fit exactly, so they have no `r_squared`."""
    weights = cosine_weights(angles)
    if weights is None:
        return Cosine(*np.full((4, curves.shape[1]), np.nan))
    vector = weights @ curves
    vector[np.abs(vector) <= _ROUND_OFF * np.abs(curves).max(axis=0)] = 0
    wave = (np.exp(-1j * angles)[:, None] * vector).real
    offset = (curves - wave).mean(axis=0)
    fit = r_squared(curves, offset + wave)
    return Cosine(
        offset,
        np.abs(vector),
        np.where(vector != 0, np.angle(vector) % _TURN, np.nan),
        fit if len(gaps(angles)) > COSINE_DIRECTIONS else np.full_like(fit, np.nan),
    )


def von_mises_shape(distance: np.ndarray, kappa: np.ndarray) -> np.ndarray:
    """exp(kappa cos(distance)), scaled to run from 0 to 1.

    At kappa = 0 it is a cosine. A negative kappa gives a broad peak and a narrow trough.
    """
    kappa = np.where(np.abs(kappa) < 1e-6, 1e-6, kappa)
    size, sign = np.abs(kappa), np.sign(kappa)
    narrow = 1 - np.expm1(size * (sign * np.cos(distance) - 1)) / np.expm1(-2 * size)
    return np.asarray((1 - sign) / 2 + sign * narrow)


def von_mises_width(kappa: np.ndarray) -> np.ndarray:
    """The full width at half height, which is half a turn for a cosine."""
    kappa = np.where(np.abs(kappa) < 1e-6, 1e-6, kappa)
    with np.errstate(invalid="ignore"):
        return np.asarray(2 * np.arccos((np.logaddexp(kappa, -kappa) - np.log(2)) / kappa))


def fit_von_mises(angles: np.ndarray, curves: np.ndarray, *, first_wins: bool = False) -> VonMises:
    """By least squares: a search over direction and kappa, in which trough and height follow linearly.

    Without limits the best fit is often a needle between two tested directions. So no peak or trough is
    narrower than the usual spacing, and some tested direction sees at least half of it. Two equally
    good peaks leave the direction NaN, unless `first_wins`.
    """
    arcs, n_curves = gaps(angles), curves.shape[1]
    if len(arcs) < VON_MISES_DIRECTIONS:
        missing = np.full(n_curves, np.nan)
        return VonMises(missing, missing, missing, missing, missing, np.zeros(n_curves, bool), missing)
    limit = sharpest(float(np.median(arcs)))
    centred = (curves - curves.mean(axis=0)).T

    turns, sharpnesses = np.linspace(0, _TURN, max(72, 4 * len(arcs)), endpoint=False), np.linspace(-1, 1, 21)
    grid = np.stack(np.meshgrid(turns, limit * sharpnesses), axis=-1).reshape(-1, 2)
    templates, allowed = _templates(angles, grid)
    best = grid[allowed][(centred @ templates[allowed].T).argmax(axis=1)]

    def match(tried: np.ndarray) -> np.ndarray:
        templates, allowed = _templates(angles, tried)
        return np.where(allowed, np.einsum("cmk,ck->cm", templates, centred), -np.inf)

    best = refined(match, best, (turns[1], limit / 10), limit)
    direction, kappa = best[:, 0] % _TURN, np.sinh(best[:, 1])
    shape = von_mises_shape(angles[:, None] - direction, kappa)
    height = (centred.T * shape).mean(axis=0) / shape.var(axis=0)
    trough = curves.mean(axis=0) - height * shape.mean(axis=0)
    flat = is_flat(curves)
    undecided = flat if first_wins else flat | _has_rival(angles, centred, best, float(np.median(arcs)) / 2)
    half_seen = np.minimum(shape.max(axis=0), 1 - shape.min(axis=0)) < 0.51
    return VonMises(
        trough,
        np.where(flat, 0, height),
        direction=np.where(undecided, np.nan, direction),
        kappa=np.where(flat, np.nan, kappa),
        width=np.where(flat, np.nan, von_mises_width(kappa)),
        at_limit=~flat & ((np.abs(best[:, 1]) > 0.995 * limit) | half_seen),
        r_squared=r_squared(curves, trough + height * shape),
    )


def sharpest(width: float) -> float:
    """asinh(kappa) of a peak of this width. Searches use that scale, where steps change the shape alike."""
    table = np.linspace(0, 9, 2000)
    return float(np.interp(-width, -von_mises_width(np.sinh(table)), table))


def refined(
    match: Callable[[np.ndarray], np.ndarray], best: np.ndarray, steps: tuple[float, float], limit: float
) -> np.ndarray:
    """Move each curve's angle and asinh(kappa) in shrinking steps. `match` scores (curves, tried, 2)."""
    moves = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)]) * steps
    for step in 0.7 ** np.arange(_REFINEMENTS):
        tried = best[:, None] + step * moves
        tried[..., 1] = tried[..., 1].clip(-limit, limit)
        best = tried[np.arange(len(best)), match(tried).argmax(axis=1)]
    return best


def _templates(angles: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centred shapes of length one (..., classes), and whether the angles see half of peak and trough."""
    shapes = von_mises_shape(angles - parameters[..., :1], np.sinh(parameters[..., 1:]))
    allowed = (shapes.max(axis=-1) >= 0.499) & (shapes.min(axis=-1) <= 0.501)
    shapes -= shapes.mean(axis=-1, keepdims=True)
    return shapes / np.maximum(np.linalg.norm(shapes, axis=-1, keepdims=True), 1e-12), allowed


def _has_rival(angles: np.ndarray, centred: np.ndarray, best: np.ndarray, apart: float) -> np.ndarray:
    """Whether each fit is as good when it is turned or mirrored to another class, more than `apart` away."""
    offsets = np.angle(np.exp(1j * (best[:, :1] - angles)))
    offset = np.take_along_axis(offsets, np.abs(offsets).argmin(axis=1)[:, None], axis=1)
    moved = np.hstack([best[:, :1], angles + offset, angles - offset])
    # A narrow trough, which has the opposite kappa, can fit exactly as well as a narrow peak.
    directions = np.hstack([moved, moved + np.pi])
    sharpness = best[:, 1:] * np.repeat([1, -1], moved.shape[1])
    templates, allowed = _templates(angles, np.stack([directions, sharpness], axis=-1))
    match = np.einsum("cmk,ck->cm", templates, centred)
    elsewhere = np.abs(np.angle(np.exp(1j * (directions - best[:, :1])))) > apart
    return np.asarray((allowed & elsewhere & (match >= match[:, :1] * (1 - _ROUND_OFF))).any(axis=1))


def best_classes(curves: np.ndarray, *, first_wins: bool = False) -> np.ndarray:
    """Mark the highest rate of each curve (classes, curves), in every class that has it. NaN never wins."""
    if first_wins:
        return np.asarray(np.arange(len(curves))[:, None] == np.nanargmax(curves, axis=0))
    return np.asarray(curves >= np.nanmax(curves, axis=0) * (1 - _ROUND_OFF))


def contrast(
    angles: np.ndarray, curves: np.ndarray, distance: float, *, first_wins: bool = False
) -> np.ndarray:
    """(best - other) / (best + other), where the other rate is the mean at `distance` from any best class."""
    apart = np.abs(np.angle(np.exp(1j * (angles[:, None] - angles))))
    others = (np.abs(apart - distance) < _SAME_ANGLE) @ best_classes(curves, first_wins=first_wins).astype(
        int
    )
    best = curves.max(axis=0)
    with np.errstate(invalid="ignore"):
        other = (curves * others).sum(axis=0) / others.sum(axis=0)
        return np.asarray((best - other) / (best + other))


def shows_harmonic(angles: np.ndarray, harmonic: int) -> bool:
    """Whether the angles determine the first or second harmonic, with no gap that hides much of a wave."""
    arcs, widest = gaps(angles), (np.pi - _SAME_ANGLE, _TURN / 3 + _SAME_ANGLE)[harmonic - 1]
    return len(arcs) > 2 * harmonic and bool(arcs.max() <= widest)


def selectivity(angles: np.ndarray, curves: np.ndarray, harmonic: int) -> np.ndarray:
    """|sum of rate * exp(i harmonic angle)| / sum of rates: one minus the circular variance.

    With uneven angles that sum would make a flat curve look selective, so it is taken from a fit of the
    harmonics up to this one, as long as no gap hides a large part of a wave.
    """
    if not shows_harmonic(angles, harmonic):
        return np.full(curves.shape[1], np.nan)
    phases = angles[:, None] * np.arange(1, harmonic + 1)
    fit = np.linalg.pinv(np.column_stack([np.ones(len(angles)), np.cos(phases), np.sin(phases)])) @ curves
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.hypot(fit[harmonic], fit[-1]) / (2 * fit[0])
    return np.where(fit[0] > 0, np.minimum(share, 1), np.nan)


def is_flat(curves: np.ndarray) -> np.ndarray:
    return np.asarray(np.ptp(curves, axis=0) <= _ROUND_OFF * np.abs(curves).max(axis=0))


def r_squared(curves: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    variance = np.where(is_flat(curves), np.nan, curves.var(axis=0))
    return np.asarray(np.maximum(1 - ((curves - fitted) ** 2).mean(axis=0) / variance, 0))
