import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.methods.classes import draw_trials, shuffle_labels
from neotuning.stats import corrections


@given(seed=st.integers(0, 1000))
def test_cluster_p_equals_a_plain_search(seed):
    statistics = np.random.default_rng(seed).normal(size=(60, 25)).cumsum(axis=1)
    statistics[0, 5:12] += 6
    threshold = np.quantile(statistics, 0.95, axis=0)

    def clusters(row):
        found = [[]]
        for time, value in enumerate(row):
            found[-1].append(time) if value > threshold[time] else found.append([])
        return [(times, (row - threshold)[times].sum()) for times in found]

    largest = [max(mass for _, mass in clusters(row)) for row in statistics]
    expected = np.ones(25)
    for times, mass in clusters(statistics[0]):
        expected[times] = np.mean([other >= mass for other in largest])
    np.testing.assert_allclose(corrections.cluster_p(statistics), expected)


@pytest.mark.parametrize("test", [corrections.max_statistic_p, corrections.cluster_p])
@given(seed=st.integers(0, 1000))
def test_at_most_alpha_of_exchangeable_rows_could_be_significant_anywhere(test, seed):
    statistics = np.random.default_rng(seed).integers(0, 6, size=(40, 12)).cumsum(axis=1) / 100
    anywhere = [test(np.roll(statistics, -row, axis=0)).min() <= 0.1 for row in range(40)]
    assert sum(anywhere) <= 4


def test_the_pointwise_p_counts_ties_and_the_observation():
    statistics = np.array([[0.5, 0.5, 0.5], [0.4, 0.5 - 1e-7, 0.6], [0.4, 0.4, 0.6], [0.1, 0.1, 0.6]])
    assert list(corrections.pointwise_p(statistics)) == [0.25, 0.5, 1]


def test_shuffles_needed():
    assert [corrections.shuffles_needed(alpha) for alpha in (0.05, 0.001, 0.003)] == [19, 999, 333]


def test_shuffles_stay_within_blocks():
    labels, blocks = np.array([0, 1, 0, 1, 2, 3, 2, 3]), np.repeat([7, 3], 4)
    shuffled = shuffle_labels(labels, 50, np.random.default_rng(0), blocks)
    assert (np.sort(shuffled[:, :4]) == [0, 0, 1, 1]).all()
    assert len(np.unique(shuffled, axis=0)) > 10


def test_trials_are_drawn_again_only_when_a_class_is_used_up():
    labels = np.repeat([0, 1], [30, 8])
    for many, few in draw_trials(labels, 2, (5, 20), np.random.default_rng(0)):
        assert len(set(many)) == 20
        assert set(np.bincount(few)[30:]) == {2, 3}
        assert (labels[many] == 0).all()
