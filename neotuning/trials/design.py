"""What a statistical test has to know about the trials, apart from their spikes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from neotuning.core.errors import unknown
from neotuning.core.labels import column_text
from neotuning.recording.recording import TIME_TOLERANCE
from neotuning.trials.layout import Layout
from neotuning.trials.subjects import trial_subjects


@dataclass(frozen=True, eq=False)
class Target:
    """A variable that the units may be tuned to."""

    name: str
    values: np.ndarray
    """(trials,): positions in `classes`, or numbers if there are none."""
    classes: tuple[str, ...] | None
    angles: np.ndarray | None
    """Each class's direction in degrees."""
    period: float | None
    unit: str = ""
    """Of numbers."""
    notes: tuple[str, ...] = ()
    """On how they were read."""


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The trials that came just before and after each one, whether or not they are analysed."""

    clock: np.ndarray
    """Each trial's own onset in its recording."""
    onsets: np.ndarray
    """(trials, 2): the previous and the next onset, counted from the trial's own; NaN if unknown."""
    previous_stop: np.ndarray
    labels: np.ndarray
    """(trials, 3): a number for the previous label, the trial's own and the next; -1 if unknown."""


@dataclass(frozen=True, eq=False)
class Design:
    """The experiment, with a row for each trial of the trial set."""

    targets: tuple[Target, ...]
    order: np.ndarray
    """A number that grows through each recording."""
    follows_time: np.ndarray
    """Whether `order` is known to be that in time: a file of separate trials may have been sorted."""
    groups: pd.DataFrame
    """The name of each trial's `recording`, and of its animal as `subject`, which is empty if unknown."""
    extent: np.ndarray
    """(trials, 2): each trial's own start and stop from its onset, NaN where unknown."""
    recorded: np.ndarray
    """(trials, 2): where the recording of a trial begins or ends within the window; else infinite."""
    columns: pd.DataFrame
    """The trial table, any column of which can be a condition or a block."""
    neighbours: Neighbours

    @cached_property
    def recording_codes(self) -> np.ndarray:
        """A number from 0 for each trial's recording, in order of appearance."""
        return np.asarray(pd.factorize(self.groups["recording"])[0])

    def column(self, name: str) -> np.ndarray:
        """A column's value in every trial, as text."""
        if name not in self.columns:
            raise unknown("column", name, self.columns)
        return column_text(self.columns[name])


def in_order(keys: np.ndarray, position: np.ndarray) -> list[np.ndarray]:
    """For each key, the indices that have it, in order of position."""
    order = np.lexsort([position, keys])
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _has_clock(layout: Layout) -> np.ndarray:
    """For each recording, whether its trials lie where they happened, and were not laid end to end."""
    return np.array([not recording.restarts for recording in layout.pool.recordings])


def _neighbours(layout: Layout) -> Neighbours:
    pool, labels = layout.pool, pd.factorize(layout.all_labels)[0]
    onsets, stops = (pool.events[name].to_numpy(float) for name in (layout.align, "stop"))
    valid = np.flatnonzero(np.isfinite(onsets) & _has_clock(layout)[pool.recording_of_row])
    beside = np.full((len(onsets), 2), -1)
    for own in (valid[part] for part in in_order(pool.recording_of_row[valid], onsets[valid])):
        beside[own[1:], 0], beside[own[:-1], 1] = own[:-1], own[1:]
    previous, following = beside[layout.rows].T
    return Neighbours(
        layout.onsets,
        np.r_[onsets, np.nan][beside[layout.rows]] - layout.onsets[:, None],
        np.r_[stops, np.nan][previous] - layout.onsets,
        np.r_[labels, -1][np.column_stack([previous, layout.rows, following])],
    )


def _order(layout: Layout, recording: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    position = layout.onsets.copy()
    follows_time = _has_clock(layout)[recording]
    numbers = pd.to_numeric(layout.pool.table["trial"].iloc[layout.rows], errors="coerce").to_numpy(float)
    for own in in_order(recording, layout.onsets):
        # A file that was sorted afterwards may still number its trials as they came.
        distinct = np.isfinite(numbers[own]).all() and len(np.unique(numbers[own])) == len(own)
        if not follows_time[own[0]] and distinct and np.any(np.diff(numbers[own]) < 0):
            position[own], follows_time[own] = numbers[own], True
    return position, follows_time


def _recording_names(layout: Layout) -> np.ndarray:
    """A table may name its own recordings, and another file's table may use the same names."""
    pool = layout.pool
    names, files = column_text(pool.table["recording"]), pool.recording_of_row
    recurs = pd.Series(files).groupby(names).transform("nunique").to_numpy() > 1
    names = np.where(recurs, np.array(pool.names, dtype=object)[files] + ": " + names, names)
    return np.asarray(names[layout.rows])


def design_of(layout: Layout) -> Design:
    """The design of the trials that a layout keeps."""
    recording = layout.pool.recording_of_row[layout.rows]
    label = Target(layout.choices.label or "", layout.codes, layout.classes, layout.angles, layout.period)
    bounds = layout.pool.events[["start", "stop"]].to_numpy(float)[layout.rows]
    table = layout.pool.table.iloc[layout.rows].reset_index(drop=True)
    is_cut = np.abs(layout.spans - layout.window) > 2 * TIME_TOLERANCE
    return Design(
        (label,),
        *_order(layout, recording),
        groups=pd.DataFrame({"recording": _recording_names(layout), "subject": trial_subjects(layout)}),
        extent=bounds - layout.onsets[:, None],
        recorded=np.where(is_cut, layout.spans, [-np.inf, np.inf]),
        columns=table,
        neighbours=_neighbours(layout),
    )
