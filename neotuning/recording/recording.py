"""One recording as plain arrays, in seconds on one clock."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from neotuning.recording.angles import Angles

# Far below any sampling interval, far above the round-off of aligning two times.
TIME_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Unit:
    """A unit's spikes, and when it was listened to."""

    id: str
    spikes: np.ndarray
    """Sorted."""
    recorded: np.ndarray
    """(intervals, 2), sorted and apart."""
    kind: str = "sorted"
    metadata: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.spikes.tobytes() + self.recorded.tobytes()).digest()


@dataclass(frozen=True, eq=False)
class Recording:
    """Units that were recorded together, and their trials."""

    name: str
    units: tuple[Unit, ...]
    table: pd.DataFrame
    """A row for each trial. A column `trial` names the trials; without it they count from 0."""
    events: pd.DataFrame
    """The same rows, a column for each event, NaN where it is missing. `start` and `stop` bound a trial."""
    rejected: Mapping[int, str] = field(default_factory=dict)
    """The reason why a row, by position, is not a valid trial."""
    align: str = "start"
    """The event that is time zero unless another is named."""
    angles: Mapping[str, Angles] = field(default_factory=dict)
    shared_units: bool = False
    simulated: bool = False
    notes: tuple[str, ...] = ()


def merge_intervals(intervals: np.ndarray) -> np.ndarray:
    """Sort intervals and join those that touch."""
    intervals = np.asarray(intervals, dtype=float).reshape(-1, 2)
    intervals = intervals[~np.isnan(intervals).any(axis=1)]
    if len(intervals) < 2:
        return intervals
    intervals = intervals[np.argsort(intervals[:, 0], kind="stable")]
    reached = np.maximum.accumulate(intervals[:, 1])
    begins = np.r_[True, intervals[1:, 0] > reached[:-1] + TIME_TOLERANCE]
    return np.column_stack([intervals[begins, 0], reached[np.r_[begins[1:], True]]])


def extent_around(recorded: np.ndarray, onsets: np.ndarray, at: float = 0.0) -> np.ndarray:
    """The interval that holds the time `at` after each onset, counted from the onset; NaN if none does."""
    if not len(recorded):
        return np.full((len(onsets), 2), np.nan)
    index = np.searchsorted(recorded[:, 0], onsets + at + TIME_TOLERANCE, side="right") - 1
    extent = np.round(recorded[index] - onsets[:, None], 9)
    extent[(index < 0) | (extent[:, 1] < at - TIME_TOLERANCE)] = np.nan
    return extent
