"""Trial sets whose rates are known."""

import numpy as np
import pandas as pd

import neotuning as nt

SIX = np.arange(0, 360, 60)


def mixed(degrees, n_trials, seed=0):
    return np.random.default_rng(seed).permutation(np.repeat(degrees, n_trials))


def cosine(degrees, preferred, rate=30.0, depth=0.8, period=360):
    return rate * (1 + depth * np.cos((np.asarray(degrees) - preferred) * 2 * np.pi / period))


def stepping(labels, units, *, angles="degrees", columns=None, events=(), seed=0):
    """Trials from -1 to 2 s. Each unit has three rates: before 0 s, from 0 to 0.5 s, and after."""
    random, edges = np.random.default_rng(seed), (-1, 0, 0.5, 2)

    def train(rates, trial):
        pieces = [
            random.uniform(
                start, stop, random.poisson(np.broadcast_to(rate, len(labels))[trial] * (stop - start))
            )
            for rate, start, stop in zip(rates, edges, edges[1:], strict=False)
        ]
        return np.sort(np.concatenate(pieces))

    return nt.TrialSet.from_arrays(
        [[train(rates, trial) for rates in units] for trial in range(len(labels))],
        trials=pd.DataFrame({"target": labels, **(columns or {})}),
        events=events,
        label="target",
        angles=angles,
        time_unit="s",
        recorded="-1s:2s",
        window="-0.5s:1s",
    )


def plain_counts(trials, unit, start, stop):
    trains = trials.spikes(unit, margin="2 s").trains()
    starts, stops = np.broadcast_to(start, len(trains)), np.broadcast_to(stop, len(trains))
    return np.array(
        [sum(a <= t < b for t in train) for train, a, b in zip(trains, starts, stops, strict=True)]
    )


def apart(first, second, period=360):
    """The signed angle from `second` to `first`."""
    return (np.asarray(first) - second + period / 2) % period - period / 2


def draws_everything(result):
    """Every plot of every unit can be described and tabulated, without a numerical warning."""
    plots = [plot for unit in (None, *result.units) for plot in result.plots(unit=unit)]
    return bool(plots) and all(len(plot.table().columns) for plot in plots)
