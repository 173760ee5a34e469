"""The decoders that model one unit at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import neotuning as nt
from neotuning.decoding.decoder import DECODERS
from neotuning.decoding.engines import Additive
from neotuning.methods.compiled.evidence import subtract_best
from tests.decoding.designs import BINS, mixed, plain_gaussian, recording, tuned_rates

MODELS = ["gaussian", "student", "poisson", "kde"]
EXPOSURE = 0.2
cases = st.tuples(st.lists(st.integers(2, 6), min_size=2, max_size=4), st.integers(0, 999))


def model(name, labels, **options):
    return DECODERS.get(name)(n_classes=labels.max() + 1, exposure=EXPOSURE, **options)


def sample(counts, seed):
    """Rates at three times: tuned, untuned and nearly silent."""
    labels = mixed(counts, seed)
    means = np.column_stack([1 + 4 * labels, np.full(len(labels), 5), np.full(len(labels), 0.2)])
    return (np.random.default_rng(seed).poisson(means) / EXPOSURE).astype(np.float32), labels


def plain_poisson(train, labels, rate):
    counts, count = train.astype(float) * EXPOSURE, float(rate) * EXPOSURE
    classes = [counts[labels == label] for label in range(labels.max() + 1)]
    means = np.array([np.mean([*own, counts.mean()]) for own in classes]) + 0.5 / len(counts)
    return special.xlogy(count, means) - means


PLAIN = {
    "gaussian": lambda *given: plain_gaussian(*given, EXPOSURE),
    "student": lambda *given: plain_gaussian(*given, EXPOSURE, freedom=20),
    "poisson": plain_poisson,
}


@pytest.mark.parametrize("name", PLAIN)
@given(cases)
def test_leaving_one_out_equals_the_plain_model_up_to_one_constant(name, case):
    rates, labels = sample(*case)
    logs = model(name, labels).leave_one_out(rates, labels[None])[0]
    plain = np.empty(logs.shape)
    for trial, time in np.ndindex(rates.shape):
        others = np.arange(len(labels)) != trial
        plain[trial, :, time] = PLAIN[name](rates[others, time], labels[others], rates[trial, time])
    np.testing.assert_allclose(logs, plain + np.median(logs - plain), atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("name", MODELS)
@given(cases)
def test_a_trials_label_never_changes_its_own_likelihoods(name, case):
    rates, labels = sample([count + 1 for count in case[0]], case[1])
    changed = labels.copy()
    changed[0] = (labels[0] + 1) % (labels.max() + 1)
    before, after = model(name, labels).leave_one_out(rates, np.array([labels, changed]))
    np.testing.assert_allclose(before[0], after[0], atol=1e-3, rtol=1e-4)
    assert not np.allclose(before[1:], after[1:], atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_testing_across_times_equals_fitting_for_each_pair_of_times(name):
    (rates, labels), (others, _) = sample([3, 4, 5], 0), sample([1, 1], 1)
    decoder = model(name, labels, bandwidth=5.0)
    held_out, apart = decoder._across_times(rates, labels), decoder._across_times(rates, labels, others)
    for trained, tested in np.ndindex(3, 3):
        train = rates[:, [trained]]
        plain = decoder.log_likelihoods(train, labels, others[:, [tested]])[..., 0]
        np.testing.assert_allclose(apart[..., trained, tested], plain, atol=1e-4, rtol=1e-4)
        for trial in range(len(labels)):
            known = np.arange(len(labels)) != trial
            plain = decoder.log_likelihoods(train[known], labels[known], rates[[trial]][:, [tested]])
            np.testing.assert_allclose(held_out[trial, :, trained, tested], plain[0, :, 0], 1e-4, 1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_a_silent_unit_is_at_chance_however_unequal_the_classes(name):
    trials = recording(np.zeros((29, 1, 2)), mixed([2, 7, 20]))
    data = nt.UnitDecoding(decoder=name, **BINS).run(trials).data
    np.testing.assert_allclose([data["p_correct"], data["accuracy"]], 1 / 3, atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_a_unit_that_is_silent_in_one_class_tells_that_class(name):
    labels = mixed([10, 10, 10])
    trials = recording(np.where(labels == 0, 0, 100)[:, None, None] * np.ones(2), labels)
    data = nt.Confusion(decoder=name, **BINS).run(trials).data
    assert np.isfinite(data["posterior"]).all()
    assert (data["confusion"][0, 0] == 1).all()


@pytest.fixture(scope="module")
def crowd():
    labels = mixed([6, 6, 6])
    rates = tuned_rates(labels, 300, [0.5, 0.5])
    rates[:, -1] = 0
    rates[0, -1] = 2000
    return recording(rates, labels)


@pytest.mark.parametrize("name", [*MODELS, "max_correlation", "logistic"])
def test_300_units_of_which_one_spikes_only_in_the_test_trial(crowd, name):
    data = nt.Confusion(decoder=name, shuffles=1, **BINS).run(crowd).data
    single = data["decision" if name == "max_correlation" else "posterior"]
    np.testing.assert_allclose(single.sum("decoded"), 1, atol=1e-5)
    assert (single.sel(trial=0).argmax("decoded") == crowd.labels()[0]).all()


def test_students_tails_keep_one_burst_from_outvoting_many_units():
    labels = np.repeat([0, 1], 20)
    train = np.random.default_rng(0).poisson(np.where(labels, 8, 3)[:, None], (40, 6)) / EXPOSURE
    test = np.array([[3, 3, 3, 3, 3, 150]]) / EXPOSURE
    # Each column poses as a unit.
    choices = [model(name, labels).log_likelihoods(train, labels, test).sum(axis=2) for name in MODELS[:2]]
    assert [logs.argmax() for logs in choices] == [1, 0]


@pytest.mark.parametrize("name", MODELS[:3])
def test_posteriors_are_as_sure_as_they_are_right(name):
    """Smoothed rates in Hz would make a Poisson model about four times too sure."""
    labels = mixed([100] * 3)
    trials = recording(tuned_rates(labels, 6, [0.3] * 12), labels)
    data = nt.Confusion(decoder=name, step="250ms", estimator="direct", shuffles=1).run(trials).data
    assert 0.5 < data["accuracy"].mean() < 0.8
    assert data["posterior"].max("decoded").mean() == pytest.approx(data["accuracy"].mean().item(), abs=0.035)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_likelihood_that_is_not_finite_is_noticed(bad):
    logs = np.random.default_rng(0).normal(size=(3, 4, 20)).astype(np.float32)
    expected, scratch = logs - logs.max(axis=1, keepdims=True), np.empty(20, np.float32)
    assert np.isfinite(subtract_best(logs, scratch))
    np.testing.assert_array_equal(logs, expected)
    logs[1, 2, 3] = bad
    with pytest.raises(nt.InputError, match="gaussian gave likelihoods that are not finite for unit a"):
        Additive(DECODERS.get("gaussian")).subtract_max(logs, "a", 1)
