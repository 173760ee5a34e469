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
        """The mean and variance (trials, classes, times) of each of these trials, fitted without it.

        A trial labelled -1 was not among the fitted ones.
        """
        counts = self.counts - one_hot(labels, len(self.counts))
        own = np.maximum(labels, 0).astype(np.int64)
        # Leaving a trial out moves its class's mean by this share of its residual.
        pulls = (labels >= 0) / counts[np.arange(len(own)), own]
        average = self.means.mean(axis=0)
        totals = np.array([average, ((self.means - average) ** 2).sum(axis=0), self.squares])
        centres, variances = np.empty((2, len(values), *self.means.shape), dtype=np.float32)
        _predict(
            self.means, totals, values, own, counts, pulls, centres, variances, np.empty((4, len(average)))
        )
        return centres, variances


@compiled
def _predict(
    means: np.ndarray,
    totals: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    counts: np.ndarray,
    pulls: np.ndarray,
    centres: np.ndarray,
    variances: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Plain loops only: array expressions would take seconds to compile on a user's first run."""
    n_classes, n_times = means.shape
    average, all_between, all_within = totals[0], totals[1], totals[2]
    shift, grand, noise, signal = scratch[0], scratch[1], scratch[2], scratch[3]
    for trial in range(len(values)):
        own, pull = labels[trial], pulls[trial]
        lost = 1 + pull if pull else 0.0
        freedom, error = 1.0 - n_classes, 0.0
        for label in range(n_classes):
            freedom += counts[trial, label]
            error += 1 / (counts[trial, label] * n_classes)
        own_mean, value, per_freedom, share = means[own], values[trial], 1 / freedom, 1 / n_classes
        for t in range(n_times):
            residual = value[t] - own_mean[t]
            shift[t] = -residual * pull
            grand[t] = average[t] + shift[t] * share
            noise[t] = (all_within[t] - lost * residual * residual + POISSON_VARIANCE) * per_freedom
            between = all_between[t] + shift[t] * (2 * (own_mean[t] - grand[t]) + shift[t] * (1 + share))
            signal[t] = max(between * (1 / (n_classes - 1)) - noise[t] * error, 0.0)
        for label in range(n_classes):
            mean, centre, variance = means[label], centres[trial, label], variances[trial, label]
            moved, per_trial = 1.0 if label == own else 0.0, 1 / counts[trial, label]
            for t in range(n_times):
                trust = signal[t] / (signal[t] + noise[t] * per_trial)
                centre[t] = grand[t] + trust * (mean[t] + moved * shift[t] - grand[t])
                variance[t] = noise[t] * (1 + trust * per_trial)
