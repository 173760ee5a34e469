"""Which columns hold orientations, and which directions."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt

EIGHTHS, SIXTHS, ROUND = np.arange(0, 180, 22.5), np.arange(0, 180, 30), np.arange(0, 360, 15)


def labelled(column, values, label=None, **options):
    table = pd.DataFrame({column: np.tile(values, 2)})
    return nt.TrialSet.from_arrays(
        [[[0.5]]] * len(table),
        trials=table,
        label=label or column,
        time_unit="s",
        recorded="0s:1s",
        **options,
    )


def period(trials):
    return None if trials.angles is None else trials.period


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("stimOrientation", EIGHTHS, 180),
        ("STIMORI", SIXTHS, 180),
        ("ori", EIGHTHS - 90, 180),
        ("grating_ori", [0, 90], 180),
        ("gaborOri2", [*SIXTHS, 999], 180),
        ("Orientation", np.radians(EIGHTHS).round(2), 180),
        ("orientation", np.radians(SIXTHS - 90), 180),
        ("grating", SIXTHS, 180),
        ("theta", SIXTHS, 180),
        ("stimulus", EIGHTHS, 180),
        ("Orientation", ROUND, 360),
        ("orientation", np.radians(ROUND), 360),
        ("orientation", [0, 180], 360),
        ("head_orientation", [-90, -45, 0, 45, 90], 360),
        ("original_direction", SIXTHS, 360),
        ("direction", EIGHTHS, 360),
        ("elbow_angle", SIXTHS, 360),
        ("angle", [*SIXTHS, 180], 360),
        ("orientation", [1, 2, 3, 4], None),
        ("ori_duration", [50, 100, 150], None),
        ("grating_contrast", SIXTHS, None),
        ("origin", SIXTHS, None),
        ("delay", SIXTHS, None),
        ("triangles", [10, 50, 100], None),
    ],
)
def test_the_name_and_the_values_decide_together(column, values, expected):
    assert period(labelled(column, values)) == expected


@pytest.mark.parametrize(("values", "expected"), [(EIGHTHS, 180), (ROUND, 360)])
@pytest.mark.parametrize("name", ["Orientation", "stimOri"])
def test_a_stated_unit_does_not_change_the_decision(name, values, expected):
    assert period(labelled(f"{name} (deg)", values, name)) == expected
    block = neo.Block()
    for value in values:
        block.segments.append(neo.Segment(**{name: np.radians(value) * pq.rad}))
        block.segments[-1].spiketrains.append(neo.SpikeTrain([0.5] * pq.s, t_stop=1 * pq.s))
    assert period(nt.TrialSet.from_neo(block, label=name)) == expected


def test_a_doubtful_guess_is_told_with_a_way_out_that_works():
    def doubts(trials):
        return [note for note in map(nt.Note, trials.notes) if note.code == "taken_as_orientations"]

    for column, values in ("stimOri", [*SIXTHS, 180]), ("theta", SIXTHS):
        guessed = labelled(column, values)
        (remedy,) = doubts(guessed)[0].remedies
        stated = labelled(column, values, **{remedy.setting: remedy.value})
        assert (len(guessed.classes), len(stated.classes), stated.period) == (6, len(values), 360)
        assert not doubts(labelled(column, values, angles=nt.Angles(period=180)))
    assert not doubts(labelled("stimOri", SIXTHS))


def test_a_selection_does_not_turn_directions_into_orientations():
    assert labelled("Orientation", ROUND).select(Orientation="<180").period == 360
