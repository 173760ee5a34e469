"""Each analysis's adjusted p and q against a plain computation, on data in which correcting matters."""

import numpy as np
import pytest

import neotuning as nt
from neotuning.methods.classes import shuffle_labels
from neotuning.stats.corrections import correct
from neotuning.stats.shared_trials import SharedDraws
from tests.builders import permutation, plain_p_correct

LABELS = np.array([0, 1, 2, 3] * 6)
BINS = {"bin_width": "100ms", "step": "100ms"}


def trials_with(labels):
    """Six units, untuned to clearly tuned after time zero, whose direction turns at 250 ms."""
    random = np.random.default_rng(0)

    def train(label, depth):
        rates = [20, *(20 + depth * (0.3 + np.cos((label - turn) * np.pi / 2)) for turn in (0, 0.5))]
        spans = [(-0.5, 0), (0, 0.25), (0.25, 0.6)]
        pieces = [
            random.uniform(a, b, random.poisson(r * (b - a))) for r, (a, b) in zip(rates, spans, strict=True)
        ]
        return np.concatenate(pieces)

    spikes = [[train(label, depth) for depth in (0, 3, 6, 10, 15, 25)] for label in LABELS]
    return nt.TrialSet.from_arrays(
        spikes, label=90 * labels, angles="degrees", time_unit="s", recorded="-0.5s:0.6s", window="-0.3s:0.5s"
    )


TRIALS = trials_with(LABELS)


def plain_q(p_values):
    """Benjamini and Hochberg."""
    return [
        min(1, *(other * len(p_values) / np.sum(p_values <= other) for other in p_values if other >= p))
        for p in p_values
    ]


def plain_none(scores):
    return [np.mean(column >= column[0] - 1e-6) for column in scores.T]


def plain_max(scores):
    z = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    return [np.mean([max(row) >= observed - 1e-6 for row in z]) for observed in z[0]]


def plain_cluster(scores):
    excess = scores - np.quantile(scores, 0.95, axis=0)

    def mass(row, time):
        below = [-1, *np.flatnonzero(row <= 1e-6), len(row)]
        return row[max(t for t in below if t <= time) + 1 : min(t for t in below if t >= time)].sum()

    largest = np.array([max(mass(row, time) for time in range(len(row))) for row in excess])
    return [np.mean(largest >= mass(excess[0], time)) for time in range(scores.shape[1])]


OVER_TIME = {"none": plain_none, "max": plain_max, "cluster": plain_cluster}


def assert_corrected(found, expected, uncorrected):
    np.testing.assert_allclose(found, expected)
    assert not np.allclose(expected, uncorrected)


@pytest.fixture(scope="module")
def unit_scores():
    """(units, labellings, times)"""
    analysis, scores = nt.Significance(**BINS), []
    for unit in TRIALS.units:
        labellings = [LABELS, *shuffle_labels(LABELS, 39, analysis.random("shuffles", unit))]
        scores.append(
            [[plain_p_correct(r, row, 15) for r in analysis.rates(TRIALS, unit).T] for row in labellings]
        )
    return np.array(scores)


@pytest.mark.parametrize("correction", ["max", "cluster", "fdr"])
def test_significance(unit_scores, correction):
    data = nt.Significance(shuffles=39, correction=correction, bandwidth="15Hz", **BINS).run(TRIALS).data
    p = {name: np.array([plain(scores) for scores in unit_scores]) for name, plain in OVER_TIME.items()}
    p["fdr"] = np.transpose([plain_q(column) for column in p["none"].T])
    np.testing.assert_allclose(data["p_value"], p["none"])
    assert_corrected(data["p_adjusted"], p[correction], p["none"])
    np.testing.assert_allclose(correct(unit_scores, correction), p[correction])
    np.testing.assert_array_equal(data["significant"], p[correction] <= 0.05 + 1e-9)
    assert_corrected(data["p_unit"], p["max"].min(axis=1), p["none"].min(axis=1))
    assert_corrected(data["q_unit"], plain_q(p["max"].min(axis=1)), data["p_unit"])


def test_the_papers_shortcut():
    data = nt.Significance(test="paper_shortcut", shuffles=20, correction="fdr", **BINS).run(TRIALS).data
    expected = np.transpose([plain_q(column) for column in data["p_value"].values.T])
    assert_corrected(data["p_adjusted"], expected, data["p_value"])


@pytest.fixture(scope="module")
def population_scores():
    """(labellings, times), each from an analysis of its own."""
    labellings = SharedDraws(TRIALS, 0, permutation(TRIALS)).true_and_shuffled(TRIALS.units[0], count=19)
    analysis = nt.SimultaneousDecoding(repeats=1, **BINS)
    return np.array([analysis.run(trials_with(row)).data["p_correct"].values[0] for row in labellings])


@pytest.mark.parametrize("correction", ["max", "cluster"])
def test_population_significance(population_scores, correction):
    data = (
        nt.PopulationSignificance(shuffles=19, half_samples=0, correction=correction, **BINS).run(TRIALS).data
    )
    expected = np.array(OVER_TIME[correction](population_scores))
    np.testing.assert_allclose(data["p_value"], plain_none(population_scores))
    assert_corrected(data["p_adjusted"], expected, data["p_value"])
    np.testing.assert_array_equal(data["significant"], expected <= 0.05)


@pytest.mark.parametrize(
    ("analysis", "verdict"),
    [(nt.TuningCurve(**BINS), None), (nt.Responsiveness(), "responsive"), (nt.DirectionChange(), "changed")],
    ids=lambda value: getattr(value, "name", ""),
)
def test_q_values_over_units(analysis, verdict):
    data = analysis.run(TRIALS).data
    p_values = data["p_value"].fillna(1).values
    assert_corrected(data["q_value"], plain_q(p_values), p_values)
    if verdict:
        # At this level the best unit passes only without the correction.
        assert not analysis.replace(alpha=min(0.5, 1.01 * p_values.min())).run(TRIALS).data[verdict].any()


def test_a_response_to_any_class_is_corrected_over_classes_and_then_units():
    data = nt.Responsiveness().run(TRIALS).data
    bonferroni = np.minimum(4 * data["class_p_value"].values.min(axis=1), 1)
    assert_corrected(data["q_any_class"], plain_q(bonferroni), bonferroni)
    np.testing.assert_array_equal(data["responsive_in_a_class"], np.array(plain_q(bonferroni)) <= 0.05)
