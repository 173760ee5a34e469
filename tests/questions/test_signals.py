"""Signals from Neo's objects, and the time that counts for their analyses."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt
from neotuning.recording.convert import as_recording
from neotuning.trials.behaviour import behaviour_of, signals_named, whole_recordings


def block_with(*signals, stops=(100, 100), starts=(0, 0)):
    segment = neo.Segment()
    for number, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        times = np.sort(np.random.default_rng(number).uniform(start, stop, 500))
        segment.spiketrains.append(neo.SpikeTrain(times, stop, "s", t_start=start, unit=f"u{number}"))
    for signal in signals:
        is_even = isinstance(signal, neo.AnalogSignal)
        (segment.analogsignals if is_even else segment.irregularlysampledsignals).append(signal)
    block = neo.Block(name="day")
    block.segments.append(segment)
    return block


def position():
    values = np.arange(200.0).reshape(100, 2)
    return neo.AnalogSignal(values, "cm", sampling_period=500 * pq.ms, t_start=2000 * pq.ms, name="Position")


def test_a_series_gives_a_signal_for_each_column_in_seconds():
    raw = neo.AnalogSignal(np.zeros((5, 384)), "uV", sampling_rate=1 * pq.kHz, name="lfp")
    recording = as_recording(block_with(position(), raw))
    assert list(recording.signals) == ["Position_x", "Position_y"]
    x, y = signals_named(recording, "position")
    assert (x.times[:2].tolist(), y.values[:2].tolist(), x.unit) == ([2, 2.5], [1, 3], "cm")
    assert signals_named(recording, "y") == [y]
    with pytest.raises(nt.InputError, match="Position_x"):
        signals_named(recording, "speed")


def test_samples_are_put_in_order_and_a_repeated_time_keeps_a_value():
    heading = neo.IrregularlySampledSignal(
        [3, 1, 1, 2], [0.3, np.nan, 0.1, np.inf], "rad", time_units="s", name="hd"
    )
    signal = as_recording(block_with(heading)).signals["hd"]
    assert (signal.times.tolist(), signal.unit) == ([1, 2, 3], "radians")
    np.testing.assert_array_equal(signal.values, [0.1, np.nan, 0.3])


def test_signals_follow_segments_that_are_laid_end_to_end():
    block = block_with(position())
    block.segments.append(block_with(position().rescale("m")).segments[0])
    recording = as_recording(block)
    signal = recording.signals["Position_y"]
    assert signal.times[100] == 2 + recording.segments.times["zero"][1]
    np.testing.assert_allclose(signal.values[100:], signal.values[:100])


def test_a_recording_without_trials_keeps_a_unit_that_began_late():
    (own,) = behaviour_of(whole_recordings(block_with(position(), starts=(0, 40))))
    assert (list(own.units), own.intervals.tolist()) == (["u0", "u1"], [[0, 100]])


def test_only_selected_trials_limit_the_time():
    table = pd.DataFrame({"start": [10.0, 30, 50], "stop": [20.0, 40, 60], "light": ["on", "off", "on"]})
    trials = nt.TrialSet.from_neo(block_with(position()), trials=table, time_unit="s", window="0s:1s")

    def counted(trials, within="auto"):
        return behaviour_of(trials, within)[0].intervals.tolist()

    assert counted(trials) == [[0, 100]]
    assert counted(trials.select(light="on")) == [[10, 20], [50, 60]]
    assert counted(trials, "windows") == [[10, 11], [30, 31], [50, 51]]
    assert list(behaviour_of(trials.select_units(["u1"]))[0].units) == ["u1"]
