"""Null models. They reorder trials and not labels, so they serve any target."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
import pandas as pd

from neotuning.core.job import Job
from neotuning.methods.classes import shuffle_labels
from neotuning.trials.design import Design


class Null(Protocol):
    """What the trials could have been if the units did not care about the target."""

    def draw(self, design: Design, rows: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        """(n, trials): the trial whose target each of `rows` takes in each draw."""

    def blocks(self, design: Design) -> np.ndarray:
        """A number for each trial; draws exchange only trials with the same."""


@dataclass(frozen=True)
class Permutation:
    """Trials are exchangeable, if need be only `within` a column's values and runs of `span` trials."""

    within: str | None = None
    span: int | None = None

    def draw(self, design: Design, rows: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        return shuffle_labels(rows, n, rng, self.blocks(design)[rows])

    def blocks(self, design: Design) -> np.ndarray:
        return _blocks(design, self.within, self.span)


@lru_cache(maxsize=2)
def _blocks(design: Design, within: str | None, span: int | None) -> np.ndarray:
    keys = [np.zeros(len(design.order)) if within is None else design.column(within)]
    if span is not None:
        recording = design.groups["recording"]
        keys += [recording.to_numpy(), recording.groupby(recording).cumcount().to_numpy() // span]
    return np.asarray(pd.MultiIndex.from_arrays(keys).factorize()[0])


def true_and_drawn(
    null: Null, design: Design, rows: np.ndarray, n: int, rng: np.random.Generator, job: Job
) -> np.ndarray:
    """The first target in some trials as (1 + n, trials): as it was, and then under each draw."""
    values = design.targets[0].values[np.vstack([rows, null.draw(design, rows, n, rng)])]
    if n > 1 and np.all(values == values[0]):
        job.note(
            "Every block holds a single class, so shuffling changes nothing and nothing can be significant.",
            code="nothing_to_shuffle",
        )
    return np.asarray(values)
