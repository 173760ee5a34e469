"""One small experiment, written in the formats that the journeys open."""

import numpy as np
import pandas as pd

import neotuning as nt
from tests.io.writers import write_nev, write_nwb

SIMULATED = nt.Recipe(
    simulation={"n_units": 5, "n_trials": 6, "conditions": [1, 2], "tuned_fraction": 1},
    definition=nt.TrialDefinition(
        label="direction", align="PS", window="-200ms:600ms", where={"condition": 1}
    ),
)

DIRECTIONS = np.tile([0, 90, 180, 270], 8)
STARTS = 1 + 3.0 * np.arange(len(DIRECTIONS))
GO = STARTS + 0.6 + 0.01 * (np.arange(len(STARTS)) % 5)
PREFERRED = (0, 90, 200)


def spikes():
    random, trains = np.random.default_rng(0), {}
    for unit, preferred in enumerate(PREFERRED, 1):
        counts = random.poisson(15 * (1 + np.cos(np.radians(DIRECTIONS - preferred))))
        driven = np.repeat(GO, counts) + random.uniform(0, 0.5, counts.sum())
        trains[unit] = np.unique(np.r_[driven, random.uniform(0, 99, 400)].round(3))
    return trains


def nev(folder):
    """Code 1 starts a trial, 2 is the go signal, 11 to 14 are directions, and 9 spoils the first trial."""
    events = [(t, 1) for t in STARTS] + [(t, 2) for t in GO] + [(STARTS[0] + 2, 9)]
    events += zip(STARTS + 0.1, 11 + DIRECTIONS // 90, strict=True)
    return write_nev(folder / "day1.nev", {(unit, 1): times for unit, times in spikes().items()}, events)


def nwb(folder, name="day1.nwb"):
    trials = {"start_time": STARTS, "stop_time": STARTS + 2.5, "go_time": GO, "direction": DIRECTIONS}
    return write_nwb(folder / name, spikes(), trials)


def two_csvs(folder):
    """In milliseconds, which neither says."""
    rows = [(unit, round(1000 * time)) for unit, times in spikes().items() for time in times]
    pd.DataFrame(rows, columns=["unit", "time"]).to_csv(folder / "spikes.csv", index=False)
    table = pd.DataFrame({"go": (1000 * GO).round(), "direction": DIRECTIONS})
    table.to_csv(folder / "behaviour.csv", index=False)
    return folder / "spikes.csv", folder / "behaviour.csv"
