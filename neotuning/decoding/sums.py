"""Adding up the units of many populations at once (Rickert et al. 2009, Eq. 10)."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from neotuning.core.job import Job
from neotuning.core.limits import available_memory, require_memory
from neotuning.decoding.samplers import Population, Sampler, units_of

Score = TypeVar("Score")
UnitValues = Callable[[str], tuple[np.ndarray, np.ndarray | Sequence[np.ndarray]]]
"""A unit's labellings (variants, trials), and its additive values (trials, ...) under each."""

_MOST_BYTES_OF_SUMS = 2**30


def summed_scores(
    sampler: Sampler,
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
    bytes_each = 4 * len(sampler.labels) * int(np.prod(shape))
    require_memory(6 * bytes_each * job.jobs, "One population", "Use fewer pseudo-trials or a longer step.")
    batch = max(1, min(_MOST_BYTES_OF_SUMS, available_memory() // 3) // bytes_each)
    scores: list[Score] = []
    for first in range(0, len(populations), batch):
        sums = list(_sums(sampler, populations[first : first + batch], of_unit, shape, job, stage))
        scores += job.map(score, sums, "Scoring")
        del sums
    return scores


def _sums(
    sampler: Sampler,
    populations: Sequence[Population],
    of_unit: UnitValues,
    shape: tuple[int, ...],
    job: Job,
    stage: str,
) -> Iterator[np.ndarray]:
    from neotuning.methods.compiled.gather import add_rows

    width = int(np.prod(shape))
    sums = np.zeros((len(populations), len(sampler.labels), width), dtype=np.float32)
    # Always adding in the order of the ids makes even the round-off repeatable.
    units = units_of(populations)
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
                    draws[key] = sampler.draw(unit, in_order[variant], population.repeat)
                add_rows(total, flat[variant], orders[variant][draws[key]])
    return (total.reshape(len(sampler.labels), *shape) for total in sums)
