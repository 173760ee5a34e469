"""Not recorded is not silent, and silent is not unrecorded."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt
from tests.trials.experiment import coded, from_file, onsets_of, segment_of

ONSETS = onsets_of(n=60)
END = ONSETS[-1] + 5
LENGTHS = np.random.default_rng(0).permutation(np.linspace(0.6, 1.8, 60))
TABLE = pd.DataFrame({"go": ONSETS, "side": ["left", "right"] * 30})


def steady(rates, seed=0, end=END):
    random = np.random.default_rng(seed)
    return {
        str(unit): np.sort(random.uniform(0, end, random.poisson(rate * end)))
        for unit, rate in enumerate(rates)
    }


def only(spikes, starts, stops, keep=True):
    edges = np.column_stack([starts, stops]).ravel()
    return {unit: times[(np.searchsorted(edges, times) % 2 == 1) == keep] for unit, times in spikes.items()}


def trials_of(spikes, table=TABLE, window="0s:1.2s", **options):
    usual = {"label": "side", "align": "go", "time_unit": "s"}
    return nt.TrialSet.from_neo(segment_of(spikes, END), trials=table, window=window, **usual | options)


def pooled_rate(trials, margin=0):
    cuts = [trials.spikes(unit, margin=f"{margin} s") for unit in trials.units]
    return sum(len(cut.spikes) / np.diff(cut.recorded).sum() for cut in cuts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rates", [[40] * 5, [8]])
def test_spikes_stored_from_start_to_stop(rates, seed):
    spikes = only(steady(rates, seed), ONSETS, ONSETS + LENGTHS)
    table = TABLE.assign(start=ONSETS, stop=ONSETS + LENGTHS)
    trials = trials_of(spikes, table)
    assert trials.n_trials == 30 and coded(trials, "not_recorded")
    np.testing.assert_allclose(trials.spikes("0", margin="5s").recorded[:, 1], LENGTHS[LENGTHS > 1.2])
    assert trials_of(spikes, table, "0s:0.5s").notes == ()
    with pytest.raises(nt.InputError, match="counts as not recorded") as refusal:
        trials_of(spikes, table, "-0.3s:0.3s")
    (way_out,) = refusal.value.note.remedies
    assert trials_of(spikes, table, "-0.3s:0.3s", recorded=way_out.value).n_trials == 60


@pytest.mark.parametrize("seed", range(3))
def test_spikes_stored_around_an_event_without_start_or_stop(seed):
    spikes = only(steady([10, 20], seed), ONSETS - 0.5, ONSETS + 1)
    trials = trials_of(spikes, window="-0.5s:1s")
    np.testing.assert_allclose(trials.spikes("0", margin="1s").recorded, [[-0.5, 1]] * 60)
    with pytest.raises(nt.InputError, match="recorded from -500 ms to 1000 ms"):
        trials.realign(window="0s:1.2s")


def test_stored_trials_of_unequal_length_without_a_stop():
    trials = trials_of(only(steady([40] * 5), ONSETS - 0.2, ONSETS + LENGTHS))
    assert 28 <= trials.n_trials <= 31
    assert pooled_rate(trials, margin=1) == pytest.approx(200, rel=0.03)


def test_stored_trials_that_the_table_lacks_change_nothing():
    table = TABLE.assign(start=ONSETS, stop=ONSETS + LENGTHS)[np.arange(60) % 5 > 0]
    trials = trials_of(only(steady([40] * 5), ONSETS, ONSETS + LENGTHS), table)
    assert trials.n_trials == np.sum(table["stop"] - table["start"] > 1.2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "make",
    [
        lambda seed: steady([0.2], seed),
        lambda seed: steady([0.5, 1, 2], seed),
        lambda seed: only(steady([60, 80], seed), ONSETS + 0.04, ONSETS + 0.54),
        lambda seed: only(steady([30] * 5, seed), ONSETS + 0.01, ONSETS + 0.6, keep=False),
        lambda seed: only(steady([30] * 5, seed), ONSETS[5::12] + 0.01, ONSETS[5::12] + 2.3, keep=False),
        lambda seed: only(steady([100] * 5, seed), *np.add.outer([0, 1], np.arange(1, END, 9.7))),
        lambda seed: {
            "0": np.add.outer(ONSETS, np.random.default_rng(seed).normal(0, 0.05, 20)).ravel()
            + np.random.default_rng(seed).normal(0, 0.03, 1200)
        },
        lambda seed: {**steady([10], seed), "1": steady([40], seed + 9, end=50)["0"]},
    ],
    ids=[
        "sparse",
        "slow",
        "evoked only",
        "inhibited",
        "rarely silenced",
        "network bursts",
        "a motor burst",
        "one is lost",
    ],
)
def test_real_silence_stays_silence(make, seed):
    trials = trials_of(make(seed), TABLE.assign(start=ONSETS, stop=ONSETS + 0.5), "-0.5s:1.2s")
    assert (trials.n_trials, trials.notes) == (60, ())


@pytest.mark.parametrize("rates", [[40] * 5, [3, 4, 5], [30]])
def test_a_pause_that_all_units_share(rates):
    trials = trials_of(only(steady(rates), ONSETS[[20]] - 1, ONSETS[[35]] - 1, keep=False))
    assert trials.table["trial"].tolist() == [*range(20), *range(35, 60)]
    assert "pause" in coded(trials, "not_recorded")[0]


def test_spikes_that_end_before_the_task_does():
    assert trials_of(steady([20] * 3, end=ONSETS[45] - 1)).n_trials == 45


def test_recorded_takes_intervals(tmp_path):
    spikes, intervals = steady([5]), [f"0s:{ONSETS[10] - 1}s", f"{ONSETS[50] - 1}s:{END}s"]
    kept = [*range(10), *range(50, 60)]
    assert trials_of(spikes, recorded=intervals).table["trial"].tolist() == kept
    whole = nt.TrialSet.from_arrays(
        spikes, recorded=intervals, trials=TABLE, time_unit="s", align="go", window="0s:1s"
    )
    assert whole.table["trial"].tolist() == kept
    options = {"label": "side", "align": "go", "window": "0s:1.2s"}
    assert (
        from_file(tmp_path, segment_of(spikes, END), TABLE, recorded=",".join(intervals), **options).n_trials
        == 20
    )
    table = TABLE.assign(start=ONSETS, stop=ONSETS + LENGTHS)
    assert from_file(tmp_path, segment_of(spikes, END), table, recorded="trials", **options).n_trials == 30
    with pytest.raises(nt.InputError, match="start and stop"):
        trials_of(spikes, recorded="trials")


def separate(lengths, rates=(40, 40, 40)):
    return [list(steady(rates, seed, length).values()) for seed, length in enumerate(lengths)]


@pytest.mark.parametrize(
    "columns", [{"stop": LENGTHS}, {"duration": LENGTHS}, {"start": ONSETS, "end": ONSETS + LENGTHS}]
)
def test_a_stop_beside_arrays_ends_each_trial(columns):
    options = {"recorded": "0s:1.8s", "time_unit": "s", "trials": pd.DataFrame(columns), "window": "0s:1.2s"}
    trials = nt.TrialSet.from_arrays(separate(LENGTHS), **options)
    assert trials.n_trials == 30 and pooled_rate(trials, 1) == pytest.approx(120, rel=0.05)
    # Spikes after it show that it is only the end of a stimulus.
    assert nt.TrialSet.from_arrays(separate([1.8] * 60), **options).n_trials == 60


@pytest.mark.parametrize("name", ["stop", "trial_end"])
def test_a_stop_on_each_segment_ends_its_trial(name):
    segments = [segment_of(dict(zip("abc", units, strict=True)), 1.8) for units in separate(LENGTHS)]
    for segment, length in zip(segments, LENGTHS, strict=True):
        segment.annotations[name] = length * pq.s
    assert nt.TrialSet.from_neo(segments, window="0s:1.2s").n_trials == 30


def test_a_stop_in_a_spike_list_ends_its_trial(tmp_path):
    units = separate(LENGTHS, rates=[15])
    rows = [(1, trial + 1, time, LENGTHS[trial]) for trial in range(60) for time in units[trial][0]]
    pd.DataFrame(rows, columns=["unit", "trial", "time_s", "end_s"]).to_csv(
        tmp_path / "spikes.csv", index=False
    )
    assert nt.TrialDefinition(window="0s:1.2s").apply(nt.read(tmp_path / "spikes.csv")).n_trials == 30


def test_an_interval_for_each_trial():
    recorded = [("0s", f"{length}s") for length in LENGTHS]
    assert (
        nt.TrialSet.from_arrays(
            separate(LENGTHS), recorded=recorded, time_unit="s", window="0s:1.2s"
        ).n_trials
        == 30
    )


def test_listed_trials_of_unequal_length(tmp_path):
    rows = [
        (unit, trial, time)
        for trial, units in enumerate(separate(LENGTHS), 1)
        for unit, times in enumerate(units)
        for time in times
    ]
    pd.DataFrame(rows, columns=["unit", "trial", "time_s"]).to_csv(tmp_path / "spikes.csv", index=False)
    trials = nt.TrialDefinition(window="0s:1.2s").apply(nt.read(tmp_path / "spikes.csv"))
    assert 29 <= trials.n_trials <= 32 and pooled_rate(trials) == pytest.approx(120, rel=0.05)


def test_real_spikes_that_were_stored_only_after_each_stimulus(shared):
    folder = shared / "data/questions/contrast"
    definition = nt.TrialDefinition(
        table=folder / "trials.csv", time_unit="s", align="stimulus", window="0s:0.4s"
    )
    trials = definition.apply(nt.read(folder / "spikes.csv", time_unit="s"))
    np.testing.assert_allclose(trials.spikes("1", margin="1s").recorded, [[0, 0.4]] * 340)


def test_real_units_that_fire_only_just_before_each_event(shared):
    blocks = nt.read(shared / "data/spike2/File_spike2_1.smr")
    assert nt.TrialDefinition(align="ch12", window="-0.3s:0.5s").apply(blocks).n_trials == 246


def test_an_artefact_does_not_end_a_pause():
    spikes = only(steady([10] * 5), ONSETS[[20]] - 1, ONSETS[[35]] - 1, keep=False)
    assert trials_of({unit: np.r_[times, ONSETS[27]] for unit, times in spikes.items()}).n_trials == 45


def test_responses_that_last_as_long_as_their_stimulus_do_not_end_the_trial(tmp_path):
    units = separate(LENGTHS)
    rows = [
        (unit, trial, 0.02 + time) for trial in range(60) for unit in range(3) for time in units[trial][unit]
    ]
    pd.DataFrame(rows, columns=["unit", "trial", "time_s"]).to_csv(tmp_path / "spikes.csv", index=False)
    assert nt.TrialDefinition(window="0s:1.2s").apply(nt.read(tmp_path / "spikes.csv")).n_trials == 60
    quick = only(steady([30]), ONSETS + 0.005, ONSETS + 1.005)
    assert trials_of(quick, TABLE.assign(start=ONSETS, stop=ONSETS + 1), "-0.5s:1.2s").n_trials == 60


def test_a_lone_unit_may_be_silent_for_a_whole_class():
    table = TABLE.assign(side=np.repeat(["left", "right", "left"], 20))
    assert trials_of(only(steady([30]), ONSETS[[20]] - 1, ONSETS[[40]] - 1, keep=False), table).n_trials == 60
    assert trials_of(only(steady([100]), ONSETS[::2], ONSETS[::2] + 1), window="0s:1s").n_trials == 60


@pytest.mark.parametrize("end", [{}, {"end": 20}])
def test_real_trials_that_end_before_the_window_does(shared, end):
    definition = nt.TrialDefinition(
        align="PS", window="0s:1s", codes={"start": 700, "events": {"PS": 11}, **end}
    )
    trials = definition.apply(nt.read(shared / "data/gdf/winny131_23.gdf"))
    assert trials.n_trials == 128
    assert 60 <= trials.realign(window="0s:1.8s").n_trials <= 70
