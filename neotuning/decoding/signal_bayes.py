"""Bayesian decoding of signals from independent Poisson units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neotuning.decoding.time_bins import BinnedSpikes
from neotuning.methods.signal_bins import Binning, Grid

LOWEST_RATE = 0.01
"""In Hz, so that one stray spike does not rule a place out."""

_ROWS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class BayesModel:
    """A fitted decoder of one or two signals."""

    states: np.ndarray
    """(states, signals): the centres of the bins that were visited."""
    rates: np.ndarray
    """(columns of the counts, states), in Hz."""
    log_prior: np.ndarray


def fit_bayes(
    spikes: BinnedSpikes, values: np.ndarray, binnings: Sequence[Binning], *, by_occupancy: bool
) -> BayesModel:
    """Each column's rate in each bin of the signals, whose ranges come from these `values` too."""
    from neotuning.methods.compiled.gather import sums_by_group

    grid = Grid.over(values, binnings)
    cells = grid.cells(values)
    visits = np.bincount(cells + 1, minlength=grid.size + 1)[1:].astype(float)
    states = np.flatnonzero(visits) if visits.any() else np.arange(grid.size)
    counts, seconds = (
        grid.smoothed(sums_by_group(one, cells, grid.size).T)[:, states]
        for one in (spikes.counts, spikes.seconds)
    )
    # Where a unit was not recorded, its mean rate is the best guess. With none at all it tells nothing.
    mean = counts.sum(axis=1) / np.maximum(seconds.sum(axis=1), 1e-9)[spikes.kinds]
    rates = (counts + 1e-4 * mean[:, None]) / (seconds + 1e-4)[spikes.kinds]
    prior = np.log(grid.smoothed(visits)[states] + 1e-9) if by_occupancy else np.zeros(len(states))
    return BayesModel(grid.centres[states], np.maximum(rates, LOWEST_RATE), prior.astype(np.float32))


def predict_bayes(model: BayesModel, spikes: BinnedSpikes) -> np.ndarray:
    """The most probable state for each row: (rows, signals)."""
    alike = spikes.kinds == np.arange(spikes.seconds.shape[1])[:, None]
    weights = np.vstack([np.log(model.rates), -(alike @ model.rates), model.log_prior])
    best = []
    for first in range(0, len(spikes.counts), _ROWS_AT_ONCE):
        counts, seconds = (one[first : first + _ROWS_AT_ONCE] for one in (spikes.counts, spikes.seconds))
        best.append((np.hstack([counts, seconds, np.ones_like(seconds[:, :1])]) @ weights).argmax(axis=1))
    return model.states[np.concatenate(best)]
