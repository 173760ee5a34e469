"""The base of the analyses that decode."""

import math

import numpy as np
from pydantic import Field

from neotuning.analyses.common.cache import LIKELIHOODS
from neotuning.analyses.common.decoder_choice import DecoderName
from neotuning.analyses.common.rate_analysis import RateAnalysis
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.quantity import Hertz
from neotuning.decoders.base import DECODERS, Decoder
from neotuning.trials.trialset import TrialSet

DECODER_HELP = "How rates become evidence for each class."
BANDWIDTH_HELP = (
    "Width of the kernel density. Empty: from the spread of the rates. The paper's tables fit 5 Hz."
)


class DecodingAnalysis(RateAnalysis):
    """An analysis with a choice of decoder."""

    decoder: DecoderName = Field("kde", description=DECODER_HELP)
    bandwidth: Hertz | None = Field(None, gt=0, description=BANDWIDTH_HELP)

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if self.bandwidth is not None and self.decoder != "kde":
            job.note(f"bandwidth belongs to the decoder kde, and this is {self.decoder}.")

    def _decoder(self, trials: TrialSet, job: Job) -> Decoder:
        return DECODERS.get(self.decoder)(
            n_classes=len(trials.classes),
            exposure=self._smoothing.exposure,
            bandwidth=self.bandwidth,
            check=job.check,
        )

    def _held_out(
        self, trials: TrialSet, unit: str, job: Job, labellings: np.ndarray | None = None
    ) -> np.ndarray:
        """Leave-one-out log likelihoods (labellings, trials, classes, times), by default of the true labels.

        Only those are kept for other analyses: shuffles would push them out of the cache.
        """
        decoder = self._decoder(trials, job)
        labels = trials.labels(unit)[None] if labellings is None else labellings

        def compute() -> np.ndarray:
            return self._comparable(decoder.leave_one_out(self.rates(trials, unit, job), labels), unit, 2)

        if labellings is not None:
            return compute()
        model = type(decoder), decoder.bandwidth, decoder.n_classes
        return LIKELIHOODS.get((self._rates_key(trials, unit), model, labels.tobytes()), compute)

    def _comparable(self, logs: np.ndarray, unit: str, among: int | tuple[int, ...]) -> np.ndarray:
        """A decoder's fresh output less the best `among` adjacent axes: small values add well in float32."""
        from neotuning.methods.evidence import subtract_best

        logs, axes = np.require(logs, np.float32, ["C", "W"]), np.atleast_1d(among)
        before, after = math.prod(logs.shape[: axes[0]]), math.prod(logs.shape[axes[-1] + 1 :])
        if not math.isfinite(subtract_best(logs.reshape(before, -1, after), np.empty(after, np.float32))):
            raise InputError(
                f"The decoder {self.decoder} gave likelihoods that are not finite for unit {unit}."
            )
        return logs
