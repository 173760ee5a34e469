"""From log likelihoods to posteriors and scores."""

import numpy as np

from neotuning.methods.classes import class_means

# Log likelihoods this close differ by round-off only.
_TIE = 1e-5


def posteriors(log_likelihoods: np.ndarray) -> np.ndarray:
    """Normalise (trials, classes, ...) over the classes."""
    # The clip keeps float32 away from denormal numbers, which are very slow.
    weights = np.exp(np.maximum(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True), -80))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def decisions(log_likelihoods: np.ndarray) -> np.ndarray:
    """One for the likeliest class of (trials, classes, ...); tied classes share it."""
    best = log_likelihoods >= log_likelihoods.max(axis=1, keepdims=True) - _TIE
    return np.asarray(best / best.sum(axis=1, keepdims=True, dtype=np.float32))


def score(log_likelihoods: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true class's mean posterior, and the hit rate, each averaged within and then across classes."""
    true = np.arange(len(labels)), labels
    n_classes = log_likelihoods.shape[1]
    p_correct, accuracy = (
        class_means(measure(log_likelihoods)[true], labels, n_classes).mean(axis=0)
        for measure in (posteriors, decisions)
    )
    return p_correct, accuracy


def held_out_log_prior(labels: np.ndarray, n_classes: int) -> np.ndarray:
    """The log frequency (trials, classes) of each class among the other trials."""
    counts = np.bincount(labels, minlength=n_classes) - np.eye(n_classes)[labels]
    return np.asarray(np.log(counts / (len(labels) - 1)), dtype=np.float32)
