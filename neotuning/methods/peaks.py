"""The peak and the width of curves over a number, such as frequency or contrast."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Scale = Literal["auto", "linear", "log", "none"]

GAUSSIAN_VALUES = 5
_WIDTH_PER_SD = 2 * np.sqrt(2 * np.log(2))


@dataclass(frozen=True, eq=False)
class ValueAxis:
    """Rising values, and where they lie on an axis: at themselves, or at their octaves."""

    values: np.ndarray
    is_log: bool

    @classmethod
    def of(cls, values: np.ndarray, scale: Scale = "auto") -> "ValueAxis":
        """A logarithmic axis suits values that it spreads more evenly."""
        positive = values[values > 0]
        if scale != "auto" or values[0] < 0 or len(positive) < 3:
            return cls(values, scale == "log")
        # Zero has no place on such an axis, which is worth it only for a wide range.
        is_wide = positive[-1] / positive[0] >= (4 if values[0] else 16)
        linear, log = (np.std(steps) / np.mean(steps) for steps in map(np.diff, (values, np.log(positive))))
        return cls(values, bool(is_wide and log < linear / 2))

    @property
    def places(self) -> np.ndarray:
        """A zero lies one usual step below the lowest octave."""
        if not self.is_log:
            return self.values
        octaves = np.log2(self.values[self.values > 0])
        return np.r_[octaves[0] - np.median(np.diff(octaves)), octaves][-len(self.values) :]

    def value_at(self, places: np.ndarray) -> np.ndarray:
        straight = np.interp(places, self.places, self.values)
        if not self.is_log:
            return np.asarray(straight)
        return np.where(places < self.places[int(self.values[0] == 0)], straight, np.exp2(places))


def half_height(places: np.ndarray, curve: np.ndarray) -> tuple[float, float, float, bool]:
    """The highest place, the places on either side where the curve has fallen half way to its lowest point,
    and whether it ends before that on one side. NaN in the curve is passed over.
    """
    places, curve = places[np.isfinite(curve)], curve[np.isfinite(curve)]
    if len(curve) < 3 or not np.ptp(curve):
        return np.nan, np.nan, np.nan, False
    top = np.flatnonzero(curve >= curve.max() * (1 - 1e-9))
    half = (curve.max() + curve.min()) / 2
    if np.any(curve[top[0] : top[-1]] < half):
        return np.nan, np.nan, np.nan, False

    def crossing(outwards: np.ndarray) -> float | None:
        if not len(below := np.flatnonzero(curve[outwards] <= half)):
            return None
        pair = outwards[[below[0], below[0] - 1]]
        return float(np.interp(half, curve[pair], places[pair]))

    low, high = crossing(np.arange(top[0], -1, -1)), crossing(np.arange(top[-1], len(curve)))
    ends = places[0] if low is None else low, places[-1] if high is None else high
    return float(places[top].mean()), *ends, low is None or high is None


def fit_gaussian(places: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Centre, full width at half height, offset, height and R² of a Gaussian peak within the places."""
    places, curve = places[np.isfinite(curve)], curve[np.isfinite(curve)]
    if len(curve) < GAUSSIAN_VALUES or not np.ptp(curve):
        return np.full(5, np.nan)
    # No peak is fitted narrower than the spacing of the values.
    widths = np.log([np.median(np.diff(places)), 2 * np.ptp(places)])
    limits = np.array([places[[0, -1]], widths])
    searched, centred = limits, curve - curve.mean()
    for size in (49, 13, 13, 13):
        grid = np.stack(
            np.meshgrid(*(np.linspace(low, high, size) for low, high in searched)), axis=-1
        ).reshape(-1, 2)
        shapes = np.exp(-0.5 * ((places - grid[:, :1]) * _WIDTH_PER_SD / np.exp(grid[:, 1:])) ** 2)
        covariance, spread = shapes @ centred, np.maximum(shapes.var(axis=1) * len(curve), 1e-12)
        best = int(np.argmax(np.maximum(covariance, 0) ** 2 / spread))
        reach = 2 * np.diff(searched) / (size - 1)
        searched = np.clip(grid[best, :, None] + reach * [-1, 1], limits[:, :1], limits[:, 1:])
    height = covariance[best] / spread[best]
    offset, explained = curve.mean() - height * shapes[best].mean(), height * covariance[best]
    return np.array([grid[best, 0], np.exp(grid[best, 1]), offset, height, explained / (centred @ centred)])


def gaussian_shape(places: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.asarray(np.exp(-0.5 * ((places - centre) * _WIDTH_PER_SD / width) ** 2))
