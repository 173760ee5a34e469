"""Any column or event as a variable that units may be tuned to: classes, numbers or angles."""

import numpy as np

from neotuning.core.errors import InputError, unknown
from neotuning.core.labels import column_text, in_natural_order
from neotuning.core.notes import Remedy
from neotuning.io.tables.columns import find_column
from neotuning.recording.angles import Angles, as_angles
from neotuning.trials.design import Target
from neotuning.trials.layout import stated_angles
from neotuning.trials.numbers import (
    IS_EVENT,
    MOST_GROUPS,
    MOST_LEVELS,
    Numbers,
    from_alignment,
    has_levels,
    read_numbers,
)
from neotuning.trials.trialset import AnglesLike, TrialSet, has_too_many_values


def target_of(trials: TrialSet, name: str | None = None, angles: AnglesLike = None) -> Target:
    """A column or the time of an event from the alignment; by default the label.

    Numbers have no `classes`, and NaN where they are missing. Angles are numbers in degrees with a `period`.
    Anything else is a position in `classes`, or -1. `angles` says how to read it, as for a label.
    """
    name = _spelt(trials, name)
    rows = trials._layout.rows
    if (numbers := _numbers(trials, name, as_angles(angles))) is not None:
        return Target(name, numbers.values[rows], None, None, numbers.period, numbers.unit, numbers.notes)
    return _classes(name, _texts(trials, name)[rows])


def grouped_by(trials: TrialSet, name: str | None = None, angles: AnglesLike = None) -> TrialSet:
    """The trials that have a value, labelled by it: if numbers do not repeat, by groups of near ones.

    A design is judged by classes. This lets it be judged for a number, whose values `target_of` still gives.
    """
    layout, name = trials._layout, _spelt(trials, name)
    choices, reading = layout.choices, as_angles(angles)
    is_label = name == trials.label and reading is None
    if is_label and choices.grouping is not None:
        return trials
    numbers = _numbers(trials, name, reading)
    is_timed = _is_event(trials, name) or (numbers and IS_EVENT in [note.code for note in numbers.notes])
    if numbers is None or (has_levels(numbers.values[layout.rows]) and not is_timed):
        return (
            trials
            if is_label
            else trials._with(choices, label=name, angles=reading, grouping=None, window=layout.window)
        )
    grouping = numbers.grouped(layout.rows, levels=has_levels(numbers.values[layout.rows]))
    return trials._with(choices, label=name, angles=None, grouping=grouping, window=layout.window)


def with_classes(trials: TrialSet, most: int = MOST_GROUPS) -> TrialSet:
    """The trials as they are, unless the label is a measurement: then its classes are up to `most` groups."""
    if has_too_many_values(trials) or _is_measurement(trials.labels()):
        numbers, layout = _numbers(trials, str(trials.label), None), trials._layout
        if numbers is not None:
            grouping = numbers.grouped(layout.rows, most=most)
            return trials._with(layout.choices, angles=None, grouping=grouping, window=layout.window)
    return trials


def factor_of(trials: TrialSet, name: str) -> Target:
    """A column or event as classes, with -1 where it has no value. A measurement is grouped."""
    name, rows = _spelt(trials, name), trials._layout.rows
    if name == trials.label:
        return trials.design.targets[0]
    numbers, is_event = _numbers(trials, name, None), _is_event(trials, name)
    if numbers is not None and (is_event or _is_measurement(numbers.values[rows])):
        levels = not _is_measurement(numbers.values[rows])
        return _classes(name, np.asarray(numbers.grouped(rows, levels=levels).labels)[rows])
    return _classes(name, _texts(trials, name)[rows])


def _is_measurement(values: np.ndarray) -> bool:
    """Whether there are many values, and not only a stray one that occurs once."""
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return bool(len(counts) > MOST_LEVELS and np.mean(counts < 2) > 0.2)


def _classes(name: str, texts: np.ndarray) -> Target:
    classes = in_natural_order(texts[texts != ""])
    code_of = {text: code for code, text in enumerate(classes)}
    return Target(name, np.array([code_of.get(text, -1) for text in texts]), tuple(classes), None, None)


def with_numbers(trials: TrialSet, analysis: str) -> TrialSet:
    """`grouped_by` the label, which has to be a number or an angle that varies."""
    if trials.label is None:
        raise InputError(
            f"{analysis} needs a label that is a number or an angle. Name its column with ",
            Remedy("label"),
            ".",
            code="no_label",
        )
    if (target := target_of(trials)).classes is not None:
        raise InputError(
            f"{analysis} needs numbers, and {target.name} holds words such as {target.classes[-1]!r}. Name "
            "another column with ",
            Remedy("label"),
            ", leave those trials out with ",
            Remedy("where"),
            ", or use an analysis of classes.",
            code="no_numbers",
            column=target.name,
        )
    return grouped_by(trials)


def _spelt(trials: TrialSet, name: str | None) -> str:
    pool, name = trials._layout.pool, name or trials.label
    if name is None:
        raise InputError("There is no label. Name its column with ", Remedy("label"), ".", code="no_label")
    names = list(dict.fromkeys([*pool.table, *pool.events]))
    if (found := name if name in (*names, trials.label) else find_column(names, name)) is None:
        raise unknown("column", name, names)
    return found


def _is_event(trials: TrialSet, name: str) -> bool:
    """The table may hold an event's times too, but on the clock of the recording."""
    pool = trials._layout.pool
    return name in pool.events and (name != trials.label or name not in pool.table)


def _texts(trials: TrialSet, name: str) -> np.ndarray:
    """For every row of the pool. Words in trials that are not analysed say nothing of the others."""
    layout = trials._layout
    texts = np.full(len(layout.reasons), "", dtype=object)
    texts[layout.rows] = column_text(layout.pool.table[name])[layout.rows]
    return texts


def _numbers(trials: TrialSet, name: str, reading: Angles | None) -> Numbers | None:
    """For every row of the pool."""
    numbers, onsets = (
        _as_written(trials, name, reading),
        trials._layout.pool.events[trials.align].to_numpy(float),
    )
    return numbers and from_alignment(numbers, onsets, name, trials.align)


def _as_written(trials: TrialSet, name: str, reading: Angles | None) -> Numbers | None:
    layout, pool = trials._layout, trials._layout.pool
    if name == trials.label and reading is None:
        if layout.grouping is not None:
            return layout.grouping
        if layout.angles is not None:
            degrees = np.full(len(layout.reasons), np.nan)
            degrees[layout.rows] = layout.angles[layout.codes]
            return Numbers(degrees, "degrees", layout.period)
        reading = Angles(unit="none")
    elif _is_event(trials, name):
        return Numbers((pool.events[name] - pool.events[trials.align]).to_numpy(float).round(9), "s")
    texts = _texts(trials, name)
    among = in_natural_order(set(column_text(pool.table[name])[pool.rejected == ""]) - {""})
    reading = reading or stated_angles(pool, layout.rows, name, set(texts) - {""})
    return read_numbers(name, texts, among, reading, pool.measures.get(name, ""))
