"""Decoding when the context of a trial is known, unknown, or not the one that was trained on."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Column, coordinates
from neotuning.analyses.common.decoding_output import (
    P_CORRECT,
    against_chance,
    chance_line,
    measure_axis,
    measures,
    size_axis,
    units_text,
)
from neotuning.analyses.common.parameter_groups import SizesParameters, additive_of, sampler_of_sizes
from neotuning.analyses.common.periods import context_cells, in_period, require_conditions, scarce_cells
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.notes import Remedy
from neotuning.decoding.sums import summed_scores
from neotuning.plots import Axis, Color, Curve, HeatMap, Layer, Plot
from neotuning.results.default_plots import shown_time
from neotuning.stats.requirements import require_classes
from neotuning.trials.trialset import TrialSet

_TRAINING_COLORS: dict[str, Color] = {"known": "ink", "unknown": 2, "generalized": 1}
_MOST_PANELS = 6


@ANALYSES.add
class ContextDecoding(SizesParameters):
    """How well populations decode when trained on the test trial's context, on all contexts, or on another.

    `training` is "known" (the same context), "unknown" (all pooled) or "generalized" (one other context,
    averaged over the others). The test trial is never trained on. Only units with every class in every
    context take part, and all three ways are tested on the same populations and pseudo-trials.
    """

    name = "context_decoding"

    context: Column = Field("condition", description="The column that names each trial's context.")

    def _request(self, trials: TrialSet) -> dict[str, Any]:
        return super()._request(trials) | {"condition": self.context}

    def prepare(self, trials: TrialSet) -> TrialSet:
        trials = self._candidates(trials)
        require_classes(trials, self.name)
        contexts = require_conditions(trials, self.context, "context")
        if (trials.design.column(self.context) == "").any():
            trials = trials.select({self.context: contexts})
        trials = self._comparable(trials)
        reasons = {
            unit: f"fewer than {self.min_trials} trials of {trials.label} {label} in {self.context} {context}"
            for unit, (context, label) in scarce_cells(trials, self.context, self.min_trials).items()
        }
        if len(reasons) == len(trials.units):
            raise InputError(
                f"{self.name} needs units with every class in every {self.context}, and there is none: unit "
                f"{trials.units[0]} has {reasons[trials.units[0]]}. Leave that class or context out with ",
                Remedy("where"),
                ". If the same neurons are in several recordings, mark their units as shared.",
                code="too_few_trials",
                column=self.context,
            )
        usable = super().prepare(trials.drop_units(reasons))
        sampler_of_sizes(self, usable)
        return usable

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        contexts, cells = context_cells(trials, self.context)
        times, codes, engine = self.times(trials), cells // len(trials.classes), additive_of(self, job)
        rates_of, sampler = self._rates_of(trials, job), sampler_of_sizes(self, trials)
        decoder, populations = engine.decoder(rates_of), sampler.populations(trials)

        def of_unit(tested: int, unit: str) -> tuple[np.ndarray, np.ndarray]:
            """Trials of one context, as (1, trials, classes, each context and then all, times)."""
            rates, labels, own = rates_of(unit), trials.labels(unit), codes[trials.rows(unit)]
            test = own == tested
            logs = [
                decoder.leave_one_out(rates[test], labels[test][None])[0]
                if trained == tested
                else decoder.log_likelihoods(rates[own == trained], labels[own == trained], rates[test])
                for trained in range(len(contexts))
            ]
            logs.append(engine.likelihoods(rates_of, unit)[0][test])
            return labels[test][None], engine.subtract_max(np.stack(logs, axis=2), unit, 1)[None]

        shape = (len(trials.classes), len(contexts) + 1, len(times))
        by_training, by_context = [], []
        for tested, context in enumerate(contexts):
            stage, of_tested = f"Testing on {self.context} {context}", partial(of_unit, tested)
            found = summed_scores(sampler, populations, of_tested, shape, engine.scorer(sampler), job, stage)
            scores = sampler.mean_of_repeats(found).transpose(1, 2, 0, 3)
            others = np.delete(scores[:, :-1], tested, axis=1).mean(axis=1)
            by_training.append(np.stack([scores[:, tested], scores[:, -1], others], axis=1))
            by_context.append(scores[0, :-1])
        return xr.Dataset(
            {
                **measures(("context", "training", "n_units", "time"), np.stack(by_training, axis=1)),
                "transfer": (("context", "trained_on", "n_units", "time"), np.array(by_context), P_CORRECT),
                "chance": 1 / len(trials.classes),
            },
            coords=coordinates(trials, times, units=False)
            | {
                "context": contexts,
                "trained_on": contexts,
                "training": list(_TRAINING_COLORS),
                "n_units": list(sampler.sizes),
            },
        )

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            *super().describe_methods(trials, data),
            f"Decoders were trained on trials with the test trial's {self.context}, on all trials, and on "
            "those with another. The differences were not tested for significance.",
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        inside, period = in_period(data, None)
        means = inside["p_correct"].isel(n_units=-1).mean("time")
        return [
            f"{self.context} {context}, {units_text(data['n_units'].values[-1])}: mean p_correct from "
            f"{period} is {known:.3f} with the context known, {unknown:.3f} unknown and "
            f"{generalized:.3f} generalized (chance {data['chance'].item():.3f})."
            for context, (known, unknown, generalized) in zip(
                data["context"].values, means.values, strict=True
            )
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times, sizes, contexts = (data[name].values for name in ("time", "n_units", "context"))
        p_correct = data["p_correct"].values

        def curves(x: np.ndarray, rows: np.ndarray, markers: bool = False) -> list[Layer]:
            pairs = zip(rows, _TRAINING_COLORS.items(), strict=True)
            return [Curve(x, y, label=n, color=c, markers=markers) for y, (n, c) in pairs]

        panels = {f"Tested on {self.context} {name}": p_correct[row] for row, name in enumerate(contexts)}
        if len(panels) > _MOST_PANELS:
            panels = {"Mean over contexts": p_correct.mean(axis=0)}
        plots = [
            against_chance(data, f"{title}, {units_text(sizes[-1])}", curves(times, values[:, -1]))
            for title, values in panels.items()
        ]
        column = shown_time(data, time, p_correct[:, 0, -1].mean(axis=0))
        if len(sizes) > 1:
            growth = [*curves(sizes, p_correct[..., column].mean(axis=0), markers=True), chance_line(data)]
            title = f"Against population size at {times[column]:g} s, mean over contexts"
            plots.append(Plot(title, growth, size_axis(sizes), measure_axis(), at_time=True))
        ticks, places = dict(enumerate(map(str, contexts))), np.arange(len(contexts))
        transfer = data["transfer"].values[:, :, -1, column]
        image = HeatMap(places, places, transfer, label="P(correct)", limits=(0, 1))
        trained = Axis(f"Trained on {self.context}", ticks=ticks)
        tested = Axis(f"Tested on {self.context}", ticks=ticks, inverted=True)
        title = f"From one context to another at {times[column]:g} s"
        return [*plots, Plot(title, [image], trained, tested, at_time=True)]
