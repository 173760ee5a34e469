"""A small session whose truth is known."""

import numpy as np
import pandas as pd

from tests.io.writers import continuous_block

N_TRIALS = 60
STARTS = 200 + np.cumsum(np.random.default_rng(0).uniform(3, 6, N_TRIALS)).round(3)
TRIALS = pd.DataFrame(
    {
        "trial": np.arange(1, N_TRIALS + 1),
        "start": STARTS,
        "go": STARTS + 0.5,
        "direction": [0, 120, 240] * 20,
    }
)
LATENCIES = 0.1 + TRIALS["direction"].to_numpy() / 1000


def session(events=None, trials=None):
    """Unit "probe" fires once in each trial, at a latency that tells the direction."""
    random = np.random.default_rng(1)
    bursts = np.add.outer(TRIALS["go"].to_numpy(), np.linspace(0, 0.4, 30)).ravel()
    busy = np.sort(np.r_[random.uniform(0, 700, 7000), bursts])
    return continuous_block(
        {"probe": TRIALS["go"].to_numpy() + LATENCIES, "busy": busy}, events, trials, t_stop=700
    )


def assert_true_trials(trials, rows=slice(None), atol=1e-6):
    np.testing.assert_allclose(trials.spikes("probe").spikes, LATENCIES[rows], atol=atol)
    np.testing.assert_array_equal(trials.angles[trials.labels()], TRIALS["direction"].to_numpy()[rows])


def saved(folder, table, name="trials.csv"):
    table.to_csv(folder / name, index=False)
    return folder / name
