import numpy as np
import pytest
from scipy import stats

import neotuning as nt
from neotuning.methods.comparison import plateau_onset, rank_tests
from tests.builders import plain_p_correct
from tests.paper.plain import KDE, simulated, steady

ANALYSIS = nt.ConditionComparison(periods=["300ms:500ms", "1100ms:1300ms"], step="20ms", **KDE)


@pytest.fixture(scope="module")
def trials():
    return simulated(n_units=30, tuned_fraction=1)


@pytest.fixture(scope="module")
def data(trials):
    return ANALYSIS.run(trials).data


def test_each_condition_is_decoded_on_its_own(trials, data):
    part = trials.select(condition=2)
    rates, own = ANALYSIS.rates(part, "sim3")[:, 40], data.sel(unit="sim3", condition="2").isel(time=40)
    assert own["p_correct"].item() == pytest.approx(plain_p_correct(rates, part.labels(), 5), abs=1e-5)
    assert own["rate"].item() == pytest.approx(rates.mean())
    np.testing.assert_allclose(data["mean_rate"], data["rate"].mean("unit"))


def test_p_values_are_wilcoxons(data):
    curves = [data["p_correct"].sel(condition=name, time=slice(0.3, 0.5)) for name in "13"]
    peaks = [curve.sel(time=curve.mean("unit").idxmax()) for curve in curves]
    for statistic, (first, second) in {
        "mean": [curve.mean("time") for curve in curves],
        "peak": peaks,
    }.items():
        found = data.isel(period=0).sel(measure="p_correct", statistic=statistic, pair="1 vs 3")
        assert found["difference"].item() == pytest.approx((first - second).mean().item())
        assert found["p_rank_sum"].item() == pytest.approx(stats.ranksums(first, second).pvalue, rel=0.05)
        assert found["p_signed_rank"].item() == pytest.approx(
            stats.wilcoxon(first.values, second.values).pvalue
        )


def test_finds_what_was_simulated(data):
    preparing, moving = data["p_rank_sum"].sel(measure="p_correct", statistic="mean", pair="1 vs 3").values
    assert preparing < 0.01 < 0.1 < moving
    assert (np.diff(data["plateau_p_correct"]) < 0).all()
    # Tuning sets in between 100 and 250 ms, and the kernel adds its own width.
    assert ((data["plateau_onset"] > 0.2) & (data["plateau_onset"] < 0.36)).all()


def test_the_onset_of_a_ramp():
    times = np.round(np.arange(-0.2, 1, 0.01), 2)
    curves = 0.5 + np.array([[0.19], [0.2], [0.21]]) * np.clip(times / 0.395, 0, 1)
    assert plateau_onset(curves, times, times > 0.5, 0.5, 0.9) == pytest.approx((0.7, 0.36))
    noise = 0.5 + np.random.default_rng(0).normal(0, 0.01, (20, len(times)))
    assert np.isnan(plateau_onset(noise, times, times > 0.5, 0.5, 0.9)[1])
    assert np.isnan(plateau_onset(np.full((3, len(times)), 0.8), times, times > 0.5, 0.5, 0.9)[1])


def test_tests_of_equal_or_unpaired_values():
    assert rank_tests(np.full(5, 0.5), np.full(5, 0.5 + 1e-8)) == (1, 1)
    rank_sum, signed_rank = rank_tests(np.r_[1:4, [np.nan] * 3], np.r_[[np.nan] * 3, 4:7])
    assert rank_sum == pytest.approx(0.1)
    assert np.isnan(signed_rank)


def test_conditions_may_have_different_units():
    blocks = [nt.simulate(n_units=3, n_trials=3, conditions=[c], continuous=True, seed=c) for c in (1, 2)]
    trials = nt.TrialSet.from_neo(blocks, label="cue", align="PS", window="0s:500ms")
    result = nt.ConditionComparison(step="100ms").run(trials)
    assert result.data["n_units_present"].values.tolist() == [3, 3]
    assert result.data["chance"].values == pytest.approx([1 / 6, 1 / 3])
    assert result.data["p_signed_rank"].isnull().all()
    assert sum("chance levels differ" in note or "Not every unit" in note for note in result.notes) == 2


def test_names_the_condition_that_cannot_be_decoded():
    trials = steady(np.ones((7, 1)), label="c", c=[0, 0, 1, 1, 0, 0, 1], condition=list("aaaabbb"))
    with pytest.raises(nt.InputError, match="In condition b: Every class"):
        nt.ConditionComparison().prepare(trials)
