import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.io.source import Source
from neotuning.recording.clock_check import check_clock
from neotuning.recording.clocks import fit_clock
from neotuning.recording.convert import as_recording
from neotuning.trials.definition import TrialDefinition
from tests.io.writers import continuous_block, write_nev, write_phy
from tests.trials.sessions import LATENCIES, STARTS, TRIALS, saved

PULSES = np.cumsum(np.random.default_rng(0).uniform(0.5, 3, 400))


@settings(max_examples=15, phases=[Phase.explicit, Phase.generate])
@example(seed=326, offset=0.0, drift=0.0)  # stray pulses before the first true one
@given(seed=st.integers(0, 1000), offset=st.floats(-5000, 5000), drift=st.floats(-5e-4, 5e-4))
def test_offset_and_drift_survive_missing_spurious_and_jittered_pulses(seed, offset, drift):
    random = np.random.default_rng(seed)
    own = offset + (1 + drift) * PULSES + random.normal(0, 3e-4, 400)
    own = np.r_[own[30:][random.random(370) > 0.1], random.uniform(own[0], own[-1], 10)]
    clock = fit_clock(PULSES[:350][random.random(350) > 0.1], own, 0.005)
    np.testing.assert_allclose(clock(PULSES), offset + (1 + drift) * PULSES, atol=5e-4)


@pytest.mark.parametrize(
    "own",
    [
        np.cumsum(np.random.default_rng(1).uniform(0.5, 3, 400)),
        PULSES * 1000,
        PULSES + 0.2 * (PULSES[394] < PULSES),
        PULSES + 0.2 * (PULSES[200] < PULSES),
    ],
    ids=["unrelated", "another unit", "a late jump", "a jump"],
)
def test_bad_fits_are_refused(own):
    with pytest.raises(InputError, match="do not fit"):
        fit_clock(PULSES, own, 0.005)


def test_evenly_spaced_pulses_need_equal_counts_or_a_rough_offset():
    even = np.arange(3000.0)
    own = even * 1.00002 + 10.3
    assert fit_clock(even, own, 0.005).offset == pytest.approx(10.3)
    with pytest.raises(InputError, match="several offsets fit"):
        fit_clock(even, own[2:], 0.005)
    assert fit_clock(even, np.delete(own, [0, 1, 50]), 0.005, rough_offset=10).offset == pytest.approx(10.3)


@pytest.mark.parametrize("seed", range(4))
def test_bursty_spikes_that_ignore_the_trials_raise_no_alarm(seed):
    random = np.random.default_rng(seed)
    bursts = np.add.outer(random.uniform(0, 700, 150), random.uniform(0, 0.3, 20)).ravel()
    block = continuous_block({"a": np.sort(np.r_[bursts, random.uniform(0, 700, 2000)])})
    assert check_clock("The trials", STARTS, as_recording(block)) == ()


def probe_latencies(blocks, unit="ch1#1", **codes):
    return TrialDefinition(window="0s:1s", codes=codes).apply(blocks).spikes(unit).spikes


@pytest.fixture
def recording(tmp_path):
    spikes = {(1, 1): TRIALS.go + LATENCIES, (2, 1): PULSES}
    return write_nev(tmp_path / "day1.nev", spikes, [(time, 1) for time in PULSES])


def test_events_of_a_second_file_are_synchronised(tmp_path, recording):
    events = [(time, 1) for time in PULSES[5:]] + [(time, 12) for time in TRIALS.go]
    write_nev(tmp_path / "day1_task.nev", {}, [(time * 1.00005 + 150, code) for time, code in events])
    source = Source(path=recording, events="{folder}/{stem}_task.nev", sync={"recording": 1, "other": 1})
    with pytest.warns(NeotuningWarning, match=r"395 sync pulses.*drift -50\.0 ppm, residual 0\.0"):
        blocks = source.read()
    np.testing.assert_allclose(probe_latencies(blocks, start=12), LATENCIES, atol=1e-4)


def test_a_sorter_takes_its_sync_pulses_from_a_list(tmp_path):
    folder = write_phy(tmp_path / "sorted", {1: TRIALS.go + LATENCIES})
    np.savetxt(folder / "edges.txt", PULSES)
    events = [(time, 1) for time in PULSES] + [(time, 12) for time in TRIALS.go]
    source = Source(
        path=folder,
        events=write_nev(tmp_path / "task.nev", {}, [(time * 1.00005 + 150, code) for time, code in events]),
        pulses="{folder}/edges.txt",
        time_unit="s",
        sync={"recording": "pulses", "other": 1},
    )
    np.testing.assert_allclose(probe_latencies(source.read(), "1", start=12), LATENCIES, atol=1e-4)


@pytest.mark.parametrize(
    ("content", "start"),
    [
        (pd.DataFrame({"Time": TRIALS.go - 150, "Code": 12}), 12),
        (pd.DataFrame({"go": TRIALS.go - 150, "reward": TRIALS.go - 149}), "go"),
        ("\n".join(map(str, TRIALS.go - 150)), "events"),
    ],
)
def test_events_of_a_table_with_an_offset(tmp_path, recording, content, start):
    path = tmp_path / "events.csv"
    path.write_text(content) if isinstance(content, str) else saved(tmp_path, content, path.name)
    with warnings.catch_warnings(action="error"):
        blocks = Source(path=recording, events=path, time_unit="s", offset="150s").read()
    np.testing.assert_allclose(probe_latencies(blocks, start=start), LATENCIES, atol=1e-4)


def test_units_and_events_trade_places(recording):
    blocks = Source(path=recording, as_units="digital_input_port", as_events="ch1#1").read()
    trials = TrialDefinition(align="ch1#1", window="-1s:1s").apply(blocks)
    assert (trials.units, trials.n_trials) == (("ch2#1", "digital_input_port"), 60)
    np.testing.assert_array_equal(*(trials.spikes(unit).spikes for unit in trials.units))
    with pytest.raises(InputError, match="no unit 'ch9#1'"):
        Source(path=recording, as_events="ch9#1").read()


def test_unsorted_spikes_are_usable_on_request(tmp_path):
    path = write_nev(tmp_path / "a.nev", {(1, 0): PULSES}, [(time, 1) for time in STARTS])
    with pytest.warns(NeotuningWarning, match="unsorted"):
        blocks = Source(path=path).read()
    definition = TrialDefinition(align=1, window="0s:1s")
    with pytest.raises(InputError, match="include_unsorted=True"):
        definition.apply(blocks)
    assert definition.replace(include_unsorted=True).apply(blocks).units == ("ch1#0",)
