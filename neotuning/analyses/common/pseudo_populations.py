"""Random populations of units that need not have been recorded together (Rickert et al. 2009, Eq. 10)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, PositiveInt

from neotuning.core.errors import InputError
from neotuning.core.job import Job, random_stream
from neotuning.core.limits import available_memory, require_memory
from neotuning.methods.classes import draw_trials

Score = TypeVar("Score")
UnitValues = Callable[[str], tuple[np.ndarray, np.ndarray | Sequence[np.ndarray]]]
"""A unit's labellings (variants, trials), and its additive values (trials, ...) under each."""
Sizes = Annotated[
    tuple[PositiveInt, ...], Field(min_length=1), AfterValidator(lambda sizes: tuple(sorted(set(sizes))))
]
SIZES_HELP = (
    "Numbers of units in a population. Empty: 1, 5, 10, 20, 50, 100 and all, as far as there are units."
)

_USUAL_SIZES = (1, 5, 10, 20, 50, 100)
_MOST_BYTES_OF_SUMS = 2**30


def population_sizes(asked: Sequence[int] | None, n_units: int) -> list[int]:
    """The sizes to use, or the error that more units were asked for than exist."""
    if asked is None:
        return [size for size in _USUAL_SIZES if size < n_units] + [n_units]
    if max(asked) > n_units:
        raise InputError(
            f"sizes asks for {max(asked)} units, but only {n_units} are available with enough trials. "
            f"Use at most {n_units}, or add recordings."
        )
    return list(asked)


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


class PopulationTrials(ABC):
    """A way to make a population's trials from its units' trials. A trial labelled -1 is never used."""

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

    def scores(
        self,
        populations: Sequence[Population],
        of_unit: UnitValues,
        shape: tuple[int, ...],
        score: Callable[[np.ndarray], Score],
        job: Job,
        stage: str = "Populations",
    ) -> list[Score]:
        """Add up each population's units, and score the sum (trials, *shape).

        `of_unit` gives labellings (variants, trials) and additive values (variants, trials, *shape), such
        as log likelihoods. Only a few units are held at once; if the sums do not all fit, it is called again.
        """
        bytes_each = 4 * len(self.labels) * int(np.prod(shape))
        require_memory(
            6 * bytes_each * job.jobs, "One population", "Use fewer pseudo-trials or a longer step."
        )
        batch = max(1, min(_MOST_BYTES_OF_SUMS, available_memory() // 3) // bytes_each)
        scores: list[Score] = []
        for first in range(0, len(populations), batch):
            sums = list(self._sums(populations[first : first + batch], of_unit, shape, job, stage))
            scores += job.map(score, sums, "Scoring")
            del sums
        return scores

    def _sums(
        self,
        populations: Sequence[Population],
        of_unit: UnitValues,
        shape: tuple[int, ...],
        job: Job,
        stage: str,
    ) -> Iterator[np.ndarray]:
        from neotuning.methods.gather import add_rows

        width = int(np.prod(shape))
        sums = np.zeros((len(populations), len(self.labels), width), dtype=np.float32)
        # Always adding in the order of the ids makes even the round-off repeatable.
        units = sorted(frozenset().union(*(population.units for population in populations)))
        for unit, (labellings, values) in zip(units, job.map(of_unit, units, stage), strict=True):
            flat = [np.ascontiguousarray(part, dtype=np.float32).reshape(len(part), width) for part in values]
            for part in flat:
                part.flags.writeable = False
            # A draw depends on the classes' sizes alone, so one serves every shuffle.
            orders = np.argsort(labellings, axis=1, kind="stable")
            in_order = np.take_along_axis(labellings, orders, axis=1)
            sizes = [labels.tobytes() for labels in in_order]
            draws: dict[tuple[bytes, int], np.ndarray] = {}
            for total, population in zip(sums, populations, strict=True):
                if unit in population.units:
                    variant = population.variant
                    key = sizes[variant], population.repeat
                    if key not in draws:
                        draws[key] = self.draw(unit, in_order[variant], population.repeat)
                    add_rows(total, flat[variant], orders[variant][draws[key]])
        return (total.reshape(len(self.labels), *shape) for total in sums)


@dataclass(frozen=True)
class PseudoTrials(PopulationTrials):
    """Trials made of one independently drawn trial of each unit, `count` for each class."""

    n_classes: int
    count: int
    seed: int

    @property
    def labels(self) -> np.ndarray:
        return np.repeat(np.arange(self.n_classes), self.count)

    def draw(self, unit: str, labels: np.ndarray, repeat: int) -> np.ndarray:
        random = random_stream(self.seed, "pseudo-trials", unit, repeat)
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
class RealTrials(PopulationTrials):
    """The trials of units recorded together, `counts` of each class.

    If `shuffled`, each unit's trials are permuted within the classes, which removes noise correlations.
    """

    counts: tuple[int, ...]
    seed: int
    shuffled: bool = False

    @property
    def labels(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def draw(self, unit: str, labels: np.ndarray, repeat: int) -> np.ndarray:
        random = random_stream(self.seed, "real trials", repeat, *[unit] * self.shuffled)
        classes = range(len(self.counts))
        return np.concatenate([random.permutation(np.flatnonzero(labels == label)) for label in classes])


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
