"""Populations whose spike counts are given, in one bin of each trial."""

import neo
import numpy as np
import pandas as pd

import neotuning as nt
from benchmarks.calibration.experiments import wandering

__all__ = ["ONE_BIN", "counted", "linear", "session", "wandering"]

ONE_BIN = {"bin_width": "200ms", "step": "200ms"}


def session(counts, areas=None, **columns):
    """A Block and its table, with `counts[trial, unit]` spikes in the first 200 ms of each trial."""
    go, segment = 1.0 + np.arange(len(counts)), neo.Segment()
    for unit, own in enumerate(counts.T):
        times = np.sort(np.repeat(go, own) + np.random.default_rng(unit).uniform(0.001, 0.199, own.sum()))
        area = {} if areas is None else {"area": areas[unit]}
        segment.spiketrains.append(neo.SpikeTrain(times, go[-1] + 2, units="s", unit=f"u{unit}", **area))
    block = neo.Block()
    block.segments.append(segment)
    return block, pd.DataFrame({"go": go, **columns})


def counted(*sessions, **options):
    blocks, tables = map(list, zip(*sessions, strict=True))
    for number, block in enumerate(blocks):
        block.name = f"day{number}"
    options = {"label": "y", "align": "go", "window": "100ms:100ms", "recorded": "all"} | options
    return nt.TrialSet.from_neo(blocks, trials=tables, time_unit="s", **options)


def linear(random, values, n_units, depth=4.0):
    """Poisson counts around 15, which rise or fall by `depth` for each standard deviation of the values."""
    slopes = depth * np.where(np.arange(n_units) % 2, 1, -1)
    return random.poisson(np.maximum(15 + np.outer((values - values.mean()) / values.std(), slopes), 0))
