"""The shuffle kernel for many trials, at a cost that grows only in proportion to them.

It uses the factored kernel of `density.kernel_features`. Only about 16 of a trial's features matter,
so each trial keeps one band of 32; neighbouring bands overlap by half.
"""

import math

import numpy as np

from neotuning.methods.compiled import compiled
from neotuning.methods.compiled.lanes import WIDTH, aligned, gaussian, larger, load, spread, store, total
from neotuning.methods.density import FEATURE_SPACING, LOW_RANK_TRIALS, kernel_rank

_HALF = WIDTH // 2
# A trial whose neighbours weigh less than this share of itself drowns in round-off once it is taken out.
_LEAST_COMPANY = 0.2


def factoring_pays(values: np.ndarray, n_classes: int) -> bool:
    return len(values) > LOW_RANK_TRIALS and kernel_rank(values) * n_classes < 3 * len(values)


def add_factored(
    values: np.ndarray, codes: np.ndarray, sizes: np.ndarray, features: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """Add one time's class-weighted posteriors to `scores`, and return the trials that were too lonely."""
    rates = values.astype(float) * math.sqrt(2)
    bands = np.maximum((rates / FEATURE_SPACING - _HALF / 2) // _HALF, 0).astype(np.int64)
    n_bands = int(bands.max()) + 1
    starts = bands * _HALF * FEATURE_SPACING
    grid = ((np.arange(WIDTH) + 0.5) * FEATURE_SPACING).astype(np.float32)
    _fill_features(rates - starts, rates + starts, grid, features)
    sums = aligned((3, len(sizes), n_bands + 1, WIDTH))
    return _add_posteriors(features, bands, codes, sizes, sums[0], sums[1], sums[2], scores)


@compiled
def _fill_features(direct: np.ndarray, mirrored: np.ndarray, grid: np.ndarray, features: np.ndarray) -> None:
    points, least = load(grid, 0), spread(1e-15)  # Products of two must not be denormal.
    for trial in range(len(direct)):
        bumps = gaussian(points - spread(direct[trial])) + gaussian(points + spread(mirrored[trial]))
        store(features, trial * WIDTH, larger(bumps, least))


@compiled
def _class_sums(
    features: np.ndarray, bands: np.ndarray, labels: np.ndarray, by_band: np.ndarray, sums: np.ndarray
) -> None:
    """Each class's sum of features, in which band b starts half a width after band b - 1."""
    n_classes, stride, _ = by_band.shape
    for row in range(n_classes * stride):
        store(by_band, row * WIDTH, spread(0))
        store(sums, row * WIDTH, spread(0))
    for trial in range(len(labels)):
        place = (labels[trial] * stride + bands[trial]) * WIDTH
        store(by_band, place, load(by_band, place) + load(features, trial * WIDTH))
    for band in range(stride - 1):
        for code in range(n_classes):
            place = code * stride * WIDTH + band * _HALF
            store(sums, place, load(sums, place) + load(by_band, (code * stride + band) * WIDTH))


@compiled
def _add_posteriors(
    features: np.ndarray,
    bands: np.ndarray,
    codes: np.ndarray,
    sizes: np.ndarray,
    by_band: np.ndarray,
    sums: np.ndarray,
    rivals: np.ndarray,
    scores: np.ndarray,
) -> np.ndarray:
    n_classes, stride, _ = by_band.shape
    n_trials = len(features)
    own, weights = np.empty(n_trials, dtype=np.float32), np.empty(n_trials, dtype=np.float32)
    _class_sums(features, bands, np.zeros_like(codes[0]), by_band, sums)
    for trial in range(n_trials):
        row = load(features, trial * WIDTH)
        own[trial] = total(row * row)
        weights[trial] = total(row * load(sums, bands[trial] * _HALF)) > (1 + _LEAST_COMPANY) * own[trial]
    whole, others = (1 / sizes).astype(np.float32), (sizes - 1).astype(np.float32)
    for labelling in range(len(codes)):
        labels = codes[labelling]
        _class_sums(features, bands, labels, by_band, sums)
        for start in range(0, stride * _HALF, WIDTH):
            mixture = spread(0)
            for code in range(n_classes):
                mixture = mixture + load(sums, code * stride * WIDTH + start) * spread(whole[code])
            for code in range(n_classes):
                place = code * stride * WIDTH + start
                store(
                    rivals, place, (mixture - load(sums, place) * spread(whole[code])) * spread(others[code])
                )
        score = 0.0
        for trial in range(n_trials):
            label, row = np.uint64(labels[trial]), load(features, trial * WIDTH)
            place = labels[trial] * stride * WIDTH + bands[trial] * _HALF
            support = total(row * load(sums, place)) - own[trial]
            evidence = support + total(row * load(rivals, place))
            score += weights[trial] * whole[label] * support / max(evidence, np.float32(1e-6))
        scores[labelling] += score
    return np.flatnonzero(weights == 0)
