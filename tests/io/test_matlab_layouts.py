"""One experiment, saved in the ways of different labs: each is read, and `info` finds out how."""

import json
import os
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csc_array

from neotuning.cli import main
from neotuning.core.errors import InputError
from neotuning.io.mat.values import cell_array
from neotuning.io.read import read
from neotuning.io.source import Source
from neotuning.trials.definition import TrialDefinition
from neotuning.trials.matlab_summary import summarize_matlab
from tests.io.mat_writers import both_versions, cells, save_objects, save_v7, save_v73, structs

RNG = np.random.default_rng(0)
ANGLES = np.tile([0.0, 90, 180, 270], 6)
ONSETS = 2.0 + 2 * np.arange(24) + RNG.integers(0, 50, 24) / 100
# [trial][unit], at the centres of 10 ms bins.
TIMES = [
    [np.sort(RNG.choice(100, RNG.integers(3, 12), False)) / 100 + 0.005 for _ in range(3)] for _ in ANGLES
]
GRID = cell_array([train for trial in TIMES for train in trial], (24, 3))
WHOLE = [
    np.concatenate([trial[u] + onset for trial, onset in zip(TIMES, ONSETS, strict=True)]) for u in range(3)
]
ROWS = np.array(
    [(u + 1, t, k + 1) for k, trial in enumerate(TIMES) for u, own in enumerate(trial) for t in own]
)
RUNNING = ROWS[:, 1] + ONSETS[ROWS[:, 2].astype(int) - 1]
EDGES = 1 + np.arange(5201) / 100
SESSION = np.array([np.histogram(train, EDGES)[0] for train in WHOLE], np.uint8)
BINNED = np.array(
    [[np.histogram(own, np.arange(101) / 100)[0] for own in trial] for trial in TIMES], np.uint8
)
BY_ANGLE = GRID.reshape(6, 4, 3).T
TASK = {"angle": ANGLES, "onset": ONSETS}
NAMED = {"labels": "angle", "events": "onset"}
LAYOUTS = {
    "structs in cells": (
        {
            "d": {
                "trials": cells(
                    [
                        {"units": cells([{"times": t} for t in trial]), "angle": a}
                        for trial, a in zip(TIMES, ANGLES, strict=True)
                    ]
                )
            }
        },
        {"spikes": "d.trials{i}.units{j}.times", "labels": "d.trials.angle"},
    ),
    "struct arrays": (
        {
            "trial": structs(
                [
                    {"unit": structs([{"spk": t[:, None]} for t in trial]), "angle": a}
                    for trial, a in zip(TIMES, ANGLES, strict=True)
                ]
            )
        },
        {"spikes": "trial.unit.spk", "labels": "trial.angle"},
    ),
    "unit x angle x repeat": (
        {"spikes": BY_ANGLE, "angle": ANGLES[:4]},
        {"spikes": "spikes", "labels": "angle", "axes": "units,angle,repeats"},
    ),
    "bins by angle": (
        {"spikes": BINNED.reshape(6, 4, 3, 100).transpose(2, 1, 0, 3), "angle": ANGLES[:4], "dt": 0.01},
        {"spikes": "spikes", "labels": "angle", "axes": "units,angle,trials,time", "bin_width": "10ms"},
    ),
    "matrix": (
        {"spikes": ROWS, "angle": ANGLES},
        {"spikes": "spikes", "labels": "angle", "columns": "unit,time,trial"},
    ),
    "lying matrix": (
        {"spikes": np.array([RUNNING, ROWS[:, 0]]), **TASK},
        {"spikes": "spikes", "columns": "time,unit", **NAMED},
    ),
    "vectors": (
        {"sp": {"st": RUNNING, "clu": ROWS[:, 0].astype("i4")}, **TASK},
        {"spikes": "sp.st", "unit": "sp.clu", **NAMED},
    ),
    "vectors with trials on one clock": (
        {"spike_times": RUNNING, "unit": ROWS[:, 0], "trial": ROWS[:, 2], **TASK},
        {"spikes": "spike_times", "unit": "unit", "trial": "trial", **NAMED},
    ),
    "a variable for each unit": (
        {"SPK10a": WHOLE[2], "SPK1a": WHOLE[0], "SPK2a": WHOLE[1], **TASK},
        {"spikes": "SPK*", **NAMED},
    ),
    "padded with NaN": (
        {
            "spikes": cells(
                [np.array([np.r_[t, np.full(12 - len(t), np.nan)] for t in own]) for own in GRID.T]
            ),
            "angle": ANGLES,
        },
        {"spikes": "spikes", "labels": "angle"},
    ),
    "a matrix for each trial": (
        {"spikes": cells([ROWS[ROWS[:, 2] == k + 1, :2] for k in range(24)]), "angle": ANGLES},
        {"spikes": "spikes", "labels": "angle", "columns": "unit,time"},
    ),
    "a struct for each channel": (
        {f"unit{n}": {"times": train[:, None], "title": "spk"} for n, train in enumerate(WHOLE)} | TASK,
        {"spikes": "unit*.times", **NAMED},
    ),
    "padded with zeros": (
        {
            "spikes": cells([np.array([np.r_[t, np.zeros(12 - len(t))] for t in own]) for own in GRID.T]),
            "angle": ANGLES,
        },
        {"spikes": "spikes", "labels": "angle"},
    ),
    "session of bins": (
        {"spikes": SESSION.T, "t": EDGES[:-1] + 0.005, **TASK},
        {"spikes": "spikes", "bin_times": "t", "axes": "time,units", **NAMED},
    ),
    "sparse session": (
        {
            "spikes": csc_array(SESSION > 0),
            "binsize": 10.0,
            "angle": ANGLES,
            "start_bin": np.round(ONSETS * 100) - 99,
        },
        {"spikes": "spikes", "bin_width": "10ms", "labels": "angle", "event_bins": "start_bin"},
    ),
}


def assert_is_the_experiment(blocks, label="angle", **definition):
    trials = TrialDefinition(label=label, window="0s:1s", **definition).apply(blocks)
    assert np.array(trials.classes, float)[trials.labels()].tolist() == ANGLES.tolist()
    for unit, truth in zip(trials.units, GRID.T, strict=True):
        for train, own in zip(trials.spikes(unit).trains(), truth, strict=True):
            np.testing.assert_allclose(train, own, atol=1e-9)


IN_HDF5 = (
    "struct arrays",
    "unit x angle x repeat",
    "bins by angle",
    "matrix",
    "session of bins",
    "sparse session",
)


@pytest.mark.parametrize(
    ("save", "layout"),
    [*((save_v7, layout) for layout in LAYOUTS), *((save_v73, layout) for layout in IN_HDF5)],
)
def test_each_layout_is_read(tmp_path, save, layout):
    variables, options = LAYOUTS[layout]
    save(tmp_path / "a.mat", variables)
    assert_is_the_experiment(read(tmp_path / "a.mat", time_unit="s", options=options))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_proposal_reads_each_layout(tmp_path, layout):
    save_v7(tmp_path / "a.mat", {"lfp": RNG.random((2, 3000)), "mouse": "m1"} | LAYOUTS[layout][0])
    proposal = summarize_matlab(Source(path=tmp_path / "a.mat"))
    assert proposal["definition"]["label"] == "angle"
    assert_is_the_experiment(Source(path=tmp_path / "a.mat", **proposal["source"]).read())


@pytest.mark.parametrize(("scale", "source"), [(1e3, "ms"), (1e6, "us"), (4e4, "40000Hz")])
def test_a_guessed_time_unit_is_said_to_be_one(tmp_path, scale, source):
    save_v7(tmp_path / "a.mat", {"spikes": cells([np.round(train * scale) for train in WHOLE]), "Fs": 4e4})
    proposal = summarize_matlab(Source(path=tmp_path / "a.mat"))
    assert (proposal["source"]["time_unit"] or proposal["source"]["options"]["sampling_rate"]) == source
    assert "guessed_time_unit" in [note.code for note in proposal["assumptions"]]


def test_the_proposal_for_a_labs_structs(shared):
    path = shared / "data/labs/matlab/ExampleDataZetaTest.mat"
    proposal = summarize_matlab(Source(path=path))
    trials = TrialDefinition(**proposal["definition"]).apply(Source(path=path, **proposal["source"]).read())
    assert (len(trials.units), len(trials.classes), trials.align) == (2, 24, "StimOnTime")


def test_the_command_proposed_for_a_real_session_of_bins_works(shared, capsys):
    assert main(["info", str(shared / "data/labs/matlab/m1_stevenson_2011.mat"), "--json"]) == 0
    words = shlex.split(json.loads(capsys.readouterr().out)["command"], posix=os.name != "nt")
    assert main([*(word.strip('"') for word in words[1:]), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["n_units"], summary["n_spikes"]) == (171, 2_352_815)
    assert summary["recordings"][0]["start"] == pytest.approx(12.591)


@both_versions
def test_a_file_without_spikes_is_listed_whole(tmp_path, save, capsys):
    save(
        tmp_path / "a.mat",
        {"a": {f"field{n}": 1.0 for n in range(30)} | {"z": cells([{"b": np.ones((2, 3))}] * 2)}},
    )
    assert main(["info", str(tmp_path / "a.mat")]) == 0
    assert "a.z.b double 1x2 of 2x3" in " ".join(capsys.readouterr().out.split())
    assert main(["info", str(tmp_path / "a.mat"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["command"] is None


@pytest.mark.parametrize("nested", [False, True])
def test_conditions_with_fewer_repeats_gain_no_silent_trials(tmp_path, nested):
    padded = BY_ANGLE.copy()
    for place in np.ndindex(3, 2):
        padded[place[0], 1, 4 + place[1]] = np.empty((0, 0))
    ragged = cells([cells([cells([t for t in own if t.size]) for own in unit]) for unit in padded])
    save_v7(tmp_path / "a.mat", {"x": ragged if nested else padded})
    blocks = read(tmp_path / "a.mat", time_unit="s", options={"spikes": "x", "axes": "units,side,trials"})
    assert np.bincount(TrialDefinition(label="side").apply(blocks).labels()).tolist() == [6, 4, 6, 6]


def test_a_raster_for_each_condition(tmp_path):
    rasters = [BINNED[at::4, 0][:repeats] for at, repeats in enumerate((6, 1, 3, 5))]
    save_v7(tmp_path / "a.mat", {"x": cells(rasters), "angle": ANGLES[:4]})
    options = {"spikes": "x", "labels": "angle", "axes": "angle,trials,time", "bin_width": "10ms"}
    trials = TrialDefinition(label="angle").apply(read(tmp_path / "a.mat", options=options))
    counts = np.diff(trials.spikes("1").offsets)
    assert [counts[trials.labels() == at].tolist() for at in range(4)] == [r.sum(1).tolist() for r in rasters]


def test_a_silent_trial_of_a_matrix_keeps_its_label(tmp_path):
    save_v7(tmp_path / "a.mat", {"x": ROWS[ROWS[:, 2] % 23 != 1], "side": cells(["l", "r"] * 12)})
    options = {"spikes": "x", "labels": "side", "columns": "unit,time,trial"}
    trials = TrialDefinition(label="side").apply(read(tmp_path / "a.mat", time_unit="s", options=options))
    assert trials.labels().tolist() == [0, 1] * 12
    assert [len(train) for train in trials.spikes("1").trains()] == [0, *map(len, GRID[1:-1, 0]), 0]


def test_neurons_with_trials_of_their_own_are_recordings(tmp_path):
    neurons = [{"spikes": cells(GRID[:n, u]), "angle": ANGLES[:n]} for u, n in enumerate((24, 12, 16))]
    save_v7(tmp_path / "a.mat", {"n": structs(neurons)})
    blocks = read(tmp_path / "a.mat", time_unit="s", options={"spikes": "n.spikes", "labels": "n.angle"})
    trials = TrialDefinition(label="angle").apply(blocks)
    assert [len(trials.spikes(unit).trains()) for unit in trials.units] == [24, 12, 16]
    with pytest.raises(InputError, match="differ in their number of trials"):
        read(tmp_path / "a.mat", time_unit="s", options={"spikes": "n.spikes", "axes": "units,trials"})


def test_a_pause_in_the_bins_is_not_silence(tmp_path):
    kept = np.r_[:1000, 2000:5200]
    save_v7(tmp_path / "a.mat", {"x": SESSION[:, kept], "t": EDGES[kept] * 1000})
    options = {"spikes": "x", "bin_times": "t", "axes": "units,time"}
    (segment,) = read(tmp_path / "a.mat", time_unit="ms", options=options)[0].segments
    np.testing.assert_allclose(segment.annotations["recorded"].magnitude, [[1, 11], [21, 53]])
    np.testing.assert_allclose(segment.spiketrains[0].magnitude, WHOLE[0][abs(WHOLE[0] - 16) > 5])
    with pytest.raises(InputError, match="apart"):
        read(tmp_path / "a.mat", time_unit="s", options=options | {"bin_width": "10ms"})


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_tables_strings_and_durations(tmp_path, version):
    spikes = pd.DataFrame({"cluster": ROWS[:, 0], "time": pd.to_timedelta(RUNNING, "s")})
    task = pd.DataFrame({"angle": pd.Categorical([f"{a:g}" for a in ANGLES]), "onset_ms": ONSETS * 1000})
    words = np.array([f"{a:g}" for a in ANGLES], np.dtypes.StringDType())[:, None]
    save_objects(path := tmp_path / "a.mat", {"S": spikes, "day": {"T": task, "words": words}}, version)
    assert_is_the_experiment(read(path, options={"spikes": "S"}), table=path, align="onset")
    options = {"spikes": "S", "labels": "day.words", "events": "day.T.onset_ms"}
    assert_is_the_experiment(read(path, time_unit="ms", options=options), label="words")
    assert summarize_matlab(Source(path=path))["definition"]


@pytest.mark.parametrize(
    ("save", "variables", "definition"),
    [
        (save_v7, TASK | {"licks": np.arange(50.0)}, {}),
        (
            save_v73,
            {"t": structs([{"stim": {"angle": a}, "onset": t} for a, t in zip(ANGLES, ONSETS, strict=True)])},
            {},
        ),
        (save_v7, {"a": TASK, "b": {"angle": ANGLES[::-1]}}, {"label": "a.angle", "align": "a.onset"}),
        (save_v7, {"m": np.c_[ONSETS, ANGLES]}, {"table_options": {"columns": "onset,angle"}}),
        (save_v7, {"m": np.c_[ONSETS, ANGLES]}, {"label": "m(:,2)", "align": "m_1"}),
        (
            save_v7,
            {"a": TASK, "b": {k: v[:9] for k, v in TASK.items()}},
            {"table_options": {"variable": "a"}},
        ),
    ],
)
def test_a_mat_file_is_a_table_of_trials(tmp_path, save, variables, definition):
    save(tmp_path / "task.mat", variables)
    save_v7(tmp_path / "a.mat", {"x": SESSION})
    options = {"spikes": "x", "axes": "units,time", "bin_width": "10ms", "start": "1s"}
    definition = {"table": tmp_path / "task.mat", "align": "onset", "time_unit": "s"} | definition
    assert_is_the_experiment(read(tmp_path / "a.mat", options=options), **definition)


def test_two_tables_that_fit_alike_are_not_guessed_between(tmp_path):
    save_v7(path := tmp_path / "a.mat", {"x": WHOLE[0], "a": TASK, "b": {k: v[:9] for k, v in TASK.items()}})
    with pytest.raises(InputError) as caught:
        TrialDefinition(table=path, label="angle").apply(read(path, time_unit="s", options={"spikes": "x"}))
    assert caught.value.note.code == "several_tables"
