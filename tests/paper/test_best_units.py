import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.decoding.samplers import held_out_trials
from tests.builders import plain_p_correct
from tests.paper.plain import KDE, log_densities, posterior, simulated, steady

LABELS = np.tile([0, 1], 10)


@pytest.mark.parametrize("selection", ["held_out", "paper"])
def test_equals_a_plain_implementation(selection):
    trials = simulated(n_units=6, n_trials=5, n_directions=3, conditions=[1], window="400ms:1200ms")
    analysis = nt.BestUnits(sizes=[1], selection=selection, period="400ms:800ms", step="400ms", **KDE)
    data, labels = analysis.run(trials).data, trials.labels()
    rates = np.array([analysis.rates(trials, unit) for unit in trials.units])
    scores, chosen = [], []
    for test in analysis._test_trials(trials):
        train = test if selection == "paper" else ~test
        merits = [np.mean([plain_p_correct(r[train, t], labels[train], 5) for t in (0, 1)]) for r in rates]
        chosen.append(np.argmax(merits))
        best = rates[chosen[-1], :, 2]
        scores += [
            posterior(log_densities(best[n], np.delete(best, n), np.delete(labels, n)), labels[n])
            for n in np.flatnonzero(test)
        ]
    assert data["p_correct"].sel(time=1.2).item() == pytest.approx(np.mean(scores), abs=1e-5)
    np.testing.assert_allclose(data["selected_share"][0], np.bincount(chosen, minlength=6) / len(chosen))


@pytest.mark.parametrize("decoder", ["gaussian", "kde", "poisson"])
def test_finds_the_tuned_units(decoder):
    rates = np.full((20, 12), 20) + 40 * LABELS[:, None] * (np.arange(12) < 2)
    data = nt.BestUnits(sizes=[2], step="100ms", decoder=decoder).run(steady(rates, label="c", c=LABELS)).data
    assert data["selected_share"].values[0].tolist() == [1] * 2 + [0] * 10
    assert data["p_correct"].mean() > 0.9 > 0.75 > data["p_correct_random"].mean()


def test_only_the_papers_selection_finds_information_in_noise():
    means = {"held_out": [], "paper": []}
    for seed in range(16):
        trials = steady(np.full((20, 80), 20), seed, label="c", c=LABELS).realign(window="0s:0s")
        for selection, values in means.items():
            result = nt.BestUnits(selection=selection, repeats=5, estimator="direct").run(trials)
            values.append(result.data["p_correct"].item())
            assert any("optimistic" in note for note in result.notes) == (selection == "paper")
    # Over 120 seeds the means are 0.48 and 0.75, with SDs of 0.13 and 0.08 between data sets.
    assert np.mean(means["held_out"]) < 0.55
    assert np.mean(means["paper"]) > 0.7


@pytest.mark.parametrize("decoder", ["gaussian", "kde"])
def test_no_test_trial_has_any_influence_on_the_selection(decoder):
    random = np.random.default_rng(0)
    spikes = [[random.uniform(0, 1, random.poisson(20)) for _ in range(4)] for _ in LABELS]
    analysis = nt.BestUnits(decoder=decoder, step="250ms", estimator="direct")

    def merits():
        trials = nt.TrialSet.from_arrays(spikes, label=LABELS, time_unit="s", recorded="0s:1s")
        tests = analysis._test_trials(trials)
        return tests, analysis._merits(trials, tests, nt.Job())

    tests, before = merits()
    for trial in np.flatnonzero(tests[0]):
        spikes[trial] = [random.uniform(0, 1, 90) for _ in range(4)]
    _, after = merits()
    np.testing.assert_array_equal(after[:, 0], before[:, 0])
    assert (after[:, 1:] != before[:, 1:]).any()


def test_three_trials_of_a_class_are_enough_and_two_are_not():
    trials = steady(np.full((6, 4), 20), label="c", c=LABELS[:6])
    assert np.isfinite(nt.BestUnits(step="250ms").run(trials).data["p_correct"]).all()
    with pytest.raises(nt.InputError, match="at least 3 trials"):
        nt.BestUnits().prepare(trials.select(trial=range(4)))


@given(st.integers(0, 1000), st.integers(3, 8), st.lists(st.integers(3, 9), min_size=1, max_size=4))
def test_folds_test_every_trial_and_leave_enough_to_select_on(seed, n_folds, counts):
    random = np.random.default_rng(seed)
    labels = np.concatenate([random.permutation(np.repeat([0, 1], count)) for count in counts])
    recordings = np.repeat(np.arange(len(counts)), 2 * np.array(counts))
    rows = [np.flatnonzero(recordings == n) for n in range(len(counts))]
    held = held_out_trials(labels, recordings, rows, n_folds, random)
    assert held.any(axis=0).all()
    for own in rows:
        for label in (0, 1):
            part = held[:, own[labels[own] == label]]
            assert part.any(axis=1).all()
            assert (~part).sum(axis=1).min() >= 2
