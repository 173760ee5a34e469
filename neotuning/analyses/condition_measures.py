"""Each unit's p_correct and rate in each condition, from subsets of its trials."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from neotuning.core.errors import InputError
from neotuning.decoding.engines import Additive, RatesOf
from neotuning.methods.classes import class_means
from neotuning.methods.equal_trials import draws_needed, subsets
from neotuning.methods.missing import known_mean

# Smoothed rates change slowly, so a few times show how much a period's mean varies.
_JACKKNIFE_TIMES = 8


@dataclass(frozen=True, eq=False)
class ConditionMeasures:
    """The measures are p_correct and rate. They are NaN for a unit that is not in a condition."""

    engine: Additive
    rates: RatesOf
    """As they are decoded: perhaps without their slow trend, which a difference in rate would go with."""
    raw_rates: Callable[[str], np.ndarray]
    conditions: np.ndarray
    """Of each trial; -1 if it is in none."""
    counts: np.ndarray
    """(units, conditions, classes): the trials that can be used."""
    kept: np.ndarray
    """How many of them one draw takes."""
    lots: np.ndarray
    """A random number for each trial, so that units recorded together draw the same trials."""

    def labellings(self, index: int) -> np.ndarray:
        """A unit's labels in each condition as (conditions, trials), with -1 for the other trials."""
        trials = self.rates.trials
        rows, labels = trials.rows(trials.units[index]), trials.labels(trials.units[index])
        own = self.conditions[rows] == np.arange(self.counts.shape[1])[:, None]
        return np.where(own & (self.counts[index][:, labels] > 0), labels, -1)

    def curves(self) -> tuple[np.ndarray, np.ndarray]:
        """(measures, units, conditions, times), and the same for each draw along a new first axis."""
        n_draws = draws_needed(self.counts, self.kept)

        def of_unit(index: int) -> np.ndarray:
            rates = self._both_rates(index)
            curves = np.full((1 + n_draws, 2, self.counts.shape[1], self.rates.n_times), np.nan)
            for condition, labels, draws in self._draws(index, n_draws):
                curves[1:, :, condition] = self._measures(index, rates, labels, draws)
                curves[0, 0, condition] = curves[1:, 0, condition].mean(axis=0)
                # A mean rate is not biased by the number of trials, so it takes them all.
                curves[0, 1, condition] = known_mean(
                    class_means(rates[1, labels >= 0], labels[labels >= 0], labels.max() + 1), 0
                )
            return curves

        curves = np.stack(list(self.rates.job.map(of_unit, range(len(self.counts)), "Decoding")), axis=2)
        return curves[0], curves[1:]

    def jackknife(self, periods: list[np.ndarray], peaks: np.ndarray, n_stretches: int) -> np.ndarray:
        """The values of `period_values` without each stretch of a condition's trials, along a new last axis.

        Each class is cut into stretches of its own, so that none is lost.
        """
        trials, n_draws = self.rates.trials, draws_needed(self.counts, self.kept)
        shape = (2, len(periods), 2, self.counts.shape[1])
        if n_stretches < 2:
            return np.empty((*shape, len(self.counts), 0))
        thinned = [own[:: -(-len(own) // _JACKKNIFE_TIMES)] for own in periods]
        times = np.unique(np.concatenate([*thinned, peaks.ravel()]))
        recording = trials.design.recording_codes

        def of_unit(index: int) -> np.ndarray:
            rows, rates = trials.rows(trials.units[index]), self._both_rates(index)[..., times]
            order = np.lexsort([trials.design.order[rows], recording[rows]])
            values = np.full((*shape, n_stretches), np.nan)
            for condition, labels, draws in self._draws(index, n_draws):
                stretches = _stretches(labels, order, n_stretches)
                left = np.array(
                    [_without(own, labels, stretches == n) for n in range(n_stretches) for own in draws]
                )
                curves = self._measures(index, rates, labels, left).reshape(n_stretches, len(draws), 2, -1)
                curves = np.moveaxis(curves.mean(axis=1), 0, -1)
                for period, inside in enumerate(thinned):
                    at_peak = np.searchsorted(times, peaks[:, period, condition])
                    values[:, period, 0, condition] = curves[:, np.searchsorted(times, inside)].mean(axis=1)
                    values[:, period, 1, condition] = curves[[0, 1], at_peak]
            return values

        return np.stack(list(self.rates.job.map(of_unit, range(len(self.counts)), "Shared noise")), axis=-2)

    def _both_rates(self, index: int) -> np.ndarray:
        unit = self.rates.trials.units[index]
        return np.stack([self.rates(unit), self.raw_rates(unit)])

    def _draws(self, index: int, n_draws: int) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """Each of a unit's conditions with its labels and its draws, of which a whole one needs only one."""
        lots, found = self.lots[self.rates.trials.rows(self.rates.trials.units[index])], []
        for condition, labels in enumerate(self.labellings(index)):
            if (kept := self.kept[index, condition]).any():
                is_whole = (kept == self.counts[index, condition]).all()
                found.append((condition, labels, subsets(labels, kept, lots, 1 if is_whole else n_draws)))
        return found

    def _measures(self, index: int, rates: np.ndarray, labels: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """(subsets, measures, times) for subsets of trials that `chosen` marks.

        Times are separate problems to a decoder, so subsets with equal classes pass as further times.
        """
        order, classes = np.argsort(labels, kind="stable"), np.unique(labels[labels >= 0])
        decoder = replace(self.engine.decoder(self.rates), n_classes=len(classes))
        sizes, kinds = np.unique(
            chosen.astype(int) @ (labels[:, None] == classes), axis=0, return_inverse=True
        )
        values = np.empty((len(chosen), 2, rates.shape[2]))
        for kind, own in enumerate(sizes):
            alike, codes = np.flatnonzero(kinds == kind), np.repeat(np.arange(len(own)), own)
            decoded, raw = np.dstack([rates[:, order[chosen[subset, order]]] for subset in alike])
            p_correct = decoder._p_correct(np.ascontiguousarray(decoded), codes[None])[0]
            both = np.stack([p_correct, 1 / (len(own) * own[codes]) @ raw])
            values[alike] = both.reshape(2, len(alike), -1).swapaxes(0, 1)
        if not np.isfinite(values).all():
            unit = self.rates.trials.units[index]
            raise InputError(
                f"The decoder {decoder.name} gave likelihoods that are not finite for unit {unit}."
            )
        return values


def period_values(
    curves: np.ndarray, drawn: np.ndarray, periods: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Means and peaks as (measures, periods, 2, conditions, units), and the index of each peak's time.

    The highest point of a noisier curve is higher, so each draw of equal trials finds its own peak.
    """
    n_measures, n_units, n_conditions, _ = curves.shape
    values = np.empty((n_measures, len(periods), 2, n_conditions, n_units))
    peaks = np.empty((n_measures, len(periods), n_conditions), dtype=np.intp)
    for measure, period, condition in np.ndindex(peaks.shape):
        whole, *draws = (own[measure, :, condition][:, periods[period]] for own in (curves, *drawn))
        at_peak = np.mean([own[:, known_mean(own, 0).argmax()] for own in draws], axis=0)
        values[measure, period, :, condition] = whole.mean(axis=1), at_peak
        peaks[measure, period, condition] = periods[period][known_mean(whole, 0).argmax()]
    return values, peaks


def _stretches(labels: np.ndarray, order: np.ndarray, count: int) -> np.ndarray:
    """Each trial's stretch. Classes are staggered, so that a few trials of each still fill all stretches."""
    stretches, classes = np.full(len(labels), -1), np.unique(labels[labels >= 0])
    for place, label in enumerate(classes):
        members = order[labels[order] == label]
        stretches[members] = (np.arange(len(members)) + (place + 0.5) / len(classes)) * count // len(members)
    return stretches


def _without(chosen: np.ndarray, labels: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """The chosen trials less some, but never so many that a class has fewer than two."""
    left = chosen & ~removed
    sizes = np.bincount(labels[left], minlength=labels.max() + 1)
    for label in np.flatnonzero(sizes < 2):
        left[np.flatnonzero(chosen & removed & (labels == label))[: 2 - sizes[label]]] = True
    return left
