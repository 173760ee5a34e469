"""Each unit's rate at each time as a function of several predictors."""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any, Literal, Self
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from neotuning.analyses import regression_plots, regression_text
from neotuning.analyses.common import ANALYSES, RateAnalysis
from neotuning.analyses.common.counting import Period
from neotuning.analyses.common.design_parameters import NullParameters
from neotuning.analyses.regression_fits import Arrays, Fitting, Stretch, stretches_of
from neotuning.analyses.regression_variables import regression_dataset
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.core.notes import Remedy
from neotuning.core.quantity import Window
from neotuning.methods.glm import Family
from neotuning.plots import Plot
from neotuning.stats.corrections import Correction, reachable_level, require_shuffles
from neotuning.stats.linear_model import LinearModel, model_of
from neotuning.stats.model_checks import model_findings, with_enough_freedom
from neotuning.stats.plan import Request
from neotuning.stats.requirements import most_trials
from neotuning.stats.running import FEWEST_RUNNING, Span, classes_under_way, is_running, spans_of
from neotuning.stats.shared_trials import groups_of_units
from neotuning.trials.trialset import TrialSet

# Units times time points. Their statistics under all shuffles should fit into the processor's cache.
_RESPONSES_AT_ONCE = 500
_MODELS: WeakKeyDictionary[TrialSet, dict[Hashable, LinearModel]] = WeakKeyDictionary()


@ANALYSES.add
class Regression(NullParameters):
    """Each unit's rate against several predictors at once: numbers, classes, angles and their interactions.

    Returns `coefficient` (unit, term, time), with `standard_error`, and `r_squared`. Each predictor is tested
    with the others held fixed, which gives `p_value` and `unique_variance` (unit, predictor, time),
    `p_adjusted` after `correction`, and `significant_fraction` (predictor, time). It needs no label.

    Examples
    --------
    >>> trials = TrialSet.from_neo(simulate(n_units=4, n_trials=6), align="PS", window="0ms:1000ms")
    >>> analysis = Regression(predictors="direction * categorical(condition)", count_window="200ms:800ms")
    >>> analysis.run(trials).data["predictor"].values.tolist()
    ['direction', 'condition', 'direction:condition']
    """

    name = "regression"
    needs = "nothing"
    _follows_running = True
    _balances = False

    predictors: str | None = Field(
        None,
        description="Columns or events, such as: contrast, choice. a*b adds their interaction a:b. Write "
        "categorical(a), circular(a) or log(a) to read a number otherwise. Empty: the label.",
    )
    family: Family = Field(
        "gaussian", description="gaussian: effects add to the rate. poisson: they multiply it."
    )
    count_window: Window | None = Field(
        None, description="Count spikes in this one window, instead of following the rates over time."
    )
    test: Literal["shuffle", "f"] = Field(
        "shuffle",
        description="shuffle: against the null model. f: the textbook F test, for independent trials only.",
    )
    shuffles: int = Field(
        999, ge=2, le=MAX_SHUFFLES, description="Shuffles of each predictor, the same at all times."
    )
    statistic: Literal["robust", "pooled"] = Field(
        "robust",
        description="Whether shuffle tests allow for a variance that depends on the tested predictor.",
    )
    alpha: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The level. Empty: 0.01 without a correction, or the lowest that the null model can "
        "reach; 0.05 with one.",
    )
    correction: Correction = Field(
        "none",
        description="For each predictor: over time by the max statistic or by cluster mass, or over units "
        "at each time (fdr).",
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_list(cls, values: Any) -> Any:
        given = values.get("predictors") if isinstance(values, Mapping) else None
        if given is None or isinstance(given, str) or not np.iterable(given):
            return values
        return {**values, "predictors": ", ".join(map(str, given)) or None}

    @model_validator(mode="after")
    def _can_reach_level(self) -> Self:
        if self.test == "shuffle":
            require_shuffles(self.shuffles, self._level)
        elif self.correction in ("max", "cluster") or self.null in ("shift", "given") or self.null_labels:
            raise InputError(
                "The F test has no shuffles, which that correction or null model needs. Give ",
                Remedy("test", "shuffle"),
                ".",
                code="needs_shuffles",
            )
        return self

    @property
    def _level(self) -> float:
        return self.alpha or (0.01 if self.correction == "none" else 0.05)

    @property
    def _draws(self) -> int:
        return self.shuffles if self.test == "shuffle" else 0

    def _period(self, trials: TrialSet) -> Period | None:
        return self.count_window and Period.of(trials, "count_window", self.count_window)

    def _request(self, trials: TrialSet) -> dict[str, Any]:
        # Where the kernel is cut by a trial's end, a rate leans towards the time before.
        request = super()._request(trials) | {"clear_of_ends": True}
        period = self._period(trials)
        return request | {"counted": period.duration, "reach": (0.0, 0.0)} if period else request

    def _modelled(self, trials: TrialSet) -> tuple[LinearModel, TrialSet]:
        # It is asked for the rates of every unit.
        if model := _MODELS.get(trials, {}).get(self):
            return model, trials
        model, kept = model_of(trials, self.predictors, Request(**self._request(trials)))
        _MODELS.setdefault(kept, {})[self] = model
        return model, kept

    def _extent(self, trials: TrialSet) -> np.ndarray | None:
        model, kept = self._modelled(trials)
        return model.extent if kept is trials else None

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = self._labelled(trials)
        while True:
            model, kept = self._modelled(usable)
            # Units that are left out can take the only trials of a class with them.
            if (usable := with_enough_freedom(model, kept)) is kept:
                break
        n_times, n_terms, n_effects = len(self.times(usable)), len(model.terms), len(model.effects)
        results = 16 * n_times * len(usable.units) * (3 * n_terms + 5 * n_effects)
        responses, spans = max(n_times, _RESPONSES_AT_ONCE), len(self._spans(usable))
        shuffles = (
            8 * self._draws * (spans * most_trials(usable) * (n_terms + n_effects) + responses * n_effects)
        )
        require_memory(results + shuffles, "The regression", "Use a longer step, or fewer shuffles or terms.")
        return usable

    def times(self, trials: TrialSet) -> np.ndarray:
        """The times in seconds at which enough trials are under way, or the middle of `count_window`."""
        period = self._period(trials)
        times = (
            np.round([(period.start + period.stop) / 2], 9) if period else RateAnalysis.times(self, trials)
        )
        if (running := self._running(trials, times)) is None:
            return times
        model = self._modelled(trials)[0]
        enough = running.sum(axis=0) >= min(len(running), len(model.terms) + 2 * FEWEST_RUNNING)
        for labels in _ending_classes(model):
            enough &= classes_under_way(running, labels, FEWEST_RUNNING)
        if not len(usable := np.flatnonzero(enough)):
            raise InputError(
                "Trials start or end at times that depend on the predictors, and too few are under way for "
                f"as long as {'count_window' if period else 'the smoothing'} reaches. Make that narrower, "
                "align to another event, or give ",
                Remedy("ended_trials", "include"),
                " to analyse the time outside them.",
                code="no_trials_running",
            )
        return times[usable[0] : usable[-1] + 1]

    def _running(self, trials: TrialSet, times: np.ndarray) -> np.ndarray | None:
        """Which trials can be used at each time, as (trials, times); None if all can."""
        if (extent := self._modelled(trials)[0].extent) is None:
            return None
        if period := self._period(trials):
            return np.asarray(is_running(extent, np.array([period.start, period.stop])).all(1, keepdims=True))
        return is_running(Request(**self._request(trials)).usable(extent), times)

    def _spans(self, trials: TrialSet) -> list[Span]:
        if (running := self._running(trials, self.times(trials))) is None:
            return [Span(slice(None))]
        return spans_of(running, [*_ending_classes(self._modelled(trials)[0]), np.zeros(len(running))][0])

    def _fitting(self, trials: TrialSet) -> Fitting:
        model = self._modelled(trials)[0]
        return Fitting(model, self.family, self._draws, self.correction, self.statistic == "robust")

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        model, times, period = self._modelled(trials)[0], self.times(trials), self._period(trials)
        fitting = self._fitting(trials)
        groups, spans = [sorted(group) for group in groups_of_units(trials)], self._spans(trials)
        size = max(1, _RESPONSES_AT_ONCE // len(times))
        batches = [(group[0], group[at : at + size]) for group in groups for at in range(0, len(group), size)]

        @lru_cache(maxsize=job.jobs)
        def design(unit: str) -> tuple[np.ndarray, list[Stretch]]:
            stretches = stretches_of(model, trials.rows(unit), spans, self._draws)
            return self._exposures(trials, unit, times), list(stretches)

        def rates(unit: str) -> np.ndarray:
            return (
                period.counts(trials, unit)[None] / period.duration if period else self.rates(trials, unit).T
            )

        def of_batch(batch: tuple[str, list[str]]) -> Arrays:
            return fitting.of(np.array([rates(unit) for unit in batch[1]]), *design(batch[0]), job)

        parts = list(job.map(of_batch, batches, "Fitting"))
        place = {unit: row for row, unit in enumerate(unit for _, units in batches for unit in units)}
        order = [place[unit] for unit in trials.units]
        found = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
        level = self._reachable_level(model, job)
        for note in regression_text.fit_findings(fitting, found, level):
            job.note(note)
        return regression_dataset(fitting, found, trials.units, times, level)

    def _exposures(self, trials: TrialSet, unit: str, times: np.ndarray) -> np.ndarray:
        """The seconds that make a rate a count. They are fewer where a bin reaches past the recording."""
        if period := self._period(trials):
            return np.array([period.duration])
        recorded = RateAnalysis._spikes(self, trials, unit).recorded
        shares = np.median(self._smoothing.recorded_share(recorded, times), axis=0)
        return np.asarray(self._smoothing.exposure * np.maximum(shares.round(6), 0.01))

    def _reachable_level(self, model: LinearModel, job: Job) -> float:
        if not self._draws:
            return self._level
        lowest = {one.name: plan.lowest_p(one.grouped) for one, plan in model.plans.items()}
        name = max(lowest, key=lowest.__getitem__)
        level = self.alpha or reachable_level(self._level, lowest[name], self.shuffles)
        if level != self._level or lowest[name] > level:
            job.note(
                f"The design of {name} has so few distinct draws that no p value falls much below "
                f"{lowest[name]:.2g}. The level is {level:g}.",
                code="coarse_p_values",
            )
        return level

    def _record(self, trials: TrialSet, data: xr.Dataset) -> None:
        data.attrs |= regression_text.null_attributes(self._modelled(trials)[0], self._draws)

    def caution(self, trials: TrialSet, job: Job) -> None:
        model = self._modelled(trials)[0]
        for note in (
            *model_findings(model, trials),
            *regression_text.design_findings(model, self._draws, self),
        ):
            job.note(note)
        if not self.count_window:
            self._note_smoothing(trials, job)

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        period = self._period(trials)
        first = (
            [f"Spikes were counted from {period}."]
            if period
            else RateAnalysis.describe_methods(self, trials, data)
        )
        return [*first, *regression_text.methods(self._fitting(trials), data)]

    def summarize(self, data: xr.Dataset) -> list[str]:
        return regression_text.summary(data, self.correction)

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return regression_plots.overview(data)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return regression_plots.of_unit(data, self.step)


def _ending_classes(model: LinearModel) -> list[np.ndarray]:
    """The labels of each categorical predictor on which the trials' ends depend."""
    ending = (one for one, plan in model.plans.items() if plan.extent is not None)
    return [one.grouped.labels() for one in ending if one.kind == "categorical"]
