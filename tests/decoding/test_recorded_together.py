"""Noise correlations, and decoding with and without them."""

from itertools import combinations

import numpy as np
import pytest
import quantities as pq
from scipy import stats

import neotuning as nt
from neotuning.methods.correlations import PairSums, normalized_residuals, pair_correlations, pair_p_values
from tests.decoding.designs import BINS, mixed, recording, tuned_rates

COUNTED = {"count_window": "50ms:350ms", **BINS}


def shared_gain(rates, spread, seed=0):
    """Scale all units by one gain on each trial, with this coefficient of variation."""
    return rates * np.random.default_rng(seed).gamma(spread**-2, spread**2, (len(rates), 1, 1))


def test_pairs_equal_pearsons_correlation_of_z_scores_within_classes():
    labels = mixed([5, 8, 11])
    values = np.random.default_rng(0).gamma(2, 1 + labels[:, None], (24, 4))
    scores = np.vstack([stats.zscore(values[labels == label], ddof=1) for label in range(3)])
    plain = [np.corrcoef(scores[:, a], scores[:, b])[0, 1] for a, b in combinations(range(4), 2)]
    np.testing.assert_allclose(pair_correlations(values, labels), plain)
    sums = PairSums(labels, 1)
    for column in values.T:
        sums.add(normalized_residuals(column[:, None], labels))
    np.testing.assert_allclose(sums.totals()[:2, 0], [6, sum(plain)])
    tests = [stats.pearsonr(values[:, a], values[:, b]).pvalue for a, b in combinations(range(4), 2)]
    np.testing.assert_allclose(pair_p_values(values, np.zeros(24)), tests)


@pytest.mark.parametrize("means", [[5] * 6, [8, 0, 0, 0, 0, 0]], ids=["busy", "silent but in one class"])
def test_one_independent_pair_in_twenty_is_significant(means):
    labels = mixed([15] * 6)
    counts = np.random.default_rng(0).poisson(np.array(means)[labels, None], (90, 100))
    assert np.mean(pair_p_values(counts, labels) <= 0.05) == pytest.approx(0.05, abs=0.012)


def test_a_shared_gain_gives_the_correlation_that_theory_predicts():
    """Counts of mean m whose gain has variance v correlate by m v / (1 + m v)."""
    trials = recording(shared_gain(np.full((6000, 8, 4), 30.0), 0.3), mixed([2000] * 3))
    data = nt.NoiseCorrelations(**COUNTED).run(trials).data
    assert data["noise_correlation"].mean() == pytest.approx(0.81 / 1.81, abs=0.03)
    np.testing.assert_allclose(data["unit_correlation"], 0.81 / 1.81, atol=0.05)
    np.testing.assert_allclose(data["mean_correlation"], 0.27 / 1.27, atol=0.04)
    assert (data["p_value"] < 1e-6).all()


def test_the_band_over_time_covers_the_true_mean_correlation():
    random = np.random.default_rng(0)
    gains = random.gamma(1 / 0.09, 0.09, (120, 1, 300))
    trials = recording(30 * gains * np.ones((10, 1)), mixed([40] * 3))
    data, truth = nt.NoiseCorrelations(**BINS).run(trials).data, 0.27 / 1.27
    assert np.mean((data["mean_correlation_low"] < truth) & (truth < data["mean_correlation_high"])) >= 0.92
    assert (data["mean_correlation_high"] - data["mean_correlation"]).mean() < 2.6 * data[
        "mean_correlation"
    ].std()


def test_shared_tuning_is_signal_and_so_is_a_column_that_is_named():
    labels, task = np.divmod(mixed([50] * 6), 2)
    rates = (20 + 30 * labels + 30 * task)[:, None, None] * np.ones((6, 4))
    trials = recording(rates, labels, task=task)
    assert nt.NoiseCorrelations(**COUNTED).run(trials).data["noise_correlation"].mean() > 0.4
    data = nt.NoiseCorrelations(within="task", **COUNTED).run(trials).data
    assert data["noise_correlation"].mean() == pytest.approx(0, abs=0.04)
    assert data["signal_correlation"].min() > 0.95


def test_a_silent_unit_has_no_correlation_and_does_not_dilute_the_mean():
    rates = shared_gain(np.full((40, 3, 4), 50.0), 0.5)
    rates[:, 2] = 0
    trials = recording(rates, mixed([20, 20]))
    result, two = (
        nt.NoiseCorrelations(**COUNTED).run(t) for t in (trials, trials.select_units(["u0", "u1"]))
    )
    assert result.data["noise_correlation"].isnull().values.tolist() == [False, True, True]
    np.testing.assert_allclose(result.data["mean_correlation"], two.data["mean_correlation"])
    silent = nt.NoiseCorrelations(**COUNTED).run(trials.select_units(["u1", "u2"]))
    assert "no correlations" in silent.summary[0]
    assert silent.plot(unit="u2").axes and silent.plot().axes


@pytest.fixture(scope="module")
def sessions():
    """Recordings of 1, 2 and 4 units; of the four, one is lost early and one just before the end."""
    blocks = [nt.simulate(n_units=n, n_trials=8, n_directions=2, conditions=[1], seed=n) for n in (1, 2, 4)]
    for index, segment in enumerate(blocks[2].segments):
        lost = {"sim1"} if 6 <= index < 15 else {"sim1", "sim2"} if index == 15 else set()
        segment.spiketrains = [train for train in segment.spiketrains if train.name not in lost]
    return nt.TrialSet.from_neo(blocks, label="direction", window=(0.2 * pq.s, 0.6 * pq.s))


@pytest.mark.parametrize("analysis", [nt.NoiseCorrelations, nt.SimultaneousDecoding])
def test_only_units_and_trials_that_were_recorded_together_count(sessions, analysis):
    result = analysis(**BINS).run(sessions)
    assert set(zip(result.data["n_units"].values, result.data["n_trials"].values, strict=True)) == {
        (2, 16),
        (3, 15),
    }
    assert any("Left out 2 of 7 units" in note for note in result.notes)
    assert len(result.plots()) >= 3
    with pytest.raises(nt.InputError, match="needs units that were recorded together"):
        analysis(**BINS).run(sessions.select_units(sessions.units[:2]))


def test_each_recording_is_decoded_on_its_own_real_trials(sessions):
    data = nt.SimultaneousDecoding(**BINS).run(sessions).data
    last = sessions.select_units(sessions.units[-3:]).select(trial="<15")
    np.testing.assert_allclose(
        data["p_correct"][1], nt.Confusion(**BINS).run(last).data["p_correct"], atol=1e-5
    )


@pytest.mark.parametrize(
    ("decoder", "opposed", "least", "most"),
    [("gaussian", False, -0.3, -0.12), ("lda", False, -0.3, -0.12), ("lda", True, 0.04, 0.2)],
)
def test_shared_noise_hurts_along_the_signal_and_helps_across_it(decoder, opposed, least, most):
    labels = mixed([100, 100])
    signs = np.resize([1, -1 if opposed else 1], 10)[:, None] * np.where(labels, 1, -1)[:, None, None]
    trials = recording(shared_gain(200 + 25 * signs * np.ones(2), 0.3), labels)
    data = nt.SimultaneousDecoding(decoder=decoder, repeats=3, **BINS).run(trials).data
    assert least < (data["accuracy"] - data["accuracy_trial_shuffled"]).mean() < most


def test_shuffling_independent_units_changes_nothing():
    labels = mixed([100] * 3)
    data = nt.SimultaneousDecoding(**BINS).run(recording(tuned_rates(labels, 8, [0.5] * 4), labels)).data
    assert data["p_correct"].mean() > 0.45
    assert abs(data["p_correct"].mean() - data["p_correct_trial_shuffled"].mean()) < 0.01
