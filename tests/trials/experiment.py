"""Small experiments in which the spikes give away which trial they belong to."""

import neo
import numpy as np
import pandas as pd
import quantities as pq

import neotuning as nt

PACES = {
    "varied": lambda random, n: random.uniform(2.5, 4, n),
    "self-paced": lambda random, n: 2 + random.lognormal(0, 0.8, n),
    "nearly even": lambda random, n: random.uniform(2.98, 3.02, n),
    "even": lambda random, n: np.full(n, 3.0),
}


def onsets_of(pace="varied", n=40, seed=0):
    return 5 + np.cumsum(PACES[pace](np.random.default_rng(seed), n))


def latency(serial):
    return 0.05 + 1e-3 * np.asarray(serial, float)


def segment_of(spikes, stop, **channels):
    segment = neo.Segment()
    for name, times in spikes.items():
        segment.spiketrains.append(neo.SpikeTrain(np.sort(times), units="s", t_stop=stop, name=name))
    segment.events.extend([neo.Event(np.sort(times) * pq.s, name=name) for name, times in channels.items()])
    return segment


def probed(onsets, **channels):
    """One spike after each onset, at a latency that tells the trial's serial number."""
    return segment_of({"probe": onsets + latency(range(len(onsets)))}, onsets[-1] + 10, **channels)


def serials(onsets, **columns):
    return pd.DataFrame({"serial": np.arange(len(onsets)), **columns})


def from_file(folder, data, table, **definition):
    table.to_csv(folder / "trials.csv", index=False)
    usual = {"label": "serial", "window": "0s:0.2s", "time_unit": "s", "table": folder / "trials.csv"}
    return nt.TrialDefinition(**usual | definition).apply(data)


def true_serials(trials, atol=1e-6):
    """The trials' serial numbers, once their spikes have confirmed them."""
    numbers = trials.table["serial"].to_numpy(float)
    np.testing.assert_allclose(trials.spikes(trials.units[0]).spikes, latency(numbers), atol=atol)
    return numbers.astype(int).tolist()


def coded(trials, code):
    return [note for note in trials.notes if nt.Note(note).code == code]
