"""Which units and trials a population is made of. The units need not have been recorded together."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from neotuning.core.job import random_stream
from neotuning.methods.classes import draw_trials
from neotuning.trials.trialset import TrialSet


@dataclass(frozen=True)
class Population:
    """Some units. Populations with the same `repeat` draw the same trials from a unit."""

    units: frozenset[str]
    repeat: int
    variant: int = 0
    """Which of a unit's labellings and values it uses, such as a shuffled one."""


def random_populations(
    units: Sequence[str], size: int, repeats: int, seed: int, *, disjoint: bool = False
) -> list[Population]:
    """Choose units without replacement, by lots that depend on their ids and not on their order.

    Disjoint populations use each unit once, so there are only as many as fit.
    """
    lots = np.array([random_stream(seed, "lots", unit).random(repeats) for unit in units])
    ranked = np.array(units, dtype=object)[np.argsort(lots, axis=0)]
    if disjoint:
        return [
            Population(frozenset(ranked[n * size : (n + 1) * size, 0]), n) for n in range(len(units) // size)
        ]
    return [Population(frozenset(ranked[:size, repeat]), repeat) for repeat in range(repeats)]


def units_of(populations: Sequence[Population]) -> list[str]:
    """The units of any of them, in the order of their ids."""
    return sorted(frozenset().union(*(population.units for population in populations)))


@dataclass(frozen=True, kw_only=True)
class Sampler(ABC):
    """Random populations, and a way to make their trials from their units'. A label of -1 is never used."""

    seed: int
    sizes: tuple[int, ...] = ()
    repeats: int = 1
    """The populations of each size."""

    def populations(self, trials: TrialSet, variants: int = 1) -> list[Population]:
        """Those of the first size, then of the next; and the very same again for each further variant."""
        drawn = [
            one
            for size in self.sizes
            for one in random_populations(trials.units, size, self.repeats, self.seed)
        ]
        return [replace(one, variant=variant) for variant in range(variants) for one in drawn]

    def mean_of_repeats(self, scores: Sequence[object] | np.ndarray) -> np.ndarray:
        """The mean score of each size or variant, from scores in the order of `populations`."""
        values = np.array(scores, dtype=float)
        return np.asarray(values.reshape(-1, self.repeats, *values.shape[1:]).mean(axis=1))

    def with_counts(self, counts: Sequence[int]) -> Self:
        """The sampler for labellings with so many trials of each class."""
        return self

    @property
    @abstractmethod
    def trial_type(self) -> str:
        """Either "real" or "pseudo", or "mixed" for real trials of each recording joined at random."""

    @property
    @abstractmethod
    def labels(self) -> np.ndarray:
        """The class of each of the population's trials, in rising order."""

    @abstractmethod
    def draw(self, unit: str, labels: np.ndarray, repeat: int) -> np.ndarray:
        """Which of the unit's trials goes into each of the population's."""

    def fold_of(self, folds: int) -> np.ndarray:
        """The fold in which each trial is tested. No fold holds all the trials of a class."""
        return np.arange(len(self.labels)) % folds

    def draw_folds(self, unit: str, labels: np.ndarray, repeat: int, folds: int) -> np.ndarray:
        """As `draw`, with a row for each fold in which no trial is both tested and trained on."""
        return np.tile(self.draw(unit, labels, repeat), (folds, 1))


@dataclass(frozen=True)
class PseudoTrials(Sampler):
    """Trials made of one drawn trial of each unit, `count` for each class.

    Units draw independently, except that each group of `together` draws the same trials, and so keeps the
    noise that its units share.
    """

    n_classes: int
    count: int
    together: Sequence[Sequence[str]] = field(default=(), compare=False)

    @cached_property
    def _leaders(self) -> dict[str, str]:
        return {unit: first for group in self.together for first in [min(group)] for unit in group}

    @property
    def trial_type(self) -> str:
        if len(self.together) == 1:
            return "real"
        return "mixed" if any(len(group) > 1 for group in self.together) else "pseudo"

    @property
    def labels(self) -> np.ndarray:
        return np.repeat(np.arange(self.n_classes), self.count)

    def draw(self, unit: str, labels: np.ndarray, repeat: int) -> np.ndarray:
        random = random_stream(self.seed, "pseudo-trials", self._leaders.get(unit, unit), repeat)
        return draw_trials(labels, self.n_classes, (1, self.count), random).ravel()

    def fold_of(self, folds: int) -> np.ndarray:
        return np.tile(np.arange(self.count) % folds, self.n_classes)

    def draw_folds(self, unit: str, labels: np.ndarray, repeat: int, folds: int) -> np.ndarray:
        # A class's first draws are all different. Repeats are made afresh, on each side of each fold.
        drawn = self.draw(unit, labels, repeat).reshape(self.n_classes, self.count)
        distinct = np.minimum(np.bincount(labels[labels >= 0]), self.count).tolist()
        return np.hstack(
            [rows[_fold_plan(n, self.count, folds)] for rows, n in zip(drawn, distinct, strict=True)]
        )


@dataclass(frozen=True)
class RealTrials(Sampler):
    """The trials of units recorded together, `counts` of each class.

    If `shuffled`, each unit's trials are permuted within the classes, which removes noise correlations.
    """

    counts: tuple[int, ...]
    shuffled: bool = False

    def with_counts(self, counts: Sequence[int]) -> Self:
        return replace(self, counts=tuple(counts))

    @property
    def trial_type(self) -> str:
        return "real"

    @property
    def labels(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def draw(self, unit: str, labels: np.ndarray, repeat: int) -> np.ndarray:
        random = random_stream(self.seed, "real trials", repeat, *[unit] * self.shuffled)
        classes = range(len(self.counts))
        return np.concatenate([random.permutation(np.flatnonzero(labels == label)) for label in classes])


def held_out_trials(
    labels: np.ndarray,
    recordings: np.ndarray,
    rows_of_units: Sequence[np.ndarray],
    n_folds: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Mark the test trials as (folds, trials). Each is tested, and each unit has one of each class in a fold.

    A trial is held out for all units at once: units that were recorded together share their noise, so one
    unit's test trial must not help to choose its neighbour.
    """
    order = np.lexsort((random.random(len(labels)), recordings, labels))
    held = np.zeros((n_folds, len(labels)), dtype=bool)
    held[np.arange(len(labels)) % n_folds, order] = True
    for rows in rows_of_units:
        for label in np.unique(labels[rows]):
            members = rows[labels[rows] == label]
            for fold in np.flatnonzero(~held[:, members].any(axis=1)):
                held[fold, members[held[:, members].sum(axis=0).argmin()]] = True
    return held


@lru_cache(maxsize=1024)
def _fold_plan(n_trials: int, count: int, folds: int) -> np.ndarray:
    """Which of a class's trials, two or more, fills each of `count` places while each fold is tested."""
    plan = np.empty((folds, count), dtype=np.intp)
    for fold, places in enumerate(plan):
        tested = np.arange(count) % folds == fold
        held = np.arange(fold % n_trials, n_trials, folds)
        places[tested] = np.resize(held, tested.sum())
        places[~tested] = np.resize(np.setdiff1d(np.arange(n_trials), held), count - tested.sum())
    return plan
