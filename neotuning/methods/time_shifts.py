"""Circular shifts of spikes against behaviour, which allow for drift and for behaviour that repeats."""

import numpy as np

from neotuning.methods.angle_columns import as_targets, as_values
from neotuning.methods.trends import slow_cosines

_DRIFT_PARTS = 64
DRIFT_TERMS = 8
"""A slow trend is the least-squares fit of this many cosines, from a constant to three and a half cycles."""

FEWEST_PIECES, MOST_PIECES = 4, 32
"""Powers of two, so that each divides the next and the parts of the trend."""

_LIKENESS = 0.6
# A projection leaves a rest that is uncorrelated with the trend. A smoother does not, so shifting its rest
# away from the trend weakens slow changes, and up to twice as many untuned units pass the test.
_COSINES = slow_cosines(_DRIFT_PARTS, DRIFT_TERMS - 1)
_TREND = (_COSINES / (_COSINES**2).sum(axis=0)) @ _COSINES.T
_LOWEST_TREND = 0.05


def as_plain_numbers(values: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns with each angle as its cosine and sine, and the signal of each. A period of 0 is no angle."""
    columns = [as_targets(own, period) for own, period in zip(values.T, periods, strict=True)]
    return np.hstack(columns), np.repeat(np.arange(len(periods)), 1 + (periods > 0))


def from_plain_numbers(columns: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The inverse of `as_plain_numbers`."""
    parts = np.hsplit(columns, np.cumsum(1 + (periods > 0))[:-1])
    return np.column_stack([as_values(own, period) for own, period in zip(parts, periods, strict=True)])


def pieces_for(values: np.ndarray, periods: np.ndarray) -> int:
    """Into how many pieces to cut evenly spaced behaviour, each to be shifted by itself.

    One shift of the whole, if it is small or about a lap long, only moves a field and leaves it as sharp as
    it was. That holds for every shift where behaviour repeats like clockwork, which so gets more pieces.
    """
    from scipy import fft

    columns = as_plain_numbers(values[:: 1 + len(values) // 2**14], periods)[0]
    if (n := len(columns)) < 4 * MOST_PIECES:
        return FEWEST_PIECES
    size = fft.next_fast_len(2 * n, real=True)
    power = np.abs(fft.rfft(columns - columns.mean(axis=0), size, axis=0)) ** 2
    covariance = fft.irfft(power, size, axis=0)[: n // 2] / (n - np.arange(n // 2))[:, None]
    repeats = covariance[n // 4 :].max(axis=0) > _LIKENESS * covariance[0]
    cycles = int((power.argmax(axis=0)[repeats] * n / size).max(initial=0))
    return int(2 ** np.floor(np.log2(np.clip(cycles / 2, FEWEST_PIECES, MOST_PIECES))))


def slow_share(values: np.ndarray, periods: np.ndarray) -> float:
    """The share of evenly spaced behaviour's variance that is as slow as drift, in its fastest signal."""
    columns, owner = as_plain_numbers(values[:: 1 + len(values) // 2**12], periods)
    if len(columns) < _DRIFT_PARTS:
        return 0.0
    part = np.arange(len(columns)) * _DRIFT_PARTS // len(columns)
    means = np.array([np.bincount(part, column) / np.bincount(part) for column in columns.T]).T
    fast, whole = (np.bincount(owner, one.var(axis=0)) for one in (columns - (_TREND @ means)[part], columns))
    return float(1 - (fast / np.maximum(whole, 1e-300)).max())


def draw_shifts(n_shifts: int, n_pieces: int, random: np.random.Generator) -> np.ndarray:
    """Shares of a piece's length, (pieces, 1 + shifts): none first, then all the way round in equal steps."""
    steps = np.tile(np.arange(1, n_shifts + 1), (n_pieces, 1))
    return np.column_stack([np.zeros(n_pieces), random.permuted(steps, axis=1)]) / (n_shifts + 1)


def shifted_rows(n_rows: int, shares: np.ndarray) -> np.ndarray:
    """The order of rows after each piece has been turned by its share."""
    bounds = np.arange(len(shares) + 1) * n_rows // len(shares)
    sizes = np.diff(bounds)
    first, size, turn = (np.repeat(one, sizes) for one in (bounds[:-1], sizes, (shares * sizes).astype(int)))
    return first + (np.arange(n_rows) - first + turn) % size


def shifted_counts(cells: np.ndarray, places: np.ndarray, shares: np.ndarray, n_cells: int) -> np.ndarray:
    """The spikes in each cell after each shift: (1 + shifts, cells).

    Spikes are shifted on a clock that runs as fast as the unit's slow trend. The trend thus stays where it
    was, and whatever it has in common with the behaviour is in every shifted train too.

    Parameters
    ----------
    cells
        The cell in each equal step of the time that counts; `n_cells` for none. The pieces must
        divide their number.
    places
        The sorted spikes, as shares of that time.
    shares
        From `draw_shifts`.
    """
    from neotuning.methods.compiled.shifted_counts import add_shifted, rescaled

    counts = np.zeros((shares.shape[1], n_cells + 1), np.int32)
    parts = np.minimum(places * _DRIFT_PARTS, _DRIFT_PARTS - 1e-9)
    trend = _TREND @ np.bincount(parts.astype(int), minlength=_DRIFT_PARTS)
    trend = np.maximum(trend, _LOWEST_TREND * trend.mean())
    n, length = len(cells) // len(shares), _DRIFT_PARTS // len(shares)
    firsts = np.arange(0, _DRIFT_PARTS, length)
    spikes = np.split(parts, np.searchsorted(parts, firsts[1:]))
    for first, own_cells, own, turns in zip(firsts, cells.reshape(-1, n), spikes, shares, strict=True):
        if len(own):
            knots = np.cumsum(np.r_[0, trend[first : first + length]])
            knots *= n / knots[-1]
            steps = np.minimum(np.interp(own - first, np.arange(length + 1), knots), n - 1).astype(np.uint32)
            steps, sizes = np.unique(steps, return_counts=True)
            table = rescaled(own_cells, knots)
            add_shifted(counts, table, steps, sizes.astype(np.int32), (turns * n).astype(np.intp))
    return counts[:, :n_cells]
