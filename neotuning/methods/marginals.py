"""Summing a population's likelihood over what the decoder is not told."""

import numpy as np

from neotuning.methods.posterior import decisions, posteriors, score

READOUTS = (
    "p_correct",
    "accuracy",
    "p_correct_time_known",
    "p_correct_context_known",
    "p_correct_both_known",
    "p_context",
    "time_error",
)


def log_sum(logs: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """The log of the summed likelihoods, clipped away from float32's slow denormal numbers."""
    best = logs.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(np.maximum(logs - best, -80)).sum(axis=axis)) + best.squeeze(axis))


def marginal_scores(logs: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The `READOUTS` as (readouts, true contexts, true times), under uniform priors.

    `logs` is (trials, contexts, classes, candidate times, true times). The trials are sorted by their true
    context and then by class, with equally many of each.
    """
    n_contexts, n_classes = logs.shape[1:3]
    distances = np.abs(times[:, None] - times)
    rows = []
    for context, tested in enumerate(np.split(logs, n_contexts)):
        labels = np.repeat(np.arange(n_classes), len(tested) // n_classes)
        any_time, true_time = log_sum(tested, 3), np.diagonal(tested, axis1=3, axis2=4)
        told = log_sum(true_time, 1), any_time[:, context], true_time[:, context]
        rows.append(
            [
                *score(log_sum(any_time, 1), labels),
                *(score(evidence, labels)[0] for evidence in told),
                posteriors(log_sum(any_time, 2))[:, context].mean(axis=0),
                (decisions(log_sum(tested, (1, 2))) * distances).sum(axis=1).mean(axis=0),
            ]
        )
    return np.array(rows).swapaxes(0, 1)
