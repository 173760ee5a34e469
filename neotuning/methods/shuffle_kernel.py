"""The kernel-density decoder's p_correct for many labellings of the same rates.

The kernel matrix does not depend on the labels. At each time it is cut into panels of 32 test trials, small
enough to stay in the first-level cache, and each labelling only adds up its rows class by class.
"""

from collections.abc import Callable

import numpy as np

from neotuning.methods.compiled import compiled
from neotuning.methods.density import (
    DENSITY_FLOOR,
    LOW_RANK_TRIALS,
    kernel_features,
    kernel_height,
    kernel_matrix,
    kernel_rank,
    scaled_rates,
)
from neotuning.methods.lanes import WIDTH, larger, load, spread, store, total, where_equal

# A trial whose neighbours weigh less than this share of itself drowns in the factored form's round-off.
_LEAST_COMPANY = 0.2


def p_correct_of_labellings(
    rates: np.ndarray,
    labellings: np.ndarray,
    bandwidth: np.ndarray,
    check: Callable[[], None] = lambda: None,
    *,
    factored: bool | None = None,
) -> np.ndarray:
    """Leave-one-out p_correct (labellings, times), for permuted labels with two or more of each class."""
    n_trials = len(rates)
    counts = np.bincount(labellings[0])
    # The last class is found by subtraction, so it pays to make it the largest.
    codes = np.argsort(np.argsort(counts, kind="stable")).astype(np.int16)[labellings]
    bounds = np.r_[0, np.cumsum(np.sort(counts))]
    offsets = (np.argsort(codes, axis=1, kind="stable") * WIDTH).astype(np.uint32)
    all_labels = _label_panels(codes)
    scaled = scaled_rates(rates, bandwidth).astype(np.float32)
    floors = (DENSITY_FLOOR / kernel_height(bandwidth)).astype(np.float32)
    scores = np.zeros((len(scaled), len(codes)))
    for time, values in enumerate(scaled):
        check()
        rank = -(-kernel_rank(values) // WIDTH) * WIDTH
        tested, labels = np.arange(n_trials), all_labels
        if (n_trials > LOW_RANK_TRIALS and rank < n_trials / 6) if factored is None else factored:
            features = _aligned((rank // WIDTH, n_trials, WIDTH))
            plain = kernel_features(values, rank)
            features[:] = plain.reshape(n_trials, -1, WIDTH).swapaxes(0, 1)
            own = np.einsum("ng,ng->n", plain, plain)
            alone = plain @ plain.sum(axis=0) < (1 + _LEAST_COMPANY) * own
            _add_factored(features, own, ~alone, offsets, bounds, scores[time])
            tested = np.flatnonzero(alone)
            labels = _label_panels(codes[:, tested])
        if len(tested):
            _add_exact(_kernel_panels(values, tested), labels, offsets, bounds, floors[time], scores[time])
    return scores.T / len(counts)


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Float32 that starts on a cache line: a vector across two lines takes twice as long to load."""
    size = int(np.prod(shape))
    buffer = np.empty(size + 16, dtype=np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


def _label_panels(codes: np.ndarray) -> np.ndarray:
    """(panels, labellings, lanes), with a class that does not exist in the spare lanes."""
    padded = np.pad(codes, ((0, 0), (0, -codes.shape[1] % WIDTH)), constant_values=-1)
    return np.ascontiguousarray(padded.reshape(len(codes), padded.shape[1] // WIDTH, WIDTH).swapaxes(0, 1))


def _kernel_panels(values: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """(panels, training trials, lanes), with each tested trial left out of its own sum."""
    lanes = np.resize(values[tested], (-(-len(tested) // WIDTH), WIDTH))
    panels = _aligned((len(lanes), len(values), WIDTH))
    panels[:] = kernel_matrix(values, lanes.ravel()).reshape(len(values), -1, WIDTH).swapaxes(0, 1)
    panel, lane = np.divmod(np.arange(len(tested)), WIDTH)
    panels[panel, tested, lane] = 0
    return panels


@compiled
def _sum_rows(panel: np.ndarray, offsets: np.ndarray, labelling: int, first: int, last: int):  # type: ignore[no-untyped-def]
    # Four running sums hide the latency of an addition. Unsigned positions spare the check for negative ones.
    a = b = c = d = spread(0)
    row, position, end = np.uint64(labelling), np.uint64(first), np.uint64(last)
    while position + np.uint64(4) <= end:
        a = a + load(panel, offsets[row, position])
        b = b + load(panel, offsets[row, position + np.uint64(1)])
        c = c + load(panel, offsets[row, position + np.uint64(2)])
        d = d + load(panel, offsets[row, position + np.uint64(3)])
        position += np.uint64(4)
    while position < end:
        a = a + load(panel, offsets[row, position])
        position += np.uint64(1)
    return (a + b) + (c + d)


@compiled
def _add_exact(
    panels: np.ndarray,
    labels: np.ndarray,
    offsets: np.ndarray,
    bounds: np.ndarray,
    floor: float,
    scores: np.ndarray,
) -> None:
    n_classes = len(bounds) - 1
    sizes = bounds[1:] - bounds[:-1]
    whole, without_one = (1 / sizes).astype(np.float32), (1 / (sizes - 1)).astype(np.float32)
    for index in range(len(panels)):
        panel, panel_labels = panels[index], labels[index]
        everything = _sum_rows(panel, offsets, 0, 0, bounds[-1])
        for labelling in range(len(offsets)):
            label = load(panel_labels, labelling * WIDTH)
            rest, evidence, own = everything, spread(0), spread(0)
            for code in range(n_classes):
                sums = rest
                if code < n_classes - 1:
                    sums = _sum_rows(panel, offsets, labelling, bounds[code], bounds[code + 1])
                    rest = rest - sums
                this, weight = spread(code), spread(whole[code])
                density = larger(
                    sums * where_equal(label, this, spread(without_one[code]), weight), spread(floor)
                )
                evidence = evidence + density
                own = where_equal(label, this, density * weight, own)
            scores[labelling] += total(own / evidence)


@compiled
def _add_factored(
    features: np.ndarray,
    own: np.ndarray,
    tested: np.ndarray,
    offsets: np.ndarray,
    bounds: np.ndarray,
    scores: np.ndarray,
) -> None:
    n_blocks, n_trials, _ = features.shape
    n_classes = len(bounds) - 1
    sums = np.empty((n_classes, n_blocks, WIDTH), dtype=np.float32)
    mixture = np.empty((n_blocks, WIDTH), dtype=np.float32)
    for labelling in range(len(offsets)):
        for block in range(n_blocks):
            panel, weighted = features[block], spread(0)
            for code in range(n_classes):
                class_sum = _sum_rows(panel, offsets, labelling, bounds[code], bounds[code + 1])
                store(sums, (code * n_blocks + block) * WIDTH, class_sum)
                weighted = weighted + class_sum * spread(1 / (bounds[code + 1] - bounds[code]))
            store(mixture, block * WIDTH, weighted)
        for code in range(n_classes):
            size = bounds[code + 1] - bounds[code]
            whole, without_one, class_score = np.float32(1 / size), np.float32(1 / (size - 1)), 0.0
            for position in range(bounds[code], bounds[code + 1]):
                offset = np.int64(offsets[labelling, position])
                trial = np.uint64(offset // WIDTH)
                if tested[trial]:
                    in_class = in_all = spread(0)
                    for block in range(n_blocks):
                        row = load(features, block * n_trials * WIDTH + offset)
                        in_class = in_class + row * load(sums, (code * n_blocks + block) * WIDTH)
                        in_all = in_all + row * load(mixture, block * WIDTH)
                    with_self = total(in_class)
                    density = (with_self - own[trial]) * without_one
                    class_score += density / (total(in_all) - with_self * whole + density)
            scores[labelling] += class_score * whole
