"""The distribution of each unit's rate in each class, at every time."""

import math

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, RateAnalysis, coordinates
from neotuning.analyses.common.parameter_groups import BANDWIDTH_HELP
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.core.quantity import Hertz
from neotuning.methods.class_effects import explained_variance
from neotuning.methods.density import bandwidths, log_densities
from neotuning.plots import Axis, Curve, Layer, Plot, Points, class_colors
from neotuning.results.default_plots import over_time, shown_time, unit_map
from neotuning.stats.requirements import most_trials
from neotuning.trials.trialset import TrialSet

_MOST_KEPT_RATES = 16_000_000
_POINTS = 200
_EXPLAINED = {"long_name": "Variance explained by class"}


@ANALYSES.add
class ClassDensities(RateAnalysis):
    """Each class's kernel density of a unit's rate at one time, as the kde decoder sees it."""

    name = "class_densities"

    bandwidth: Hertz | None = Field(None, gt=0, description=BANDWIDTH_HELP)

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        # Densities at every time would be far larger than the single rates that they are drawn from.
        n_units, longest = len(trials.units), most_trials(trials)
        all_times = self.times(trials)
        stride = min(math.ceil(n_units * longest * len(all_times) / _MOST_KEPT_RATES), len(all_times))
        if stride > 1:
            job.note(
                f"To keep the result small it holds one time in {stride}. Select fewer units to have all.",
                code="times_thinned",
            )
        times, n_classes = all_times[::stride], len(trials.classes)
        require_memory(4 * n_units * longest * (len(times) + 1), "The single rates", "Select fewer units.")
        singles = np.full((n_units, longest, len(times)), np.nan, dtype=np.float32)
        classes = np.full((n_units, longest), -1, dtype=np.int16)

        def of_unit(row: int) -> tuple[np.ndarray, ...]:
            unit = trials.units[row]
            rates, labels = self.rates(trials, unit, job)[:, ::stride], trials.labels(unit)
            singles[row, : len(labels)], classes[row, : len(labels)] = rates, labels
            widths = bandwidths(rates, n_classes, self.bandwidth)
            explained = explained_variance(rates, labels)
            best = explained.argmax()
            grid = np.linspace(0, rates[:, best].max() + 4 * widths[best], _POINTS)
            return widths, explained, grid, _densities(rates[:, best], labels, n_classes, widths[best], grid)

        found = job.map(of_unit, range(n_units), "Densities")
        widths, explained, grids, densities = map(np.array, zip(*found, strict=True))
        return xr.Dataset(
            {
                "density": (("unit", "label", "point"), densities, {"units": "1/Hz"}),
                "density_time": ("unit", times[explained.argmax(axis=1)], {"units": "s"}),
                "bandwidth": (("unit", "time"), widths, {"units": "Hz"}),
                "explained_variance": (("unit", "time"), explained, _EXPLAINED),
                "trial_rate": (("unit", "trial", "time"), singles, {"units": "Hz", "bulky": 1}),
                "trial_class": (("unit", "trial"), classes, {"bulky": 1}),
            },
            coords=coordinates(trials, times) | {"rate": (("unit", "point"), grids, {"units": "Hz"})},
        )

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            *super().describe_methods(trials, data),
            "Each class's distribution of rates was estimated by a Gaussian kernel density, reflected at "
            "zero (Rickert et al. 2009), without a test.",
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        best = _clearest(data)
        return [
            f"The classes lie furthest apart for unit {best['unit'].item()} at "
            f"{best['density_time'].item():g} s, where they explain "
            f"{best['explained_variance'].max().item():.0%} of the variance of its rate."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        best = _clearest(data)
        return [_plot(best, time, f"Unit {best['unit'].item()}"), unit_map(data, data["explained_variance"])]

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return [_plot(data, time, "Rates of each class"), over_time(data, "explained_variance")]


def _densities(
    rates: np.ndarray, labels: np.ndarray, n_classes: int, width: float, grid: np.ndarray
) -> np.ndarray:
    """(classes, points), by the decoder's own function."""
    logs = log_densities(rates[:, None], labels, grid[:, None], n_classes, np.array([width]))
    return np.exp(logs[:, :, 0].T)


def _clearest(data: xr.Dataset) -> xr.Dataset:
    return data.isel(unit=int(data["explained_variance"].values.max(axis=1).argmax()))


def _plot(data: xr.Dataset, time: float | None, title: str) -> Plot:
    times, widths, labels = data["time"].values, data["bandwidth"].values, data["trial_class"].values
    index = shown_time(data, time, data["explained_variance"].values)
    all_rates, labels = data["trial_rate"].values[labels >= 0], labels[labels >= 0]
    rates, width, n_classes = all_rates[:, index], widths[index], data.sizes["label"]
    # The axis is the same at all times, and the grid is fine where this time's densities are.
    highest = float((all_rates.max(axis=0) + 3 * widths).max())
    grid = np.r_[np.linspace(0, min(rates.max() + 5 * width, highest), _POINTS), highest]
    densities = _densities(rates, labels, n_classes, width, grid)
    row_height = densities.max() * min(0.04, 0.3 / n_classes)
    layers: list[Layer] = []
    for code, (name, color) in enumerate(zip(data["label"].values, class_colors(data), strict=True)):
        own = rates[labels == code]
        layers += [
            Curve(grid, densities[code], label=str(name), color=color),
            Points(own, np.full(len(own), -(code + 1) * row_height), color=color),
        ]
    return Plot(
        f"{title} at {times[index]:g} s",
        layers,
        Axis(f"Trial rates (Hz), bandwidth {width:.1f}", limits=(-0.02 * highest, highest)),
        Axis("Density (1/Hz)", ticks={float(top): top for top in ("0", f"{0.9 * densities.max():.2g}")}),
        at_time=True,
    )
