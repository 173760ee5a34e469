"""One unit's trials: rasters and rates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

import neotuning as nt
from neotuning.plots import (
    Axis,
    Bundle,
    Curve,
    Layer,
    Plot,
    Raster,
    class_colors,
    time_axis,
)
from neotuning_gui.model.tiles import Tile

_MOST_EVENTS = 8


def _marks(trials: nt.TrialSet, events: pd.DataFrame) -> dict[str, float]:
    """The median time of each event in the window. Events that coincide are named once."""
    names = {0.0: trials.align}
    for name, times in events.items():
        known = times.to_numpy()[times.notna()]
        if name != "stop" and len(known) and trials.window[0] <= np.median(known) <= trials.window[1]:
            names.setdefault(round(float(np.median(known)), 6), str(name))
    return {name: time for time, name in list(names.items())[:_MOST_EVENTS]}


@dataclass(frozen=True, eq=False)
class Activity:
    """All that the rasters and rates of one unit are drawn from."""

    axes: xr.Dataset
    """The times, classes and angles, as a result would have them."""
    spikes: nt.UnitTrials
    rates: np.ndarray
    means: np.ndarray
    errors: np.ndarray
    events: pd.DataFrame
    class_marks: list[dict[str, float]]
    marks: dict[str, float]
    names: list[str]
    simulated: bool

    @classmethod
    def of(cls, trials: nt.TrialSet, unit: str, analysis: nt.Rates, job: nt.Job) -> "Activity":
        spikes, rates = trials.spikes(unit), analysis.rates(trials, unit, job)
        means, errors = np.full((2, len(trials.classes), rates.shape[1]), np.nan)
        for code in np.unique(spikes.labels):
            own = rates[spikes.labels == code].astype(float)
            means[code] = own.mean(axis=0)
            if len(own) > 1:
                errors[code] = own.std(axis=0, ddof=1) / np.sqrt(len(own))
        events = trials.events.iloc[spikes.rows].drop(columns=["start", "zero"], errors="ignore")
        events = events.loc[:, events.notna().mean() > 0.5]
        table = trials.table.iloc[spikes.rows]
        attributes = {"label": trials.label or "", "align": trials.align, "period": trials.period}
        return cls(
            xr.Dataset(coords=nt.coordinates(trials, analysis.times(trials), units=False), attrs=attributes),
            spikes,
            rates,
            means,
            errors,
            events,
            [_marks(trials, events[spikes.labels == code]) for code in range(len(means))],
            _marks(trials, events),
            [
                f"Trial {trial} of {name}"
                for trial, name in zip(table["trial"], table["recording"], strict=True)
            ],
            trials.simulated,
        )

    @property
    def classes(self) -> list[str]:
        return list(map(str, self.axes["label"].values))

    @property
    def angles(self) -> np.ndarray | None:
        """The directions, if the classes go once round the circle."""
        return (
            self.axes["angle"].values if "angle" in self.axes and self.axes.attrs["period"] == 360 else None
        )

    def _plot(self, title: str, codes: list[int], layers: list[Layer], y: Axis) -> Plot:
        marks = self.class_marks[codes[0]] if len(codes) == 1 else self.marks
        return Plot(title, layers, time_axis(self.axes), y, events=marks, simulated=self.simulated)

    def _ordered(self, code: int, by: str | None) -> np.ndarray:
        members = np.flatnonzero(self.spikes.labels == code)
        return (
            members[np.argsort(self.events[by].to_numpy()[members], kind="stable")]
            if by in self.events
            else members
        )

    def raster(self, title: str, codes: list[int], by: str | None) -> Tile:
        """The trials of some classes, each class sorted by the time of an event, which is marked."""
        trains, colors = self.spikes.trains(), class_colors(self.axes)
        layers: list[Layer] = []
        shown: list[int] = []
        for code in codes:
            members = self._ordered(code, by)
            rows = np.repeat(
                len(shown) + 1 + np.arange(len(members)), [len(trains[trial]) for trial in members]
            )
            layers.append(
                Raster(np.concatenate([[], *(trains[trial] for trial in members)]), rows, color=colors[code])
            )
            shown += members.tolist()
        label, classes = self.axes.attrs["label"], self.classes
        names = [f"{self.names[trial]}, {label} {classes[self.spikes.labels[trial]]}" for trial in shown]
        if by in self.events:
            times = self.events[by].to_numpy()[shown]
            layers.append(Raster(times, np.arange(1, len(shown) + 1), label=str(by), color="ink"))
            names = [f"{name}; {by} at {time:g} s" for name, time in zip(names, times, strict=True)]
        rows_axis = Axis("Trial", limits=(0.5, max(len(shown), 1) + 0.5), inverted=True)
        if len(shown) < 10:
            rows_axis = replace(rows_axis, ticks={row: str(row) for row in {1, max(len(shown), 1)}})
        return Tile(
            self._plot(title, codes, layers, rows_axis), row_names=names, x_numbers=False, legend=False
        )

    def curves(self, title: str, codes: list[int], *, single_trials: bool = False) -> Tile:
        """Mean rates with their standard errors, on a scale that suits every class."""
        times, colors = self.axes["time"].values, class_colors(self.axes)
        highest = np.nanmax(self.means + np.nan_to_num(self.errors))
        layers: list[Layer] = []
        if single_trials:
            highest = max(highest, np.quantile(self.rates.max(axis=1), 0.9))
            layers += [Bundle(times, self.rates[self.spikes.labels == code]) for code in codes]
        for code in codes:
            mean, error = self.means[code], self.errors[code]
            label = self.classes[code] if len(codes) > 1 else ""
            layers.append(
                Curve(times, mean, label=label, color=colors[code], low=mean - error, high=mean + error)
            )
        return Tile(
            self._plot(title, codes, layers, Axis("Rate (Hz)", limits=(0, 1.05 * float(highest) or 1)))
        )
