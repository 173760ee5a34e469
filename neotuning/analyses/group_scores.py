"""The measures of a group's populations, under the true labels, shuffles, and parts of the trials."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from neotuning.core.job import random_stream
from neotuning.decoding.engines import Engine, RatesOf
from neotuning.decoding.numeric_engine import NumericEngine
from neotuning.decoding.samplers import Population, PseudoTrials, RealTrials, Sampler
from neotuning.decoding.scoring import population_scores
from neotuning.methods.glm import ColumnSpace
from neotuning.methods.partial_tests import Shuffled, trust_in_residuals
from neotuning.stats.nulls import Null
from neotuning.stats.shared_trials import LABELLINGS_AT_ONCE, SharedDraws, groups_of_units

Populations = Sequence[frozenset[str]]

_MOST_PSEUDO_TRIALS = 400
_FEWEST_TO_TEST = 4
_TIE = 1e-4


class Scorer(ABC):
    """Scores populations of one pool's units. All see the same trials, so that only their units differ."""

    is_mean = False
    """Whether a score is a mean over units, which does not depend on the size."""

    @abstractmethod
    def scores(self, populations: Populations, shuffles: int, among: np.ndarray | None) -> np.ndarray:
        """(populations, 1 + shuffles, times), from the trials of the design that `among` marks."""


@dataclass
class NumberScorer(Scorer):
    """R squared."""

    engine: NumericEngine
    stage: str

    def scores(self, populations: Populations, shuffles: int, among: np.ndarray | None) -> np.ndarray:
        return self.engine.decode(populations, shuffles, among, self.stage).r_squared


@dataclass
class ClassScorer(Scorer):
    """p_correct (`measure` 0) or accuracy (1)."""

    engine: Engine
    rates: RatesOf
    units: Sequence[str]
    draws: SharedDraws
    measure: int
    seed: int
    stage: str

    @cached_property
    def _sampler(self) -> Sampler:
        trials = self.rates.trials
        together = [own for group in groups_of_units(trials) if (own := sorted({*group} & {*self.units}))]
        if len(together) == 1:
            return RealTrials((), seed=self.seed)
        # Enough to use every trial: a choice among them would add noise that no halving of trials shows.
        most = max(int(np.bincount(trials.labels(own[0])).max()) for own in together)
        return PseudoTrials(len(trials.classes), min(most, _MOST_PSEUDO_TRIALS), together, seed=self.seed)

    def _labellings(
        self, among: np.ndarray | None, part: range, unit: str, kept: np.ndarray | None
    ) -> np.ndarray:
        """Those of `part`, where -1 is the true one."""
        trials = self.rates.trials
        labels, rows = trials.labels(unit), trials.rows(unit)
        if among is not None:
            running = np.ones(trials.n_trials, dtype=bool) if kept is None else kept
            kept = running & among
            # A class keeps all its trials rather than too few to decode.
            scarce = np.bincount(labels[kept[rows]], minlength=len(trials.classes)) < 2
            kept[rows] |= scarce[labels] & running[rows]
        drawn = labels[None]
        if part.start >= 0:
            drawn = self.draws.shuffles(unit, kept, count=len(part), first=part.start)
        return drawn if kept is None else np.where(kept[rows], drawn, -1)

    def scores(self, populations: Populations, shuffles: int, among: np.ndarray | None) -> np.ndarray:
        found, starts = [], range(0, shuffles, LABELLINGS_AT_ONCE)
        for part in [range(-1, 0), *(range(shuffles)[n : n + LABELLINGS_AT_ONCE] for n in starts)]:
            every = [Population(units, 0, variant) for units in populations for variant in range(len(part))]
            labellings = partial(self._labellings, among, part)
            scores = population_scores(
                self.engine, self.rates, self._sampler, every, labellings, stage=self.stage
            )
            found.append(scores[:, self.measure].reshape(len(populations), len(part), -1))
        return np.concatenate(found, axis=1)


@dataclass
class TunedScorer(Scorer):
    """The share of units whose rate depends on some columns (trials, k), by a test of each at `alpha`."""

    is_mean = True

    rates: RatesOf
    units: Sequence[str]
    columns: np.ndarray
    null: Null
    n_draws: int
    alpha: float
    seed: int
    stage: str

    def scores(self, populations: Populations, shuffles: int, among: np.ndarray | None) -> np.ndarray:
        rates, trials = self.rates, self.rates.trials
        tuned, tested = (
            np.zeros((len(populations), 1 + shuffles, rates.n_times)),
            np.zeros((len(populations), rates.n_times)),
        )
        for group in groups_of_units(trials):
            units, rows = sorted({*group} & {*self.units}), trials.rows(group[0])
            for span in rates.spans if units else ():
                kept = span.kept if among is None else among if span.kept is None else among & span.kept
                own = np.ones(len(rows), dtype=bool) if kept is None else kept[rows]
                if own.sum() < _FEWEST_TO_TEST:
                    continue
                # Units that were recorded together share their draws, and so keep their shared noise.
                random = random_stream(self.seed, "shuffles", trials.design.groups["recording"].iloc[rows[0]])
                drawn = self.null.draw(trials.design, rows, self.n_draws, random, kept=kept)
                constant = ColumnSpace.of(np.ones((own.sum(), 1)))
                shuffled = Shuffled.of(constant, self.columns, np.vstack([rows, drawn])[:, own])
                of_unit = partial(self._is_tuned, shuffled, own, span.times)
                for unit, found in zip(units, rates.job.map(of_unit, units, self.stage), strict=True):
                    members = np.array([unit in one for one in populations])
                    tuned[members, :, span.times] += found[: 1 + shuffles]
                    tested[members, span.times] += 1
        return np.asarray(tuned / np.where(tested > 0, tested, np.nan)[:, None])

    @cached_property
    def _rates_of(self) -> Callable[[str], np.ndarray]:
        """Each unit is tested again for every half of the trials."""
        return cache(self.rates.__call__)

    def _is_tuned(self, shuffled: Shuffled, own: np.ndarray, times: slice, unit: str) -> np.ndarray:
        """(labellings, times): whether each would be significant among the others."""
        counts = self._rates_of(unit)[own, times].astype(float) * self.rates.exposure
        centred = np.where(np.ptp(counts, axis=0) > 0, counts - counts.mean(axis=0), 0).astype(np.float32)
        trust, squares = trust_in_residuals(counts.mean(axis=0)), centred**2
        variances = trust * (shuffled.leverages @ squares) + (1 - trust) * squares.sum(axis=0)
        statistics = np.square(shuffled.bases @ centred).sum(axis=0) / np.maximum(variances, 1e-20)
        place = len(statistics) - 1 - int(self.alpha * len(statistics) + 1e-9)
        return np.asarray(statistics > np.partition(statistics, place, axis=0)[place] * (1 + _TIE) + 1e-12)
