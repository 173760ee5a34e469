"""Areas, cell types or animals, compared at an equal number of units."""

from collections.abc import Callable
from itertools import combinations
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from neotuning.analyses.common import ANALYSES, Column, count_field
from neotuning.analyses.common.decoder_choice import all_decoder_names
from neotuning.analyses.common.decoding_output import MEASURES
from neotuning.analyses.common.design_parameters import NullParameters, plan_of
from neotuning.analyses.common.parameter_groups import engine_of
from neotuning.analyses.common.parameters import Suggestions
from neotuning.analyses.common.periods import FROM_ZERO_HELP, in_period, period_or_default, within
from neotuning.analyses.condition_tests import Level
from neotuning.analyses.group_estimates import Estimate, Estimator, difference_test, interval, trial_halves
from neotuning.analyses.group_plots import group_plots
from neotuning.analyses.group_pools import Arrangement, Pool, arranged, equal_trials
from neotuning.analyses.group_scores import ClassScorer, NumberScorer, Scorer, TunedScorer
from neotuning.analyses.group_text import comparison_methods, comparison_notes, comparison_summary
from neotuning.analyses.population_decoding import PopulationDecoding
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES
from neotuning.core.notes import Remedy
from neotuning.core.quantity import Seconds, Window
from neotuning.decoding.engines import Engine
from neotuning.decoding.numeric_engine import NumericEngine, regression_method
from neotuning.decoding.numeric_samplers import (
    NumericSampler,
    numeric_sampler,
    split_for,
    values_repeat,
    with_equal_trials,
)
from neotuning.decoding.regressors import Regressor, RegressorName
from neotuning.methods.angle_columns import as_targets
from neotuning.methods.classes import one_hot
from neotuning.plots import Plot
from neotuning.stats.corrections import (
    correct,
    false_discovery_q,
    family_wise_p,
    require_shuffles,
    shuffles_needed,
)
from neotuning.stats.plan import Plan
from neotuning.stats.shared_trials import SharedDraws
from neotuning.trials.targets import grouped_by, target_of, with_numbers
from neotuning.trials.trialset import TrialSet

_TITLES = {**MEASURES, "r_squared": "R²", "tuned_fraction": "Share of tuned units"}
_USUAL_SHUFFLES = 99
_UNIT_SHUFFLES = 999
_FOLDS = 5


def _decoder_names() -> list[str]:
    return [*all_decoder_names(), *get_args(RegressorName)]


@ANALYSES.add
class GroupComparison(NullParameters):
    """Decoding or tuning in areas, cell types or animals, compared at an equal number of units.

    Returns `score` (group, time) with a 95% confidence interval, `p_null_adjusted` for each group against
    its shuffled level, and `p_value` (pair, time) between groups. The same follows for the mean over
    `period`. With several animals the animal is the sample.

    Examples
    --------
    >>> block = simulate(n_units=8, n_trials=8, conditions=[1], continuous=True)
    >>> for number, train in enumerate(block.segments[0].spiketrains):
    ...     train.annotate(area=["M1", "PMd"][number % 2])
    >>> trials = TrialSet.from_neo(block, label="direction", align="PS", window="500ms:500ms")
    >>> result = GroupComparison(group="area", size=3, bin_width="500ms", shuffles=19).run(trials)
    >>> result.data["score"].shape
    (2, 1)
    """

    name = "group_comparison"
    _follows_running = True

    group: str = Field("area", description="A column of the units, or subject, or recording.")
    measure: Literal["accuracy", "p_correct", "r_squared", "tuned_fraction"] = Field(
        "accuracy", description="Decoding of classes, decoding of a number, or the share of tuned units."
    )
    size: int | None = Field(
        None,
        ge=1,
        description="Units in a population; groups with fewer are left out. Empty: as many as the smallest "
        "group has, unless that is far smaller than the others.",
    )
    repeats: int = count_field(30, "Random populations of each group.")
    period: Window | None = Field(None, description=f"The times whose mean is compared. {FROM_ZERO_HELP}")
    decoder: Annotated[str, Suggestions(_decoder_names)] | None = Field(
        None, description="The model that decodes. Empty: gaussian for classes, and ridge for r_squared."
    )
    tuning: Literal["auto", "slope", "classes"] = Field(
        "auto",
        description="What makes a unit tuned: a slope (for angles a cosine), or any difference between "
        "classes. auto: slope for numbers, unless they are directions that repeat or codes such as 1, 2, 3.",
    )
    unit_alpha: float = Field(0.01, gt=0, lt=1, description="The uncorrected level at which a unit is tuned.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The level of the tests of groups.")
    shuffles: int | None = Field(
        None,
        ge=0,
        le=MAX_SHUFFLES,
        description=f"Shuffles of the labels. Empty: {_USUAL_SHUFFLES}, or {_UNIT_SHUFFLES} for "
        "tuned_fraction. 0: decoding is not tested against them.",
    )
    equal_trials: bool = Field(
        True, description="Give groups from different recordings as many trials, since more do better."
    )
    sample: Level = Field(
        "auto", description="What is taken as independent. auto: animals, recordings, or units and trials."
    )
    subject: Column | None = Field(
        None, description="The column of trials or units that names the animal. Empty: found by its name."
    )
    step: Seconds = Field(Seconds(0.05), gt=0, description="The interval between time points.")

    @model_validator(mode="after")
    def _suit_the_measure(self) -> Self:
        if self.shuffles is not None and (self.shuffles or self.measure == "tuned_fraction"):
            require_shuffles(self.shuffles, self._lowest_level)
        names = all_decoder_names() if self._decodes_classes else get_args(RegressorName)
        names = () if self.measure == "tuned_fraction" else names
        if self.decoder is not None and self.decoder not in names:
            use = f"Use one of {listing(names)}" if names else "Leave it empty"
            raise InputError(f"{self.measure} cannot come from the decoder {self.decoder}. {use}.")
        return self

    @property
    def _decodes_classes(self) -> bool:
        return self.measure in MEASURES

    @property
    def _lowest_level(self) -> float:
        return min(self.alpha, self.unit_alpha) if self.measure == "tuned_fraction" else self.alpha

    @property
    def _n_shuffles(self) -> int:
        usual = _UNIT_SHUFFLES if self.measure == "tuned_fraction" else _USUAL_SHUFFLES
        return max(usual, shuffles_needed(self._lowest_level)) if self.shuffles is None else self.shuffles

    def _request(self, trials: TrialSet) -> dict[str, Any]:
        decodes = self.measure != "tuned_fraction"
        return super()._request(trials) | {"balances": self._decodes_classes, "shares_trials": decodes}

    def _comparable(self, trials: TrialSet) -> TrialSet:
        if self.measure == "r_squared" and trials.label and (words := target_of(trials).classes):
            raise InputError(
                f"r_squared needs numbers, and {trials.label} holds words such as {words[-1]!r}. To decode "
                "them as classes, give ",
                Remedy("measure", "accuracy"),
                ". If the words only mark trials without a number, leave those out with ",
                Remedy("where"),
                ".",
                code="no_numbers",
                column=trials.label,
            )
        grouped = with_numbers(trials, self.name) if self.measure == "r_squared" else grouped_by(trials)
        if self._decodes_classes and not values_repeat(grouped):
            raise InputError(
                f"{self.measure} needs classes, and the values of {trials.label} hardly repeat. Give ",
                Remedy("measure", choices=("r_squared", "tuned_fraction")),
                ".",
                code="too_many_classes",
                column=trials.label,
            )
        return super()._comparable(grouped)

    def _engine(self) -> Engine:
        return engine_of(PopulationDecoding(decoder=self.decoder or "gaussian", seed=self.seed))

    def _regressor(self, job: Job) -> Regressor:
        return Regressor(self.decoder or "ridge", self.seed, job.check)  # type: ignore[arg-type]

    def _arranged(self, trials: TrialSet) -> tuple[Arrangement, dict[Pool, NumericSampler]]:
        """With the samplers of r_squared, which may leave units out."""
        given = trials, self.group, self.size, self.sample, self.subject
        if self.measure != "r_squared":
            return arranged(*given), {}
        plan, without = plan_of(self, trials), set[str]()
        split, joinable = split_for(plan, trials, _FOLDS), values_repeat(trials)
        while True:
            pools = (arrangement := arranged(*given, joinable=joinable, without=without)).pools
            samplers = [numeric_sampler(trials, plan, pool.units, _FOLDS, split) for pool in pools]
            lost = {unit for pool in pools for unit in pool.units}.difference(
                *(one.units for one in samplers)
            )
            if not lost:
                samplers = with_equal_trials(samplers) if self.equal_trials else samplers
                return arrangement, dict(zip(pools, samplers, strict=True))
            without |= lost

    def _levelling(self, trials: TrialSet) -> Plan:
        return next((one.levelling for one in self._arranged(trials)[1].values()), plan_of(self, trials))

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        period_or_default(self.times(usable), self.period)
        size = self._arranged(usable)[0].size
        if self._decodes_classes:
            (engine := self._engine()).require_units(size)
            if self.measure == "p_correct" and not engine.probabilistic:
                raise InputError(
                    f"{self.decoder} gives no probabilities. Give ", Remedy("measure", "accuracy"), "."
                )
        if self.measure == "tuned_fraction":
            self._require_unit_test(usable)
        return usable

    def _require_unit_test(self, trials: TrialSet) -> None:
        plan = plan_of(self, trials)
        if self.tuning == "slope":
            with_numbers(trials, "A slope")
        if not plan.can_test(trials):
            raise InputError(
                f"No unit can be tested, because in this design {trials.label} cannot be told from drift. If "
                "you know that the rates were stable, give ",
                Remedy("null", "permutation"),
                ".",
                code="label_follows_time",
            )
        if (lowest := plan.lowest_p(trials)) > self.unit_alpha:
            raise InputError(
                f"The null model of this design gives no p below {lowest:.2g}, so no unit could be tuned at "
                f"{self.unit_alpha:g}. Raise ",
                Remedy("unit_alpha"),
                ".",
                code="level_out_of_reach",
            )

    def _tuning(self, trials: TrialSet) -> tuple[str, np.ndarray]:
        """What a unit is tested for, and its columns (trials, k)."""
        target, by_class = target_of(trials), self.tuning == "classes"
        if self.tuning == "auto":
            levels = np.unique(target.values)
            are_codes = len(levels) > 2 and np.array_equal(
                levels, np.rint(levels[0]) + np.arange(len(levels))
            )
            by_class = target.classes is not None or (
                values_repeat(trials) and bool(target.period or are_codes)
            )
        if by_class:
            return "difference between classes", one_hot(trials.labels(), len(trials.classes))[:, 1:] * 1.0
        columns = as_targets(target.values, target.period)
        return "cosine" if target.period else "slope", (columns - columns.mean(axis=0)) / columns.std()

    def _scorer_of(
        self, trials: TrialSet, samplers: dict[Pool, NumericSampler], job: Job
    ) -> Callable[[Pool], Scorer]:
        rates, null = self._rates_of(trials, job), plan_of(self, trials).null
        if self.measure == "r_squared":
            regressor = self._regressor(job)
            return lambda pool: NumberScorer(NumericEngine(regressor, samplers[pool], rates), pool.group)
        if self.measure == "tuned_fraction":
            test = self._tuning(trials)[1], null, self._n_shuffles, self.unit_alpha
            return lambda pool: TunedScorer(rates, pool.units, *test, self.seed, pool.group)
        engine, draws = self._engine(), SharedDraws(trials, self.seed, null)
        index = list(MEASURES).index(self.measure)
        return lambda pool: ClassScorer(
            engine, rates.remembered(), pool.units, draws, index, self.seed, pool.group
        )

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, (arrangement, samplers) = self.times(trials), self._arranged(trials)
        lots = self.random("equal trials").random(trials.n_trials)
        among = equal_trials(trials, arrangement, lots) if self.equal_trials else None
        can_test = plan_of(self, trials).can_test(trials)
        estimator = Estimator(
            arrangement.size,
            self.repeats,
            self._n_shuffles if can_test else 0,
            self.seed,
            within(times, period_or_default(times, self.period)),
            among,
            trial_halves(trials, among) if arrangement.level == "unit_and_trial" else None,
        )
        scorer_of, estimates = self._scorer_of(trials, samplers, job), {}
        for group in arrangement.groups:
            pools = [pool for pool in arrangement.pools if pool.group == group]
            if arrangement.by_sample:
                estimates[group] = estimator.by_sample(pools, list(map(scorer_of, pools)))
            else:
                estimates[group] = estimator.pooled(pools[0], scorer_of(pools[0]))
        chance = {"r_squared": 0.0, "tuned_fraction": self.unit_alpha}.get(self.measure)
        available = [len(arrangement.units(group)) for group in estimates]
        data = self._tested(estimates, times, can_test).assign(
            n_units_available=("group", available, {"long_name": "Units that populations were drawn from"}),
            n_units=((), arrangement.size, {"long_name": "Units in a population"}),
            chance=((), 1 / len(trials.classes) if chance is None else chance, {"long_name": "Chance"}),
        )
        data.attrs |= {
            "measure": self.measure,
            "sample": arrangement.level,
            "thinned": int(among is not None),
        }
        if self.measure == "tuned_fraction":
            data.attrs["tuned_by"] = f"a {self._tuning(trials)[0]} at p <= {self.unit_alpha:g}"
        for note in comparison_notes(arrangement, data, self.group):
            job.note(note)
        return data

    def _tested(self, estimates: dict[str, Estimate], times: np.ndarray, can_test: bool) -> xr.Dataset:
        every, pairs = list(estimates.values()), list(combinations(estimates, 2))
        score = np.array([one.score for one in every])
        limits = np.clip([interval(one) for one in every], -np.inf if self.measure == "r_squared" else 0, 1)
        difference, p_value = np.stack(
            [difference_test(estimates[a], estimates[b]) for a, b in pairs], axis=1
        )
        if not can_test:
            # The better group may only drift more.
            p_value[:] = np.nan
        labellings = np.array([one.labellings[:, :-1] for one in every])
        if labellings.shape[1] == 1:
            labellings = np.concatenate([labellings, labellings * np.nan], axis=1)
        # Side by side, the groups are one family of tests.
        p_null = correct(np.hstack(list(labellings))[None], "max").reshape(len(every), -1)
        q_value = false_discovery_q(p_value[:, :-1].ravel()).reshape(len(pairs), -1)
        p_any = np.fmin.reduce(false_discovery_q(p_value), axis=0)
        title, by_group, by_pair = _TITLES[self.measure], ("group", "time"), ("pair", "time")
        variables = {
            "score": (by_group, score[:, :-1], title),
            "score_low": (by_group, limits[:, 0, :-1], "Lower end of the 95% confidence interval"),
            "score_high": (by_group, limits[:, 1, :-1], "Upper end of the 95% confidence interval"),
            "score_shuffled": (by_group, labellings[:, 1:].mean(axis=1), f"{title} under the null model"),
            "p_null": (by_group, correct(labellings, "none"), "p against the null model, uncorrected"),
            "p_null_adjusted": (by_group, p_null, "The same, corrected over times and groups"),
            "significant": (by_group, p_null <= self.alpha * (1 + 1e-9), "p_null_adjusted is at most alpha"),
            "difference": (by_pair, difference[:, :-1], "Difference that p_value tests"),
            "p_value": (by_pair, p_value[:, :-1], "p of the difference, uncorrected"),
            "q_value": (by_pair, q_value, "False discovery rate over pairs and times"),
            "p_any_difference": ("time", p_any[:-1], "p that all groups are alike, uncorrected over time"),
            "period_score": ("group", score[:, -1], f"{title}, mean over the period"),
            "period_low": ("group", limits[:, 0, -1], "Lower end of its 95% confidence interval"),
            "period_high": ("group", limits[:, 1, -1], "Upper end of its 95% confidence interval"),
            "n_samples": ("group", [one.n_samples for one in every], "Independent samples"),
            "period_difference": ("pair", difference[:, -1], "Difference over the period"),
            "period_p_value": ("pair", p_value[:, -1], "Its p, uncorrected"),
            "period_p_adjusted": ("pair", family_wise_p(p_value[:, -1]), "Its p, corrected over pairs"),
            "period_p_any_difference": ((), p_any[-1], "p that all groups are alike over the period"),
        }
        coords: dict[str, Any] = {"group": list(estimates), "pair": [f"{a} vs {b}" for a, b in pairs]}
        if names := sorted({name for one in every for name in one.samples}):
            each = [[one.samples.get(name, [np.nan])[-1] for name in names] for one in every]
            variables["sample_score"] = ("group", "sample"), each, "Each animal or recording over the period"
            coords["sample"] = names
        return xr.Dataset(
            {name: (dims, values, {"long_name": text}) for name, (dims, values, text) in variables.items()},
            coords=coords | {"time": ("time", times, {"units": "s"})},
        )

    def _period_text(self, data: xr.Dataset) -> str:
        inside, name = in_period(data, self.period)
        return name if inside.sizes["time"] > 1 else f"{inside['time'].item():g} s"

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        arrangement, samplers = self._arranged(trials)
        if self._decodes_classes:
            how = [self._engine().method, f"The {self.measure} was averaged within and then across classes."]
        elif samplers:
            how = regression_method(self._regressor(Job()), next(iter(samplers.values())))
        else:
            how = [f"A unit was tuned if its rate showed {data.attrs['tuned_by']} under the null model."]
        compared = comparison_methods(arrangement, data, self.group, self.repeats, self._period_text(data))
        return [*super().describe_methods(trials, data), *how, *compared]

    def summarize(self, data: xr.Dataset) -> list[str]:
        return comparison_summary(data, self._period_text(data), self.alpha)

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return group_plots(data, self.group, self._period_text(data))
