"""A recording, and perhaps its rows, from plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.fields import parse_intervals
from neotuning.core.labels import label_text
from neotuning.core.quantity import Seconds, seconds_per
from neotuning.recording.intervals import merged
from neotuning.recording.plausibility import check_spike_times
from neotuning.recording.recording import TIME_TOLERANCE, Recording, Rows, Unit
from neotuning.trials.rows.base import TrialRows
from neotuning.trials.rows.marked import segment_rows


def array_rows(spikes: Any, recorded: Any, time_unit: Any) -> tuple[Recording, TrialRows | None]:
    """The arguments are those of `TrialSet.from_arrays`. Spikes of a whole recording give no rows."""
    limits = np.array(parse_intervals(recorded), dtype=float)
    if whole := isinstance(spikes, Mapping):
        trains = {label_text(name): [times] for name, times in spikes.items()}
        intervals = merged(limits, TIME_TOLERANCE)
        limits, zeros = np.array([[limits.min(), limits.max()]]), np.zeros(1)
    elif len({len(row) for row in spikes}) != 1:
        raise InputError("Every trial must list the same units: spikes[trial][unit], empty where silent.")
    elif len(limits) not in (1, len(spikes)):
        raise InputError(
            f"recorded has {len(limits)} intervals for {len(spikes)} trials. Give one, or one for each."
        )
    else:
        trains = {str(unit): [row[unit] for row in spikes] for unit in range(len(spikes[0]))}
        zeros = np.arange(len(spikes)) * (np.ceil(np.ptp(limits)) + 1)
        limits = np.broadcast_to(limits, (len(spikes), 2))
    spans = zeros[:, None] + limits
    given = {name: [_seconds(piece, name, time_unit) for piece in pieces] for name, pieces in trains.items()}
    notes = tuple(check_spike_times(given))
    units = []
    for name, pieces in given.items():
        placed = zip(pieces, limits, zeros, strict=True)
        times = np.concatenate([_within(np.sort(piece), name, own) + zero for piece, own, zero in placed])
        units.append(Unit(name, times, intervals if whole else spans))
    times_of_trials = pd.DataFrame({"start": spans[:, 0], "stop": spans[:, 1], "zero": zeros})
    segments = Rows(pd.DataFrame(index=range(len(zeros))), times_of_trials)
    return Recording("", tuple(units), segments, {}, {}, notes=notes), None if whole else segment_rows(
        segments
    )


def _seconds(values: Any, unit: str, time_unit: Any) -> np.ndarray:
    if isinstance(values, list | tuple) and any(hasattr(value, "dimensionality") for value in values):
        values, time_unit = [Seconds.parse(value) for value in values], "s"
    own_unit = values if hasattr(values, "dimensionality") else time_unit
    times = np.asarray(values, dtype=float)
    if times.ndim != 1:
        raise InputError(
            f"The spikes of unit {unit} should be a flat array, but have the shape {times.shape}."
        )
    if not len(times):
        return times
    if own_unit is None:
        raise InputError(f"The spike times of unit {unit} have no unit. Pass time_unit='s' or 'ms'.")
    return times * seconds_per(own_unit)


def _within(times: np.ndarray, unit: str, limits: np.ndarray) -> np.ndarray:
    if len(times) and not (
        times[0] >= limits[0] - TIME_TOLERANCE and times[-1] <= limits[1] + TIME_TOLERANCE
    ):
        raise InputError(
            f"Unit {unit} has spikes from {times[0]:g} to {times[-1]:g} s, but recorded= says "
            f"{limits[0]:g} to {limits[1]:g} s. Check the time unit."
        )
    return times
