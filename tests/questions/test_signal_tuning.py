"""`signal_tuning` on known truth, against plain computations, and on the real track."""

import numpy as np
import pytest

import neotuning as nt
from neotuning.methods.time_shifts import draw_shifts, shifted_counts
from neotuning.trials.behaviour import whole_recordings
from tests.questions.behaviour import (
    field,
    fire,
    foraging,
    frames,
    recording,
    track,
    turning,
    von_mises,
    wander,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::neotuning.NeotuningWarning")
TIMES = frames(300)
POSITION = foraging(np.random.default_rng(0), TIMES)


def tuning(block, **parameters):
    return nt.SignalTuning(**{"shuffles": 99} | parameters).run(block, jobs=1).data


def test_curves_and_information_equal_a_plain_computation():
    spikes = fire(np.random.default_rng(1), TIMES, field(POSITION, 30))
    data = tuning(
        recording([spikes, np.empty(0)], {"x": (TIMES, POSITION)}, (0, 300)),
        bins=20,
        range="0:100",
        smoothing=0,
    )
    seconds = 0.02 * np.histogram(POSITION, 20, (0, 100))[0]
    rates = np.histogram(POSITION[(spikes / 0.02).astype(int)], 20, (0, 100))[0] / seconds
    relative = rates / (len(spikes) / 300)
    bits = np.sum(seconds / 300 * relative * np.log2(np.where(relative > 0, relative, 1)))
    np.testing.assert_allclose(data["occupancy"], seconds)
    np.testing.assert_allclose(data["rate"], [rates, 0 * rates])
    np.testing.assert_allclose(data["information"], [bits, np.nan])
    np.testing.assert_allclose(data["information_rate"], [bits * len(spikes) / 300, 0])
    assert data["p_value"].values.tolist() == [0.01, 1] and data["q_value"].values.tolist() == [0.02, 1]


def test_shifts_of_a_unit_without_a_trend_equal_rolling_each_piece():
    random = np.random.default_rng(2)
    cells, shares = random.integers(0, 6, 1280).astype(np.uint32), draw_shifts(9, 4, random)
    spikes = np.array([random.permutation(np.arange(20) % 3) for _ in range(64)]).ravel()
    found = shifted_counts(cells, np.repeat(np.arange(1280) + 0.5, spikes) / 1280, shares, 5)
    for counts, turns in zip(found, shares.T, strict=True):
        rolled = [
            np.roll(piece, int(turn * 320)) for piece, turn in zip(spikes.reshape(4, -1), turns, strict=True)
        ]
        assert counts.tolist() == np.bincount(cells, np.concatenate(rolled))[:5].tolist()


def test_a_map_has_its_field_and_an_untuned_unit_no_information_beyond_bias():
    random = np.random.default_rng(3)
    places = np.column_stack([POSITION, foraging(random, TIMES)])
    spikes = [
        fire(random, TIMES, rates) for rates in (field(places, (30, 70), sd=12), np.full(len(TIMES), 0.5))
    ]
    result = nt.SignalTuning(signal="position", shuffles=99).run(
        recording(spikes, {"position": (TIMES, places, "cm")})
    )
    data = result.data
    assert data["rate"].dims == ("unit", "bin", "bin_2") and data["bin"].attrs["units"] == "cm"
    assert (data["peak_at"][0], data["peak_at_2"][0]) == pytest.approx((30, 70), abs=7)
    assert data["significant"].values.tolist() == [True, False]
    assert data["information"][1] > 0.15 > 2 * abs(data["information_corrected"][1])
    assert len(result.plots()) == 4 and len(result.plots(unit="2")) == 2


@pytest.mark.parametrize(
    ("name", "convert", "unit", "angles"),
    [
        ("hd", lambda d: d, "dimensionless", "auto"),
        ("HeadDirection", lambda d: np.radians(d), "dimensionless", "auto"),
        ("heading", lambda d: np.radians((d + 180) % 360 - 180), "dimensionless", "auto"),
        ("head_direction", lambda d: np.radians(d), "m", "auto"),
        ("a", lambda d: np.round(d), "dimensionless", "auto"),
        ("b", lambda d: np.unwrap(np.radians(d)), "rad", "auto"),
        ("c", lambda d: np.unwrap(d, period=360), "dimensionless", "degrees"),
    ],
)
def test_a_preferred_direction_at_the_seam_however_the_angle_is_written(name, convert, unit, angles):
    random = np.random.default_rng(4)
    heading = turning(random, TIMES)
    # The animal faces one way far more often than the other.
    heading = (heading + 45 * np.sin(np.radians(heading - 270))) % 360
    spikes = fire(random, TIMES, von_mises(heading, 355))
    block = recording([spikes], {name: (TIMES[::12], convert(heading)[::12], unit)}, (0, 300))
    data = tuning(block, angles=angles, fit="gaussian", shuffles=0).isel(unit=0)
    assert (data["preferred_direction"], data["fit_centre"]) == pytest.approx((355, 355), abs=2.5)
    assert data["vector_length"] == pytest.approx(0.81, abs=0.03)


@pytest.mark.parametrize(
    ("name", "unit"), [("angular_velocity", "dimensionless"), ("hd", "cm"), ("position", "dimensionless")]
)
def test_other_signals_that_span_360_are_no_angles(name, unit):
    block = recording([TIMES[::7]], {name: (TIMES, TIMES * 40 % 360, unit)})
    assert "preferred_direction" not in tuning(block, shuffles=0)


def test_periodic_behaviour_still_shows_its_fields():
    random, laps = np.random.default_rng(5), np.abs(TIMES * 25 % 200 - 100)
    spikes = [fire(random, TIMES, rates) for rates in (field(laps, 40), np.full(len(TIMES), 4))]
    data = tuning(recording(spikes, {"x": (TIMES, laps)}))
    assert data["significant"].values.tolist() == [True, False]
    assert data["information_corrected"][0] > 0.85 * data["information"][0]


def test_a_drift_that_rates_and_behaviour_share_is_no_tuning():
    random = np.random.default_rng(6)
    spikes = [fire(random, TIMES, 1 + TIMES / 30) for _ in range(30)]
    data = tuning(recording(spikes, {"x": (TIMES, TIMES + 2 * POSITION)}), shuffles=999)
    assert data["information"].min() > 0.05 and np.mean(data["p_value"] <= 0.05) < 0.2
    with pytest.warns(nt.NeotuningWarning) as caught:
        tuning(recording(spikes[:1], {"x": (TIMES, TIMES + POSITION / 100)}))
    assert [warning.message.args[0].code for warning in caught] == ["slow_signal"]


def test_one_tuned_unit_among_many_is_found_or_the_shuffles_are_said_to_be_too_few():
    random = np.random.default_rng(8)
    spikes = [fire(random, TIMES, rates) for rates in (field(POSITION, 30), *[np.full(len(TIMES), 0.5)] * 59)]
    block = recording(spikes, {"x": (TIMES, POSITION)})
    data = tuning(block, shuffles=999)
    assert data["significant"][0] and data["p_value"][0] == pytest.approx(1 / 2400)
    with pytest.warns(nt.NeotuningWarning) as caught:
        assert not tuning(block)["significant"].any()
    note = caught[0].message.args[0]
    assert (note.code, note.remedies[0].value) == ("too_few_shuffles", 1199)


def test_barely_visited_bins_make_no_peak():
    random = np.random.default_rng(9)
    speed = 20 * np.hypot(wander(random, len(TIMES), 25), wander(random, len(TIMES), 25))
    block = recording([fire(random, TIMES, np.full(len(TIMES), 7)) for _ in range(20)], {"v": (TIMES, speed)})
    peaks = [
        tuning(block, shuffles=0, **given)["peak_rate"].max() for given in ({}, {"min_occupancy_share": 0})
    ]
    assert peaks[0] < 12 < peaks[1]


def test_the_overview_has_the_best_curves_with_their_fits_and_the_methods_every_test():
    random = np.random.default_rng(10)
    spikes = [fire(random, TIMES, rates) for rates in (np.full(len(TIMES), 5), field(POSITION, 30))]
    trials = whole_recordings(recording(spikes, {"x": (TIMES, POSITION)})).select(x=">5")
    result = nt.SignalTuning(fit="gaussian", where="x<95", shuffles=0).run(trials)
    drawn = [layer.y for layer in result.plots()[0].layers]
    np.testing.assert_array_equal(drawn, [result.data["rate"][1], result.data["fitted_rate"][1]])
    assert "x>5 and x<95" in result.methods[0]


def test_fits_equal_those_of_statsmodels():
    api = pytest.importorskip("statsmodels.api")
    spikes = fire(np.random.default_rng(7), TIMES, field(POSITION, 60, sd=15, floor=0))
    block, counts = (
        recording([spikes], {"x": (TIMES, POSITION)}, (0, 300)),
        np.histogram(spikes, len(TIMES), (0, 300))[0],
    )
    line, parabola = (
        api.GLM(
            counts,
            np.vander(POSITION, n, increasing=True),
            api.families.Poisson(),
            exposure=np.full(len(TIMES), 0.02),
        )
        .fit()
        .params
        for n in (2, 3)
    )
    rise, bump = (tuning(block, fit=fit, shuffles=0).isel(unit=0) for fit in ("exponential", "gaussian"))
    assert (rise["fit_rate_at_zero"], rise["fit_slope"]) == pytest.approx(
        (np.exp(line[0]), line[1]), rel=1e-3
    )
    centre = -parabola[1] / (2 * parabola[2])
    expected = centre, (-2 * parabola[2]) ** -0.5, np.exp(np.polyval(parabola[::-1], centre))
    assert (bump["fit_centre"], bump["fit_sd"], bump["fit_peak_rate"]) == pytest.approx(expected, rel=1e-3)


@pytest.fixture(scope="module")
def real(shared):
    return track(shared / "data/questions/track")


@pytest.mark.parametrize("settings", [{}, {"bins": 44, "range": (0, 440), "smoothing": 0}])
def test_the_reference_for_place_fields_and_information(real, settings):
    data = tuning(real, signal="position", where="speed>=20", **settings)
    fields, loose = data.sel(unit=["14", "21", "28"]), 0.05 if settings else 1
    assert data["occupancy"].sum() == pytest.approx(287.6, abs=0.3)
    assert fields["peak_at"].values == pytest.approx([125, 255, 75], abs=15 * loose)
    assert fields["peak_rate"].values == pytest.approx([11.8, 12.9, 19.3], rel=0.25 * loose)
    assert fields["information"].values == pytest.approx([1.42, 2.37, 1.36], abs=0.2 * loose)
    assert data["information"].sel(unit="16") == pytest.approx(0.07, abs=0.04 * loose)
    assert fields["significant"].all() and not data["n_spikes"].sel(unit=["4", "7", "27"]).any()


def test_the_reference_for_the_two_glms(real):
    settings = {"where": "speed>=20", "bin_width": "250ms", "shuffles": 0}
    place = tuning(real, signal="position", fit="gaussian", **settings).sel(unit="21")
    assert (place["fit_centre"], place["fit_sd"]) == pytest.approx((262.0, 27.7), abs=2)
    assert place["fit_peak_rate"] == pytest.approx(10.40, rel=0.05)
    speed = tuning(real, signal="speed", fit="exponential", **settings).sel(unit="16")
    assert np.exp(100 * speed["fit_slope"]) == pytest.approx(1.588, abs=0.03)


def test_the_real_tracker_sticks_while_the_animal_is_off_the_track(real):
    with pytest.warns(nt.NeotuningWarning) as caught:
        data = tuning(real, signal="x,y", shuffles=0)
    assert {warning.message.args[0].code for warning in caught} == {"stuck_signal"}
    assert data["occupancy"].sum() == pytest.approx(959, abs=2)
