"""Rates as a compiled sum of one tabulated Elephant kernel for each spike."""

import math
from functools import lru_cache

import numpy as np

from neotuning.core.limits import require_memory
from neotuning.methods.compiled import compiled
from neotuning.methods.smoothing import Smoothing, ticks_per_step

_TICKS_PER_SIGMA = 1000


def direct_rates(
    spikes: np.ndarray, offsets: np.ndarray, times: np.ndarray, step: float, smoothing: Smoothing
) -> np.ndarray:
    """Rates in Hz as float32 (trials, times)."""
    table, lead = _phase_table(smoothing, step)
    ticks = smoothing.ticks(spikes, times[0], step / len(table))
    rates = np.zeros((len(offsets) - 1, len(times)), dtype=np.float32)
    _add_kernels(ticks, offsets.astype(np.int64), table, lead, rates)
    return rates


@lru_cache(maxsize=4)
def _phase_table(smoothing: Smoothing, step: float) -> tuple[np.ndarray, int]:
    """For each place of a spike within a step, its kernel on the grid, which starts `lead` steps before."""
    phases = ticks_per_step(step, smoothing.sigma / _TICKS_PER_SIGMA)
    before, after = smoothing.reach
    lead, tail = math.ceil(after / step), math.ceil(before / step) + 1
    require_memory(
        phases * (lead + tail + 1) * 64, "The kernel's table", "Check the units of sigma and step."
    )
    lags = (np.arange(-lead, tail + 1) * phases - np.arange(phases)[:, None]) * (step / phases)
    reached = (lags >= -after - 1e-12) & (lags <= before + 1e-12)
    return (smoothing.density(lags.ravel()).reshape(lags.shape) * reached).astype(np.float32), lead


@compiled
def _add_kernels(
    ticks: np.ndarray, offsets: np.ndarray, table: np.ndarray, lead: int, rates: np.ndarray
) -> None:
    phases, width = table.shape
    n_times = rates.shape[1]
    for trial in range(len(rates)):
        for spike in range(offsets[trial], offsets[trial + 1]):
            sample, phase = divmod(ticks[spike], phases)
            start = sample - lead
            first, last = max(start, 0), min(start + width, n_times)
            if first < last:
                target, values = rates[trial, first:last], table[phase, first - start : last - start]
                for index in range(len(target)):
                    target[index] += values[index]
