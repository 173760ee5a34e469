"""Making a recording from plain arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.labels import label_text
from neotuning.core.quantity import Seconds, parse_window, seconds_per
from neotuning.recording.recording import TIME_TOLERANCE, Recording, Unit
from neotuning.trials.user_tables import running_table, table_within_trials


def recording_from_arrays(
    spikes: Any,
    *,
    trials: pd.DataFrame | None,
    recorded: Any,
    align: str | None,
    events: Sequence[str],
    time_unit: Any,
) -> Recording:
    """The arguments are those of `TrialSet.from_arrays`."""
    limits = np.array(parse_window(recorded), dtype=float)
    if isinstance(spikes, Mapping):
        if trials is None:
            raise InputError("Spikes of a whole recording need a trial table: pass trials=.")
        table = running_table(trials, align, events, time_unit)
        units = tuple(
            Unit(label_text(name), _spike_times(times, name, time_unit, limits), limits[None])
            for name, times in spikes.items()
        )
        return Recording("", units, table.columns, table.events, notes=table.notes)

    if len({len(row) for row in spikes}) != 1:
        raise InputError("Every trial must list the same units: spikes[trial][unit], empty where silent.")
    zeros = np.arange(len(spikes)) * (np.ceil(limits[1] - limits[0]) + 1)
    given = pd.DataFrame(index=range(len(spikes))) if trials is None else trials
    table = table_within_trials(given, zeros, align, events, time_unit)
    times = pd.DataFrame({"start": zeros + limits[0], "stop": zeros + limits[1], "zero": zeros})
    units = tuple(
        Unit(
            str(unit),
            np.concatenate(
                [
                    _spike_times(row[unit], unit, time_unit, limits) + zero
                    for row, zero in zip(spikes, zeros, strict=True)
                ]
            ),
            zeros[:, None] + limits,
        )
        for unit in range(len(spikes[0]))
    )
    return Recording("", units, table.columns, times.assign(**table.events), align="zero", notes=table.notes)


def _spike_times(values: Any, unit: object, time_unit: Any, limits: np.ndarray) -> np.ndarray:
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
    times = np.sort(times) * seconds_per(own_unit)
    if not (times[0] >= limits[0] - TIME_TOLERANCE and times[-1] <= limits[1] + TIME_TOLERANCE):
        raise InputError(
            f"Unit {unit} has spikes from {times[0]:g} to {times[-1]:g} s, but recorded= says "
            f"{limits[0]:g} to {limits[1]:g} s. Check the time unit, and remove any NaN."
        )
    return times
