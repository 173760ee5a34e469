"""The figures of `signal_tuning`."""

import numpy as np
import xarray as xr

from neotuning.analyses.common.signal_parameters import caption_of, quantities_in
from neotuning.plots import Axis, Bars, Curve, HeatMap, Layer, Plot
from neotuning.results.default_plots import caption, unit_axis, unit_points

_BEST_MAPS = 4


def overview(data: xr.Dataset) -> list[Plot]:
    if "bin_2" in data.dims:
        best = np.argsort(-np.nan_to_num(data[_information(data, "_rate")].values), kind="stable")[
            :_BEST_MAPS
        ]
        plots = [_map(data, data["rate"][i], f"Unit {data['unit'].values[i]}") for i in best]
    else:
        plots = [_all_curves(data)]
    plots += [_occupancy(data), _units(data, "mean_rate", _information(data), "Information of each unit")]
    if "preferred_direction" in data:
        plots.append(_units(data, "preferred_direction", "vector_length", "Preferred directions"))
    return plots


def of_unit(data: xr.Dataset) -> list[Plot]:
    bits = data["information"].item()
    title = f"{bits:.2f} bits/spike" if np.isfinite(bits) else "No spikes"
    title += f", p = {data['p_value'].item():.2g}" if "p_value" in data else ""
    if "bin_2" in data.dims:
        return [_map(data, data["rate"], title), _occupancy(data)]
    x, rate_axis = data["bin"].values, Axis(caption(data["rate"]))
    layers: list[Layer] = [
        Curve(x, data["rate"].values, markers=len(x) <= 20 or bool(data["rate"].isnull().any()))
    ]
    if "fitted_rate" in data:
        layers.append(Curve(x, data["fitted_rate"].values, label="fit", color=1, style="dashed"))
    plots = [Plot(title, layers, _axes(data)[0], rate_axis)]
    if quantities_in(data)[0].period == 360:
        closed = Curve(np.r_[x, x[0] + 360], np.r_[data["rate"].values, data["rate"].values[0]])
        direction = data["preferred_direction"].item()
        title = (
            f"Preferred direction {np.rint(direction) % 360:.0f}°"
            if np.isfinite(direction)
            else "No direction"
        )
        plots.append(Plot(title, [closed], Axis(), rate_axis, polar=True))
    return [*plots, _occupancy(data)]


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
    return Plot(title, layers, Axis(caption(data[x]), limits=limits), Axis(name, limits=limits and (0, 1)))
