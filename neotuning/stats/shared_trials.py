"""Which units were recorded together, and random draws that treat them alike."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.job import Job, random_stream
from neotuning.core.labels import in_natural_order
from neotuning.stats.nulls import GivenLabels, Null
from neotuning.trials.trialset import TrialSet

LABELLINGS_AT_ONCE = 20
"""Random streams are keyed by batch, so this number is part of what a seed means."""

_LEAST_COMMON_SHARE = 0.7


def all_together(trials: TrialSet) -> bool:
    """Whether every unit has the same trials."""
    return len(groups_of_units(trials)) == 1


def groups_of_units(trials: TrialSet) -> list[list[str]]:
    """The units in groups that have the same trials."""
    groups = defaultdict(list)
    for unit in trials.units:
        groups[trials.rows(unit).tobytes()].append(unit)
    return list(groups.values())


def common_trials(trials: TrialSet) -> np.ndarray:
    """Mark the trials that all units of their recording have, or all of its trials if too few are such."""
    recording = trials.design.recording_codes
    seen, groups = np.zeros(trials.n_trials), np.zeros(recording.max() + 1)
    for rows in (trials.rows(group[0]) for group in groups_of_units(trials)):
        seen[rows] += 1
        groups[np.unique(recording[rows])] += 1
    common, n_classes = seen == groups[recording], len(trials.classes)
    cells = recording * n_classes + trials.labels()
    had, left = (
        np.bincount(cells, w, len(groups) * n_classes).reshape(-1, n_classes) for w in (None, common)
    )
    suffice = (left.sum(axis=1) >= _LEAST_COMMON_SHARE * had.sum(axis=1)) & (left >= had / 2).all(axis=1)
    return np.asarray(common | ~suffice[recording])


class SharedDraws:
    """Shuffles and subsets of trials that are the same for all the units that recorded them.

    A label moves only among trials that the same units recorded. Each unit then keeps its number of trials
    in each class, and the units keep their noise correlations, as they do under the true labels.
    """

    def __init__(self, trials: TrialSet, seed: int, null: Null) -> None:
        self._trials, self._seed, self._null = trials, seed, null
        # Equal for trials that the same units recorded. Labels are permuted only among those.
        self._unit_set_hash = np.zeros(trials.n_trials, dtype=np.uint64)
        for unit in trials.units:
            self._unit_set_hash[trials.rows(unit)] += random_stream(0, unit).integers(2**64, dtype=np.uint64)

    def shuffles(
        self, unit: str, kept: np.ndarray | None = None, *, count: int, first: int = 0
    ) -> np.ndarray:
        """Shuffled labels (count, trials) that follow `first` others. Only `kept` trials change places."""
        design, rows = self._trials.design, self._trials.rows(unit)
        drawn = np.empty((count, len(rows)), dtype=rows.dtype)
        whole = isinstance(self._null, GivenLabels)
        for tag, own in [(0, np.arange(len(rows)))] if whole else self._strata(unit):
            random = random_stream(self._seed, "shared shuffles", tag, first // LABELLINGS_AT_ONCE)
            drawn[:, own] = self._null.draw(design, rows[own], count, random, kept=kept, first=first)
        return np.asarray(design.targets[0].values[drawn])

    def true_and_shuffled(self, unit: str, kept: np.ndarray | None = None, *, count: int) -> np.ndarray:
        """Labels (1 + count, trials), the true ones first."""
        return np.vstack([self._trials.labels(unit), self.shuffles(unit, kept, count=count)])

    def halves(self, unit: str, kept: np.ndarray | None = None, *, count: int, first: int = 0) -> np.ndarray:
        """Labels (count, trials) with -1 for a random half of each class, leaving at least two."""
        labels, batch = self._trials.labels(unit), first // LABELLINGS_AT_ONCE
        if kept is not None:
            labels = np.where(kept[self._trials.rows(unit)], labels, -1)
        lots = np.empty((count, len(labels)))
        for tag, own in self._strata(unit):
            lots[:, own] = random_stream(self._seed, "halves", tag, batch).random((count, len(own)))
        halved = np.full(lots.shape, -1, dtype=np.intp)
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            half = members[np.argsort(lots[:, members], axis=1)[:, : max(2, len(members) // 2)]]
            np.put_along_axis(halved, half, label, axis=1)
        return halved

    def caution(self, job: Job) -> None:
        """Tell the user if most labels have nowhere to go."""
        labels, seen = self._trials.labels(), self._unit_set_hash != 0
        keys = [self._unit_set_hash, self._null.blocks(self._trials.design)]
        stratum = np.unique(
            np.column_stack([key.astype(np.uint64) for key in keys]), axis=0, return_inverse=True
        )[1]
        n_classes = np.bincount(np.unique(np.column_stack([stratum, labels]), axis=0)[:, 0])
        if (stuck := np.mean(n_classes[stratum.ravel()][seen] == 1)) > 0.5 and stuck < 1:
            job.note(
                f"Shuffling cannot change {stuck:.0%} of the labels, so the shuffled level lies above "
                "chance. Labels move only within a block, and among trials that the same units recorded.",
                code="nothing_to_shuffle",
            )

    def _strata(self, unit: str) -> list[tuple[int, np.ndarray]]:
        hashes = self._unit_set_hash[self._trials.rows(unit)]
        return [(int(tag), np.flatnonzero(hashes == tag)) for tag in np.unique(hashes)]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Two or more units of one recording, and the rows of the trial table that all of them recorded."""

    recording: str
    units: tuple[str, ...]
    rows: np.ndarray
    complete: bool
    """No unit or trial of the recording had to be left out."""


def ensembles(trials: TrialSet, analysis: str) -> list[Ensemble]:
    """One for each recording with two or more units that share at least two trials of every class."""
    names, recording_of = np.unique(trials.design.groups["recording"].to_numpy(), return_inverse=True)
    recorded: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    for unit in sorted(trials.units):
        rows = trials.rows(unit)
        for index in np.unique(recording_of[rows]):
            recorded[int(index)][unit] = rows[recording_of[rows] == index]
    labels, n_classes = trials.labels(), len(trials.classes)
    found = [_largest(str(names[index]), recorded[index], labels, n_classes) for index in sorted(recorded)]
    if not any(found):
        raise InputError(
            f"{analysis} needs units that were recorded together, but no recording has two units that "
            "share two trials of every class. Put such units in one file or Block, or use "
            "population_decoding."
        )
    return [ensemble for ensemble in found if ensemble]


def _largest(
    name: str, rows_of: dict[str, np.ndarray], labels: np.ndarray, n_classes: int
) -> Ensemble | None:
    """Add units from the longest held to the shortest, and stop where units times trials is greatest."""
    units = sorted(rows_of, key=lambda unit: -len(rows_of[unit]))
    shared, best, most = rows_of[units[0]], None, 0
    for size, unit in enumerate(units[1:], 2):
        shared = np.intersect1d(shared, rows_of[unit], assume_unique=True)
        if size * len(shared) > most and np.bincount(labels[shared], minlength=n_classes).min() >= 2:
            best, most = (size, shared), size * len(shared)
    if best is None:
        return None
    members = tuple(in_natural_order(units[: best[0]]))
    return Ensemble(name, members, best[1], most == sum(map(len, rows_of.values())))


def note_left_out(trials: TrialSet, found: list[Ensemble], job: Job) -> None:
    """Tell of the units and trials that are in no ensemble."""
    if alone := len(set(trials.units).difference(*(ensemble.units for ensemble in found))):
        job.note(
            f"Left out {alone} of {len(trials.units)} units, which share too few trials with any other.",
            code="units_left_out",
        )
    if partial := sum(not ensemble.complete for ensemble in found):
        job.note(
            f"In {partial} of {len(found)} recordings not every unit has every trial. The units and shared "
            "trials that hold the most data are used: see n_units and n_trials.",
            code="trials_not_shared",
        )
