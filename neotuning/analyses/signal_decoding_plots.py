"""The figures of `signal_decoding`."""

import numpy as np
import xarray as xr

from neotuning.analyses.common.signal_parameters import caption_of, quantities_in, with_headroom
from neotuning.plots import Axis, Curve, Guide, HeatMap, Layer, Plot, Points
from neotuning.results.default_plots import count_bars
from neotuning.trials.courses import Quantity

_SHOWN_BINS = 200
_MOST_SIGNALS = 6


def overview(data: xr.Dataset, width: float, score: str) -> list[Plot]:
    """`score` is the variable that is shown against chance."""
    plots = []
    for quantity in quantities_in(data)[:_MOST_SIGNALS]:
        own = data.sel(signal=quantity.name)
        plots += [_trace(own, quantity, width), _confusion(own, quantity)]
        if "p_value" in data:
            plots.append(_chance(own, quantity, score))
    return plots


def _trace(data: xr.Dataset, quantity: Quantity, width: float) -> Plot:
    """The first bins of the first recording: all of them would be a blur."""
    names = data["sample_recording"].values
    shown = data.isel(sample=np.flatnonzero(names == names[0])[:_SHOWN_BINS])
    times, true = shown["sample_time"].values, shown["true"].values
    breaks = (np.diff(times) > 1.5 * width) | (np.abs(np.diff(true)) > (quantity.period or np.inf) / 2)
    at = np.flatnonzero(breaks) + 1
    layers: list[Layer] = [
        Points(times, shown["decoded"].values, label="decoded"),
        Curve(np.insert(times, at, times[at]), np.insert(true, at, np.nan), label="true", color="ink"),
    ]
    title = f"First {len(times)} of {len(names)} bins" if len(times) < len(names) else "All bins"
    limits = with_headroom(true, shown["decoded"].values)
    return Plot(title, layers, Axis("Time (s)"), Axis(caption_of(quantity), limits=limits))


def _confusion(data: xr.Dataset, quantity: Quantity) -> Plot:
    true = data["true"].values
    edges = np.histogram_bin_edges(true, 16, (0, quantity.period) if quantity.period else None)
    counts = np.histogram2d(np.clip(data["decoded"].values, edges[0], edges[-1]), true, [edges, edges])[0]
    totals, centres = counts.sum(axis=0), (edges[:-1] + edges[1:]) / 2
    image = HeatMap(centres, centres, counts / np.where(totals, totals, np.nan), label="Share of the bins")
    title = f"R² {data['r_squared'].item():.2f}, median error {data['median_error'].item():.3g}"
    axes = (Axis(f"{kind} {caption_of(quantity)}") for kind in ("True", "Decoded"))
    return Plot(title, [image], *axes)


def _chance(data: xr.Dataset, quantity: Quantity, score: str) -> Plot:
    observed, null = data[score].item(), data[f"null_{score}"].values
    edges = np.histogram_bin_edges(np.nan_to_num(np.r_[null, observed, 0]), 40)
    layers: list[Layer] = [
        count_bars(null, edges, label="shifted", color="grey"),
        Guide(observed, axis="x", label="observed", color=0, style="solid"),
    ]
    name = "R²" if score == "r_squared" else f"Median error ({quantity.unit})".removesuffix(" ()")
    margin = np.ptp(edges) / 20
    x = Axis(name, limits=(edges[0] - margin, edges[-1] + margin))
    return Plot(f"Against chance, p = {data['p_value'].item():.2g}", layers, x, Axis("Shifts"))
