"""Rates against behaviour: their information, their mean direction, and Poisson models of them."""

import numpy as np

from neotuning.methods.signal_bins import Grid


def rate_maps(grid: Grid, counts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Spikes over time spent along the last axis, each smoothed first; 0 where no time is within reach."""
    return np.asarray(grid.smoothed(counts) / np.maximum(grid.smoothed(seconds), 1e-12))


def bits_per_spike(rates: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The information of Skaggs et al. (1993) along the last axis; 0 without spikes."""
    shares = seconds / seconds.sum()
    relative = rates / np.maximum(rates @ shares, 1e-30)[..., None]
    return np.asarray(np.maximum((relative * np.log2(np.maximum(relative, 1e-30))) @ shares, 0))


def mean_direction(rates: np.ndarray, degrees: np.ndarray, period: float) -> tuple[float, float]:
    """The direction and length of a curve's mean vector, over its bins that are not NaN."""
    if not (total := np.nansum(rates)) > 0:
        return np.nan, np.nan
    vector = np.nansum(rates * np.exp(2j * np.pi * degrees / period)) / total
    return float(np.angle(vector) / (2 * np.pi) * period % period), float(abs(vector))


def poisson_fit(design: np.ndarray, counts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The coefficients of the log rate by Newton's method; NaN if the likelihood has no maximum.

    The first column of `design` is all ones.
    """
    failed, weights = np.full(design.shape[1], np.nan), np.zeros(design.shape[1])
    if np.count_nonzero(counts) < design.shape[1]:
        return failed

    def likelihood(weights: np.ndarray) -> float:
        logs = design @ weights
        return float(counts @ logs - seconds @ np.exp(np.minimum(logs, 200)))

    weights[0] = np.log(counts.sum() / seconds.sum())
    for _ in range(100):
        expected = seconds * np.exp(design @ weights)
        slope = design.T @ (counts - expected)
        step = np.linalg.lstsq((design.T * expected) @ design, slope, rcond=None)[0]
        if step @ slope < 1e-10:
            return np.asarray(weights + step)
        reached = likelihood(weights) - 1e-9 * counts.sum()
        while likelihood(weights + step) < reached:
            step /= 2
        weights = weights + step
    return failed
