"""direction_change and responsiveness."""

import numpy as np
import pytest

import neotuning as nt
from tests.builders import one_unit
from tests.tuning.sessions import SIX, apart, cosine, draws_everything, mixed, plain_counts, stepping

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LABELS = mixed(SIX, 20)
HANDS = np.random.default_rng(1).permutation(["left", "right"] * 60)
# The movement is missing in the first trial, and too close to the recording's end in the second.
MOVES = np.r_[np.nan, 1.9, np.random.default_rng(2).uniform(0.6, 1.5, 118).round(3)]


@pytest.fixture(scope="module")
def trials():
    by_hand = cosine(LABELS, np.where(HANDS == "left", 100, 160))
    units = {
        "turns across zero": (cosine(LABELS, 340), cosine(LABELS, 30)),
        "reverses": (cosine(LABELS, 90), cosine(LABELS, 270)),
        "gains": (cosine(LABELS, 200, rate=10), cosine(LABELS, 200, rate=50)),
        "becomes tuned": (10, cosine(LABELS, 200, rate=10)),
        "silent": (0, 0),
        "turns with the hand": (by_hand, by_hand),
    }
    rates = [(30 * (name != "silent"), *later) for name, later in units.items()]
    return stepping(LABELS, rates, columns={"hand": HANDS, "move": MOVES}, events=["move"])


def test_only_rotations_between_periods_are_changes(trials):
    result = nt.DirectionChange().run(trials)
    data = result.data
    assert data["changed"].values.tolist() == [True, True, False, False, False, False]
    assert data["change_low"][0] < 50 < data["change_high"][0] < data["change_low"][0] + 20
    assert abs(apart(data["change"][1], 180)) < 10
    assert data["change"][3:5].isnull().all() and data["second_direction"][3].notnull()
    curve = nt.TuningCurve(count_window="0.5s:1s", step="1s", estimator="direct").run(trials).data
    np.testing.assert_allclose(data["second_direction"][:4], curve["preferred_direction"][:4])
    np.testing.assert_allclose(data["second_rate"], curve["rate"])
    assert result.notes == []
    assert draws_everything(result)


def test_only_rotations_between_conditions_are_changes(trials):
    data = nt.DirectionChange(compare="hand", first="0.5s:1s").run(trials).data
    assert data["changed"].values.tolist() == [False] * 5 + [True]
    assert data["change_low"][5] < 60 < data["change_high"][5]
    back = nt.DirectionChange(compare="hand", first="0.5s:1s", between="right,left").run(trials).data
    np.testing.assert_allclose(back["change"], -data["change"])


def test_orientations_change_within_half_a_turn():
    labels = mixed([0, 45, 90, 135], 30)
    unit = 5, cosine(labels, 170, period=180), cosine(labels, 20, period=180)
    result = nt.DirectionChange().run(stepping(labels, [unit], angles=nt.Angles(period=180)))
    assert result.data["change"].item() == pytest.approx(30, abs=5)
    assert draws_everything(result)


def test_a_direction_that_one_condition_lacks_is_left_out_of_both():
    labels = mixed(np.arange(0, 360, 45), 40)
    hands = np.where((labels == 90) | (np.arange(320) % 2 == 0), "left", "right")
    narrow = 5 + 80 * np.exp(4 * (np.cos(np.radians(labels - 60)) - 1))
    trials = stepping(labels, [(5, narrow, narrow)], columns={"hand": hands})
    result = nt.DirectionChange(compare="hand").run(trials)
    assert result.data["first_rate"].sel(label="90").isnull()
    assert not result.data["changed"]
    assert "unevenly spaced" in result.notes[0]


def test_rises_and_falls_are_found(trials):
    result = nt.Responsiveness(response="0s:0.5s").run(trials)
    data = result.data
    assert data["responsive"].values.tolist() == [False, False, True, True, False, False]
    assert data["responsive_in_a_class"].values.tolist() == [True, True, True, True, False, True]
    assert data["change_low"][3] < -20 < data["change_high"][3]
    assert data["response_index"][3] == pytest.approx(-0.5, abs=0.05)
    assert data["p_value"][4] == 1
    assert "0 rise and 2 fall" in result.summary[0] and "Another 3" in result.summary[1]
    assert draws_everything(result)


def test_a_period_follows_its_own_event_and_unrecorded_is_not_silent(trials):
    result = nt.Responsiveness(response="-100ms:200ms", response_event="move").run(trials)
    rates = plain_counts(trials, trials.units[0], MOVES - 0.1, MOVES + 0.2)[2:] / 0.3
    data = result.data.isel(unit=0)
    assert (data["n_trials"], data["response_rate"]) == (118, pytest.approx(rates.mean()))
    np.testing.assert_allclose(data["class_response_rate"], [rates[LABELS[2:] == a].mean() for a in SIX])
    assert data["baseline_rate"] == pytest.approx(
        plain_counts(trials, trials.units[0], -0.5, 0)[2:].mean() * 2
    )
    assert any("Left out 2 of 120 trials" in note for note in result.notes)


def test_a_response_needs_no_label():
    result = nt.Responsiveness().run(one_unit([np.linspace(0.1, 1, 20 + extra) for extra in range(8)]))
    assert result.data["responsive"].item() and "class_change" not in result.data
    assert draws_everything(result)


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (nt.DirectionChange(first="0s:0.5s"), "Give both periods"),
        (nt.DirectionChange(first="0s:0.5s", second="0s:0.5s"), "Both periods are"),
        (nt.DirectionChange(between="left,right"), "Say which with compare"),
        (nt.DirectionChange(compare="hands"), "Did you mean 'hand'"),
        (nt.DirectionChange(compare="hand", between="left,foot"), "There is no hand 'foot'"),
        (nt.DirectionChange(compare="trial"), "Name two different values"),
        (nt.DirectionChange(compare="target"), "is the label"),
        (nt.DirectionChange(compare="trial", between="1,2"), "No unit has 3 directions"),
        (nt.DirectionChange(compare="hand", first="0s:200s", first_event="move"), "Too few trials are left"),
        (nt.Responsiveness(response="0s:200s", response_event="move"), "Too few trials are left"),
        (nt.Responsiveness(response_event="mov"), "Did you mean 'move'"),
        (nt.Responsiveness(baseline="-0.5s:0.1s"), "overlap in 120 of 120"),
        (nt.Responsiveness(baseline="-5s:0s"), "outside the trials' window"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.name,
)
def test_mistakes_are_named(trials, analysis, message):
    with pytest.raises(nt.InputError, match=message):
        analysis.run(trials)


def test_a_window_without_a_baseline_is_refused(trials):
    with pytest.raises(nt.InputError, match="Set baseline and response"):
        nt.Responsiveness().run(trials.realign(window="0s:1s"))
