"""The Fano factor of spike counts (Rickert et al. 2009, supplemental Fig. 5)."""

import numpy as np

from neotuning.methods.missing import known_mean


def fano_factors(counts: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Fano factor and the mean count at each time, each taken within the classes and then averaged.

    `counts` is (trials, times), NaN where a trial was not recorded. A class counts towards the Fano factor
    where it has two trials and a spike.
    """
    ratios, means = [], []
    for label in np.unique(labels):
        members = counts[labels == label]
        known = np.isfinite(members).sum(axis=0)
        mean = known_mean(members, 0)
        squares = np.nansum((members - mean) ** 2, axis=0)
        defined = (known > 1) & (mean > 0)
        ratios.append(np.divide(squares, (known - 1) * mean, out=np.full(len(mean), np.nan), where=defined))
        means.append(mean)
    return known_mean(np.array(ratios), 0), known_mean(np.array(means), 0)
