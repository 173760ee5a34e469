"""The labelled variables of `regression`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from neotuning.analyses.regression_fits import Arrays, Fitting
from neotuning.methods.missing import known_mean
from neotuning.stats.corrections import false_discovery_q
from neotuning.stats.linear_model import Effect, effect_name

_ANGLE_LEVEL = 0.05


def regression_dataset(
    fitting: Fitting, found: Arrays, units: Sequence[str], times: np.ndarray, level: float
) -> xr.Dataset:
    """From the arrays of all units."""
    model, p_value, is_poisson = fitting.model, found["p_value"], fitting.family == "poisson"
    p_adjusted = false_discovery_q(p_value) if fitting.correction == "fdr" else found["p_adjusted"]
    significant = p_adjusted <= level * (1 + 1e-9)
    fraction = known_mean(np.where(np.isnan(p_value), np.nan, significant), 0)
    spread, response = ("deviance", "log Hz") if is_poisson else ("variance", "Hz")
    by_effect, by_term, by_time = ("unit", "predictor", "time"), ("unit", "term", "time"), ("unit", "time")
    variables: dict[str, tuple[Any, Any, str, str]] = {
        "p_value": (by_effect, p_value, "p, with the other predictors held fixed", ""),
        "p_adjusted": (by_effect, p_adjusted, "p after the correction", ""),
        "significant": (by_effect, significant, "Whether p_adjusted is at most alpha", ""),
        "unique_variance": (by_effect, found["unique_variance"], f"Unique share of {spread}", ""),
        "coefficient": (by_term, found["coefficient"], "Coefficient", response),
        "standard_error": (by_term, found["standard_error"], "Standard error", response),
        "robust_standard_error": (by_term, found["robust_standard_error"], "Robust standard error", response),
        "r_squared": (by_time, found["r_squared"], f"Share of {spread} explained", ""),
        "n_trials": (by_time, np.nan_to_num(found["n_trials"]).astype(int), "Trials", ""),
        "significant_fraction": (by_effect[1:], fraction, "Tuned fraction", ""),
        "peak_r_squared": ("unit", np.fmax.reduce(found["r_squared"], axis=1), "Peak R²", ""),
        "alpha": ((), level, "The level", ""),
    }
    if is_poisson:
        variables["dispersion"] = by_time, found["dispersion"], "Variance over the mean", ""
    if any(predictor.period for predictor in model.plans):
        angles = np.where(p_value > max(level, _ANGLE_LEVEL) * (1 + 1e-9), np.nan, found["preferred_angle"])
        variables["preferred_angle"] = by_effect, angles, "Preferred angle", "degrees"
    if "p_unit" in found:
        variables["p_unit"] = by_effect[:2], found["p_unit"], "p, corrected over time", ""
        variables["q_unit"] = by_effect[:2], false_discovery_q(found["p_unit"]), "q, over time and units", ""
    coords = {
        "unit": list(units),
        "predictor": [effect_name(effect) for effect in model.effects],
        "term": [name for name, _ in model.terms],
        "term_predictor": ("term", [effect_name(effect) for _, effect in model.terms]),
        "term_units": ("term", [_units(response, effect) for _, effect in model.terms]),
        "time": ("time", times, {"units": "s"}),
    }
    return xr.Dataset(
        {
            name: (dims, values, {"long_name": meaning} | ({"units": unit} if unit else {}))
            for name, (dims, values, meaning, unit) in variables.items()
        },
        coords,
    )


def _units(response: str, effect: Effect) -> str:
    numbers = (one.unit or f"unit of {one.name}" for one in effect if one.kind == "numeric")
    return " per ".join([response, *numbers])
