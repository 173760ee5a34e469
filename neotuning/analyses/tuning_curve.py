"""Tuning curves in a window and over time."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses import tuning_curve_plots
from neotuning.analyses.common import ANALYSES, RateAnalysis, coordinates
from neotuning.analyses.common.counting import Period
from neotuning.analyses.common.parameter_groups import NullParameters, null_of
from neotuning.core.errors import listing
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.core.quantity import Window
from neotuning.methods import curve_fits
from neotuning.methods.class_effects import shuffle_p
from neotuning.methods.classes import class_means, class_variances
from neotuning.methods.direction_intervals import direction_interval
from neotuning.plots import Plot
from neotuning.stats.corrections import false_discovery_q
from neotuning.stats.nulls import true_and_drawn
from neotuning.stats.requirements import class_counts, most_trials, require_angles
from neotuning.trials.trialset import TrialSet

Measures = dict[str, np.ndarray]

_HERTZ = "rate rate_sem modulation_depth cosine_offset cosine_amplitude von_mises_trough von_mises_height"
_DEGREES = "preferred_direction direction_low direction_high von_mises_direction width"
_UNITS = dict.fromkeys(_HERTZ.split(), "Hz") | dict.fromkeys(_DEGREES.split(), "degrees")
# Orientation is the second harmonic of directions, and the first of orientations.
_HARMONICS = {360.0: {"direction": 1, "orientation": 2}, 180.0: {"orientation": 1}}


@ANALYSES.add
class TuningCurve(NullParameters, RateAnalysis):
    """Each unit's rate by class, in a window and over time, with cosine and von Mises fits for directions."""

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
    ties: Literal["shared", "first"] = Field(
        "shared",
        description="Where classes tie for the highest rate: favour none, or take the first (biased).",
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        null_of(self, trials)
        usable = super().prepare(trials)
        self._period(usable)
        lone = [unit for unit in usable.units if len(np.unique(usable.labels(unit))) < 2]
        usable = usable.drop_units(dict.fromkeys(lone, f"trials of only one {usable.label}"))
        draws = self.resamples + self.shuffles
        size = 400 * len(usable.units) * len(self.times(usable)) + 64 * most_trials(usable) * draws
        require_memory(size, "The tuning curves", "Use a longer step, or fewer resamples and shuffles.")
        return usable

    def _period(self, trials: TrialSet) -> Period:
        return Period.of(trials, "count_window", self.count_window)

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        period, null = self._period(trials), null_of(self, trials)

        def of_unit(unit: str) -> tuple[Measures, Measures, float]:
            counts, random = period.counts(trials, unit), self.random("shuffles", unit)
            labellings = true_and_drawn(null, trials.design, trials.rows(unit), self.shuffles, random, job)
            return (
                self._measure(trials, unit, counts[:, None] / period.duration, 1 / period.duration),
                self._measure(trials, unit, self.rates(trials, unit, job), 1 / self._smoothing.exposure),
                shuffle_p(counts, labellings),
            )

        in_window, over_time, p_values = zip(*job.map(of_unit, trials.units, "Tuning curves"), strict=True)
        variables: dict[str, Any] = {}
        later: dict[str, Any] = {}
        for name, first in in_window[0].items():
            dims = ("unit", "label")[: first.ndim]
            attributes = {"units": _UNITS[name]} if name in _UNITS else {}
            variables[name] = dims, np.array([unit[name][..., 0] for unit in in_window]), attributes
            courses = np.array([unit[name] for unit in over_time])
            later[f"{name}_over_time"] = (*dims, "time"), courses, attributes
        best = curve_fits.best_classes(variables["rate"][1].T, first_wins=self.ties == "first")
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
        return data

    def _measure(self, trials: TrialSet, unit: str, rates: np.ndarray, one_spike: float) -> Measures:
        """Every measure of each column of `rates`, along the last axis."""
        labels, n_classes = trials.labels(unit), len(trials.classes)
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
        if (weights := curve_fits.cosine_weights(angles)) is not None:
            random = self.random("bootstrap", unit)
            reach[:] = direction_interval(
                rates, own_labels, weights, one_spike, self.confidence, self.resamples, random
            )
        return measures | _fits(angles, means[present], reach, trials.period, self.ties == "first")

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if trials.angles is None:
            return
        angles = require_angles(trials, self.name)
        doubts = {unit: _doubt(angles[np.unique(trials.labels(unit))]) for unit in trials.units}
        for doubt in filter(None, dict.fromkeys(doubts.values())):
            units = [unit for unit in doubts if doubts[unit] == doubt]
            job.note(
                doubt + (f" (units {listing(units, 5)})." if len(units) < len(doubts) else "."),
                code="doubtful_directions",
            )

    def summarize(self, data: xr.Dataset) -> list[str]:
        tuned = data.isel(unit=tuning_curve_plots.is_tuned(data))
        lines = [
            f"{tuned.sizes['unit']} of {data.sizes['unit']} units are tuned in {data.attrs['count_window']} "
            f"(false discovery rate {tuning_curve_plots.TUNED_Q})."
        ]
        names = {
            "modulation_depth": "modulation depth {:.1f} Hz",
            "cosine_r_squared": "R² of the cosine {:.2f}",
            "von_mises_r_squared": "R² of the von Mises fit {:.2f}",
            "width": "width {:.0f}°",
        }
        medians = [
            text.format(tuned[name].median().item())
            for name, text in names.items()
            if name in tuned and tuned[name].notnull().any()
        ]
        if medians:
            lines.append(f"Their medians: {', '.join(medians)}.")
        if "width" in tuned and (limited := int(tuned["width_at_limit"].sum())):
            lines.append(f"The width of {limited} of them is only a bound: the directions are too far apart.")
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return tuning_curve_plots.overview(data)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return tuning_curve_plots.of_unit(data, time, self.confidence)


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


def _fits(
    angles: np.ndarray, curves: np.ndarray, reach: np.ndarray, period: float, first_wins: bool
) -> Measures:
    cosine = curve_fits.fit_cosine(angles, curves)
    von_mises = curve_fits.fit_von_mises(angles, curves, first_wins=first_wins)
    to_degrees = period / (2 * np.pi)
    direction = np.round(cosine.direction * to_degrees, 9) % period
    measures = {
        "preferred_direction": direction,
        "direction_low": direction + reach[0] * to_degrees,
        "direction_high": direction + reach[1] * to_degrees,
        "cosine_offset": cosine.offset,
        "cosine_amplitude": cosine.amplitude,
        "cosine_r_squared": cosine.r_squared,
        "von_mises_direction": von_mises.direction * to_degrees,
        "von_mises_trough": von_mises.trough,
        "von_mises_height": von_mises.height,
        "von_mises_kappa": von_mises.kappa,
        "von_mises_r_squared": von_mises.r_squared,
        "width": von_mises.width * to_degrees,
        "width_at_limit": von_mises.at_limit,
    }
    for name, harmonic in _HARMONICS.get(period, {}).items():
        index = curve_fits.contrast(angles, curves, np.pi / harmonic, first_wins=first_wins)
        measures[f"{name}_index"] = index
        measures[f"{name}_selectivity"] = curve_fits.selectivity(angles, curves, harmonic)
    return measures
