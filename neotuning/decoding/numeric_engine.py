"""From rates to predictions of a number or an angle, on trials that were held out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from neotuning.core.errors import listing
from neotuning.core.limits import require_memory
from neotuning.decoding.engines import RatesOf
from neotuning.decoding.numeric_samplers import (
    FEWEST_TRIALS,
    SLOW_TREND,
    Examples,
    NumericSampler,
)
from neotuning.decoding.regressors import Regressor
from neotuning.methods.angle_columns import as_targets, as_values
from neotuning.methods.ridge import Baseline

_FEWEST_IN_TRAINING = 3


@dataclass(frozen=True, eq=False)
class Decoded:
    """Scores as (populations, labellings, times), with the true labelling first."""

    r_squared: np.ndarray
    error: np.ndarray
    predicted: np.ndarray
    """(trials, times), by the first population."""


@dataclass(frozen=True, eq=False)
class _Fold:
    tested: np.ndarray
    baseline: Baseline
    covariates: np.ndarray | None
    """Of the test trials."""
    blocks: np.ndarray | None


class NumericEngine:
    """Decodes populations of a sampler's units, whose rates it holds."""

    def __init__(self, regressor: Regressor, sampler: NumericSampler, rates: RatesOf) -> None:
        rates = replace(rates, level=sampler.levelling.levelled if sampler.levelling.adjusts else None)
        self._regressor, self._sampler, self._rates = regressor, sampler, rates
        cells = rates.n_times * sum(len(rates.trials.rows(unit)) for unit in sampler.units)
        require_memory(10 * cells, "The population's rates", "Use a longer step or fewer units.")
        loaded = iter(list(rates.job.map(rates, sampler.units, "Rates")))
        self._sources = [np.stack([next(loaded).T for _ in units], axis=-1) for units in sampler.sources]

    def decode(
        self,
        populations: Sequence[Collection[str]],
        shuffles: int = 0,
        among: np.ndarray | None = None,
        stage: str = "Decoding",
    ) -> Decoded:
        """`among` marks the trials of the design to use. Times with too few trials give NaN."""
        sampler, rates = self._sampler, self._rates
        columns = [np.flatnonzero([unit in one for unit in sampler.units]) for one in populations]
        n_trials = len(sampler.examples()[0].places)
        size = 100 * (1 + shuffles) * (n_trials * rates.job.jobs + len(populations) * rates.n_times)
        require_memory(size, "The shuffles", "Use fewer, or a longer step.")
        scores = np.full((2, len(populations), 1 + shuffles, rates.n_times), np.nan)
        predicted = np.full((n_trials, rates.n_times), np.nan)
        for span in rates.spans:
            kept = span.kept if among is None else among if span.kept is None else among & span.kept
            examples, times = sampler.examples(kept, shuffles), range(rates.n_times)[span.times]
            if not all(map(_suffice, examples)):
                continue
            of_time = partial(self._of_time, [(one, self._folds(one)) for one in examples], columns)
            for time, found in zip(times, rates.job.map(of_time, times, stage), strict=True):
                scores[..., time], predicted[examples[0].places, time] = found
        return Decoded(scores[0], scores[1], predicted)

    def _folds(self, examples: Examples) -> list[_Fold]:
        folds, covariates = [], examples.covariates
        for tested in examples.folds == np.unique(examples.folds)[:, None]:
            known, held = (None, None) if covariates is None else (covariates[~tested], covariates[tested])
            blocks = examples.folds[~tested] if self._sampler.split == "contiguous" else None
            folds.append(_Fold(tested, Baseline(int((~tested).sum()), known), held, blocks))
        return folds

    def _of_time(
        self, problems: Sequence[tuple[Examples, list[_Fold]]], columns: Sequence[np.ndarray], time: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Both scores (2, populations, labellings), and the first predictions."""
        scores, first = [], None
        for examples, folds in problems:
            parts = zip(self._sources, examples.positions, strict=True)
            rates = np.hstack([source[time, own] for source, own in parts], dtype=float)
            found = [self._cross_validated(rates[:, own], examples, folds) for own in columns]
            scores.append(np.stack([both for both, _ in found], axis=1))
            first = found[0][1] if first is None else first
        return np.concatenate(scores, axis=-1), np.asarray(first)

    def _cross_validated(
        self, rates: np.ndarray, examples: Examples, folds: Sequence[_Fold]
    ) -> tuple[np.ndarray, np.ndarray]:
        """R squared and the error (2, labellings), and the predictions under the first labelling."""
        period, values = self._sampler.target.period, examples.values.T
        targets = as_targets(values, period)
        expected, departures = np.empty((2, *targets.shape))
        for fold in folds:
            self._rates.job.check()
            train, known = rates[~fold.tested], targets[~fold.tested]
            level = fold.baseline.expected(known.reshape(len(known), -1), fold.covariates)
            expected[fold.tested] = level.reshape(-1, *known.shape[1:])
            departures[fold.tested] = self._regressor.departures(
                train,
                known,
                rates[fold.tested] - fold.baseline.expected(train, fold.covariates),
                fold.baseline,
                blocks=fold.blocks,
                # That of a unit with a single spike in training.
                least_spread=np.sqrt(len(train) - 1) / len(train) / self._rates.exposure,
            )
        guess = targets.mean(axis=0) if examples.covariates is None else expected
        left, total = (((targets - one) ** 2).sum(axis=(0, 2)) for one in (expected + departures, guess))
        predicted = as_values(expected + departures, period)
        misses = (
            predicted - values if period is None else (predicted - values + period / 2) % period - period / 2
        )
        r_squared = 1 - np.divide(left, total, out=np.full(len(total), np.nan), where=total > 0)
        return np.array([r_squared, np.abs(misses).mean(axis=0)]), predicted[:, 0]


def regression_method(regressor: Regressor, sampler: NumericSampler) -> list[str]:
    """How a number is decoded and scored, for a manuscript."""
    target = sampler.target
    what = (
        f"The cosine and sine of {target.name} were" if target.period else f"The value of {target.name} was"
    )
    folds = "on contiguous stretches of trials" if sampler.split == "contiguous" else "on interleaved trials"
    total, fitted = "the squared deviations from the mean", []
    if held := " and ".join(sampler.held_fixed):
        total = f"the squared errors of a prediction from {held} alone"
        forms = [
            *["a number as strata of similar values and a line"] * sampler.plan.control_is_numeric,
            *["the trend as slow cosines"] * (SLOW_TREND in sampler.held_fixed),
        ]
        fitted = [
            f"The effect of {held} on rates and label was fitted without a penalty, on the training trials "
            f"alone{f' ({listing(forms)})' * bool(forms)}."
        ]
    return [
        f"{what} predicted at each time by {regressor.method}, in {sampler.n_folds}-fold cross-validation "
        f"{folds}. Rates were z-scored by the training trials.",
        *fitted,
        f"R² was 1 minus the squared errors of all held-out predictions, divided by {total}.",
    ]


def _suffice(examples: Examples) -> bool:
    return bool(
        len(examples.folds) >= FEWEST_TRIALS
        and len(examples.folds) - np.bincount(examples.folds).max() >= _FEWEST_IN_TRAINING
        and np.ptp(examples.values[0]) > 0
    )
