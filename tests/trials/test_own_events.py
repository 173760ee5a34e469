"""An event belongs to its own trial."""

import neo
import numpy as np
import pytest
import quantities as pq

import neotuning as nt
from tests.io.writers import new_nwb, save_nwb
from tests.trials.experiment import from_file, latency, onsets_of, probed, serials, true_serials

ONSETS = onsets_of()
EVERY = list(range(40))
ANSWERED = [serial for serial in EVERY if serial % 10 != 9]
USUAL = {"label": "serial", "window": "0s:0.2s", "time_unit": "s"}


def bouts(lasting):
    return [ONSETS[serial] + np.arange(0, lasting * (serial in ANSWERED), 0.15) for serial in EVERY]


def test_a_bout_that_outlasts_its_trial_is_not_the_next_ones():
    licks, table = np.concatenate(bouts(2.2)), serials(ONSETS, start=ONSETS - 1)
    assert np.sum(ONSETS[:-1] + 2.1 > table["start"][1:]) > 10
    trials = nt.TrialSet.from_neo(probed(ONSETS, lick=licks), trials=table, align="lick", **USUAL)
    assert true_serials(trials) == ANSWERED
    by_codes = nt.TrialDefinition(align="lick", window="0s:0.2s", codes={"start": "begin"})
    spikes = by_codes.apply(probed(ONSETS, lick=licks, begin=ONSETS - 1)).spikes("probe").spikes
    np.testing.assert_allclose(spikes, latency(ANSWERED))


def test_an_unbroken_train_of_pulses_is_no_bout():
    frames = np.arange(0, 200, 0.02)
    trials = nt.TrialSet.from_neo(
        probed(ONSETS, frame=frames), trials=serials(ONSETS, start=ONSETS), align="frame", **USUAL
    )
    assert trials.n_trials == 40 and trials.events["start"].between(-0.0201, 0).all()


def test_times_that_an_nwb_row_lists_are_that_trials(tmp_path):
    nwb = new_nwb()
    nwb.add_unit(spike_times=ONSETS + latency(EVERY))
    for column, ragged in (("serial", False), ("cue_time", False), ("lick_times", True)):
        nwb.add_trial_column(column, "", index=ragged)
    for serial, (onset, licks) in enumerate(zip(ONSETS, bouts(2.45), strict=True)):
        nwb.add_trial(onset - 1, onset + 1, serial=serial, cue_time=onset + 0.2, lick_times=licks)
    trials = nt.TrialSet.from_neo(nt.read(save_nwb(tmp_path / "a.nwb", nwb)), align="lick_times", **USUAL)
    assert true_serials(trials) == ANSWERED
    np.testing.assert_allclose(trials.realign("lick_times after cue_time").events["lick_times"], -0.3)


# Each trial has an early lick, then the cue, then the answer unless it is missed.
CUES = ONSETS - np.linspace(0.2, 0.5, 40)
LICKS = np.r_[CUES - 0.7, ONSETS[ANSWERED], ONSETS[ANSWERED] + 0.6]
STARTS = CUES - 0.8


def test_the_first_lick_after_the_cue_in_python():
    data, table = probed(ONSETS, lick=LICKS), serials(ONSETS, start=STARTS, cue=CUES)
    assert true_serials(nt.TrialSet.from_neo(data, trials=table, align="lick after cue", **USUAL)) == ANSWERED
    at_cue = nt.TrialSet.from_neo(data, trials=table, align="cue", events=["first lick after cue"], **USUAL)
    np.testing.assert_allclose(at_cue.events["first lick after cue"].dropna(), (ONSETS - CUES)[ANSWERED])
    assert true_serials(at_cue.realign("lick after cue")) == ANSWERED
    second = at_cue.realign("lick after lick after cue")
    np.testing.assert_allclose(second.events["first lick after cue"], -0.6)
    with pytest.raises(nt.InputError, match=r"no event 'lik'\. Did you mean 'lick'"):
        at_cue.realign("lik after cue")


@pytest.mark.parametrize(
    "definition",
    [
        {"align": "lick after cue"},
        {"align": "lick after cue", "codes": {"start": "begin"}},
        {"align": "answer", "codes": {"start": "begin", "events": {"go": "cue", "answer": "lick after go"}}},
        {"align": "tongue after go", "codes": {"start": "begin", "events": {"go": "cue", "tongue": "lick"}}},
    ],
)
def test_the_first_lick_after_the_cue_in_a_definition(tmp_path, definition):
    # Without trials, nothing separates an early lick from a late answer to the cue before.
    licks = LICKS if "codes" in definition else LICKS[40:]
    data = probed(ONSETS, lick=licks, cue=CUES, begin=STARTS)
    assert true_serials(from_file(tmp_path, data, serials(ONSETS), **definition)) == ANSWERED


def test_a_column_may_have_after_in_its_name():
    table = serials(ONSETS, **{"go after delay": ONSETS})
    assert (
        true_serials(nt.TrialSet.from_neo(probed(ONSETS), trials=table, align="go after delay", **USUAL))
        == EVERY
    )


def test_trials_that_overlap_do_not_say_whose_a_lick_is():
    table = serials(ONSETS, start=np.r_[1, CUES[:-1] - 0.1], cue=CUES)
    data = probed(ONSETS, lick=np.concatenate(bouts(1)))
    with pytest.raises(nt.InputError, match="trials overlap") as refusal:
        nt.TrialSet.from_neo(data, trials=table, align="lick", **USUAL)
    (way_out,) = refusal.value.note.remedies[0].choices
    assert true_serials(nt.TrialSet.from_neo(data, trials=table, align=way_out, **USUAL)) == ANSWERED
    assert "lick" not in nt.TrialSet.from_neo(data, trials=table, align="cue", **USUAL).events


def test_licks_after_the_cue_in_a_real_file(shared):
    blocks = nt.read(shared / "data/nwb/sub-anm372904_ses-20170619.nwb")
    definition = nt.TrialDefinition(label="type", window="-200ms:200ms", where={"response": "correct"})
    with pytest.raises(nt.InputError, match="trials overlap"):
        definition.replace(align="lick_right_times").apply(blocks)
    trials = definition.replace(align="lick_right_times after cue_start_time").apply(blocks)
    answers = trials.select(type="lick right").events["cue_start_time"]
    assert len(answers) > 90 and answers.between(-1, 0).mean() > 0.95


def test_names_in_an_array_annotation_are_events():
    data = probed(ONSETS)
    event = neo.Event(np.add.outer(ONSETS, [-1, 0]).ravel() * pq.s, labels=["5", "6"] * 40, name="codes")
    event.array_annotate(meaning=np.array(["begin", "go"] * 40), serial=np.repeat(EVERY, 2))
    data.events.append(event)
    for trials in (None, "begin"):
        assert true_serials(nt.TrialSet.from_neo(data, trials=trials, align="go", **USUAL)) == EVERY


@pytest.mark.parametrize("seed", range(12))
def test_licks_are_not_taken_for_sync_pulses(seed):
    random, onsets = np.random.default_rng(seed), 2 * onsets_of(n=7, seed=seed)
    licks = np.concatenate([onset + np.r_[0, np.cumsum(random.normal(0.14, 0.015, 24))] for onset in onsets])
    starts = onsets - random.uniform(1, 1.5, 7)
    table = serials(onsets, start=starts, stop=starts + 3)
    assert (
        true_serials(nt.TrialSet.from_neo(probed(onsets, lick=licks), trials=table, align="lick", **USUAL))
        == EVERY[:7]
    )


@pytest.mark.parametrize(
    ("align", "numbered"), [("lick", True), ("lick after cue", True), ("lick after cue", False)]
)
def test_a_lick_of_a_trial_that_the_table_omits_is_nobodys(align, numbered):
    table = serials(ONSETS, start=STARTS, **{"trial": EVERY} if numbered else {})[np.arange(40) % 10 > 0]
    trials = nt.TrialSet.from_neo(
        probed(ONSETS, lick=ONSETS[ANSWERED], cue=CUES), trials=table, align=align, **USUAL
    )
    assert true_serials(trials) == [serial for serial in ANSWERED if serial % 10]
