"""Summaries of trials by their class."""

import numpy as np


def one_hot(labels: np.ndarray, n_classes: int) -> np.ndarray:
    """Booleans with a new last axis of classes."""
    return np.asarray(labels[..., None] == np.arange(n_classes))


def class_means(values: np.ndarray, labels: np.ndarray, n_classes: int) -> np.ndarray:
    """The mean over the first axis within each class; NaN for a class without trials."""
    means = np.full((n_classes, *values.shape[1:]), np.nan)
    for label in np.unique(labels):
        means[label] = values[labels == label].mean(axis=0, dtype=float)
    return means


def class_variances(values: np.ndarray, labels: np.ndarray, n_classes: int) -> np.ndarray:
    """The unbiased variance over the first axis within each class; NaN with fewer than two trials."""
    variances = np.full((n_classes, *values.shape[1:]), np.nan)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        variances[label] = values[labels == label].var(axis=0, ddof=1, dtype=float)
    return variances


def class_sums(values: np.ndarray | None, labellings: np.ndarray) -> np.ndarray:
    """(labellings, classes); without values, the trials of each class."""
    n_classes = labellings.max() + 1
    cells = labellings + n_classes * np.arange(len(labellings))[:, None]
    weights = None if values is None else np.tile(values, len(labellings))
    return np.bincount(cells.ravel(), weights, n_classes * len(labellings)).reshape(-1, n_classes)


def with_equal_sizes(labellings: np.ndarray) -> list[np.ndarray | slice]:
    """The labellings in groups whose classes have the same sizes."""
    sizes = class_sums(None, labellings)
    if (sizes == sizes[0]).all():
        return [slice(None)]
    kinds = np.unique(sizes, axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]


def draw_trials(
    labels: np.ndarray, n_classes: int, shape: tuple[int, int], random: np.random.Generator
) -> np.ndarray:
    """Trial numbers (repeats, classes, count) for `shape` = (repeats, count).

    Within a repeat a trial is drawn again only once its class is used up.
    """
    repeats, count = shape
    draws = np.empty((repeats, n_classes, count), dtype=np.intp)
    for label in range(n_classes):
        members = np.flatnonzero(labels == label)
        rounds = np.tile(members, (repeats, -(-count // len(members)), 1))
        draws[:, label] = random.permuted(rounds, axis=2).reshape(repeats, -1)[:, :count]
    return draws


def shuffle_labels(
    labels: np.ndarray, n_shuffles: int, random: np.random.Generator, blocks: np.ndarray | None = None
) -> np.ndarray:
    """Permutations (shuffles, trials) of the labels, within each block if blocks are given."""
    shuffled = np.tile(labels, (n_shuffles, 1))
    if blocks is None:
        return random.permuted(shuffled, axis=1)
    for block in np.unique(blocks):
        members = blocks == block
        shuffled[:, members] = random.permuted(shuffled[:, members], axis=1)
    return shuffled
