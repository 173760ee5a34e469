"""Principal and demixed components, against plain algebra, known truth and the real recordings."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

import neotuning as nt
from neotuning.methods import components

BINS = {"bin_width": "50ms", "step": "50ms"}


def centred(seed, shape=(7, 3, 2, 5)):
    rates = np.random.default_rng(seed).normal(size=shape)
    return rates - rates.mean(axis=(1, 2, 3), keepdims=True)


def simulated(rates_of, table, n_units=30, seed=0):
    random = np.random.default_rng(seed)
    spikes = [
        [
            np.sort(random.uniform(0, 0.4, random.poisson(0.4 * rates_of(unit, row))))
            for unit in range(n_units)
        ]
        for row in table.itertuples()
    ]
    return nt.TrialSet.from_arrays(
        spikes, trials=table, label="shape", time_unit="s", recorded="0s:400ms", window="25ms:375ms"
    )


def crossed(count):
    table = pd.DataFrame([(a, b) for a in "abc" for b in "LR"] * count, columns=["shape", "side"])
    return table.sample(frac=1, random_state=0, ignore_index=True)


def test_principal_components_are_scikit_learns():
    rates = centred(0)
    ours, theirs = components.principal(rates, 4), PCA(4).fit(rates.reshape(7, -1).T)
    np.testing.assert_allclose(ours.shares(rates), theirs.explained_variance_ratio_)
    np.testing.assert_allclose(np.abs(ours.encoder.T), np.abs(theirs.components_), atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_parts_add_up_and_are_demixed_as_by_a_ridge_regression_of_low_rank(seed):
    rates = centred(seed)
    flat, parts = rates.reshape(7, -1), [components.marginal(rates, part) for part in components.parts_of(2)]
    np.testing.assert_allclose(sum(parts), rates)
    assert sum(np.sum(part**2) for part in parts) == pytest.approx(np.sum(rates**2))
    padded = np.hstack([flat, np.sqrt(0.05 * np.sum(flat**2)) * np.eye(7)])
    for part, found in zip(parts, components.demixed(rates, 2, 0.05), strict=True):
        full = np.hstack([part.reshape(7, -1), np.zeros((7, 7))]) @ np.linalg.pinv(padded)
        axes = np.linalg.svd(full @ padded)[0][:, :2]
        np.testing.assert_allclose(found.encoder @ found.decoder.T, axes @ axes.T @ full, atol=1e-9)
        rest = flat - np.outer(found.encoder[:, 0], found.decoder[:, 0]) @ flat
        assert found.shares(rates)[0] == pytest.approx(1 - np.sum(rest**2) / np.sum(flat**2))


def test_noise_is_taken_from_the_parts_and_the_distances():
    trials = simulated(lambda unit, row: 20 + 10 * (row.shape == "abc"[unit % 3]), crossed(20))
    data = nt.Trajectories(factors="side", sigma="50ms", step="50ms").run(trials).data
    assert data["part_share"].sel(part="shape") < 0.9 < 0.95 < data["part_share_less_noise"].sel(part="shape")
    distances = data["distance_less_noise"].sel(condition="a / L")
    assert np.mean(distances.sel(other="b / L") ** 2).item() == pytest.approx(20 * 10**2, rel=0.15)
    alike = distances.sel(other="a / R")
    assert abs(np.mean(np.sign(alike) * alike**2).item()) < 150


def test_held_out_paths_of_noise_do_not_lie_apart():
    trials = simulated(lambda unit, row: 20, crossed(4), n_units=60)
    fitted, held_out = (nt.Trajectories(held_out=held, **BINS).run(trials) for held in (False, True))
    assert [note.code for note in fitted.notes if note.code == "noisy_means"]
    assert fitted.data["variance_share"][0] > 3 * held_out.data["variance_share"][0]
    assert held_out.data["variance_share"].mean() == pytest.approx(1 / 60, rel=0.5)


def test_an_empty_combination_is_named_and_a_missing_value_left_out():
    table = crossed(3)
    table.loc[(table["shape"] == "c") & (table["side"] == "R"), "side"] = None
    result = nt.Trajectories(factors="side", **BINS).run(simulated(lambda unit, row: 20, table, n_units=3))
    assert result.data.sizes["condition"] == 5 and "part" not in result.data.dims
    assert any("c / R" in note for note in result.notes)
    assert list(result.drop_log["reason"]) == ["no value for side"] * 3


def test_contrasts_have_the_references_shares_and_distances(contrast):
    trials = contrast.relabel("contrast_right").realign(window="25ms:375ms")
    data = nt.Trajectories(**BINS).run(trials).data
    np.testing.assert_allclose(data["variance_share"], [0.3677, 0.2459, 0.1314], atol=0.002)
    expected = [4.8, 135.9, 79.6, 76.5, 81.6, 77.0, 78.4, 66.5]
    np.testing.assert_allclose(data["distance"].sel(condition="1", other="0"), expected, atol=0.5)


def test_objects_and_positions_have_the_references_parts(rasters):
    trials = rasters.relabel("stimulus_ID").realign(window="25ms:475ms")
    data = nt.Trajectories(factors="stimulus_position", **BINS).run(trials).data
    np.testing.assert_allclose(data["variance_share"], [0.2180, 0.1079, 0.0961], atol=0.002)
    np.testing.assert_allclose(data["part_share"], [0.1416, 0.4750, 0.0940, 0.2894], atol=0.002)
    np.testing.assert_allclose(data["part_share_less_noise"], [0.199, 0.584, 0.093, 0.124], atol=0.02)
    first = data["demixed_variance_share"].sel(component=1)
    np.testing.assert_allclose(first, [0.0837, 0.1877, 0.0409, 0.0311], atol=0.012)
