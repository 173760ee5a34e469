"""The plots of the significance analysis."""

import numpy as np
import xarray as xr

from neotuning.analyses.common.decoding_output import chance_line
from neotuning.plots import Axis, Curve, HeatMap, Plot, Spans, time_axis
from neotuning.results.default_plots import histogram, unit_map
from neotuning.stats.corrections import runs


def overview(data: xr.Dataset) -> list[Plot]:
    curve = Curve(data["time"].values, data["significant_fraction"].values)
    title = f"Tuned fraction (p \N{LESS-THAN OR EQUAL TO} {data['alpha'].item():g})"
    tuned = data["p_correct"].where(data["significant"])
    limits = data["chance"].item(), max(data["p_correct"].max().item(), data["chance"].item() + 0.01)
    order = np.argsort(data["onset"].values, kind="stable")
    most = int(data["n_episodes"].max())
    return [
        Plot(title, [curve], time_axis(data), Axis("Fraction of units", limits=(0, 1.02))),
        unit_map(data, tuned, title="Significant episodes, by onset", limits=limits, order=order),
        distribution(data),
        histogram(data["n_episodes"], title="Episodes of each unit", bins=np.arange(-0.5, max(most, 4) + 1)),
        histogram(data["mean_duration"], title="Mean duration of a unit's episodes", bins=15),
        histogram(data["onset"], title="Onset of tuning", bins=15),
    ]


def distribution(data: xr.Dataset) -> Plot:
    shares = data["unit_share"].values
    used = np.flatnonzero(shares.any(axis=1))
    rows = slice(max(used[0] - 1, 0), used[-1] + 2)
    shown = np.where(shares > 0, shares, np.nan)[rows]
    image = HeatMap(data["time"].values, data["p_correct_bin"].values[rows], shown, label="Share of units")
    return Plot("Distribution of P(correct) over units", [image], time_axis(data), Axis("P(correct)"))


def of_unit(data: xr.Dataset, step: float) -> list[Plot]:
    times, episodes = data["time"].values, runs(data["significant"].values)
    layers = [
        Spans(times[episodes[:, 0]] - step / 2, times[episodes[:, 1] - 1] + step / 2, label="significant"),
        Curve(times, data["p_correct"].values),
        Curve(times, data["p_correct_shuffled"].values, label="shuffled", color="grey"),
        chance_line(data),
    ]
    return [Plot("Decoding probability", layers, time_axis(data), Axis("P(correct)"))]  # type: ignore[arg-type]
