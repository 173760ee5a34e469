"""One unit's aligned trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from neotuning.recording.recording import TIME_TOLERANCE
from neotuning.trials.layout import Part


@dataclass(frozen=True, eq=False)
class UnitTrials:
    """A unit's spikes in each of its trials, in seconds from the alignment event.

    Attributes
    ----------
    spikes : (spikes,) array
        Trial after trial, each in order.
    offsets : (trials + 1,) array
        Trial ``i`` is ``spikes[offsets[i]:offsets[i + 1]]``.
    recorded : (trials, 2) array
        The span that each trial's spikes were taken from.
    labels : (trials,) array
        Positions in `TrialSet.classes`.
    rows : (trials,) array
        Positions in `TrialSet.table` and `TrialSet.events`.
    """

    spikes: np.ndarray
    offsets: np.ndarray
    recorded: np.ndarray
    labels: np.ndarray
    rows: np.ndarray

    def trains(self) -> list[np.ndarray]:
        """The spike times of each trial."""
        return [self.spikes[first:last] for first, last in pairwise(self.offsets)]


def mean_rates(trials: UnitTrials) -> np.ndarray:
    """In Hz, over what each trial recorded; NaN if that has no length."""
    durations = np.diff(trials.recorded)[:, 0]
    return np.asarray(np.diff(trials.offsets) / np.where(durations > 0, durations, np.nan))


def cut(
    parts: Sequence[Part], onsets: np.ndarray, codes: np.ndarray, start: float, stop: float
) -> UnitTrials:
    """Take the spikes from `start` to `stop` around each onset, as far as they were recorded."""
    pieces, counts, spans = [], [], []
    for part in parts:
        span = np.clip(part.extent, start, stop)
        zero = onsets[part.rows]
        first = np.searchsorted(part.unit.spikes, zero + span[:, 0] - TIME_TOLERANCE)
        count = np.searchsorted(part.unit.spikes, zero + span[:, 1] + TIME_TOLERANCE, side="right") - first
        index = np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
        # Rounding puts a spike 100 ms after every event at the same 0.1 each time, however late the clock.
        grain = 9 if np.abs(zero).max() < 1e6 else 6
        pieces.append(np.round(part.unit.spikes[index] - np.repeat(zero, count), grain))
        counts.append(count)
        spans.append(span)
    rows = np.concatenate([part.rows for part in parts])
    offsets = np.r_[0, np.cumsum(np.concatenate(counts))]
    return UnitTrials(np.concatenate(pieces), offsets, np.concatenate(spans), codes[rows], rows)
