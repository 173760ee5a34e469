"""The base of the analyses that decode."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from neotuning.analyses.common.cache import LIKELIHOODS
from neotuning.analyses.common.parameters import Suggestions
from neotuning.analyses.common.rate_analysis import RateAnalysis
from neotuning.decoders.base import DECODERS, Decoder
from neotuning.errors import InputError
from neotuning.job import Job
from neotuning.quantity import Hertz
from neotuning.trials.trialset import TrialSet

DecoderName = Annotated[str, Suggestions(DECODERS.all), AfterValidator(lambda name: DECODERS.get(name).name)]
DECODER_HELP = "How rates become evidence for each class."
BANDWIDTH_HELP = (
    "Width of the kernel density. Empty: from the spread of the rates. The paper's tables fit 5 Hz."
)


class DecodingAnalysis(RateAnalysis):
    """An analysis with a choice of decoder."""

    decoder: DecoderName = Field("kde", description=DECODER_HELP)
    bandwidth: Hertz | None = Field(None, gt=0, description=BANDWIDTH_HELP)

    def _decoder(self, trials: TrialSet, job: Job) -> Decoder:
        if self.bandwidth is not None and self.decoder != "kde":
            job.note(f"bandwidth belongs to the decoder kde, and this is {self.decoder}.")
        return DECODERS.get(self.decoder)(
            n_classes=len(trials.classes),
            exposure=self._smoothing.exposure,
            bandwidth=self.bandwidth,
            check=job.check,
        )

    def _held_out(
        self, trials: TrialSet, unit: str, job: Job, labellings: np.ndarray | None = None
    ) -> np.ndarray:
        """Leave-one-out log likelihoods (labellings, trials, classes, times), by default of the true labels."""
        decoder = self._decoder(trials, job)
        labels = trials.labels(unit)[None] if labellings is None else labellings

        def compute() -> np.ndarray:
            logs = np.asarray(decoder.leave_one_out(self.rates(trials, unit, job), labels), dtype=np.float32)
            if not np.isfinite(logs).all():
                raise InputError(
                    f"The decoder {self.decoder} gave likelihoods that are not finite for unit {unit}."
                )
            # Only differences between classes matter, and small values add up precisely in float32.
            return logs - logs.max(axis=2, keepdims=True)

        key = (
            self._rates_key(trials, unit),
            type(decoder),
            decoder.bandwidth,
            decoder.n_classes,
            labels.tobytes(),
        )
        return LIKELIHOODS.get(key, compute)
