"""Tuning curves over numbers, and maps over two factors."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import neotuning as nt
from neotuning.methods.peaks import ValueAxis, fit_gaussian, gaussian_shape, half_height

QUICK = {"step": "500ms", "estimator": "direct", "shuffles": 99}
TONES = 500 * 2 ** (np.arange(11) / 2)


def curves(table, rates, **parameters):
    random = np.random.default_rng(0)
    order = random.permutation(len(table))
    spikes = [[np.sort(random.uniform(0, 1, random.poisson(own[row]))) for own in rates] for row in order]
    trials = nt.TrialSet.from_arrays(
        spikes,
        trials=table.iloc[order].reset_index(drop=True),
        label=table.columns[0],
        time_unit="s",
        recorded="0s:1s",
        window="0s:1s",
    )
    return nt.TuningCurve(**QUICK, **parameters).run(trials)


@pytest.mark.parametrize(
    ("values", "is_log"),
    [
        (TONES, True),
        ([0, 0.25, 0.5, 1], False),
        ([0, 0.03, 0.06, 0.12, 0.25, 0.5, 1], True),
        ([1, 2, 5, 10, 20, 50], True),
        ([10, 20, 30, 40, 50], False),
        ([-8, -4, -2, 0, 2, 4, 8, 16], False),
    ],
)
def test_the_axis_is_logarithmic_where_that_spaces_the_values_evenly(values, is_log):
    axis = ValueAxis.of(np.array(values, dtype=float))
    assert axis.is_log == is_log
    np.testing.assert_allclose(axis.value_at(axis.places), values)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([2, 2, 10, 4, 2], (2, 1.5, 2 + 2 / 3, False)),
        ([0, 4, 8, 8, 0], (2.5, 1, 3.5, False)),
        ([0, 1, np.nan, 7, 8], (4, 2, 4, True)),
        ([8, 0, 0, 0, 8], (np.nan, np.nan, np.nan, False)),
        ([3, 3, 3, 3, 3], (np.nan, np.nan, np.nan, False)),
    ],
)
def test_half_height(curve, expected):
    np.testing.assert_allclose(half_height(np.arange(5.0), np.array(curve, dtype=float)), expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_gaussian_is_scipys(seed):
    def model(x, centre, width, offset, height):
        return offset + height * gaussian_shape(x, centre, width)

    random, x = np.random.default_rng(seed), np.arange(12.0)
    truth = random.uniform([3, 2, 0, 10], [8, 5, 10, 30])
    y = model(x, *truth) + random.normal(size=12)
    np.testing.assert_allclose(fit_gaussian(x, y)[:4], curve_fit(model, x, y, truth)[0], atol=0.02)


def test_tones_give_their_best_frequency_and_octaves_at_each_level():
    table = pd.DataFrame([(f"{f / 1000:.3f} kHz", f, db) for f in TONES for db in (30, 70)] * 12)
    table.columns = ["tone", "hertz", "level"]
    tuned = 5 + table["level"] * gaussian_shape(np.log2(table["hertz"]), np.log2(2000), table["level"] / 35)
    result = curves(table.drop(columns="hertz"), [tuned, np.full(len(table), 5)], by="level")
    unit, flat = (result.data.isel(unit=index) for index in (0, 1))
    assert (unit["best_value"], unit["best_value"].units, unit.attrs["scale"]) == (2000, "Hz", "log")
    np.testing.assert_allclose(unit["width_octaves_by_level"], [30 / 35, 2], rtol=0.15)
    assert unit["gaussian_centre"] == pytest.approx(2000, rel=0.04)
    assert (unit["map_best_label"], unit["map_best_level"]) == ("2.000 kHz", "70")
    assert unit["rate_map"].sel(label="2.000 kHz", level="30") == pytest.approx(35, rel=0.15)
    assert (unit["n_trials_map"] == 12).all() and flat["best_value"].isnull()
    assert "tone by level" in [plot.title for plot in result.plots(unit=result.units[0])]


def test_a_blank_stays_beside_a_rising_curve_whose_width_is_a_bound():
    table = pd.DataFrame({"contrast": ["blank", "0", "0.25", "0.5", "1"] * 20})
    unit = curves(table, [np.tile([2, 2, 22, 42, 82], 20)]).data.isel(unit=0)
    assert unit["best_value"] == 1 and unit["width_at_limit"]
    assert unit["half_height_low"] == pytest.approx(0.5, abs=0.05)
    assert "value" not in curves(table, [np.ones(100)], scale="none").data.coords


def test_a_measured_label_is_grouped():
    speeds = np.random.default_rng(1).uniform(0, 100, 200)
    result = curves(pd.DataFrame({"speed": speeds}), [5 + 50 * gaussian_shape(speeds, 40, 30)], groups=10)
    unit = result.data.isel(unit=0)
    assert unit["n_trials"].values.tolist() == [20] * 10
    assert (unit["gaussian_centre"], unit["width"]) == pytest.approx((40, 30), rel=0.15)
    assert "ranked by speed" in nt.methods_text(result)
