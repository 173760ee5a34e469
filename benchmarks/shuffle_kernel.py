"""The shuffle kernel against a plain matrix product and against MNE, and on one core against all."""

from collections.abc import Iterator

import numpy as np
from mne.decoding import SlidingEstimator, cross_val_multiscore
from sklearn.naive_bayes import GaussianNB
from threadpoolctl import threadpool_limits

import neotuning as nt
from benchmarks.common import print_table, reaching_trials, seconds
from neotuning.methods.classes import shuffle_labels
from neotuning.methods.compiled.shuffle_kernel import p_correct_of_labellings
from neotuning.methods.density import bandwidths

LABELLINGS = 1000


def kernel_seconds(rates: np.ndarray, labels: np.ndarray, repeats: int = 1) -> float:
    labellings = shuffle_labels(labels, LABELLINGS, np.random.default_rng(0))
    return seconds(p_correct_of_labellings, rates, labellings, bandwidths(rates, 6, 5.0), repeats=repeats)


def rows(trials: nt.TrialSet) -> Iterator[list[str]]:
    conditions = trials.split("condition")
    units = [(nt.Rates().rates(part, u), part.labels(u)) for part in conditions.values() for u in part.units]
    with threadpool_limits(1):
        kernel_seconds(*units[0])
        square = np.random.default_rng(0).random((2000, 2000), dtype=np.float32)
        # A large square product is the machine at its best, which makes this the hardest floor to meet.
        per_multiply_add = seconds(np.matmul, square, square, repeats=10) / len(square) ** 3
        floor = per_multiply_add * LABELLINGS * sum(rates.size * len(rates) for rates, _ in units)
        kernel = sum(kernel_seconds(*unit) for unit in units)
        yield [
            f"Kernel / float32 matrix product, one core, {len(units)} unit-conditions",
            f"{kernel:.1f} s / {floor:.1f} s",
            f"{kernel / floor:.2f}",
        ]

        rates, labels = sorted(units, key=lambda unit: len(unit[1]))[len(units) // 2]
        sliding = SlidingEstimator(GaussianNB(), verbose=False)
        theirs = seconds(
            lambda: cross_val_multiscore(sliding, rates[:, None, :], labels, cv=5, verbose=False), repeats=3
        )
        ours = kernel_seconds(rates, labels, repeats=3) / LABELLINGS
        yield [
            f"MNE (Gaussian naive Bayes, 5 folds) / kernel, one labelling of {len(labels)} trials",
            f"{theirs:.2f} s / {ours * 1e6:.0f} us",
            f"{theirs / ours:,.0f}",
        ]

    analysis = nt.Significance(bandwidth="5Hz")
    one, two = (seconds(lambda jobs: analysis.run(conditions["1"], jobs=jobs), n, repeats=2) for n in (1, 2))
    yield [
        "`significance` of one condition, one core / two",
        f"{one:.1f} s / {two:.1f} s",
        f"{one / two:.2f}",
    ]


if __name__ == "__main__":
    print_table(["Comparison", "Times", "Ratio"], rows(reaching_trials()))
