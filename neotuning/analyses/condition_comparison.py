"""Rates and single-unit decoding, compared between conditions."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Column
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
from neotuning.analyses.common.timing import TimedCurve, Timing, causal_kernel_text, looks_ahead, summed
from neotuning.analyses.condition_measures import ConditionMeasures, period_values
from neotuning.analyses.condition_tests import (
    DIMS,
    SAMPLES,
    Level,
    condition_tests,
    name_of_test,
    note_sample,
    sample_of,
)
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Window
from neotuning.methods.comparison import plateau_onset
from neotuning.methods.equal_trials import MOST_DRAWS, equal_counts
from neotuning.plots import Axis, Curve, Guide, Plot
from neotuning.results.default_plots import caption, mean_and_sem, over_time
from neotuning.stats.requirements import require_classes, with_enough_trials
from neotuning.trials.trialset import TrialSet, subjects_of

_MEASURES = {"p_correct": P_CORRECT, "rate": {"long_name": "Rate", "units": "Hz"}}
_MOST_SENTENCES = 12
_SAMPLE_METHODS = {
    "subject": "The sample was the animal (n = {}), represented by the mean of its units.",
    "recording": "The sample was the recording (n = {}), represented by the mean of its units.",
    "unit_and_trial": "The sample was the unit (n = {}). The noise that units shared was estimated by a "
    "jackknife over stretches of trials, and added to the variance between units.",
    "unit": "Units (n = {}) were taken as independent.",
}


@ANALYSES.add
class ConditionComparison(DecoderParameters):
    """The units' mean rate and decoding probability in each condition, with onsets and tests.

    Each condition is decoded on its own. For every period and pair of conditions, the `mean` over the period
    and the value at the population's `peak` are tested. `p_value` is the test that suits the design, and
    takes the animal as the sample where there are several. The p values are not corrected.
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
        0.9, gt=0, le=1, description="The onset is when the curve gets this far from chance to its plateau."
    )
    onset_of: TimedCurve = Field(
        "distance",
        description="The curve that times the onset. decoding, as in the paper, is early for a strong code.",
    )
    equal_trials: bool = Field(
        True, description="Decode every condition from as many trials of each class, since more do better."
    )
    sample: Level = Field(
        "auto",
        description="What p_value takes as independent. auto: animals, recordings, or units and trials.",
    )
    subject: Column | None = Field(
        None, description="The column of trials or units that names the animal. Empty: found by its name."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        trials = self._comparable(trials)
        times, parts = self.times(trials), self._conditions(trials)
        periods_or_default(times, self.periods)
        period_or_default(times, self.plateau)
        subjects_of(trials, self.subject)
        cells = len(parts) * len(times) * len(trials.units) * (1 + MOST_DRAWS)
        require_memory(
            32 * cells, f"{len(times):,} time points", "Check the window's unit, or use a longer step."
        )
        absent = set(trials.units).difference(*(part.units for part in parts.values()))
        return trials.drop_units(dict.fromkeys(sorted(absent), f"too few trials in every {self.condition}"))

    def _conditions(self, trials: TrialSet) -> dict[str, TrialSet]:
        parts = {}
        for value in require_conditions(trials, self.condition, "condition"):
            try:
                part = trials.select({self.condition: value})
                require_classes(part, self.name)
                parts[value] = with_enough_trials(part, self.min_trials)
            except InputError as error:
                raise InputError(f"In {self.condition} {value}: ", error.note) from None
        return parts

    def _members(self, trials: TrialSet, parts: dict[str, TrialSet]) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's condition, -1 if it is in none, and the trials as (units, conditions, classes)."""
        conditions = pd.Index(list(parts)).get_indexer(trials.design.column(self.condition))
        counts = np.zeros((len(trials.units), len(parts), len(trials.classes)), dtype=int)
        for index, unit in enumerate(trials.units):
            own, labels = conditions[trials.rows(unit)], trials.labels(unit)
            np.add.at(counts[index], (own[own >= 0], labels[own >= 0]), 1)
        counts[~np.array([np.isin(trials.units, part.units) for part in parts.values()]).T] = 0
        shared = counts.any(axis=0).all(axis=0)
        return conditions, counts * shared if self.equal_trials and shared.sum() >= 2 else counts

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, parts = self.times(trials), self._conditions(trials)
        periods, names = periods_or_default(times, self.periods), list(parts)
        conditions, counts = self._members(trials, parts)
        kept, present = equal_counts(counts) if self.equal_trials else counts, counts.sum(axis=2) > 0
        sample = sample_of(trials, self.condition, present, self.sample, self.subject)
        lots = self.random("equal trials").random(trials.n_trials)
        measured = ConditionMeasures(
            additive_of(self, job),
            self._rates_of(trials, job),
            partial(self.rates, trials, job=job),
            conditions,
            counts,
            kept,
            lots,
        )
        curves, drawn = measured.curves()
        in_periods = [np.flatnonzero(within(times, period)) for period in periods]
        values, peaks = period_values(curves, drawn, in_periods)
        replicates = measured.jackknife(in_periods, peaks, sample.stretches)
        tests = condition_tests(values, replicates, sample, names)
        chance = 1 / counts.any(axis=0).sum(axis=1)
        note_sample(sample, tests, self.condition, job)
        self._note_differences(parts, counts, job)
        unlike = [one != other for one, other in combinations(chance, 2)]
        tests["p_value"].values[0][..., unlike] = np.nan

        data = xr.Dataset(
            coords={"unit": list(trials.units), "condition": names, "time": ("time", times, {"units": "s"})}
            | period_coordinates(periods)
            | {"measure": list(_MEASURES), "statistic": ["mean", "peak"]},
            attrs=tests.attrs,
        )
        for (name, attrs), of_units in zip(_MEASURES.items(), curves, strict=True):
            mean, sem = mean_and_sem(of_units)
            data[f"mean_{name}"] = ("condition", "time"), mean, attrs
            data[f"mean_{name}_sem"] = ("condition", "time"), sem
            data[name] = ("unit", "condition", "time"), of_units, attrs
        inside = within(times, self.plateau or periods[0])
        distances = self._distances(measured, job) if self.onset_of == "distance" else [None] * len(names)
        levels, onsets = np.array(
            [
                plateau_onset(curves[0, own, index], times, inside, level, self.plateau_share, squared)
                for index, (own, level, squared) in enumerate(zip(present.T, chance, distances, strict=True))
            ]
        ).T
        data["plateau_p_correct"] = "condition", levels
        data["plateau_onset"] = "condition", onsets, {"units": "s"}
        data["chance"], data["n_units_present"] = ("condition", chance), ("condition", present.sum(axis=0))
        data["n_trials"] = ("unit", "condition"), counts.sum(axis=2)
        data["n_trials_decoded"] = ("unit", "condition"), kept.sum(axis=2)
        data["peak_time"] = ("measure", "period", "condition"), times[peaks], {"units": "s"}
        return data.merge(tests)

    def _distances(self, measured: ConditionMeasures, job: Job) -> list[Any]:
        """Each condition's squared distance between classes, from all its trials: (kernels, times)."""
        timing, units = Timing(self, measured.rates), measured.rates.trials.units

        def of_unit(index: int) -> np.ndarray:
            return timing.distances(units[index], lambda *_: measured.labellings(index))

        return list(summed(job.map(of_unit, range(len(units)), "Onsets")).swapaxes(0, 1))

    def _note_differences(self, parts: dict[str, TrialSet], used: np.ndarray, job: Job) -> None:
        present, classes = used.sum(axis=2) > 0, used.sum(axis=0) > 0
        counts = listing(f"{len(part.classes)} in {name}" for name, part in parts.items())
        if np.ptp(classes.sum(axis=1)):
            job.note(
                f"The conditions have different numbers of classes ({counts}), so their chance levels differ "
                "and p_correct has no p_value between them.",
                code="unequal_classes",
            )
        elif any(len(part.classes) > classes[0].sum() for part in parts.values()):
            job.note(
                Note(
                    f"The conditions have different classes ({counts}), so only the {classes[0].sum()} that "
                    "all have are compared. To use every class, give ",
                    Remedy("equal_trials", False),
                    ".",
                ),
                code="classes_left_out",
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
        level = data.attrs["sample"]
        tests = data[["sample_difference", "p_value", "paired", "n_samples"]].sel(
            measure="p_correct", statistic="mean"
        )
        for row in tests.to_dataframe().reset_index()[:_MOST_SENTENCES].itertuples():
            test = f"{name_of_test(level, bool(row.paired))} over {row.n_samples} {SAMPLES[level]}"
            outcome = "not tested" if pd.isna(row.p_value) else f"p = {row.p_value:.2g}, {test}, uncorrected"
            lines.append(
                f"{self.condition} {row.pair}, {row.period}: p_correct differs by "
                f"{row.sample_difference:+.3f} ({outcome})."
            )
        return lines

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        level, periods = data.attrs["sample"], " and ".join(data["period"].values)
        lines = [
            *super().describe_methods(trials, data),
            f"Each value of {self.condition} was decoded on its own, and rates were averaged within and then "
            "across classes.",
        ]
        if (data["n_trials_decoded"] < data["n_trials"]).any():
            lines.append(
                "For decoding and for peaks, each unit's trials were subsampled to the same number of each "
                f"class in every condition, and the results of up to {MOST_DRAWS} draws were averaged."
            )
        values = f"the mean over {periods} and the value at the population's peak"
        tested = data["p_value"].notnull().any(DIMS).values
        if tests := dict.fromkeys(name_of_test(level, paired) for paired in data["paired"].values[tested]):
            lines.append(
                f"Conditions were compared in {values} ({' or '.join(tests)}, two-sided, not corrected for "
                f"multiple comparisons). {_SAMPLE_METHODS[level].format(data['n_samples'].max().item())}"
            )
        else:
            lines.append(f"The design allowed no test between conditions; {values} are descriptive.")
        curve = "the mean probability of the correct class, counted from chance,"
        if self.onset_of == "distance":
            curve = "the cross-validated distance between the classes' mean rates"
        checked = self.onset_of == "distance" and looks_ahead(self)
        lines.append(
            f"The onset of the plateau was the first time at which {curve} reached {self.plateau_share:.0%} "
            "of its median on the plateau."
            + f" So that smoothing could not advance it, rates from {causal_kernel_text(self)} also had to "
            "have reached half that level." * checked
        )
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        levels = np.unique(data["chance"].values)
        chance = [Guide(level, label="" if n else "chance") for n, level in enumerate(levels)]
        by_condition = partial(over_time, data, legend=self.condition)
        plots = [by_condition("p_correct", *chance), by_condition("rate")]
        if "subject_value" in data and "unit" in data.dims:
            plots += [_subject_plot(data, measure, self.condition) for measure in _MEASURES]
        return plots

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return self.plots(data, time)


def _subject_plot(data: xr.Dataset, measure: str, condition: str) -> Plot:
    """Each animal's mean in the first period, joined across its conditions."""
    values = data["subject_value"].sel(measure=measure, statistic="mean").isel(period=0)
    places, n_subjects = np.arange(data.sizes["condition"]), data.sizes["subject"]
    layers = [
        Curve(places + 0.2 * ((n + 0.5) / n_subjects - 0.5), own, label=str(name), color=n, markers=True)
        for n, (name, own) in enumerate(zip(data["subject"].values, values.values.T, strict=True))
    ]
    ticks = dict(enumerate(map(str, data["condition"].values)))
    x = Axis(condition, ticks=ticks, limits=(-0.5, len(places) - 0.5))
    return Plot(f"Each animal, {values['period'].item()}", layers, x, Axis(caption(data[measure])))
