"""Holding a column or an event's time fixed."""

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, unknown
from neotuning.core.labels import column_text
from neotuning.core.notes import Remedy
from neotuning.io.tables.columns import find_column
from neotuning.stats.event_columns import event_times
from neotuning.stats.structure import codes_of, freedom_within
from neotuning.trials.design import in_order
from neotuning.trials.numbers import MOST_LEVELS
from neotuning.trials.trialset import TrialSet

STRATUM_SIZE = 10
UNKNOWN = -1

_FEWEST_BALANCED = 5
_LEAST_BALANCED_SHARE = 0.15


def control_strata(trials: TrialSet, name: str) -> tuple[np.ndarray, bool]:
    """Each trial's stratum, or UNKNOWN, and whether these group the values of a number."""
    values, labels = _values(trials, name), trials.labels()
    text, strata = column_text(values), np.full(trials.n_trials, UNKNOWN)
    known, numbers = np.flatnonzero(text != ""), pd.to_numeric(values, errors="coerce").to_numpy(float)
    is_numeric = np.isfinite(numbers[known]).all() and len(set(text[known])) > MOST_LEVELS
    if is_numeric:
        recordings = codes_of(trials.design.groups["recording"].to_numpy()[known])
        for own in (known[part] for part in in_order(recordings, numbers[known])):
            strata[own] = strata.max() + 1 + _groups_of_neighbours(numbers[own])
    else:
        strata[known] = codes_of(text[known])
    if not len(known):
        raise InputError(f"{name} is empty in every trial, so it cannot be held fixed.", code="empty_control")
    if not freedom_within(labels[known], strata[known]):
        raise InputError(
            f"No two classes of {trials.label} share a value of {name}, so nothing is left to compare if it "
            "is held fixed. Choose another column for ",
            Remedy("control"),
            ", or none.",
            code="control_settles_label",
            column=name,
        )
    return strata, bool(is_numeric)


def is_event(trials: TrialSet, name: str) -> bool:
    """Whether a control is a time, which is then held fixed as counted from the alignment."""
    return bool(find_column(event_times(trials).dropna(axis=1, how="all"), name))


def _values(trials: TrialSet, name: str) -> pd.Series:
    table, events = trials.design.columns, event_times(trials).dropna(axis=1, how="all")
    # Events first: the table may hold the same times, but on the clock of the recording.
    for source in (events, table):
        if column := name if name in source else find_column(source, name):
            return source[column]
    raise unknown("column", name, dict.fromkeys([*table, *events]))


def _groups_of_neighbours(rising: np.ndarray) -> np.ndarray:
    """Equal numbers stay together."""
    middle = (np.searchsorted(rising, rising) + np.searchsorted(rising, rising, side="right") - 1) / 2
    return codes_of(middle * max(1, round(len(rising) / STRATUM_SIZE)) // len(rising))


def balanced_trials(labels: np.ndarray, strata: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Mark as many trials of each class as of any other in every stratum; None if that leaves too few."""
    n_classes = labels.max() + 1
    cells = strata * n_classes + labels
    counts = np.bincount(cells, minlength=(strata.max() + 1) * n_classes).reshape(-1, n_classes)
    fewest, kept = counts.min(axis=1), np.zeros(len(labels), dtype=bool)
    if fewest.sum() < max(_FEWEST_BALANCED, _LEAST_BALANCED_SHARE * counts.sum(axis=0).min()):
        return None
    for members in in_order(cells, rng.random(len(cells))):
        kept[members[: fewest[strata[members[0]]]]] = True
    return kept
