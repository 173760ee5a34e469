"""The decoder of spike counts."""

import numpy as np

from neotuning.decoding.decoder import DECODERS, Decoder
from neotuning.methods.classes import one_hot


@DECODERS.add
class Poisson(Decoder):
    """Poisson counts with a mean for each class. Smoothed rates are scaled to vary like counts."""

    name = "poisson"

    def log_likelihoods(self, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
        members = one_hot(labels, self.n_classes).astype(float)
        means = _means(members.T @ self._counts(train), members.sum(axis=0)[:, None])
        return _log_probability(self._counts(test)[:, None], means)

    def leave_one_out(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        counts = self._counts(rates)
        logs = np.empty((*labellings.shape, self.n_classes, rates.shape[1]), dtype=np.float32)
        for index, labels in enumerate(labellings):
            self.check()
            members = one_hot(labels, self.n_classes).astype(float)
            sums = members.T @ counts - members[:, :, None] * counts[:, None]
            means = _means(sums, (members.sum(axis=0) - members)[:, :, None])
            logs[index] = _log_probability(counts[:, None], means)
        return logs

    def _counts(self, rates: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(rates, 0, dtype=float) * self.exposure)


def _means(sums: np.ndarray, n_trials: np.ndarray) -> np.ndarray:
    """Each class gets one more trial at the unit's mean count, so that no class rules a spike out.

    A fixed number of added spikes would make a silent unit favour the classes with more trials.
    """
    overall = (sums.sum(axis=-2, keepdims=True) + 0.5) / n_trials.sum(axis=-2, keepdims=True)
    empty = 0.5 / n_trials.sum(axis=-2, keepdims=True)
    return np.asarray((np.maximum(sums, 0) + overall - empty) / (n_trials + 1) + empty)


def _log_probability(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Less the log of the count's factorial, which no model changes."""
    return np.asarray(counts * np.log(means) - means)
