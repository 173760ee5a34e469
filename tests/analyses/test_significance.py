import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import neotuning as nt
from neotuning.methods.classes import shuffle_labels
from neotuning.methods.smoothing import Smoothing
from neotuning.stats.episodes import episode_variables
from neotuning.stats.latency import onsets_of
from tests.builders import one_unit, plain_p_correct, poisson_trials


@pytest.fixture(scope="module")
def simulated():
    block = nt.simulate(n_units=6, tuned_fraction=0.5, n_trials=30, conditions=[1], continuous=True)
    return nt.TrialSet.from_neo(block, label="direction", window="-500ms:1300ms")


@pytest.mark.parametrize("correction", ["none", "max", "cluster", "fdr"])
def test_tuned_units_are_found_after_the_cue(simulated, correction):
    alpha = 0.001 if correction == "none" else 0.01
    data = nt.Significance(correction=correction, alpha=alpha, step="50ms").run(simulated).data
    assert data["significant"].sel(time=1.25).values.tolist() == [True] * 3 + [False] * 3
    assert not data["significant"].sel(time=slice(None, -0.2)).any()
    assert (data["p_adjusted"] >= data["p_value"]).all() or correction == "cluster"
    assert (data["q_unit"] < 0.01).values.tolist() == [True] * 3 + [False] * 3


def test_p_values_equal_a_plain_shuffle_test():
    labels = np.array([0, 1, 2] * 5)
    trials = poisson_trials(10 + 6 * labels[:, None], labels)
    analysis = nt.Significance(shuffles=39, alpha=0.05, step="250ms", bandwidth="5Hz")
    labellings = np.vstack([labels, shuffle_labels(labels, 39, analysis.random("shuffles", "0"))])
    scores = np.array(
        [[plain_p_correct(r, row, 5) for r in analysis.rates(trials, "0").T] for row in labellings]
    )
    data = analysis.run(trials).data
    np.testing.assert_allclose(data["p_value"][0], (1 + (scores[1:] >= scores[0]).sum(axis=0)) / 40)
    decoded = nt.UnitDecoding(step="250ms", bandwidth="5Hz").run(trials).data
    np.testing.assert_allclose(data["p_correct"], decoded["p_correct"], atol=1e-6)


@pytest.mark.parametrize(
    "options", [{}, *({"correction": c} for c in ("max", "cluster", "fdr")), {"test": "paper_shortcut"}]
)
def test_a_silent_unit_is_never_significant(options):
    data = nt.Significance(**options, step="100ms").run(one_unit([[]] * 11, labels=[*"aaaabbbbbbb"])).data
    assert (data["p_adjusted"] == 1).all()
    np.testing.assert_allclose(data["p_correct"], 0.5, atol=1e-6)
    assert data.sizes["episode"] == 0


@pytest.mark.parametrize("counts", [[10, 10, 10], [3, 8, 25]])
@pytest.mark.parametrize("overdispersed", [False, True])
def test_false_positives_stay_at_the_nominal_level(counts, overdispersed):
    labels, n_units = np.repeat([0, 1, 2], counts), 150
    gains = np.random.default_rng(1).gamma(2, 0.5, (len(labels), n_units))
    trials = poisson_trials(8 * gains**overdispersed, labels)
    data = (
        nt.Significance(shuffles=99, correction="cluster", step="100ms", estimator="direct").run(trials).data
    )
    most = binom.ppf(0.999, n_units, 0.05)
    assert (data["p_value"].sel(time=0.2) <= 0.05).sum() <= most
    assert (data["p_unit"] <= 0.05).sum() <= most
    assert data["significant"].any("time").sum() <= most


def test_shuffling_within_blocks_removes_the_false_tuning_of_drift():
    block = np.repeat([0, 1], 60)
    labels = np.where(np.arange(120) % 6 == 0, 1 - block, block)
    table = pd.DataFrame({"side": labels, "block": block})
    trials = poisson_trials(5 + 40 * block[:, None], "side", trials=table)
    analysis = nt.Significance(shuffles=199, alpha=0.005, step="250ms")
    assert not analysis.run(trials).data["significant"].any()
    analysis = analysis.replace(null="permutation")
    assert analysis.run(trials).data["significant"].all()
    assert not analysis.replace(shuffle_within="block").run(trials).data["significant"].any()
    assert not analysis.replace(shuffle_span=20).run(trials).data["significant"].any()


@pytest.mark.parametrize(("options", "needed"), [({"shuffles": 100}, 999), ({"alpha": 1e-4}, 9999)])
def test_too_few_shuffles_is_an_error_that_says_how_many(options, needed):
    with pytest.raises(nt.InputError, match=f"at least {needed}"):
        nt.Significance(**options)


def test_the_papers_shortcut_warns(simulated):
    analysis = nt.Significance(
        test="paper_shortcut", shuffles=100, shortcut_periods="0s:1s, 1s:1.3s", step="50ms"
    )
    with pytest.warns(nt.NeotuningWarning, match="not a valid test"):
        data = analysis.run(simulated).data
    assert data["significant"].sel(time=1.25)[:3].all()


def test_episodes():
    flags = np.array([[1, 1, 0, 0, 1], [0, 0, 0, 0, 0], [0, 1, 1, 1, 0]], dtype=bool)
    times = np.arange(5) / 10
    onsets = [onsets_of(times, own, Smoothing(), None) for own in flags]
    found = episode_variables(flags, times, 0.1, ["a", "b", "c"], onsets)
    assert found["n_episodes"].values.tolist() == [2, 0, 1]
    np.testing.assert_allclose(found["onset"], [0, np.nan, 0.1])
    np.testing.assert_allclose(found["mean_duration"], [0.15, np.nan, 0.3])
    assert found["episode_duration"].values.tolist() == [0.2, 0.1, 0.3]
    assert found["episode_onset"]["episode_unit"].values.tolist() == ["a", "a", "c"]
