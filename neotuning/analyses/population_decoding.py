"""Decoding from pseudo-populations of chosen sizes."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from neotuning.analyses.common.base import ANALYSES
from neotuning.analyses.common.decoding_analysis import DECODER_HELP, DecoderName, DecodingAnalysis
from neotuning.analyses.common.parameters import Column
from neotuning.analyses.common.provenance import coordinates
from neotuning.analyses.common.pseudo_populations import (
    SIZES_HELP,
    PseudoTrials,
    Sizes,
    population_sizes,
    random_populations,
)
from neotuning.analyses.common.requirements import class_counts, require_column
from neotuning.analyses.unit_decoding import P_CORRECT, PRIOR_HELP, chance_line
from neotuning.job import Job
from neotuning.methods.classes import shuffle_labels
from neotuning.methods.posterior import score
from neotuning.plots import Axis, Curve, Guide, Layer, Plot, time_axis
from neotuning.trials.trialset import TrialSet

_POPULATIONS_PER_SHUFFLE = 2


@ANALYSES.add
class PopulationDecoding(DecodingAnalysis):
    """How well random populations of units decode the class at each time, leaving one trial out."""

    name: ClassVar[str] = "population_decoding"

    decoder: DecoderName = Field("gaussian", description=DECODER_HELP)
    sizes: Sizes | None = Field(None, description=SIZES_HELP)
    repeats: int = Field(50, ge=1, le=10_000, description="Random populations of each size.")
    pseudo_trials: int = Field(
        20, ge=1, le=10_000, description="Pseudo-trials of each class in a population."
    )
    disjoint: bool = Field(
        False, description="Use each unit in only one population of a size, as the paper did."
    )
    shuffles: int = Field(5, ge=0, le=1000, description="Shuffles of the labels for the baseline.")
    prior: Literal["uniform", "empirical"] = Field("uniform", description=PRIOR_HELP)
    bound_by: Column | None = Field(
        None,
        description="A column, such as the cue. Shows the best p_correct that knowing it alone would give.",
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        population_sizes(self.sizes, len(usable.units))
        if self.bound_by is not None:
            require_column(usable, self.bound_by)
        return usable

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, n_classes = self.times(trials), len(trials.classes)
        sizes = population_sizes(self.sizes, len(trials.units))
        populations = []
        for size in sizes:
            real = random_populations(trials.units, size, self.repeats, self.seed, disjoint=self.disjoint)
            populations += real + [
                replace(real[n % len(real)], variant=1 + n % self.shuffles)
                for n in range(_POPULATIONS_PER_SHUFFLE * self.shuffles)
            ]

        def of_unit(unit: str) -> tuple[np.ndarray, np.ndarray]:
            labels = trials.labels(unit)
            shuffled = shuffle_labels(labels, self.shuffles, self.random("baseline", unit))
            labellings = np.vstack([labels, shuffled])
            return labellings, self._held_out(trials, unit, job, labellings)

        pseudo = PseudoTrials(n_classes, self.pseudo_trials, self.seed)
        counts = class_counts(trials).sum(axis=0) if self.prior == "empirical" else np.ones(n_classes)
        prior = np.log(counts / counts.sum()).astype(np.float32)[:, None]
        scores = np.array(
            pseudo.scores(
                populations, of_unit, (n_classes, len(times)), lambda s: score(s + prior, pseudo.labels), job
            )
        )
        size_of = np.array([len(population.units) for population in populations])
        is_real = np.array([population.variant == 0 for population in populations])
        real_scores = [scores[is_real & (size_of == size)] for size in sizes]
        means = np.array([values.mean(axis=0) for values in real_scores])
        spread = np.array([np.quantile(values[:, 0], [0.05, 0.95], axis=0) for values in real_scores])
        dims = ("n_units", "time")
        data = xr.Dataset(
            {
                "p_correct": (dims, means[:, 0], P_CORRECT),
                "accuracy": (dims, means[:, 1]),
                "p_correct_5th_percentile": (dims, spread[:, 0]),
                "p_correct_95th_percentile": (dims, spread[:, 1]),
                "chance": 1 / n_classes,
            },
            coords=coordinates(trials, times, units=False) | {"n_units": sizes},
        )
        if self.shuffles:
            baseline = np.array([scores[~is_real & (size_of == size)].mean(axis=0) for size in sizes])
            data["p_correct_shuffled"], data["accuracy_shuffled"] = (
                (dims, baseline[:, 0]),
                (dims, baseline[:, 1]),
            )
        if self.bound_by is not None:
            data["bound"] = _bound(trials.labels(), require_column(trials, self.bound_by))
        return data

    def summarize(self, data: xr.Dataset) -> list[str]:
        after = data.sel(time=slice(0, None)) if data["time"].values[-1] >= 0 else data
        first, last = after["time"].values[[0, -1]]
        lines = []
        for size in data["n_units"].values:
            curves = after.sel(n_units=size)
            p_correct = curves["p_correct"]
            shuffled = f", shuffled {curves['p_correct_shuffled'].mean().item():.3f}" if self.shuffles else ""
            lines.append(
                f"{size} unit{'s' * int(size > 1)}: mean p_correct {p_correct.mean().item():.3f} from {first:g} to "
                f"{last:g} s{shuffled}, chance {data['chance'].item():.3f}; peak {p_correct.max().item():.3f} at "
                f"{p_correct.idxmax().item():g} s; peak accuracy {curves['accuracy'].max().item():.3f}."
            )
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times, sizes = data["time"].values, data["n_units"].values
        guides: list[Layer] = [chance_line(data)]
        if "bound" in data:
            guides.append(Guide(data["bound"].item(), label=f"bound by {self.bound_by}", style="dashed"))
        low, high = (data[f"p_correct_{end}th_percentile"].values for end in (5, 95))
        plots = []
        for name, title, label in (
            ("p_correct", "Decoding probability (band: 90% of populations)", "P(correct)"),
            ("accuracy", "Accuracy", "Hit rate"),
        ):
            curves: list[Layer] = []
            for row, size in enumerate(sizes):
                band = {"low": low[row], "high": high[row]} if name == "p_correct" else {}
                curves.append(
                    Curve(
                        times,
                        data[name].values[row],
                        label=f"{size} unit{'s' * int(size > 1)}",
                        color=row,
                        **band,
                    )
                )
            if self.shuffles:
                curves.append(
                    Curve(times, data[f"{name}_shuffled"].values[-1], label="shuffled", color="grey")
                )
            plots.append(Plot(title, curves + guides, time_axis(data), Axis(label, limits=(0, 1.02))))
        if len(sizes) > 1:
            column = data["p_correct"].values[-1].argmax() if time is None else np.abs(times - time).argmin()
            growth = Curve(
                sizes,
                data["p_correct"].values[:, column],
                low=low[:, column],
                high=high[:, column],
                markers=True,
            )
            axes = Axis("Units", log=True), Axis("P(correct)", limits=(0, 1.02))
            plots.append(
                Plot(
                    f"Against population size at {times[column]:g} s", [growth, *guides], *axes, at_time=True
                )
            )
        return plots


def _bound(labels: np.ndarray, known: np.ndarray) -> float:
    """The p_correct of an observer who knows only `known`, with all classes equally likely."""
    joint = pd.crosstab(labels, known, normalize="index").to_numpy()
    return float((joint**2 / joint.sum(axis=0)).sum() / len(joint))
