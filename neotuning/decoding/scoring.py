"""Scoring populations under many labellings, each time on the trials that are under way."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from neotuning.decoding.engines import Engine, RatesOf, Task
from neotuning.decoding.samplers import Population, Sampler, units_of

Labellings = Callable[[str, np.ndarray | None], np.ndarray]
"""A unit's labels (variants, trials), given the trials of the design that take part, or None for all."""


def population_scores(
    engine: Engine,
    rates: RatesOf,
    sampler: Sampler,
    populations: Sequence[Population],
    labellings: Labellings,
    *,
    log_prior: np.ndarray | None = None,
    stage: str = "Decoding",
) -> np.ndarray:
    """p_correct and accuracy as (populations, 2, times).

    A unit sits out the times at which too few of its trials run, and a population without units gives NaN.
    """
    scores = np.full((len(populations), 2, rates.n_times), np.nan)
    for span in rates.spans:
        able = {unit for unit in units_of(populations) if rates.running(unit, span) is not None}
        present = {n: replace(one, units=one.units & able) for n, one in enumerate(populations)}
        present = {n: one for n, one in present.items() if len(one.units) >= engine.fewest_units}

        def of_unit(unit: str, kept: np.ndarray | None = span.kept) -> np.ndarray:
            labels = labellings(unit, kept)
            return labels if kept is None else np.where(kept[rates.trials.rows(unit)], labels, -1)

        for numbers, task in tasks_of(sampler, present, of_unit, stage):
            scorer = engine.scorer(task.sampler, log_prior)
            scores[numbers, :, span.times] = engine.held_out(rates.during(span), task, scorer)
    return scores


def tasks_of(
    sampler: Sampler,
    populations: dict[int, Population],
    labellings: Callable[[str], np.ndarray],
    stage: str = "Decoding",
) -> Iterator[tuple[list[int], Task]]:
    """One for all variants that the same sampler serves: real trials need equal sizes of the classes."""
    if not populations:
        return
    alike: dict[Sampler, list[int]] = defaultdict(list)
    for variant, labels in enumerate(labellings(min(next(iter(populations.values())).units))):
        alike[sampler.with_counts(np.bincount(labels[labels >= 0]).tolist())].append(variant)
    for own, variants in alike.items():
        numbers = [number for number, one in populations.items() if one.variant in variants]
        chosen = [replace(populations[n], variant=variants.index(populations[n].variant)) for n in numbers]

        def of_unit(unit: str, variants: list[int] = variants) -> np.ndarray:
            return np.asarray(labellings(unit)[variants])

        if numbers:
            yield numbers, Task(own, chosen, of_unit, stage=stage)
