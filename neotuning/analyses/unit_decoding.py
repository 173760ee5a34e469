"""Decoding from one unit at a time."""

from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, RateAnalysis, coordinates
from neotuning.analyses.common.decoding_output import chance_line, measures
from neotuning.analyses.common.parameter_groups import PRIOR_HELP, DecoderParameters, additive_of
from neotuning.core.job import Job
from neotuning.methods.posterior import held_out_log_prior, score
from neotuning.plots import Plot
from neotuning.results.default_plots import histogram, over_time, unit_map
from neotuning.trials.trialset import TrialSet


@ANALYSES.add
class UnitDecoding(DecoderParameters, RateAnalysis):
    """How well each unit alone tells the classes apart at each time, leaving one trial out."""

    name = "unit_decoding"

    prior: Literal["uniform", "empirical"] = Field("uniform", description=PRIOR_HELP)

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, n_classes = self.times(trials), len(trials.classes)
        engine, rates = additive_of(self, job), self._rates_of(trials, job)

        def of_unit(unit: str) -> tuple[np.ndarray, np.ndarray]:
            logs, labels = engine.likelihoods(rates, unit)[0], trials.labels(unit)
            if self.prior == "empirical":
                logs = logs + held_out_log_prior(labels, n_classes)[:, :, None]
            return score(logs, labels)

        p_correct, accuracy = np.array(list(job.map(of_unit, trials.units, "Decoding"))).swapaxes(0, 1)
        return xr.Dataset(
            {
                **measures(("unit", "time"), (p_correct, accuracy)),
                "peak_p_correct": ("unit", p_correct.max(axis=1), {"long_name": "Peak P(correct)"}),
                "peak_time": ("unit", times[p_correct.argmax(axis=1)], {"units": "s"}),
                "mean_p_correct": ("time", p_correct.mean(axis=0), {"long_name": "Mean P(correct)"}),
                "chance": 1 / n_classes,
            },
            coords=coordinates(trials, times),
        )

    def summarize(self, data: xr.Dataset) -> list[str]:
        mean, peaks = data["mean_p_correct"], data["peak_p_correct"]
        return [
            f"Mean p_correct of {len(peaks)} units peaks at {mean.max().item():.3f} at "
            f"{mean.idxmax().item():g} s (chance {data['chance'].item():.3f}). "
            f"The best unit, {peaks.idxmax().item()}, reaches {peaks.max().item():.3f}."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        curve = over_time(data, "p_correct", chance_line(data))
        return [curve, unit_map(data, data["p_correct"]), histogram(data["peak_p_correct"])]

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return [over_time(data, "p_correct", chance_line(data), title="Decoding probability")]
