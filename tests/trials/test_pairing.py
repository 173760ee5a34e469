"""Rows and pulses: the right labels, or a refusal with a way out that works."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neotuning as nt
from tests.trials.experiment import PACES, coded, from_file, latency, onsets_of, probed, serials, true_serials

ONSETS = onsets_of()
EVERY = list(range(len(ONSETS)))
WAYS = [{"align": "ttl"}, {"codes": {"start": "ttl"}}]


def refusal(make, code):
    with pytest.raises(nt.InputError) as caught:
        make()
    assert caught.value.note.code == code
    return caught.value.note


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    pace=st.sampled_from(list(PACES)),
    column=st.sampled_from(["start", "onset", "stim_on"]),
    clock=st.sampled_from([(0, 1), (37.4, 1.0002), (-1000.77, 1), (0.2, 1)]),
    jitter=st.sampled_from([0, 4e-4, 0.01]),
    faults=st.lists(
        st.sampled_from(["lose pulse", "add pulse", "bounce", "lose row", "reorder"]), max_size=3, unique=True
    ),
    way=st.sampled_from(WAYS),
)
def test_no_fault_gives_a_wrong_label(tmp_path_factory, seed, pace, column, clock, jitter, faults, way):
    random, onsets = np.random.default_rng([seed, 1]), onsets_of(pace, seed=seed)
    pulses, table = (
        onsets,
        serials(onsets, **{column: (onsets + random.normal(0, jitter, 40)) * clock[1] + clock[0]}),
    )
    lost = random.integers(40)
    if "lose pulse" in faults:
        pulses = np.delete(pulses, lost)
    if "add pulse" in faults:
        pulses = np.r_[pulses, onsets[(lost + random.integers(2, 38)) % 40] + random.uniform(0.9, 1.6)]
    if "bounce" in faults:
        pulses = np.r_[pulses, random.choice(pulses) + 0.004]
    if "lose row" in faults:
        table = table.drop(index=random.integers(1, 39))
    if "reorder" in faults:
        table = table.sample(frac=1, random_state=seed)
    try:
        trials = from_file(tmp_path_factory.mktemp("rows"), probed(onsets, ttl=pulses), table, **way)
    except nt.InputError as error:
        assert "even" in pace and error.note.remedies
    else:
        assert len(true_serials(trials, atol=0.0041 if "bounce" in faults else 1e-6)) >= 38


@given(
    seed=st.integers(0, 10**6),
    lost=st.sets(st.integers(0, 39), max_size=2),
    added=st.sets(st.integers(1, 38), max_size=2),
    numbered=st.booleans(),
)
def test_without_times_an_even_pace_shows_every_slip(tmp_path_factory, seed, lost, added, numbered):
    onsets = onsets_of("nearly even", seed=seed)
    added = [at for at in added if not lost & {at, at + 1}]
    pulses = np.r_[np.delete(onsets, list(lost)), onsets[added] + 1.1]
    table = serials(onsets, **{"trial": np.arange(1, 41)} if numbered else {}).sample(frac=1, random_state=0)
    try:
        trials = from_file(
            tmp_path_factory.mktemp("rows"),
            probed(onsets, ttl=pulses),
            table if numbered else table.sort_index(),
            align="ttl",
        )
    except nt.InputError as error:
        assert (lost or added) and error.note.remedies[0].setting in ("drop_pulses", "drop_rows")
    else:
        assert true_serials(trials) == EVERY


@pytest.mark.parametrize("way", WAYS)
def test_what_was_paired_and_left_over_is_reported(tmp_path, way):
    pulses = np.r_[np.delete(ONSETS, 30), ONSETS[8] + 1.2]
    trials = from_file(tmp_path, probed(ONSETS, ttl=pulses), serials(ONSETS, cue=ONSETS * 1.0002 + 37), **way)
    assert true_serials(trials) == EVERY[:30] + EVERY[31:]
    (note,) = coded(trials, "paired_by_times")
    assert (note.where["rows"], note.where["pulses"]) == ([31], [10])
    assert "39 of the 40 rows" in note and "drift -200 ppm" in note
    assert len(trials.drop_log) == 2


@pytest.mark.parametrize(
    "written",
    [
        (ONSETS * 1000 + 123456).round(),
        1.7e9 + ONSETS,
        739000.5 + ONSETS / 86400,
        (pd.Timestamp("2024-03-01 23:59:00") + pd.to_timedelta(ONSETS.round(3), "s")).astype(str),
    ],
    ids=["ms without a unit", "Unix", "MATLAB's days", "time of day past midnight"],
)
def test_times_on_any_clock_pair_the_rows(tmp_path, written):
    data = probed(ONSETS, ttl=np.r_[1.0, np.delete(ONSETS, 20)])
    trials = from_file(tmp_path, data, serials(ONSETS, logged=written), align="ttl", time_unit=None)
    assert true_serials(trials) == EVERY[:20] + EVERY[21:]


def test_other_events_of_a_table_on_another_clock_follow_their_pulse(tmp_path):
    table = serials(ONSETS, onset=ONSETS + 500, stop=ONSETS + 501.5, reward=ONSETS + 501)
    trials = from_file(tmp_path, probed(ONSETS, ttl=ONSETS[1:]), table, align="ttl", events="reward")
    np.testing.assert_allclose(trials.events[["stop", "reward"]], [[1.5, 1]] * 39)


def test_pulses_that_come_a_moment_before_their_rows_time(tmp_path):
    table = serials(ONSETS, onset=ONSETS.round(3))
    assert true_serials(from_file(tmp_path, probed(ONSETS, ttl=ONSETS), table, align="ttl")) == EVERY


@pytest.mark.parametrize("rewarded", [slice(None), slice(None, None, 2)])
def test_a_pulse_a_fixed_time_before_the_next_trial_stays_with_its_own(tmp_path, rewarded):
    starts = np.r_[3, ONSETS[:-1] + 1]
    trials = from_file(
        tmp_path, probed(ONSETS, ttl=ONSETS[rewarded]), serials(ONSETS, start=starts), align="ttl"
    )
    assert true_serials(trials) == EVERY[rewarded]


def test_responses_a_fixed_time_before_the_next_pulse_do_not_shift_the_rows(tmp_path):
    table = serials(ONSETS, response_time=np.r_[ONSETS[1:] - 1, ONSETS[-1] + 2] + 300)
    assert true_serials(from_file(tmp_path, probed(ONSETS, ttl=ONSETS), table, align="ttl")) == EVERY


def test_two_delays_on_one_clock_keep_all_their_trials(tmp_path):
    table = serials(ONSETS, start=ONSETS - np.where(np.arange(40) % 4, 0.5, 1.2))
    trials = from_file(tmp_path, probed(ONSETS, ttl=ONSETS), table, align="ttl")
    assert (true_serials(trials), trials.notes) == (EVERY, ())


def test_a_tables_clock_may_jump(tmp_path):
    table = serials(ONSETS, logged=ONSETS + 100 * (np.arange(40) >= 20))
    assert true_serials(from_file(tmp_path, probed(ONSETS, ttl=ONSETS), table, align="ttl")) == EVERY


@pytest.mark.parametrize("way", WAYS)
def test_the_pulses_and_rows_to_drop_can_be_named(tmp_path, way):
    onsets = onsets_of("nearly even")
    data, table = probed(onsets, ttl=np.r_[np.delete(onsets, 30), onsets[8] + 1.2]), serials(onsets)
    note = refusal(lambda: from_file(tmp_path, data, table, **way), "pairing_unclear")
    assert "pulse 10 " in note and "lost before pulse 32" in note
    assert note.remedies[:2] == (nt.Remedy("drop_pulses", [10]), nt.Remedy("drop_rows", [31]))
    trials = from_file(tmp_path, data, table, drop_pulses=10, drop_rows="31", **way)
    assert true_serials(trials) == EVERY[:30] + EVERY[31:]


def test_the_same_in_python():
    data = probed(ONSETS, ttl=np.r_[1, 2, ONSETS[:-1]])
    options = {"trials": serials(ONSETS), "label": "serial", "align": "ttl", "window": "0s:0.2s"}
    refusal(lambda: nt.TrialSet.from_neo(data, **options), "unequal_counts")
    assert true_serials(nt.TrialSet.from_neo(data, drop_pulses="1-2", drop_rows=-1, **options)) == EVERY[:-1]
    with pytest.raises(nt.InputError, match="only 41 pulses"):
        nt.TrialSet.from_neo(data, drop_pulses=42, **options)


def test_a_bounce_that_explains_the_counts_is_dropped(tmp_path):
    trials = from_file(
        tmp_path, probed(ONSETS, ttl=np.r_[ONSETS, ONSETS[5] + 0.003]), serials(ONSETS), align="ttl"
    )
    assert true_serials(trials) == EVERY and coded(trials, "bounces")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("pace", PACES)
def test_clean_pulses_with_breaks_are_never_doubted(tmp_path, pace, seed):
    onsets = onsets_of(pace, 100, seed) + 20 * (np.arange(100) // 25)
    assert (
        len(true_serials(from_file(tmp_path, probed(onsets, ttl=onsets), serials(onsets), align="ttl")))
        == 100
    )


def test_numbers_do_not_say_which_pulses_are_extra(tmp_path):
    data, table = probed(ONSETS, ttl=np.r_[1.0, ONSETS]), serials(ONSETS, trial=np.arange(1, 41))
    refusal(lambda: from_file(tmp_path, data, table, codes={"start": "ttl"}), "unequal_counts")
    omitting = table[table["trial"] % 7 > 0]
    assert (
        true_serials(from_file(tmp_path, data, omitting, align="ttl", drop_pulses=1))
        == omitting["serial"].tolist()
    )


def beside_arrays(table, **options):
    spikes = [[[time]] for time in latency(EVERY)]
    return nt.TrialSet.from_arrays(
        spikes, recorded="0s:1s", time_unit="s", trials=table, label="serial", **options
    )


@pytest.mark.parametrize("numbers", [np.arange(40), np.arange(1, 41), 100 + 2 * np.arange(40)])
def test_a_sorted_table_is_paired_by_its_numbers(numbers):
    table = serials(ONSETS, Trial=numbers).sample(frac=1, random_state=0)
    assert true_serials(beside_arrays(table)) == EVERY
    assert true_serials(beside_arrays(table.set_index("Trial"))) == EVERY
    assert true_serials(beside_arrays(pd.concat([table, table[:7]]))) == EVERY


def test_a_sorted_table_without_numbers_is_refused():
    table = serials(ONSETS, start=ONSETS).iloc[np.argsort(np.arange(40) % 4, kind="stable")]
    refusal(lambda: beside_arrays(table[["serial"]]), "sorted_table")
    refusal(lambda: beside_arrays(table.reset_index(drop=True)), "sorted_table")
    assert true_serials(beside_arrays(table.sort_index())) == EVERY
    assert beside_arrays(table, join="order").table["serial"].tolist() == table["serial"].tolist()


def numbered_list(folder, numbers, **columns):
    pd.DataFrame({"unit": 1, "trial": numbers, "time_s": latency(EVERY), **columns}).to_csv(
        folder / "spikes.csv", index=False
    )
    return nt.read(folder / "spikes.csv", options={"stop": "1s", "clock": "trial", "missing_trials": "skip"})


@pytest.mark.parametrize("omitted", [[], [0], [39], [0, 39], [6, 13]])
@pytest.mark.parametrize(("own", "theirs"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_numbers_from_0_and_from_1_never_give_the_neighbours_label(tmp_path, own, theirs, omitted):
    blocks = numbered_list(tmp_path, np.arange(40) + own)
    table = serials(ONSETS, trial=np.arange(40) + theirs).drop(index=omitted)
    if (own, theirs) == (1, 0) and 0 in omitted:
        # The table then looks in every way like one that counts from 1.
        return
    if own != theirs or (own == 0 and 0 in omitted):
        note = refusal(lambda: from_file(tmp_path, blocks, table), "numbered_differently")
        assert nt.Remedy("join", "trial") in note.remedies
    if own == theirs:
        assert true_serials(from_file(tmp_path, blocks, table, join="trial")) == table["serial"].tolist()


def test_a_column_that_both_have_confirms_the_numbers(tmp_path):
    sides = np.random.default_rng(0).choice(["left", "right"], 40)
    blocks, table = (
        numbered_list(tmp_path, np.arange(40), side=sides),
        serials(ONSETS, trial=EVERY, side=sides),
    )
    assert true_serials(from_file(tmp_path, blocks, table[1:])) == EVERY[1:]


@pytest.mark.parametrize("lost", [[], [0], [9]])
def test_of_both_edges_the_first_marks_the_trial(tmp_path, lost):
    data = probed(ONSETS, ttl=np.r_[np.delete(ONSETS, lost), ONSETS + 0.5])
    trials = from_file(tmp_path, data, serials(ONSETS, onset=ONSETS + 500), align="ttl")
    assert true_serials(trials) == np.delete(EVERY, lost).tolist()


def test_time_outs_beside_a_numbered_table_are_no_lost_pulses(tmp_path):
    onsets = onsets_of("nearly even") + 3 * (np.arange(40) > 17)
    table = serials(onsets, trial=np.arange(1, 41))
    assert true_serials(from_file(tmp_path, probed(onsets, ttl=onsets), table, align="ttl")) == EVERY


def test_a_slip_shows_in_few_trials_and_beside_bare_labels(tmp_path):
    onsets = onsets_of("even", 8)
    data = probed(onsets, ttl=np.r_[np.delete(onsets, 5), onsets[2] + 1.2])
    refusal(lambda: from_file(tmp_path, data, serials(onsets), align="ttl"), "pairing_unclear")
    refusal(
        lambda: nt.TrialSet.from_neo(data, label=range(8), align="ttl", window="0s:1s"), "pairing_unclear"
    )


def test_every_sign_of_sorting_is_heeded():
    table = serials(ONSETS, rt=np.random.default_rng(0).random(40))
    blocks = table.assign(block=np.arange(40) // 20, trial=np.arange(40) % 20)
    joined = pd.concat([table[:20], table[20:].reset_index(drop=True)])
    for frame in (joined, blocks, blocks.set_index(["block", "trial"]), table.reset_index()):
        assert true_serials(beside_arrays(frame)) == EVERY
        moved = frame.sort_values("rt", ignore_index=frame is not joined and frame.index.nlevels == 1)
        refusal(lambda moved=moved: beside_arrays(moved), "sorted_table")
    labels = table.sort_values("rt")["serial"]
    refusal(lambda: nt.TrialSet.from_arrays([[[]]] * 40, recorded="0s:1s", label=labels), "sorted_table")
