"""Slow, obvious versions of the population analyses' parts."""

import numpy as np
import pandas as pd

import neotuning as nt
from neotuning.decoding.samplers import PseudoTrials, random_populations
from neotuning.stats.shared_trials import groups_of_units

KDE = {"decoder": "kde", "bandwidth": "5 Hz", "estimator": "direct"}


def simulated(window="-300ms:1300ms", **options):
    block = nt.simulate(continuous=True, **options)
    return nt.TrialSet.from_neo(block, label="direction", align="PS", window=window)


def steady(rates, seed=0, label="label", **columns):
    """Poisson units with `rates[trial][unit]` in Hz, and these columns."""
    random = np.random.default_rng(seed)
    spikes = [[random.uniform(-0.5, 1, random.poisson(1.5 * rate)) for rate in row] for row in rates]
    return nt.TrialSet.from_arrays(
        spikes,
        trials=pd.DataFrame(columns, index=range(len(spikes))) if columns else None,
        label=label if columns else None,
        time_unit="s",
        recorded="-0.5s:1s",
        window="0s:0.5s",
    )


def log_densities(rate, train, labels):
    """One rate under each class's reflected kernel density of 5 Hz."""
    rate, train = float(rate), np.asarray(train, dtype=float)
    bumps = sum(np.exp(-0.5 * ((rate - sign * train) / 5) ** 2) for sign in (1, -1)) / (
        5 * np.sqrt(2 * np.pi)
    )
    return np.log([max(bumps[labels == label].mean(), 1e-30) for label in np.unique(labels)])


def posterior(logs, label):
    weights = np.exp(logs - logs.max())
    return weights[label] / weights.sum()


def pseudo_trials(analysis, trials, size, labels_of):
    """Every pseudo-trial that the analysis draws, as its class and each unit's trial."""
    together = groups_of_units(trials)
    pseudo = PseudoTrials(len(trials.classes), analysis.pseudo_trials, together, seed=analysis.seed)
    for population in random_populations(trials.units, size, analysis.repeats, analysis.seed):
        draws = {unit: pseudo.draw(unit, labels_of(unit), population.repeat) for unit in population.units}
        for index, label in enumerate(pseudo.labels):
            yield label, {unit: int(drawn[index]) for unit, drawn in draws.items()}
