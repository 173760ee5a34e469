"""Whether a tuning curve has a direction (its first harmonic) or an orientation (its second).

Angles are radians with the labels' period as the full turn.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from neotuning.methods.curve_fits import shows_harmonic
from neotuning.methods.tuning import vector_weights

_CELLS_AT_ONCE = 2**21
# Of a fit, as a share of what as many evenly spaced angles give.
_LEAST_EFFICIENCY = 0.3
# Sums are float32, so equal statistics differ by this share of their size.
_ROUND_OFF = 1e-4


class HarmonicTest(NamedTuple):
    """p values for each column, such as each time."""

    p: np.ndarray
    p_adjusted: np.ndarray
    """Against each draw's largest statistic in any column."""

    @classmethod
    def of(cls, statistics: np.ndarray) -> "HarmonicTest":
        """From (1 + draws, columns), the true labels first. A column of NaN was not tested."""
        least = statistics[0] * (1 - _ROUND_OFF) - _ROUND_OFF
        rivals = statistics, np.fmax.reduce(statistics, axis=1)[:, None]
        # The draws only stand for no tuning at all. Where shifts merely turn a curve, they would take another
        # harmonic for this one, so it has to exceed its standard errors (chi-squared) as well.
        parametric = np.exp(-statistics[0].astype(float) / 2)
        return cls(*(np.maximum((one >= least).mean(axis=0), parametric) for one in rivals))


def harmonic_weights(angles: np.ndarray, harmonic: int) -> np.ndarray | None:
    """Complex weights that turn a curve into a vector at `harmonic` times its preferred angle, if any do.

    Two equal lobes consist of even harmonics, and would seem to have a direction if they are sampled
    unevenly. So the second harmonic is fitted beside the first, and higher ones while that costs little.
    """
    if not shows_harmonic(angles, 2):
        return vector_weights(angles) if harmonic == 1 else None
    wanted = _beside(angles, harmonic, [0, 3 - harmonic])
    for evens in ([0, 2, 4], [0, 2, 4, 6]) if harmonic == 1 else ():
        left = _beside(angles, 1, evens)
        if np.linalg.svd(left, compute_uv=False)[-1] ** 2 >= _LEAST_EFFICIENCY * len(angles) / 2:
            wanted = left
    fit = np.linalg.pinv(wanted)
    return np.asarray(fit[0] + 1j * fit[1])


def _beside(angles: np.ndarray, harmonic: int, others: list[int]) -> np.ndarray:
    """What other harmonics leave of a harmonic's cosine and sine, as (angles, 2)."""
    own, rest = (
        np.hstack([wave(angles[:, None] * orders) for wave in (np.cos, np.sin)])
        for orders in ([harmonic], others)
    )
    return np.asarray(own - rest @ np.linalg.lstsq(rest, own, rcond=1e-3)[0])


def harmonic_statistics(
    values: np.ndarray, labellings: np.ndarray, angles: np.ndarray, harmonic: int
) -> np.ndarray:
    """For each of the labellings (1 + draws, trials) and each column of the values (trials, columns).

    The statistic is the vector's squared length in standard errors, from each class's own variance. The
    plain length would not do: a unit with two equal lobes is noisiest along their axis. NaN where the
    angles cannot show the harmonic.
    """
    present = np.unique(labellings[0])
    own = harmonic_weights(angles[present], harmonic)
    if own is None:
        return np.full((len(labellings), values.shape[1]), np.nan)
    weights = np.zeros(len(angles), dtype=complex)
    weights[present] = own / np.abs(own).max()
    centred = values - values.mean(axis=0, dtype=float)
    spread = centred.std(axis=0)
    varies = spread > 1e-6 * np.abs(values).max()
    scores = (centred / np.where(varies, spread, np.inf)).astype(np.float32)
    cells = len(labellings) * max(len(angles) * values.shape[1], len(values))
    chunks = np.array_split(labellings, min(1 + cells // _CELLS_AT_ONCE, len(labellings)))
    lengths = np.vstack([_squared_lengths(scores, chunk, weights) for chunk in chunks])
    # Two directions leave the vector one degree of freedom, which is put on the scale of two.
    return lengths if len(present) > 2 else -2 * (np.log(2) + log_ndtr(-np.sqrt(lengths)))


def _squared_lengths(scores: np.ndarray, labellings: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Wald's statistic (labellings, columns) of the weighted sum of class means."""
    from scipy.sparse import csc_array

    (n_draws, n_trials), n_classes = labellings.shape, len(weights)
    cells = (labellings + n_classes * np.arange(n_draws)[:, None]).T.ravel()
    members = csc_array(
        (np.ones(len(cells), np.float32), cells, n_draws * np.arange(n_trials + 1)),
        shape=(n_draws * n_classes, n_trials),
    )
    sums, squares = ((members @ part).reshape(n_draws, n_classes, -1) for part in (scores, scores**2))
    sizes = np.bincount(cells, minlength=n_draws * n_classes).clip(min=1).astype(np.float32)
    sizes = sizes.reshape(n_draws, n_classes, 1)
    means = sums / sizes
    within = squares - sums * means
    # One trial's worth of the pooled variance keeps a small or silent class from seeming exact.
    pooled = within.sum(axis=1, keepdims=True) / max(n_trials - np.count_nonzero(weights), 1)
    errors = (within + pooled + 1e-3) / sizes**2
    # Turned so that two opposite directions, whose vector keeps to a line, keep to the first axis.
    turned = weights * np.exp(-1j * np.angle(weights[np.abs(weights).argmax()]))
    u, v = turned.real.astype(np.float32), turned.imag.astype(np.float32)
    x, y, xx, yy, xy = u @ means, v @ means, u**2 @ errors, (v**2 + 1e-6) @ errors, (u * v) @ errors
    return np.asarray(x**2 / xx + (y - x * xy / xx) ** 2 / (yy - xy**2 / xx))
