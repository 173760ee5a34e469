"""The base of the analyses that compare ways of decoding on the same random populations."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from neotuning.analyses.common.decoding_analysis import DECODER_HELP, DecoderName, DecodingAnalysis
from neotuning.analyses.common.pseudo_populations import (
    SIZES_HELP,
    Population,
    PseudoTrials,
    Sizes,
    population_sizes,
    random_populations,
)
from neotuning.plots import Axis
from neotuning.trials.trialset import TrialSet

PROBABILITY_AXIS = Axis("P(correct)", limits=(0, 1.02))


class SampledPopulations(DecodingAnalysis):
    """An analysis of random populations. With the same seed they are those of `population_decoding`."""

    decoder: DecoderName = Field("gaussian", description=DECODER_HELP)
    sizes: Sizes | None = Field(None, description=SIZES_HELP)
    repeats: int = Field(20, ge=1, le=10_000, description="Random populations of each size.")
    pseudo_trials: int = Field(
        20, ge=1, le=10_000, description="Pseudo-trials of each class in a population."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        self._sizes(usable)
        return usable

    def _sizes(self, trials: TrialSet) -> list[int]:
        return population_sizes(self.sizes, len(trials.units))

    def _populations(self, trials: TrialSet) -> list[Population]:
        """`repeats` populations of the first size, then of the next."""
        return [
            population
            for size in self._sizes(trials)
            for population in random_populations(trials.units, size, self.repeats, self.seed)
        ]

    def _pseudo(self, trials: TrialSet) -> PseudoTrials:
        return PseudoTrials(len(trials.classes), self.pseudo_trials, self.seed)

    def _by_size(self, scores: Sequence[object]) -> np.ndarray:
        """The mean of each size's scores, which are in the order of `_populations`."""
        values = np.array(scores, dtype=float)
        return np.asarray(values.reshape(-1, self.repeats, *values.shape[1:]).mean(axis=1))


def size_axis(sizes: np.ndarray) -> Axis:
    """Of two sizes whose labels would touch, the smaller is named."""
    apart = np.diff(np.log(sizes), prepend=-np.inf) >= 0.06 * np.log(sizes[-1] / sizes[0])
    return Axis("Units", log=True, ticks={int(size): str(size) for size in sizes[apart]})


def units_text(size: int) -> str:
    return f"{size} unit{'s' * int(size != 1)}"
