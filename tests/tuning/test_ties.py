"""The order in which classes are listed decides nothing."""

import numpy as np
import pytest

import neotuning as nt
from neotuning.decoding.classifiers import make_classifier
from neotuning.methods import curve_fits
from tests.builders import one_unit


def measured(counts, **options):
    """The tuning of a unit with these spike counts in every trial of evenly spaced directions."""
    labels = [*np.arange(len(counts)) * 360 / len(counts)] * 3
    trains = [np.linspace(0.1, 0.6, count) for count in counts] * 3
    trials = one_unit(trains, labels, window="0s:0.7s", angles="degrees")
    return nt.TuningCurve(shuffles=19, resamples=99, step="100ms", **options).run(trials).data.isel(unit=0)


def test_a_tie_names_no_class_and_counts_both_in_the_indices():
    shared, first = (measured([4, 0, 4, 0, 2, 0, 1, 0], ties=ties) for ties in ("shared", "first"))
    assert (shared["best_class"], first["best_class"]) == ("", "0")
    assert shared["direction_index"].item() == pytest.approx((4 - 1.5) / (4 + 1.5))
    assert first["direction_index"].item() == pytest.approx((4 - 2) / (4 + 2))


def test_two_equal_neighbours_still_have_a_direction():
    assert measured([1, 5, 5, 1, 0, 0])["von_mises_direction"].item() == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize("n_classes", [5, 6, 8, 16])
def test_turning_sparse_curves_turns_their_fits_and_keeps_their_indices(n_classes):
    angles = np.arange(n_classes) * 2 * np.pi / n_classes
    curves = np.random.default_rng(0).poisson(0.4, (n_classes, 300)).astype(float)
    turned = np.roll(curves, 2, axis=0)
    np.testing.assert_allclose(*(curve_fits.contrast(angles, one, np.pi) for one in (curves, turned)))
    before, after = (curve_fits.fit_von_mises(angles, one).direction for one in (curves, turned))
    assert np.isfinite(before).mean() > 0.3
    assert np.mean(np.abs(np.angle(np.exp(1j * (after - before - angles[2])))) > angles[1] / 2) < 0.02


def test_a_trial_on_the_svms_boundary_counts_for_both_classes():
    train, labels = np.array([[[1.0], [2.0], [4.0], [5.0]]]), np.array([0, 0, 1, 1])
    evidence = make_classifier("svm", 2, 0, lambda: None).evidence(train, labels, np.array([[[1.0], [3.0]]]))
    assert evidence[..., 0].tolist() == [[1, 0], [1, 1]]
