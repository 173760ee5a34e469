import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from neotuning.methods import curve_fits
from tests.tuning.sessions import apart

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TURN = 2 * np.pi
UNEVEN = np.radians([0, 30, 60, 90, 180, 270])


def even(count):
    return np.arange(count) * TURN / count


@given(st.sets(st.integers(0, 23), min_size=4), st.integers(0, 1000))
def test_the_cosine_is_the_least_squares_fit(steps, seed):
    angles = even(24)[sorted(steps)]
    curve = np.random.default_rng(seed).uniform(0, 50, len(angles))
    design = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    (offset, x, y), (residual,), *_ = np.linalg.lstsq(design, curve)
    fit = curve_fits.fit_cosine(angles, curve[:, None])
    assert fit.offset[0] == pytest.approx(offset)
    assert fit.amplitude[0] * np.exp(1j * fit.direction[0]) == pytest.approx(x + 1j * y)
    assert fit.r_squared[0] == pytest.approx(1 - residual / (curve.var() * len(curve)))


@pytest.mark.parametrize("kappa", [-3, -0.5, 0.5, 3, 8])
def test_the_shape_and_its_width(kappa):
    distance = np.linspace(-np.pi, np.pi, 20_001)
    plain = np.sign(kappa) * np.exp(kappa * np.cos(distance))
    plain = (plain - plain.min()) / np.ptp(plain)
    np.testing.assert_allclose(curve_fits.von_mises_shape(distance, np.array(kappa)), plain, atol=1e-9)
    assert curve_fits.von_mises_width(np.array(kappa)) == pytest.approx(TURN * np.mean(plain > 0.5), abs=1e-3)


@given(st.floats(0, 6.28), st.floats(-3, 4), st.sampled_from([8, 12, 16]))
def test_von_mises_parameters_are_recovered(direction, kappa, count):
    curve = 4 + 30 * curve_fits.von_mises_shape(even(count) - direction, np.array(kappa))
    fit = curve_fits.fit_von_mises(even(count), curve[:, None])
    assert abs(apart(fit.direction[0], direction, TURN)) < 0.005
    assert (fit.trough[0], fit.height[0], fit.kappa[0]) == pytest.approx((4, 30, kappa), abs=0.1)
    assert not fit.at_limit[0]


@pytest.mark.parametrize("angles", [even(6), even(12), UNEVEN], ids=["6", "12", "uneven"])
def test_a_general_optimiser_finds_no_better_von_mises_fit(angles):
    random = np.random.default_rng(0)
    truth = np.column_stack([np.full(12, 5), np.full(12, 20), random.uniform(0, TURN, 12), np.full(12, 1)])

    def model(p):
        return p[0] + p[1] * curve_fits.von_mises_shape(angles - p[2], np.array(p[3]))

    curves = np.array([model(p) for p in truth]).T + random.normal(0, 1, (len(angles), 12))
    fit = curve_fits.fit_von_mises(angles, curves)
    assert np.all(fit.r_squared >= curve_fits.fit_cosine(angles, curves).r_squared - 1e-4)
    assert fit.at_limit.sum() <= 3
    for index in np.flatnonzero(~fit.at_limit):
        curve = curves[:, index]
        best = least_squares(lambda p, curve=curve: model(p) - curve, truth[index])
        assert fit.r_squared[index] >= 1 - 2 * best.cost / (curve.var() * len(curve)) - 1e-3


def test_a_response_to_one_direction_has_only_a_bound_for_its_width():
    fit = curve_fits.fit_von_mises(even(8), np.eye(8)[:, [3]] * 20)
    assert fit.at_limit[0]
    assert np.degrees([fit.direction[0], fit.width[0]]) == pytest.approx([135, 45], abs=0.5)


@pytest.mark.parametrize("level", [0, 7])
def test_a_flat_curve_has_no_direction(level):
    flat = np.full((6, 1), float(level))
    for fit in (curve_fits.fit_cosine(UNEVEN, flat), curve_fits.fit_von_mises(UNEVEN, flat)):
        assert np.isnan([fit.direction, fit.r_squared]).all()
    assert np.nan_to_num(curve_fits.selectivity(UNEVEN, flat, 1)[0]) == pytest.approx(0, abs=1e-9)


def test_too_few_directions_give_no_fit():
    curve = np.array([[1.0], [5], [2], [3]])
    assert np.isnan(curve_fits.fit_cosine(even(2), curve[:2]).direction[0])
    assert np.isnan(curve_fits.fit_cosine(even(3), curve[:3]).r_squared[0])
    assert np.isnan(curve_fits.fit_von_mises(even(4), curve).width[0])


def test_indices_by_their_definitions():
    curve = np.array([4.0, 8, 20, 9, 2, 5, 10, 3])
    assert curve_fits.contrast(even(8), curve[:, None], np.pi)[0] == pytest.approx((20 - 10) / (20 + 10))
    assert curve_fits.contrast(even(8), curve[:, None], np.pi / 2)[0] == pytest.approx((20 - 3) / (20 + 3))
    for harmonic in (1, 2):
        plain = abs(np.sum(curve * np.exp(1j * harmonic * even(8)))) / curve.sum()
        assert curve_fits.selectivity(even(8), curve[:, None], harmonic)[0] == pytest.approx(plain)
    # No direction of six is at right angles to another, and four cannot tell the second harmonic's phase.
    assert np.isnan(curve_fits.contrast(even(6), curve[:6, None], np.pi / 2)[0])
    assert np.isnan(curve_fits.selectivity(even(4), curve[:4, None], 2)[0])
