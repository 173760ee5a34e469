"""The tuning analyses on the paper's data. With -s they print the figures of docs/tuning.md."""

import numpy as np
import pytest

import neotuning as nt
from tests.tuning.sessions import apart

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def trials(read_once):
    where = {"subject": "joe", "condition": 1}
    blocks = read_once("reaching")
    return nt.TrialSet.from_neo(blocks, label="direction", window="-300ms:1300ms", where=where)


def test_units_are_tuned_in_the_delay_and_not_before_the_cue(trials):
    smoothing = {"step": "400ms", "estimator": "direct"}
    before, delay = (
        nt.TuningCurve(count_window=window, **smoothing).run(trials, jobs=1)
        for window in ("-300ms:0ms", "150ms:1000ms")
    )
    print(*before.summary, *delay.summary, *delay.notes, sep="\n")
    print(f"Before the cue, p <= 0.05 for {(before.data['p_value'] <= 0.05).sum().item()} units.")
    assert (before.data["p_value"] <= 0.05).mean() < 0.1
    assert (delay.data["q_value"] <= 0.05).mean() > 0.75
    vector = nt.TuningVector(**smoothing).run(trials, jobs=1).data["preferred_direction"]
    assert np.nanmax(np.abs(apart(delay.data["preferred_direction_over_time"], vector.values))) < 0.01


def test_directions_change_towards_the_movement_and_not_between_random_halves(trials):
    towards = nt.DirectionChange(first="150ms:850ms", second="-100ms:200ms", second_event="MO")
    result = towards.run(trials, jobs=1)
    print(*result.summary, *nt.Responsiveness().run(trials, jobs=1).summary, sep="\n")
    assert result.data["changed"].sum() > 20

    p_values = []
    for seed, unit in enumerate(trials.units):
        cut = trials.spikes(unit)
        table = trials.table.iloc[cut.rows][["direction"]].reset_index(drop=True)
        table["half"] = np.random.default_rng(seed).permutation(len(table)) % 2
        own = nt.TrialSet.from_arrays(
            [[train] for train in cut.trains()],
            trials=table,
            label="direction",
            angles="targets",
            time_unit="s",
            recorded="-300ms:1300ms",
        )
        halves = nt.DirectionChange(compare="half", first="150ms:1000ms")
        p_values.append(halves.compute(halves.prepare(own), nt.Job(jobs=1))["p_value"].item())
    print(f"Between random halves, p <= 0.05 for {np.sum(np.array(p_values) <= 0.05)} units.")
    assert np.mean(np.array(p_values) <= 0.05) < 0.1
