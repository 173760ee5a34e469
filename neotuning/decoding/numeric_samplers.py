"""The trials on which a number is decoded: their folds, their shuffles, and how recordings are joined."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.job import random_stream
from neotuning.core.notes import Remedy
from neotuning.methods.angle_columns import as_targets
from neotuning.methods.class_effects import anova_p
from neotuning.methods.classes import one_hot, shuffle_labels
from neotuning.methods.ridge import Baseline
from neotuning.methods.trends import slow_cosines, told_by_neighbours
from neotuning.stats.given_labels import given_trials
from neotuning.stats.plan import Plan
from neotuning.stats.shared_trials import SharedDraws, groups_of_units
from neotuning.stats.structure import FALSE_ALARMS, codes_of
from neotuning.trials.design import Target, in_order
from neotuning.trials.targets import target_of
from neotuning.trials.trialset import TrialSet

Split = Literal["random", "interleaved", "contiguous"]

FEWEST_TRIALS = 6
SLOW_TREND = "the slow trend"

# The R squared that drift could at most give in interleaved folds. Contiguous ones cost more than that.
_MOST_LEAK = 0.05
_TRIALS_PER_COSINE = 15


@dataclass(frozen=True, eq=False)
class Examples:
    """Trials of a population, under one or more labellings."""

    positions: Sequence[np.ndarray]
    """For each source, which of its trials goes into each."""
    values: np.ndarray
    """(labellings, trials)."""
    folds: np.ndarray
    places: np.ndarray
    """Where each trial stands among the examples that use all trials."""
    covariates: np.ndarray | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class NumericSampler(ABC):
    """Each of `sources` is some units that have the same trials. Folds never depend on a shuffle."""

    trials: TrialSet
    plan: Plan
    sources: Sequence[Sequence[str]]
    n_folds: int
    split: Split

    @cached_property
    def target(self) -> Target:
        return target_of(self.trials)

    @property
    def units(self) -> list[str]:
        return [unit for source in self.sources for unit in source]

    @property
    def levelling(self) -> Plan:
        """The part of the plan that is applied to the rates beforehand, without a look at the labels."""
        return self.plan

    @property
    def held_fixed(self) -> list[str]:
        """The rest of it, in words: covariates that are fitted within each fold, to the label as well."""
        return []

    @property
    @abstractmethod
    def trial_type(self) -> str:
        """As of a `Sampler`."""

    @abstractmethod
    def examples(self, kept: np.ndarray | None = None, shuffles: int = 0) -> list[Examples]:
        """Of the trials of the design that are `kept`: the true labelling, and then each shuffle."""

    def _random(self, *keys: object) -> np.random.Generator:
        return random_stream(self.plan.request.seed, *keys)


class SameTrials(NumericSampler):
    """The real trials that all units recorded."""

    @property
    def trial_type(self) -> str:
        return "real"

    @cached_property
    def rows(self) -> np.ndarray:
        """Their positions in the trial table."""
        counts = np.bincount(np.concatenate([self.trials.rows(source[0]) for source in self.sources]))
        return np.flatnonzero(counts == len(self.sources))

    @cached_property
    def _folds(self) -> np.ndarray:
        design, plan, n_folds = self.trials.design, self.plan, self.n_folds
        parts, folds = design.recording_codes[self.rows], np.empty(len(self.rows), dtype=np.intp)
        if self.split == "contiguous":
            if plan.control is not None and not plan.control_is_numeric:
                # A value of the control that fills one stretch has to be seen in training too.
                parts = codes_of(parts, plan.control[self.rows])
            for own in in_order(parts, design.order[self.rows]):
                folds[own] = np.arange(len(own)) * n_folds // len(own)
            return folds
        dealt = np.tile(np.arange(n_folds), (-(-len(folds) // n_folds), 1))
        if self.split == "random":
            dealt = self._random("folds").permuted(dealt, axis=1)
        folds[np.lexsort([design.order[self.rows], parts])] = dealt.ravel()[: len(folds)]
        return folds

    @property
    def levelling(self) -> Plan:
        # A trend cannot be carried into a stretch that training has not seen.
        return replace(self.plan, control=None, trends=self.plan.trends * (self.split == "contiguous"))

    @property
    def held_fixed(self) -> list[str]:
        widths = [] if self.levelling.trends else [width for _, width in self.plan.trends]
        trend = SLOW_TREND if np.isfinite(widths).any() else "the recording"
        return [*filter(None, [self.plan.request.control]), *[trend] * bool(widths)]

    @cached_property
    def _covariates(self) -> np.ndarray | None:
        plan, columns = self.plan, []
        if plan.trends and not self.levelling.trends:
            columns.append(trend_columns(plan, self.trials.n_trials)[self.rows])
        if plan.control is not None:
            strata = codes_of(plan.control[self.rows])
            columns.append(one_hot(strata, strata.max() + 1).astype(float))
        if plan.control_is_numeric:
            # A population is sensitive enough to read what is left of a number within its strata.
            numbers = target_of(self.trials, plan.request.control).values[self.rows]
            numbers = np.nan_to_num(numbers - np.nanmean(numbers))
            columns.append(numbers / (numbers.std() or 1))
        return np.column_stack(columns) if columns else None

    def examples(self, kept: np.ndarray | None = None, shuffles: int = 0) -> list[Examples]:
        rows, design = self.rows, self.trials.design
        places = np.arange(len(rows)) if kept is None else np.flatnonzero(kept[rows])
        drawn = self.plan.null.draw(design, rows, shuffles, self._random("shuffles"), kept=kept)
        if (patterns := self.plan.request.null_labels) and not values_repeat(self.trials):
            # In turn and then the true one again, as the null model draws them, but with their own values.
            given = np.vstack([given_trials(self.trials, patterns)[:, rows], rows])
            drawn = given[np.arange(shuffles) % len(given)]
        positions = []
        for own in (self.trials.rows(source[0]) for source in self.sources):
            order = np.argsort(own)
            positions.append(order[np.searchsorted(own, rows[places], sorter=order)])
        values = self.target.values[np.vstack([rows, drawn])[:, places]]
        covariates = None if self._covariates is None else self._covariates[places]
        return [Examples(positions, values, self._folds[places], places, covariates)]


@dataclass(frozen=True, eq=False, kw_only=True)
class MatchedTrials(NumericSampler):
    """Pseudo-trials that join a trial with the same value from each source. No trial is used twice."""

    most: np.ndarray | None = None
    """Trials of each value."""

    @property
    def trial_type(self) -> str:
        return "mixed" if any(len(source) > 1 for source in self.sources) else "pseudo"

    @cached_property
    def _labels(self) -> list[np.ndarray]:
        return [self.trials.labels(source[0]) for source in self.sources]

    def _counts(self, labels: Sequence[np.ndarray]) -> np.ndarray:
        n_classes = len(self.trials.classes)
        counts = [np.bincount(own[own >= 0], minlength=n_classes) for own in labels]
        return np.asarray(np.min(counts if self.most is None else [*counts, self.most], axis=0))

    def examples(self, kept: np.ndarray | None = None, shuffles: int = 0) -> list[Examples]:
        trials, plan = self.trials, self.plan
        true = self._joined(self._labels, kept)
        is_free = plan.name == "permutation" and not np.ptp(plan.null.blocks(trials.design))
        if not shuffles or (is_free and self.split != "contiguous"):
            # Pseudo-trials of exchangeable trials are exchangeable, so one decomposition serves all shuffles.
            drawn = shuffle_labels(true.values[0], shuffles, self._random("shuffles"), true.folds)
            return [Examples(true.positions, np.vstack([true.values, drawn]), true.folds, true.places)]
        draws = SharedDraws(trials, plan.request.seed, plan.null)
        shuffled = [draws.shuffles(source[0], kept, count=shuffles) for source in self.sources]
        return [true, *(self._joined(labels, kept) for labels in zip(*shuffled, strict=True))]

    def _joined(self, labels: Sequence[np.ndarray], kept: np.ndarray | None) -> Examples:
        rows = [self.trials.rows(source[0]) for source in self.sources]
        if kept is not None:
            labels = [np.where(kept[own], classes, -1) for own, classes in zip(rows, labels, strict=True)]
        counts, most = self._counts(labels), self._counts(self._labels)
        classes = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(classes)) - (np.cumsum(counts) - counts)[classes]
        in_time = self.split == "contiguous"
        folds = ranks * self.n_folds // counts[classes] if in_time else np.arange(len(ranks)) % self.n_folds
        positions = []
        for source, own, known in zip(self.sources, rows, labels, strict=True):
            lots = self._random("pseudo-trials", source[0]).random((2, len(own)))
            order = np.lexsort([lots[0], known])
            chosen = order[np.searchsorted(known[order], classes) + ranks]
            if in_time:
                design = self.trials.design
                when = design.order[own[chosen]], design.recording_codes[own[chosen]]
                chosen = chosen[np.lexsort([*when, classes])]
                chosen = chosen[np.lexsort([lots[1, chosen], folds, classes])]
            positions.append(chosen)
        values = self.target.values[np.unique(self.trials.labels(), return_index=True)[1]][classes]
        return Examples(positions, values[None], folds, (np.cumsum(most) - most)[classes] + ranks)


def with_equal_trials(samplers: Sequence[NumericSampler]) -> list[NumericSampler]:
    """The more recordings are joined, the fewer trials they all have. This gives each the fewest."""
    counts = [one._counts(one._labels) for one in samplers if isinstance(one, MatchedTrials)]
    return [
        replace(one, most=np.min(counts, axis=0)) if isinstance(one, MatchedTrials) else one
        for one in samplers
    ]


def values_repeat(trials: TrialSet) -> bool:
    """Whether the classes are the label's own values, and not groups of near ones."""
    return len(np.unique(target_of(trials).values)) <= len(trials.classes)


def trend_columns(plan: Plan, n_trials: int) -> np.ndarray:
    """Covariates (trials, columns) that can follow the trends which the plan removes."""
    parts = [np.empty((n_trials, 0))]
    for members, width in plan.trends:
        count = int(len(members) / max(width, _TRIALS_PER_COSINE) + 0.5)
        parts.append(np.zeros((n_trials, 1 + count)))
        parts[-1][members] = slow_cosines(len(members), count)
    return np.hstack(parts)


def split_for(plan: Plan, trials: TrialSet, n_folds: int) -> Split:
    """Contiguous where a neighbour in training, which shares a trial's drift, would give its label away."""
    request, kinds = plan.request, {order.kind for order in plan.orders.values()}
    target = target_of(trials)
    targets = as_targets(target.values, target.period)
    is_slow = "serial" in kinds or request.null == "shift" or request.shuffle_within or request.shuffle_span
    if request.null != "permutation" and (is_slow or "once" in kinds):
        trends = Baseline(trials.n_trials, trend_columns(plan, trials.n_trials) if plan.trends else None)
        left = trends.residuals(targets)
        if (
            "once" in kinds
            or max(told_by_neighbours(left[one.rows]) for one in plan.orders.values()) > _MOST_LEAK
        ):
            return "contiguous"
    # Values that come in a fixed cycle could each fall into one fold, and never be trained on.
    in_step = (
        anova_p(targets[own], np.arange(len(own)) % n_folds).min() <= FALSE_ALARMS
        for own in (order.rows for order in plan.orders.values())
        if len(own) > n_folds
    )
    return "random" if any(in_step) else "interleaved"


def numeric_sampler(
    trials: TrialSet, plan: Plan, units: Sequence[str], n_folds: int, split: Split, trial_type: str = "auto"
) -> NumericSampler:
    """For as many of the units as hold the most data together."""
    wanted = set(units)
    sources = [own for group in groups_of_units(trials) if (own := sorted(wanted.intersection(group)))]
    sources = [[unit] for unit in sorted(wanted)] if trial_type == "pseudo" else sorted(sources)
    matches = len(sources) > 1 and trial_type != "real" and values_repeat(trials)
    cells = trials.labels() if matches else np.arange(trials.n_trials)
    counts = np.array([np.bincount(cells[trials.rows(own[0])], minlength=cells.max() + 1) for own in sources])
    order = np.argsort(-np.minimum(counts, np.median(counts, axis=0)).sum(axis=1), kind="stable")
    shared = np.minimum.accumulate(counts[order]).sum(axis=1)
    last = int((shared * np.cumsum([len(sources[index]) for index in order])).argmax())
    if not shared[-1] or (trial_type == "pseudo" and len(sources) > 1 and not matches):
        cause = "the trials have to be real" if trial_type == "real" else "its values do not recur in all"
        raise InputError(
            f"{trials.label} cannot be decoded from units that are not taken from the same trials, because "
            f"{cause}. Choose one recording with ",
            Remedy("where"),
            ", or round the values so that they repeat.",
            code="units_apart",
            column=trials.label,
        )
    if shared[last] < max(FEWEST_TRIALS, n_folds):
        raise InputError(
            f"The units have {shared[last]} trials in common, and decoding {trials.label} takes at least "
            f"{FEWEST_TRIALS}, and one for each of the {n_folds} ",
            Remedy("folds"),
            ".",
            code="too_few_trials",
        )
    kind = MatchedTrials if matches and last else SameTrials
    used = sorted(sources[index] for index in order[: last + 1])
    return kind(trials=trials, plan=plan, sources=used, n_folds=n_folds, split=split)
