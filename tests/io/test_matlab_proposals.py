"""Files that invite a wrong reading: the proposal finds the right one, and a wrong one is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from neotuning.core.errors import InputError
from neotuning.io.mat.values import EMPTY, cell_array
from neotuning.io.read import read
from neotuning.io.source import Source
from neotuning.trials.definition import TrialDefinition
from neotuning.trials.matlab_summary import summarize_matlab
from tests.io.mat_writers import cells, save_v7, structs
from tests.io.opening import open_one
from tests.io.test_matlab_layouts import (
    ANGLES,
    BINNED,
    BY_ANGLE,
    GRID,
    NAMED,
    ONSETS,
    ROWS,
    RUNNING,
    TASK,
    TIMES,
    WHOLE,
    assert_is_the_experiment,
)

CUES = 0.5 + np.random.default_rng(1).integers(0, 30, 24) / 100
ON_ONE_CLOCK = cell_array([t + at for trial, at in zip(TIMES, ONSETS, strict=True) for t in trial], (24, 3))
FILES = {
    "rates": {"fr": BINNED * 100.0, "t": np.arange(100) / 100, "angle": ANGLES},
    "rates without times": {"fr": BINNED * 100.0, "angle": ANGLES},
    "trials on the session's clock": {"spikes": ON_ONE_CLOCK, **TASK},
    "a cue in each trial": {
        "trial": structs(
            [
                {"spikes": cells([np.r_[0.1, t + cue, 1.95] * 1000 for t in own]), "angle": a, "goCue": cue}
                for own, a, cue in zip(TIMES, ANGLES, CUES, strict=True)
            ]
        )
    },
    "events in s": {"spikes": cells([train * 1000 for train in WHOLE]), **TASK},
    "events in ms": {"spikes": cells(WHOLE), "angle": ANGLES, "onset": ONSETS * 1000},
    "samples": {"spikes": cells([np.round(train * 4e4) for train in WHOLE]), "Fs": 4e4, **TASK},
    "channel x unit": {"spikes": cell_array([*WHOLE, EMPTY, EMPTY, EMPTY], (3, 2)), **TASK},
    "each unit with the conditions": {
        "neuron": structs(
            [
                {"cond": structs([{"angle": a, "spk": cells(o)} for a, o in zip(ANGLES, unit, strict=False)])}
                for unit in BY_ANGLE
            ]
        )
    },
    "nameless matrix": {"data": ROWS[:, ::-1], "angle": ANGLES},
    "matrix with channels": {"data": np.c_[ROWS[:, 0] // 3 + 1, (ROWS[:, 0] - 1) % 2 + 1, RUNNING], **TASK},
}


@pytest.fixture
def proposed(tmp_path):
    def propose(variables):
        save_v7(path := tmp_path / "a.mat", variables)
        proposal = summarize_matlab(Source(path=path))
        return proposal, Source(path=path, **proposal["source"]).read()

    return propose


@pytest.mark.parametrize("layout", FILES)
def test_the_proposal_finds_the_experiment(proposed, layout):
    proposal, blocks = proposed(FILES[layout])
    assert_is_the_experiment(blocks, align=proposal["definition"]["align"])


@pytest.mark.parametrize(
    ("layout", "unit", "options", "way_out"),
    [
        ("events in s", "ms", {"spikes": "spikes", **NAMED}, {"event_unit": "s"}),
        ("events in ms", "s", {"spikes": "spikes", **NAMED}, {"event_unit": "ms"}),
        ("rates", None, {"spikes": "fr", "labels": "angle", "bin_width": "50ms"}, {"bin_width": "10ms"}),
    ],
)
def test_a_mismatch_is_refused_with_a_way_out(tmp_path, layout, unit, options, way_out):
    save_v7(path := tmp_path / "a.mat", FILES[layout])
    with pytest.raises(InputError) as caught:
        read(path, time_unit=unit, options=options)
    assert {r.setting.removeprefix("options."): r.value for r in caught.value.note.remedies} == way_out
    assert_is_the_experiment(read(path, time_unit=unit, options=options | way_out))


def test_trials_on_the_sessions_clock_wait_for_a_table(proposed, tmp_path):
    proposal, blocks = proposed({"spikes": ON_ONE_CLOCK, "angle": ANGLES})
    assert proposal["definition"] is None
    pd.DataFrame(TASK).to_csv(table := tmp_path / "trials.csv", index=False)
    assert_is_the_experiment(blocks, table=table, align="onset", time_unit="s")


def test_the_times_of_trials_are_no_conditions(proposed):
    proposal, _ = proposed({"spikes": ON_ONE_CLOCK, "stimOn": ONSETS})
    assert proposal["definition"]["align"] == "stimOn"


def test_a_matrix_of_behaviour_is_not_proposed_as_spikes(tmp_path):
    rng = np.random.default_rng(0)
    save_v7(path := tmp_path / "a.mat", {"data": np.c_[rng.integers(0, 4, (300, 2)), rng.random(300)]})
    assert summarize_matlab(Source(path=path))["command"] is None


def test_a_trial_that_no_event_places_is_not_silent(proposed):
    _, blocks = proposed({"spikes": ON_ONE_CLOCK, "angle": ANGLES, "onset": np.r_[np.nan, ONSETS[1:]]})
    trials = TrialDefinition(label="angle", align="time_zero").apply(blocks)
    assert np.diff(trials.spikes("1").offsets).tolist() == list(map(len, GRID[1:, 0]))


def test_one_spike_in_each_trial_is_no_running_clock(tmp_path):
    save_v7(path := tmp_path / "a.mat", {"x": cells([np.array([at]) for at in CUES * 1000]), "angle": ANGLES})
    blocks = read(path, time_unit="ms", options={"spikes": "x", "labels": "angle"})
    np.testing.assert_allclose(TrialDefinition().apply(blocks).spikes("1").spikes, CUES)


def test_events_in_ms_show_that_slow_units_are_too(proposed):
    slow = cells([train[::20] * 1000 for train in WHOLE])
    assert (
        proposed({"spikes": slow, "angle": ANGLES, "onset": ONSETS * 1000})[0]["source"]["time_unit"] == "ms"
    )


def test_pulses_vouch_for_the_clock_of_a_table(tmp_path):
    save_v7(path := tmp_path / "a.mat", {"x": cells(WHOLE), "ttl": ONSETS, "licks": ONSETS[:7] + 0.3})
    pd.DataFrame({"angle": ANGLES, "onset": ONSETS - 3}).to_csv(tmp_path / "trials.csv", index=False)
    early = {"table": tmp_path / "trials.csv", "time_unit": "s"}
    for events in ("ttl", "ttl,licks"):
        blocks = read(path, time_unit="s", options={"spikes": "x", "events": events})
        notes = TrialDefinition(align="onset", window="0s:1s", **early).apply(blocks).notes
        assert [note.where["event"] for note in notes if note.code == "other_clock"] == ["ttl"]
        assert_is_the_experiment(blocks, align="ttl", **early)
        assert_is_the_experiment(blocks, source="ttl", align="onset", **early)


@pytest.mark.parametrize("spikes", [cells(WHOLE), WHOLE[0]])
def test_days_with_events_of_their_own_are_recordings(proposed, spikes):
    days = [{"spikes": spikes, "angle": ANGLES[:n], "onset": ONSETS[:n]} for n in (24, 20)]
    _, blocks = proposed({"day": structs(days)})
    trials = TrialDefinition(label="angle", window="0s:1s").apply(blocks[1])
    assert np.diff(trials.spikes(trials.units[0]).offsets).tolist() == list(map(len, GRID[:20, 0]))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_units_are_told_from_repeats_by_their_rates(proposed, order):
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.random(rng.poisson(rate))) for rate in np.repeat([4, 10, 20], 40)]
    proposal, _ = proposed({"spk": cell_array(trains, (3, 4, 10)).transpose(order), "angle": ANGLES[:4]})
    assert proposal["source"]["options"]["axes"] == ",".join(np.array(["units", "angle", "trials"])[[*order]])
    assert not proposal["alternatives"]


def test_axes_that_nothing_tells_apart_get_a_command_each(proposed):
    proposal, _ = proposed({"spk": BY_ANGLE, "angle": ANGLES[:4]})
    (other,) = proposal["alternatives"]
    both = proposal["command"] + other["command"]
    assert "axes=units,angle,trials" in both
    assert "axes=trials,angle,units" in both


def test_a_second_area_is_mentioned_and_can_be_joined(proposed, tmp_path):
    proposal, _ = proposed({"M1": cells(WHOLE[:2]), "PMd": cells([WHOLE[2], WHOLE[2][::2]]), **TASK})
    assert "other_spikes" in [note.code for note in proposal["assumptions"]]
    assert "spikes=M1,PMd" in proposal["alternatives"][0]["command"]
    blocks = read(tmp_path / "a.mat", time_unit="s", options={"spikes": "M1,PMd", "axes": "area,units"})
    trains = blocks[0].segments[0].spiketrains
    assert [(t.name, t.annotations["area"], len(t)) for t in trains][2] == ("PMd#1", "PMd", len(WHOLE[2]))


def test_a_variable_for_each_condition(proposed):
    _, blocks = proposed({"left": cells(GRID[:10, 0]), "right": cells(GRID[10:, 0])})
    trials = TrialDefinition(label="condition").apply(blocks)
    counts = np.diff(trials.spikes("1").offsets)
    assert list(trials.classes) == ["left", "right"]
    assert counts[trials.labels() == 1].tolist() == list(map(len, GRID[10:, 0]))


def test_letters_are_labels_and_fields_describe_units(proposed):
    units = structs([{"id": n, "spikes": train} for n, train in zip((7.0, 1.0, 2.0), WHOLE, strict=True)])
    proposal, blocks = proposed({"units": units, "onset": ONSETS, "side": "LRR" * 8})
    assert TrialDefinition(**proposal["definition"]).apply(blocks).labels().tolist() == [0, 1, 1] * 8
    assert [train.annotations["id"] for train in blocks[0].segments[0].spiketrains] == [7, 1, 2]


def test_neuroexplorers_names_for_unsorted_spikes(proposed):
    proposal, blocks = proposed({"sig001a": WHOLE[0], "sig001i": WHOLE[1], "sig002U": WHOLE[2], **TASK})
    assert TrialDefinition(**proposal["definition"]).apply(blocks).units == ("sig001a",)


def test_a_unit_table_goes_by_the_ids_beside_the_spikes(tmp_path):
    units = [{"id": number, "spikes": np.arange(0.1, 60, 0.1 * number)} for number in (2, 3, 1, 6)]
    savemat(tmp_path / "day.mat", {"units": units})
    table = pd.DataFrame({"id": [1, 2, 3, 6], "area": ["one", "two", "three", "six"]})
    block = open_one(
        tmp_path / "day.mat", time_unit="s", options={"spikes": "units.spikes"}, unit_table=table
    )
    assert [train.annotations["area"] for train in block.segments[0].spiketrains] == [
        "two",
        "three",
        "one",
        "six",
    ]
