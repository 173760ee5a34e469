import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.methods.tuning import tuning_vectors, vector_weights
from tests.builders import one_unit, poisson_trials


def turn(a, b, period=360):
    return np.abs((a - b + period / 2) % period - period / 2)


def test_the_true_preferred_directions_come_back():
    block = nt.simulate(n_units=20, n_trials=60, conditions=[1], continuous=True)
    trials = nt.TrialSet.from_neo(block, label="direction", align="PS", window="-300ms:1300ms")
    found = nt.TuningVector().run(trials).data.sel(time=[0.4, 1.25])
    truth = nt.true_tuning(block, found["time"].values)
    tuned = (truth["amplitude"] > 4).values
    errors = turn(found["preferred_direction"].values, truth["preferred_direction"].values)[tuned]
    assert tuned.sum() > 25
    assert errors.max() < 25
    assert errors.mean() < 6
    # The sum over six directions is three times the cosine's amplitude.
    assert np.median((found["amplitude"] / truth["amplitude"]).values[tuned]) == pytest.approx(3, rel=0.1)


@given(count=st.integers(2, 16), offset=st.floats(0, 6))
def test_even_spacing_gives_the_plain_sum(count, offset):
    angles = offset + np.arange(count) * 2 * np.pi / count
    np.testing.assert_allclose(vector_weights(angles), np.exp(1j * angles), atol=1e-9)


@given(degrees=st.sets(st.sampled_from(range(0, 360, 15)), min_size=3), preferred=st.floats(-3, 3))
def test_uneven_spacing_does_not_bias_a_cosine(degrees, preferred):
    angles = np.radians(sorted(degrees))
    vector = vector_weights(angles) @ (50 + 4 * np.cos(angles - preferred))
    assert np.angle(vector) == pytest.approx(preferred, abs=1e-6)


def test_sigma_z_and_deviation_against_all_combinations_of_trials():
    rates = np.random.default_rng(0).gamma(4, 3, (3, 4)) + np.array([[9], [0], [2]])
    unit_vectors = np.exp(2j * np.pi * np.arange(3) / 3)
    vectors = np.array([unit_vectors @ [a, b, c] for a in rates[0] for b in rates[1] for c in rates[2]])
    found = tuning_vectors(
        rates.reshape(-1, 1),
        np.repeat([0, 1, 2], 4),
        np.angle(unit_vectors),
        50_000,
        np.random.default_rng(1),
    )
    assert found.vector[0] == pytest.approx(vectors.mean())
    assert found.z[0] == pytest.approx(abs(vectors.mean()) / vectors.std(), rel=0.01)
    deviation = np.sqrt(2 * (1 - abs((vectors / abs(vectors)).mean())))
    assert found.angular_deviation[0] == pytest.approx(deviation, rel=0.02)


@pytest.mark.parametrize("train", [[], [0.1, 0.5, 0.52]])
def test_a_silent_or_unvarying_unit_has_no_direction(train):
    data = nt.TuningVector().run(one_unit([train] * 8, labels=[0, 90, 180, 270] * 2)).data
    assert data["preferred_direction"].isnull().all()
    assert data["z"].isnull().all()
    np.testing.assert_allclose(data["angular_deviation"], 81.03, atol=0.01)


def test_orientations_have_a_period_of_180_degrees():
    labels = np.tile(np.arange(0, 180, 30), 30)
    rates = 40 + 35 * np.cos(2 * np.radians(labels - 170))
    trials = poisson_trials(rates[:, None], labels, angles=nt.Angles(period=180))
    found = nt.TuningVector().run(trials).data["preferred_direction"].values
    assert turn(found, 170, 180).max() < 8
    assert found.max() < 180


def test_labels_that_are_not_angles_are_refused_with_the_way_out():
    with pytest.raises(nt.InputError, match=r"1, 2, 3.*angles='degrees'"):
        nt.TuningVector().run(one_unit([[0.1]] * 6, labels=[1, 2, 3] * 2))
    with pytest.raises(nt.InputError, match="three directions, or two opposite"):
        nt.TuningVector().run(one_unit([[0.1]] * 6, labels=[0, 90] * 3, angles="degrees"))
