"""Files that were recorded together are one recording."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from scipy.io import savemat

import neotuning as nt
from neotuning.cli import main
from neotuning.io.together.grouping import as_one, recordings_among
from neotuning.io.together.series import common_name, series_of
from tests.io.opening import channels, notes, open_one, read_quietly, spike_times, trains
from tests.io.system_writers import write_plx
from tests.io.writers import write_phy

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.NeotuningWarning")
GO = np.arange(5.0, 96, 3)
BUSY = np.sort(np.random.default_rng(0).uniform(0, 100, 2000)).round(4)


def write_times(path, times=BUSY):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("unit,time (s)\n" + "".join(f"1,{time}\n" for time in times))
    return path


def write_trials(path, go=GO, **columns):
    pd.DataFrame({"go (s)": go, "side": np.arange(len(go)) % 2, **columns}).to_csv(path, index=False)
    return path


def trials_of(table, *paths, **source):
    definition = nt.TrialDefinition(table=table, label="side", align="go", window="0s:1s")
    return nt.Recipe(sources=[nt.Source(path=p, **source) for p in paths], definition=definition).trials()


@pytest.mark.parametrize(
    "pair",
    [
        *("ch1.txt ch12.txt", "RecA_C09_x.txt RecA_C10_x.txt", "spikesChan1.csv spikesChan2.csv"),
        *("r-TT01_1.t r-TT02_3.t", "sig001a.txt sig002b.txt", "ch1_u1.txt ch2_u2.txt", "probeA/ks probeB/ks"),
        *("g0_imec0/ks g0_imec1/ks", "Unit 1.csv unit 2.csv", "shank1_clu2.txt shank2_clu5.txt"),
        *("T1C1.txt T2C3.txt", "Sc1_1.t Sc2_3.t", "times_amp-A-000.mat times_amp-B-001.mat"),
        *("times_LAH1.mat times_RA2.mat", "times_GA1-RAH1.mat times_GB2-LEC8.mat"),
    ],
)
def test_names_of_one_recording(pair):
    one, other = (Path(name) for name in pair.replace("nit ", "nit#").split())
    assert series_of(one) == series_of(other)


@pytest.mark.parametrize(
    "pair",
    [
        *("day1.txt day2.txt", "rat1_ch1.txt rat2_ch2.txt", "session1/ch1.txt session2/ch2.txt"),
        *("batch1.txt batch2.txt", "level1.txt level2.txt", "c1.txt c2.txt", "C57/a.txt C58/a.txt"),
        *("rec01.txt rec02.txt", "ch1_1.txt ch1_2.txt", "tt1_0301.t tt1_0302.t", "g0_t0/ks g0_t1/ks"),
        *("RAT1C1.txt RAT2C1.txt", "SC1_1.txt SC2_1.txt", "LAH1.txt LAH2.txt", "rat_t1.txt rat_t2.txt"),
        *("times_RAT1.mat times_RAT2.mat", "times_R1.mat times_R2.mat", "times_RUN1.mat times_RUN2.mat"),
    ],
)
def test_names_of_several_recordings(pair):
    one, other = map(Path, pair.split())
    assert series_of(one) != series_of(other)


def test_the_name_of_the_whole():
    assert common_name(["RecA_C09_spike_times", "RecA_C10_spike_times"]) == "RecA"
    assert common_name(["spikes_ch1", "spikes_ch2"]) == ""


def test_a_quiet_channel_neither_loses_trials_nor_lengthens_the_recording(tmp_path):
    paths = [
        write_times(tmp_path / f"ch{n}.csv", times)
        for n, times in enumerate([BUSY, BUSY[::2], [40.2, 41.5], [3.0, 50.0, 99.0]], 1)
    ]
    (tmp_path / "ch5.csv").touch()
    paths.append(write_times(tmp_path / "ch6.csv", []))
    table = write_trials(tmp_path / "trials.csv", np.r_[GO, 130.0])
    for trials in (trials_of(table, tmp_path), trials_of(table, *paths, tmp_path / "ch5.csv")):
        assert trials.units == ("ch1:1", "ch2:1", "ch3:1", "ch4:1")
        assert trials.unit_table["channel"].tolist() == [1, 2, 3, 4]
        assert [len(trials.labels(unit)) for unit in trials.units] == [len(GO)] * 4
        assert {"recorded_together", "empty_channels"} <= {nt.Note(note).code for note in trials.notes}


def test_days_stay_apart_unless_the_user_says_otherwise(tmp_path, capsys):
    paths = [write_times(tmp_path / f"day{n}.csv") for n in (1, 2)]
    table = write_trials(tmp_path / "trials.csv")
    with pytest.raises(nt.InputError) as caught:
        trials_of(table, tmp_path)
    assert nt.Remedy("together", True) in caught.value.note.remedies
    assert trials_of(table, *paths, together=True).n_trials == len(GO)
    assert main(["info", *map(str, paths), "--together", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert len(summary["recordings"]) == 1 and "day2.csv --together" in summary["advice"].replace('"', "")


def test_each_days_channels_are_a_recording_with_its_own_table(tmp_path):
    for day, n_trials in (("mon", 10), ("tue", 20)):
        for channel in (1, 2):
            write_times(tmp_path / f"{day}_ch{channel}.csv")
        write_trials(tmp_path / f"{day}_trials.csv", GO[:n_trials])
    trials = trials_of("{folder}/{stem}_trials.csv", tmp_path)
    assert trials.table["recording"].value_counts().to_dict() == {"mon": 10, "tue": 20}
    assert len(read_quietly(tmp_path, together=False)) == 4


def test_spans_that_disagree_are_separate_recordings(tmp_path):
    for n, stop in enumerate((100, 60, 30)):
        write_times(tmp_path / f"unit{n}.csv", BUSY[stop > BUSY])
    assert len(read_quietly(tmp_path)) == 3


@pytest.mark.parametrize("in_one_table", [False, True])
def test_files_with_trials_of_their_own_keep_them(tmp_path, in_one_table):
    for n in (1, 2):
        write_times(tmp_path / f"unit{n}.csv")
        write_trials(tmp_path / f"unit{n}_trials.csv", GO[: 10 * n])
    go, names = np.r_[GO[:10], GO[:20]], ["unit1"] * 10 + ["unit2"] * 20
    table = (
        write_trials(tmp_path / "trials.csv", go, recording=names)
        if in_one_table
        else "{folder}/{stem}_trials.csv"
    )
    definition = nt.TrialDefinition(table=table, label="side", align="go", window="0s:1s")
    apart = trials_of(table, tmp_path, together=False)
    assert [len(apart.labels(unit)) for unit in apart.units] == [10, 20]
    for trials in (trials_of(table, tmp_path), definition.apply(nt.read(tmp_path))):
        assert trials.fingerprint == apart.fingerprint


def test_events_are_kept_once_and_others_keep_files_apart(tmp_path):
    for n in (1, 2):
        write_plx(tmp_path / f"ch{n}.plx", {(n, 1): range(1000, 90000, 1000)}, [(5000, 1, 0), (9000, 1, 0)])
    assert channels(open_one(tmp_path)) == channels(open_one(tmp_path / "ch1.plx")) != {}
    write_plx(tmp_path / "ch2.plx", {(2, 1): range(1000, 90000, 1000)}, [(7000, 1, 0)])
    assert len(read_quietly(tmp_path)) == 2
    joined = open_one(tmp_path, together=True)
    assert len(channels(joined)) == 2 and "differ" in notes(joined)


def test_one_file_of_events_serves_all(tmp_path):
    for n in (1, 2):
        write_times(tmp_path / "spikes" / f"ch{n}.csv")
    pd.DataFrame({"time (s)": GO, "code": 7}).to_csv(tmp_path / "events.csv", index=False)
    (block,) = nt.Source(path=tmp_path / "spikes", events="{parent}/events.csv").read()
    assert [len(event) for event in block.segments[0].events] == [len(GO)]


def test_probes_of_one_run_share_memory_and_keep_their_own_ends(tmp_path):
    blocks = []
    for probe, stop in (("imec0", 100), ("imec1", 50), ("imec1", 100)):
        spikes = {unit: BUSY[stop > BUSY][unit::3] for unit in range(3)}
        blocks.append(open_one(write_phy(tmp_path / f"{probe}-{stop}", spikes)))
        blocks[-1].annotate(recorded_with="run", probe=probe, accept_drift=True)
    assert recordings_among(blocks, [None] * 3, [None] * 3) == [[0], [1], [2]]
    assert recordings_among(blocks[:2], [None] * 2, [None] * 2) == [[0, 1]]
    joined = trains(as_one(blocks[:2], None))
    assert list(joined) == [f"imec{probe}/{unit}" for probe in (0, 1) for unit in range(3)]
    assert joined["imec1/2"].annotations["probe"] == "imec1"
    assert np.shares_memory(joined["imec1/2"], trains(blocks[1])["2"])
    assert joined["imec1/2"].t_stop < 52 * pq.s and joined["imec0/2"].t_stop > 100 * pq.s


@pytest.mark.parametrize("on_running_clock", [False, True])
def test_lists_of_trials_give_what_one_list_gives(tmp_path, on_running_clock):
    random = np.random.default_rng(1)
    rows = pd.DataFrame(
        [
            (
                f"ch{channel}:1",
                trial,
                trial % 3,
                10 * trial + 1,
                round(time + on_running_clock * 10 * trial, 4),
            )
            for channel, (count, stop) in enumerate([(30, 2.0), (1.2, 0.9), (10, 2.0)], 1)
            for trial in range(1, 31)
            for time in np.sort(random.uniform(0, stop, random.poisson(count)))
        ],
        columns=["unit", "trial", "side", "go (s)", "time (s)"],
    ).drop(columns=[] if on_running_clock else "go (s)")
    (tmp_path / "each").mkdir()
    rows.to_csv(tmp_path / "all.csv", index=False)
    for unit, own in rows.groupby("unit"):
        own.assign(unit=1).to_csv(tmp_path / "each" / f"{unit[:3]}.csv", index=False)
    joined, whole = open_one(tmp_path / "each"), open_one(tmp_path / "all.csv")
    for unit, times in spike_times(whole).items():
        assert spike_times(joined)[unit] == pytest.approx(times, abs=1e-9)
    definition = nt.TrialDefinition(label="side", align="go" if on_running_clock else None, window="0s:0.8s")
    assert (
        definition.apply(joined).labels("ch2:1").tolist() == definition.apply(whole).labels("ch2:1").tolist()
    )


def test_files_that_disagree_on_a_trial_are_refused(tmp_path):
    for n in (1, 2):
        rows = [(1, trial, (trial + n) % 2, time) for trial in range(1, 9) for time in (0.1, 0.4, 0.5, 0.9)]
        pd.DataFrame(rows, columns=["unit", "trial", "side", "time (s)"]).to_csv(
            tmp_path / f"ch{n}.csv", index=False
        )
    assert len(read_quietly(tmp_path)) == 2
    with pytest.raises(nt.InputError, match="different values of 'side'"):
        read_quietly(tmp_path, together=True)


@pytest.mark.parametrize(("second", "n_recordings"), [(BUSY[::2], 1), (BUSY[:900], 2)])
def test_microwires_are_joined_if_their_spans_agree(tmp_path, second, n_recordings):
    for name, times in (("LAH1", BUSY), ("LAH2", second)):
        savemat(tmp_path / f"times_{name}.mat", {"cluster_class": np.c_[np.ones(len(times)), times * 1000]})
    assert len(read_quietly(tmp_path)) == n_recordings
