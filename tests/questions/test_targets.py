"""Columns as numbers, angles or classes, and the groups by which a number's design is judged."""

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from neotuning.stats.plan import Request, planned
from neotuning.trials.targets import grouped_by, target_of, with_numbers


def trials_with(label=None, events=(), **columns):
    count = len(next(iter(columns.values())))
    table = pd.DataFrame({"start": 3.0 * np.arange(count), **columns}).assign(stop=lambda t: t["start"] + 2)
    spikes = {"a": np.sort(np.random.default_rng(0).uniform(0, 3 * count, 20 * count))}
    return nt.TrialSet.from_arrays(
        spikes,
        trials=table,
        label=label,
        events=events,
        time_unit="s",
        recorded=f"0s:{3 * count}s",
        window="0s:1s",
    )


MEASURED = np.random.default_rng(1).gamma(4, 0.1, 60).round(5)


@pytest.mark.parametrize(
    ("name", "cells", "values", "unit", "period"),
    [
        ("contrast", [0, 0.5, 1, np.nan] * 3, [0, 0.5, 1, np.nan] * 3, "", None),
        ("tone", ["500 Hz", "2 kHz"] * 3, [500, 2000] * 3, "Hz", None),
        ("direction", [0, 90, 180, -90] * 2, [0, 90, 180, 270] * 2, "degrees", 360),
        ("direction", [0, 90, 180, 270, -1] * 2, [0, 90, 180, 270, np.nan] * 2, "degrees", 360),
        ("ori", np.radians([0, 45, 90, 135] * 2), [0, 45, 90, 135] * 2, "degrees", 180),
        ("side", [-1, 0, 1] * 3, [-1, 0, 1] * 3, "", None),
        ("pupil", [*map(str, MEASURED), "blink"], [*MEASURED, np.nan], "", None),
        ("pupil", [*MEASURED, -1], [*MEASURED, np.nan], "", None),
        ("pupil", [*MEASURED, 9999], [*MEASURED, np.nan], "", None),
    ],
)
def test_numbers_are_read_alike_as_a_label_and_beside_one(name, cells, values, unit, period):
    beside = target_of(trials_with(**{name: cells}), name)
    assert (beside.classes, beside.unit, beside.period) == (None, unit, period)
    np.testing.assert_allclose(beside.values, values)
    as_label = target_of(with_numbers(trials_with(name, **{name: cells}), "it"))
    np.testing.assert_allclose(as_label.values, np.array(values)[np.isfinite(values)])
    assert (as_label.unit, as_label.period) == (unit, period)


def test_words_are_classes_even_beside_a_few_numbers():
    trials = trials_with("level", level=["10", "20", "blank", "10"], choice=["left", None, "right", "left"])
    choice = target_of(trials, "Choice")
    assert (choice.classes, choice.values.tolist()) == (("left", "right"), [0, -1, 1, 0])
    with pytest.raises(nt.InputError, match="words such as 'blank'"):
        with_numbers(trials, "it")
    assert target_of(with_numbers(trials.select(level="!=blank"), "it")).values.tolist() == [10, 20, 10]


def test_an_event_counts_from_the_alignment():
    trials = trials_with(events=["lick"], lick=3.0 * np.arange(60) + MEASURED)
    np.testing.assert_allclose(target_of(trials, "lick").values, MEASURED)
    grouped = grouped_by(trials, "lick")
    np.testing.assert_allclose(target_of(grouped).values, MEASURED)
    assert np.bincount(grouped.labels()).tolist() == [10] * 6


@pytest.mark.parametrize("seed", range(8))
def test_groups_are_runs_of_near_values_and_hold_when_trials_are_set_aside(seed):
    random = np.random.default_rng(seed)
    values = random.normal(0, 3, random.integers(8, 90)).round(random.integers(0, 3))
    grouped = grouped_by(trials_with("error", error=values))
    assert np.all(np.diff(grouped.labels()[np.argsort(values)]) >= 0)
    assert np.bincount(grouped.labels()).min() >= 2
    fewer = grouped.select(trial=">1")
    assert grouped_by(fewer) is fewer
    np.testing.assert_array_equal(target_of(fewer).values, values[2:])


def test_a_number_that_drifts_gets_shifts_and_a_random_one_permutations():
    noise = np.random.default_rng(0).normal(size=200)
    trials = trials_with(pupil=np.cumsum(noise), size=noise)
    names = [planned(grouped_by(trials, name), Request())[0].name for name in ("pupil", "size")]
    assert names == ["shift", "permutation"]


def test_a_label_with_thousands_of_values_serves_numbers_but_not_classes():
    values = np.random.default_rng(0).normal(size=1200)
    trials = trials_with("pupil", pupil=values)
    np.testing.assert_allclose(target_of(with_numbers(trials, "it")).values, values)
    with pytest.raises(nt.InputError, match=r"over 1,000 different values.*regression"):
        nt.UnitDecoding().run(trials)


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_label_of_times_counts_from_the_alignment(scale):
    trials = with_numbers(trials_with("move", move=scale * (3.0 * np.arange(60) + MEASURED)), "it")
    np.testing.assert_allclose(target_of(trials).values, MEASURED)
    assert "label_is_event" in [nt.Note(note).code for note in trials.notes]


@pytest.mark.parametrize(
    ("mark", "code", "n_trials"), [(9999, "taken_as_missing", 60), (0, "heaped_value", 66)]
)
def test_a_mark_for_a_missed_response_is_left_out_or_pointed_out(mark, code, n_trials):
    times = np.random.default_rng(0).permutation(np.r_[800 + 1000 * MEASURED, [mark] * 6])
    trials = trials_with(**{"RT (ms)": times})
    result = nt.Regression(predictors="RT (ms)", count_window="0s:1s", test="f").run(trials)
    assert code in [note.code for note in result.notes]
    assert result.provenance["trials"]["n_trials"] == n_trials


def test_a_listed_name_keeps_its_bracket():
    assert nt.Trajectories(factors="side, RT (ms)").factors == ("side", "RT (ms)")
