"""Rates and single-unit decoding, compared between conditions."""

from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Column, RateAnalysis
from neotuning.analyses.common.decoding_output import P_CORRECT
from neotuning.analyses.common.parameter_groups import DecoderParameters, additive_of
from neotuning.analyses.common.periods import (
    FROM_ZERO_HELP,
    period_coordinates,
    period_or_default,
    periods_or_default,
    require_conditions,
    within,
)
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.quantity import Window
from neotuning.methods.classes import class_means
from neotuning.methods.comparison import plateau_onset, rank_tests
from neotuning.methods.missing import known_mean
from neotuning.plots import Guide, Plot
from neotuning.results.default_plots import mean_and_sem, over_time
from neotuning.stats.requirements import require_classes
from neotuning.trials.trialset import TrialSet

_MEASURES = {"p_correct": P_CORRECT, "rate": {"long_name": "Rate", "units": "Hz"}}
_MOST_SENTENCES = 12


@ANALYSES.add
class ConditionComparison(DecoderParameters, RateAnalysis):
    """The units' mean rate and decoding probability in each condition, with onsets and rank-sum tests.

    Each condition is decoded on its own. For every period and pair of conditions, the units' `mean` over
    the period and their values at the population's `peak` are tested. The p values are not corrected.
    """

    name = "condition_comparison"

    condition: Column = Field("condition", description="The column whose values are compared.")
    periods: tuple[Window, ...] | None = Field(
        None, description=f"The periods in which conditions are compared. {FROM_ZERO_HELP}"
    )
    plateau: Window | None = Field(
        None, description="Where p_correct has its plateau. Empty: the first period."
    )
    plateau_share: float = Field(
        0.9, gt=0, le=1, description="The onset is when p_correct gets this far from chance to the plateau."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        require_classes(trials, self.name)
        times, parts = self.times(trials), self._conditions(trials)
        periods_or_default(times, self.periods)
        period_or_default(times, self.plateau)
        absent = set(trials.units).difference(*(part.units for part in parts.values()))
        return trials.drop_units(dict.fromkeys(sorted(absent), f"too few trials in every {self.condition}"))

    def _conditions(self, trials: TrialSet) -> dict[str, TrialSet]:
        parts = {}
        for value in require_conditions(trials, self.condition, "condition"):
            try:
                parts[value] = super().prepare(trials.select({self.condition: value}))
            except InputError as error:
                raise InputError(f"In {self.condition} {value}: ", error.note) from None
        return parts

    def _curves(self, trials: TrialSet, parts: dict[str, TrialSet], job: Job) -> np.ndarray:
        """(measures, units, conditions, times), NaN for a unit that is not in a condition."""
        times, engine = self.times(trials), additive_of(self, job)

        def of_unit(unit: str) -> np.ndarray:
            curves = np.full((len(_MEASURES), len(parts), len(times)), np.nan)
            for index, part in enumerate(parts.values()):
                if unit in part.units:
                    labels, shared = part.labels(unit), np.isin(self.times(part), times)
                    rate = class_means(self.rates(part, unit, job), labels, len(part.classes)).mean(axis=0)
                    p_correct = engine.p_correct(self._rates_of(part, job), unit)
                    curves[:, index] = p_correct[shared], rate[shared]
            return curves

        return np.stack(list(job.map(of_unit, trials.units, "Decoding")), axis=1)

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, parts = self.times(trials), self._conditions(trials)
        periods, names = periods_or_default(times, self.periods), list(parts)
        curves, chance = self._curves(trials, parts, job), [1 / len(part.classes) for part in parts.values()]
        present = np.isfinite(curves[0, :, :, 0])
        self._note_differences(parts, present, job)
        data = xr.Dataset(
            coords={"unit": list(trials.units), "condition": names, "time": ("time", times, {"units": "s"})}
            | period_coordinates(periods)
        )
        for (name, attrs), values in zip(_MEASURES.items(), curves, strict=True):
            mean, sem = mean_and_sem(values)
            data[f"mean_{name}"] = ("condition", "time"), mean, attrs
            data[f"mean_{name}_sem"] = ("condition", "time"), sem
            data[name] = ("unit", "condition", "time"), values, attrs
        inside = within(times, self.plateau or periods[0])
        levels, onsets = np.array(
            [
                plateau_onset(curves[0, present[:, index], index], times, inside, level, self.plateau_share)
                for index, level in enumerate(chance)
            ]
        ).T
        data["plateau_p_correct"] = "condition", levels
        data["plateau_onset"] = "condition", onsets, {"units": "s"}
        data["chance"], data["n_units_present"] = ("condition", chance), ("condition", present.sum(axis=0))
        return data.merge(_tests(curves, times, [within(times, period) for period in periods], names))

    def _note_differences(self, parts: dict[str, TrialSet], present: np.ndarray, job: Job) -> None:
        if len({len(part.classes) for part in parts.values()}) > 1:
            counts = listing(f"{len(part.classes)} in {name}" for name, part in parts.items())
            job.note(
                f"The conditions have different numbers of classes ({counts}), so their chance levels differ "
                "and a test of p_correct says little.",
                code="unequal_classes",
            )
        if not present.all():
            counts = listing(f"{n} in {name}" for name, n in zip(parts, present.sum(axis=0), strict=True))
            job.note(
                f"Not every unit has enough trials in every {self.condition}. Units used: {counts}.",
                code="units_left_out",
            )

    def summarize(self, data: xr.Dataset) -> list[str]:
        lines = [
            f"{self.condition} {name}: the mean p_correct has a plateau of {level:.3f}"
            + (f", reached at {onset:g} s." if np.isfinite(onset) else ", without a clear onset.")
            for name, level, onset in zip(
                *(data[key].values for key in ("condition", "plateau_p_correct", "plateau_onset")),
                strict=True,
            )
        ]
        tests = data[["difference", "p_rank_sum"]].sel(measure="p_correct", statistic="mean").to_dataframe()
        lines += [
            f"{self.condition} {row.pair}, {row.period}: p_correct differs by {row.difference:+.3f} "
            f"(rank-sum p = {row.p_rank_sum:.2g}, uncorrected)."
            for row in tests.reset_index().itertuples()
        ][:_MOST_SENTENCES]
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        levels = np.unique(data["chance"].values)
        chance = [Guide(level, label="" if n else "chance") for n, level in enumerate(levels)]
        by_condition = partial(over_time, data, legend=self.condition)
        return [by_condition("p_correct", *chance), by_condition("rate")]

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return self.plots(data, time)


def _tests(curves: np.ndarray, times: np.ndarray, periods: list[np.ndarray], names: list[str]) -> xr.Dataset:
    """Each condition's mean and peak in each period, and the tests between every two."""
    n_measures, n_units, n_conditions, _ = curves.shape
    values = np.empty((n_measures, len(periods), 2, n_conditions, n_units))
    peak_times = np.empty((n_measures, len(periods), n_conditions))
    for measure, period, condition in np.ndindex(peak_times.shape):
        part = curves[measure, :, condition][:, periods[period]]
        peak = known_mean(part, 0).argmax()
        values[measure, period, :, condition] = part.mean(axis=1), part[:, peak]
        peak_times[measure, period, condition] = times[periods[period]][peak]
    pairs, means = list(combinations(range(n_conditions), 2)), known_mean(values, -1)
    p_values = np.array(
        [
            [rank_tests(units[a], units[b]) for a, b in pairs]
            for units in values.reshape(-1, *values.shape[3:])
        ]
    ).reshape(*values.shape[:3], len(pairs), 2)
    dims = ("measure", "period", "statistic")
    return xr.Dataset(
        {
            "value": ((*dims, "condition"), means),
            "peak_time": (("measure", "period", "condition"), peak_times, {"units": "s"}),
            "difference": ((*dims, "pair"), np.stack([means[..., a] - means[..., b] for a, b in pairs], -1)),
            "p_rank_sum": ((*dims, "pair"), p_values[..., 0]),
            "p_signed_rank": ((*dims, "pair"), p_values[..., 1]),
        },
        coords={
            "measure": list(_MEASURES),
            "statistic": ["mean", "peak"],
            "pair": [f"{names[a]} vs {names[b]}" for a, b in pairs],
        },
    )
