"""The panels of `design_check`. One recording is shown trial by trial, and several as a row or line each."""

import numpy as np
import pandas as pd
import xarray as xr

from neotuning.methods.trends import slow_trend
from neotuning.plots import (
    Axis,
    Bundle,
    Curve,
    Guide,
    HeatMap,
    Layer,
    Plot,
    Points,
    Raster,
    class_axis,
    class_colors,
)
from neotuning.results.default_plots import unit_axis

_MOST_CLASSES = 24
_MOST_POINTS = 1500
_LINE_POINTS = 40
_MOST_RECORDINGS_NAMED = 8
_PROGRESS = Axis("Share of the trials done", limits=(0, 1))


def overview(data: xr.Dataset) -> list[Plot]:
    """The panels for which there is something to show."""
    plots = [_labels(data), _agreement(data)] if "order" in data else []
    plots += [_associations(data)] if data.sizes["column"] > 1 else []
    return [*plots, _population(data), _units(data), *_lengths(data)]


def unit_drift(data: xr.Dataset) -> Plot:
    layers: list[Layer] = [
        Curve(data["session_part"].values, data["session_rate"].values, markers=True),
        Guide(np.nan_to_num(data["mean_rate"].item()), label="mean"),
    ]
    return Plot("Rate over the session", layers, _PROGRESS, Axis("Rate (Hz)"))


def _recording_of_trials(data: xr.Dataset) -> np.ndarray:
    return np.asarray(pd.factorize(data["trial_recording"].values)[0])


def _labels(data: xr.Dataset) -> Plot:
    position, classes = data["position"].values, data["trial_class"].values
    title, x = "Labels in the order of the trials", Axis("Trial, in order")
    if data.sizes["recording"] == 1:
        if data.sizes["label"] > _MOST_CLASSES:
            return Plot(title, [Points(position, classes)], x, class_axis(data))
        rows: list[Layer] = [
            Raster(position[classes == code], classes[classes == code], color=color)
            for code, color in enumerate(class_colors(data))
        ]
        return Plot(title, rows, x, class_axis(data))
    values = np.full((data.sizes["recording"], position.max()), np.nan)
    values[_recording_of_trials(data), position - 1] = classes
    image = HeatMap(
        np.arange(1, position.max() + 1),
        np.arange(len(values)),
        values + 1,
        label=f"Class of {data.attrs['label']}, counted from 1",
    )
    return Plot(
        title, [image], x, Axis("Recording", ticks=_some_ticks(data["recording"].values), inverted=True)
    )


def _some_ticks(names: np.ndarray) -> dict[int, str]:
    return dict(list(enumerate(map(str, names)))[:: -(-len(names) // 12)])


def _lines(data: xr.Dataset, x: np.ndarray, rows: np.ndarray) -> list[Layer]:
    """A line for each recording: named if they are few, or else thin around their mean."""
    if len(rows) > _MOST_RECORDINGS_NAMED:
        return [Bundle(x, rows), Curve(x, pd.DataFrame(rows).mean().to_numpy(), label="mean of recordings")]
    names = data["recording"].values if len(rows) > 1 else [""]
    return [
        Curve(x, row, label=str(name), color=n) for n, (name, row) in enumerate(zip(names, rows, strict=True))
    ]


def _agreement(data: xr.Dataset) -> Plot:
    rows = data["agreement"].values
    # A fixed least scale, so that the noise of a randomised design looks as flat as it is.
    reach = 1.1 * max(np.nan_to_num(np.abs(rows)).max(), 0.25)
    layers = [*_lines(data, data["lag"].values, rows), Guide(0)]
    y = Axis("Equal labels, above chance", limits=(-reach, reach))
    return Plot(data.attrs["test"].rstrip("."), layers, Axis("Trials apart"), y)


def _associations(data: xr.Dataset) -> Plot:
    ticks = dict(enumerate(map(str, data["column"].values)))
    places = np.arange(len(ticks))
    image = HeatMap(places, places, data["association"].values, label="Cramér's V", limits=(0, 1))
    return Plot(
        "Associations of columns and event times",
        [image],
        Axis(ticks=ticks),
        Axis(ticks=ticks, inverted=True),
    )


def _population(data: xr.Dataset) -> Plot:
    title, rate = "Mean rate of the units over the session", data["trial_rate"].values
    known = np.isfinite(rate)
    if data.sizes["recording"] == 1:
        x, axis = data["session_time"].values / 60, Axis("Time in the session (min)")
        if not np.isfinite(x).all():
            x, axis = data["position"].values, Axis("Trial, in order")
        x, rate, every = x[known], rate[known], len(rate) // _MOST_POINTS + 1
        trend = [Curve(x, _trend(rate), label="trend")] if len(rate) else []
        return Plot(title, [Points(x[::every], rate[::every], color="grey"), *trend], axis, Axis("Rate (Hz)"))
    progress, recording = np.linspace(0, 1, _LINE_POINTS), _recording_of_trials(data)
    rows = np.full((data.sizes["recording"], _LINE_POINTS), np.nan)
    for index, row in enumerate(rows):
        if (own := rate[known & (recording == index)]).any():
            row[:] = np.interp(progress, np.linspace(0, 1, len(own)), _trend(own) / own.mean())
    return Plot(
        title, [*_lines(data, progress, rows), Guide(1)], _PROGRESS, Axis("Rate / the recording's mean")
    )


def _trend(rate: np.ndarray) -> np.ndarray:
    return np.maximum(slow_trend(rate, max(len(rate) / 20, 2)), 0)


def _units(data: xr.Dataset) -> Plot:
    mean, part = data["mean_rate"].values[:, None], data["session_part"].values
    relative = data["session_rate"].values / np.where(mean > 0, mean, np.nan)
    # Units that fall come first and those that rise last, so that a shared drift stands out.
    order = np.argsort(np.nan_to_num(relative - 1) @ (part - 0.5), kind="stable")
    image = HeatMap(
        part,
        np.arange(len(order)),
        relative[order],
        label="Rate / its mean",
        limits=(0, 2),
        colors="diverging",
    )
    return Plot(
        "Each unit's rate, sorted by its trend", [image], _PROGRESS, unit_axis(data["unit"].values[order])
    )


def _lengths(data: xr.Dataset) -> list[Plot]:
    start, stop, classes = (data[f"trial_{name}"].values for name in ("start", "stop", "class"))
    values, title, y = stop - start, "Trial lengths", "Length (s)"
    if not np.isfinite(values).any():
        values, title, y = (
            start,
            "Trial starts; their ends are unknown",
            f"Time from {data.attrs['align']} (s)",
        )
    known = np.isfinite(values)
    if not values[known].any():
        return []
    values, classes = values[known], classes[known]
    # Each class's trials run from left to right in their order.
    offsets = (pd.Series(classes).groupby(classes).cumcount().to_numpy() + 0.5) / np.bincount(classes)[
        classes
    ]
    every, medians = len(values) // _MOST_POINTS + 1, pd.Series(values).groupby(classes).median()
    sides = medians.index.to_numpy()[:, None] + [-0.4, 0.4, np.nan]
    layers: list[Layer] = [
        Points((classes + 0.6 * (offsets - 0.5))[::every], values[::every], color="grey"),
        Curve(sides.ravel(), np.repeat(medians.to_numpy(), 3), label="median", color=1),
    ]
    low, high = min(values.min(), 0), max(values.max(), 0)
    margin = 0.08 * (high - low)
    return [Plot(title, layers, class_axis(data), Axis(y, limits=(low - margin * (low < 0), high + margin)))]
