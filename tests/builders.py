"""Small trial sets and slow, obvious reference implementations."""

import numpy as np

import neotuning as nt
from neotuning.core.plugins import LOADER, Loader
from neotuning.stats.plan import Request, planned


def one_unit(trains, labels=None, recorded="-1s:2s", window="-300ms:1300ms", **options):
    """A trial set from each trial's spike times in seconds."""
    spikes = [[np.asarray(train, dtype=float)] for train in trains]
    return nt.TrialSet.from_arrays(
        spikes, label=labels, time_unit="s", recorded=recorded, window=window, **options
    )


def poisson_trials(rates, labels, seed=0, **options):
    """Steady units with `rates[trial][unit]` in Hz."""
    random = np.random.default_rng(seed)
    spikes = [[random.uniform(-0.5, 1, random.poisson(1.5 * rate)) for rate in row] for row in rates]
    options = {"window": "0s:0.5s", **options}
    return nt.TrialSet.from_arrays(spikes, label=labels, time_unit="s", recorded="-0.5s:1s", **options)


def plain_densities(rates, labels, bandwidth):
    """Leave-one-out kernel densities (trials, classes) of one time's rates, in float64."""
    rates = np.asarray(rates, dtype=float)
    densities = np.zeros((len(rates), labels.max() + 1))
    for trial, rate in enumerate(rates):
        for label in range(labels.max() + 1):
            others = rates[(labels == label) & (np.arange(len(rates)) != trial)]
            bumps = sum(np.exp(-0.5 * ((rate - sign * others) / bandwidth) ** 2) for sign in (1, -1))
            densities[trial, label] = max(bumps.mean() / (bandwidth * np.sqrt(2 * np.pi)), 1e-30)
    return densities


def plain_p_correct(rates, labels, bandwidth):
    densities = plain_densities(rates, labels, bandwidth)
    own = densities[np.arange(len(labels)), labels] / densities.sum(axis=1)
    return np.mean([own[labels == label].mean() for label in np.unique(labels)])


def forget_plugins(monkeypatch):
    """The loader starts again, as in a new process."""
    for name, fresh in vars(Loader()).items():
        if name != "registries":
            monkeypatch.setattr(LOADER, name, fresh)


def permutation(trials):
    return planned(trials, Request(null="permutation"))[0].null
