"""Whether a preferred direction changes between two periods or two conditions."""

from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Column, coordinates
from neotuning.analyses.common.counting import (
    EVENT_HELP,
    Period,
    after_alignment,
    count_periods,
    note_uncounted,
)
from neotuning.analyses.common.running_periods import (
    ENDED_METHODS,
    PeriodAnalysis,
    running_note,
    while_running,
)
from neotuning.analyses.tuning_curve_plots import angle_axis
from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.job import Job
from neotuning.core.labels import in_natural_order
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Window
from neotuning.methods.classes import class_means
from neotuning.methods.curve_fits import COSINE_DIRECTIONS, cosine_weights, depends_on_shape
from neotuning.methods.rotation import Rotation, rotation
from neotuning.plots import Axis, Curve, Layer, Plot
from neotuning.results.default_plots import histogram, unit_points
from neotuning.stats.batches import batch_means, batches_of
from neotuning.stats.corrections import false_discovery_q
from neotuning.stats.requirements import require_angles
from neotuning.trials.trialset import TrialSet

_SIDES = ("first", "second")
_UNTESTED = Rotation(np.full(2, np.nan, dtype=complex), np.full(2, np.nan), np.nan)


class _Side(NamedTuple):
    """One half of the comparison. `members` marks its rows of the trial table."""

    condition: str
    period: Period
    members: np.ndarray

    @property
    def name(self) -> str:
        return f"{self.condition} ({self.period})" if self.condition else str(self.period)


@ANALYSES.add
class DirectionChange(PeriodAnalysis):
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
    sample: Literal["auto", "trial"] = Field(
        "auto",
        description="What is independent. auto: stretches of trials, if directions come in blocks.",
    )

    @property
    def _condition(self) -> str | None:
        return self.compare

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        angles, (sides, _) = require_angles(usable, self.name), self._sides(usable)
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

    def _sides(self, trials: TrialSet) -> tuple[list[_Side], np.ndarray | None]:
        """Both halves, and the trials that are under way throughout them if the others are left out."""
        if self.ended_trials == "include":
            return list(self._asked(trials, after_alignment(trials))), None
        whole, uneven = Period.of(trials, "first", None), None
        if self.compare is None and self.first is None and not (self.first_event or self.second_event):
            (whole,), uneven = while_running(trials, [whole])
        sides = self._asked(trials, (whole.start, whole.stop))
        periods, running = (
            while_running(trials, [side.period for side in sides], self.compare)
            if uneven is None
            else ([side.period for side in sides], uneven)
        )
        if running is None:
            return list(sides), None
        return [
            _Side(side.condition, period, side.members & running)
            for side, period in zip(sides, periods, strict=True)
        ], running

    def _asked(self, trials: TrialSet, whole: tuple[float, float]) -> tuple[_Side, _Side]:
        start, stop = whole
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
            return _Side("", first, everything), _Side("", second, everything)
        if self.compare == trials.label:
            raise InputError(f"{self.compare} is the label. Set compare to a column of conditions.")
        first = Period.of(trials, "first", self.first, self.first_event)
        event = self.second_event if self.second else self.second_event or self.first_event
        second = Period.of(trials, "second", self.second or self.first, event)
        column = trials.design.column(self.compare)
        one, other = self._conditions(in_natural_order(column[column != ""]))
        return (
            _Side(f"{self.compare} {one}", first, column == one),
            _Side(f"{self.compare} {other}", second, column == other),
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
        angles, ((first, second), running) = require_angles(trials, self.name), self._sides(trials)
        if running is not None:
            job.note(running_note(trials, (first.period, second.period), running, self.compare))
        batches = (
            batches_of(trials, max(first.period.duration, second.period.duration))
            if self.sample == "auto"
            else None
        )
        paired, one_spike = self.compare is None, (1 / first.period.duration, 1 / second.period.duration)

        def of_unit(unit: str) -> tuple[Rotation | None, np.ndarray, np.ndarray]:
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
            if not len(shared) or cosine_weights(angles[shared]) is None:
                return None, curves, uncounted
            samples = [
                batch_means(r[own], labels[own], None if batches is None else batches[rows[own]])
                for r, own in zip(rates, (a, b), strict=True)
            ]
            least = [
                spike * len(means) / own.sum()
                for spike, (means, _), own in zip(one_spike, samples, (a, b), strict=True)
            ]
            return self._rotation(samples, angles, (least[0], least[1])), curves, uncounted

        found, curves, uncounted = zip(*job.map(of_unit, trials.units, "Direction changes"), strict=True)
        note_uncounted(trials, uncounted, job, any_left=any(one is not None for one in found))
        rotations = [one or _UNTESTED for one in found]
        if batches is not None:
            job.note(_batches_note(trials, sum(one is _UNTESTED for one in found)))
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
        q_value = np.where(np.isnan(p_value), np.nan, false_discovery_q(np.nan_to_num(p_value, nan=1)))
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
            attrs={
                "first": first.name,
                "second": second.name,
                "sample": "trial" if batches is None else "stretch",
            },
        )
        for index, side in enumerate(_SIDES):
            data[f"{side}_direction"] = "unit", directions[:, index], degrees
            data[f"{side}_amplitude"] = "unit", np.abs(vectors[:, index]), hertz
            data[f"{side}_p_tuned"] = "unit", p_tuned[:, index]
            data[f"{side}_rate"] = ("unit", "label"), np.array(curves)[:, index], hertz
        return data

    def _rotation(
        self, samples: list[tuple[np.ndarray, np.ndarray]], angles: np.ndarray, one_spike: tuple[float, float]
    ) -> Rotation:
        """`samples` holds each side's independent rates and their labels."""
        counts = [np.bincount(labels, minlength=len(angles)) for _, labels in samples]
        shared = np.flatnonzero(np.min(counts, axis=0) >= 2)
        if not len(shared) or (weights := cosine_weights(angles[shared])) is None:
            return _UNTESTED
        first, second = (rates[np.isin(labels, shared)] for rates, labels in samples)
        one, other = (np.searchsorted(shared, labels[np.isin(labels, shared)]) for _, labels in samples)
        return rotation(
            (first, second), (one, other), weights, one_spike, paired=self.compare is None, alpha=self.alpha
        )

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        runs = (
            "Because neighbouring trials were not independent, the samples were the means of each direction "
            "in consecutive stretches of trials."
        )
        test = (
            "A change of preferred direction was tested by the Mahalanobis distance of the two vectors from "
            f"the nearest pair with one direction ({'paired, ' * (self.compare is None)}F test with a "
            "variance for each direction; Welch 1951). The p value was the largest of this and of "
            "Hotelling's test of each vector, and the false discovery rate over units was "
            f"{self.alpha:g} (Benjamini and Hochberg 1995)."
        )
        return [
            *super().describe_methods(trials, data),
            f"A cosine was fitted to each unit's mean rates in {data.attrs['first']} and in "
            f"{data.attrs['second']}.",
            *[ENDED_METHODS] * (self._sides(trials)[1] is not None),
            *[runs] * (data.attrs["sample"] == "stretch"),
            test if data["p_value"].notnull().any() else "The design allowed no test.",
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        if data["p_value"].isnull().all():
            return ["Not tested: the design has too few independent samples of each direction."]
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


def _batches_note(trials: TrialSet, n_untested: int) -> Note:
    untested = Note(
        f" {n_untested} units lack two such stretches of enough directions, so their tuning cannot be told "
        "from drift and is not tested. If you know that the rates were stable, give ",
        Remedy("sample", "trial"),
        ".",
    )
    return Note(
        f"Neighbouring trials tend to have the same {trials.label}, and may share drift or spikes. The test "
        "therefore takes stretches of trials as its samples.",
        untested if n_untested else "",
        code="trials_not_independent",
    )


def _shared_classes(labels: np.ndarray, members: list[np.ndarray]) -> np.ndarray:
    """The classes with two trials or more on both sides."""
    counts = [np.bincount(labels[own], minlength=labels.max() + 1) for own in members]
    return np.flatnonzero(np.min(counts, axis=0) >= 2)
