"""Orientations, two lobes, and units that have no preferred direction."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import chi2

import neotuning as nt
from neotuning.methods.harmonics import HarmonicTest, harmonic_statistics, harmonic_weights
from neotuning.methods.two_lobes import fit_two_lobes, lobes
from tests.tuning.sessions import SIX, apart, cosine, draws_everything, mixed, stepping

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = {"step": "250ms", "estimator": "direct"}
TWELVE = np.arange(0, 360, 30)


def grating(degrees, preferred, height, opposite):
    """Lobes 43 degrees wide."""
    distance = np.radians(np.asarray(degrees) - preferred)
    return 4 + np.where(np.cos(distance) > 0, height, opposite) * np.exp(2.5 * (np.cos(2 * distance) - 1))


def harmonic_test(*arguments):
    return HarmonicTest.of(harmonic_statistics(*arguments))


def with_shuffles(labels, random, count=99):
    return np.vstack([labels, random.permuted(np.tile(labels, (count, 1)), axis=1)])


@pytest.fixture(scope="module")
def gratings():
    """Units with equal lobes, unequal lobes, one lobe and no tuning."""
    labels = mixed(TWELVE, 15)
    rates = grating(labels, 70, 40, 40), grating(labels, 350, 60, 25), cosine(labels, 200), 10
    return stepping(labels, [(5, rate, rate) for rate in rates])


def test_each_kind_of_unit_gets_the_description_that_fits_it(gratings):
    result = nt.TuningCurve(resamples=99, **QUICK).run(gratings)
    data = result.data
    np.testing.assert_allclose(data["preferred_orientation"], [70, 170, np.nan, np.nan], atol=4)
    np.testing.assert_allclose(data["preferred_direction"], [np.nan, 350, 200, np.nan], atol=8)
    assert data["has_two_lobes"].values.tolist() == [True, True, False, False]
    np.testing.assert_allclose(data["two_lobe_height"][:2], [40, 25], atol=5)
    np.testing.assert_allclose(data["two_lobe_opposite_height"][:2], [40, 60], atol=5)
    np.testing.assert_allclose(data["two_lobe_width"][:2], 43, atol=5)
    for name in ("direction_low", "von_mises_direction", "width", "preferred_direction_over_time"):
        assert data[name][[0, 3]].isnull().all()
    assert data["preferred_direction_over_time"][2].notnull().values[[0, -2]].tolist() == [False, True]
    assert "a preferred direction in 2 and a preferred orientation in 2" in " ".join(result.summary)

    drawn = [
        [layer.label.split(",")[0] for layer in result.plots(unit=u)[1].layers[:-2]] for u in result.units
    ]
    assert drawn == [["two lobes"], ["two lobes"], ["cosine", "von Mises"], []]
    assert draws_everything(result)


def test_the_tuning_vector_has_a_peak_direction_only_where_it_is_significant(gratings):
    result = nt.TuningVector(**QUICK).run(gratings)
    np.testing.assert_allclose(result.data["peak_direction"], [np.nan, 350, 200, np.nan], atol=12)
    assert result.data["has_direction"].any("time").values.tolist() == [False, True, True, False]
    assert np.isfinite(result.plots()[-1].layers[0].values).any(axis=1).sum() == 2


def test_every_angle_can_still_be_had(gratings):
    always = QUICK | {"direction_alpha": 1}
    assert nt.TuningCurve(resamples=99, **always).run(gratings).data["preferred_direction"].count() == 4
    assert nt.TuningVector(**always).run(gratings).data["peak_direction"].count() == 4


def test_a_level_that_the_shuffles_cannot_reach_is_refused():
    with pytest.raises(nt.InputError, match="shuffles=9999"):
        nt.TuningVector(direction_alpha=0.001)


def test_orientations_have_a_preferred_orientation():
    labels = mixed(SIX / 2, 15)
    rates = cosine(labels, 170, period=180)
    trials = stepping(labels, [(5, rates, rates), (5, 5, 5)], angles=nt.Angles(period=180))
    data = nt.TuningCurve(resamples=99, **QUICK).run(trials).data
    np.testing.assert_allclose(data["preferred_orientation"], [170, np.nan], atol=4)
    np.testing.assert_array_equal(data["preferred_orientation"], data["preferred_direction"])


@pytest.mark.parametrize(
    ("degrees", "sizes"),
    [
        (TWELVE, 8),
        (np.arange(0, 360, 45), [5, 30, 8, 20, 30, 4, 9, 12]),
        ([0, 30, 60, 90, 135, 180, 240, 300], 10),
    ],
)
def test_equal_lobes_pass_for_a_direction_only_by_chance(degrees, sizes):
    random, labels = np.random.default_rng(0), np.repeat(np.arange(len(degrees)), sizes)
    labellings = with_shuffles(labels, random)

    def found(opposite):
        counts = random.poisson(grating(degrees, 45, 20, opposite)[labels, None], (len(labels), 500))
        return np.mean(harmonic_test(counts, labellings, np.radians(degrees), 1).p <= 0.05)

    assert found(20) < 0.085
    assert found(8) > 0.85


def test_the_test_against_a_plain_computation():
    random, angles = np.random.default_rng(1), np.radians([0, 50, 130, 180, 250, 300])
    labellings = with_shuffles(np.repeat(np.arange(6), [4, 9, 5, 7, 3, 8]), random)
    values, weights = random.gamma(2, 3, (36, 4)), harmonic_weights(angles, 2)
    assert np.angle(weights @ (7 + np.cos(angles) + np.cos(2 * (angles - 0.4)))) == pytest.approx(0.8)

    def wald(column, labels):
        groups, plane = [column[labels == k] for k in range(6)], np.array([weights.real, weights.imag])
        squares = np.array([group.var() * len(group) for group in groups])
        errors = (squares + squares.sum() / 30) / np.bincount(labels) ** 2
        vector = plane @ [group.mean() for group in groups]
        return vector @ np.linalg.solve(plane * errors @ plane.T, vector)

    plain = np.array([[wald(column, labels) for column in values.T] for labels in labellings])
    test = harmonic_test(values, labellings, angles, 2)
    for found, rivals in (test.p, plain), (test.p_adjusted, plain.max(axis=1)[:, None]):
        np.testing.assert_allclose(
            found, np.maximum((rivals >= plain[0]).mean(axis=0), chi2.sf(plain[0], 2)), rtol=1e-3
        )


def test_shifts_that_turn_two_equal_lobes_give_them_no_direction():
    labels = np.tile(np.repeat(np.arange(12), 5), 3)
    counts = np.random.default_rng(0).poisson(grating(TWELVE, 45, 20, 20)[labels, None], (len(labels), 400))
    shifts = np.array([np.roll(labels, step) for step in range(len(labels))])
    assert np.mean(harmonic_test(counts, shifts, np.radians(TWELVE), 1).p <= 0.05) < 0.075


def test_two_lobes_are_fitted_as_well_as_by_scipy():
    random, angles = np.random.default_rng(2), np.radians(TWELVE)
    truths = np.column_stack([random.uniform(0, 180, 8), random.uniform(15, 40, (8, 2))])
    curves = np.column_stack([grating(TWELVE, *truth) + random.normal(0, 1, 12) for truth in truths])
    fit = fit_two_lobes(angles, curves)

    def residuals(p, curve):
        return p[0] + p[1:3] @ np.array(lobes(angles - p[3], p[4])) - curve

    for index, (preferred, *heights) in enumerate(truths):
        curve = curves[:, index]
        best = least_squares(residuals, [4, *heights, np.radians(preferred), 2.5], args=(curve,))
        assert fit.r_squared[index] == pytest.approx(1 - np.mean(best.fun**2) / curve.var(), abs=1e-3)
        assert abs(apart(fit.orientation[index], best.x[3], np.pi)) < 0.01


@pytest.mark.parametrize(("n_trials", "draws"), [(4, 50), (25, 8)])
def test_untuned_units_meet_the_chance_levels_of_their_sample(n_trials, draws):
    trials = stepping(mixed(SIX, n_trials), [(20, 20, 20)] * 25)
    result = nt.TuningVector(draws=draws, **QUICK).run(trials)
    mean = result.data[["z", "z_chance", "angular_deviation", "angular_deviation_chance"]].mean()
    assert mean["z"].item() == pytest.approx(mean["z_chance"].item(), rel=0.12)
    assert mean["angular_deviation"].item() == pytest.approx(mean["angular_deviation_chance"].item(), abs=2.5)
    assert mean["angular_deviation_chance"] < 70
    assert result.data["peak_direction"].count() <= 4
    line = result.plots()[1].layers[-1]
    np.testing.assert_allclose(line.y, result.data["angular_deviation_chance"].mean("unit"))


@pytest.mark.parametrize(("analysis", "name"), [(nt.Rates, "overall_rate"), (nt.TuningSummary, "rate")])
def test_a_units_rate_does_not_change_with_the_label(analysis, name):
    labels = mixed(["rare", "usual"], [6, 54])
    rates = np.where(labels == "rare", 60, 10)
    trials = stepping(labels, [(rates, rates, rates)], angles=None, columns={"side": ["l", "r"] * 30})
    by_target, by_side = (analysis(**QUICK).run(one).data[name] for one in (trials, trials.relabel("side")))
    np.testing.assert_allclose(by_target, by_side)
    assert by_target.mean().item() == pytest.approx(15, abs=1.5)
    assert analysis(average="classes", **QUICK).run(trials).data[name].mean().item() == pytest.approx(
        35, abs=4
    )
