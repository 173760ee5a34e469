"""The tuning vector of each unit over time."""

import math

import numpy as np
import xarray as xr

from neotuning.analyses.common import ANALYSES, RateAnalysis, coordinates, count_field
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.methods.tuning import Tuning, tuning_vectors, vector_weights
from neotuning.plots import Axis, Guide, Plot, Vectors, time_axis
from neotuning.results.default_plots import over_time, unit_map
from neotuning.stats.requirements import require_angles
from neotuning.trials.trialset import TrialSet

_MOST_ARROWS = 45


@ANALYSES.add
class TuningVector(RateAnalysis):
    """Each unit's preferred direction over time, and how reliable it is from trial to trial."""

    name = "tuning_vector"
    needs = "angles"
    allows_missing_classes = True

    draws: int = count_field(50, "Random sets of one trial for each direction.", least=2)

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        angles = require_angles(usable, self.name)
        undefined = [
            unit for unit in usable.units if vector_weights(angles[np.unique(usable.labels(unit))]) is None
        ]
        if len(undefined) == len(usable.units):
            raise InputError(
                "A tuning vector needs three directions, or two opposite ones, "
                f"but {usable.label} has {listing(usable.classes)}. Decoding works with any two."
            )
        return usable.drop_units(dict.fromkeys(undefined, "too few directions for a tuning vector"))

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        angles, times = require_angles(trials, self.name), self.times(trials)

        def of_unit(unit: str) -> Tuning | None:
            rates, random = self.rates(trials, unit, job), self.random("draws", unit)
            return tuning_vectors(rates, trials.labels(unit), angles, self.draws, random)

        tunings = job.map(of_unit, trials.units, "Tuning vectors")
        vector, sigma, z, deviation = map(np.array, zip(*tunings, strict=True))
        to_degrees = trials.period / (2 * np.pi)
        direction = np.round(np.angle(vector) * to_degrees, 9) % trials.period
        direction[vector == 0] = np.nan
        # Not the peak of z, which is often where a unit is nearly silent.
        peak = np.arange(len(z)), np.abs(vector).argmax(axis=1)
        peak_time = np.where(vector[peak] != 0, times[peak[1]], np.nan)
        dims, hertz, degrees = ("unit", "time"), {"units": "Hz"}, {"units": "degrees"}
        return xr.Dataset(
            {
                "preferred_direction": (dims, direction, degrees),
                "amplitude": (dims, np.abs(vector), hertz),
                "vector_x": (dims, vector.real, hertz),
                "vector_y": (dims, vector.imag, hertz),
                "sigma": (dims, sigma, hertz),
                "z": (dims, z, {"long_name": "z"}),
                "z_per_axis": (dims, z * math.sqrt(2), {"long_name": "z per axis"}),
                "angular_deviation": (dims, deviation * to_degrees, degrees),
                "peak_direction": ("unit", direction[peak], degrees),
                "peak_amplitude": ("unit", np.abs(vector)[peak], hertz),
                "peak_amplitude_time": ("unit", peak_time, {"units": "s"}),
            },
            coords=coordinates(trials, times),
        )

    def summarize(self, data: xr.Dataset) -> list[str]:
        z, deviation = data["z"].fillna(0).mean("unit"), data["angular_deviation"].mean("unit")
        best = int(z.values.argmax())
        return [
            f"Tuning is most reliable at {data['time'].values[best]:g} s: mean z {z.values[best]:.2f}, "
            f"mean angular deviation {deviation.values[best]:.0f}° ({_chance(data):.0f}° is chance), "
            f"{data.sizes['unit']} units."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        order = np.argsort(data["peak_direction"].values, kind="stable")
        period = data.attrs["period"]
        directions = unit_map(
            data, data["preferred_direction"], limits=(0, period), colors="cyclic", order=order
        )
        return [*self._reliability(data), unit_map(data, data["z"]), directions]

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        shown = data.isel(time=slice(None, None, math.ceil(data.sizes["time"] / _MOST_ARROWS)))
        arrows = Vectors(
            *(shown[name].values for name in ("time", "amplitude", "preferred_direction")),
            period=data.attrs["period"],
        )
        return [
            Plot("Tuning vector", [arrows], time_axis(data), Axis("Amplitude (Hz)")),
            *self._reliability(data),
        ]

    @staticmethod
    def _reliability(data: xr.Dataset) -> list[Plot]:
        return [
            over_time(data, "z"),
            over_time(data, "angular_deviation", Guide(_chance(data), label="chance")),
        ]


def _chance(data: xr.Dataset) -> float:
    return float(math.sqrt(2) * data.attrs["period"] / (2 * math.pi))
