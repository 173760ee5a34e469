"""Random populations of units that need not have been recorded together (Rickert et al. 2009, Eq. 10)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, PositiveInt

from neotuning.errors import InputError
from neotuning.job import Job, random_stream
from neotuning.limits import available_memory, require_memory
from neotuning.methods.classes import draw_trials

Score = TypeVar("Score")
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


@dataclass(frozen=True)
class PseudoTrials:
    """Trials made of one independently drawn trial of each unit, `count` for each class."""

    n_classes: int
    count: int
    seed: int

    @property
    def labels(self) -> np.ndarray:
        return np.repeat(np.arange(self.n_classes), self.count)

    def draw(self, unit: str, labels: np.ndarray, repeat: int) -> np.ndarray:
        """Which of the unit's trials goes into each pseudo-trial."""
        random = random_stream(self.seed, "pseudo-trials", unit, repeat)
        return draw_trials(labels, self.n_classes, (1, self.count), random).ravel()

    def scores(
        self,
        populations: Sequence[Population],
        of_unit: Callable[[str], tuple[np.ndarray, np.ndarray]],
        shape: tuple[int, ...],
        score: Callable[[np.ndarray], Score],
        job: Job,
        stage: str = "Populations",
    ) -> list[Score]:
        """Add up each population's units, and score the sum (pseudo-trials, *shape).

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
        of_unit: Callable[[str], tuple[np.ndarray, np.ndarray]],
        shape: tuple[int, ...],
        job: Job,
        stage: str,
    ) -> Iterator[np.ndarray]:
        from neotuning.methods.gather import add_rows

        sums = np.zeros((len(populations), len(self.labels), int(np.prod(shape))), dtype=np.float32)
        # Always adding in the order of the ids makes even the round-off repeatable.
        units = sorted(frozenset().union(*(population.units for population in populations)))
        for unit, (labellings, values) in zip(units, job.map(of_unit, units, stage), strict=True):
            flat = np.ascontiguousarray(values, dtype=np.float32).reshape(*labellings.shape, -1).view()
            flat.flags.writeable = False
            draws: dict[tuple[int, int], np.ndarray] = {}
            for total, population in zip(sums, populations, strict=True):
                if unit in population.units:
                    key = population.variant, population.repeat
                    if key not in draws:
                        draws[key] = self.draw(unit, labellings[population.variant], population.repeat)
                    add_rows(total, flat[population.variant], draws[key])
        return (total.reshape(len(self.labels), *shape) for total in sums)
