"""Which animal each trial and each unit comes from."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.labels import column_text, label_text
from neotuning.core.notes import Remedy
from neotuning.io.tables.columns import find_column
from neotuning.io.tables.names import SUBJECT, key
from neotuning.trials.layout import Layout


def trial_subjects(layout: Layout) -> np.ndarray:
    """Each trial's animal as text, empty where it is unknown or its units come from several."""
    subjects = _stated_for_trials(layout)
    recording = layout.pool.recording_of_row[layout.rows]
    of_units = _stated_for_units(layout)
    if any(of_units):
        homes = [recording[parts[0].rows[0]] for parts in layout.parts.values()]
        for index, names in pd.Series(of_units).groupby(homes):
            if names.nunique() == 1 and names.iloc[0]:
                subjects[recording == index] = names.iloc[0]
    return subjects


def unit_subjects(layout: Layout, column: str | None = None) -> np.ndarray:
    """Each unit's animal as text, empty where it is unknown. `column` is one of the trials or the units."""
    if column is None:
        of_units = _stated_for_units(layout)
        of_trials = [min(names) if len(names) == 1 else "" for names in _seen(layout, trial_subjects(layout))]
        return np.where(of_units != "", of_units, np.array(of_trials, dtype=object))
    trials, units = layout.pool.table, layout.pool.unit_table
    if name := find_column(trials, column):
        seen = _seen(layout, column_text(trials[name])[layout.rows])
        for unit, names in zip(layout.parts, seen, strict=True):
            if len(names) > 1:
                raise InputError(
                    f"{name} cannot name the animal, because unit {unit} has trials with several of its "
                    f"values ({listing(sorted(names))}). Name another column with ",
                    Remedy("subject"),
                    ".",
                    code="unit_in_several_subjects",
                    column=name,
                )
        return np.array([min(names, default="") for names in seen], dtype=object)
    if name := find_column(units, column):
        return column_text(units.loc[list(layout.parts), name])
    raise unknown("column", column, dict.fromkeys([*trials, *units]))


def _named_for_animals(columns: Iterable[object]) -> list[object]:
    return sorted(
        (name for name in columns if key(name) in SUBJECT), key=lambda name: SUBJECT.index(key(name))
    )


def _seen(layout: Layout, values: np.ndarray) -> list[set[str]]:
    """The values that each unit's trials have."""
    rows = {id(part.rows): part.rows for parts in layout.parts.values() for part in parts}
    found = {tag: set(values[own]) - {""} for tag, own in rows.items()}
    return [set().union(*(found[id(part.rows)] for part in parts)) for parts in layout.parts.values()]


def _stated_for_trials(layout: Layout) -> np.ndarray:
    """From the trials' columns, or else from their recording's annotations."""
    pool, subjects = layout.pool, np.full(len(layout.rows), "", dtype=object)
    for name in _named_for_animals(pool.table):
        values = column_text(pool.table[name])[layout.rows]
        # A "monkey" that changes while a unit is held is the one in the picture.
        if all(len(names) <= 1 for names in _seen(layout, values)):
            subjects = np.where(subjects != "", subjects, values)
    annotated = [
        next((label_text(one.annotations[str(name)]) for name in _named_for_animals(one.annotations)), "")
        for one in pool.recordings
    ]
    of_recording = np.array(annotated, dtype=object)[pool.recording_of_row[layout.rows]]
    return np.where(subjects != "", subjects, of_recording)


def _stated_for_units(layout: Layout) -> np.ndarray:
    table, subjects = layout.pool.unit_table, np.full(len(layout.parts), "", dtype=object)
    for name in _named_for_animals(table):
        subjects = np.where(subjects != "", subjects, column_text(table.loc[list(layout.parts), name]))
    return subjects
