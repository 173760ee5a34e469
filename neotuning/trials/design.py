"""What a statistical test has to know about the trials, apart from their spikes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neotuning.core.errors import unknown
from neotuning.core.labels import column_text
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
    columns: pd.DataFrame
    """The trial table, any column of which can be a condition or a block."""

    def column(self, name: str) -> np.ndarray:
        """A column's value in every trial, as text."""
        if name not in self.columns:
            raise unknown("column", name, self.columns)
        return column_text(self.columns[name])


def in_order(keys: np.ndarray, position: np.ndarray) -> list[np.ndarray]:
    """For each key, the indices that have it, in order of position."""
    order = np.lexsort([position, keys])
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _order(layout: Layout, recording: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    position = layout.onsets.copy()
    # Separately stored trials were laid end to end with gaps, so none of them reaches another.
    continuous = [
        recording[part.rows[0]]
        for part in {id(part.rows): part for parts in layout.parts.values() for part in parts}.values()
        if np.any(part.extent[:-1, 1] > np.abs(np.diff(layout.onsets[part.rows])))
    ]
    follows_time = np.isin(recording, continuous)
    numbers = pd.to_numeric(layout.pool.table["trial"].iloc[layout.rows], errors="coerce").to_numpy(float)
    for own in in_order(recording, layout.onsets):
        # A file that was sorted afterwards may still number its trials as they came.
        distinct = np.isfinite(numbers[own]).all() and len(np.unique(numbers[own])) == len(own)
        if not follows_time[own[0]] and distinct and np.any(np.diff(numbers[own]) < 0):
            position[own], follows_time[own] = numbers[own], True
    return position, follows_time


def design_of(layout: Layout) -> Design:
    """The design of the trials that a layout keeps."""
    recording = layout.pool.recording_of_row[layout.rows]
    label = Target(layout.choices.label or "", layout.codes, layout.classes, layout.angles, layout.period)
    bounds = layout.pool.events[["start", "stop"]].to_numpy(float)[layout.rows]
    table = layout.pool.table.iloc[layout.rows].reset_index(drop=True)
    return Design(
        (label,),
        *_order(layout, recording),
        groups=pd.DataFrame(
            {"recording": column_text(table["recording"]), "subject": trial_subjects(layout)}
        ),
        extent=bounds - layout.onsets[:, None],
        columns=table,
    )
