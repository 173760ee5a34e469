"""A decoder that is told neither the time nor the context."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Column, coordinates
from neotuning.analyses.common.decoding_output import P_CORRECT, against_chance, measure_axis, units_text
from neotuning.analyses.common.parameter_groups import Sizes, SizesParameters, additive_of, sampler_of_sizes
from neotuning.analyses.common.periods import (
    FROM_ZERO_HELP,
    context_cells,
    in_period,
    period_or_default,
    scarce_cells,
)
from neotuning.analyses.temporal_generalization import SQUARED_STEP_HELP
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.core.quantity import Seconds, Window
from neotuning.decoding.samplers import PseudoTrials
from neotuning.decoding.sums import summed_scores
from neotuning.methods.marginals import READOUTS, marginal_scores
from neotuning.plots import Axis, Curve, Guide, Layer, Plot, time_axis
from neotuning.stats.requirements import most_trials
from neotuning.trials.trialset import TrialSet

_USUAL_SIZE = 50
_TOLD = {"": "told neither", "_time_known": "told the time", "_context_known": "told the context"}


@ANALYSES.add
class BlindDecoding(SizesParameters):
    """Decoding without being told the time or the context, by summing the likelihood over both."""

    name = "blind_decoding"

    context: Column | None = Field(
        None,
        description="The column, such as the condition, that the decoder is not told. Empty: time alone.",
    )
    sizes: Sizes | None = Field(
        None, description="Numbers of units in a population. Empty: 50, or all if fewer."
    )
    period: Window | None = Field(None, description=f"The times that the summary covers. {FROM_ZERO_HELP}")
    step: Seconds = Field(Seconds(0.05), gt=0, description=SQUARED_STEP_HELP)

    def prepare(self, trials: TrialSet) -> TrialSet:
        if self.context is not None and trials.label is not None:
            trials = self._comparable(trials)
            short = scarce_cells(trials, self.context, 2)
            reason = f"fewer than 2 trials of some {trials.label} in some {self.context}"
            if len(short) == len(trials.units):
                raise InputError(
                    f"Every unit has {reason}. The same units must be recorded in every context, with every "
                    "class. Choose another context column, or leave it empty."
                )
            trials = trials.drop_units(dict.fromkeys(short, reason))
        usable = super().prepare(trials)
        self._sampler(usable)
        period_or_default(self.times(usable), self.period)
        return usable

    def _sampler(self, trials: TrialSet) -> PseudoTrials:
        return sampler_of_sizes(self, trials, min(_USUAL_SIZE, len(trials.units)))

    def _cells(self, trials: TrialSet) -> tuple[list[str], np.ndarray]:
        """As `context_cells`. Without a context column all trials are in one context."""
        if self.context is None:
            return ["all"], trials.labels()
        return context_cells(trials, self.context)

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, n_classes, engine = self.times(trials), len(trials.classes), additive_of(self, job)
        rates_of = self._rates_of(trials, job)
        decoder = engine.decoder(rates_of)
        contexts, cells = self._cells(trials)
        shape = (len(contexts), n_classes, len(times), len(times))
        size = 4 * (2 * job.jobs + 2) * most_trials(trials) * np.prod(shape, dtype=float)
        require_memory(size, "Every time under the model of every time", "Use a longer step or fewer jobs.")

        def of_unit(unit: str) -> tuple[np.ndarray, np.ndarray]:
            rates, own = rates_of(unit), cells[trials.rows(unit)]
            logs = np.empty((len(own), *shape), dtype=np.float32)
            for index in range(len(contexts)):
                inside = own // n_classes == index
                train, labels = rates[inside], own[inside] % n_classes
                logs[inside, index] = decoder._across_times(train, labels)
                logs[~inside, index] = decoder._across_times(train, labels, rates[~inside])
            return own[None], engine.subtract_max(logs, unit, (1, 2, 3))[None]

        sampler = replace(self._sampler(trials), n_classes=len(contexts) * n_classes)
        populations, readouts = sampler.populations(trials), partial(marginal_scores, times=times)
        scores = sampler.mean_of_repeats(summed_scores(sampler, populations, of_unit, shape, readouts, job))
        dims = ("n_units", "context", "time")
        data = xr.Dataset(
            {name: (dims, scores[:, index]) for index, name in enumerate(READOUTS)}
            | {"chance": 1 / n_classes},
            coords=coordinates(trials, times, units=False)
            | {"n_units": list(sampler.sizes), "context": contexts},
        )
        data["p_correct"].attrs |= P_CORRECT
        data["time_error"].attrs["units"] = "s"
        if self.context is None:
            of_context = [name for name in READOUTS if "context" in name or "both" in name]
            return data.drop_vars(of_context).squeeze("context", drop=True)
        return data

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if self.context is None:
            return
        contexts = self._cells(trials)[1] // len(trials.classes)
        if unplaced := int((contexts < 0).sum()):
            job.note(f"Left out {unplaced} trials that have no {self.context}.", code="trials_left_out")
        recordings = trials.design.groups["recording"].to_numpy()[contexts >= 0]
        if len(set(zip(recordings, contexts[contexts >= 0], strict=True))) == len(set(recordings)):
            job.note(
                f"Each recording holds one {self.context}, so any change of rate between recordings tells "
                f"the decoder the {self.context}. Compare p_context with its value before the task begins.",
                code="context_follows_recording",
            )

    def _readouts(self) -> dict[str, str]:
        if self.context is None:
            return {"p_correct": "not told the time", "p_correct_time_known": _TOLD["_time_known"]}
        return {f"p_correct{end}": text for end, text in (_TOLD | {"_both_known": "told both"}).items()}

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            *super().describe_methods(trials, data),
            f"Likelihoods were summed over all times{f' and values of {self.context}' * bool(self.context)}, "
            "of which "
            "the decoder was not told (Rickert et al. 2009). Scores were not tested for significance.",
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        (inside, period), lines = in_period(data, self.period), []
        for size in data["n_units"].values:
            means = inside.sel(n_units=size)
            told = ", ".join(
                f"{means[name].mean().item():.3f} {text}" for name, text in self._readouts().items()
            )
            lines.append(
                f"{units_text(size)}, mean p_correct from {period}: {told} (chance "
                f"{data['chance'].item():.3f}). The likeliest time is off by "
                f"{means['time_error'].mean().item():.3f} s."
            )
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times, largest = data["time"].values, data.isel(n_units=-1)
        size, parts = units_text(largest["n_units"].item()), {"": largest}
        if self.context is not None:
            parts = {f"{self.context} {name}": largest.sel(context=name) for name in data["context"].values}

        def by_context(name: str) -> list[Layer]:
            return [
                Curve(times, part[name].values, label=label, color=n)
                for n, (label, part) in enumerate(parts.items())
            ]

        plots = []
        for label, part in parts.items():
            curves = [
                Curve(times, part[name].values, label=text, color=n, style="dashed" if n else "solid")
                for n, (name, text) in enumerate(self._readouts().items())
            ]
            plots.append(against_chance(data, f"{size}, {label}" if label else size, curves))
        axes = time_axis(data), Axis("Mean absolute error (s)")
        plots.append(Plot("Error of the likeliest time", by_context("time_error"), *axes))
        if self.context is not None:
            layers = [*by_context("p_context"), Guide(1 / len(parts), label="chance")]
            plots.append(
                Plot(f"Posterior of the true {self.context}", layers, time_axis(data), measure_axis())
            )
        return plots
