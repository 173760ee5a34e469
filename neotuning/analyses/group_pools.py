"""Which units stand for each group, at what size, and what counts as the sample."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neotuning.analyses.condition_tests import FEWEST_RECORDINGS, Level, linked_recordings, named_subjects
from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.labels import column_text, in_natural_order
from neotuning.core.notes import Remedy
from neotuning.io.tables.columns import find_column
from neotuning.io.tables.names import SUBJECT, key
from neotuning.recording.angles import Angles
from neotuning.stats.requirements import class_counts
from neotuning.trials.design import in_order
from neotuning.trials.numbers import read_numbers
from neotuning.trials.trialset import TrialSet, subjects_of

# Unasked, the size does not shrink for a group with less than this share of the usual one's units.
_SMALL_SHARE = 0.25
# Each animal or recording is scored on its own if those with enough units hold this share of every group.
_COVERED = 0.75
_LEAST_SIZE_OF_SAMPLES = 5
_UNEQUAL_TRIALS = 1.1
_RANGES = 3
# More numbers than this are measurements, not the names of groups such as tetrodes.
_MOST_NUMBERED = 32


@dataclass(frozen=True, eq=False)
class Pool:
    """The units of one group from which populations are drawn."""

    group: str
    units: tuple[str, ...]
    samples: tuple[str, ...]
    """For each unit, the animal, recording or unit that counts as independent."""


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The pools: one for each group, or with `by_sample` one for each of its animals or recordings."""

    pools: Sequence[Pool]
    size: int
    level: Level
    by_sample: bool
    too_small: Mapping[str, int]
    """The groups that are left out, with their units."""
    n_ungrouped: int
    n_unused: int
    """Units of the other groups that are in no pool."""
    in_ranges: bool
    """Whether the groups are ranges of a measured number."""

    @property
    def groups(self) -> list[str]:
        return in_natural_order({pool.group for pool in self.pools})

    def units(self, group: str) -> list[str]:
        return [unit for pool in self.pools if pool.group == group for unit in pool.units]


def groups_of(trials: TrialSet, column: str) -> np.ndarray:
    """Each unit's group as text, empty where it has none."""
    units, table = trials.unit_table, trials.design.columns
    if key(column) == "recording":
        values = trials.design.groups["recording"].to_numpy()
    elif name := find_column(units, column):
        return column_text(units[name])
    elif name := find_column(table, column):
        values = column_text(table[name])
    elif key(column) in SUBJECT and any(subjects := subjects_of(trials)):
        return subjects
    elif key(column) in SUBJECT:
        raise InputError(
            "No animal is known for these units. Give ",
            Remedy("group", "subject"),
            " and name the column of the trials or units that holds the animal with ",
            Remedy("subject"),
            ", or add a column called subject with ",
            Remedy("unit_table"),
            ".",
            code="no_subject",
            column=column,
        )
    else:
        error = unknown(
            "column", column, dict.fromkeys([*units, "recording", *["subject"] * any(subjects_of(trials))])
        )
        way_out = (
            " Name a column of the units with ",
            Remedy("group"),
            ", or add one with ",
            Remedy("unit_table"),
        )
        raise InputError(error.note, *way_out, ".", code="no_group", column=column)
    seen = [set(values[trials.rows(unit)]) - {""} for unit in trials.units]
    if max(map(len, seen)) > 1:
        raise InputError(
            f"{column} changes between the trials of one unit, so it names no group of units. Name a column "
            "of the units with ",
            Remedy("group"),
            ", or compare the trials with condition_comparison.",
            code="group_of_trials",
            column=column,
        )
    return np.array([min(names, default="") for names in seen], dtype=object)


def _ranges(groups: np.ndarray, column: str) -> np.ndarray | None:
    """Ranges in place of values that hardly repeat, such as depths; None for values that name groups."""
    counts = pd.Series(groups[groups != ""]).value_counts()
    if len(counts) <= _RANGES or (len(counts) <= _MOST_NUMBERED and counts.repeat(counts).median() > 2):
        return None
    numbers = read_numbers(column, groups, in_natural_order(counts.index), Angles(unit="none"), "")
    if numbers is None:
        return None
    values, names = numbers.values, np.full(len(groups), "", dtype=object)
    known = values[np.isfinite(values)]
    part = np.searchsorted(np.quantile(known, np.arange(1, _RANGES) / _RANGES), values)
    for own in (np.isfinite(values) & (part == n) for n in range(_RANGES)):
        names[own] = (
            " to ".join(dict.fromkeys(groups[own][np.argsort(values[own])][[0, -1]])) if own.any() else ""
        )
    return names


def _usual_size(counts: pd.Series) -> int:
    """That of the smallest group, unless it is far smaller than the others."""
    rising = np.sort(counts.to_numpy())
    typical = min(np.median(np.repeat(rising, rising)), rising[-2:][0])
    return int(rising[rising >= _SMALL_SHARE * typical][0])


def _level(table: pd.DataFrame, asked: Level, *, are_animals: bool) -> Level:
    """The highest at which the study was repeated. Animals that are compared are no sample."""
    if asked != "auto":
        return asked
    if table["subject"].nunique() > 1 and not are_animals:
        return "subject"
    repeated = table.groupby("group")["recording"].nunique().min() >= FEWEST_RECORDINGS
    return "recording" if repeated else "unit_and_trial"


def arranged(
    trials: TrialSet,
    column: str,
    size: int | None,
    level: Level,
    subject: str | None,
    *,
    joinable: bool = True,
    without: Collection[str] = (),
) -> Arrangement:
    """Units of different recordings can form one population only if they are `joinable`."""
    column = subject if subject and key(column) == "subject" else column
    first_rows, groups = linked_recordings(trials), groups_of(trials, column)
    are_animals = key(column) in SUBJECT or column == subject
    ranges = None if are_animals or key(column) == "recording" else _ranges(groups, column)
    everyone = pd.DataFrame(
        {
            "unit": trials.units,
            "group": groups if ranges is None else ranges,
            "subject": named_subjects(trials, subject, level),
            "recording": trials.design.groups["recording"].to_numpy()[first_rows],
        }
    ).sort_values("unit")
    grouped = everyone[everyone["group"] != ""]
    table = grouped[~grouped["unit"].isin(without)]
    cells = table.groupby(["group"] if joinable else ["group", "recording"])["unit"]
    counts = cells.size().groupby("group").max()
    least = size or (_usual_size(counts) if len(counts) else 1)
    _require_two(counts, least, column)
    table = table[table["group"].isin(counts.index[counts >= least])]
    level = _level(table, level, are_animals=are_animals)
    apart = not joinable and table.groupby("group")["recording"].nunique().max() > 1
    level = "recording" if apart and level != "subject" else level
    sample = level if level in ("subject", "recording") else "unit"
    keys, by_sample = ["group", "recording" if apart else sample], bool(apart)
    if sample != "unit":
        own = table.groupby(keys)["unit"]
        each = size or min(least, _usual_size(own.size()))
        is_full = own.transform("size") >= each
        covered = is_full.groupby(table["group"]).mean().min() >= _COVERED
        if by_sample := by_sample or (
            covered and (size is not None or each >= min(least, _LEAST_SIZE_OF_SAMPLES))
        ):
            table, least = table[is_full], each
    pools = [
        Pool(own["group"].iloc[0], tuple(own["unit"]), tuple(own[sample]))
        for _, own in table.groupby(keys if by_sample else "group")
    ]
    is_kept = grouped["group"].isin(table["group"])
    small = {name: int(counts.get(name, 0)) for name in in_natural_order(set(grouped["group"][~is_kept]))}
    unused = int(is_kept.sum()) - len(table)
    n_ungrouped = len(everyone) - len(grouped)
    return Arrangement(pools, least, level, bool(by_sample), small, n_ungrouped, unused, ranges is not None)


def _require_two(counts: pd.Series, size: int, column: str) -> None:
    if len(counts) < 2:
        raise InputError(
            f"Two values of {column} are needed, and the units have {listing(counts.index) or 'none'}. "
            "Select more units, or name another column with ",
            Remedy("group"),
            ".",
            code="one_group",
            column=column,
        )
    if (second := int(counts.nlargest(2).iloc[1])) < size:
        have = listing(f"{name}: {count}" for name, count in counts.sort_values(ascending=False).items())
        raise InputError(
            f"Fewer than two values of {column} have {size} units ({have}). Give ",
            Remedy("size", second),
            " or less.",
            code="groups_too_small",
            column=column,
        )


def equal_trials(trials: TrialSet, arrangement: Arrangement, lots: np.ndarray) -> np.ndarray | None:
    """Mark trials so that no group has many more of a class than another; None if none has anyway."""
    counts = class_counts(trials)
    typical = np.array(
        [
            np.median(counts[np.isin(trials.units, arrangement.units(one))], axis=0)
            for one in arrangement.groups
        ]
    )
    most = np.ceil(typical.min(axis=0)).astype(int)
    if typical.sum(axis=1).max() <= _UNEQUAL_TRIALS * typical.sum(axis=1).min():
        return None
    linked, labels = np.zeros(trials.n_trials, dtype=int), trials.labels()
    for unit, recording in zip(trials.units, linked_recordings(trials), strict=True):
        linked[trials.rows(unit)] = recording
    kept = np.zeros(trials.n_trials, dtype=bool)
    for own in in_order(linked * len(most) + labels, lots):
        kept[own[: most[labels[own[0]]]]] = True
    return kept
