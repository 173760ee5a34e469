import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr

import neotuning as nt
from neotuning.methods.missing import known_correlation
from tests.paper.plain import KDE, simulated, steady


@pytest.fixture(scope="module")
def trials():
    return simulated(n_units=10, conditions=[1], tuned_fraction=1)


@pytest.fixture(scope="module")
def data(trials):
    return nt.TuningSummary(periods="-300ms:-150ms, 300ms:500ms", **KDE).run(trials).data


def test_summarizes_the_other_analyses(trials, data):
    vectors = nt.TuningVector(estimator="direct").run(trials).data
    curves = vectors.assign(p_correct=nt.UnitDecoding(**KDE).run(trials).data["p_correct"])
    for measure in ("z", "z_per_axis", "angular_deviation", "p_correct"):
        expected = curves[measure].sel(time=slice(0.3, 0.5)).mean("time").mean().item()
        assert data["period_mean"].sel(period="0.3 to 0.5 s", measure=measure).item() == pytest.approx(
            expected
        )
    after = curves.sel(time=slice(0, None))
    expected = pearsonr(after["z"].values, after["p_correct"].values, axis=1).statistic.mean()
    assert data["correlation"].sel(pair="z vs p_correct").item() == pytest.approx(expected)
    across = pearsonr(data["rate"].values, data["p_correct"].values, axis=0)
    np.testing.assert_allclose(data["rate_correlation"], across.statistic, atol=1e-9)
    np.testing.assert_allclose(data["rate_correlation_p"], across.pvalue, atol=1e-9)


def test_finds_what_was_simulated(data):
    before, after = data["period_mean"].sel(measure="p_correct").values
    assert before == pytest.approx(1 / 6, abs=0.005)
    assert after > 0.2
    assert data["correlation"].sel(pair="z vs angular_deviation") < -0.8


def test_labels_without_angles_and_a_silent_unit():
    labels = np.tile(["face", "car"], 5)
    result = nt.TuningSummary().run(steady(np.tile([0, 10, 20, 30], (10, 1)), label="seen", seen=labels))
    assert result.data["measure"].values.tolist() == ["p_correct", "rate"]
    assert result.data["unit_correlation"].isnull().values[:, 0].tolist() == [True, False, False, False]
    assert np.isfinite(result.data["correlation"]).all()
    assert any("no tuning vector" in note for note in result.notes)


def test_a_period_outside_the_window_is_refused(trials):
    with pytest.raises(nt.InputError, match="does not lie on the analysed times"):
        nt.TuningSummary(periods=["1s:2s"]).prepare(trials)


@given(st.lists(st.tuples(*[st.one_of(st.integers(0, 9), st.just(np.nan))] * 2), min_size=1, max_size=12))
def test_correlations_skip_missing_pairs(pairs):
    values = np.array(pairs, dtype=float)
    known = values[np.isfinite(values).all(axis=1)]
    defined = len(known) >= 3 and np.ptp(known, axis=0).all()
    expected = np.corrcoef(known.T)[0, 1] if defined else np.nan
    np.testing.assert_allclose(known_correlation(*values.T), expected, atol=1e-12)
