"""Which time around the trials was recorded."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neotuning.io.formats.layout import GAP
from neotuning.recording.intervals import inside, merged
from neotuning.recording.recording import TIME_TOLERANCE, Recording
from neotuning.recording.time_base import time_base
from neotuning.trials.placing import stops_of
from neotuning.trials.rows.base import TrialRows
from neotuning.trials.time_columns import TimeColumns


def within_stated_limits(
    recording: Recording,
    rows: TrialRows,
    events: pd.DataFrame,
    source: TimeColumns,
    partner: np.ndarray,
    notes: list[str],
) -> tuple[Recording, pd.DataFrame]:
    """Let a table's start and stop replace the limits that a reader guessed for separate trials."""
    if not (rows.facts.limits_inferred and source.start and source.stop):
        return recording, events
    starts = source.seconds(source.start)
    first, last = (np.r_[times, np.nan][partner] for times in (starts, stops_of(source, starts, [])))
    inferred = events[["start", "stop"]].to_numpy()
    runs_on = time_base(first, *(inferred.T - rows.origin)) == "recording"
    stated = (np.array([first, last]) + rows.origin - runs_on * first).T
    stated = np.where(
        np.isnan(stated), inferred, np.clip(stated, inferred[:, :1] - GAP / 3, inferred[:, 1:] + GAP / 3)
    )
    recorded = merged(stated, TIME_TOLERANCE)
    # Spikes outside the stated limits show that more was recorded than the trial proper.
    if not all(inside(recorded, unit.spikes, TIME_TOLERANCE).all() for unit in recording.units):
        return recording, events
    notes.append(f"Each trial's limits were taken from {source.table.path.name} instead of from its spikes.")
    units = tuple(replace(unit, recorded=recorded) for unit in recording.units)
    return replace(recording, units=units), events.assign(start=stated[:, 0], stop=stated[:, 1])
