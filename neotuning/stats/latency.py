"""When a curve rises."""

import numpy as np

from neotuning.stats.corrections import runs


def half_height_latency(times: np.ndarray, lead: np.ndarray, significant: np.ndarray) -> float:
    """When a curve's `lead` over chance first reaches half its peak, interpolated between times.

    Only a stretch that holds a significant time counts, so an earlier ripple does not. It is NaN if there
    is none, and minus infinity if the curve starts above half its peak.
    """
    half = lead[significant].max(initial=0) / 2
    if half <= 0:
        return np.nan
    first = next(start for start, stop in runs(lead >= half) if significant[start:stop].any())
    if first == 0:
        return -np.inf
    return float(np.interp(half, lead[first - 1 : first + 1], times[first - 1 : first + 1]))


def half_sample_interval(estimate: float, halves: np.ndarray) -> tuple[float, float]:
    """A 95% confidence interval from the same estimate on random halves of the trials.

    Halves drawn without replacement vary among themselves as much as whole samples would (the delete-half
    jackknife). Unlike a bootstrap they never repeat a trial, which would put it in training and test.
    """
    from scipy.special import stdtrit

    margin = stdtrit(len(halves) - 1, 0.975) * halves.std(ddof=1)
    # Fewer trials train a worse decoder, which rises later. The estimate is off by about as much again.
    bias = halves.mean() - estimate
    return estimate - max(bias, 0) - margin, estimate - min(bias, 0) + margin
