"""Plots that follow from a result's dimensions, and parts that analyses build theirs from."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from neotuning.plots import Axis, Bars, Curve, HeatMap, Layer, Plot, class_colors, time_axis
from neotuning.plots.colors import ColorMapName


def caption(variable: xr.DataArray) -> str:
    """A variable's name for an axis, with its unit."""
    name = variable.attrs.get("long_name") or str(variable.name).replace("_", " ").capitalize()
    return f"{name} ({variable.attrs['units']})" if variable.attrs.get("units") else str(name)


def mean_and_sem(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the first axis, leaving out NaN."""
    count = np.isfinite(values).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=0, dtype=float) / count
        return mean, np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (count - 1) / count)


def over_time(data: xr.Dataset, name: str, *extra: Layer, title: str = "") -> Plot:
    """A variable against time: a curve for each value of its other dimension, and means over units."""
    variable = data[name]
    others = [str(dim) for dim in variable.dims if dim not in ("time", "unit")]
    parts = [(variable, "")]
    if others:
        prefix = "" if others[0] == "label" else f"{others[0]} "
        parts = [
            (variable.isel({others[0]: i}), f"{prefix}{v}") for i, v in enumerate(data[others[0]].values)
        ]
    colors = class_colors(data) if others == ["label"] else range(len(parts))
    curves = []
    for (part, label), color in zip(parts, colors, strict=True):
        values, band = part.transpose(..., "time").values, {}
        if "unit" in part.dims:
            values, sem = mean_and_sem(values)
            band = {"low": values - sem, "high": values + sem}
        curves.append(Curve(data["time"].values, values, label=label, color=color, **band))
    if not title:
        title = caption(variable).split(" (")[0] + (
            ", mean ± SEM over units" if "unit" in variable.dims else ""
        )
    return Plot(title, [*curves, *extra], time_axis(data), Axis(caption(variable)))


def unit_map(
    data: xr.Dataset,
    variable: xr.DataArray,
    *,
    title: str = "",
    limits: tuple[float, float] | None = None,
    colors: ColorMapName = "sequential",
    order: Sequence[int] | np.ndarray | None = None,
) -> Plot:
    """Units against time, by default sorted by the time of their peak."""
    values = variable.transpose("unit", "time").values
    if order is None:
        order = np.argsort(np.nan_to_num(values.astype(float), nan=-np.inf).argmax(axis=1), kind="stable")
    units = data["unit"].values[order]
    image = HeatMap(
        data["time"].values,
        np.arange(len(units)),
        values[order],
        label=caption(variable),
        limits=limits,
        colors=colors,
    )
    rows = Axis("Unit", ticks=dict(enumerate(map(str, units))), inverted=True, role="unit")
    return Plot(title or f"{caption(variable).split(' (')[0]} of each unit", [image], time_axis(data), rows)


def histogram(variable: xr.DataArray, *, title: str = "", bins: int | np.ndarray = 20) -> Plot:
    """How a value is distributed over units."""
    values = variable.values.astype(float)
    counts, edges = np.histogram(values[np.isfinite(values)], bins)
    bars = Bars((edges[:-1] + edges[1:]) / 2, counts, width=0.9 * (edges[1] - edges[0]))
    return Plot(title or caption(variable).split(" (")[0], [bars], Axis(caption(variable)), Axis("Units"))


def default_plots(data: xr.Dataset) -> list[Plot]:
    """A plot of every numeric variable that has a natural one."""
    plots = []
    for name, variable in data.data_vars.items():
        dims = set(variable.dims)
        if variable.dtype.kind not in "biuf" or variable.attrs.get("bulky") or not variable.size:
            continue
        if "time" in dims and len(dims - {"time", "unit"}) <= 1:
            plots.append(over_time(data, str(name)))
        if dims == {"unit", "time"}:
            plots.append(unit_map(data, variable))
        elif dims == {"unit"}:
            plots.append(histogram(variable))
    return plots
