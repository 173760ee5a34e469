"""The plots of `trajectories`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from neotuning.plots import Axis, Bars, Curve, Direction, Guide, Layer, Plot, Points, time_axis
from neotuning.results.default_plots import shown_time

_STYLES = ("solid", "dashed", "dotted")
_MOST_PANELS = 3


def _looks(data: xr.Dataset) -> Iterator[dict[str, Any]]:
    """The label gives a condition its colour, and the other factors its style of line."""
    labels, names = data["label"].values.tolist(), data["condition"].values.tolist()
    rests = [name.removeprefix(label) for name, label in zip(names, labels, strict=True)]
    for row, (label, rest) in enumerate(zip(labels, rests, strict=True)):
        color, style = list(dict.fromkeys(labels)).index(label), list(dict.fromkeys(rests)).index(rest)
        yield {
            "color": Direction(data["angle"].values[row], data.attrs["period"]) if "angle" in data else color,
            "style": _STYLES[style % len(_STYLES)],
            "label": names[row] if not (color and style) else "",
        }


def _titled(name: str, variable: xr.DataArray) -> Axis:
    return Axis(name + " (Hz)" * (variable.attrs.get("units") == "Hz"))


def _over_time(data: xr.Dataset, title: str, paths: xr.DataArray, y: str = "Projection") -> Plot:
    looks = zip(paths.values, _looks(data), strict=True)
    curves = [
        Curve(data["time"].values, path, color=look["color"], style=look["style"]) for path, look in looks
    ]
    return Plot(title, curves, time_axis(data), _titled(y, paths))


def overview(data: xr.Dataset, time: float | None) -> list[Plot]:
    paths, shares = data["path"], data["variance_share"].values
    names = [f"Component {number} ({share:.0%})" for number, share in enumerate(shares, 1)]
    plots = [_plane(data, time)] if len(names) > 1 else []
    plots += [_over_time(data, name, path) for name, path in zip(names[:_MOST_PANELS], paths, strict=False)]
    if data.sizes["condition"] > 1:
        plots.append(_distances(data))
    scree = Bars(data["rank"].values, 100 * data["scree"].values)
    plots.append(Plot("Variance of each component", [scree], Axis("Component"), Axis("Variance (%)")))
    if "part_share" not in data:
        return plots
    for part in data["part"].values:
        first = data.sel(part=part, component=1)
        title = f"Demixed: {part} ({first['demixed_variance_share'].item():.0%})"
        plots.append(_over_time(data, title, first["demixed_path"]))
    return [*plots, _parts(data)]


def _plane(data: xr.Dataset, time: float | None) -> Plot:
    first, second = data["path"].values[:2]
    index = shown_time(data, time, data["distance"].values.max(axis=(0, 1)))
    layers: list[Layer] = [
        Curve(x, y, **look) for x, y, look in zip(first, second, _looks(data), strict=True)
    ]
    layers.append(Points(first[:, index], second[:, index], color="ink"))
    axes = (_titled(f"Component {number}", data["path"]) for number in (1, 2))
    return Plot(f"Paths, with dots at {data['time'].values[index]:g} s", layers, *axes, at_time=True)


def _distances(data: xr.Dataset) -> Plot:
    distances = data["distance_less_noise"].isel(other=0)
    curves = _over_time(data, "", distances).layers[1:]
    title = f"Distance from {data['other'].values[0]} in all units, less noise"
    return Plot(title, [*curves, Guide(0)], time_axis(data), _titled("Distance", distances))


def _parts(data: xr.Dataset) -> Plot:
    places = np.arange(data.sizes["part"])
    bars = [
        Bars(places - 0.2, 100 * data["part_share"].values, width=0.4, label="as measured", color="grey"),
        Bars(
            places + 0.2, 100 * data["part_share_less_noise"].fillna(0).values, width=0.4, label="less noise"
        ),
    ]
    x = Axis(ticks=dict(enumerate(map(str, data["part"].values))), limits=(-0.6, len(places) - 0.4))
    return Plot("Variance of each part", bars, x, Axis("Variance (%)"))


def loadings(data: xr.Dataset) -> Plot:
    numbers = data["component"].values
    x = Axis("Component", ticks={int(number): str(number) for number in numbers})
    return Plot("Weight in each component", [Bars(numbers, data["loading"].values)], x, Axis("Loading"))
