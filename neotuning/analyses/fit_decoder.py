"""A decoder of the label, fitted to all trials for later use."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from neotuning.analyses.common import ANALYSES, Analysis
from neotuning.analyses.common.counting import Period
from neotuning.analyses.common.parameters import Suggestions
from neotuning.core.errors import InputError, unknown
from neotuning.core.job import Job
from neotuning.core.notes import Remedy
from neotuning.core.quantity import Window
from neotuning.decoding.classifiers import CLASSIFIERS
from neotuning.decoding.decoder import DECODERS
from neotuning.decoding.fitted import RIDGE, FittedDecoder, training_time
from neotuning.methods.missing import known_mean
from neotuning.plots import Axis, Plot
from neotuning.results.default_plots import count_bars
from neotuning.trials.behaviour import trials_by_recording
from neotuning.trials.targets import target_of, with_classes, with_numbers
from neotuning.trials.trialset import TrialSet, is_grouped


def _names() -> list[str]:
    return list(dict.fromkeys([*DECODERS.all(), *CLASSIFIERS, RIDGE]))


@ANALYSES.add
class FitDecoder(Analysis):
    """Fit a decoder of the label to all trials, for apply_decoder to use on other data.

    The result is the decoder. `Result.save` stores it as netCDF, which holds numbers and text and no code.

    Examples
    --------
    >>> import neotuning as nt
    >>> trials = nt.TrialSet.from_neo(nt.simulate(), label="direction", align="PS", window="0s:1s")
    >>> decoder = FitDecoder(count_window="200ms:900ms").run(trials.select(condition=1))
    >>> nt.ApplyDecoder(model=decoder).run(trials.select(condition=2)).data["accuracy"].item() > 0.3
    True
    """

    name = "fit_decoder"

    decoder: Annotated[str, Suggestions(_names)] | None = Field(
        None,
        description="A decoder of classes, or ridge for a number or an angle. Empty: gaussian, or ridge if "
        "the label's values do not repeat.",
    )
    count_window: Window | None = Field(
        None, description="Where spikes are counted. Empty: from time zero to the end of the trials' window."
    )

    @field_validator("decoder")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        if name is not None and name not in _names():
            raise unknown("decoder", name, _names())
        return name

    def _decoder(self, trials: TrialSet) -> str:
        is_measured = is_grouped(trials) or with_classes(trials) is not trials
        return self.decoder or (RIDGE if is_measured else "gaussian")

    def prepare(self, trials: TrialSet) -> TrialSet:
        name = self._decoder(trials)
        trials = super().prepare(
            with_numbers(trials, self.name) if name == RIDGE and trials.has_trials else trials
        )
        Period.of(trials, "count_window", self.count_window)
        if name not in (*CLASSIFIERS, RIDGE):
            return trials
        partial = [unit for unit in trials.units if len(trials.rows(unit)) < trials.n_trials]
        if len(partial) > len(trials.units) / 2:
            raise InputError(
                f"{name} needs units that were recorded together in every trial, and most of these were not. "
                "Select one recording, or give ",
                Remedy("decoder", "gaussian"),
                ".",
                code="not_together",
            )
        return trials.drop_units(dict.fromkeys(partial, "not recorded in every trial"))

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        period, name = Period.of(trials, "count_window", self.count_window), self._decoder(trials)
        units, rates = sorted(trials.units), np.full((trials.n_trials, len(trials.units)), np.nan)
        counts = job.map(lambda unit: period.counts(trials, unit), units, "Counting")
        for column, unit, own in zip(rates.T, units, counts, strict=True):
            column[trials.rows(unit)] = own / period.duration
        target = target_of(trials) if name == RIDGE else trials.design.targets[0]
        arrays = {
            "model_rate": ("model_unit", known_mean(rates, 0), {"units": "Hz"}),
            "model_trial_rate": (("model_trial", "model_unit"), rates, {"units": "Hz"}),
            "model_target": ("model_trial", target.values),
        }
        if target.angles is not None:
            arrays["model_angle"] = ("model_class", target.angles, {"units": "degrees"})
        fitted = FittedDecoder(
            name,
            tuple(units),
            period.duration,
            ((target.name, target.unit, (target.classes is None and target.period) or 0.0),),
            tuple(
                training_time(own.recording.units, onsets + period.start, period.duration)
                for own, _, onsets in trials_by_recording(trials)
            ),
            xr.Dataset(arrays),
            target.classes,
            trials.align,
            period.start,
            seed=self.seed,
        )
        return fitted.stored().assign_attrs(count_window=str(period), decoder=name)

    def summarize(self, data: xr.Dataset) -> list[str]:
        return [
            f"Fitted {data.attrs['decoder']} to {data.sizes['model_trial']} trials of "
            f"{data.sizes['model_unit']} units, counted from {data.attrs['count_window']}.",
            "Give this result's .nc file to apply_decoder as its model.",
        ]

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            f"A decoder ({data.attrs['decoder']}) of {trials.label} was fitted to the spike counts of all "
            f"trials from {data.attrs['count_window']}."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        rates = data["model_rate"].values
        bars = count_bars(rates, np.histogram_bin_edges(rates, 20))
        return [Plot("The decoder's units", [bars], Axis("Mean rate in training (Hz)"), Axis("Units"))]
