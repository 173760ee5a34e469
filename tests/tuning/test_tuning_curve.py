import numpy as np
import pytest

import neotuning as nt
from tests.builders import one_unit
from tests.tuning.sessions import SIX, apart, cosine, draws_everything, mixed, plain_counts, stepping

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = nt.TuningCurve(step="250ms", estimator="direct", resamples=199)


def test_rates_are_plain_counts_and_the_fits_find_the_truth():
    labels = mixed(SIX, [30, 20, 25, 40, 20, 30])
    trials = stepping(labels, [(30, cosine(labels, 350), 30), (30, 30, 30), (0, 0, 0)])
    result = QUICK.replace(count_window="0s:0.5s").run(trials)
    tuned, flat, silent = (result.data.isel(unit=index) for index in range(3))

    rates = plain_counts(trials, trials.units[0], 0, 0.5) / 0.5
    groups = [rates[labels == angle] for angle in SIX]
    np.testing.assert_allclose(tuned["rate"], [group.mean() for group in groups])
    np.testing.assert_allclose(tuned["rate_sem"], [group.std(ddof=1) / len(group) ** 0.5 for group in groups])
    assert tuned["modulation_depth"] == pytest.approx(np.ptp(tuned["rate"].values))
    assert (tuned["best_class"], tuned["p_value"]) == ("0", 0.001)
    # The interval runs on past 360 rather than jumping back to 0.
    assert tuned["direction_low"] < 350 < tuned["direction_high"] < tuned["direction_low"] + 15
    assert (tuned["cosine_offset"], tuned["cosine_amplitude"]) == pytest.approx((30, 24), abs=2)
    assert tuned["width"] == pytest.approx(180, abs=20)
    assert tuned["direction_selectivity"] == pytest.approx(0.4, abs=0.04)

    assert flat["p_value"] > 0.05 and np.isnan(flat["direction_low"])
    assert (silent["p_value"], silent["best_class"], silent["modulation_depth"]) == (1, "", 0)
    assert np.isnan(silent["preferred_direction"]) and np.isnan(silent["direction_index"])
    assert result.summary[0].startswith("1 of 3 units are tuned")
    assert draws_everything(result)


def test_the_band_over_time_follows_the_simulators_truth():
    block = nt.simulate(n_units=30, conditions=[1], tuned_fraction=1, variability=0.3, continuous=True)
    trials = nt.TrialSet.from_neo(block, label="direction", window="-300ms:1300ms")
    data = QUICK.replace(step="50ms", sigma="30ms").run(trials).data
    found = data.sel(time=[0.35, 0.5, 1.25])
    truth = nt.true_tuning(block, found["time"].values)["preferred_direction"].values
    low, high = (found[f"direction_{end}_over_time"].values for end in ("low", "high"))
    assert np.isfinite(low).mean() > 0.85
    assert ((truth - low) % 360 <= high - low)[np.isfinite(low)].mean() > 0.87
    assert data["direction_low_over_time"].sel(time=slice(None, -0.1)).notnull().mean() < 0.12


def test_a_spike_at_the_windows_start_counts_and_one_at_its_end_does_not():
    trials = one_unit([[0.1, 0.3], [0.1, 0.3], [0.3], [0.099]], ["a", "a", "b", "b"])
    assert QUICK.replace(count_window="100ms:300ms").run(trials).data["rate"].values.round(6).tolist() == [
        [5, 0]
    ]


def test_gratings_read_as_directions_and_as_orientations():
    labels = mixed(np.arange(0, 360, 45), 30)
    rates = cosine(labels, 45, period=180)
    trials = stepping(labels, [(5, rates, rates)])
    as_directions = QUICK.run(trials).data.isel(unit=0)
    assert as_directions["orientation_index"] == pytest.approx(0.8, abs=0.05)
    assert as_directions["direction_index"] < 0.05
    assert as_directions["p_value"] == 0.001 and np.isnan(as_directions["direction_low"])

    result = QUICK.run(trials.relabel("target", angles=nt.Angles(period=180)))
    folded = result.data.isel(unit=0)
    assert abs(apart(folded["preferred_direction"], 45, 180)) < 2
    assert folded["direction_high"] - folded["direction_low"] < 5
    assert folded["orientation_selectivity"] == pytest.approx(as_directions["orientation_selectivity"].item())
    assert "direction_index" not in folded
    assert draws_everything(result)


@pytest.mark.parametrize(
    ("degrees", "doubt", "has_direction"),
    [
        ([0, 180], "Fewer than 3 directions", False),
        ([0, 90, 180, 270], "Fewer than 5 directions", True),
        ([0, 60, 120, 180, 240], "unevenly spaced", True),
        ([0, 30, 60, 90, 120], "extrapolations", True),
    ],
)
def test_what_the_directions_cannot_show_is_said(degrees, doubt, has_direction):
    labels = mixed(degrees, 8)
    result = QUICK.run(stepping(labels, [(5, cosine(labels, 20), 5)]))
    assert [doubt in note for note in result.notes] == [True]
    assert result.data["preferred_direction"].notnull().item() == has_direction
    assert draws_everything(result)


def test_units_that_lack_directions_are_fitted_with_those_they_have():
    blocks = []
    for name, degrees in {"all": SIX, "gap": SIX[1:], "one": SIX[:1]}.items():
        labels = mixed(degrees, 20)
        rates = cosine(labels, 20)
        blocks.append(stepping(labels, [(5, rates, rates)]).to_block())
        blocks[-1].name = name
    trials = nt.TrialSet.from_neo(blocks, label="target", angles="degrees", window="0s:1s")
    result = QUICK.run(trials)
    assert result.drop_log[["unit", "reason"]].values.tolist() == [["one:0", "trials of only one target"]]
    assert result.data["rate"].sel(label="0").isnull().values.tolist() == [False, True]
    np.testing.assert_allclose(result.data["preferred_direction"], 20, atol=5)
    assert any("unevenly spaced" in note and "(units gap:0)" in note for note in result.notes)
    assert draws_everything(result)


def test_labels_that_are_not_angles_get_curves_without_fits():
    labels = mixed(["face", "house", "car"], 10)
    result = QUICK.run(stepping(labels, [(5, np.where(labels == "house", 40, 5), 5)], angles=None))
    assert result.data["best_class"].item() == "house"
    assert "preferred_direction" not in result.data
    assert draws_everything(result)


@pytest.mark.parametrize(
    ("window", "cause"), [("0s:500s", "outside the trials' window"), ("1s:1s", "no length")]
)
def test_a_wrong_window_is_refused(window, cause):
    with pytest.raises(nt.InputError, match=f"count_window.*{cause}"):
        QUICK.replace(count_window=window).run(one_unit([[0.1]] * 4, list("abab")))


def test_densities_are_reflected_kernel_sums():
    labels = mixed([0, 120, 240], [6, 9, 12])
    trials = stepping(labels, [(2, cosine(labels, 0), 2), (0, 0, 0)])
    analysis = nt.ClassDensities(step="250ms", bandwidth="4Hz", estimator="direct")
    result = analysis.run(trials)
    data, rates = result.data.isel(unit=0), analysis.rates(trials, trials.units[0])[:, 3]
    assert data["density_time"] == 0.25
    grid = data["rate"].values[:, None]
    for density, angle in zip(data["density"].values, (0, 120, 240), strict=True):
        bumps = sum(np.exp(-0.5 * ((grid - sign * rates[labels == angle]) / 4) ** 2) for sign in (1, -1))
        np.testing.assert_allclose(density, bumps.mean(axis=1) / (4 * np.sqrt(2 * np.pi)), atol=1e-6)
    areas = np.trapezoid(result.data["density"], result.data["rate"].values[:, None])
    np.testing.assert_allclose(areas, 1, atol=1e-3)
    assert "at -0.25 s" in result.plots(unit=trials.units[0], time="-0.3 s")[0].title
    assert draws_everything(result)
