"""A fitted decoder on other trials, another day or an unbroken recording."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PlainSerializer, PlainValidator

from neotuning.analyses import apply_decoder_output as output
from neotuning.analyses.common import ANALYSES, Analysis
from neotuning.analyses.common.rate_analysis import time_grid
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.core.measures import in_unit
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Seconds
from neotuning.decoding.fitted import FittedDecoder, absent, with_width
from neotuning.decoding.time_bins import BinnedSpikes, bin_signals, bin_spikes
from neotuning.methods.missing import known_correlation
from neotuning.plots import Plot
from neotuning.recording.recording import TIME_TOLERANCE, Unit
from neotuning.recording.sampling import duration, elapsed
from neotuning.results import netcdf
from neotuning.results.result import Result
from neotuning.trials.behaviour import (
    Behaviour,
    Within,
    as_stretches,
    behaviour_of,
    require_trials,
    trials_by_recording,
)
from neotuning.trials.courses import SignalChoice, courses_of, time_passing
from neotuning.trials.trialset import TrialSet, aligned_by_default

_FEWEST_TO_COMPARE = 10
_LEAST_CORRELATION = 0.5
_MOST_TIMES = 40
# Spikes that a unit would have fired at its rate in training.
_SURELY_LOST = 30


class _InMemory(str):
    """Names a result and carries it along. Files get the text alone."""

    data: xr.Dataset


def _model(value: Any) -> str:
    if isinstance(value, Result):
        model = _InMemory(
            f"the result of {value.name} with fingerprint {value.provenance['fingerprint'][:12]}"
        )
        model.data = value.data
        return model
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"Give the .nc file of a fitted decoder, or its Result, not {type(value).__name__}.")
    return value if isinstance(value, _InMemory) else os.fspath(value)


@ANALYSES.add
class ApplyDecoder(Analysis):
    """Use a fitted decoder on other trials, on another day with the same units, or on an unbroken recording.

    It is scored wherever the truth is known, though never on time that it was trained on.

    Examples
    --------
    >>> import neotuning as nt
    >>> block = nt.simulate(n_units=5, n_trials=3, conditions=[1], continuous=True)
    >>> decoder = nt.FitDecoder().run(nt.TrialSet.from_neo(block, label="direction", window="0s:1s"))
    >>> ApplyDecoder(model=decoder).run(block).data["probability"].dims
    ('sample', 'label')
    """

    name = "apply_decoder"
    needs = "spikes"
    _paths: ClassVar[tuple[str, ...]] = ("model",)

    model: Annotated[str, PlainValidator(_model), PlainSerializer(str, return_type=str)] | None = Field(
        None, description="The .nc file from fit_decoder, or from signal_decoding with keep_decoder."
    )
    within: Within = Field(
        "auto",
        description="auto: trial by trial for a decoder of a label, if there are trials. Otherwise it runs "
        "along the recording, the trials from start to stop, or their windows.",
    )
    where: tuple[str, ...] | None = Field(
        None, description="Tests that choose the periods to run along, such as speed<2 or time=0..600."
    )
    step: Seconds | None = Field(
        None, gt=0, description="Between two windows. Empty: a window's length, or less within trials."
    )
    bin_width: Seconds | None = Field(
        None, gt=0, description="For a decoder of signals without history. Empty: as in training."
    )

    def _decoder(self) -> FittedDecoder:
        if self.model is None:
            raise InputError(
                "Name the .nc file of a fitted decoder with ", Remedy("model"), ".", code="no_decoder"
            )
        data = (
            self.model.data
            if isinstance(self.model, _InMemory)
            else netcdf.read(Path(self.model).expanduser())
        )
        return with_width(FittedDecoder.of(data, self.model), self.bin_width)

    def prepare(self, trials: TrialSet) -> TrialSet:
        decoder = self._decoder()
        if decoder.align is None or not trials.has_trials or self.within != "auto":
            trials = as_stretches(trials, self.within)
        elif self.where:
            raise InputError(
                "where chooses stretches of time. Select trials instead, or give ",
                Remedy("within", "recording"),
                ".",
            )
        else:
            require_trials(trials, self.name)
            trials = aligned_by_default(trials, decoder.align)
        recordings = behaviour_of(trials, "recording" if trials.has_trials else "auto")
        matched = [_matched(decoder, own) for own in recordings]
        used = {name for names in matched for name in names.values()}
        if 2 * len(set().union(*matched)) < len(decoder.units):
            raise InputError(
                f"The decoder was fitted to {len(decoder.units)} units ({listing(decoder.units, 4)}), of "
                f"which only {len(set().union(*matched))} are among these ({listing(trials.units, 4)}). "
                "The same neurons must have the same ids.",
                code="other_units",
            )
        return trials.drop_units({unit: "not in the decoder" for unit in trials.units if unit not in used})

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        decoder = self._decoder()
        data = (self._by_trial if trials.has_trials else self._along)(decoder, trials, job)
        if seen := int(data["in_training"].sum()):
            noun = "trials" if trials.has_trials else "windows"
            job.note(
                f"{seen} of the {data['in_training'].size} {noun} share spikes with the training, so their "
                "predictions are too good. They are left out of every score.",
                code="seen_in_training",
            )
        return data.assign_attrs(decoder=decoder.decoder, width=decoder.width, n_units=len(decoder.units))

    def _counted(
        self, decoder: FittedDecoder, own: Behaviour, starts: np.ndarray, counted: np.ndarray
    ) -> BinnedSpikes:
        size = 16 * len(starts) * len(decoder.units) * (1 + decoder.n_before)
        require_memory(size, "The counts", "Use a longer step, or less of the recording.")
        names = _matched(decoder, own)
        units: list[Unit] = [
            own.units[names[unit]] if unit in names else absent(unit) for unit in decoder.units
        ]
        return bin_spikes(units, counted, starts, decoder.width, decoder.n_before)

    def _by_trial(self, decoder: FittedDecoder, trials: TrialSet, job: Job) -> xr.Dataset:
        length = trials.window[1] - trials.window[0]
        step = self.step or max(round(max(length / _MOST_TIMES, min(decoder.width / 4, 0.05)), 3), 0.001)
        times = time_grid(trials.window, step)
        offsets = np.r_[decoder.start, times - decoder.width / 2]
        predicted = np.full((trials.n_trials, len(offsets), len(decoder.classes or decoder.targets)), np.nan)
        seen = np.zeros(trials.n_trials, dtype=bool)

        def of_recording(part: tuple[Behaviour, np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
            own, _, onsets = part
            spikes = self._counted(decoder, own, (onsets[:, None] + offsets).ravel(), own.intervals)
            return decoder.predict(spikes, job.check), spikes.take(slice(0, None, len(offsets))).mean_rates()

        parts = trials_by_recording(trials)
        for (own, rows, onsets), (values, rates) in zip(
            parts, job.map(of_recording, parts, "Decoding"), strict=True
        ):
            predicted[rows] = values.reshape(len(rows), len(offsets), -1)
            seen[rows] = decoder.has_seen(own.recording.units, onsets + decoder.start)
            _compare_units(decoder, own, rates, job)
        if np.isnan(predicted[:, 0]).all():
            raise InputError(
                f"The decoder counts spikes from {Seconds(decoder.start)} to "
                f"{Seconds(round(decoder.start + decoder.width, 9))} after {trials.align}, "
                "which no trial recorded.",
                code="window_not_recorded",
            )
        if trials.align != decoder.align:
            job.note(f"The decoder was fitted around {decoder.align}, and is used around {trials.align}.")
        return output.of_trials(decoder, trials, times, predicted, seen, job)

    def _along(self, decoder: FittedDecoder, trials: TrialSet, job: Job) -> xr.Dataset:
        def of_recording(own: Behaviour) -> tuple[output.Run, np.ndarray, list[Note]]:
            counted = time_passing(own, self.where or ())
            starts = _window_starts(counted, decoder.width, self.step or decoder.width)
            spikes, (true, notes) = self._counted(decoder, own, starts, counted), _truth(decoder, own, starts)
            seen = decoder.has_seen(own.recording.units, starts)
            run = output.Run(own.name, starts, decoder.predict(spikes, job.check), true, seen)
            return run, spikes.mean_rates()[: len(decoder.units)], notes

        recordings = behaviour_of(trials)
        runs, rates, notes = zip(*job.map(of_recording, recordings, "Decoding"), strict=True)
        for own, own_rates, said in zip(recordings, rates, notes, strict=True):
            _compare_units(decoder, own, own_rates, job)
            for note in said:
                job.note(note)
        job.note(
            "A decoder always gives one of the answers that it was trained on, even at times when none of "
            "them applies.",
            code="always_answers",
        )
        return output.of_runs(decoder, runs)

    def summarize(self, data: xr.Dataset) -> list[str]:
        return output.summary(data)

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            f"A decoder ({data.attrs['decoder']}) that had been fitted to {data.attrs['n_units']} units was "
            f"applied to spike counts in windows of {Seconds(data.attrs['width'])}, without any training on "
            "them. Windows that shared spikes with its training were not scored."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return output.plots(data)


def _matched(decoder: FittedDecoder, own: Behaviour) -> Mapping[str, str]:
    """For each of the decoder's units that a recording has, its id in the trial set.

    One that has fallen wholly silent was lost. Its silence would pass for a message.
    """
    known = {
        key: name for name, unit in own.units.items() for key in (unit.id, f"{own.name}:{unit.id}", name)
    }
    matched = {}
    for unit, rate in zip(decoder.units, decoder.arrays["model_rate"].values, strict=True):
        if unit in known:
            now = own.units[known[unit]]
            if len(now.spikes) or rate * duration(now.recorded) < _SURELY_LOST:
                matched[unit] = known[unit]
    return matched


def _window_starts(counted: np.ndarray, width: float, step: float) -> np.ndarray:
    require_memory(64 * duration(counted) / step, "The windows", "Use a longer step.")
    sizes = np.maximum((np.diff(counted)[:, 0] - width + TIME_TOLERANCE) // step + 1, 0).astype(int)
    if not sizes.any():
        raise InputError(
            f"No stretch of the chosen time lasts for the decoder's {Seconds(width)}.", code="no_time"
        )
    return np.concatenate(
        [first + step * np.arange(size) for first, size in zip(counted[:, 0], sizes, strict=True)]
    )


def _truth(decoder: FittedDecoder, own: Behaviour, starts: np.ndarray) -> tuple[np.ndarray, list[Note]]:
    """The signals' means in each window, where the recording has them, and what there is to say of them."""
    true, notes = np.full((len(starts), len(decoder.targets)), np.nan), list[Note]()
    for column, (name, unit, period) in zip(true.T, decoder.targets, strict=False):
        if decoder.align is not None or not own.recording.signals:
            break
        try:
            choice = SignalChoice((name,), None, ("auto" if period else "none",), None, "exclude")
            (course,), _ = courses_of([own], choice)
        except InputError as error:
            notes.append(Note(f"{name} is not scored. ", error.note))
            continue
        (now,) = course.quantities
        scale = in_unit(1.0, now.unit, unit) if now.unit and unit else 1.0
        if now.period != period or not isinstance(scale, float):
            notes.append(Note(f"{name} is not scored: it is in {now.unit or 'no unit'}, and was in {unit}."))
            continue
        seconds = elapsed(course.counted, starts + decoder.width) - elapsed(course.counted, starts)
        known = seconds >= decoder.width / 2
        column[known] = scale * bin_signals(course, starts[known], decoder.width)[:, 0]
        notes += course.notes
    return true, notes


def _compare_units(decoder: FittedDecoder, own: Behaviour, rates: np.ndarray, job: Job) -> None:
    """A sorter numbers each day's units afresh, and then their rates do not go with those of the training."""
    from scipy.stats import rankdata

    names = _matched(decoder, own)
    if lost := [unit for unit in decoder.units if unit not in names]:
        job.note(
            f"{own.name} has no spikes of {len(lost)} of the decoder's {len(decoder.units)} units "
            f"({listing(lost, 5)}), which it did without.",
            code="units_missing",
        )
    pairs = np.array([rates, decoder.arrays["model_rate"].values])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if (
        pairs.shape[1] >= _FEWEST_TO_COMPARE
        # Units that all fire alike have no order to keep.
        and np.quantile(pairs[1], 0.75) > 1.5 * np.quantile(pairs[1], 0.25)
        and (agreement := known_correlation(*rankdata(pairs, axis=1))) < _LEAST_CORRELATION
    ):
        job.note(
            Note(
                f"The units' mean rates in {own.name} hardly go with those in training (rank correlation "
                f"{agreement:.2f}). Check that the same ids mean the same neurons."
            ),
            code="other_units",
        )
