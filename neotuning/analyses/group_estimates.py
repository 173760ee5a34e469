"""A group's score with its uncertainty, and the tests between groups.

Draws of units overlap, so their number says nothing about certainty. Their spread does: scaled by how much
they overlap, it is the delete-d jackknife over units, or over the recordings or animals that those came from.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import betaincinv, stdtr, stdtrit

from neotuning.analyses.group_pools import Pool
from neotuning.analyses.group_scores import Populations, Scorer
from neotuning.core.job import random_stream
from neotuning.decoding.samplers import random_populations
from neotuning.methods.mean_differences import compared
from neotuning.methods.missing import known_mean
from neotuning.stats.structure import codes_of
from neotuning.trials.design import in_order
from neotuning.trials.trialset import TrialSet

STRETCHES = 8

# Of a group, so many populations are scored again for each shuffle and each half of the trials.
_RESCORED = 3
_FEWEST_FOR_SPREAD = 10
_DRAWS_OF_A_MEAN = 300
_LEAST_LEFT_OUT = 0.1
# Scores this close differ by the round-off of float32.
_ROUND_OFF = 1e-6

Part = tuple[np.ndarray, int]
"""Of a variance, with its degrees of freedom."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Arrays have a last axis of the times, and then of the mean over the period."""

    score: np.ndarray
    labellings: np.ndarray
    """(1 + shuffles, times): the score of the populations that are tested against the null model."""
    n_samples: int
    parts: Sequence[Part] = ()
    """The variance from the choice of units, recordings or animals."""
    samples: dict[str, np.ndarray] = field(default_factory=dict)
    """The score of each animal or recording, where they are scored on their own."""
    trial_errors: np.ndarray | None = None
    """(splits, times): errors that the choice of trials could cause."""
    counted_twice: np.ndarray | float = 0.0
    """The part of their variance that the spread over units holds too."""
    least_variance: float = 0.0
    counts: np.ndarray | None = None
    """(2, times): for a share, the units that are tuned and those that are not."""


def trial_halves(trials: TrialSet, among: np.ndarray | None) -> np.ndarray:
    """(splits, 2, trials): orthogonal ways to halve the stretches of time of each class and recording."""
    from scipy.linalg import hadamard

    design, used = trials.design, np.ones(trials.n_trials, dtype=bool) if among is None else among
    stretch = np.zeros(trials.n_trials, dtype=int)
    for own in in_order(codes_of(design.recording_codes, trials.labels(), used), design.order):
        stretch[own] = np.arange(len(own)) * STRETCHES // len(own)
    first = hadamard(STRETCHES)[1:, stretch] > 0
    return np.stack([first & used, ~first & used], axis=1)


@dataclass(frozen=True, eq=False)
class Estimator:
    """What is the same for all groups."""

    size: int
    repeats: int
    shuffles: int
    seed: int
    period: np.ndarray
    """Marks its times."""
    among: np.ndarray | None
    halves: np.ndarray | None

    def _scores(
        self, scorer: Scorer, populations: Populations, shuffles: int = 0, half: np.ndarray | None = None
    ) -> np.ndarray:
        scores = scorer.scores(populations, shuffles, self.among if half is None else half)
        return np.concatenate([scores, known_mean(scores[..., self.period], -1)[..., None]], axis=-1)

    def _populations(self, pool: Pool, scorer: Scorer, count: int) -> Populations:
        if scorer.is_mean or self.size == len(pool.units):
            return [frozenset(pool.units)]
        return [one.units for one in random_populations(pool.units, self.size, count, self.seed)]

    def _labellings(self, pool: Pool, scorer: Scorer, most: int) -> np.ndarray:
        """From populations that hold every unit between them: random ones can miss the few good units."""
        units = sorted(pool.units, key=lambda unit: random_stream(self.seed, "cover", unit).random())
        count = 1 if scorer.is_mean else min(most, math.ceil(len(units) / self.size))
        size = max(self.size, math.ceil(len(units) / count))
        cover = [frozenset((units * 2)[n * len(units) // count :][:size]) for n in range(count)]
        return np.asarray(self._scores(scorer, cover, self.shuffles).mean(axis=0))

    def _counts(self, pools: Sequence[Pool], scorers: Sequence[Scorer]) -> np.ndarray | None:
        if not scorers[0].is_mean:
            return None
        tuned = np.vstack(
            [
                self._scores(scorer, [frozenset([unit]) for unit in pool.units])[:, 0]
                for pool, scorer in zip(pools, scorers, strict=True)
            ]
        )
        return np.asarray(np.nansum([tuned, 1 - tuned], axis=1))

    def by_sample(self, pools: Sequence[Pool], scorers: Sequence[Scorer]) -> Estimate:
        """The mean over animals or recordings, each of which has pools of its own."""
        scores, labellings = [], []
        for pool, scorer in zip(pools, scorers, strict=True):
            drawn = self._populations(pool, scorer, math.ceil(self.repeats / math.sqrt(len(pools))))
            scores.append(self._scores(scorer, drawn)[:, 0].mean(axis=0))
            labellings.append(self._labellings(pool, scorer, math.ceil(_RESCORED / len(pools))))
        table = pd.DataFrame(scores).groupby([pool.samples[0] for pool in pools]).mean()
        values = table.to_numpy()
        return Estimate(
            known_mean(values, 0),
            known_mean(np.array(labellings), 0),
            len(values),
            [_variance_of_mean(values)],
            dict(zip(table.index, values, strict=True)),
            least_variance=_least_variance(scorers[0], sum(len(pool.units) for pool in pools)),
            counts=self._counts(pools, scorers),
        )

    def pooled(self, pool: Pool, scorer: Scorer) -> Estimate:
        """The mean over populations from all units of a group."""
        drawn = self._populations(pool, scorer, self.repeats)
        scores, tested = self._scores(scorer, drawn)[:, 0], drawn[:_RESCORED]
        parts = [self._spread(pool, scorer, drawn, scores), *[_variance_of_mean(scores)] * (len(drawn) > 1)]
        estimate = Estimate(
            scores.mean(axis=0),
            self._labellings(pool, scorer, _RESCORED),
            len(set(pool.samples)),
            parts,
            least_variance=_least_variance(scorer, len(pool.units)),
            counts=self._counts([pool], [scorer]),
        )
        if self.halves is None:
            return estimate
        if scorer.is_mean:
            tested = [frozenset([unit]) for unit in pool.units]
        halved = np.array(
            [[self._scores(scorer, tested, 0, half)[:, 0] for half in two] for two in self.halves]
        )
        # A decoder's noise halves with twice the trials. That of a count of significant tests does not.
        errors = (halved[:, 0] - halved[:, 1]) / (math.sqrt(2) if scorer.is_mean else 2)
        private = known_mean(errors**2, 1).mean(axis=0) / len(tested) if scorer.is_mean else 0.0
        return replace(estimate, trial_errors=known_mean(errors, 1), counted_twice=private)

    def _spread(self, pool: Pool, scorer: Scorer, drawn: Populations, scores: np.ndarray) -> Part:
        """The variance that other samples would cause."""
        names, sample = np.unique(pool.samples, return_inverse=True)
        n_units = len(pool.units)
        size = (
            n_units // 2 if scorer.is_mean else min(self.size, n_units - math.ceil(_LEAST_LEFT_OUT * n_units))
        )
        if len(names) < 2:
            return np.full(scores.shape[1], np.nan), 1
        if scorer.is_mean or size < self.size or len(names) < n_units or len(drawn) < _FEWEST_FOR_SPREAD:
            # Whole samples go into a population together, as far as they fit.
            count = _DRAWS_OF_A_MEAN if scorer.is_mean else max(self.repeats, _FEWEST_FOR_SPREAD)
            lots = [
                np.array([random_stream(self.seed, purpose, name).random(count) for name in own]).T
                for purpose, own in (("lots", pool.units), ("lots of samples", pool.samples))
            ]
            drawn = [frozenset(pool.units[index] for index in order[:size]) for order in np.lexsort(lots)]
            scores = self._scores(scorer, drawn)[:, 0]
        shares = np.array([np.bincount(sample, [unit in one for unit in pool.units]) for one in drawn]) / size
        overlap = np.sum(shares.mean(axis=0) ** 2) / (shares.var(axis=0).sum() or np.nan)
        # A weak code's score grows in step with the size, and so does its error.
        growth = 1 if scorer.is_mean else (self.size / size) ** 2
        return scores.var(axis=0) * overlap * growth, min(len(names), len(drawn)) - 1


def _least_variance(scorer: Scorer, n_units: int) -> float:
    """A share of none, or of all, is as uncertain as if there were one more unit of either kind."""
    return (n_units + 1) / (n_units + 2) ** 3 if scorer.is_mean else 0.0


def _variance_of_mean(values: np.ndarray) -> Part:
    if len(values) < 2:
        return np.full(values.shape[1], np.nan), 1
    return values.var(axis=0, ddof=1) / len(values), len(values) - 1


def _error(parts: Sequence[Part], least: float) -> tuple[np.ndarray, np.ndarray]:
    """The standard error, and Satterthwaite's degrees of freedom."""
    variances = np.maximum([variance for variance, _ in parts], _ROUND_OFF**2)
    total, freedoms = variances.sum(axis=0), np.array([freedom for _, freedom in parts])
    return np.sqrt(np.maximum(total, least)), total**2 / (variances**2 / freedoms[:, None]).sum(axis=0)


def _shared_noise(errors: np.ndarray, counted_twice: np.ndarray | float) -> Part:
    return np.maximum(np.mean(errors**2, axis=0) - counted_twice, 0), len(errors)


def interval(one: Estimate, level: float = 0.95) -> np.ndarray:
    """The lower and upper limit of the score."""
    noise = [] if one.trial_errors is None else [_shared_noise(one.trial_errors, one.counted_twice)]
    error, freedom = _error([*one.parts, *noise], one.least_variance)
    low, high = one.score + np.outer([-1, 1], stdtrit(freedom, (1 + level) / 2) * error)
    if one.counts is not None:
        # A t interval is too narrow for few units, or a share near 0 or 1. Clopper and Pearson's is not.
        tuned, untuned = one.counts
        low = np.minimum(low, np.where(tuned > 0, betaincinv(tuned, untuned + 1, (1 - level) / 2), 0))
        high = np.maximum(high, np.where(untuned > 0, betaincinv(tuned + 1, untuned, (1 + level) / 2), 1))
    return np.array([low, high])


@lru_cache(maxsize=4096)
def _fisher_p(*cells: int) -> float:
    from scipy.stats import fisher_exact

    return float(fisher_exact([cells[:2], cells[2:]])[1])


def difference_test(one: Estimate, other: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """The difference that is tested, and its two-sided p. Samples that have both groups are pairs."""
    difference, parts = one.score - other.score, [*one.parts, *other.parts]
    if names := sorted({*one.samples, *other.samples}):
        present = (np.array([0 if name in own.samples else np.nan for name in names]) for own in (one, other))
        both, _, paired = compared(*present)
        if paired and both.sum() > 1:
            pairs = np.array([one.samples[name] - other.samples[name] for name in np.array(names)[both]])
            difference, parts = pairs.mean(axis=0), [_variance_of_mean(pairs)]
    if one.trial_errors is not None and other.trial_errors is not None:
        errors = one.trial_errors - other.trial_errors
        parts.append(_shared_noise(errors, one.counted_twice + other.counted_twice))
    error, freedom = _error(parts, one.least_variance + other.least_variance)
    beyond_round_off = np.where(np.abs(difference) < _ROUND_OFF, 0, np.abs(difference))
    p_value = 2 * stdtr(freedom, -beyond_round_off / error)
    if one.counts is not None and other.counts is not None:
        # Over the period the counts are means, and go to the nearest whole unit.
        tuned, untuned = np.stack([one.counts, other.counts], axis=1)
        tables = np.vstack([np.rint(tuned), np.rint(tuned + untuned) - np.rint(tuned)]).astype(int)
        p_value = np.maximum(p_value, [_fisher_p(*cells) for cells in tables.T])
    return difference, p_value
