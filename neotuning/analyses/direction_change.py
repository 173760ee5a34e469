"""Whether a preferred direction changes between two periods or two conditions."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Analysis, Column, coordinates
from neotuning.analyses.common.counting import (
    EVENT_HELP,
    Period,
    after_alignment,
    count_periods,
    note_uncounted,
)
from neotuning.analyses.tuning_curve_plots import angle_axis
from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.job import Job
from neotuning.core.labels import in_natural_order
from neotuning.core.quantity import Window
from neotuning.methods.classes import class_means
from neotuning.methods.curve_fits import COSINE_DIRECTIONS, cosine_weights, depends_on_shape
from neotuning.methods.rotation import Rotation, rotation
from neotuning.plots import Axis, Curve, Layer, Plot
from neotuning.results.default_plots import histogram, unit_points
from neotuning.stats.corrections import false_discovery_q
from neotuning.stats.requirements import require_angles
from neotuning.trials.trialset import TrialSet

_SIDES = ("first", "second")
_UNTESTED = Rotation(np.full(2, np.nan, dtype=complex), np.full(2, np.nan), np.nan)


class _Side(NamedTuple):
    """One half of the comparison. `members` marks its rows of the trial table."""

    name: str
    period: Period
    members: np.ndarray


@ANALYSES.add
class DirectionChange(Analysis):
    """Whether each unit's preferred direction really changes between two periods or two conditions."""

    name = "direction_change"
    needs = "angles"
    allows_missing_classes = True

    first: Window | None = Field(
        None,
        description="The first period. Empty: the first half of the time after zero; with compare, all.",
    )
    second: Window | None = Field(
        None, description="The second period. Empty: the second half; with compare, the same as the first."
    )
    first_event: str | None = Field(None, description=EVENT_HELP.format("the first period"))
    second_event: str | None = Field(None, description=EVENT_HELP.format("the second period"))
    compare: Column | None = Field(
        None, description="Compare two conditions in this column. Empty: two periods of the same trials."
    )
    between: tuple[str, ...] | None = Field(
        None, description="The two values of that column. Empty: it must have only two."
    )
    alpha: float = Field(
        0.05, gt=0, le=0.5, description="The level of the tests, and the false discovery rate."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        angles, sides = require_angles(usable, self.name), self._sides(usable)
        undefined = []
        for unit in usable.units:
            shared = _shared_classes(usable.labels(unit), [side.members[usable.rows(unit)] for side in sides])
            if not len(shared) or cosine_weights(angles[shared]) is None:
                undefined.append(unit)
        if len(undefined) == len(usable.units):
            raise InputError(
                f"No unit has {COSINE_DIRECTIONS} directions with two trials each in both {sides[0].name} "
                f"and {sides[1].name}. The directions of {usable.label} are {listing(usable.classes)}; "
                "select more trials."
            )
        return usable.drop_units(
            dict.fromkeys(undefined, "too few directions on both sides of the comparison")
        )

    def _sides(self, trials: TrialSet) -> tuple[_Side, _Side]:
        start, stop = after_alignment(trials)
        if self.compare is None:
            if self.between is not None:
                raise InputError("between names values of a column. Say which with compare.")
            if (self.first is None) != (self.second is None):
                raise InputError("Give both periods, first and second, or a column to compare.")
            middle, everything = round((start + stop) / 2, 6), np.ones(trials.n_trials, dtype=bool)
            first = Period.of(trials, "first", self.first or (start, middle), self.first_event)
            second = Period.of(trials, "second", self.second or (middle, stop), self.second_event)
            if str(first) == str(second):
                raise InputError(f"Both periods are {first}. Change one, or give a column to compare.")
            return _Side(str(first), first, everything), _Side(str(second), second, everything)
        if self.compare == trials.label:
            raise InputError(f"{self.compare} is the label. Set compare to a column of conditions.")
        first = Period.of(trials, "first", self.first, self.first_event)
        event = self.second_event if self.second else self.second_event or self.first_event
        second = Period.of(trials, "second", self.second or self.first, event)
        column = trials.design.column(self.compare)
        one, other = self._conditions(in_natural_order(column[column != ""]))
        return (
            _Side(f"{self.compare} {one} ({first})", first, column == one),
            _Side(f"{self.compare} {other} ({second})", second, column == other),
        )

    def _conditions(self, values: list[str]) -> list[str]:
        chosen = list(self.between or values)
        if missing := [value for value in chosen if value not in values]:
            raise unknown(f"{self.compare}", missing[0], values)
        if len(chosen) != 2 or chosen[0] == chosen[1]:
            raise InputError(
                f"Name two different values of {self.compare} in between. Available: {listing(values)}."
            )
        return chosen

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        angles, (first, second) = require_angles(trials, self.name), self._sides(trials)
        paired, one_spike = self.compare is None, (1 / first.period.duration, 1 / second.period.duration)

        def of_unit(unit: str) -> tuple[Rotation, np.ndarray, np.ndarray]:
            counts, complete = count_periods(trials, unit, (first.period, second.period))
            rates, labels, rows = (counts * one_spike).T, trials.labels(unit), trials.rows(unit)
            wanted = np.array([first.members[rows], second.members[rows]])
            members = wanted & (complete if paired else np.isfinite(rates))
            uncounted = rows[(wanted & ~members).any(axis=0)]
            # Unless tuning is a cosine, its vector depends on the directions: both sides use the same.
            shared = _shared_classes(labels, list(members))
            a, b = members & np.isin(labels, shared)
            curves = np.array(
                [class_means(r[own], labels[own], len(angles)) for r, own in zip(rates, (a, b), strict=True)]
            )
            weights = cosine_weights(angles[shared]) if len(shared) else None
            if weights is None:
                return _UNTESTED, curves, uncounted
            codes = np.searchsorted(shared, labels)
            sides = (rates[0, a], rates[1, b]), (codes[a], codes[b])
            return rotation(*sides, weights, one_spike, paired=paired, alpha=self.alpha), curves, uncounted

        rotations, curves, uncounted = zip(*job.map(of_unit, trials.units, "Direction changes"), strict=True)
        note_uncounted(trials, uncounted, job, any_left=any(one is not _UNTESTED for one in rotations))
        compared = np.isfinite(np.array(curves)[:, 0])
        if any(own.any() and depends_on_shape(angles[own]) for own in compared):
            job.note(
                "The directions compared are few or unevenly spaced, so tuning that only narrows or widens "
                "can look like a change of direction. Check the curves of the units that change.",
                code="doubtful_directions",
            )
        vectors, p_tuned, p_value, change, low, high = map(np.array, zip(*rotations, strict=True))
        scale, degrees, hertz = trials.period / (2 * np.pi), {"units": "degrees"}, {"units": "Hz"}
        directions = np.where(
            p_tuned <= self.alpha, np.round(np.angle(vectors) * scale, 9) % trials.period, np.nan
        )
        q_value = false_discovery_q(np.nan_to_num(p_value, nan=1))
        data = xr.Dataset(
            {
                "change": ("unit", change * scale, degrees | {"long_name": "Change of direction"}),
                "change_low": ("unit", low * scale, degrees),
                "change_high": ("unit", high * scale, degrees),
                "p_value": ("unit", p_value),
                "q_value": ("unit", q_value),
                "changed": ("unit", q_value <= self.alpha),
            },
            coords=coordinates(trials),
            attrs={"first": first.name, "second": second.name},
        )
        for index, side in enumerate(_SIDES):
            data[f"{side}_direction"] = "unit", directions[:, index], degrees
            data[f"{side}_amplitude"] = "unit", np.abs(vectors[:, index]), hertz
            data[f"{side}_p_tuned"] = "unit", p_tuned[:, index]
            data[f"{side}_rate"] = ("unit", "label"), np.array(curves)[:, index], hertz
        return data

    def summarize(self, data: xr.Dataset) -> list[str]:
        changed = data["changed"].values
        size = (
            f", by a median of {np.median(np.abs(data['change'].values[changed])):.0f}°"
            if changed.any()
            else ""
        )
        return [
            f"{data['change'].count().item()} of {len(changed)} units are tuned in both "
            f"{data.attrs['first']} and {data.attrs['second']}.",
            f"The preferred direction changes in {changed.sum()} of them{size} (false discovery rate "
            f"{self.alpha:g}).",
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        period, changed = data.attrs["period"], data["changed"].values
        tested, directions = data["change"].notnull().values, ("first_direction", "second_direction")
        layers: list[Layer] = [Curve([0, period], [0, period], color="grey", style="dotted")]
        for label, own, color in (("no change shown", tested & ~changed, "grey"), ("changed", changed, 1)):
            layers.append(unit_points(data, *directions, own, label=label, color=color))
        axes = (angle_axis(data, data.attrs[side]) for side in _SIDES)
        return [
            Plot("Preferred direction of units tuned in both", layers, *axes),
            histogram(data["change"], bins=np.linspace(-period / 2, period / 2, 25)),
        ]

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        turns = np.arange(0, 360, data.attrs["period"])[:, None]
        angles, layers = (turns + data["angle"].values).ravel(), []
        for color, side in enumerate(_SIDES):
            rates = np.tile(data[f"{side}_rate"].values, len(turns))
            order = [k for k in np.argsort(angles) if np.isfinite(rates[k])]
            ring = order + order[:1]
            layers.append(Curve(angles[ring], rates[ring], label=data.attrs[side], color=color, markers=True))
            if np.isfinite(direction := data[f"{side}_direction"].item()):
                spoke = [0, np.nanmax(rates)]
                layers += [
                    Curve([direction + turn] * 2, spoke, color=color, style="dashed") for turn in turns[:, 0]
                ]
        change, low, high, q_value = (
            data[name].item() for name in ("change", "change_low", "change_high", "q_value")
        )
        title = f"Change {change:.0f}° ({low:.0f}° to {high:.0f}°), q = {q_value:.2g}"
        if np.isnan(change):
            title = "Not tuned in both, so there is no change to measure"
        return [Plot(title, layers, Axis(), Axis("Rate (Hz)"), polar=True)]


def _shared_classes(labels: np.ndarray, members: list[np.ndarray]) -> np.ndarray:
    """The classes with two trials or more on both sides."""
    counts = [np.bincount(labels[own], minlength=labels.max() + 1) for own in members]
    return np.flatnonzero(np.min(counts, axis=0) >= 2)
