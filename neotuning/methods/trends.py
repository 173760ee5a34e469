"""Slow changes from trial to trial."""

import math

import numpy as np

from neotuning.methods.classes import class_means


def slow_trend(values: np.ndarray, width: float) -> np.ndarray:
    """A local linear fit along the first axis, with Gaussian weights whose SD is `width` trials.

    Unlike a running mean it follows a straight line right to the first and last trial.
    """
    from scipy.signal import fftconvolve

    if len(values) < 3:
        return np.broadcast_to(values.mean(axis=0, dtype=float), values.shape).copy()
    reach = min(math.ceil(4 * width), len(values) - 1)
    lags = np.arange(-reach, reach + 1.0)[:, None]
    weights, columns = np.exp(-0.5 * (lags / width) ** 2), values.reshape(len(values), -1).astype(float)

    def moment(of: np.ndarray, power: int) -> np.ndarray:
        return np.asarray(fftconvolve(of, weights * lags**power, mode="same", axes=0))

    total, first, second = (moment(np.ones((len(values), 1)), power) for power in range(3))
    fitted = (second * moment(columns, 0) - first * moment(columns, 1)) / (total * second - first**2)
    return np.asarray(fitted.reshape(values.shape))


def group_effects(values: np.ndarray, groups: np.ndarray, *, shrunk: bool = False) -> np.ndarray:
    """How far the mean of each trial's group lies from the mean of all trials.

    Taking whole effects away makes the trials of a small group anticorrelated. `shrunk` ones leave the
    groups as far apart as chance would put them, which leaves the trials uncorrelated.
    """
    names, codes = np.unique(groups, return_inverse=True)
    centred = values - values.mean(axis=0)
    effects = class_means(centred, codes, len(names))[codes]
    if shrunk and 1 < len(names) < len(values):
        between = (effects**2).sum(axis=0) / (len(names) - 1)
        within = ((centred - effects) ** 2).sum(axis=0) / (len(values) - len(names))
        effects *= 1 - np.sqrt(within / np.maximum(np.maximum(between, within), 1e-300))
    return np.asarray(effects)


def slow_cosines(n_trials: int, count: int) -> np.ndarray:
    """A constant and the slowest cosines over some trials, as (trials, 1 + count)."""
    return np.cos(np.pi * np.outer(np.arange(n_trials) + 0.5, np.arange(1 + count)) / n_trials)


def told_by_neighbours(values: np.ndarray) -> float:
    """The largest share of the variance of centred values (trials, k) that near trials' mean explains."""
    sums = np.cumsum(np.vstack([0 * values[:1], values]), axis=0)
    places, shares = np.arange(len(values)), [0.0]
    for reach in (1, 2, 4, 8, 16):
        first, end = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(values))
        near = sums[end] - sums[first] - values
        if (product := np.sum(near * values)) > 0:
            shares.append(product**2 / (np.sum(near**2) * np.sum(values**2)))
    return float(max(shares))
