"""The Fano factor of spike counts (Rickert et al. 2009, supplemental Fig. 5)."""

import numpy as np

from neotuning.methods.missing import known_mean
from neotuning.methods.successive import Successive

# Of a ramp's variance. With very few trials in each class, dividing by less would only magnify noise.
_LEAST_SHARED = 0.3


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


def drift_in_fano(counts: np.ndarray, labels: np.ndarray, pairs: Successive) -> tuple[np.ndarray, np.ndarray]:
    """The part of the Fano factor that is drift at each time, and each pair of trials' evidence for it.

    A slow gain raises both the Fano factor and the covariance of successive trials. Their ratio depends on
    the classes' rates, sizes and order, so it is measured on a known gain: a ramp through the same trials.
    """
    codes = np.unique(labels, return_inverse=True)[1]

    def means_of(values: np.ndarray) -> np.ndarray:
        return np.array([known_mean(values[codes == code], 0) for code in range(codes.max() + 1)])

    means, known = means_of(counts), np.isfinite(counts)
    sizes = means_of(known) * np.bincount(codes)[:, None]
    means[(means == 0) | (sizes < 1.5)] = np.nan
    roots = np.sqrt(means)[codes]
    products = pairs.products((counts - means[codes]) / roots, codes)

    gain = np.where(known, pairs.rank[:, None], np.nan)
    ramp = roots * (gain - means_of(gain)[codes])
    raised = known_mean(means_of(ramp**2) * sizes / np.maximum(sizes - 1, 1), 0)
    # Every class weighs the same in the Fano factor, and in blocks each has seen a drift of its own.
    weights = 1 / np.bincount(codes)[codes]
    of_pairs = np.sqrt(weights[pairs.earlier] * weights[pairs.later])
    whole = of_pairs @ np.nan_to_num(ramp[pairs.earlier] ** 2 + ramp[pairs.later] ** 2) / 2
    shared = np.maximum(of_pairs @ pairs.products(ramp, codes), _LEAST_SHARED * whole)
    return of_pairs @ products * raised / np.where(shared > 0, shared, np.nan), products.sum(axis=1)
