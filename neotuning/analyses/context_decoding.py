"""Decoding when the context of a trial is known, unknown, or not the one that was trained on."""

from functools import partial
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common.base import ANALYSES
from neotuning.analyses.common.decoding_output import (
    P_CORRECT,
    PROBABILITY_AXIS,
    chance_line,
    size_axis,
    units_text,
)
from neotuning.analyses.common.parameter_groups import SizesParameters, additive_of, sampler_of_sizes
from neotuning.analyses.common.parameters import Column
from neotuning.analyses.common.periods import nearest_time, period_or_default, require_conditions
from neotuning.analyses.common.provenance import coordinates
from neotuning.analyses.common.rate_analysis import RateAnalysis
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.notes import Remedy
from neotuning.decoding.sums import summed_scores
from neotuning.plots import Axis, Color, Curve, HeatMap, Layer, Plot, time_axis
from neotuning.stats.requirements import require_classes
from neotuning.trials.trialset import TrialSet

_TRAINING_COLORS: dict[str, Color] = {"known": "ink", "unknown": 2, "generalized": 1}
_MOST_PANELS = 6


@ANALYSES.add
class ContextDecoding(SizesParameters, RateAnalysis):
    """How well populations decode when trained on the test trial's context, on all contexts, or on another.

    `training` is "known" (the same context), "unknown" (all pooled) or "generalized" (one other context,
    averaged over the others). The test trial is never trained on. Only units with every class in every
    context take part, and all three ways are tested on the same populations and pseudo-trials.
    """

    name: ClassVar[str] = "context_decoding"

    context: Column = Field("condition", description="The column that names each trial's context.")

    def prepare(self, trials: TrialSet) -> TrialSet:
        require_classes(trials, self.name)
        contexts = require_conditions(trials, self.context, "context")
        if (trials.design.column(self.context) == "").any():
            trials = trials.select({self.context: contexts})
        codes, shape = self._codes(trials, contexts), (len(contexts), len(trials.classes))
        reasons = {}
        for unit in trials.units:
            cells = np.ravel_multi_index((codes[trials.rows(unit)], trials.labels(unit)), shape)
            counts = np.bincount(cells, minlength=shape[0] * shape[1])
            if counts.min() < self.min_trials:
                context, label = np.unravel_index(counts.argmin(), shape)
                reasons[unit] = (
                    f"fewer than {self.min_trials} trials of {trials.label} {trials.classes[label]} "
                    f"in {self.context} {contexts[context]}"
                )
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

    def _codes(self, trials: TrialSet, contexts: list[str]) -> np.ndarray:
        code_of = {name: code for code, name in enumerate(contexts)}
        return np.array([code_of[name] for name in trials.design.column(self.context)])

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        contexts = require_conditions(trials, self.context, "context")
        times, codes, engine = self.times(trials), self._codes(trials, contexts), additive_of(self, job)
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
        p_correct, accuracy = np.stack(by_training, axis=1)
        dims = ("context", "training", "n_units", "time")
        return xr.Dataset(
            {
                "p_correct": (dims, p_correct, P_CORRECT),
                "accuracy": (dims, accuracy),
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

    def summarize(self, data: xr.Dataset) -> list[str]:
        start, stop = period_or_default(data["time"].values, None)
        means = data["p_correct"].isel(n_units=-1).sel(time=slice(start, stop)).mean("time")
        return [
            f"{self.context} {context}, {units_text(data['n_units'].values[-1])}: mean p_correct from "
            f"{start:g} to {stop:g} s is {known:.3f} with the context known, {unknown:.3f} unknown and "
            f"{generalized:.3f} generalized (chance {data['chance'].item():.3f})."
            for context, (known, unknown, generalized) in zip(
                data["context"].values, means.values, strict=True
            )
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times, sizes, contexts = (data[name].values for name in ("time", "n_units", "context"))
        p_correct, chance = data["p_correct"].values, chance_line(data)

        def curves(x: np.ndarray, rows: np.ndarray, markers: bool = False) -> list[Layer]:
            pairs = zip(rows, _TRAINING_COLORS.items(), strict=True)
            return [*(Curve(x, y, label=n, color=c, markers=markers) for y, (n, c) in pairs), chance]

        panels = {f"Tested on {self.context} {name}": p_correct[row] for row, name in enumerate(contexts)}
        if len(panels) > _MOST_PANELS:
            panels = {"Mean over contexts": p_correct.mean(axis=0)}
        plots = [
            Plot(
                f"{title}, {units_text(sizes[-1])}",
                curves(times, values[:, -1]),
                time_axis(data),
                PROBABILITY_AXIS,
            )
            for title, values in panels.items()
        ]
        column = p_correct[:, 0, -1].mean(axis=0).argmax() if time is None else nearest_time(times, time)
        if len(sizes) > 1:
            growth = curves(sizes, p_correct[..., column].mean(axis=0), markers=True)
            title = f"Against population size at {times[column]:g} s, mean over contexts"
            plots.append(Plot(title, growth, size_axis(sizes), PROBABILITY_AXIS, at_time=True))
        ticks, places = dict(enumerate(map(str, contexts))), np.arange(len(contexts))
        transfer = data["transfer"].values[:, :, -1, column]
        plots.append(
            Plot(
                f"From one context to another at {times[column]:g} s",
                [HeatMap(places, places, transfer, label="P(correct)", limits=(0, 1))],
                Axis(f"Trained on {self.context}", ticks=ticks),
                Axis(f"Tested on {self.context}", ticks=ticks, inverted=True),
                at_time=True,
            )
        )
        return plots
