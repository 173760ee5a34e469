"""Bins over the values of one or two signals, and smoothing across them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

_BINS_OF_LINE, _BINS_OF_CIRCLE, _BINS_OF_MAP = 50, 60, 25
_MOST_LEVELS = 20
_MOST_LEVEL_BINS = 100


@dataclass(frozen=True)
class BinAxis:
    """Equal bins from `low` to `high`, smoothed by a Gaussian whose SD is `smoothing` bins."""

    low: float
    high: float
    count: int
    circular: bool = False
    smoothing: float = 0.0

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.count

    @property
    def centres(self) -> np.ndarray:
        return self.low + self.width * (np.arange(self.count) + 0.5)

    def index(self, values: np.ndarray) -> np.ndarray:
        """The bin of each value; -1 if it is missing or outside. The last bin includes its upper edge."""
        place = (values - self.low) / self.width
        if self.circular:
            place = place - self.count * np.floor(place / self.count)
        within = (place >= -1e-9) & (place <= self.count + 1e-9)
        return np.minimum(np.where(within, place, -1).astype(np.intp), self.count - 1)

    @property
    def kernel(self) -> np.ndarray:
        return _kernel(self.count, self.circular, self.smoothing)


@lru_cache(8)
def _kernel(count: int, circular: bool, sd: float) -> np.ndarray:
    distance = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    if circular:
        distance = np.minimum(distance, count - distance)
    return np.where(distance <= 4 * sd, np.exp(-0.5 * (distance / sd) ** 2), 0.0).astype(np.float32)


@dataclass(frozen=True)
class Binning:
    """What is known of a signal's bins before its values are seen. A period of 0 is no angle."""

    period: float = 0.0
    count: int | None = None
    limits: tuple[float, float] | None = None
    smoothing: float | None = None

    def axis(self, values: np.ndarray, *, of_map: bool) -> BinAxis:
        """Bins for values without NaN. A signal with a few levels gets a bin for each, and no smoothing."""
        some, circular = np.sort(values[:: 1 + len(values) // 4000]), self.period > 0
        if not (self.count or self.limits) and (
            by_level := _axis_of_levels(values, some, self.period or None)
        ):
            return BinAxis(*by_level, circular, self.smoothing or 0.0)
        count = self.count or (_BINS_OF_MAP if of_map else _BINS_OF_CIRCLE if circular else _BINS_OF_LINE)
        low, high = (0.0, self.period) if circular else self.limits or _usual_range(values, some)
        return BinAxis(low, high, count, circular, 1.0 if self.smoothing is None else self.smoothing)


def _axis_of_levels(
    values: np.ndarray, some: np.ndarray, period: float | None
) -> tuple[float, float, int] | None:
    if (
        1 + np.count_nonzero(np.diff(some)) > min(_MOST_LEVELS, len(some) / 2)
        or len(levels := np.unique(values)) > _MOST_LEVELS
    ):
        return None
    ends = levels if period is None else np.r_[levels, levels[0] + period]
    step = float(np.diff(ends).min()) if len(ends) > 1 else 1.0
    if (count := round(np.ptp(ends) / step)) >= _MOST_LEVEL_BINS:
        return None
    step = np.ptp(ends) / count if count else step
    count += period is None
    return ends[0] - step / 2, ends[0] + (count - 0.5) * step, count


def _usual_range(values: np.ndarray, some: np.ndarray) -> tuple[float, float]:
    """From the least to the greatest value, unless a rare few lie so far out as to squeeze the bins."""
    first, last = some[len(some) // 200], some[-1 - len(some) // 200]
    low, high, span = float(values.min()), float(values.max()), float(last - first)
    if span > 0 and low < first - span:
        low = float(values[values >= first - span / 4].min())
    if span > 0 and high > last + span:
        high = float(values[values <= last + span / 4].max())
    return (low, high) if high > low else (low - 0.5, low + 0.5)


@dataclass(frozen=True)
class Grid:
    """The cells of one or two axes, numbered row by row."""

    axes: Sequence[BinAxis]

    @classmethod
    def over(cls, values: np.ndarray, binnings: Sequence[Binning]) -> "Grid":
        """The grid for (rows, signals) without NaN."""
        return cls([one.axis(values[:, i], of_map=len(binnings) > 1) for i, one in enumerate(binnings)])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def centres(self) -> np.ndarray:
        """(cells, axes)"""
        places = np.unravel_index(np.arange(self.size), self.shape)
        return np.array([axis.centres[at] for axis, at in zip(self.axes, places, strict=True)]).T

    def cells(self, values: np.ndarray) -> np.ndarray:
        """The cell of each row of (rows, axes); -1 if it has none."""
        cells = self.axes[0].index(values[:, 0])
        for column, axis in enumerate(self.axes[1:], 1):
            own = axis.index(values[:, column])
            cells = np.where((cells < 0) | (own < 0), -1, cells * axis.count + own)
        return cells

    def smoothed(self, sums: np.ndarray) -> np.ndarray:
        """Weighted sums over neighbouring cells, along the last axis. Only their ratios have a meaning."""
        first, last = self.axes[0], self.axes[-1]
        result = sums.reshape(-1, last.count)
        if last.smoothing:
            result = result @ last.kernel
        if len(self.axes) > 1 and first.smoothing:
            result = first.kernel @ result.reshape(-1, *self.shape)
        return result.reshape(sums.shape)
