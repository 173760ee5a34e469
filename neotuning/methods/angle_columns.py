"""Numbers and angles as the targets of a linear model. A period of 0 or None is no angle."""

import numpy as np


def as_targets(values: np.ndarray, period: float | None) -> np.ndarray:
    """With a new last axis: the number, or an angle's cosine and sine."""
    if not period:
        return values[..., None]
    radians = values * (2 * np.pi / period)
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1)


def as_values(targets: np.ndarray, period: float | None) -> np.ndarray:
    """The inverse of `as_targets`."""
    if not period:
        return targets[..., 0]
    return np.asarray(np.arctan2(targets[..., 1], targets[..., 0]) * (period / (2 * np.pi)) % period)
