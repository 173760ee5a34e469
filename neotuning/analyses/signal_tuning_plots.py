"""The figures of `signal_tuning`."""

import numpy as np
import xarray as xr

from neotuning.analyses.common.signal_parameters import caption_of, quantities_in, with_headroom
from neotuning.plots import Axis, Bars, Curve, HeatMap, Plot
from neotuning.results.default_plots import caption, unit_axis, unit_points

_BEST_MAPS, _BEST_CURVES = 4, 3


def overview(data: xr.Dataset) -> list[Plot]:
    order = np.argsort(-np.nan_to_num(data[_information(data, "_rate")].values, nan=-np.inf), kind="stable")
    best = [data.isel(unit=i) for i in order[: _BEST_MAPS if "bin_2" in data.dims else _BEST_CURVES]]
    titled = [(own, f"Unit {own['unit'].item()}: {_title(own)}") for own in best]
    if "bin_2" in data.dims:
        plots = [_map(data, own["rate"], title) for own, title in titled]
    else:
        polar = quantities_in(data)[0].period == 360
        plots = [*(_curve(own, title, polar=polar) for own, title in titled), _all_curves(data)]
    plots += [_occupancy(data), _units(data, "mean_rate", _information(data), "Information of each unit")]
    if "preferred_direction" in data:
        plots.append(_units(data, "preferred_direction", "vector_length", "Preferred directions"))
    return plots


def of_unit(data: xr.Dataset) -> list[Plot]:
    if "bin_2" in data.dims:
        return [_map(data, data["rate"], _title(data)), _occupancy(data)]
    plots = [_curve(data, _title(data), polar=False)]
    if quantities_in(data)[0].period == 360:
        direction = data["preferred_direction"].item()
        title = (
            f"Preferred direction {np.rint(direction) % 360:.0f}°"
            if np.isfinite(direction)
            else "No direction"
        )
        plots.append(_curve(data, title, polar=True))
    return [*plots, _occupancy(data)]


def _title(data: xr.Dataset) -> str:
    bits = data["information"].item()
    title = f"{bits:.2f} bits/spike" if np.isfinite(bits) else "No spikes"
    return title + (f", p = {data['p_value'].item():.2g}" if "p_value" in data else "")


def _curve(data: xr.Dataset, title: str, *, polar: bool) -> Plot:
    """One unit's rates, with its fit."""
    x, rates = data["bin"].values, data["rate"].values
    shown = np.arange(len(x) + polar) % len(x)
    x = np.r_[x, x[0] + 360] if polar else x
    layers = [Curve(x, rates[shown], markers=len(rates) <= 20 or bool(np.isnan(rates).any()))]
    if "fitted_rate" in data:
        layers.append(Curve(x, data["fitted_rate"].values[shown], label="fit", color=1, style="dashed"))
    if polar:
        return Plot(title, layers, Axis(), Axis(caption(data["rate"])), polar=True)
    limits = with_headroom(0, *(layer.y for layer in layers)) if len(layers) > 1 else None
    return Plot(title, layers, _axes(data)[0], Axis(caption(data["rate"]), limits=limits))


def _information(data: xr.Dataset, kind: str = "") -> str:
    return f"information{kind}_corrected" if "p_value" in data else f"information{kind}"


def _axes(data: xr.Dataset) -> list[Axis]:
    return [Axis(caption_of(quantity)) for quantity in quantities_in(data)]


def _map(data: xr.Dataset, variable: xr.DataArray, title: str) -> Plot:
    image = HeatMap(data["bin"].values, data["bin_2"].values, variable.values.T, label=caption(variable))
    return Plot(title, [image], *_axes(data))


def _occupancy(data: xr.Dataset) -> Plot:
    seconds, x = data["occupancy"], data["bin"].values
    if "bin_2" in data.dims:
        return _map(data, seconds.where(seconds > 0), "Occupancy")
    bars = Bars(x, seconds.values, width=0.9 * (x[1] - x[0]), color="grey")
    return Plot("Occupancy", [bars], _axes(data)[0], Axis(caption(seconds)))


def _all_curves(data: xr.Dataset) -> Plot:
    order = np.argsort(data["peak_at"].values, kind="stable")
    shares = (data["rate"] / data["peak_rate"].where(data["peak_rate"] > 0)).values[order]
    image = HeatMap(
        data["bin"].values, np.arange(len(order)), shares, label="Share of the peak", limits=(0, 1)
    )
    return Plot(
        "Rate of each unit, by its peak", [image], _axes(data)[0], unit_axis(data["unit"].values[order])
    )


def _units(data: xr.Dataset, x: str, y: str, title: str) -> Plot:
    if "significant" in data:
        tuned = data["significant"].values
        kinds = [(~tuned, "not tuned", "grey"), (tuned, "tuned", 0)]
        layers = [
            unit_points(data, x, y, shown, label=label, color=color)
            for shown, label, color in kinds
            if shown.any()
        ]
    else:
        layers = [unit_points(data, x, y)]
    limits = (0, quantities_in(data)[0].period) if x == "preferred_direction" else None
    name = "Corrected information (bits/spike)" if y == "information_corrected" else caption(data[y])
    heights = with_headroom(0, 1 if limits else data[y].values)
    return Plot(title, layers, Axis(caption(data[x]), limits=limits), Axis(name, limits=heights))
