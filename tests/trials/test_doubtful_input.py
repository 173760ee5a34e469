"""Input that would give a plausible wrong number is mended with a note, or refused."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt

STARTS = 5 + 4.0 * np.arange(12)
DIRECTIONS = np.tile([0, 90, 180, 270], 3)
# Each trial has one spike, whose delay after the go signal tells which trial it is.
DELAYS = 0.01 * np.arange(1, 13)
SPIKES = STARTS + 1 + DELAYS
USUAL = {"label": "direction", "align": "go", "window": "0s:1s"}


def continuous():
    segment = neo.Segment()
    segment.spiketrains.append(neo.SpikeTrain(SPIKES, units="s", t_stop=60, name="a"))
    return segment


def of_table(time_unit="s", **options):
    columns = {name: options.pop(name) for name in ("start", "go", "direction") if name in options}
    table = pd.DataFrame({"go": STARTS + 1, "direction": DIRECTIONS} | columns)
    return nt.TrialSet.from_neo(continuous(), trials=table, time_unit=time_unit, **USUAL | options)


def delays(trials):
    return trials.spikes(trials.units[0]).spikes


def noted(trials, words):
    return any(words in note for note in trials.notes)


def test_a_tables_times_may_count_from_the_start():
    trials = of_table(start=STARTS, go=1.0)
    np.testing.assert_allclose(delays(trials), DELAYS)
    assert noted(trials, "counted from each trial's start")
    assert of_table(start=STARTS).notes == ()


def test_an_epochs_times_may_count_from_the_start():
    segment, annotations = continuous(), {"direction": DIRECTIONS, "go": np.ones(12) * pq.s}
    segment.epochs.append(
        neo.Epoch(STARTS * pq.s, np.full(12, 3) * pq.s, name="trials", array_annotations=annotations)
    )
    np.testing.assert_allclose(delays(nt.TrialSet.from_neo(segment, **USUAL)), DELAYS)
    at_start = USUAL | {"align": "start"}
    with pytest.raises(nt.InputError, match="do not advance with the trials"):
        nt.TrialSet.from_neo(segment, **at_start).realign("go")
    named = nt.TrialSet.from_neo(segment, events=["go"], **at_start)
    np.testing.assert_allclose(delays(named.realign("go")), DELAYS)


def test_segments_on_the_sessions_clock_with_times_from_their_start():
    block = neo.Block()
    for start, spike, direction in zip(STARTS, SPIKES, DIRECTIONS, strict=True):
        block.segments.append(segment := neo.Segment(direction=direction, go=1 * pq.s))
        segment.spiketrains.append(neo.SpikeTrain([spike], units="s", t_start=start, t_stop=start + 3))
    trials = nt.TrialSet.from_neo(block, **USUAL)
    np.testing.assert_allclose(delays(trials), DELAYS)
    with pytest.raises(nt.InputError, match="outside the recording"):
        trials.realign(window="5s:6s")


def test_lists_of_trials_with_a_table_of_their_times():
    trains = [[neo.SpikeTrain([n / 10 + delay], units="s", t_stop=3)] for n, delay in enumerate(DELAYS)]
    table = pd.DataFrame({"go": 100 * np.arange(12), "direction": DIRECTIONS})
    trials = nt.TrialSet.from_neo(trains, trials=table, time_unit="ms", **USUAL)
    np.testing.assert_allclose(delays(trials), DELAYS)
    with pytest.raises(nt.InputError, match="name of an event"):
        nt.TrialSet.from_neo(trains, align=np.ones(12) * pq.s)


def test_seconds_given_as_milliseconds_are_refused():
    with pytest.raises(nt.InputError, match="Check the time unit"):
        of_table("ms")


@pytest.mark.parametrize("absent", [0, -1])
def test_a_number_for_a_missing_event(absent):
    trials = of_table(go=np.where(np.arange(12) == 5, absent, STARTS + 1))
    np.testing.assert_allclose(delays(trials), np.delete(DELAYS, 5))


def test_a_list_of_quantities_keeps_their_units():
    trials = nt.TrialSet.from_arrays([[[0.5 * pq.s, 700 * pq.ms]]], time_unit="ms", recorded="0s:1s")
    np.testing.assert_allclose(delays(trials), [0.5, 0.7])


@pytest.mark.parametrize(("mark", "angles"), [(-1, None), (999, None), (-999, "degrees")])
def test_a_number_for_no_direction(mark, angles):
    directions = np.where(np.arange(12) == 5, mark, DIRECTIONS)
    trials = of_table(direction=directions, angles=angles)
    assert trials.angles.tolist() == [0, 90, 180, 270]
    assert noted(trials, "taken for no angle")
    assert of_table(direction=directions, angles="none").n_trials == 12


def test_negative_angles_are_angles():
    assert of_table(direction=DIRECTIONS - 90).angles.tolist() == [270, 0, 90, 180]


def test_angles_in_a_doubtful_unit():
    with pytest.raises(nt.InputError, match="too much for radians"):
        of_table(angles="radians")
    assert noted(of_table(direction=np.radians(DIRECTIONS), angles="degrees"), "holds radians")
    assert noted(of_table(direction=np.arange(12) % 3, angles="targets"), "3 targets, 120° apart")


@pytest.mark.parametrize(("window", "reaches"), [("-3s:4s", False), ("0s:4.5s", True), ("-4.5s:0s", True)])
def test_a_window_that_reaches_other_trials(window, reaches):
    assert noted(of_table(window=window), "another trial's go, about 4000 ms away") == reaches


@pytest.mark.parametrize(("sigma", "too_wide"), [("65 ms", False), ("5 s", True)])
def test_a_kernel_wider_than_the_window(sigma, too_wide):
    result = nt.Rates(sigma=sigma, estimator="direct").run(of_table())
    assert noted(result, "no time course or onset") == too_wide


def trains_of(array):
    return [[neo.SpikeTrain(times, units="s", t_stop=9) for times in units] for units in array]


COUNTS = np.random.default_rng(0).poisson(0.4, (12, 3, 50)).astype(float)
PADDED = np.sort(np.random.default_rng(0).uniform(0, 1, (12, 3, 20))) * (
    np.arange(20) < np.arange(8, 20)[:, None, None]
)


@pytest.mark.parametrize(("array", "code"), [(COUNTS, "counts_as_times"), (PADDED, "padding")])
def test_what_cannot_be_spike_times_is_refused_in_arrays_and_in_neo(array, code):
    for make in (
        lambda: nt.TrialSet.from_arrays(array, recorded="0s:9s", time_unit="s"),
        lambda: nt.TrialSet.from_neo(trains_of(array)),
    ):
        with pytest.raises(nt.InputError) as refusal:
            make()
        assert refusal.value.note.code == code


def test_two_merged_trains_are_no_restart_but_a_joined_recording_is():
    random, table = np.random.default_rng(0), pd.DataFrame({"go": STARTS})

    def of(end):
        times = np.sort(random.uniform(0, end, (2, 400))).ravel()
        segment = neo.Segment()
        segment.spiketrains.append(neo.SpikeTrain(times, units="s", t_stop=60))
        options = {"trials": table, "time_unit": "s", "align": "go", "window": "0s:1s"}
        yield lambda: nt.TrialSet.from_neo(segment, **options)
        yield lambda: nt.TrialSet.from_arrays({"a": times}, recorded="0s:60s", **options)

    assert [make().n_trials for make in of(52)] == [12, 12]
    for make in of(26):
        with pytest.raises(nt.InputError, match="start again"):
            make()


def test_several_spikes_at_one_time_are_no_padding():
    spikes = [[np.full(count, 0.25)] for count in range(8, 20)]
    assert len(delays(nt.TrialSet.from_arrays(spikes, recorded="0s:1s", time_unit="s"))) == 162


def test_a_named_event_may_be_a_channel_and_reasons_have_codes():
    segment = continuous()
    segment.events.extend(
        [neo.Event((STARTS + 1) * pq.s, name="go"), neo.Event((STARTS[1:] + 2) * pq.s, name="reward")]
    )
    trials = nt.TrialSet.from_neo(segment, align="go", events=["reward"], window="0s:1s")
    log = trials.select(trial="<11").realign("reward").drop_log
    assert [reason.code for reason in log["reason"]] == ["no_event", "not_selected"]


def test_milliseconds_read_as_seconds_beside_a_table():
    segment = neo.Segment()
    segment.spiketrains.append(neo.SpikeTrain(np.arange(1, 55000, 100.0), units="s", t_stop=55000))
    table = pd.DataFrame({"go": STARTS, "direction": DIRECTIONS})
    with pytest.raises(nt.InputError, match="time unit"):
        nt.TrialSet.from_neo(segment, trials=table, time_unit="s", **USUAL)


def test_units_by_name_in_each_trial_and_settings_without_a_table():
    spikes, options = [{"a": [0.1], "b": []}, {"b": [0.2], "a": []}], {"recorded": "0s:1s", "time_unit": "s"}
    assert nt.TrialSet.from_arrays(spikes, **options).spikes("b").offsets.tolist() == [0, 0, 1]
    with pytest.raises(nt.InputError, match="pandas table"):
        nt.TrialSet.from_arrays(spikes, drop_rows=1, **options)
