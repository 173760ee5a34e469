"""The cross-validated distance between classes. Unlike a probability, it grows in step with the response."""

import numpy as np

from neotuning.methods.missing import known_mean


def squared_distance(values: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """The variance between the class means of (trials, times), as (labellings, times).

    Only products of different trials enter, so noise adds nothing on average, whatever the classes' sizes
    and variances. A label of -1 and a value of NaN are left out. Only classes with two trials count, and the
    distance is NaN without two of them.
    """
    known = np.isfinite(values)
    centred = np.where(known, values - known_mean(values, 0), 0).astype(np.float32)
    members = labellings[:, None] == np.arange(labellings.max() + 1)[:, None]
    weights, shape = members.reshape(-1, len(values)).astype(np.float32), (*members.shape[:2], -1)
    present = known[:, :1] if known.all() else known
    sizes, sums, squares = (
        (weights @ part).reshape(shape) for part in (present.astype(np.float32), centred, centred**2)
    )
    counted = sizes >= 2
    n_classes, sizes = counted.sum(axis=1), np.maximum(sizes, 2)
    means = sums * (counted / sizes)
    within = ((sums**2 - squares) * (counted / (sizes * (sizes - 1)))).sum(axis=1, dtype=float)
    across = means.sum(axis=1, dtype=float) ** 2 - (means**2).sum(axis=1, dtype=float)
    n_classes = np.where(n_classes >= 2, n_classes, np.nan)
    return np.asarray(within / n_classes - across / (n_classes * (n_classes - 1)))


def standardised(rates: np.ndarray) -> np.ndarray:
    """In units of their SD over trials: one number for all times, so that it cannot bend the time course."""
    variance = known_mean(known_mean((rates - known_mean(rates, 0)) ** 2, 0), 0)
    return np.asarray(rates / np.sqrt(variance if variance > 0 else 1))


def evidence_of_tuning(rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """A statistic (labellings, times) that is quick to test and adds over units; zero where it is unknown."""
    roots = np.sqrt(np.maximum(rates, 0))
    variance = known_mean((roots - known_mean(roots, 0)) ** 2, 0)
    return np.nan_to_num(squared_distance(roots, labellings) / np.where(variance > 1e-9, variance, np.inf))
