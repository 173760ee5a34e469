"""Whether values differ between classes at all."""

import numpy as np
from scipy.special import fdtrc

from neotuning.methods.classes import one_hot


def explained_variance(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The share of each column's variance that lies between classes; 0 where nothing varies."""
    members = one_hot(labels, labels.max() + 1)[:, np.unique(labels)].astype(float)
    centred = values - values.mean(axis=0, dtype=float)
    between = ((members.T @ centred) ** 2 / members.sum(axis=0)[:, None]).sum(axis=0)
    varies = np.ptp(values, axis=0) > 0
    return np.minimum(
        np.divide(between, (centred**2).sum(axis=0), out=np.zeros_like(between), where=varies), 1
    )


def anova_p(values: np.ndarray, labels: np.ndarray, fitted: int = 0) -> np.ndarray:
    """A one-way analysis of variance of each column, from which `fitted` other effects were removed."""
    n_classes = len(np.unique(labels))
    if not 1 < n_classes < len(labels) - fitted:
        return np.ones(values.shape[1])
    share = explained_variance(values, labels)
    between, inside = n_classes - 1, len(labels) - n_classes - fitted
    return np.asarray(fdtrc(between, inside, share * inside / (np.maximum(1 - share, 1e-300) * between)))


def shuffle_p(values: np.ndarray, labellings: np.ndarray) -> float:
    """The share of labellings, the true first one included, whose class means differ at least as much."""
    n_classes, centred = labellings[0].max() + 1, values - values.mean()
    cells = labellings + n_classes * np.arange(len(labellings))[:, None]
    sums = np.bincount(cells.ravel(), np.tile(centred, len(labellings)), n_classes * len(labellings))
    between = sums.reshape(-1, n_classes) ** 2 @ (1 / np.maximum(np.bincount(labellings[0]), 1))
    return float(np.mean(between >= between[0] * (1 - 1e-9) - 1e-12))
