import numpy as np
import pytest
from scipy import stats

from neotuning.methods.class_effects import welch_shuffle_p
from neotuning.methods.trends import group_effects, slow_trend
from neotuning.stats.corrections import correct, reachable_level
from neotuning.stats.nulls import PERMUTED, Reordering, stretches_to_shift
from neotuning.stats.running import is_running, spans_of
from neotuning.stats.structure import depends_on_label, hints_at, is_serial
from tests.stats.experiments import in_blocks, recorded, shuffled, steady

SERIAL = {
    "blocks": lambda random: in_blocks(120, random),
    "blocks of eight classes": lambda random: in_blocks(96, random, (4, 4), 8),
    "biased blocks": lambda random: in_blocks(300, random) ^ (random.random(300) < 0.2),
    "sticky": lambda random: np.cumsum(random.random(200) < 0.25) % 2,
    "learning": lambda random: random.random(200) < np.linspace(0.2, 0.9, 200),
}
RANDOM = {
    "balanced": lambda random: shuffled(6, 15, random),
    "a rare class": lambda random: random.permutation(100) < 4,
    "complete blocks": lambda random: np.concatenate([random.permutation(4) for _ in range(30)]),
    "in turn": lambda random: np.arange(100) % 2,
}


@pytest.mark.parametrize("design", [*SERIAL, *RANDOM])
def test_blocks_and_trends_are_told_from_random_orders(design):
    random = np.random.default_rng(0)
    sequences = [(SERIAL | RANDOM)[design](random) for _ in range(8 if design in SERIAL else 200)]
    found = sum(is_serial(labels, np.zeros(len(labels))) for labels in sequences)
    assert found == 8 if design in SERIAL else found <= 1


def test_blocks_that_a_column_explains_leave_nothing_serial():
    random = np.random.default_rng(0)
    block = in_blocks(400, random)
    assert not is_serial(block ^ (random.random(400) < 0.2), block)


def test_a_rule_against_repeats_is_seen_among_many_classes():
    random = np.random.default_rng(0)
    never, free = np.cumsum(random.integers(1, 30, 600)) % 30, random.integers(0, 30, 600)
    assert hints_at(never[:-1], never[1:])
    assert not hints_at(free[:-1], free[1:])


def test_lengths_may_differ_in_their_spread_alone():
    random, labels = np.random.default_rng(0), np.arange(120) % 2
    assert depends_on_label(random.normal(1, 0.02 + 0.1 * labels), labels, 0 * labels)
    assert not depends_on_label(random.normal(1, 0.1, 120), labels, 0 * labels)
    assert not depends_on_label(np.ones(120), labels, 0 * labels)


@pytest.mark.parametrize("seed", range(4))
def test_draws_reorder_the_kept_trials_within_their_strata(seed):
    random = np.random.default_rng(seed)
    design = recorded({"y": shuffled(2, 30, random)}, steady).design
    strata, stretches = random.integers(0, 2, 60), np.repeat([PERMUTED, 0, 1], 20)
    rows, kept = np.sort(random.permutation(60)[:50]), random.random(60) < 0.7
    null = Reordering(strata, stretches)
    drawn = null.draw(design, rows, 40, random, kept=kept)
    assert (np.sort(drawn) == rows).all()
    assert (drawn[:, ~kept[rows]] == rows[~kept[rows]]).all()
    assert (null.blocks(design)[drawn] == null.blocks(design)[rows]).all()
    own = kept[rows] & (stretches[rows] == 1) & (strata[rows] == 0)
    assert all(np.count_nonzero(np.diff(draw[own]) < 0) <= 1 for draw in drawn)


def test_permutations_of_fewer_trials_are_uniform_and_stay_close_to_those_of_all():
    design, rows = recorded({"y": [0, 1] * 3}, steady).design, np.arange(6)
    null, kept = Reordering(np.zeros(6, int), np.full(6, PERMUTED)), rows % 2 == 0
    whole, fewer = (null.draw(design, rows, 3000, np.random.default_rng(0), kept=k) for k in (None, kept))
    counts = np.unique(fewer, axis=0, return_counts=True)[1]
    assert len(counts) == 6
    assert stats.chisquare(counts).pvalue > 0.01
    assert (fewer == whole)[kept & kept[whole]].all()


def test_blocks_of_one_length_are_shifted_in_more_stretches():
    assert stretches_to_shift(in_blocks(400, np.random.default_rng(0))).max() == 1
    assert stretches_to_shift(np.arange(240) // 10 % 2).max() > 1
    assert stretches_to_shift(np.arange(90) // 30 % 2).max() == 0
    assert reachable_level(0.001, 0.0, 999) == 0.001
    assert reachable_level(0.001, 2 / 300, 999) == 0.02


def test_spans_hold_only_running_trials_and_nearly_all_of_them():
    random, labels = np.random.default_rng(0), np.arange(200) % 2
    extent = np.column_stack([random.uniform(-0.3, 0, 200), random.uniform(0.4, 0.9, 200) + 0.2 * labels])
    running = is_running(extent, np.arange(-0.2, 0.8, 0.01))
    spans = spans_of(running, labels)
    assert [span.times.start for span in spans] == [0, *(span.times.stop for span in spans[:-1])]
    for span in spans:
        assert running[span.kept, span.times].all()
        assert span.kept.sum() >= 0.9 * running[:, span.times].sum(axis=0).max()


def test_the_trend_is_a_weighted_straight_line_at_each_trial():
    values, trial = np.random.default_rng(0).normal(size=30), np.arange(30)
    plain = [np.polyfit(trial - n, values, 1, w=np.exp(-0.25 * ((trial - n) / 8) ** 2))[1] for n in trial]
    np.testing.assert_allclose(slow_trend(values, 8), plain, atol=1e-9)


def test_shrunk_group_effects_leave_the_trials_of_a_group_uncorrelated():
    random, groups = np.random.default_rng(0), np.arange(400) // 2
    values = random.normal(size=(400, 50)) + 2 * random.normal(size=(200, 50))[groups]
    left = values - group_effects(values, groups, shrunk=True)
    assert abs(np.corrcoef(left[::2].ravel(), left[1::2].ravel())[0, 1]) < 0.03


def test_welchs_test_of_two_classes_ranks_labellings_as_scipy_does():
    random, labels = np.random.default_rng(0), (np.arange(40) < 9).astype(int)
    values = random.normal(0.5 * labels, 1 + labels)
    labellings = np.vstack([labels, random.permuted(np.tile(labels, (99, 1)), axis=1)])
    t = np.abs([stats.ttest_ind(values[y == 0], values[y == 1], equal_var=False)[0] for y in labellings])
    assert welch_shuffle_p(values, labellings) == np.mean(t >= t[0])


@pytest.mark.parametrize("method", ["none", "max", "cluster", "fdr"])
def test_what_was_not_tested_changes_no_other_p_value(method):
    statistics = np.random.default_rng(0).normal(size=(3, 50, 6))
    padded = np.pad(statistics, ((0, 1), (0, 0), (0, 2)), constant_values=np.nan)
    p_values = correct(padded, method)
    np.testing.assert_array_equal(p_values[:3, :6], correct(statistics, method))
    assert np.isnan(p_values).sum() == 4 * 8 - 3 * 6
