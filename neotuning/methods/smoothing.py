"""Elephant's kernels by name, and what follows from a choice of kernel."""

import importlib
import math
import sys
import threading
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from neotuning.core.errors import InputError

KernelName = Literal[
    "gaussian",
    "rectangular",
    "triangular",
    "epanechnikov",
    "laplacian",
    "exponential",
    "alpha",
    "exponential_inverted",
    "alpha_inverted",
]

# Elephant's class, and how many sigmas it takes to fall to a few millionths of the peak.
_SHAPES = {
    "gaussian": ("GaussianKernel", 5.0),
    "rectangular": ("RectangularKernel", 1.74),
    "triangular": ("TriangularKernel", 2.45),
    "epanechnikov": ("EpanechnikovLikeKernel", 2.24),
    "laplacian": ("LaplacianKernel", 9.0),
    "exponential": ("ExponentialKernel", 12.0),
    "alpha": ("AlphaKernel", 11.0),
}
# The step, in sigmas, at which a spike between two times counts only a quarter as much as the average one.
_LONGEST_STEPS = {
    "gaussian": 4.62,
    "rectangular": 3.46,
    "triangular": 4.55,
    "epanechnikov": 4.25,
    "laplacian": 4.6,
    "exponential": 2.33,
    "alpha": 3.07,
}
_CAUSAL = ("exponential", "alpha")
_IMPORT_LOCK = threading.Lock()


def elephant() -> Any:
    """Elephant, imported on first use and without the global warning filter that it sets."""
    with _IMPORT_LOCK:
        if "elephant" not in sys.modules:
            with warnings.catch_warnings():
                importlib.import_module("elephant")
        return importlib.import_module("elephant")


def kernel_name(kernel: Any) -> str:
    """The name of an Elephant kernel object."""
    for name, (class_name, _) in _SHAPES.items():
        if type(kernel).__name__ == class_name:
            return f"{name}_inverted" if kernel.invert and name in _CAUSAL else name
    raise InputError(f"{type(kernel).__name__} is not one of Elephant's kernels ({', '.join(_SHAPES)}).")


@dataclass(frozen=True)
class Smoothing:
    """How spikes become a rate: by a kernel, or by counting in bins of `bin_width`."""

    kernel: str = "gaussian"
    sigma: float = 0.065
    bin_width: float | None = None
    estimator: str = "elephant"

    @property
    def reach(self) -> tuple[float, float]:
        """How long before and after a time a spike still counts."""
        if self.bin_width is not None:
            return self.bin_width / 2, self.bin_width / 2
        distance = _SHAPES[self.kernel.removesuffix("_inverted")][1] * self.sigma
        return distance * (not self.kernel.endswith("_inverted")), distance * (self.kernel not in _CAUSAL)

    @property
    def look_ahead(self) -> float:
        """How long after a time all but 2.5% of the weight of its spikes has come."""
        lags, density = _tabulate(self)
        return max(0.0, -float(lags[np.searchsorted(np.cumsum(density), 0.025 * density.sum())]))

    @property
    def causal(self) -> "Smoothing":
        """A kernel about as wide that sees only the past, and answers a spike at once."""
        return Smoothing("exponential", self.bin_width / 2 if self.bin_width else self.sigma, None, "direct")

    @property
    def longest_step(self) -> float:
        """Times that lie further apart pass over spikes."""
        return self.bin_width or _LONGEST_STEPS[self.kernel.removesuffix("_inverted")] * self.sigma

    @property
    def exposure(self) -> float:
        """The seconds that make a rate vary like a Poisson count: 2 sqrt(pi) sigma for a Gaussian."""
        lags, density = _tabulate(self)
        return self.bin_width or float(1 / (np.sum(density**2) * (lags[1] - lags[0])))

    def elephant_kernel(self, time_step: float = 1.0) -> Any:
        """Elephant's kernel object, on a clock where `time_step` seconds count as one."""
        import quantities as pq

        shape = self.kernel.removesuffix("_inverted")
        return getattr(elephant().kernels, _SHAPES[shape][0])(
            self.sigma / time_step * pq.s, invert=shape != self.kernel
        )

    def density(self, lags: np.ndarray) -> np.ndarray:
        """The rate that one spike adds, `lags` seconds after it."""
        import quantities as pq

        return np.asarray(self.elephant_kernel()(lags * pq.s).magnitude, dtype=float)

    def recorded_share(self, recorded: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The part of the kernel's area at each time that lies within each (start, stop)."""
        lags, density = _tabulate(self)
        step = lags[1] - lags[0]
        edges, area = (
            np.r_[lags - step / 2, lags[-1] + step / 2],
            np.r_[0, np.cumsum(density)] / density.sum(),
        )
        since_start, since_stop = times - recorded[:, :1], times - recorded[:, 1:]
        return np.asarray(np.interp(since_start, edges, area) - np.interp(since_stop, edges, area))

    def ticks(self, spikes: np.ndarray, origin: float, tick: float) -> np.ndarray:
        """Each spike's nearest step of a fine grid; for a one-sided kernel never on its blind side."""
        position = np.round((spikes - origin) / tick, 5)
        before, after = self.reach
        return (np.ceil if not after else np.floor if not before else np.rint)(position).astype(np.int64)


def ticks_per_step(step: float, longest_tick: float) -> int:
    """Divide a step finely enough, if possible so that whole milliseconds fall on the fine grid."""
    fewest = math.ceil(step / longest_tick - 1e-9)
    counts = np.arange(fewest, min(2 * fewest, fewest + 10_000) + 1)
    per_millisecond = counts * 1e-3 / step
    fitting = counts[abs(per_millisecond - np.rint(per_millisecond)) < 1e-9]
    return int(fitting[0]) if len(fitting) else fewest


@lru_cache(maxsize=16)
def _tabulate(smoothing: Smoothing) -> tuple[np.ndarray, np.ndarray]:
    before, after = smoothing.reach
    lags = -after + (np.arange(8000) + 0.5) * (before + after) / 8000
    return lags, smoothing.density(lags) if smoothing.bin_width is None else np.ones(len(lags))
