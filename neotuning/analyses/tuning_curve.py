"""Tuning curves in a window and over time."""

import math
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses import tuning_curve_numbers, tuning_curve_plots
from neotuning.analyses.common import ANALYSES, Column, RateAnalysis, coordinates
from neotuning.analyses.common.counting import Period
from neotuning.analyses.common.design_parameters import plan_of
from neotuning.analyses.common.window_test import Statistic, WindowSample, uses_welch, window_sample
from neotuning.analyses.preferred_angles import (
    DirectionParameters,
    angle_name,
    drawn_over_time,
    harmonic_over_time,
    running_trials,
    significant,
    significant_times,
)
from neotuning.analyses.tuning_curve_fits import (
    HARMONICS,
    SECOND_LOBE_GAIN,
    Measures,
    fits,
    only_where,
    two_lobes,
)
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.core.notes import Remedy
from neotuning.core.quantity import Window
from neotuning.decoding.engines import RatesOf
from neotuning.methods import curve_fits
from neotuning.methods.classes import class_means, class_variances
from neotuning.methods.direction_intervals import direction_interval
from neotuning.methods.harmonics import HarmonicTest, harmonic_statistics
from neotuning.methods.peaks import Scale
from neotuning.methods.two_lobes import TWO_LOBE_DIRECTIONS
from neotuning.plots import Plot
from neotuning.stats.corrections import false_discovery_q
from neotuning.stats.requirements import class_counts, most_trials, require_angles
from neotuning.trials.targets import factor_of, with_classes
from neotuning.trials.trialset import TrialSet

_HERTZ = (
    "rate rate_sem modulation_depth cosine_offset cosine_amplitude von_mises_trough von_mises_height "
    "two_lobe_trough two_lobe_height two_lobe_opposite_height"
)
_DEGREES = (
    "preferred_direction direction_low direction_high von_mises_direction width "
    "preferred_orientation two_lobe_orientation two_lobe_width"
)
_UNITS = dict.fromkeys(_HERTZ.split(), "Hz") | dict.fromkeys(_DEGREES.split(), "degrees")

_MEDIANS = {
    "modulation_depth": "modulation depth {:.1f} Hz",
    "cosine_r_squared": "R² of the cosine {:.2f}",
    "von_mises_r_squared": "R² of the von Mises fit {:.2f}",
    "width": "width {:.0f}°",
}
_LOBE_MEDIANS = {"two_lobe_r_squared": "R² {:.2f}", "two_lobe_width": "width of a lobe {:.0f}°"}


@ANALYSES.add
class TuningCurve(DirectionParameters, RateAnalysis):
    """Each unit's rate by class, in a window and over time, with fits for angles and numbers, or as a map."""

    name = "tuning_curve"
    allows_missing_classes = True

    count_window: Window | None = Field(
        None, description="Where spikes are counted. Empty: from time zero to the end of the trials' window."
    )
    confidence: float = Field(0.95, ge=0.5, lt=1, description="Of the interval on the preferred direction.")
    resamples: int = Field(999, ge=99, le=MAX_SHUFFLES, description="Bootstrap resamples for that interval.")
    shuffles: int = Field(
        999, ge=19, le=MAX_SHUFFLES, description="Shuffles of the labels, to test for tuning in the window."
    )
    statistic: Statistic = Field(
        "auto",
        description="Of that test: Welch's F, or the F with pooled variance. auto: Welch's if classes are "
        "unequal.",
    )
    ties: Literal["shared", "first"] = Field(
        "shared",
        description="Where classes tie for the highest rate: favour none, or take the first (biased).",
    )
    scale: Scale = Field(
        "auto",
        description="The axis of a label of numbers. auto: log if that spaces them more evenly. none: they "
        "are only names.",
    )
    by: Column | None = Field(None, description="A second column, for a map such as frequency by level.")
    groups: int = Field(
        8,
        ge=3,
        le=100,
        description="The most groups to make of a measured label, whose values do not repeat.",
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(with_classes(trials, self.groups))
        tuning_curve_numbers.label_values(usable, self.scale)
        if self.by and ((second := factor_of(usable, self.by)).name == usable.label or not second.classes):
            raise InputError(
                "A map needs a column with values, and other than the label, in ", Remedy("by"), "."
            )
        self._period(usable)
        lone = [unit for unit in usable.units if len(np.unique(usable.labels(unit))) < 2]
        usable = usable.drop_units(dict.fromkeys(lone, f"trials of only one {usable.label}"))
        draws = self.resamples + self.shuffles
        size = 400 * len(usable.units) * len(self.times(usable)) + 64 * most_trials(usable) * draws
        require_memory(size, "The tuning curves", "Use a longer step, or fewer resamples and shuffles.")
        return usable

    def _request(self, trials: TrialSet) -> dict[str, Any]:
        return super()._request(trials) | {"counted": self._period(trials).duration}

    def _period(self, trials: TrialSet) -> Period:
        return Period.of(trials, "count_window", self.count_window)

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        period, plan = self._period(trials), plan_of(self, trials)
        rates_of = self._rates_of(trials, job)
        second = factor_of(trials, self.by) if self.by else None

        def of_unit(unit: str) -> tuple[Measures, Measures, float, np.ndarray | None]:
            sample, labels = window_sample(plan, trials, unit, period, self.shuffles), trials.labels(unit)
            window = self._measure(
                trials, unit, sample.rates[:, None], sample.labellings[0], 1 / period.duration
            )
            rates, one_spike = self.rates(trials, unit, job), 1 / self._smoothing.exposure
            courses = [
                self._measure(trials, unit, rates[own, times], labels[own], one_spike)
                for own, times in running_trials(rates_of, unit)
            ]
            course = {name: np.concatenate([part[name] for part in courses], axis=-1) for name in courses[0]}
            if trials.angles is not None:
                self._test_angles(rates_of, unit, sample, window, course)
            cells = tuning_curve_numbers.cell_rates(trials, unit, sample, second) if second else None
            return window, course, sample.p_value(self.statistic), cells

        each = job.map(of_unit, trials.units, "Tuning curves")
        in_window, over_time, p_values, cells = zip(*each, strict=True)
        variables: dict[str, Any] = {}
        later: dict[str, Any] = {}
        for name, first in in_window[0].items():
            dims = ("unit", "label")[: first.ndim]
            attributes = {"units": _UNITS[name]} if name in _UNITS else {}
            variables[name] = dims, np.array([unit[name][..., 0] for unit in in_window]), attributes
            courses = np.array([unit[name] for unit in over_time])
            later[f"{name}_over_time"] = (*dims, "time"), courses, attributes
        best = curve_fits.best_classes(
            np.nan_to_num(variables["rate"][1].T, nan=-1), first_wins=self.ties == "first"
        )
        decided = (best.sum(axis=0) == 1) & (variables["modulation_depth"][1] > 0)
        variables |= {
            "n_trials": (("unit", "label"), class_counts(trials)),
            "best_class": ("unit", np.where(decided, np.array(trials.classes)[best.argmax(axis=0)], "")),
            "p_value": ("unit", np.array(p_values)),
            "q_value": ("unit", false_discovery_q(np.array(p_values))),
        }
        data = xr.Dataset(
            variables | later, coordinates(trials, self.times(trials)), {"count_window": str(period)}
        )
        data["modulation_depth"].attrs["ranks"] = 1
        if second:
            tuning_curve_numbers.add_map(data, np.array(cells), second)
        tuning_curve_numbers.add_peaks(data, trials, self.scale, self.direction_alpha)
        return data

    def _measure(
        self, trials: TrialSet, unit: str, rates: np.ndarray, labels: np.ndarray, one_spike: float
    ) -> Measures:
        """Every measure of each column of `rates`, along the last axis."""
        n_classes = len(trials.classes)
        if not len(labels):
            some = self._measure(trials, unit, np.zeros((1, rates.shape[1])), np.zeros(1, int), one_spike)
            return {name: value if value.dtype == bool else value * np.nan for name, value in some.items()}
        present, own_labels = np.unique(labels, return_inverse=True)
        means, sizes = class_means(rates, labels, n_classes), np.bincount(labels, minlength=n_classes)
        measures = {
            "rate": means,
            "rate_sem": np.sqrt(class_variances(rates, labels, n_classes) / np.maximum(sizes, 1)[:, None]),
            "modulation_depth": np.ptp(means[present], axis=0),
        }
        if trials.angles is None:
            return measures
        angles = require_angles(trials, self.name)[present]
        reach = np.full((2, rates.shape[1]), np.nan)
        if (weights := curve_fits.cosine_weights(angles)) is not None and sizes[present].min() > 1:
            random = self.random("bootstrap", unit)
            reach[:] = direction_interval(
                rates, own_labels, weights, one_spike, self.confidence, self.resamples, random
            )
        measures |= fits(angles, means[present], reach, trials.period, self.ties == "first")
        if trials.period == 360 and n_classes >= TWO_LOBE_DIRECTIONS:
            errors = measures["rate_sem"][present]
            measures |= two_lobes(angles, means[present], errors, measures["von_mises_r_squared"])
        return measures

    def _test_angles(
        self, rates_of: RatesOf, unit: str, sample: WindowSample, window: Measures, course: Measures
    ) -> None:
        """Add the p values of direction and orientation to the measures, and empty those that they deny."""
        # A test at every time is slow, and takes only as many draws as the decision needs.
        count = min(self.shuffles, max(199, round(10 / self.direction_alpha) - 1))
        angles, drawn = (
            require_angles(rates_of.trials, self.name),
            drawn_over_time(self, rates_of, unit, count),
        )

        def in_window(harmonic: int) -> HarmonicTest:
            if not sample.testable:
                return HarmonicTest.of(np.full((1, 1), np.nan))
            return HarmonicTest.of(
                harmonic_statistics(sample.values[:, None], sample.labellings, angles, harmonic)
            )

        kinds = {"direction": 1} | HARMONICS.get(rates_of.trials.period, {})
        tests = {n: (in_window(n), harmonic_over_time(rates_of, unit, drawn, n)) for n in set(kinds.values())}
        for kind, harmonic in kinds.items():
            whole, each = tests[harmonic]
            passed = significant(self, whole.p)
            window |= only_where(window, kind, passed) | {f"p_{kind}": whole.p}
            times = significant_times(self, each, known=passed.item())
            course |= only_where(course, kind, times) | {f"p_{kind}": each.p}

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if (lowest := plan_of(self, trials).lowest_p(trials)) > 1 / (1 + self.shuffles):
            needed = math.ceil(lowest * len(trials.units) / tuning_curve_plots.TUNED_Q)
            job.note(
                f"This design has so few distinct draws that no p value falls much below {lowest:.2g}."
                + f" Fewer than {needed} tuned units cannot pass the correction over units: read p_value."
                * (needed > 1),
                code="coarse_p_values",
            )
        if trials.angles is None:
            return
        angles = require_angles(trials, self.name)
        doubts = {unit: _doubt(angles[np.unique(trials.labels(unit))]) for unit in trials.units}
        for doubt in filter(None, dict.fromkeys(doubts.values())):
            units = [unit for unit in doubts if doubts[unit] == doubt]
            job.note(
                doubt.replace(" direction", f" {'orientation' if trials.period == 180 else 'direction'}")
                + (f" (units {listing(units, 5)})." if len(units) < len(doubts) else "."),
                code="doubtful_directions",
            )

    def summarize(self, data: xr.Dataset) -> list[str]:
        tuned, tested = data.isel(unit=tuning_curve_plots.is_tuned(data)), int(data["p_value"].count())
        untested = data.sizes["unit"] - tested
        if not tested:
            return [f"Tuning in {data.attrs['count_window']} cannot be tested with this design."]
        lines = [
            f"{tuned.sizes['unit']} of {tested} units are tuned in {data.attrs['count_window']} "
            f"(false discovery rate {tuning_curve_plots.TUNED_Q})."
            + f" {untested} more cannot be tested with this design."
            * (untested > 0)
        ]
        if "value" in data.coords:
            return lines + tuning_curve_numbers.summary(tuned)
        if medians := _medians(tuned, _MEDIANS):
            lines.append(f"Their medians: {medians}.")
        if "width" in tuned and (limited := int(tuned["width_at_limit"].sum())):
            lines.append(f"The width of {limited} of them is only a bound: the directions are too far apart.")
        kinds = [
            f"a preferred {kind} in {int(tuned[f'preferred_{kind}'].count())}"
            for kind in HARMONICS.get(data.attrs.get("period", 0), ())
            if f"p_{kind}" in tuned
            and tuned[f"p_{kind}"].count()
            and (kind == "direction" or data.attrs["period"] == 180 or "has_two_lobes" in tuned)
        ]
        if kinds and self.direction_alpha < 1:
            lines.append(f"There is {' and '.join(kinds)} of them (p <= {self.direction_alpha:g}).")
        if (
            "has_two_lobes" in tuned
            and (lobed := tuned.isel(unit=tuned["has_two_lobes"].values)).sizes["unit"]
        ):
            lines.append(
                f"Two opposite lobes describe {lobed.sizes['unit']} of them better than one. Their medians: "
                f"{_medians(lobed, _LOBE_MEDIANS)}."
            )
        return lines

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        sentences = [
            *super().describe_methods(trials, data),
            f"Tuning curves were the mean rates of each class from {data.attrs['count_window']}, and the "
            "mean smoothed rates at each time.",
        ]
        if plan_of(self, trials).extent is not None:
            sentences.append(
                "Within that window, each time was weighted alike in all classes, by the smallest share of "
                "a class's trials that was under way. A trial was tested by its spikes beyond the mean of "
                "all trials under way at the same times."
            )
        if data["p_value"].count():
            welch = sum(uses_welch(self.statistic, trials.labels(unit)) for unit in trials.units)
            statistic = "Welch's F statistic (Welch 1951)" if welch else "the F statistic"
            if 0 < welch < len(trials.units):
                statistic += f" in the {welch} units with unequal classes and the usual F in the others"
            sentences.append(
                f"Tuning in that window was tested against that null distribution with {statistic}, at a "
                f"false discovery rate of {tuning_curve_plots.TUNED_Q} over units (Benjamini and Hochberg "
                "1995)."
            )
        sentences += tuning_curve_numbers.methods(data, self.direction_alpha)
        if "cosine_offset" not in data or not data["cosine_offset"].count():
            return sentences
        if self.direction_alpha < 1 and not data["p_direction"].count():
            return sentences
        sentences.append(
            f"The preferred {angle_name(data)} was that of a cosine fitted to the class means by least "
            f"squares. Its {100 * self.confidence:g}% interval followed Fieller (1954), with "
            f"{self.resamples} studentised bootstrap resamples within classes, which take trials to be "
            "independent."
        )
        if data["von_mises_trough"].count():
            sentences.append("The width was the full width at half height of a fitted von Mises curve.")
        if trials.period == 360 and data["p_orientation"].count():
            sentences.append("The preferred orientation was half the phase of the second harmonic.")
        if "has_two_lobes" in data:
            sentences.append(
                "A von Mises curve of the doubled angle, with a height for each of its two lobes, was "
                f"preferred where it lowered the squared residuals by more than {SECOND_LOBE_GAIN} squared "
                "standard errors."
            )
        if self.direction_alpha < 1:
            sentences.append(
                "A preferred angle and a width were reported only where the corresponding studentised "
                f"harmonic had p <= {self.direction_alpha:g} against both the null and the chi-squared "
                "distribution, without correction over units."
            )
        return sentences

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return tuning_curve_plots.overview(data)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return tuning_curve_plots.of_unit(data, time, self.confidence)


def _medians(data: xr.Dataset, texts: dict[str, str]) -> str:
    known = [name for name in texts if name in data and data[name].count()]
    return ", ".join(texts[name].format(data[name].median().item()) for name in known)


def _doubt(angles: np.ndarray) -> str | None:
    """What a unit's directions cannot show."""
    arcs = curve_fits.gaps(angles)
    fewest, enough = curve_fits.COSINE_DIRECTIONS, curve_fits.VON_MISES_DIRECTIONS
    biased = "the preferred direction and its interval are biased unless the tuning is close to a cosine"
    if len(arcs) < fewest:
        return f"Fewer than {fewest} directions allow no fit and no preferred direction"
    if arcs.max() > np.pi - 1e-6:
        return f"The directions leave half the circle untested, so the fits are extrapolations, and {biased}"
    if len(arcs) < enough:
        return f"Fewer than {enough} directions allow no von Mises fit and no width, and {biased}"
    if curve_fits.depends_on_shape(angles):
        return f"The directions are unevenly spaced, so {biased}; compare von_mises_direction"
    return None
