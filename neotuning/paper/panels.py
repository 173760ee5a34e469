"""Parts that the figures share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from neotuning.paper.protocol import CONDITIONS, EVENTS
from neotuning.plots import Axis, Bars, Color, Curve, Guide, Layer, Plot, time_axis

P_CORRECT = Axis("P(correct)", limits=(0, 1.02))


def condition_color(condition: int) -> Color:
    return condition - 1


def curve(values: xr.DataArray, label: str = "", color: Color = "ink", **style: Any) -> Curve:
    """A variable against its own times."""
    return Curve(values["time"].values, values.values, label=label, color=color, **style)


def condition_curve(condition: int, values: xr.DataArray, sem: xr.DataArray | None = None) -> Curve:
    """A curve over time in its condition's colour."""
    low, high = (None, None) if sem is None else ((values - sem).values, (values + sem).values)
    return curve(values, CONDITIONS[condition].lower(), condition_color(condition), low=low, high=high)


def grouped_bars(place: int, heights: np.ndarray, label: str, color: Color) -> Bars:
    """The first, second or third bar of each group of three."""
    return Bars(np.arange(len(heights)) + 0.27 * (place - 1), heights, width=0.25, label=label, color=color)


def chance(data: xr.Dataset) -> Guide:
    return Guide(float(data["chance"].values.flat[0]), label="chance")


def over_time(title: str, layers: Iterable[Layer], data: xr.Dataset, y: Axis) -> Plot:
    """A panel with the task's events marked."""
    events = EVENTS if data.attrs["align"] == "PS" else {data.attrs["align"]: 0.0}
    return Plot(title, list(layers), time_axis(data), y, events=events)


def one_legend(plots: Sequence[Plot]) -> list[Plot]:
    """Keep the legend on the last panel only, if all have the same."""
    if len({tuple(layer.label for layer in plot.layers) for plot in plots}) > 1:
        return list(plots)
    bare = [replace(plot, layers=[replace(layer, label="") for layer in plot.layers]) for plot in plots[:-1]]
    return [*bare, *plots[-1:]]
