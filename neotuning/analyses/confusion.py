"""What a population's decoder mistakes for what."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, coordinates
from neotuning.analyses.common.decoding_output import described, main_measure, measures, population_text
from neotuning.analyses.common.design_parameters import NullParameters, plan_of
from neotuning.analyses.common.parameter_groups import OneSizeParameters, engine_of, sampler_of_one_size
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.decoding.engines import Task
from neotuning.decoding.samplers import RealTrials, Sampler
from neotuning.decoding.scoring import tasks_of
from neotuning.methods.classes import class_means
from neotuning.methods.confusions import angular_distances, angular_error, mutual_information
from neotuning.methods.posterior import decisions, posteriors
from neotuning.plots import Axis, Curve, Guide, HeatMap, Layer, Plot, class_axis, time_axis
from neotuning.results.default_plots import shown_time
from neotuning.stats.shared_trials import SharedDraws
from neotuning.trials.trialset import TrialSet

_MATRIX = ("label", "decoded", "time")


@ANALYSES.add
class Confusion(NullParameters, OneSizeParameters):
    """Confusion matrices over time, with mutual information, error in degrees and single-trial posteriors."""

    name = "confusion"

    shuffles: int = Field(
        5, ge=1, le=100, description="Shuffles of the labels, which show the information's upward bias."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        sampler_of_one_size(self, usable)
        return usable

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, n_classes = self.times(trials), len(trials.classes)
        engine, sampler = engine_of(self, job), sampler_of_one_size(self, trials, job)
        rates, draws = self._rates_of(trials, job), SharedDraws(trials, self.seed, plan_of(self, trials).null)
        # Each shuffle is decoded by the very same populations, so its information has the same bias.
        everyone = sampler.populations(trials, 1 + self.shuffles)
        require_memory(
            32 * len(everyone) * n_classes**2 * len(times),
            "The confusion matrices",
            "Use a longer step, or fewer repeats or shuffles.",
        )
        known = 1.0 if engine.probabilistic else np.nan
        labellings = partial(draws.true_and_shuffled, count=self.shuffles)
        found: dict[int, list[np.ndarray]] = {}
        for numbers, task in tasks_of(sampler, dict(enumerate(everyone)), labellings):
            matrices = partial(_matrices, labels=task.sampler.labels)
            found.update(zip(numbers, engine.held_out(rates, task, matrices), strict=True))
        means = sampler.mean_of_repeats([found[number] for number in range(len(everyone))])
        confusion, posterior = means[0, 0], means[0, 1] * known
        bias = np.mean([mutual_information(shuffled) for shuffled in means[1:, 0]], axis=0)
        if not plan_of(self, trials).can_test(trials):
            bias[:] = np.nan
        bits = {"units": "bits"}
        data = xr.Dataset(
            {
                "confusion": (_MATRIX, confusion, {"long_name": "Share of trials"}),
                "mean_posterior": (_MATRIX, posterior),
                **measures("time", (posterior.trace() / n_classes, confusion.trace() / n_classes)),
                "information": ("time", mutual_information(confusion), bits),
                "information_shuffled": ("time", bias, bits),
            },
            coords=coordinates(trials, times, units=False) | {"decoded": list(trials.classes)},
        )
        if trials.angles is not None:
            degrees = {"units": "degrees"}
            data["error"] = "time", angular_error(confusion, trials.angles, trials.period), degrees
            data["error_chance"] = (), angular_distances(trials.angles, trials.period).mean(), degrees
        first = Task(sampler, everyone[:1], lambda unit: trials.labels(unit)[None])
        evidence = engine.held_out(rates, first, np.array)[0]
        order, coords = _single_trials(trials, sampler)
        # A classifier without probabilities has only its choice to show.
        name, part = ("posterior", posteriors) if engine.probabilistic else ("decision", decisions)
        data[name] = xr.DataArray(
            part(evidence)[order], dims=("trial", "decoded", "time"), coords=coords, attrs={"bulky": 1}
        )
        draws.caution(job)
        return described(data, sampler, engine)

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            *super().describe_methods(trials, data),
            "The mutual information of true and decoded class came from the confusion matrix, without a test."
            + " Its mean under the null model showed its bias." * bool(data["information_shuffled"].count()),
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        peak = data.isel(time=data[main_measure(data)].values.argmax())
        error, level = "", peak["information_shuffled"].item()
        shuffled = f" (shuffled {level:.2f})" * bool(np.isfinite(level))
        if "error" in data:
            error = (
                f", mean error {peak['error'].item():.1f} degrees (chance {data['error_chance'].item():.0f})"
            )
        return [
            f"{population_text(data)}, at their best ({peak['time'].item():g} s): accuracy "
            f"{peak['accuracy'].item():.3f} (chance {data['chance'].item():.3f}), "
            f"{peak['information'].item():.2f} of {np.log2(data.sizes['label']):.2f} bits{shuffled}{error}."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times, classes = data["time"].values, np.arange(data.sizes["label"])
        column = shown_time(data, time, data[main_measure(data)].values)
        when, decoded = f"at {times[column]:g} s", class_axis(data, f"Decoded {data.attrs['label']}")
        true = class_axis(data, f"True {data.attrs['label']}", inverted=True)
        matrix = HeatMap(
            classes, classes, data["confusion"].values[..., column], label="Share of trials", limits=(0, 1)
        )
        name = "posterior" if "posterior" in data else "decision"
        single, rows = data[name].values, np.arange(data.sizes["trial"])
        own = (data["trial_label"].values[:, None] == data["label"].values).argmax(axis=1)
        kind = "Trials" if data.attrs["trial_type"] == "real" else "Pseudo-trials"
        ticks = {float(rows[own == label].mean()): str(data["label"].values[label]) for label in classes}
        by_class = Axis(f"{kind} by class", ticks=ticks, inverted=True)
        now = HeatMap(classes, rows, single[..., column], label=name.capitalize(), limits=(0, 1))
        course = HeatMap(times, rows, single[rows, own], label=name.capitalize(), limits=(0, 1))
        information: list[Layer] = [
            Curve(times, data["information"].values, label="true labels"),
            Curve(times, data["information_shuffled"].values, label="shuffled", color="grey"),
            Guide(np.log2(len(classes)), label="perfect", style="dashed"),
        ]
        plots = [
            Plot(f"Confusion {when}", [matrix], decoded, true, at_time=True),
            Plot(f"Single-trial {name}s {when}", [now], decoded, by_class, at_time=True),
            Plot(f"Single-trial {name} of the true class", [course], time_axis(data), by_class),
            Plot("Mutual information", information, time_axis(data), Axis("Information (bits)")),
        ]
        if "error" in data:
            chance = Guide(data["error_chance"].item(), label="chance")
            top = 1.05 * max(data["error"].max().item(), chance.value)
            degrees = Axis("Mean absolute error (degrees)", limits=(0, top))
            plots.append(
                Plot("Angular error", [Curve(times, data["error"].values), chance], time_axis(data), degrees)
            )
        return plots


def _matrices(evidence: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    return [class_means(part(evidence), labels, evidence.shape[1]) for part in (decisions, posteriors)]


def _single_trials(trials: TrialSet, sampler: Sampler) -> tuple[np.ndarray, dict[str, Any]]:
    """The order in which to keep the first population's trials, and their coordinates."""
    order = np.arange(len(sampler.labels))
    coords: dict[str, Any] = {
        "trial": order,
        "trial_label": ("trial", np.array(trials.classes)[sampler.labels]),
    }
    if isinstance(sampler, RealTrials):
        unit = trials.units[0]
        rows = trials.rows(unit)[sampler.draw(unit, trials.labels(unit), 0)]
        order = np.lexsort((rows, sampler.labels))
        coords["trial"] = rows[order]
        for name, column in (("trial_id", "trial"), ("recording", "recording")):
            coords[name] = "trial", trials.design.column(column)[rows[order]].astype(str)
    return order, coords
