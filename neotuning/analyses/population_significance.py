"""When a population decodes better than chance, and how early."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from neotuning.analyses.common.base import ANALYSES
from neotuning.analyses.common.population_analysis import (
    REPEATS_HELP,
    OneSizeAnalysis,
    main_measure,
    measure_axis,
    population_text,
)
from neotuning.analyses.common.provenance import coordinates
from neotuning.analyses.common.pseudo_populations import Population, PopulationTrials, RealTrials
from neotuning.analyses.common.requirements import class_counts
from neotuning.analyses.common.shared_trials import SharedDraws
from neotuning.analyses.common.shuffling import ShufflingAnalysis, require_shuffles
from neotuning.analyses.unit_decoding import P_CORRECT
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.methods.inference import cluster_p, max_statistic_p, pointwise_p, runs
from neotuning.methods.latency import half_height_latency, half_sample_interval
from neotuning.plots import Axis, Curve, Guide, Layer, Plot, Spans, time_axis
from neotuning.trials.trialset import TrialSet

# The random streams are keyed by batch, so this number is part of what a seed means.
_LABELLINGS_AT_ONCE = 20
_FEWEST_HALVES = 10
_CORRECTIONS = {
    "max": "corrected over time by the max statistic",
    "cluster": "corrected over time by cluster mass",
    "none": "uncorrected",
}


@ANALYSES.add
class PopulationSignificance(ShufflingAnalysis, OneSizeAnalysis):
    """When a population decodes better than with shuffled labels, and its latency with an interval."""

    name: ClassVar[str] = "population_significance"
    usual_repeats: ClassVar[int] = 5

    shuffles: int = Field(
        199, ge=2, le=MAX_SHUFFLES, description="Shuffles of the labels, the same at all times."
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="The level.")
    correction: Literal["max", "cluster", "none"] = Field(
        "max",
        description="Over time. max vouches for each significant time, cluster for a stretch as a whole.",
    )
    half_samples: int = Field(
        40, ge=0, le=10_000, description="Random halves of the trials for the latency's interval. 0: none."
    )
    repeats: int | None = Field(None, ge=1, le=10_000, description=REPEATS_HELP.format("", usual_repeats))

    @model_validator(mode="after")
    def _enough_draws(self) -> Self:
        require_shuffles(self.shuffles, self.alpha)
        if 0 < self.half_samples < _FEWEST_HALVES:
            raise InputError(f"An interval needs at least {_FEWEST_HALVES} half_samples. Raise it, or use 0.")
        return self

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, source = self.times(trials), self._source(trials, job)
        require_memory(80 * self.shuffles * len(times), "The shuffles", "Use fewer, or a longer step.")
        populations = self._populations(trials, source)
        draws = SharedDraws(trials, self.seed, self._blocks(trials))
        draws.caution(job)
        # Every labelling is scored by the same populations and draws, so the true one is exchangeable.
        observed = self._curves(
            trials, source, populations, lambda u, *_: trials.labels(u)[None], 1, job, "Decoding"
        )
        null = self._curves(trials, source, populations, draws.shuffles, self.shuffles, job, "Shuffling")
        name, index = ("p_correct", 0) if self._has_probabilities(trials) else ("accuracy", 1)
        statistics = np.concatenate([observed, null])[:, index]
        adjust = {"max": max_statistic_p, "cluster": cluster_p, "none": pointwise_p}[self.correction]
        p_adjusted = adjust(statistics)
        significant, level = p_adjusted <= self.alpha * (1 + 1e-9), statistics[1:].mean(axis=0)
        low, high = np.quantile(statistics[1:], [0.025, 0.975], axis=0)

        latency, interval = half_height_latency(times, statistics[0] - level, significant), (np.nan, np.nan)
        if latency == -np.inf:
            job.note(
                "Decoding is above half its peak from the first time on, so it has no latency. Start earlier."
            )
            latency = np.nan
        if self.half_samples and np.isfinite(latency):
            halves = self._halves(trials, source, populations, draws, job)[:, index]
            found = np.array([half_height_latency(times, curve - level, significant) for curve in halves])
            if len(found) and not np.isnan(found).any():
                interval = half_sample_interval(latency, np.maximum(found, times[0]))
            else:
                job.note(
                    "The latency has no interval: half the trials are too few to decode. Add trials or units."
                )
        seconds = {"units": "s"}
        data = xr.Dataset(
            {
                "p_correct": ("time", observed[0, 0], P_CORRECT),
                "accuracy": ("time", observed[0, 1]),
                "p_correct_shuffled": ("time", null[:, 0].mean(axis=0)),
                "accuracy_shuffled": ("time", null[:, 1].mean(axis=0)),
                "shuffled_low": ("time", low, {"long_name": f"2.5th percentile of the shuffles' {name}"}),
                "shuffled_high": ("time", high, {"long_name": f"97.5th percentile of the shuffles' {name}"}),
                "p_value": ("time", pointwise_p(statistics)),
                "p_adjusted": ("time", p_adjusted),
                "significant": ("time", significant),
                "alpha": self.alpha,
                "onset": ((), times[significant.argmax()] if significant.any() else np.nan, seconds),
                "latency": ((), latency, seconds),
                "latency_low": ((), interval[0], seconds),
                "latency_high": ((), interval[1], seconds),
            },
            coords=coordinates(trials, times, units=False),
        )
        return self._described(trials, source, data)

    def _curves(
        self,
        trials: TrialSet,
        source: PopulationTrials,
        populations: list[Population],
        labellings: Callable[[str, int, int], np.ndarray],
        count: int,
        job: Job,
        stage: str,
    ) -> np.ndarray:
        """Both measures as (labellings, 2, times), each the mean over the populations."""
        scorer, starts = self._scorer(trials, source), range(0, count, _LABELLINGS_AT_ONCE)

        def of_batch(batch: int) -> np.ndarray:
            size = min(_LABELLINGS_AT_ONCE, count - starts[batch])
            everyone = [replace(one, variant=variant) for variant in range(size) for one in populations]
            title = f"{stage} {batch + 1}/{len(starts)}" if len(starts) > 1 else stage
            scores = self._decode(
                trials, source, everyone, lambda u: labellings(u, size, batch), scorer, job, stage=title
            )
            return np.asarray(np.reshape(scores, (size, len(populations), 2, -1)).mean(axis=1))

        return np.concatenate([of_batch(batch) for batch in range(len(starts))])

    def _halves(
        self,
        trials: TrialSet,
        source: PopulationTrials,
        populations: list[Population],
        draws: SharedDraws,
        job: Job,
    ) -> np.ndarray:
        """The curves of random halves of the trials; none if the typical class cannot be halved."""
        if np.median(class_counts(trials)) < 4:
            return np.empty((0, 2, 0))
        if isinstance(source, RealTrials):
            source = replace(source, counts=tuple(max(2, count // 2) for count in source.counts))
        return self._curves(trials, source, populations, draws.halves, self.half_samples, job, "Latency")

    def summarize(self, data: xr.Dataset) -> list[str]:
        times, stretches = data["time"].values, runs(data["significant"].values)
        test = f"(p <= {self.alpha:g}, {_CORRECTIONS[self.correction]}, {self.shuffles} shuffles)"
        if not len(stretches):
            return [
                f"{population_text(data)}: {main_measure(data)} is not above shuffled at any time {test}."
            ]
        spans = [f"{times[first]:g} to {times[last - 1]:g} s" for first, last in stretches]
        more = f" and in {len(spans) - 3} more stretches" if len(spans) > 4 else ""
        listed = ", ".join(spans[:3] if more else spans)
        lines = [
            f"{population_text(data)}: {main_measure(data)} is above shuffled from {listed}{more} {test}."
        ]
        latency, low, high = (data[name].item() for name in ("latency", "latency_low", "latency_high"))
        if np.isfinite(latency):
            interval = f" (95% interval over trials, for these units: {low:.3f} to {high:.3f} s)"
            lines.append(f"Latency to half the peak: {latency:.3f} s{interval if np.isfinite(low) else ''}.")
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times, name, stretches = data["time"].values, main_measure(data), runs(data["significant"].values)
        half = self.step / 2
        level, lower, upper = (
            data[key].values for key in (f"{name}_shuffled", "shuffled_low", "shuffled_high")
        )
        layers: list[Layer] = [
            Spans(times[stretches[:, 0]] - half, times[stretches[:, 1] - 1] + half, label="significant"),
            Curve(times, data[name].values, label="true labels"),
            Curve(times, level, label="95% of shuffles", color="grey", low=lower, high=upper),
        ]
        if np.isfinite(low := data["latency_low"].item()):
            layers.append(
                Spans([low], [data["latency_high"].item()], label="95% interval of the latency", color=3)
            )
        if np.isfinite(latency := data["latency"].item()):
            layers.append(Guide(latency, axis="x", label="latency", color=3, style="solid"))
        p_values: list[Layer] = [Curve(times, data["p_adjusted"].values), Guide(self.alpha, label="alpha")]
        return [
            Plot(population_text(data), layers, time_axis(data), measure_axis(name)),
            Plot(f"p, {_CORRECTIONS[self.correction]}", p_values, time_axis(data), Axis("p", log=True)),
        ]
