"""Where separately stored trials begin and end, when a table says so."""

from dataclasses import replace

import numpy as np

from neotuning.core.fields import WITHIN_TRIALS
from neotuning.core.notes import Note
from neotuning.io.formats.layout import GAP
from neotuning.recording.intervals import merged
from neotuning.recording.recording import TIME_TOLERANCE, TrialFacts
from neotuning.recording.time_base import time_base
from neotuning.trials.placing import stops_of
from neotuning.trials.recorded import holds_all_spikes, until_stops
from neotuning.trials.rows.base import Wanted
from neotuning.trials.time_columns import TimeColumns
from neotuning.trials.trials import Trials


def _stated(trials: Trials, source: TimeColumns, partner: np.ndarray) -> np.ndarray | None:
    """(trials, 2) on the recording's clock; the present limits stand in for those that the table lacks."""
    if not all(source.has_unit(column) for column in (source.start, source.stop) if column):
        return None
    own = trials.bounds.T - trials.origin
    starts = source.seconds(source.start) if source.start else np.zeros(len(source.table))
    first, last = (np.r_[times, np.nan][partner] for times in (starts, stops_of(source, starts, [])))
    if np.isnan(last).all() or (not source.start and time_base(last, *own) != "trial"):
        return None
    zero = first if time_base(first, *own) == "recording" else 0.0
    stated = (np.array([first if source.start else own[0], last]) - zero + trials.origin).T
    return np.where(np.isnan(stated), trials.bounds, stated)


def _bounded(trials: Trials, limits: np.ndarray) -> Trials:
    return replace(trials, events=trials.events.assign(start=limits[:, 0], stop=limits[:, 1]))


def within_stated_limits(
    trials: Trials,
    facts: TrialFacts,
    source: TimeColumns,
    partner: np.ndarray,
    wanted: Wanted,
    notes: list[str],
) -> Trials:
    """End separate trials where a table says, if the spikes agree. Its limits replace a reader's guess."""
    stated = _stated(trials, source, partner) if facts.separate else None
    if stated is None or wanted.recorded is not None:
        return _bounded(trials, stated) if stated is not None and wanted.recorded == WITHIN_TRIALS else trials
    recording, before = trials.recording, trials.bounds
    if facts.limits_inferred and source.start and source.stop and holds_all_spikes(trials, stated):
        stated = np.clip(stated, before[:, :1] - GAP / 3, before[:, 1:] + GAP / 3)
        sentence = f"Each trial's limits were taken from {source.table.path.name} instead of from its spikes."
        notes.append(Note(sentence, code="stated_limits"))
        units = tuple(replace(unit, recorded=merged(stated, TIME_TOLERANCE)) for unit in recording.units)
        return _bounded(replace(trials, recording=replace(recording, units=units)), stated)
    return until_stops(trials, stated[:, 1], wanted)
