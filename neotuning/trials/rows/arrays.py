"""A recording from plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.fields import parse_intervals
from neotuning.core.labels import label_text
from neotuning.core.quantity import Seconds, seconds_per
from neotuning.recording.intervals import merged
from neotuning.recording.plausibility import require_finite
from neotuning.recording.recording import TIME_TOLERANCE, Recording, Rows, Unit


def given_trains(spikes: Any, time_unit: Any) -> dict[str, list[np.ndarray]]:
    """Each unit's trains in seconds and as ordered: one for each trial, or one for a whole recording."""
    if isinstance(spikes, Mapping):
        trains = {label_text(name): [times] for name, times in spikes.items()}
    elif len(spikes) and all(isinstance(row, Mapping) for row in spikes):
        names = dict.fromkeys(name for row in spikes for name in row)
        if any(len(row) != len(names) for row in spikes):
            raise InputError("Every trial must name the same units, with no times where they are silent.")
        trains = {label_text(name): [row[name] for row in spikes] for name in names}
    elif len({len(row) for row in spikes}) == 1:
        trains = {str(unit): [row[unit] for row in spikes] for unit in range(len(spikes[0]))}
    else:
        raise InputError("Every trial must list the same units: spikes[trial][unit], empty where silent.")
    return {name: [_seconds(piece, name, time_unit) for piece in pieces] for name, pieces in trains.items()}


def array_recording(trains: Mapping[str, list[np.ndarray]], recorded: Any, n_trials: int | None) -> Recording:
    """A Segment for each of `n_trials` separate trials, or one for a whole recording."""
    limits = np.array(parse_intervals(recorded), dtype=float)
    if n_trials is None:
        intervals, zeros = merged(limits, TIME_TOLERANCE), np.zeros(1)
        limits = np.array([[limits.min(), limits.max()]])
    elif len(limits) in (1, n_trials):
        zeros = np.arange(n_trials) * (np.ceil(np.ptp(limits)) + 1)
        limits = np.broadcast_to(limits, (n_trials, 2))
        intervals = zeros[:, None] + limits
    else:
        raise InputError(
            f"recorded has {len(limits)} intervals for {n_trials} trials. Give one, or one for each."
        )
    units = []
    for name, pieces in trains.items():
        placed = zip(pieces, limits, zeros, strict=True)
        times = np.concatenate([_within(np.sort(piece), name, own) + zero for piece, own, zero in placed])
        units.append(Unit(name, times, intervals))
    bounds = pd.DataFrame({"start": zeros + limits[:, 0], "stop": zeros + limits[:, 1], "zero": zeros})
    return Recording("", tuple(units), Rows(pd.DataFrame(index=bounds.index), bounds), {}, {})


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
    require_finite(unit, times)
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
