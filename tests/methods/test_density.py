import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.decoding.decoder import Decoder
from neotuning.decoding.models.kde import KernelDensity
from neotuning.methods import density
from neotuning.methods.classes import shuffle_labels
from neotuning.methods.compiled.shuffle_kernel import p_correct_of_labellings
from neotuning.methods.posterior import score
from tests.builders import plain_densities, plain_p_correct


def awkward_rates(n_trials, random):
    """Times that are ordinary, silent, tied, nearly silent, and with trials far from all others."""
    lone = random.gamma(3, 4, n_trials)
    lone[:3] = [95, 160, 400]
    sparse = np.where(np.arange(n_trials) == 1, 6.1, 0)
    tied = 10.0 * random.poisson(1, n_trials)
    return np.column_stack([random.gamma(2, 8, n_trials), np.zeros(n_trials), tied, sparse, lone]).astype(
        "f4"
    )


problems = given(
    counts=st.lists(st.integers(2, 25), min_size=2, max_size=7),
    bandwidth=st.sampled_from([None, 1.0, 5.0, 30.0]),
    seed=st.integers(0, 1000),
)


def problem(counts, bandwidth, seed):
    random = np.random.default_rng(seed)
    labels = random.permutation(np.repeat(np.arange(len(counts)), counts))
    rates = awkward_rates(len(labels), random)
    return rates, shuffle_labels(labels, 2, random), density.bandwidths(rates, len(counts), bandwidth)


@problems
def test_log_densities_equal_the_plain_ones(counts, bandwidth, seed):
    rates, labellings, widths = problem(counts, bandwidth, seed)
    logs = density.held_out_log_densities(rates, labellings, len(counts), widths)
    for time, width in enumerate(widths):
        plain = np.log(plain_densities(rates[:, time], labellings[1], width))
        np.testing.assert_allclose(logs[1, :, :, time], plain, atol=2e-4, rtol=1e-4)


@problems
def test_the_fast_kernel_equals_plain_float64(counts, bandwidth, seed):
    rates, labellings, widths = problem(counts, bandwidth, seed)
    plain = [
        [plain_p_correct(r, labels, w) for r, w in zip(rates.T, widths, strict=True)] for labels in labellings
    ]
    np.testing.assert_allclose(p_correct_of_labellings(rates, labellings, widths), plain, atol=1e-5, rtol=0)
    factored = p_correct_of_labellings(rates, labellings, widths, factored=True)
    np.testing.assert_allclose(factored, plain, atol=1e-4, rtol=0)


@problems
def test_the_fast_kernel_equals_its_numpy_version(counts, bandwidth, seed):
    rates, labellings, widths = problem(counts, bandwidth, seed)
    decoder = KernelDensity(n_classes=len(counts), exposure=1, bandwidth=bandwidth)
    in_numpy = Decoder._p_correct(decoder, rates, labellings)
    np.testing.assert_allclose(
        p_correct_of_labellings(rates, labellings, widths), in_numpy, atol=1e-5, rtol=0
    )


@pytest.mark.parametrize("bandwidth", [None, 5.0])
def test_the_factored_forms_used_for_many_trials_match_the_exact_one(bandwidth):
    rates, labellings, widths = problem([300, 200, 98, 2], bandwidth, 0)
    assert density.kernel_rank(density.scaled_rates(rates[:, :4], widths[:4])) < 300
    logs = density.held_out_log_densities(rates, labellings, 4, widths)[0]
    plain = np.stack(
        [plain_densities(r, labellings[0], w) for r, w in zip(rates.T, widths, strict=True)], axis=2
    )
    np.testing.assert_allclose(logs, np.log(plain), atol=1e-3)
    exact = score(np.log(plain), labellings[0])[0]
    np.testing.assert_allclose(
        p_correct_of_labellings(rates, labellings, widths)[0], exact, atol=1e-4, rtol=0
    )


@pytest.mark.parametrize("counts", [[9, 8, 7], [200, 150, 150]])
def test_changing_a_trials_label_never_changes_its_own_likelihoods(counts):
    rates, labellings, widths = problem(counts, None, 3)
    for trial in (0, 5, 11):
        changed = labellings[0].copy()
        changed[trial] = (changed[trial] + 1) % 3
        logs = density.held_out_log_densities(rates, np.array([labellings[0], changed]), 3, widths)
        np.testing.assert_allclose(logs[0, trial], logs[1, trial], atol=1e-4)
        assert not np.allclose(logs[0], logs[1], atol=1e-4)


def test_separate_test_trials_get_the_same_density_as_held_out_ones():
    rates, labellings, widths = problem([5, 6], 5.0, 1)
    held_out = density.held_out_log_densities(rates, labellings, 2, widths)[0, :1]
    separate = density.log_densities(rates[1:], labellings[0, 1:], rates[:1], 2, widths)
    np.testing.assert_allclose(separate, held_out, atol=1e-4)


def test_the_default_bandwidth():
    rates = np.column_stack([np.arange(24.0), np.zeros(24)])
    assert density.bandwidths(rates, 6) == pytest.approx([1.06 * np.std(np.arange(24), ddof=1) * 4**-0.2, 1])


def test_ties_share_the_credit_and_classes_weigh_alike():
    logs = np.log([[0.5, 0.5], [0.9, 0.1], [0.9, 0.1], [0.8, 0.2]])[:, :, None]
    p_correct, accuracy = score(logs, np.array([0, 0, 0, 1]))
    assert p_correct == pytest.approx((2.3 / 3 + 0.2) / 2)
    assert accuracy == pytest.approx((2.5 / 3 + 0) / 2)
