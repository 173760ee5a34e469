"""Decoders of square-root rates."""

from typing import TYPE_CHECKING

import numpy as np

from neotuning.decoding.decoder import DECODERS, Decoder

if TYPE_CHECKING:
    from neotuning.methods.compiled.shrinkage import ClassStatistics

# Smaller chunks fit the processor's cache, but then threads mostly wait for the interpreter's lock.
_CELLS_PER_CHUNK = 2**21
_DEGREES_OF_FREEDOM = 20


@DECODERS.add
class Gaussian(Decoder):
    """Gaussians of square-root rates with one variance, and class means shrunk by empirical Bayes."""

    name = "gaussian"

    def log_likelihoods(self, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
        centres, variances = self._statistics(self._roots(train), labels).predict()
        return self._log_density(self._roots(test)[:, None], centres, variances)

    def leave_one_out(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        roots = self._roots(rates)
        logs = np.empty((*labellings.shape, self.n_classes, rates.shape[1]), dtype=np.float32)
        size = max(1, _CELLS_PER_CHUNK // (self.n_classes * rates.shape[1]))
        for index, labels in enumerate(labellings):
            self.check()
            statistics = self._statistics(roots, labels)
            for first in range(0, len(labels), size):
                some = slice(first, first + size)
                model = statistics.predict_without(roots[some], labels[some])
                self._log_density(roots[some, None], *model, out=logs[index, some])
        return logs

    def _across_times(
        self, rates: np.ndarray, labels: np.ndarray, others: np.ndarray | None = None
    ) -> np.ndarray:
        roots = self._roots(rates)
        statistics = self._statistics(roots, labels)
        centres, variances = (
            statistics.predict_without(roots, labels) if others is None else statistics.predict()
        )
        tested = roots if others is None else self._roots(others)
        return self._log_density(tested[:, None, None], centres[..., None], variances[..., None])

    def _roots(self, rates: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(rates, 0, dtype=float, order="C") * self.exposure)

    def _statistics(self, roots: np.ndarray, labels: np.ndarray) -> "ClassStatistics":
        from neotuning.methods.compiled.shrinkage import ClassStatistics

        return ClassStatistics.of(roots, labels, self.n_classes)

    def _log_density(
        self, roots: np.ndarray, centres: np.ndarray, variances: np.ndarray, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Up to a term that no model changes. It uses up `variances`."""
        logs = np.subtract(roots.astype(np.float32), centres, out=out)
        logs *= logs
        logs /= variances
        self._temper(logs)
        logs += np.log(variances, out=variances)
        logs *= -0.5
        return np.asarray(logs)

    def _temper(self, squared_z: np.ndarray) -> None:
        """Turn squared z-scores, in place, into what they cost."""


@DECODERS.add
class Student(Gaussian):
    """As gaussian, with the heavier tails of Student's t, so that one bursting unit cannot outvote many."""

    name = "student"

    def _temper(self, squared_z: np.ndarray) -> None:
        squared_z /= _DEGREES_OF_FREEDOM - 2
        squared_z += 1
        np.log(squared_z, out=squared_z)
        squared_z *= _DEGREES_OF_FREEDOM + 1
