"""Statistics of values of which some are NaN. Where too few are left they are NaN, without a warning."""

import numpy as np

# A spread this small, relative to the values, is the round-off of float32 rates.
_ROUND_OFF = 1e-6


def known_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean of the values that are not NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=axis, dtype=float) / np.isfinite(values).sum(axis=axis))


def known_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pearson's r along the last axis, over the pairs without NaN: at least three, and neither constant."""
    both = np.isfinite(first) & np.isfinite(second)
    defined = both.sum(axis=-1) >= 3
    deviations = []
    for values in (first, second):
        kept = np.where(both, values, np.nan)
        mean = known_mean(kept, -1)
        centred = kept - mean[..., None]
        spread = np.sqrt(known_mean(centred**2, -1))
        defined &= spread > _ROUND_OFF * np.abs(mean)
        deviations.append(centred / np.where(defined, spread, np.nan)[..., None])
    return np.asarray(np.clip(known_mean(deviations[0] * deviations[1], -1), -1, 1))
