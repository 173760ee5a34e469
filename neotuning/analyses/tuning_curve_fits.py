"""What `tuning_curve` reads from curves over angles. Every measure has a last axis, such as time."""

import numpy as np

from neotuning.methods import curve_fits
from neotuning.methods.harmonics import harmonic_weights
from neotuning.methods.two_lobes import fit_two_lobes

Measures = dict[str, np.ndarray]

HARMONICS = {360.0: {"direction": 1, "orientation": 2}, 180.0: {"orientation": 1}}
"""Orientation is the second harmonic of directions, and the first of orientations."""

_NEED = {
    "direction": (
        *("preferred_direction", "direction_low", "direction_high"),
        *("von_mises_direction", "width", "width_at_limit"),
    ),
    "orientation": (
        *("preferred_orientation", "has_two_lobes"),
        *("two_lobe_orientation", "two_lobe_width", "two_lobe_width_at_limit"),
    ),
}
# Chi-squared at 1%, for the one parameter that the second lobe adds.
SECOND_LOBE_GAIN = 6.63


def fits(
    angles: np.ndarray, curves: np.ndarray, reach: np.ndarray, period: float, first_wins: bool
) -> Measures:
    """The cosine, the von Mises curve and the indices. `reach` is that of the direction's interval."""
    cosine = curve_fits.fit_cosine(angles, curves)
    von_mises = curve_fits.fit_von_mises(angles, curves, first_wins=first_wins)
    to_degrees = period / (2 * np.pi)
    direction = np.round(cosine.direction * to_degrees, 9) % period
    measures = {
        "preferred_direction": direction,
        "direction_low": direction + reach[0] * to_degrees,
        "direction_high": direction + reach[1] * to_degrees,
        "cosine_offset": cosine.offset,
        "cosine_amplitude": cosine.amplitude,
        "cosine_r_squared": cosine.r_squared,
        "von_mises_direction": von_mises.direction * to_degrees,
        "von_mises_trough": von_mises.trough,
        "von_mises_height": von_mises.height,
        "von_mises_kappa": von_mises.kappa,
        "von_mises_r_squared": von_mises.r_squared,
        "width": von_mises.width * to_degrees,
        "width_at_limit": von_mises.at_limit,
    }
    for name, harmonic in HARMONICS.get(period, {}).items():
        index = curve_fits.contrast(angles, curves, np.pi / harmonic, first_wins=first_wins)
        measures[f"{name}_index"] = index
        measures[f"{name}_selectivity"] = curve_fits.selectivity(angles, curves, harmonic)
    if period in HARMONICS:
        measures["preferred_orientation"] = direction if period == 180 else _orientation(angles, curves)
    return measures


def _orientation(angles: np.ndarray, curves: np.ndarray) -> np.ndarray:
    weights = harmonic_weights(angles, 2)
    if weights is None:
        return np.full(curves.shape[1], np.nan)
    vector = weights @ curves
    degrees = np.round(np.degrees(np.angle(vector)) / 2, 9) % 180
    return np.where(np.abs(vector) > 1e-6 * curves.max(axis=0), degrees, np.nan)


def two_lobes(angles: np.ndarray, curves: np.ndarray, errors: np.ndarray, one_lobe: np.ndarray) -> Measures:
    """The fit with two lobes. `errors` are those of the curves, and `one_lobe` is the von Mises fit's R²."""
    fit = fit_two_lobes(angles, curves)
    gain = (fit.r_squared - one_lobe) * curves.var(axis=0) * len(curves)
    is_better = gain > SECOND_LOBE_GAIN * (errors**2).mean(axis=0)
    return {
        "has_two_lobes": is_better & (np.minimum(fit.height, fit.opposite_height) > 0),
        "two_lobe_orientation": np.degrees(fit.orientation),
        "two_lobe_trough": fit.trough,
        "two_lobe_height": fit.height,
        "two_lobe_opposite_height": fit.opposite_height,
        "two_lobe_kappa": fit.kappa,
        "two_lobe_r_squared": fit.r_squared,
        "two_lobe_width": np.degrees(fit.width),
        "two_lobe_width_at_limit": fit.at_limit,
    }


def only_where(measures: Measures, kind: str, shown: np.ndarray) -> Measures:
    """The measures that presume a "direction" or an "orientation", left empty where there is none."""
    return {
        name: measures[name] & shown
        if measures[name].dtype == bool
        else np.where(shown, measures[name], np.nan)
        for name in _NEED[kind]
        if name in measures
    }
