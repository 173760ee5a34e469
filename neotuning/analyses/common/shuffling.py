"""The parameters and checks that all shuffle tests share."""

import numpy as np
import pandas as pd
from pydantic import Field

from neotuning.analyses.common.base import Analysis
from neotuning.analyses.common.parameters import Column
from neotuning.analyses.common.requirements import require_column
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.methods.classes import shuffle_labels
from neotuning.methods.inference import shuffles_needed
from neotuning.trials.trialset import TrialSet


def require_shuffles(shuffles: int, alpha: float) -> None:
    if shuffles < shuffles_needed(alpha):
        raise InputError(
            f"With {shuffles} shuffles no p value can reach {alpha:g}: that needs at least "
            f"{shuffles_needed(alpha)}. Raise shuffles or alpha."
        )


class ShufflingAnalysis(Analysis):
    """An analysis that shuffles labels, if need be only among trials that are alike."""

    shuffle_within: Column | None = Field(
        None,
        description="Shuffle labels only among trials with the same value of this column, such as a block.",
    )
    shuffle_span: int | None = Field(
        None, ge=2, description="Shuffle labels only within runs of this many trials, to allow for drift."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        self._blocks(trials)
        return super().prepare(trials)

    def _blocks(self, trials: TrialSet) -> np.ndarray | None:
        """A number for each trial; labels move only between trials with the same."""
        keys = []
        if self.shuffle_within is not None:
            keys.append(require_column(trials, self.shuffle_within))
        if self.shuffle_span is not None:
            recording = pd.Series(require_column(trials, "recording"))
            keys += [
                recording.to_numpy(),
                recording.groupby(recording).cumcount().to_numpy() // self.shuffle_span,
            ]
        return np.asarray(pd.MultiIndex.from_arrays(keys).factorize()[0]) if keys else None

    def _labellings(
        self, trials: TrialSet, unit: str, count: int, blocks: np.ndarray | None, job: Job
    ) -> np.ndarray:
        """The unit's true labels, then `count` shuffles of them."""
        labels = trials.labels(unit)
        own_blocks = None if blocks is None else blocks[trials.rows(unit)]
        shuffled = shuffle_labels(labels, count, self.random("shuffles", unit), own_blocks)
        if count > 1 and np.all(shuffled == labels):
            job.note(
                "Every block holds a single class, so shuffling changes nothing and nothing can "
                "be significant."
            )
        return np.vstack([labels, shuffled])
