"""Single-trial firing rates on an even grid of times."""

import numpy as np

from neotuning.methods.smoothing import Smoothing

# Only far outside a trial, where its rate is not used, is less of the kernel recorded.
_LEAST_SHARE = 0.01


def estimate_rates(
    spikes: np.ndarray,
    offsets: np.ndarray,
    recorded: np.ndarray,
    times: np.ndarray,
    step: float,
    smoothing: Smoothing,
) -> np.ndarray:
    """Rates in Hz as float32 (trials, times), corrected where the kernel reaches past `recorded`."""
    if smoothing.bin_width is not None:
        half = smoothing.bin_width / 2
        rates = count_spikes(spikes, offsets, times - half, times + half) / np.float32(smoothing.bin_width)
    else:
        from neotuning.methods.compiled.kernel_sum import kernel_sum

        rates = kernel_sum(spikes, offsets, times, step, smoothing)
    rates = rates.astype(np.float32, copy=False)
    before, after = smoothing.reach
    spans = np.clip(recorded, times[0] - before, times[-1] + after)
    short = (spans[:, 0] > times[0] - before + 1e-9) | (spans[:, 1] < times[-1] + after - 1e-9)
    if short.any():
        distinct, which = np.unique(spans[short, 0] + 1j * spans[short, 1], return_inverse=True)
        shares = smoothing.recorded_share(np.column_stack([distinct.real, distinct.imag]), times)
        rates[short] /= np.maximum(shares, _LEAST_SHARE).astype(np.float32)[which]
    return rates


def count_spikes(
    spikes: np.ndarray, offsets: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Counts (trials, windows) with each start included and each stop not, exact to the nanosecond."""
    ticks, first, last = (np.rint(values * 1e9).astype(np.int64) for values in (spikes, starts, stops))
    lowest = min(ticks.min(initial=0), first.min())
    spacing = max(ticks.max(initial=0), last.max()) - lowest + 1
    shifts = np.arange(len(offsets) - 1) * spacing
    ticks += np.repeat(shifts, np.diff(offsets))
    return np.searchsorted(ticks, shifts[:, None] + last) - np.searchsorted(ticks, shifts[:, None] + first)
