from itertools import combinations, permutations

import numpy as np
import pytest

import neotuning as nt
from neotuning.methods.class_distance import squared_distance
from neotuning.methods.smoothing import Smoothing
from neotuning.stats.latency import distance_latency, onsets_of
from tests.decoding.designs import mixed, recording

TIMES = np.round(np.arange(0, 0.8, 0.01), 2)
QUICK = {"estimator": "direct", "decoder": "gaussian", "step": "20ms"}
POPULATION = nt.PopulationSignificance(shuffles=19, half_samples=0, **QUICK)
STEP = (TIMES >= 0.4) * 1.0


def responding(course, depth, n_units=8, labels=None, **columns):
    labels = mixed([30, 30]) if labels is None else labels
    rates = (
        15 + np.reshape(depth, (-1, 1, 1)) * (labels[:, None] == np.arange(n_units) % 2)[..., None] * course
    )
    return recording(rates, labels, stretch=0.01, **columns).realign(window="0s:780ms")


def test_the_distance_takes_only_products_of_different_trials():
    values, labels = np.random.default_rng(0).normal(size=(14, 2)), np.r_[mixed([3, 4, 5]), -1, 2]
    values[-1, 1] = np.nan
    for time, found in enumerate(squared_distance(values, labels[None])[0]):
        groups = [values[(labels == k) & np.isfinite(values[:, time]), time] for k in range(3)]
        squares = [np.mean([a * b for a, b in permutations(own, 2)]) for own in groups]
        pairs = [
            squares[i] + squares[j] - 2 * groups[i].mean() * groups[j].mean()
            for i, j in combinations(range(3), 2)
        ]
        assert found == pytest.approx(np.mean(pairs) / 2, abs=1e-5)


@pytest.mark.parametrize("smoothing", [{}, {"bin_width": "200ms"}, {"kernel": "alpha_inverted"}])
def test_no_onset_precedes_the_response(smoothing):
    trials = responding(STEP, 100)
    early, causal = (
        POPULATION.replace(onset_test=test, **smoothing).run(trials).data for test in ("smoothed", "causal")
    )
    assert early["onset"] < 0.35 and 0.4 <= causal["onset"] <= 0.44
    np.testing.assert_array_equal(early["p_value"], causal["p_value"])
    units = nt.Significance(**QUICK, **smoothing, shuffles=199, alpha=0.005).run(trials).data
    assert ((units["onset"] >= 0.4) & (units["onset"] <= 0.46)).all()
    assert units["episode_start"].min() < 0.35


def test_the_onset_is_found_under_shifted_labels():
    trials = responding(STEP, 100, labels=np.repeat(np.arange(8) % 2, [9, 14, 11, 8, 15, 10, 12, 13]))
    data = POPULATION.replace(shuffles=99, correction="none").run(trials.realign(window="260ms:600ms")).data
    assert data.attrs["null"] == "shift" and 0.4 <= data["onset"] <= 0.48


def test_tuning_that_is_there_from_the_start_is_reported_there():
    trials = responding(np.ones(80), 40).realign(window="300ms:700ms")
    with pytest.warns(nt.NeotuningWarning, match="no latency"):
        assert POPULATION.run(trials).data["onset"] == 0.3


def test_an_onset_that_earlier_spikes_do_not_show_is_a_bound():
    evidence = np.random.default_rng(0).normal(size=(200, 80))
    evidence[0] = 0
    weak = onsets_of(TIMES, (TIMES >= 0.05) & (TIMES < 0.1), Smoothing(), lambda _: evidence)
    assert (weak.first, weak.is_bound) == (0.18, True)
    evidence[0, 60:] = 20
    flicker = onsets_of(TIMES, (TIMES == 0.05) | (TIMES >= 0.5), Smoothing(), lambda _: evidence)
    assert (flicker.each.tolist(), flicker.first, flicker.is_bound) == ([0.18, 0.6], 0.6, False)


def test_the_latency_does_not_depend_on_the_strength():
    ramp = np.clip((TIMES - 0.295) / 0.2, 0, 1)
    weak, strong = (responding(ramp, depth, n_units=24) for depth in (15, 150))
    for trials in (weak, strong):
        assert POPULATION.run(trials).data["latency"].item() == pytest.approx(0.4, abs=0.025)
    assert POPULATION.replace(latency_of="decoding").run(strong).data["latency"] < 0.3


def test_the_latency_of_a_burst_lies_within_it():
    assert 0.395 <= POPULATION.run(responding(STEP * (TIMES < 0.44), 200)).data["latency"] <= 0.44


def test_the_latency_passes_over_unknown_times():
    squared = np.where(TIMES < 0.7, np.clip(TIMES - 0.2, 0, 0.2) ** 2, np.nan)
    assert distance_latency(TIMES, squared[None], TIMES > 0.3) == pytest.approx(0.3)


def test_the_plateau_begins_alike_in_a_weak_and_a_strong_condition():
    condition = mixed([80, 80], 1)
    trials = responding(STEP, np.where(condition, 200, 25), labels=mixed([80, 80]), condition=condition)
    analysis = nt.ConditionComparison(plateau="600ms:700ms", sample="unit", **QUICK)
    assert analysis.run(trials).data["plateau_onset"].values == pytest.approx([0.49, 0.49], abs=0.035)
    assert analysis.replace(onset_of="decoding").run(trials).data["plateau_onset"][1] < 0.4
