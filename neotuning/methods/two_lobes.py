"""A fit with two opposite lobes, as gratings that drift either way evoke. Curves are as in `curve_fits`."""

from dataclasses import dataclass

import numpy as np

from neotuning.methods import curve_fits

# Four orientations: fewer would not tell a lobe's place from its width.
TWO_LOBE_DIRECTIONS = 8


@dataclass(frozen=True)
class TwoLobes:
    """trough + `lobes`(angle - orientation, kappa) @ (height, opposite_height)."""

    trough: np.ndarray
    orientation: np.ndarray
    """Less than half a turn."""
    height: np.ndarray
    opposite_height: np.ndarray
    kappa: np.ndarray
    width: np.ndarray
    """Each lobe's full width at half height."""
    at_limit: np.ndarray
    """The lobes, or the troughs, are as narrow as these angles can show, and may really be narrower."""
    r_squared: np.ndarray


def lobes(distance: np.ndarray, kappa: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The near and the opposite lobe: the two halves of a von Mises curve of the doubled angle.

    Each ends where the other begins. The tails of two whole von Mises curves would overlap, and broad lobes
    would then have heights and a width that the curve does not show.
    """
    shape = curve_fits.von_mises_shape(2 * distance, kappa)
    near = shape * (np.cos(distance) > 0)
    return near, shape - near


def fit_two_lobes(angles: np.ndarray, curves: np.ndarray) -> TwoLobes:
    """By least squares, with no height below zero and within the limits of `fit_von_mises`."""
    arcs, n_curves = curve_fits.gaps(angles), curves.shape[1]
    if len(arcs) < TWO_LOBE_DIRECTIONS or not curve_fits.shows_harmonic(angles, 2):
        missing = np.full(n_curves, np.nan)
        return TwoLobes(
            missing, missing, missing, missing, missing, missing, np.zeros(n_curves, bool), missing
        )
    limit = curve_fits.sharpest(2 * float(np.median(arcs)))
    centred = (curves - curves.mean(axis=0)).T
    turns = np.linspace(0, np.pi, min(max(36, 2 * len(arcs)), 90), endpoint=False)
    grid = np.stack(np.meshgrid(turns, limit * np.linspace(-1, 1, 11)), axis=-1).reshape(1, -1, 2)
    best = curve_fits.refined(
        lambda tried: _heights(angles, centred, tried)[0],
        grid[0, _heights(angles, centred, grid)[0].argmax(axis=1)],
        (turns[1], limit / 5),
        limit,
    )
    best[:, 0] %= np.pi
    _, height, opposite = (part[:, 0] for part in _heights(angles, centred, best[:, None]))
    kappa = np.sinh(best[:, 1])
    near, far = lobes(angles[:, None] - best[:, 0], kappa)
    raised = height * near + opposite * far
    trough, flat = (curves - raised).mean(axis=0), curve_fits.is_flat(curves)
    half_seen = np.minimum((near + far).max(axis=0), 1 - (near + far).min(axis=0)) < 0.51
    return TwoLobes(
        trough,
        orientation=np.where(flat, np.nan, best[:, 0]),
        height=np.where(flat, 0, height),
        opposite_height=np.where(flat, 0, opposite),
        kappa=np.where(flat, np.nan, kappa),
        width=np.where(flat, np.nan, curve_fits.von_mises_width(kappa) / 2),
        at_limit=~flat & ((np.abs(best[:, 1]) > 0.995 * limit) | half_seen),
        r_squared=curve_fits.r_squared(curves, trough + raised),
    )


def _heights(
    angles: np.ndarray, centred: np.ndarray, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The explained sum of squares and both heights, for (curves or 1, tried, [orientation, asinh kappa])."""
    near, far = lobes(angles - parameters[..., :1], np.sinh(parameters[..., 1:]))
    seen = (np.minimum(near.max(axis=-1), far.max(axis=-1)) >= 0.499) & ((near + far).min(axis=-1) <= 0.501)
    near, far = (lobe - lobe.mean(axis=-1, keepdims=True) for lobe in (near, far))
    nn, ff, nf = (near**2).sum(axis=-1) + 1e-12, (far**2).sum(axis=-1) + 1e-12, (near * far).sum(axis=-1)
    ny, fy = ((lobe @ centred[:, :, None])[..., 0] for lobe in (near, far))
    determinant = np.maximum(nn * ff - nf**2, 1e-24)
    first, second = (ff * ny - nf * fy) / determinant, (nn * fy - nf * ny) / determinant
    both, near_alone = (first >= 0) & (second >= 0), ny / np.sqrt(nn) >= fy / np.sqrt(ff)
    first = np.where(both, first, near_alone * ny.clip(min=0) / nn)
    second = np.where(both, second, ~near_alone * fy.clip(min=0) / ff)
    return np.where(seen, first * ny + second * fy, -np.inf), first, second
