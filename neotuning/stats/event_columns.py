"""Columns of times within the trial that nobody named as events, counted from the alignment."""

import re

import pandas as pd

from neotuning.io.formats.layout import TIME_ZERO
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column
from neotuning.methods.class_effects import explained_variance
from neotuning.recording.time_base import share_within
from neotuning.trials.numbers import MOST_LEVELS
from neotuning.trials.trialset import TrialSet

JITTER_SECONDS = 0.0025

_EVENT = re.compile(
    r"(t|time|first|last)?(stim(ulus)?|resp(onse)?|cue|go(cue)?|move(ment)?|mov|lick|reward|feedback|outcome"
    r"|saccade|sacc?|choice|press|release|target|fix(ation)?|tone|odou?r|sample|touch|reach|poke)"
    r"(on|off|onset|offset|start|end|in|out)?(t|ts|times?)?|.*(onset|offset|time|times|timestamp)"
)
_DURATION = re.compile(r"reaction|duration|latency|wait|hold|delaytime")
_SCALES = (1.0, 1e-3)
_MOST = 0.9


def event_times(trials: TrialSet) -> pd.DataFrame:
    """`TrialSet.events`, and the table's columns that are the times of further events.

    A name such as response_time may as well mean a duration, which a wrong origin would only blur. So a
    column counts as an event only if it then goes with the label more closely.
    """
    events, table = trials.events, trials.design.columns
    origin = events[next(name for name in (TIME_ZERO, "zero", "start") if name in events)]
    if not origin.max() - origin.min() > 2 * JITTER_SECONDS:
        return events
    for name in map(str, table):
        spellings = names.spellings(name)
        is_named = any(map(_EVENT.fullmatch, spellings)) and not any(map(_DURATION.search, spellings))
        if not is_named or name == trials.label or find_column(events, name):
            continue
        written = pd.to_numeric(table[name], errors="coerce")
        if 1 < written.nunique() <= MOST_LEVELS or (times := _placed(written, origin, trials)) is None:
            continue
        if _closeness(times, trials) > _closeness(written, trials):
            events[name] = times.round(9)
    return events


def _placed(written: pd.Series, origin: pd.Series, trials: TrialSet) -> pd.Series | None:
    """Seconds from the alignment, by the first reading that puts them into their trials."""
    design = trials.design
    readings = [origin + scale * written for scale in _SCALES]
    if aligned := find_column(design.columns, trials.align):
        after = written - pd.to_numeric(design.columns[aligned], errors="coerce")
        readings += [scale * after for scale in _SCALES]
    starts, stops = design.extent.T + design.neighbours.clock
    for times in readings:
        if share_within(times.to_numpy(float) - design.extent[:, 0], starts, stops, slack=0.05) >= _MOST:
            return times
    return None


def _closeness(values: pd.Series, trials: TrialSet) -> float:
    known = values.notna().to_numpy()
    ranks = values[known].round(6).rank().to_numpy()
    return float(explained_variance(ranks[:, None], trials.labels()[known])[0]) if known.any() else 0.0
