"""Training at one time and testing at all."""

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, coordinates
from neotuning.analyses.common.decoding_output import (
    MEASURES,
    chance_line,
    described,
    main_measure,
    measure_axis,
    measures,
    population_text,
)
from neotuning.analyses.common.parameter_groups import OneSizeParameters, engine_of, sampler_of_one_size
from neotuning.core.job import Job
from neotuning.core.quantity import Seconds
from neotuning.decoding.engines import Task
from neotuning.plots import Axis, Curve, HeatMap, Layer, Plot, time_axis
from neotuning.results.default_plots import shown_time
from neotuning.trials.trialset import TrialSet

SQUARED_STEP_HELP = "The interval between time points. The work grows with the square of their number."


@ANALYSES.add
class TemporalGeneralization(OneSizeParameters):
    """Whether the code is stable: a decoder trained at one time is tested at all, on other trials."""

    name = "temporal_generalization"

    step: Seconds = Field(Seconds(0.05), gt=0, description=SQUARED_STEP_HELP)

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        sampler_of_one_size(self, usable)
        return usable

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, engine = self.times(trials), engine_of(self, job)
        rates, sampler = self._rates_of(trials, job), sampler_of_one_size(self, trials, job)
        task = Task(sampler, sampler.populations(trials), lambda unit: trials.labels(unit)[None], across=True)
        scores = np.mean(engine.held_out(rates, task, engine.scorer(sampler)), axis=0)
        data = xr.Dataset(
            measures(("train_time", "time"), scores),
            coords=coordinates(trials, times, units=False)
            | {"train_time": ("train_time", times, {"units": "s"})},
        )
        return described(data, sampler, engine)

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            *super().describe_methods(trials, data),
            "The decoder of each time was also applied to the held-out trials at every other time (Meyers et "
            "al. 2008). Scores were not tested for significance.",
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        name, times, chance = main_measure(data), data["time"].values, data["chance"].item()
        best = int(data[name].values.diagonal().argmax())
        row = data[name].values[best]
        line = (
            f"{population_text(data)} decode best at {times[best]:g} s, with {name} {row[best]:.3f} "
            f"(chance {chance:.3f})."
        )
        if row[best] <= chance:
            return [line]
        weak = np.flatnonzero(np.r_[True, row < (row[best] + chance) / 2, True]) - 1
        first, last = weak[weak < best][-1] + 1, weak[weak > best][0] - 1
        return [
            f"{line} Trained there, they keep half their lead over chance from {times[first]:g} to "
            f"{times[last]:g} s."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        name, times = main_measure(data), data["time"].values
        values = data[name].values
        row = shown_time(data, time, values.diagonal())
        image = HeatMap(times, times, values, label=MEASURES[name], limits=(0, 1))
        curves: list[Layer] = [
            Curve(times, values[row], label=f"trained at {times[row]:g} s", color=1),
            Curve(times, values.diagonal(), label="trained at the time tested"),
            chance_line(data),
        ]
        axes = time_axis(data), Axis("Training time (s)")
        return [
            Plot("Trained at one time (y), tested at another (x)", [image], *axes),
            Plot(f"Trained at {times[row]:g} s", curves, time_axis(data), measure_axis(name), at_time=True),
        ]
