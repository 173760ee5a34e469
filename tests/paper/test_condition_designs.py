import numpy as np
import pandas as pd
import pytest
from scipy import stats

import neotuning as nt
from neotuning.methods.equal_trials import equal_counts, subsets
from neotuning.methods.mean_differences import shared_noise_p, t_test_p
from tests.decoding.designs import BINS, mixed, recording

ANALYSIS = nt.ConditionComparison(decoder="gaussian", **BINS)
RATE = {"measure": "rate", "statistic": "mean"}


def test_equal_counts_match_units_and_else_their_ranks():
    assert equal_counts(np.array([[[6, 9], [40, 3]]])).tolist() == [[[6, 3], [6, 3]]]
    apart = np.array([[5, 0], [30, 0], [0, 10], [0, 20]])[..., None]
    assert equal_counts(apart)[..., 0].tolist() == [[5, 0], [20, 0], [0, 5], [0, 20]]
    assert equal_counts(np.array([[[4, 6, 0, 0], [0, 0, 9, 9]]])).tolist() == [[[4, 4, 0, 0], [0, 0, 4, 4]]]


def test_subsets_use_all_trials_alike():
    labels = mixed([12, 6])
    chosen = subsets(labels, np.array([3, 6]), np.random.default_rng(0).random(18), 8)
    assert all(np.bincount(labels[own]).tolist() == [3, 6] for own in chosen)
    assert (chosen.sum(axis=0) == np.where(labels, 8, 2)).all()


def test_the_t_tests_are_scipys():
    a, b = np.random.default_rng(0).normal(size=(2, 6))
    assert t_test_p(a, b) == pytest.approx(stats.ttest_rel(a, b).pvalue)
    apart = np.r_[a, [np.nan] * 4], np.r_[[np.nan] * 6, b[:4]]
    assert t_test_p(*apart) == pytest.approx(stats.ttest_ind(a, b[:4], equal_var=False).pvalue)
    assert np.isnan(t_test_p(np.array([1, np.nan]), np.array([np.nan, 2])))


def test_shared_noise_is_allowed_for():
    random, p_values = np.random.default_rng(0), []
    for _ in range(500):
        rates = random.normal(size=(2, 30, 16)) + random.normal(size=(2, 1, 16)) / 2
        without = (rates.sum(axis=2, keepdims=True) - rates) / 15
        means = rates.mean(axis=2)
        p_values.append([shared_noise_p(*means, tuple(without), matched=True), t_test_p(*means)])
    allowed, ignored = np.mean(np.array(p_values) <= 0.05, axis=0)
    assert 0.025 < allowed < 0.075 and ignored > 0.3


def test_more_trials_and_other_shares_of_the_classes_make_no_difference():
    cell = mixed([5, 5, 90, 30])
    side, condition = cell % 2, cell // 2
    trials = recording((20 + 20 * side)[:, None, None] * np.ones((60, 6)), side, condition=condition)
    fair, unfair = (
        ANALYSIS.replace(sample="unit", equal_trials=equal).run(trials).data for equal in (True, False)
    )
    assert (fair["n_trials_decoded"] == 10).all()
    assert fair["p_value"].min() > 0.02
    assert unfair["p_value"].sel(measure="p_correct", statistic="mean") < 0.001


def test_fewer_trials_make_no_higher_peak():
    cell = mixed([3, 3, 30, 30])
    trials = recording(np.full((66, 2, 200), 30), cell % 2, condition=cell // 2)
    periods = [f"{start + 0.05}s:{start + 0.95}s" for start in range(20)]
    analysis = ANALYSIS.replace(periods=periods, sample="unit")
    fair, unfair = (
        analysis.replace(equal_trials=equal)
        .run(trials)
        .data["difference"]
        .sel(measure="rate", statistic="peak")
        .mean()
        for equal in (True, False)
    )
    assert abs(fair) < 1.5 and unfair > 4


def test_a_class_that_one_condition_lacks_is_left_out():
    cell = mixed([8, 8, 8, 8, 8])
    side, condition = cell % 3, cell // 3
    trials = recording(
        np.where(side == 2, 90, 20)[:, None, None] * np.ones((8, 3)), side, condition=condition
    )
    result = ANALYSIS.replace(sample="unit").run(trials)
    assert abs(result.data["difference"].sel(RATE).item()) < 3
    assert "classes_left_out" in [note.code for note in result.notes]


def animals(effects, conditions=None):
    """Three units of each animal, whose rates all differ by its effect between the conditions."""
    random, blocks = np.random.default_rng(0), []
    for number, effect in enumerate(effects):
        cell = mixed([3] * 4, number)
        condition = cell // 2 if conditions is None else np.full(12, conditions[number])
        spikes = [
            [random.uniform(0, 1, random.poisson(60 + effect * c)) for _ in range(3)] for c in condition
        ]
        table = pd.DataFrame({"side": cell % 2, "condition": condition})
        trials = nt.TrialSet.from_arrays(spikes, trials=table, label="side", time_unit="s", recorded="0s:1s")
        blocks.append(trials.to_block())
        blocks[-1].annotate(mouse=f"m{number}")
    return nt.TrialSet.from_neo(blocks, label="side", window="100ms:900ms")


def test_the_animal_is_the_sample():
    trials = animals([40, 30, -15])
    result = ANALYSIS.run(trials)
    data = result.data.sel(RATE).squeeze()
    by_animal = data["rate"].mean("time").values.reshape(3, 3, 2).mean(axis=1).T
    np.testing.assert_allclose(data["subject_value"], by_animal)
    assert data["p_value"].item() == pytest.approx(stats.ttest_rel(*by_animal).pvalue)
    assert data["p_signed_rank"] < 0.1 < data["p_value"]
    assert "few_subjects" in [note.code for note in result.notes]
    assert [layer.label for layer in result.plots()[-1].layers] == ["m0", "m1", "m2"]
    by_unit = ANALYSIS.replace(sample="unit").run(trials).data
    np.testing.assert_array_equal(by_unit["p_value"], by_unit["p_signed_rank"])


def test_conditions_between_animals():
    trials = animals([0, 0, 30, 40], [0, 0, 1, 1])
    data = ANALYSIS.run(trials).data.sel(RATE).squeeze()
    first, second = data["subject_value"].values
    assert data["p_value"].item() == pytest.approx(
        stats.ttest_ind(first[:2], second[2:], equal_var=False).pvalue
    )
    one_each = ANALYSIS.run(animals([0, 30], [0, 1]))
    assert one_each.data["p_value"].isnull().all()
    assert "too_few_samples" in [note.code for note in one_each.notes]


@pytest.mark.parametrize("length", [15, 60])
def test_a_shared_drift_is_no_effect_of_conditions_in_blocks(length):
    rates = np.linspace(20, 80, 120)[:, None, None] * np.ones((10, 3))
    result = ANALYSIS.run(recording(rates, mixed([60, 60]), condition=np.arange(120) // length % 2))
    data = result.data.sel(RATE)
    assert data["p_signed_rank"] < 0.01 and not data["p_value"] <= 0.05
    assert ("condition_follows_time" in [note.code for note in result.notes]) == (length == 60)


def test_interleaved_conditions_keep_their_power_under_drift():
    condition = mixed([60, 60], 1)
    rates = (np.linspace(20, 80, 120) + 8 * condition)[:, None, None] * np.ones((10, 3))
    data = ANALYSIS.run(recording(rates, mixed([60, 60]), condition=condition)).data
    assert data["p_value"].sel(RATE) < 0.01
