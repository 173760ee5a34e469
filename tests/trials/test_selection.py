import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt


def recording(**options):
    return nt.simulate(**{"n_units": 3, "n_trials": 2, "continuous": True, **options})


def from_table(**columns):
    table = pd.DataFrame({"go": np.arange(1.0, len(next(iter(columns.values()))) + 1), **columns})
    return lambda **options: nt.TrialSet.from_arrays(
        {"a": [1.1]}, trials=table, recorded="0s:40s", time_unit="s", align="go", window="0s:0.5s", **options
    )


def test_every_dropped_trial_has_its_reason():
    trials = from_table(go=[1, np.nan, 3, 39.8, 5], side=["l", "r", None, "l", "r"])(label="side")
    assert trials.table["trial"].tolist() == [0, 4]
    assert trials.drop_log[["trial", "reason"]].values.tolist() == [
        ["1", "no event go"],
        ["2", "no value for side"],
        ["3", "the window reaches outside the recording"],
    ]
    assert "Left out 3 of the trials" in trials.notes[0]
    assert trials.realign(window="0s:0.1s").n_trials == 3


@pytest.mark.parametrize(
    ("wanted", "kept"),
    [
        (1, [0]),
        ("1.0", [0]),
        ([1, 3], [0, 2]),
        (">=2", [1, 2]),
        ("0.5..2", [0, 1]),
        ("!=2", [0, 2]),
        (lambda v: v < 3, [0, 1]),
    ],
)
def test_selection_by_any_column(wanted, kept):
    trials = from_table(level=[1.0, 2.0, 3.0, np.nan])()
    assert trials.select(level=wanted).table["trial"].tolist() == kept
    assert trials.n_trials == 4


def test_selection_by_truth_and_by_awkward_text():
    trials = from_table(good=[True, False, True], name=["<b>x", "=1+1", ">3"])()
    assert trials.select(good="true").n_trials == 2
    assert [part.table["name"].item() for part in trials.split("name").values()] == ["<b>x", "=1+1", ">3"]


def test_units_of_different_recordings_are_different_neurons_unless_said_otherwise():
    blocks = [recording(), recording(n_trials=3, seed=1)]
    apart = nt.TrialSet.from_neo(blocks, label="direction")
    assert apart.unit_table["n_trials"].tolist() == [36] * 3 + [54] * 3
    assert apart.units[3] == "simulated-2:sim1"
    shared = nt.TrialSet.from_neo(blocks, label="direction", shared_units=True)
    assert shared.unit_table["n_trials"].to_dict() == {"sim1": 90, "sim2": 90, "sim3": 90}
    assert shared.select(recording="simulated-2").spikes("sim1").spikes.tolist() == (
        apart.spikes("simulated-2:sim1").spikes.tolist()
    )


def test_a_unit_that_was_lost_midway_has_fewer_trials_and_not_silent_ones():
    block = recording()
    block.segments[0].spiketrains[1].annotate(recorded=[[0, 29.9]] * pq.s)
    trials = nt.TrialSet.from_neo(block, label="direction")
    assert trials.unit_table["n_trials"].tolist() == [36, 10, 36]
    assert trials.drop_log["reason"].item().startswith("not recorded in trials 10, 11")


def test_unsorted_and_noise_trains_are_left_out_with_a_count():
    block = recording()
    for train, kind in zip(block.segments[0].spiketrains, ["unsorted", "noise"], strict=False):
        train.annotate(unit_kind=kind)
    trials = nt.TrialSet.from_neo(block)
    assert trials.units == ("sim3",)
    assert trials.notes == ("Left out 2 of the units: unsorted (1), noise (1).",)
    assert nt.TrialSet.from_neo(block, include_unsorted=True).units == ("sim1", "sim3")


def test_selecting_units():
    trials = nt.TrialSet.from_neo(recording(tuned_fraction=0.6))
    assert trials.select_units(["sim3", "sim1"]).units == ("sim1", "sim3")
    assert trials.select_units(true_execution_depth=">0").units == ("sim1", "sim2")
    with pytest.raises(nt.InputError, match=r"no unit 'sim9'.*sim1, sim2"):
        trials.select_units(["sim9"])


def test_the_fingerprint_follows_the_input():
    def fingerprint(block, label="direction", window="0s:1s"):
        return nt.TrialSet.from_neo(block, label=label, window=window).fingerprint

    variants = [
        fingerprint(recording(seed=1)),
        fingerprint(recording(), "cue"),
        fingerprint(recording(), window="0:9ms"),
    ]
    assert fingerprint(recording()) == fingerprint(recording())
    assert len({fingerprint(recording()), *variants}) == 4


@pytest.mark.parametrize(
    ("column", "values", "angles", "expected"),
    [
        ("direction", [0, 120, 240, 360], None, [0, 120, 240]),
        ("reach_dir", [-90, 0, 90], None, [270, 0, 90]),
        ("angle", [0, 1.57, 3.14, 4.71, 6.28], None, [0, 90, 180, 270]),
        ("stimulus", [0, 90, 180, 270], None, [0, 90, 180, 270]),
        ("orientation", [0, 45, 90, 135, 180], None, [0, 45, 90, 135]),
        ("contrast", [0, 25, 50, 100], None, None),
        ("direction", [1, 2, 3, 4, 5, 6], None, None),
        ("direction", [111, 112, 113], None, None),
        ("direction", [0, 90, 180], "none", None),
        ("target", [1, 2, 3, 4], "targets", [0, 90, 180, 270]),
        ("target", [0, 1, 2, 3], nt.Angles(unit="targets", zero=90, clockwise=True), [90, 0, 270, 180]),
        ("target", [1, 2, 4], nt.Angles(unit="targets", n_targets=8), [0, 45, 135]),
        ("side", ["left", "right"], {"left": 180, "right": 0}, [180, 0]),
    ],
)
def test_labels_as_angles(column, values, angles, expected):
    trials = from_table(**{column: values})(label=column, angles=angles)
    assert (None if trials.angles is None else trials.angles.tolist()) == expected
    assert len(trials.classes) == len(expected or values)


def test_a_selection_does_not_move_the_targets():
    trials = from_table(target=[1, 2, 3, 4])(label="target", angles="targets")
    assert trials.select(target=[1, 2, 3]).angles.tolist() == [0, 90, 180]


def test_target_numbers_with_gaps_are_not_guessed():
    with pytest.raises(nt.InputError, match="have gaps"):
        from_table(target=[1, 2, 4])(label="target", angles="targets")


def test_both_layouts_of_the_simulator_hold_the_same_spikes():
    one, many = (nt.TrialSet.from_neo(recording(continuous=c), label="cue") for c in (True, False))
    np.testing.assert_allclose(one.spikes("sim2").spikes, many.spikes("sim2").spikes, atol=2e-9)
    assert one.select(condition=3).angles.tolist() == many.select(condition=3).angles.tolist() == [60, 240]
    assert one.simulated
