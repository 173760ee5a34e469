"""Which signals are angles, in which unit, and what a test of one means."""

import numpy as np
import pytest

import neotuning as nt
from tests.questions.behaviour import fire, foraging, frames, recording, turning, von_mises

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::neotuning.NeotuningWarning")
TIMES = frames(200)
HEADING = turning(np.random.default_rng(0), TIMES)
SIGNED = (HEADING + 180) % 360 - 180
UNWRAPPED = np.unwrap(HEADING, period=360)
POSITION = foraging(np.random.default_rng(1), TIMES)
SPIKES = fire(np.random.default_rng(2), TIMES, von_mises(HEADING, 100))
STORED = [HEADING, SIGNED, UNWRAPPED, np.radians(HEADING), np.radians(SIGNED), np.radians(UNWRAPPED)]


def run(name, values, unit="dimensionless", **parameters):
    block = recording([SPIKES], {name: (TIMES, values, unit), "x": (TIMES, POSITION)}, (0, 200))
    return nt.SignalTuning(**{"signal": name, "shuffles": 0} | parameters).run(block, jobs=1)


def refusal(*signal, **parameters):
    with pytest.raises(nt.InputError) as caught:
        run(*signal, **parameters)
    return caught.value.note


def seconds(*signal, **parameters):
    return run(*signal, signal="x", **parameters).data["occupancy"].sum().item()


def glitch(values, wild, every=4000):
    return np.where(np.arange(len(values)) % every == 7, wild, values)


@pytest.mark.parametrize(
    ("name", "values", "codes"),
    [
        ("hd", np.radians(UNWRAPPED), ["angle_unit_by_pace"]),
        ("hd", UNWRAPPED, ["angle_unit_by_pace"]),
        ("angle_rad", np.radians(UNWRAPPED), []),
        ("hd", (np.radians(HEADING) - 0.5) % (2 * np.pi) + 0.5, []),
        ("velocity_direction", HEADING, []),
        ("hd", glitch(np.radians(SIGNED), 50), ["signal_outliers"]),
        ("hd", glitch(np.radians(SIGNED), 7), ["signal_outliers"]),
        ("hd", glitch(np.radians(SIGNED), 50, every=10), ["signal_outliers"]),
        ("a", glitch(HEADING, 700), ["signal_outliers"]),
    ],
)
def test_the_unit_of_an_angle_is_read_from_the_evidence(name, values, codes):
    result = run(name, values)
    assert result.data["preferred_direction"].item() == pytest.approx(100, abs=3)
    assert [note.code for note in result.notes] == codes


def test_an_unclear_unit_is_refused_with_a_way_out():
    values = np.radians(UNWRAPPED) + 2 * np.pi * np.floor(TIMES / 10)
    note = refusal("wheel_angle", values)
    assert note.code == "unclear_angle_unit" and "radians" in note.remedies[0].choices
    found = run("wheel_angle", values, angles="radians").data["preferred_direction"]
    assert found.item() == pytest.approx(100, abs=3)
    tested = {"where": "wheel_angle=0..90"}
    angles = refusal("wheel_angle", values, signal="x", **tested).remedies[0].choices[1]
    assert seconds("wheel_angle", values, angles=angles, **tested) == pytest.approx(np.sum(HEADING < 90) / 50)


@pytest.mark.parametrize("name", ["heading_x", "headingY", "cos_hd", "hd_sin", "hd_vel", "head_speed"])
def test_components_and_velocities_are_plain_numbers(name):
    result = run(name, np.cos(np.radians(HEADING)))
    assert "preferred_direction" not in result.data and not result.notes


@pytest.mark.parametrize("values", STORED)
def test_a_range_is_an_arc_however_the_angle_is_stored(values):
    ahead = np.sum(np.abs(SIGNED) < 45) / 50
    for where in ("hd=315..45", "-45<hd<45", "hd!=45°..315°", "hd=-0.785398..0.785398rad"):
        assert seconds("hd", values, where=where) == pytest.approx(ahead)


@pytest.mark.parametrize(
    ("values", "where", "chosen"),
    [
        (np.radians(SIGNED), "hd=0..1.5", (SIGNED > 0) & (np.radians(SIGNED) < 1.5)),
        (np.radians(SIGNED), "hd>1", np.radians(SIGNED) > 1),
        (SIGNED, "hd>180", HEADING > 180),
        (SIGNED, "hd<0", SIGNED < 0),
    ],
)
def test_an_unclear_test_is_refused_with_a_way_out(values, where, chosen):
    note = refusal("hd", values, where=where)
    assert note.code == "unclear_angle_test"
    way_out = note.remedies[0].value or note.remedies[0].choices[0]
    assert seconds("hd", values, where=way_out) == pytest.approx(chosen.sum() / 50)


def test_one_side_is_clear_from_0_to_360_and_other_signals_have_no_arcs():
    assert seconds("hd", HEADING, where="hd>180") == pytest.approx(np.sum(HEADING > 180) / 50)
    assert {refusal("hd", HEADING, where=where).code for where in ("x=90..10", "x>1rad")} == {"bad_test"}
