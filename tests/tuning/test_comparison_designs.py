"""False positives of the tests that count spikes, where trials are not alike and independent."""

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from neotuning.methods.paired_counts import overlap_factor
from tests.tuning.sessions import SIX, cosine, mixed

N_UNITS = 40


def session(degrees, rate, go=None, **columns):
    """Units that fire at `rate(unit, trial, time from its event)`, which stays below 60 Hz."""
    random, spikes = np.random.default_rng(0), {}
    go = 1 + 2.0 * np.arange(len(degrees)) if go is None else go
    for unit in range(N_UNITS):
        times = np.sort(random.uniform(0, go[-1] + 1.5, int(60 * (go[-1] + 1.5))))
        trial = np.maximum(np.searchsorted(go - 0.6, times) - 1, 0)
        spikes[unit] = times[random.uniform(0, 60, len(times)) < rate(unit, trial, times - go[trial])]
    table = pd.DataFrame({"go": go, "direction": degrees} | {name: go + own for name, own in columns.items()})
    settings = {"label": "direction", "align": "go", "window": "-400ms:800ms", "time_unit": "s"}
    return nt.TrialSet.from_arrays(spikes, recorded=f"0s:{go[-1] + 1.5}s", trials=table, **settings)


def positives(analysis, trials):
    return (analysis.run(trials).data["p_value"] <= 0.05).mean().item()


def test_the_end_of_a_trial_is_neither_a_response_nor_a_turn():
    degrees = mixed(SIX, 15)
    stop = np.linspace(0.45, 0.55, 90) + 0.4 * (degrees < 180)
    trials = session(
        degrees,
        lambda unit, trial, time: cosine(degrees[trial], 17 * unit) / (1 + 3 * (time > stop[trial])),
        start=-0.5,
        stop=stop,
    )
    for analysis in (nt.Responsiveness(), nt.DirectionChange()):
        assert (
            positives(analysis, trials)
            <= 0.12
            < 0.5
            < positives(analysis.replace(ended_trials="include"), trials)
        )


def test_trials_that_share_spikes_count_as_fewer():
    degrees = np.repeat(mixed(SIX, 6), 5)
    go = 1 + np.repeat(2.5 * np.arange(36), 5) + np.tile(0.03 * np.arange(5), 36)
    trials = session(degrees, lambda unit, trial, time: cosine(degrees[trial], 17 * unit), go)
    for analysis, naive in (
        (nt.Responsiveness(), {"allow_for_overlap": False}),
        (nt.DirectionChange(), {"sample": "trial"}),
    ):
        assert positives(analysis, trials) <= 0.12 < 0.2 < positives(analysis.replace(**naive), trials)


def test_the_overlap_of_trials_that_coincide_or_lie_apart():
    starts, durations = np.array([[0.0, 0.3]]), np.array([0.3, 0.5])
    assert overlap_factor(starts.repeat(3, axis=0), durations) == pytest.approx(3)
    assert overlap_factor(starts + np.arange(3)[:, None], durations) == 1


def test_directions_with_one_block_each_are_not_tested():
    degrees = np.repeat(SIX, 8)
    result = nt.DirectionChange().run(session(degrees, lambda unit, trial, time: 10 + trial))
    assert result.data["p_value"].isnull().all()
    assert nt.Remedy("sample", "trial") in [remedy for note in result.notes for remedy in note.remedies]
