"""The default decoder of populations."""

import numpy as np

from neotuning.decoders.base import DECODERS, Decoder
from neotuning.methods.classes import one_hot


@DECODERS.add
class Gaussian(Decoder):
    """Gaussians of square-root rates with one variance, and class means shrunk by empirical Bayes."""

    name = "gaussian"

    def log_likelihoods(self, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
        roots, members = self._roots(train), one_hot(labels, self.n_classes).astype(float)
        statistics = members.sum(axis=0)[:, None], members.T @ roots, (roots**2).sum(axis=0)[None]
        return _log_density(self._roots(test)[:, None], *statistics)

    def leave_one_out(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        roots = self._roots(rates)
        own = roots[:, None]
        logs = np.empty((*labellings.shape, self.n_classes, rates.shape[1]), dtype=np.float32)
        for index, labels in enumerate(labellings):
            self.check()
            members = one_hot(labels, self.n_classes).astype(float)
            counts = (members.sum(axis=0) - members)[:, :, None]
            sums = members.T @ roots - members[:, :, None] * own
            logs[index] = _log_density(own, counts, sums, (roots**2).sum(axis=0) - own**2)
        return logs

    def _roots(self, rates: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(rates, 0, dtype=float) * self.exposure)


def _log_density(roots: np.ndarray, counts: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> np.ndarray:
    over = {"axis": -2, "keepdims": True}
    means = sums / counts
    noise = (squares - (sums * means).sum(**over) + 0.25) / (counts.sum(**over) - counts.shape[-2] + 1)
    grand = means.mean(**over)
    signal = np.maximum(means.var(ddof=1, **over) - noise * (1 / counts).mean(**over), 0)
    trust = signal / (signal + noise / counts)
    variance = noise * (1 + trust / counts)
    return np.asarray(-0.5 * ((roots - grand - trust * (means - grand)) ** 2 / variance + np.log(variance)))
