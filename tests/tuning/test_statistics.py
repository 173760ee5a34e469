"""The tests and intervals against slow, obvious versions, and their error rates on simulated counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from benchmarks.calibration.tuning import DESIGNS, Design, called_tuned, changes, coverage, responses
from neotuning.methods.class_effects import anova_p, explained_variance, shuffle_p
from neotuning.methods.classes import shuffle_labels
from neotuning.methods.direction_intervals import direction_interval
from neotuning.methods.paired_counts import burst_size, compare_counts
from neotuning.methods.rotation import rotation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HARD = pytest.mark.parametrize("name", ["Poisson", "Unbalanced, overdispersed"])
UNEVEN = Design(trials=(9, 14, 20, 8, 11, 16), degrees=(0, 30, 60, 90, 180, 270))


def at_most(level, n_units):
    """The share that a true rate of `level` exceeds once in a thousand simulations."""
    return stats.binom.isf(0.001, n_units, level) / n_units


def drawn(design, seed, directions, depth=0.5):
    return np.random.default_rng(seed).poisson(design.means(np.array(directions), depth)).astype(float)


@given(st.integers(0, 1000))
def test_class_effects_equal_scipys(seed):
    random = np.random.default_rng(seed)
    labels = random.permutation(np.repeat([0, 1, 3], [4, 7, 9]))
    values, labellings = random.poisson(4 + labels), np.vstack([labels, shuffle_labels(labels, 19, random)])
    plain = stats.f_oneway(*(np.array([values[row == k] for row in labellings]) for k in (0, 1, 3)), axis=1)
    assert anova_p(values[:, None], labels)[0] == pytest.approx(plain.pvalue[0])
    assert explained_variance(values[:, None], labels)[0] == pytest.approx(1 / (1 + 8.5 / plain.statistic[0]))
    assert shuffle_p(values, labellings) == np.mean(plain.statistic >= plain.statistic[0] - 1e-9)


def test_the_interval_equals_a_plain_studentised_bootstrap():
    rates, labels, weights = drawn(UNEVEN, 0, [2.0], depth=0.2)[:, 0], UNEVEN.labels, UNEVEN.weights
    groups = [rates[labels == label] for label in range(6)]

    def across(groups, direction):
        """The vector's part across a direction, and its standard error."""
        own = (weights * np.exp(-1j * direction)).imag
        variances = np.array([group.var(axis=-1, ddof=1) / group.shape[-1] for group in groups])
        return own @ np.array([group.mean(axis=-1) for group in groups]), np.sqrt(own**2 @ variances)

    random, estimate = np.random.default_rng(1), np.angle(weights @ [group.mean() for group in groups])
    resampled = [random.choice(group, (20_000, len(group))) for group in groups]
    critical = np.quantile(np.abs(np.divide(*across(resampled, estimate))), 0.95)
    offsets = np.linspace(-1.5, 1.5, 1001)
    inside = offsets[[abs(np.divide(*across(groups, estimate + offset))) <= critical for offset in offsets]]
    found = direction_interval(rates[:, None], labels, weights, 1.0, 0.95, 20_000, random)
    assert np.ravel(found) == pytest.approx(inside[[0, -1]], rel=0.03)


@pytest.mark.parametrize("paired", [True, False])
def test_the_rotation_statistic_equals_a_constrained_fit(paired):
    # With so many trials, the F distribution is the chi-squared one.
    design = Design(trials=(900, 1400, 2000, 800, 1100, 1600), degrees=UNEVEN.degrees)
    labels, axes = design.labels, np.array([design.weights.real, design.weights.imag])
    rates = drawn(design, 0, [1.0, 1.02]) * [1, 2] + np.random.default_rng(1).normal(0, 4, (len(labels), 1))
    groups = [rates[labels == label] for label in range(6)]
    point = (axes @ [group.mean(axis=0) for group in groups]).T.ravel()
    covariance = sum(
        np.kron(np.cov(group.T) * (1 if paired else np.eye(2)) / len(group), np.outer(axis, axis))
        for group, axis in zip(groups, axes.T, strict=True)
    )

    def plain_p(change):
        def misfit(p):
            ends = p[1:] * np.exp(1j * (p[0] + np.array([0, change])))
            return np.linalg.solve(np.linalg.cholesky(covariance), point - ends.view(float))

        return stats.chi2.sf(2 * optimize.least_squares(misfit, [1.0, 10, 20]).cost, 1)

    found = rotation(tuple(rates.T), (labels, labels), design.weights, (1, 1), paired=paired, alpha=0.05)
    assert found.p_value == pytest.approx(plain_p(0), rel=0.03)
    assert (plain_p(found.low), plain_p(found.high)) == pytest.approx((0.05, 0.05), abs=0.005)


@given(st.integers(0, 1000), st.floats(-3, 3))
def test_exchanging_the_periods_reverses_the_change(seed, turn):
    rates, labels = drawn(UNEVEN, seed, [0.0, turn]).T, (UNEVEN.labels,) * 2
    forth, back = (
        rotation(tuple(pair), labels, UNEVEN.weights, (1, 1), paired=True, alpha=0.05)
        for pair in (rates, rates[::-1])
    )
    assert forth.p_value == pytest.approx(back.p_value, rel=0.01)
    assert (forth.change, forth.low) == pytest.approx((-back.change, -back.high), abs=1e-3)
    assert (forth.p_value <= 0.05) == (not forth.low <= 0 <= forth.high)


@given(st.integers(0, 1000), st.sampled_from([0.5, 20]))
def test_paired_counts_equal_scipys(seed, rate):
    durations = np.array([0.3, 1.2])
    counts = np.random.default_rng(seed).poisson(rate * durations * [1, 1.3], (30, 2))
    paired = stats.ttest_rel(*(counts / durations).T[::-1])
    tails = [
        stats.binomtest(counts[:, 0].sum(), counts.sum(), 0.2, side).pvalue for side in ("less", "greater")
    ]
    found = compare_counts(counts, durations, 0.05, burst=1)
    assert found.p_value == pytest.approx(max(paired.pvalue, min(1, 2 * min(tails))))
    assert (found.change_low, found.change_high) == pytest.approx(tuple(paired.confidence_interval()))
    assert found.effect_size == pytest.approx(paired.statistic / np.sqrt(30), abs=1e-6)


@pytest.mark.parametrize("burst", [1, 3])
def test_the_burst_size_is_not_raised_by_gain_or_time_course(burst):
    random = np.random.default_rng(0)
    means = random.gamma(2, 1, (3000, 1)) * [0.2, 3, 1, 0.5]
    assert burst_size(burst * random.poisson(means)) == pytest.approx(burst, rel=0.08)


@HARD
def test_intervals_cover_the_true_direction(name):
    given, held = coverage(DESIGNS[name], 0.8, n_units=1000)
    assert given > 0.8
    assert 0.02 < 1 - held <= at_most(0.05, int(1000 * given))


@HARD
def test_untuned_units_are_seldom_called_tuned(name):
    assert called_tuned(DESIGNS[name], n_units=400) <= at_most(0.05, 400)
    assert coverage(DESIGNS[name], 0, n_units=400)[0] <= at_most(0.05, 400)


@HARD
@pytest.mark.parametrize("null", [{"gain": 3}, {"gain": 3, "paired": False}, {"depths": (0, 0.8)}], ids=str)
def test_a_change_of_gain_is_no_rotation(name, null):
    assert changes(DESIGNS[name], n_units=100, **null)[0] <= at_most(0.05, 100)


def test_a_rotation_is_found_and_measured():
    found, held = changes(DESIGNS["Poisson"], turn=45, n_units=100)
    assert found > 0.95
    assert 1 - held <= at_most(0.05, 100)


@pytest.mark.parametrize("unit", [{"rate": 20}, {"rate": 20, "burst": 3}, {"rate": 1, "burst": 3}], ids=str)
def test_a_steady_unit_seldom_responds(unit):
    assert responses(20, n_units=1000, **unit)[0] <= at_most(0.05, 1000)
