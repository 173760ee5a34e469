"""Accuracy and time beside MNE and pynapple, on the same counts, trials and folds.

python -m benchmarks.peers DATA, with the extra `benchmarks` installed.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata

import mne
import numpy as np
import pynapple as nap
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import neotuning as nt
from benchmarks.common import print_table
from benchmarks.decoders import DataSet, data_sets
from neotuning.analyses.common.periods import within
from neotuning.decoding.classifiers import MaxCorrelation
from neotuning.decoding.samplers import PseudoTrials, random_populations
from neotuning.stats.requirements import class_counts
from neotuning.stats.shared_trials import all_together

BIN = 0.15
FOLDS = 5
REPEATS = 4
PSEUDO = {"monkey 1": (50, 15), "rasters": (132, 20)}
"""Units, and trials of each class, where the units were not recorded together."""

Method = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From training rates (trials, units, times), their labels and test rates to classes (trials, times)."""
Problem = tuple[np.ndarray, np.ndarray]


def problems(data: DataSet) -> Iterator[Problem]:
    """Rates and labels for each repeat. No trial is in them twice, so any folds are clean."""
    trials, binning = data.trials, nt.Rates(bin_width=nt.Seconds(BIN), step="50ms")
    inside = within(binning.times(trials), data.period)
    rates = {unit: binning.rates(trials, unit)[:, inside].astype(float) for unit in trials.units}
    if all_together(trials):
        yield from [(np.stack(list(rates.values()), axis=1), trials.labels(trials.units[0]))] * REPEATS
        return
    size, count = PSEUDO[data.name]
    ample = np.array(trials.units)[class_counts(trials).min(axis=1) >= count].tolist()
    source = PseudoTrials(len(trials.classes), count, seed=0)
    for one in random_populations(ample, size, REPEATS, 0):
        drawn = [rates[u][source.draw(u, trials.labels(u), one.repeat)] for u in sorted(one.units)]
        yield np.stack(drawn, axis=1), source.labels


def own(name: str, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
    decoder = nt.available_decoders()[name](n_classes=labels.max() + 1, exposure=BIN)
    units = range(train.shape[1])
    return np.argmax(sum(decoder.log_likelihoods(train[:, n], labels, test[:, n]) for n in units), axis=1)


def max_correlation(train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
    classifier = MaxCorrelation(n_classes=labels.max() + 1)
    return classifier.evidence(train.transpose(2, 0, 1), labels, test.transpose(2, 0, 1)).argmax(axis=1)


def sliding(model: BaseEstimator, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
    estimator = mne.decoding.SlidingEstimator(make_pipeline(StandardScaler(), model), verbose=False)
    return np.asarray(estimator.fit(train, labels).predict(test))


def bayes(train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
    """pynapple decodes a time series, so at each time the trials are laid out as consecutive bins."""
    known, asked = ((np.arange(len(rates)) + 0.5) * BIN for rates in (train, test))
    feature, edges = nap.Tsd(known, labels.astype(float)), np.arange(labels.max() + 2) - 0.5
    choices = []
    for column in range(train.shape[2]):
        curves = nap.compute_tuning_curves(nap.TsdFrame(known, train[..., column]), feature, bins=[edges])
        counts = nap.TsdFrame(asked, test[..., column] * BIN)
        choices.append(nap.decode_bayes(curves, counts, counts.time_support, BIN)[0].values)
    return np.column_stack(choices).round()


METHODS: dict[str, Method] = {
    **{f"neotuning `{name}`": partial(own, name) for name in ("gaussian", "student", "poisson", "kde")},
    "neotuning `max_correlation`": max_correlation,
    "MNE, shrinkage LDA": partial(sliding, LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
    "MNE, logistic regression": partial(sliding, LogisticRegression(max_iter=1000)),
    "pynapple, `decode_bayes`": bayes,
}


def evaluate(method: Method, repeats: list[Problem]) -> tuple[float, float]:
    """The accuracy, averaged within and then across classes, and one cross-validation's processor seconds."""
    rates, labels = repeats[0]
    # Compiling and importing are not timed.
    method(rates[..., :2], labels, rates[..., :2])
    accuracies, start = [], time.process_time()
    for repeat, (rates, labels) in enumerate(repeats):
        hits = np.empty((len(labels), rates.shape[2]))
        for train, test in StratifiedKFold(FOLDS, shuffle=True, random_state=repeat).split(rates, labels):
            hits[test] = method(rates[train], labels[train], rates[test]) == labels[test, None]
        accuracies += [hits[labels == label].mean() for label in np.unique(labels)]
    return float(np.mean(accuracies)), (time.process_time() - start) / len(repeats)


if __name__ == "__main__":
    every = {data.name: list(problems(data)) for data in data_sets()}
    with threadpool_limits(1):
        found = {name: [evaluate(method, one) for one in every.values()] for name, method in METHODS.items()}
    sizes = [
        "{} ({} trials, {} units, {} times)".format(name, *one[0][0].shape) for name, one in every.items()
    ]
    print_table(["Accuracy", *sizes], ([name, *(f"{a:.3f}" for a, _ in row)] for name, row in found.items()))
    print_table(
        [f"Processor time of {FOLDS} folds", *every],
        ([name, *(f"{seconds:.3f} s" for _, seconds in row)] for name, row in found.items()),
    )
    print(", ".join(f"{name} {metadata.version(name)}" for name in ("mne", "pynapple", "scikit-learn")))
