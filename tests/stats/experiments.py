"""Continuous recordings with a known design."""

import numpy as np
import pandas as pd

import neotuning as nt

QUICK = {"estimator": "direct", "step": "100ms"}
_SLICE = 0.05


def recorded(table, rate, n_units=1, *, gap=2.0, window="0ms:400ms", seed=0):
    """`rate(unit, t)` is Hz as (trials, times) or less. `start` and `stop` count from each trial's `go`."""
    random, table = np.random.default_rng(seed), pd.DataFrame(table)
    go = 1 + np.cumsum(np.broadcast_to(gap, len(table)))
    t = np.arange(-0.25, 0.75, _SLICE / np.min(gap)) * np.min(gap)
    table = table.assign(go=go, **{bound: go + table[bound] for bound in ("start", "stop") if bound in table})
    spikes = {}
    for unit in range(n_units):
        counts = random.poisson(np.broadcast_to(rate(unit, t + _SLICE / 2), (len(go), len(t))) * _SLICE)
        times = np.repeat((go[:, None] + t).ravel(), counts.ravel())
        spikes[f"u{unit}"] = np.sort(times + random.uniform(0, _SLICE, len(times)))
    return nt.TrialSet.from_arrays(
        spikes,
        recorded=[f"0s:{go[-1] + 3}s"],
        trials=table,
        time_unit="s",
        label="y",
        align="go",
        window=window,
    )


def steady(unit, t):
    return 10.0


def in_blocks(n_trials, random, lengths=(12, 28), n_classes=2):
    runs = random.integers(*lengths, n_trials, endpoint=True)
    return np.repeat(np.arange(n_trials) % n_classes, runs)[:n_trials]


def shuffled(n_classes, repeats, random):
    return random.permutation(np.repeat(np.arange(n_classes), repeats))


def wandering(n_trials, random):
    """A gain (trials, 1) that walks at random and jumps once."""
    jump = 0.5 * (np.arange(n_trials) > random.integers(n_trials))
    return np.exp(np.cumsum(random.normal(0, 0.04, n_trials)) + jump)[:, None]


def codes(result):
    return {note.code for note in result.notes}
