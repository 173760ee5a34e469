"""Class means shrunk to their average by empirical Bayes, with one variance for all classes."""

from dataclasses import dataclass

import numpy as np

from neotuning.methods.classes import one_hot
from neotuning.methods.compiled import compiled

POISSON_VARIANCE = 0.25
"""The variance of a Poisson count's square root. It enters the noise with the weight of one trial."""


@dataclass(frozen=True, eq=False)
class ClassStatistics:
    """Trials (classes), means (classes, times) and the squares summed within classes (times)."""

    counts: np.ndarray
    means: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, labels: np.ndarray, n_classes: int) -> "ClassStatistics":
        members = one_hot(labels, n_classes).astype(float)
        counts = members.sum(axis=0)
        means = members.T @ values / counts[:, None]
        return cls(counts, means, np.einsum("nt,nt->t", values, values) - counts @ means**2)

    def predict(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance (1, classes, times) of a new trial."""
        return self.predict_without(np.zeros((1, len(self.squares))), np.array([-1]))

    def predict_without(self, values: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance (trials, classes, times) of each of these trials, fitted without it."""
        centres, variances = np.empty((2, len(values), *self.means.shape), dtype=np.float32)
        _predict(self.counts, self.means, self.squares, values, labels.astype(np.int64), centres, variances)
        return centres, variances


@compiled
def _predict(
    all_counts: np.ndarray,
    all_means: np.ndarray,
    all_squares: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    centres: np.ndarray,
    variances: np.ndarray,
) -> None:
    n_classes, n_times = all_means.shape
    average = all_means.sum(axis=0) / n_classes
    all_between = ((all_means - average) ** 2).sum(axis=0)
    shift, grand, noise, signal = np.empty(n_times), np.empty(n_times), np.empty(n_times), np.empty(n_times)
    for trial in range(len(values)):
        own, counts = labels[trial], all_counts.copy()
        pull = lost = 0.0
        if own >= 0:
            counts[own] -= 1
            pull, lost = 1 / counts[own], all_counts[own] / counts[own]
        per_freedom, error = 1 / (counts.sum() - n_classes + 1), (1 / counts).mean()
        own_mean, value = all_means[own], values[trial]
        for t in range(n_times):
            residual = value[t] - own_mean[t]
            shift[t] = -residual * pull
            grand[t] = average[t] + shift[t] * (1 / n_classes)
            noise[t] = (all_squares[t] - lost * residual**2 + POISSON_VARIANCE) * per_freedom
            between = all_between[t] + shift[t] * (
                2 * (own_mean[t] - grand[t]) + shift[t] * (1 + 1 / n_classes)
            )
            signal[t] = max(between * (1 / (n_classes - 1)) - noise[t] * error, 0.0)
        for label in range(n_classes):
            mean, centre, variance = all_means[label], centres[trial, label], variances[trial, label]
            moved, per_trial = 1.0 if label == own else 0.0, 1 / counts[label]
            for t in range(n_times):
                trust = signal[t] / (signal[t] + noise[t] * per_trial)
                centre[t] = grand[t] + trust * (mean[t] + moved * shift[t] - grand[t])
                variance[t] = noise[t] * (1 + trust * per_trial)
