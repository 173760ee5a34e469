import numpy as np
import pytest

import neotuning as nt
from neotuning.stats.latency import half_height_latency, half_sample_interval
from neotuning.stats.shared_trials import SharedDraws
from tests.builders import permutation
from tests.decoding.designs import BINS, mixed, plain_likelihoods, plain_p_correct, recording, tuned_rates

QUICK = {"shuffles": 19, "half_samples": 0, **BINS}
RISE = [0, 0, 0.3, 0.6, 0.8, 0.8]


def rising(seed=0, counts=(20, 20, 20)):
    labels = mixed(counts, seed)
    return recording(tuned_rates(labels, 12, RISE), labels, seed)


def test_p_values_equal_a_plain_permutation_test():
    labels = mixed([3, 4])
    rates = tuned_rates(labels, 2, [0.2, 0.9])
    trials, analysis = recording(rates, labels), nt.PopulationSignificance(**QUICK)
    scores = []
    for labelling in [labels, *SharedDraws(trials, 0, permutation(trials)).shuffles("u0", count=19)]:
        logs = plain_likelihoods(analysis, recording(rates, labelling))
        scores.append(plain_p_correct(logs.sum(axis=0), labelling).diagonal())
    data = analysis.run(trials).data
    np.testing.assert_allclose(data["p_correct_shuffled"], np.mean(scores[1:], axis=0), atol=1e-5)
    np.testing.assert_allclose(data["p_value"], np.mean(scores >= scores[0] - 1e-6, axis=0))


@pytest.mark.parametrize(
    "options",
    [{}, {"correction": "cluster"}, {"trial_type": "pseudo", "size": 10}, {"decoder": "max_correlation"}],
    ids=str,
)
def test_tuning_is_found_where_it_is(options):
    data = nt.PopulationSignificance(**QUICK | options).run(rising()).data
    assert not data["significant"][:2].any()
    assert data["significant"][3:].all()
    assert 0.25 <= data["onset"] <= 0.35
    assert 0.2 < data["latency"] < 0.35


@pytest.mark.parametrize("trial_type", ["real", "pseudo"])
def test_untuned_units_with_shared_noise_are_significant_no_more_often_than_alpha(trial_type):
    """Shuffling each unit's labels by itself would break the shared noise, and call far too many."""
    found = []
    for seed in range(60):
        gains = np.random.default_rng(seed).gamma(2, 30, (18, 1, 5))
        trials = recording(gains * np.ones((6, 1)), mixed([4, 6, 8], seed), seed)
        analysis = nt.PopulationSignificance(trial_type=trial_type, repeats=1, seed=seed, **QUICK)
        data = analysis.run(trials, jobs=1).data
        found.append([data["significant"].any(), (data["p_value"] <= 0.2).mean()])
    corrected, pointwise = np.mean(found, axis=0)
    # More than 8 in 60 at a rate of 0.05 has a probability of 0.003.
    assert corrected <= 8 / 60
    assert pointwise == pytest.approx(0.2, abs=0.07)


def test_drift_imitates_tuning_unless_labels_are_shuffled_within_blocks():
    labels = np.concatenate([mixed(counts) for counts in ([26, 4], [4, 26])])
    block = np.repeat([0, 1], 30)
    trials = recording((20 + 40 * block)[:, None, None] * np.ones((8, 3)), labels, block=block)
    plain = nt.PopulationSignificance(null="permutation", **QUICK)
    assert plain.run(trials).data["significant"].all()
    for remedy in ({"shuffle_within": "block"}, {"shuffle_span": 10}, {"null": "auto"}):
        assert not plain.replace(**remedy).run(trials).data["significant"].any()


def test_labels_that_cannot_move_are_reported():
    labels = np.repeat([0, 1], 6)
    trials = recording(tuned_rates(labels, 3, [0.9, 0.9]), labels, block=labels)
    with pytest.warns(nt.NeotuningWarning, match="shuffling changes nothing"):
        data = nt.PopulationSignificance(shuffle_within="block", **QUICK).run(trials).data
    assert data["p_value"].isnull().all()


def test_units_share_the_shuffles_of_the_trials_that_they_share():
    block = nt.simulate(n_units=2, n_trials=10, n_directions=3, conditions=[1])
    for segment in block.segments[20:]:
        segment.spiketrains = list(segment.spiketrains)[:1]
    trials = nt.TrialSet.from_neo(block, label="direction", window="0s:0.2s")
    longer, shorter = (
        SharedDraws(trials, 0, permutation(trials)).shuffles(unit, count=10) for unit in trials.units
    )
    np.testing.assert_array_equal(longer[:, :20], shorter)
    assert (np.sort(shorter) == np.sort(trials.labels("sim2"))).all()
    assert len(np.unique(longer[:, 20:], axis=0)) > 5
    for labels in SharedDraws(trials, 0, permutation(trials)).halves("sim1", count=10):
        assert np.bincount(labels + 1).tolist() == [15, 5, 5, 5]
        assert (labels == trials.labels("sim1"))[labels >= 0].all()


def test_silent_units_are_never_significant():
    result = nt.PopulationSignificance(**BINS).run(recording(np.zeros((12, 3, 3)), mixed([3, 9])))
    assert (result.data["p_adjusted"] == 1).all()
    assert result.data[["onset", "latency", "latency_low"]].to_array().isnull().all()
    assert "not above shuffled at any time" in result.summary[0]
    assert result.plot().axes


def test_the_latency_is_where_a_significant_stretch_crosses_half_the_peak():
    times, lead = np.arange(7.0), np.array([0, 0.6, 0, 0.2, 0.6, 1, 0.9])
    assert half_height_latency(times, lead, times >= 5) == pytest.approx(3.75)
    assert np.isnan(half_height_latency(times, lead, times < 0))
    assert half_height_latency(times[4:], lead[4:], times[4:] >= 5) == -np.inf


def test_halves_give_the_usual_interval_of_a_mean():
    random = np.random.default_rng(0)
    values = random.normal(size=100)
    halves = np.array([random.permutation(values)[:50].mean() for _ in range(2000)])
    low, high = half_sample_interval(values.mean(), halves)
    assert (high - low) / 2 == pytest.approx(1.96 * values.std(ddof=1) / 10, rel=0.05)
    assert half_sample_interval(values.mean(), halves + 1) == pytest.approx((low - 1, high), abs=0.01)


def test_the_interval_covers_the_latency_of_the_same_units_with_endless_trials():
    endless = nt.PopulationSignificance(**QUICK).run(rising(99, [1000] * 3)).data["latency"].item()
    analysis = nt.PopulationSignificance(**QUICK | {"half_samples": 10})
    found = [analysis.run(rising(seed), jobs=1).data for seed in range(20)]
    low, middle, high = (np.array([d[f"latency{end}"] for d in found]) for end in ("_low", "", "_high"))
    assert np.sum((low <= endless) & (endless <= high)) >= 17
    assert np.mean(high - low) < 8 * middle.std(ddof=1)


def test_no_latency_is_made_up():
    analysis = nt.PopulationSignificance(**QUICK | {"half_samples": 10})
    with pytest.warns(nt.NeotuningWarning, match="from the first time on"):
        assert analysis.run(rising().realign(window="450ms:550ms")).data["latency"].isnull()
    labels = mixed([3] * 6)
    with pytest.warns(nt.NeotuningWarning, match="half the trials are too few"):
        data = analysis.run(recording(tuned_rates(labels, 60, RISE), labels)).data
    assert data["latency"].notnull() and data["latency_low"].isnull()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"shuffles": 10}, "needs at least 19"), ({"half_samples": 3}, "at least 10 half_samples")],
)
def test_too_few_draws_are_refused(options, message):
    with pytest.raises(nt.InputError, match=message):
        nt.PopulationSignificance(**options)
