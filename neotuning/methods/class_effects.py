"""Whether values differ between classes at all."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from neotuning.methods.classes import class_sums, one_hot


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


def _share_as_large(statistics: np.ndarray) -> float:
    return float(np.mean(statistics >= statistics[0] * (1 - 1e-9) - 1e-12))


def shuffle_p(values: np.ndarray, labellings: np.ndarray) -> float:
    """The share of labellings, the true first one included, whose class means differ at least as much."""
    sums, sizes = class_sums(values - values.mean(), labellings), class_sums(None, labellings)
    return _share_as_large((sums**2 / np.maximum(sizes, 1)).sum(axis=1))


def welch_shuffle_p(values: np.ndarray, labellings: np.ndarray, least_variance: float = 0.0) -> float:
    """As `shuffle_p` by Welch's F (1951), which weighs each class by its own variance.

    A few counts are often equal by chance, so no class is taken to vary less than `least_variance`, unless
    all trials together do.
    """
    if not np.ptp(values):
        return 1.0
    centred, present = values - values.mean(), np.unique(labellings[0])
    sums, squares, sizes = (class_sums(part, labellings)[:, present] for part in (centred, centred**2, None))
    means, freedom = sums / np.maximum(sizes, 1), np.maximum(sizes - 1, 1)
    floor = np.clip(least_variance, 1e-9 * centred.var(), centred.var())
    weights = sizes / np.maximum((squares - sums * means) / freedom, floor)
    shares, n_classes = weights / weights.sum(axis=1, keepdims=True), len(present)
    between = (weights * (means - (shares * means).sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
    doubt = 2 * (n_classes - 2) / (n_classes**2 - 1) * ((1 - shares) ** 2 / freedom).sum(axis=1)
    return _share_as_large(between / (1 + doubt))


def are_unequal(labels: np.ndarray) -> bool:
    """Whether the classes differ in size by half or more, and by more than chance would make them."""
    sizes = np.unique(labels, return_counts=True)[1]
    chi_square = ((sizes - sizes.mean()) ** 2).sum() / sizes.mean()
    return bool(sizes.max() >= 1.5 * sizes.min() and chdtrc(len(sizes) - 1, chi_square) <= 0.05)
