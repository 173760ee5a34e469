"""How well a decoded trace follows the true one. Arrays are (rows, signals); a period of 0 is no angle."""

from collections.abc import Sequence

import numpy as np

from neotuning.methods.time_shifts import as_plain_numbers, from_plain_numbers


def errors_of(decoded: np.ndarray, true: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Absolute errors, for angles the shorter way round."""
    errors = np.abs(decoded - true)
    for column in np.flatnonzero(periods):
        errors[:, column] = np.abs(
            (errors[:, column] + periods[column] / 2) % periods[column] - periods[column] / 2
        )
    return np.asarray(errors)


def total_squares(true: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The squared errors of always answering the mean, which is circular for angles."""
    mean = from_plain_numbers(as_plain_numbers(true, periods)[0].mean(axis=0, keepdims=True), periods)
    return np.asarray((errors_of(mean, true, periods) ** 2).sum(axis=0))


def agreement(
    decoded: np.ndarray, true: np.ndarray, periods: np.ndarray, folds: Sequence[np.ndarray]
) -> np.ndarray:
    """The sums of products and of squares (3, signals), without the straight line through each fold.

    What is left cannot come from a drift that rates and behaviour share.
    """
    (first, owner), (second, _) = as_plain_numbers(decoded, periods), as_plain_numbers(true, periods)
    both = np.hstack([first, second])
    for rows in folds:
        part, ramp = both[rows] - both[rows].mean(axis=0), np.linspace(-1, 1, len(rows))
        both[rows] = part - np.outer(ramp, ramp @ part / (ramp @ ramp))
    first, second = np.hsplit(both, 2)
    return np.array([np.bincount(owner, one.sum(axis=0)) for one in (first * second, first**2, second**2)])
