"""Single-trial firing rates on an even grid of times."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from neotuning.core.errors import InputError
from neotuning.methods.smoothing import Smoothing, elephant, ticks_per_step

# The FFT leaves round-off where a unit is silent, which would otherwise decide ties and directions.
_SILENCE = 1e-6
# Only far outside a trial, where its rate is not used, is less of the kernel recorded.
_LEAST_SHARE = 0.01
_SAMPLES_PER_TRAIN = 2**15
_SAMPLES_PER_CALL = 2**20
_MOST_SAMPLES_PER_TRIAL = 2e7


def estimate_rates(
    spikes: np.ndarray,
    offsets: np.ndarray,
    recorded: np.ndarray,
    times: np.ndarray,
    step: float,
    smoothing: Smoothing,
    check: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Rates in Hz as float32 (trials, times), corrected where the kernel reaches past `recorded`."""
    if smoothing.bin_width is not None:
        half = smoothing.bin_width / 2
        rates = count_spikes(spikes, offsets, times - half, times + half) / np.float32(smoothing.bin_width)
    elif smoothing.estimator == "direct":
        from neotuning.methods.compiled.direct_rates import direct_rates

        rates = direct_rates(spikes, offsets, times, step, smoothing)
    else:
        rates = _elephant_rates(spikes, offsets, times, step, smoothing, check)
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


def _elephant_rates(
    spikes: np.ndarray,
    offsets: np.ndarray,
    times: np.ndarray,
    step: float,
    smoothing: Smoothing,
    check: Callable[[], None],
) -> np.ndarray:
    """`instantaneous_rate` bins spikes before it convolves, so it runs on a fine grid that is then thinned.

    Its clock counts fine steps, with every spike in the middle of its bin: no rounding can then shorten the
    output, shift it by half a bin, or stretch the kernel. Trials lie end to end because each call is costly.
    """
    import neo
    import quantities as pq

    # Half a tick times a Gaussian's steepest slope is 0.47% of its peak; the other shapes are steeper.
    stride = ticks_per_step(step, smoothing.sigma / (65 if smoothing.kernel == "gaussian" else 300))
    tick = step / stride
    before, after = (math.ceil(distance / tick - 1e-9) for distance in smoothing.reach)
    length = before + (len(times) - 1) * stride + 1 + after
    if length > _MOST_SAMPLES_PER_TRIAL:
        raise InputError(
            f"A sigma of {smoothing.sigma:g} s does not suit a window of {times[-1] - times[0]:g} "
            "s in steps of "
            f"{step:g} s. Check their units, or set estimator=direct."
        )
    kernel = smoothing.elephant_kernel(tick)
    sigma = float(kernel.sigma)
    # The kernel is sampled at whole ticks only if Elephant's own product gives a whole number.
    cutoff = next(
        half / sigma for half in itertools.count(max(before, after)) if half / sigma * sigma == half
    )

    n_trials = len(offsets) - 1
    ticks = smoothing.ticks(spikes, times[0], tick) + before
    inside = (ticks >= 0) & (ticks < length)
    positions = (ticks + np.repeat(np.arange(n_trials), np.diff(offsets)) * length)[inside] + 0.5
    trials_per_train = max(1, min(_SAMPLES_PER_TRAIN // length, n_trials))
    span = trials_per_train * length
    trains_per_call = max(1, _SAMPLES_PER_CALL // span)
    bounds = np.searchsorted(positions, np.arange(math.ceil(n_trials / trials_per_train) + 1) * span)
    pieces = []
    for first in range(0, len(bounds) - 1, trains_per_call):
        check()
        trains = [
            neo.SpikeTrain(
                positions[bounds[index] : bounds[index + 1]] - index * span, units=pq.s, t_stop=span
            )
            for index in range(first, min(first + trains_per_call, len(bounds) - 1))
        ]
        signal = elephant().statistics.instantaneous_rate(
            trains, 1.0 * pq.s, kernel, cutoff=cutoff, center_kernel=False
        )
        by_trial = signal.magnitude.T.reshape(len(trains), trials_per_train, length)
        pieces.append(by_trial[:, :, before : length - after : stride].reshape(-1, len(times)) / tick)
    rates = np.concatenate(pieces)[:n_trials]
    rates[rates < _SILENCE] = 0
    return rates
