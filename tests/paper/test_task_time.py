import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.methods.task_time import logs_at_inferred_times
from tests.paper.plain import KDE, log_densities, posterior, pseudo_trials, simulated, steady


def test_equals_a_plain_implementation():
    trials = simulated(n_units=5, n_trials=4, conditions=[1])
    analysis = nt.TaskTime(sizes=[4], repeats=3, pseudo_trials=3, step="100ms", test_step="400ms", **KDE)
    data, times, labels = analysis.run(trials).data, analysis.times(trials), trials.labels()
    rates = {unit: analysis.rates(trials, unit).astype(float) for unit in trials.units}
    assert data["time"].values.tolist() == [-0.3, 0.1, 0.5, 0.9, 1.3]
    for true in range(0, len(times), 4):
        rows = []
        for label, drawn in pseudo_trials(analysis, trials, 4, trials.labels):
            parts = [
                (rates[unit][trial, true], np.delete(rates[unit], trial, axis=0), np.delete(labels, trial))
                for unit, trial in drawn.items()
            ]
            inferred = sum((others.mean(axis=0) - rate) ** 2 for rate, others, _ in parts).argmin()
            scores = [
                posterior(
                    sum(log_densities(rate, others[:, at], known) for rate, others, known in parts), label
                )
                for at in (inferred, true)
            ]
            rows.append([abs(times[inferred] - times[true]), *scores])
        found = data.sel(time=times[true])
        names = ("time_error", "p_correct", "p_correct_time_known")
        np.testing.assert_allclose([found[name].item() for name in names], np.mean(rows, axis=0), atol=1e-5)
        assert found["time_error_chance"].item() == pytest.approx(np.abs(times - times[true]).mean())


@pytest.mark.parametrize("decoder", ["gaussian", "kde", "poisson"])
def test_a_sequence_of_bursts_tells_the_time_and_the_class(decoder):
    random, labels = np.random.default_rng(0), np.tile([0, 1], 10)
    centres = np.linspace(-0.1, 1.1, 25)
    spikes = [
        [
            random.normal(centre, 0.05, random.poisson(10 + 12 * ((label + n) % 2)))
            for n, centre in enumerate(centres)
        ]
        for label in labels
    ]
    trials = nt.TrialSet.from_arrays(spikes, label=labels, time_unit="s", recorded="-1s:2s", window="0s:1s")
    analysis = nt.TaskTime(sizes=[2, 25], repeats=3, test_step="200ms", decoder=decoder, estimator="direct")
    data = analysis.run(trials).data
    few, all_units = data["time_error"].mean("time").values
    assert all_units < min(0.015, few / 3)
    assert data["p_correct"].sel(n_units=25).mean() > 0.9
    np.testing.assert_allclose(data["inferred_share"].sum("inferred_time"), 1)


def test_the_test_trial_is_not_in_its_own_template():
    # Steady units say nothing of the time, but a template with the test trial in it would find that trial.
    trials = steady(np.full((3, 150), 20))
    data = nt.TaskTime(sizes=[150], repeats=10, sigma="15ms", estimator="direct").run(trials).data
    assert data["time_error"].mean() > 0.7 * data["time_error_chance"].mean()
    assert "p_correct" not in data


def test_silent_units_guess_uniformly():
    data = nt.TaskTime(sizes=[1], repeats=1, pseudo_trials=2000).run(steady(np.zeros((4, 1)))).data
    np.testing.assert_allclose(data["time_error"][0], data["time_error_chance"], atol=0.01)


def test_needs_more_than_one_time():
    with pytest.raises(nt.InputError, match="only one time"):
        nt.TaskTime(step="1s").prepare(steady(np.ones((4, 1))))


@given(st.integers(0, 1000), st.integers(1, 6), st.integers(1, 12))
def test_every_draw_gets_its_own_trial_and_time(seed, n_times, n_draws):
    random = np.random.default_rng(seed)
    rates, labels, tested = random.random((5, n_times)), np.array([0, 1, 0, 1, 1]), np.arange(0, n_times, 2)
    drawn, inferred = random.integers(5, size=n_draws), random.integers(n_times, size=(n_draws, len(tested)))

    def echo(train, _labels, test):
        return np.stack([test, np.broadcast_to(train.sum(axis=0), test.shape)], axis=1)

    logs = logs_at_inferred_times(rates, labels, tested, drawn, inferred, echo)
    np.testing.assert_allclose(logs[:, 0], rates[drawn][:, tested], rtol=1e-6)
    np.testing.assert_allclose(
        logs[:, 1], rates.sum(axis=0)[inferred] - rates[drawn[:, None], inferred], rtol=1e-6
    )
