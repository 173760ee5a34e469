"""The published layouts of wave_clus, CellExplorer, FieldTrip and Bpod."""

import json

import neo
import numpy as np
import pytest
import quantities as pq
from scipy.io import loadmat

from neotuning.cli import main
from neotuning.core.errors import InputError
from neotuning.io.read import read
from neotuning.io.source import Source
from neotuning.trials.definition import TrialDefinition
from tests.io.mat_writers import both_versions, cells, save_v7, structs

TRAINS = [np.array([0.5, 1.25, 7.0]), np.empty(0), np.array([3.0])]


def trains_of(block):
    return {train.name: train.magnitude.tolist() for train in block.segments[0].spiketrains}


@both_versions
def test_wave_clus(tmp_path, save):
    save(
        tmp_path / "times_CSC1.mat",
        {"cluster_class": [[1, 500], [0, 750], [1, 1250.0]], "spikes": np.ones((3, 64))},
    )
    (block,) = read(tmp_path / "times_CSC1.mat")
    assert trains_of(block) == {"0": [0.75], "1": [0.5, 1.25]}
    assert [train.annotations["unit_kind"] for train in block.segments[0].spiketrains] == [
        "unsorted",
        "sorted",
    ]


@pytest.mark.parametrize(
    ("names", "together"),
    [
        (("CSC1", "CSC12"), True),
        (("m3_ch1", "m3_ch2"), True),
        (("day1_ch1", "day2_ch2"), False),
        (("rat1", "rat2"), False),
    ],
)
def test_wave_clus_channels_are_one_recording(tmp_path, names, together):
    for name, last in zip(names, (2000.0, 90_000.0), strict=True):
        save_v7(tmp_path / f"times_{name}.mat", {"cluster_class": [[1, 500], [1, last]]})
        save_v7(tmp_path / f"{name}_spikes.mat", {"index": [500, last], "spikes": np.ones((2, 64))})
    blocks = Source(path=tmp_path).read()
    assert len(blocks) == 2 - together
    assert not together or sorted(trains_of(blocks[0])) == sorted(f"{name}:1" for name in names)
    assert (blocks[0].segments[0].spiketrains[0].t_stop > 90 * pq.s) == together
    (tmp_path / f"times_{names[1]}.mat").write_bytes(b"MATLAB")
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path)


@both_versions
def test_cell_explorers_two_files_are_one_recording(tmp_path, save):
    spikes = {"times": cells(TRAINS), "UID": [1.0, 2, 3], "cluID": [4.0, 9, 31], "sr": 3e4}
    metrics = {
        "UID": [1.0, 2, 3],
        "cluID": [4.0, 9, 31],
        "brainRegion": cells(["CA1", "CA1", "DG"]),
        "tags": {"Bad": 3.0},
    }
    save(tmp_path / "day.spikes.cellinfo.mat", {"spikes": spikes})
    save(tmp_path / "day.cell_metrics.cellinfo.mat", {"cell_metrics": metrics})
    save(tmp_path / "day.session.mat", {"session": {"name": "day"}})
    for path in (tmp_path, *tmp_path.glob("*.cellinfo.mat")):
        (block,) = read(path)
        assert trains_of(block) == {"1": [0.5, 1.25, 7.0], "2": [], "3": [3.0]}
        last = block.segments[0].spiketrains[2].annotations
        assert (block.name, last["brainRegion"], last["cluID"], last["tag_Bad"]) == ("day", "DG", 31, 1)
    save(tmp_path / "day.cell_metrics.cellinfo.mat", {"cell_metrics": metrics | {"cluID": [4.0, 31, 32]}})
    assert "brainRegion" not in read(tmp_path)[0].segments[0].spiketrains[0].annotations
    named = read(tmp_path / "day.spikes.cellinfo.mat", time_unit="s", options={"spikes": "spikes.times"})
    assert named[0].annotations["reader"] == "matlab"


def test_a_batch_of_cell_metrics_is_several_recordings(tmp_path):
    metrics = {
        "spikes": {"times": cells(TRAINS)},
        "UID": [1, 2, 1],
        "batchIDs": [1, 1, 2],
        "sessionName": cells("aab"),
    }
    save_v7(tmp_path / "batch.mat", {"cell_metrics": metrics})
    assert {block.name: list(trains_of(block)) for block in read(tmp_path / "batch.mat")} == {
        "a": ["1", "2"],
        "b": ["1"],
    }


def test_real_cell_metrics(shared):
    older, newer = read(shared / "data/labs/cellexplorer")
    truth = loadmat(older.file_origin, simplify_cells=True)["cell_metrics"]
    assert list(trains_of(older).values()) == [times.tolist() for times in truth["spikes"]["times"]]
    assert [t.annotations["brainRegion"] for t in older.segments[0].spiketrains] == list(truth["brainRegion"])
    assert [len(train) for train in newer.segments[0].spiketrains] == [849]


@both_versions
def test_fieldtrip_cut_into_trials(tmp_path, save):
    spike = {
        "label": cells(["a", "b"]),
        "time": cells([np.array([-0.1, 0.2, 0.3]), np.empty((1, 0))]),
        "trial": cells([np.array([1.0, 1, 3]), np.empty((1, 0))]),
        "trialtime": [[-0.5, 1], [-0.5, 1], [-0.5, 2]],
        "trialinfo": [[7.0, 1], [8, 1], [7, 0]],
    }
    save(tmp_path / "a.mat", {"cut": spike, "whole": {"label": cells(["a"]), "timestamp": cells([[1.0]])}})
    trials = TrialDefinition(label="trialinfo_1").apply(read(tmp_path / "a.mat"))
    assert (trials.units, trials.labels().tolist()) == (("a", "b"), [0, 1, 0])
    assert [train.round(9).tolist() for train in trials.spikes("a").trains()] == [[-0.1, 0.2], [], [0.3]]
    assert TrialDefinition(label="ok").apply(read(tmp_path / "a.mat", options={"columns": "cue,ok"})).classes


@both_versions
def test_fieldtrips_ticks_need_their_rate(tmp_path, save):
    spike = {"label": cells(["a"]), "timestamp": cells([np.array([20_000, 50_000, 60_000], "u8")])}
    save(tmp_path / "a.mat", {"spike": spike})
    with pytest.raises(InputError) as caught:
        read(tmp_path / "a.mat", time_unit="s")
    assert caught.value.note.code == "no_sampling_rate"
    assert trains_of(read(tmp_path / "a.mat", options={"sampling_rate": "40kHz"})[0]) == {
        "a": [0.5, 1.25, 1.5]
    }
    stated = {"hdr": {"FileHeader": {"Frequency": 4e4}}, "unit": cells([np.array([1.0, 2, 1])])}
    save(tmp_path / "a.mat", {"spike": spike | stated})
    assert trains_of(read(tmp_path / "a.mat")[0]) == {"a#1": [0.5, 1.5], "a#2": [1.25]}


RNG = np.random.default_rng(0)
STARTS, WAITS = 100 + np.cumsum(RNG.uniform(3, 6, 30)), RNG.uniform(0.2, 0.9, 30)


def bpod_session():
    def trial(number, wait):
        states = {
            "Wait": [0, wait],
            "Stimulus": [wait, wait + 0.5],
            "Reward": [[np.nan] * 2, [1.6, 1.7]][number % 2],
        }
        return {"States": states, "Events": {"Port1In": [0.1, wait + 0.3]} if number else {"Tup": 1.0}}

    return {
        "nTrials": 30.0,
        "TrialTypes": np.resize([1.0, 2, 2], 1000),
        "TrialStartTimestamp": STARTS,
        "RawEvents": {"Trial": cells([trial(*one) for one in enumerate(WAITS)])},
        "TrialSettings": structs([{"GUI": {"Volume": 60.0 + number // 15}} for number in range(30)]),
    }


def recording(clock, pulses=None):
    """A spike 0.1 s after each stimulus."""
    block, segment = neo.Block(), neo.Segment()
    segment.spiketrains.append(neo.SpikeTrain(clock(STARTS + WAITS + 0.1), 400, "s", name="1"))
    segment.events.extend([] if pulses is None else [neo.Event(clock(pulses) * pq.s, name="ttl")])
    block.segments.append(segment)
    return block


def drifting(times):
    return times * 1.00005 - 80


@pytest.mark.parametrize(
    ("block", "definition", "latency"),
    [
        (recording(lambda t: t - 80), {"offset": "-80s"}, 0.1),
        (recording(lambda t: t - 80), {"offset": "-80s", "align": "Stimulus_end"}, -0.4),
        (recording(lambda t: t - 80), {"offset": "-80s", "align": "Port1In after Stimulus"}, -0.2),
        (recording(drifting, STARTS), {"sync": {"recording": "ttl", "other": "TrialStartTimestamp"}}, 0.1),
        (recording(drifting, STARTS), {"source": "ttl"}, 0.1),
        (recording(drifting, STARTS + WAITS), {"source": "ttl"}, 0.1),
        (recording(drifting, np.delete(STARTS + WAITS, 7)), {"align": "ttl"}, 0.1),
    ],
)
def test_bpods_trials_reach_the_recordings_clock(tmp_path, block, definition, latency):
    save_v7(tmp_path / "a.mat", {"SessionData": bpod_session()})
    definition = {"align": "Stimulus", "label": "TrialTypes", "window": "-1s:1s"} | definition
    trials = TrialDefinition(table=tmp_path / "a.mat", **definition).apply(block)
    assert trials.n_trials >= 29
    assert trials.labels()[-21:].tolist() == [0, 1, 1] * 7
    np.testing.assert_allclose(np.concatenate(trials.spikes("1").trains()), latency, atol=1e-4)


@both_versions
def test_bpods_settings_and_visits_are_columns(tmp_path, save):
    save(tmp_path / "a.mat", {"SessionData": bpod_session()})
    trials = TrialDefinition(
        table=tmp_path / "a.mat", label="Volume", align="Wait", window="0s:1s", where={"Reward_visited": 1}
    ).apply(recording(lambda times: times))
    assert np.bincount(trials.labels()).tolist() == [7, 8]


def test_a_real_bpod_file(shared, capsys):
    path = next((shared / "data/labs/bpod").glob("*.mat"))
    assert main(["info", str(path), "--json"]) == 0
    (table,) = json.loads(capsys.readouterr().out)["tables"]
    assert table["columns"][0] == {"name": "TrialTypes", "n_values": 2, "values": {"1": 5, "2": 2}}
    truth = loadmat(path, simplify_cells=True)["SessionData"]
    entries = [trial["States"]["DeliverStimulus"][0] for trial in truth["RawEvents"]["Trial"]]
    block = recording(lambda _: truth["TrialStartTimestamp"] + entries + 0.05)
    trials = TrialDefinition(table=path, label="TrialTypes", align="DeliverStimulus", window="0s:0.1s").apply(
        block
    )
    assert trials.labels().tolist() == [0, 0, 0, 0, 1, 0, 1]
    np.testing.assert_allclose(trials.spikes("1").spikes, [0.05] * 7)
