"""When a curve rises. Smoothing that looks ahead shows a response before it began, which is undone here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from neotuning.methods.smoothing import Smoothing
from neotuning.stats.corrections import TIE, max_statistic_p, pointwise_p, runs

ONSET_LEVEL = 0.005
"""The chance that the causal test places an onset before the response."""
ONSET_SHUFFLES = 199


class Onsets(NamedTuple):
    """Of the unbroken runs of significant times."""

    each: np.ndarray
    first: float = np.nan
    is_bound: bool = False
    """Whether the first is only a time by which the response had begun."""


def onsets_of(
    times: np.ndarray,
    significant: np.ndarray,
    smoothing: Smoothing,
    evidence_at: Callable[[np.ndarray], np.ndarray] | None,
) -> Onsets:
    """When each episode began. Without `evidence_at`, that is its first significant time.

    It is given the times that matter, and returns evidence (1 + shuffles, times) from causal rates.
    """
    starts, stops = runs(significant).T
    if evidence_at is None or not len(starts) or not smoothing.reach[1]:
        return Onsets(times[starts], *times[starts[:1]].tolist())
    ends = np.searchsorted(times, times[starts] + smoothing.reach[1] - 1e-9) + 1
    stretches = [slice(start, end) for start, end in zip(starts, ends, strict=True)]
    evidence = evidence_at(np.isin(np.arange(len(times)), np.r_[*stretches]))
    each, shown = np.array([_causal_onset(times[own], evidence[:, own], smoothing) for own in stretches]).T
    # A flicker that earlier spikes do not bear out is likely chance, and yields to an episode that they do.
    credible = (shown > 0) | (each <= times[stops - 1]) | (not shown.any())
    first = np.lexsort([-shown, each, ~credible])[0]
    return Onsets(each, float(each[first]), not shown[first])


def _causal_onset(times: np.ndarray, evidence: np.ndarray, smoothing: Smoothing) -> tuple[float, bool]:
    """The first time at which earlier spikes alone show tuning, among those that an episode's start sees.

    `evidence` is (1 + shuffles, times), from causal rates. If it shows none, the response is too weak to
    have leaked through the kernel's far tail. The onset is then the time by which the spikes that made the
    first time significant had come, and the second value is False.
    """
    # A null model with few distinct draws repeats the true labels.
    level = max(ONSET_LEVEL, (np.abs(evidence - evidence[0]) <= TIE).all(axis=1).mean()) * (1 + 1e-9)
    if not evidence.any():
        level = 0
    if (shown := max_statistic_p(evidence) <= level).any():
        return float(times[shown.argmax()]), True
    # Shifted labels keep some of a strong response, which can hide it from the test of the whole stretch.
    latest = max(times[0] + smoothing.look_ahead, times[(pointwise_p(evidence) <= level).argmax()])
    return float(next(iter(times[times >= latest - 1e-9]), round(latest, 9))), False


def half_height_latency(
    times: np.ndarray, lead: np.ndarray, significant: np.ndarray, share: float = 0.5
) -> float:
    """When a curve's `lead` over chance first reaches a share of its peak, interpolated between times.

    Only a stretch that holds a significant time counts, so an earlier ripple does not. It is NaN if there
    is none, and minus infinity if the curve is that high from its first known time on.
    """
    known = np.isfinite(lead)
    times, lead, significant = times[known], lead[known], significant[known]
    height = share * lead[significant].max(initial=0)
    if height <= 0:
        return np.nan
    first = next(start for start, stop in runs(lead >= height) if significant[start:stop].any())
    if first == 0:
        return -np.inf
    return float(np.interp(height, lead[first - 1 : first + 1], times[first - 1 : first + 1]))


def distance_latency(times: np.ndarray, squared: np.ndarray, significant: np.ndarray) -> float:
    """When the distance between classes reaches half its peak. It does not depend on the code's strength.

    `squared` holds the squared distance of the smoothed rates and, if those look ahead, that of causal
    rates. A response that is briefer than the kernel reaches half height before it has begun, so the causal
    curve sets a limit. After a step, that takes as long to half height as from there to three quarters; the
    limit is thus the step's own time, and lies within any briefer response.
    """
    smoothed, *causal = np.sqrt(np.maximum(squared, 0))
    latency = half_height_latency(times, smoothed, significant)
    for curve in causal:
        half, later = (half_height_latency(times, curve, significant, share) for share in (0.5, 0.75))
        if np.isfinite(half) and not np.isnan(latency):
            limit = 2 * half - later
            latency = max(latency, limit) if limit > times[0] else latency
    return latency


def half_sample_interval(estimate: float, halves: np.ndarray) -> tuple[float, float]:
    """A 95% confidence interval from the same estimate on random halves of the trials.

    Halves drawn without replacement vary among themselves as much as whole samples would (the delete-half
    jackknife). Unlike a bootstrap they never repeat a trial, which would put it in training and test.
    """
    from scipy.special import stdtrit

    margin = stdtrit(len(halves) - 1, 0.975) * halves.std(ddof=1)
    # Noise moves the estimate of fewer trials. That of all trials is off by about as much again.
    bias = halves.mean() - estimate
    return estimate - max(bias, 0) - margin, estimate - min(bias, 0) + margin
