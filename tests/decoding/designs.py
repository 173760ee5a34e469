"""Recordings whose truth is known, and decoders written the slow, obvious way."""

import numpy as np
import pandas as pd
from scipy import stats

import neotuning as nt
from neotuning.core.job import random_stream

BINS = {"bin_width": "100ms", "step": "100ms"}
"""One time point in the middle of each of `recording`'s stretches."""


def recording(rates, labels, seed=0, stretch=0.1, **columns):
    """Poisson units recorded together, at `rates[trial, unit, stretch]` Hz from time zero on."""
    rates = np.asarray(rates, dtype=float)
    random, length = random_stream(seed, "spikes"), rates.shape[2] * stretch
    starts = 1 + np.arange(len(rates)) * (length + 1)
    edges = (starts[:, None] + np.arange(rates.shape[2]) * stretch).ravel()
    spikes = {}
    for unit in range(rates.shape[1]):
        times = np.repeat(edges, random.poisson(rates[:, unit] * stretch).ravel())
        spikes[f"u{unit}"] = np.sort(times + random.uniform(0, stretch, len(times)))
    return nt.TrialSet.from_arrays(
        spikes,
        trials=pd.DataFrame({"go": starts, "target": labels, **columns}),
        label="target",
        align="go",
        time_unit="s",
        recorded=f"0s:{starts[-1] + length + 1}s",
        window=f"{stretch / 2}s:{length - stretch / 2}s",
    )


def mixed(counts, seed=0):
    """So many trials of each class, in random order."""
    return random_stream(seed, "labels").permutation(np.repeat(np.arange(len(counts)), counts))


def tuned_rates(labels, n_units, depths, seed=0):
    """Rates around 30 Hz, with one pattern for each class that is scaled by `depths[stretch]`."""
    patterns = np.random.default_rng(seed).uniform(-1, 1, (max(labels) + 1, n_units))
    return 30 * (1 + patterns[labels][:, :, None] * np.asarray(depths))


def simulated(label="direction", window="-200ms:1300ms", **options):
    options = {"n_units": 8, "n_trials": 8, "conditions": [1], "continuous": True} | options
    return nt.TrialSet.from_neo(nt.simulate(**options), label=label, window=window)


def plain_gaussian(train, labels, rate, exposure, freedom=None):
    """The log density of one rate's root in each class, from one time's training rates."""
    roots, classes = np.sqrt(np.asarray(train, dtype=float) * exposure), range(labels.max() + 1)
    counts = np.array([np.sum(labels == label) for label in classes])
    means = np.array([roots[labels == label].mean() for label in classes])
    noise = (np.sum((roots - means[labels]) ** 2) + 0.25) / (len(roots) - len(counts) + 1)
    signal = max(means.var(ddof=1) - np.mean(noise / counts), 0)
    trust = signal / (signal + noise / counts)
    centres = means.mean() + trust * (means - means.mean())
    spreads, root = np.sqrt(noise + trust * noise / counts), np.sqrt(float(rate) * exposure)
    if freedom is None:
        return stats.norm.logpdf(root, centres, spreads)
    return stats.t.logpdf(root, freedom, centres, spreads * np.sqrt(1 - 2 / freedom))


def plain_likelihoods(analysis, trials):
    """Gaussian log likelihoods (units, trials, classes, training times, test times) without the trial."""
    labels, n_times = trials.labels(), len(analysis.times(trials))
    logs = np.empty((len(trials.units), len(labels), len(trials.classes), n_times, n_times))
    for index, unit in enumerate(trials.units):
        rates = analysis.rates(trials, unit)
        for trial, time in np.ndindex(len(labels), n_times):
            others = np.arange(len(labels)) != trial
            for tested, rate in enumerate(rates[trial]):
                model = rates[others, time], labels[others]
                logs[index, trial, :, time, tested] = plain_gaussian(*model, rate, analysis.bin_width)
    return logs


def plain_posteriors(logs):
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    return likelihoods / likelihoods.sum(axis=1, keepdims=True)


def plain_p_correct(logs, labels):
    """Of log likelihoods (trials, classes, ...)."""
    posteriors = plain_posteriors(logs)
    return np.mean([posteriors[labels == label, label].mean(axis=0) for label in np.unique(labels)], axis=0)
