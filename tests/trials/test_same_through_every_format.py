"""One recording of monkey 1, written as each kind of file, gives the same answers."""

import numpy as np
import pandas as pd
import pytest

from neotuning.analyses.tuning_vector import TuningVector
from neotuning.analyses.unit_decoding import UnitDecoding
from neotuning.io.read import read
from neotuning.io.source import Source
from neotuning.trials.definition import TrialDefinition
from tests.io.writers import write_nev, write_nix, write_nwb, write_phy
from tests.trials.sessions import saved

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.core.errors.NeotuningWarning")

USUAL = TrialDefinition(label="direction", align="go", window="-300ms:1300ms", angles="targets")


def answers(trials):
    """Measures that draw no random numbers, which would depend on what a format calls its units."""
    tuning = TuningVector(step="100ms").run(trials).data
    decoding = UnitDecoding(step="100ms").run(trials).data
    return np.exp(1j * np.radians(tuning["preferred_direction"].to_numpy())), decoding["p_correct"].to_numpy()


@pytest.fixture(scope="module")
def original(shared):
    blocks = read(shared / "data/reaching")
    block = max(blocks, key=lambda block: len(block.segments[0].spiketrains))
    block.segments[0].spiketrains = sorted(block.segments[0].spiketrains, key=lambda train: train.name)
    return block


@pytest.fixture(scope="module")
def expected(original):
    return answers(USUAL.replace(align="PS").apply(original))


def written(kind, folder, block):
    segment, epoch = block.segments[0], block.segments[0].epochs[0]
    spikes = {n: train.magnitude for n, train in enumerate(segment.spiketrains, 1)}
    start, go, direction = (
        epoch.magnitude,
        epoch.array_annotations["PS"].magnitude,
        epoch.array_annotations["direction"],
    )
    own = {"start_time": start, "stop_time": start + 3, "go_time": go, "direction": direction}
    table = pd.DataFrame({"trial": np.arange(len(go)), "go": (go * 1000).round(), "direction": direction})
    with_table = USUAL.replace(table=saved(folder, table), time_unit="ms")
    listed = pd.DataFrame(
        [(n, time) for n, times in spikes.items() for time in times], columns=["unit", "time"]
    )
    if kind == "nev":
        events = [
            *((t, 1) for t in start),
            *((t, 2) for t in go),
            *zip(start + 0.1, 10 + direction, strict=True),
        ]
        path = write_nev(folder / "a.nev", {(n, 1): times for n, times in spikes.items()}, events)
        codes = {"start": 1, "events": {"go": 2}, "columns": {"direction": {10 + n: n for n in range(1, 7)}}}
        return path, USUAL.replace(codes=codes)
    if kind == "nwb":
        return write_nwb(folder / "a.nwb", spikes, own), USUAL.replace(align="go_time")
    if kind == "nix":
        return write_nix(folder / "a.nix", spikes, trials=own), USUAL.replace(align="go_time")
    if kind == "phy":
        return write_phy(folder, spikes), with_table
    if kind == "csv within trials":
        listed["trial"] = np.searchsorted(start, listed["time"], side="right") - 1
        listed["time"] -= start[listed["trial"]]
        saved(folder, table.assign(go=((go - start) * 1000).round()))
    return saved(folder, listed.assign(time=(listed["time"] * 1000).round()), "spikes.csv"), with_table


@pytest.mark.parametrize("kind", ["nev", "nwb", "nix", "phy", "csv", "csv within trials"])
def test_tuning_and_decoding(tmp_path, original, expected, kind):
    path, definition = written(kind, tmp_path, original)
    trials = definition.apply(Source(path=path, time_unit="ms" if "csv" in kind else None).read())
    assert trials.n_trials == len(original.segments[0].epochs[0])
    directions, p_correct = answers(trials)
    np.testing.assert_allclose(directions, expected[0], atol=5e-3)
    np.testing.assert_allclose(p_correct, expected[1], atol=1e-4)
