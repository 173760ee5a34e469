import numpy as np
import pytest
from arro3.core import Array, Table
from arro3.io import write_parquet

import neotuning as nt
from neotuning.core.errors import InputError
from neotuning.io.finding import find_recordings, source_files
from tests.io.opening import channels, kinds, notes, open_one, read_quietly, spike_times, trains
from tests.io.system_writers import write_arrays
from tests.io.writers import write_phy

UUID = "9198edcd-e8a4-4e8a-994f-d68a2e300380"
ONSETS = np.arange(1.0, 9)
TRIALS = {
    "_ibl_trials.intervals": ONSETS[:, None] + [-0.25, 0.5],
    "_ibl_trials.intervals_bpod": ONSETS[:, None] + [100, 101],
    f"_ibl_trials.stimOn_times.{UUID}": ONSETS,
    "_ibl_trials.choice": np.resize([-1, 1], (8, 1)),
}


def write_spikes(folder, latency, cluster=2):
    return write_arrays(folder, {"spikes.times": ONSETS + latency, "spikes.clusters": np.full(8, cluster)})


def latencies(block):
    return {unit: times[0] - 1 for unit, times in spike_times(block).items()}


@pytest.fixture
def alf(tmp_path):
    folder = write_arrays(tmp_path / "m1" / "2021-05-27" / "001" / "alf", TRIALS)
    write_spikes(folder / "probe00", 0.125)
    write_spikes(folder / "probe01" / "pykilosort", 0.25)
    return folder


@pytest.mark.parametrize("above", [0, 1, 4])
def test_probes_and_trials_are_one_recording(alf, above):
    write_arrays(alf / "probe00", {"spike_times": [1, 2], "spike_clusters": [0, 0]})
    block = open_one([alf, *alf.parents][above])
    assert (block.name, block.annotations["subject"], notes(block)) == ("m1_2021-05-27_001", "m1", "")
    assert [train.annotations["probe"] for train in trains(block).values()] == ["probe00", "probe01"]
    assert set(block.segments[0].epochs[0].array_annotations) == {"choice", "stimOn_times"}
    trials = nt.TrialDefinition(label="choice", align="stimOn_times", window="0ms:400ms").apply([block])
    assert [trials.spikes(unit).spikes.tolist() for unit in trials.units] == [[0.125] * 8, [0.25] * 8]


@pytest.mark.parametrize("part", ["probe01", "probe01/pykilosort", "probe01/pykilosort/spikes.times.npy"])
def test_one_probe_keeps_its_ids_and_the_trials(alf, part, monkeypatch):
    monkeypatch.chdir(alf)
    block = open_one(part)
    assert (latencies(block), len(block.segments[0].epochs[0])) == ({"probe01/2": 0.25}, 8)
    assert alf / "_ibl_trials.choice.npy" in source_files(alf / part)


def test_sessions_side_by_side_stay_apart(tmp_path):
    for day in ("a", "b"):
        write_arrays(write_spikes(tmp_path / day, 0.5), {"trials.cue_times": ONSETS, "licks.times": [[2.5]]})
    assert find_recordings(tmp_path) == [tmp_path / "a", tmp_path / "b"]
    block = read_quietly(tmp_path)[0]
    assert (latencies(block), channels(block)) == ({"2": 0.5}, {"licks": [(2.5, "")]})
    assert block.segments[0].epochs[0].magnitude.tolist() == ONSETS.tolist()


def test_an_export_does_not_hide_its_kilosort_folder(tmp_path):
    write_spikes(write_phy(tmp_path, {5: [1.5, 2.5]}) / "alf", 0.25)
    assert latencies(open_one(tmp_path)) == {"5": 0.5}
    assert latencies(open_one(tmp_path / "alf")) == {"2": 0.25}


def test_one_sorting_of_each_probe_is_read(alf):
    write_spikes(alf / "probe01", 0.5)
    assert latencies(open_one(alf))["probe01/2"] == 0.25
    assert "several sortings" in notes(open_one(alf))
    assert latencies(open_one(alf, options={"sorter": "."})) == {"probe00/2": 0.125, "probe01/2": 0.5}


def test_each_file_comes_from_its_latest_revision(alf):
    probe = write_arrays(alf / "probe00", {"clusters.depths": [1, 2, 3]})
    write_arrays(probe / "#2022-01-01#", {"spikes.times": ONSETS + 0.375})
    write_spikes(probe / "#2023-01-01#", 0.5, cluster=1)
    write_arrays(alf / "#2022-01-01#", {"_ibl_trials.choice": np.arange(8)})
    latest, earlier = open_one(probe), open_one(probe / "#2022-01-01#")
    assert (latencies(latest), latencies(earlier)) == ({"probe00/1": 0.5}, {"probe00/2": 0.375})
    assert "depths" not in trains(latest)["probe00/1"].annotations
    assert trains(earlier)["probe00/2"].annotations["depths"] == 3
    assert latest.segments[0].epochs[0].array_annotations["choice"].tolist() == list(range(8))


def test_clusters_describe_the_units(alf):
    described = {
        "clusters.channels": [0, 0, 1],
        "channels.brainLocationIds": [382, 463],
        "clusters.waveforms": np.zeros((3, 4, 2)),
        "clusters.amps": [1.0],
        "clusters.pickled": np.array([{}, {}, {}]),
    }
    probe = write_arrays(alf / "probe00", described)
    (probe / "clusters.metrics.csv").write_text("cluster_id,ks2_label\n2,noise\n0,good\n")
    block = open_one(probe)
    columns = trains(block)["probe00/2"].annotations
    assert (columns["brainLocationIds"], kinds(block)) == (463, {"probe00/2": "noise"})
    assert "amps" not in columns and "no row for cluster 2" in notes(block)
    assert "never opened" in notes(block)


def test_parquet_tables(alf):
    (alf / "_ibl_trials.intervals.npy").unlink()
    columns = {
        "intervals_0": ONSETS - 0.5,
        "intervals_1": ONSETS,
        "goCue_times": ONSETS,
        "intervals_bpod_0": ONSETS,
    }
    path = alf / "_ibl_trials.table.pqt"
    path.write_bytes(b"PAR1 and no more")
    assert "not a whole Parquet table" in notes(open_one(alf))
    write_parquet(Table.from_pydict({name: Array.from_numpy(one) for name, one in columns.items()}), path)
    (trials,) = open_one(alf).segments[0].epochs
    assert trials.durations.magnitude.tolist() == [0.5] * 8
    assert set(trials.array_annotations) == {"choice", "stimOn_times", "goCue_times"}


def test_a_probe_that_ended_early_was_not_silent(alf):
    times = np.arange(0, 200, 0.5)
    write_arrays(alf / "probe00", {"spikes.times": times, "spikes.clusters": np.zeros(400, int)})
    found = trains(open_one(alf))
    assert found["probe01/2"].annotations["recorded"].magnitude.tolist() == [[0, 9.25]]
    assert "recorded" not in found["probe00/0"].annotations


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"spikes.clusters": [1, 2]}, "2 clusters for the 8 spikes"),
        ({f"spikes.times.{UUID}": ONSETS}, "several times"),
        ({"spikes.times": np.zeros((8, 2))}, "one column"),
    ],
)
def test_spikes_that_do_not_fit_together_are_refused(alf, arrays, cause):
    write_arrays(alf / "probe00", arrays)
    with pytest.raises(InputError, match=cause):
        read_quietly(alf)
