"""Poisson models of a unit's rate against one signal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from neotuning.methods.rate_maps import poisson_fit
from neotuning.methods.signal_bins import BinAxis
from neotuning.trials.courses import Quantity

FitName = Literal["none", "gaussian", "exponential"]

_MODEL = (
    "A Poisson model with a log link was fitted to each unit's unsmoothed spikes by maximum likelihood, on "
)
FIT_METHODS = {
    "gaussian": f"{_MODEL}the signal and its square, which is a Gaussian field.",
    "von_mises": f"{_MODEL}the cosine and sine of the angle, which is a von Mises curve.",
    "exponential": f"{_MODEL}the signal.",
}
# Samples this close in value are pooled, which leaves the fit as it is to four digits.
_FINE_BINS = 2000


@dataclass(frozen=True)
class SignalFit:
    """One kind of model on one axis."""

    kind: FitName
    axis: BinAxis
    quantity: Quantity

    @property
    def variables(self) -> dict[str, tuple[str, str]]:
        """The meaning and unit of each value that a unit gets."""
        name, unit = self.quantity.name, self.quantity.unit
        if self.kind == "exponential":
            return {
                "fit_rate_at_zero": (f"Fitted rate where {name} is 0", "Hz"),
                "fit_slope": ("Slope of the log rate", f"1/({unit})" if unit else ""),
            }
        return {
            "fit_centre": ("Centre of the fitted field", unit),
            "fit_sd": ("SD of the fitted field", unit),
            "fit_peak_rate": ("Peak of the fitted field", "Hz"),
        }

    def of(self, parts: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> dict[str, Any]:
        """Fit one unit. Each recording gives its values, the seconds in each, and the row of each spike."""
        fine, (seconds, sums, counts) = replace(self.axis, count=_FINE_BINS), np.zeros((3, _FINE_BINS + 1))
        for values, own, rows in parts:
            bins = fine.index(values) + 1
            seconds += np.bincount(bins, own, len(seconds))
            sums += np.bincount(bins, own * values, len(seconds))
            counts += np.bincount(bins[rows], minlength=len(seconds))
        seen = np.flatnonzero(seconds[1:] > 0) + 1
        weights = poisson_fit(self._design(sums[seen] / seconds[seen]), counts[seen], seconds[seen])
        with np.errstate(over="ignore"):
            return {"fitted_rate": np.exp(self._design(self.axis.centres) @ weights), **self._read(*weights)}

    @property
    def _scale(self) -> tuple[float, float]:
        return (self.axis.low + self.axis.high) / 2, (self.axis.high - self.axis.low) / 2

    def _design(self, values: np.ndarray) -> np.ndarray:
        if period := self.quantity.period:
            turn = 2 * np.pi * values / period
            return np.column_stack([np.ones(len(values)), np.cos(turn), np.sin(turn)])
        middle, half = self._scale
        return np.vander((values - middle) / half, 2 if self.kind == "exponential" else 3, increasing=True)

    def _read(self, level: float, first: float, second: float = 0.0) -> dict[str, float]:
        middle, half = self._scale
        if self.kind == "exponential":
            return {"fit_rate_at_zero": np.exp(level - first * middle / half), "fit_slope": first / half}
        if period := self.quantity.period:
            depth, per_radian = np.hypot(first, second), period / (2 * np.pi)
            centre, sd, top = (
                np.arctan2(second, first) * per_radian % period,
                per_radian / depth**0.5,
                level + depth,
            )
        # A curve that opens upwards, or peaks beyond the values that were seen, is no field.
        elif second < 0 and abs(first) <= -2 * second:
            centre, sd = middle - half * first / (2 * second), half / (-2 * second) ** 0.5
            top = level - first**2 / (4 * second)
        else:
            return {}
        return {"fit_centre": centre, "fit_sd": sd, "fit_peak_rate": np.exp(top)}
