"""Firing rate against behaviour in time."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses import signal_tuning_plots
from neotuning.analyses.common import ANALYSES
from neotuning.analyses.common.signal_parameters import SignalParameters, names_of, quantities_in
from neotuning.analyses.signal_tuning_fits import FIT_METHODS, FitName, SignalFit
from neotuning.analyses.signal_tuning_time import TimeSpent, shifted_information
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Seconds
from neotuning.methods.rate_maps import bits_per_spike, mean_direction, rate_maps
from neotuning.methods.signal_bins import Grid
from neotuning.methods.time_shifts import DRIFT_TERMS
from neotuning.plots import Plot
from neotuning.recording.sampling import duration, shared, spikes_in
from neotuning.stats.corrections import false_discovery_q, pointwise_p, shuffles_needed
from neotuning.trials.courses import Course, Quantity, in_time_bins
from neotuning.trials.trialset import TrialSet

_DIMS = ("bin", "bin_2")
_USUAL_SHUFFLES, _MOST_SHUFFLES = 999, 19_999
# Units with a p value up to this are the ones that more shifts can help.
_PROMISING = 0.01
_MOST_SHIFTED_CELLS = 2**23
# In seconds: a bin with this much time has a rate, however much the others have.
_ENOUGH_TIME = 1.0
_VARIABLES = {
    "information": ("Information", "bits/spike"),
    "information_rate": ("Information rate", "bits/s"),
    "information_corrected": ("Information beyond shifted spikes", "bits/spike"),
    "information_rate_corrected": ("Information rate beyond shifted spikes", "bits/s"),
    "p_value": ("p of the shift test", ""),
    "q_value": ("q, corrected over units", ""),
    "preferred_direction": ("Preferred direction", "degrees"),
    "vector_length": ("Mean vector length", ""),
    "peak_rate": ("Peak rate", "Hz"),
    "mean_rate": ("Mean rate", "Hz"),
    "n_spikes": ("Spikes", ""),
    "time_spent": ("Time spent", "s"),
}


@ANALYSES.add
class SignalTuning(SignalParameters):
    """Firing rate against behaviour in time, such as position, speed or head direction. It needs no trials.

    Returns `rate` (unit, bin), or (unit, bin, bin_2) for two signals, and `occupancy`. For each unit it gives
    Skaggs's `information` with the `p_value` of a shift test, the peak, and for an angle the
    `preferred_direction`.

    Examples
    --------
    >>> import neo, numpy as np
    >>> times = np.arange(0, 120, 0.02)
    >>> heading = np.cumsum(np.random.default_rng(0).normal(0, 10, len(times))) % 360
    >>> block, segment = neo.Block(), neo.Segment()
    >>> block.segments.append(segment)
    >>> segment.spiketrains.append(neo.SpikeTrain(times[abs(heading - 90) < 30], units="s", t_stop=120))
    >>> segment.irregularlysampledsignals.append(
    ...     neo.IrregularlySampledSignal(times, heading, units="deg", time_units="s", name="heading")
    ... )
    >>> round(SignalTuning(signal="heading").run(block).data["preferred_direction"].item())
    90
    """

    name = "signal_tuning"

    shuffles: int = Field(
        _USUAL_SHUFFLES,
        ge=0,
        le=MAX_SHUFFLES,
        description="Shifts of the spikes against the signal. 0: no test. From 999 on, the best units get "
        "more if the correction over many units needs them.",
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="The false discovery rate over units.")
    min_occupancy: Seconds = Field(Seconds(0.1), description="A bin with less time spent has no rate.")
    min_occupancy_share: float = Field(
        0.1,
        ge=0,
        lt=1,
        description="Nor has a bin with under 1 s and under this share of the bins' mean time.",
    )
    bin_width: Seconds | None = Field(
        None,
        description="Count spikes in whole bins of time, each judged by the signals at its centre, as GLMs "
        "often do. Empty: each spike has its nearest sample.",
    )
    fit: FitName = Field(
        "none",
        description="A Poisson model of the rate against one signal: a gaussian field (von Mises for an "
        "angle), or an exponential rise or fall.",
    )

    def _visited(self, seconds: np.ndarray) -> np.ndarray:
        """The bins that have a rate. In one that was barely visited, a few spikes would make the peak."""
        least = max(self.min_occupancy, min(self.min_occupancy_share * seconds.mean(), _ENOUGH_TIME))
        return np.asarray((seconds >= least * (1 - 1e-9)) & (seconds > 0))

    def _grid(self, courses: Sequence[Course]) -> Grid:
        values = np.concatenate([course.counted_values() for course in courses])
        return Grid.over(values, self._binnings(courses[0].quantities))

    def prepare(self, trials: TrialSet) -> TrialSet:
        trials = super().prepare(trials)
        quantities = self._courses(trials)[0].quantities
        if len(quantities) > len(_DIMS):
            raise InputError(
                f"A map has one or two signals, but these are {names_of(quantities)}. Choose with ",
                Remedy("signal", f"{quantities[0].name},{quantities[1].name}"),
                ".",
                code="too_many_signals",
            )
        if self.fit != "none" and (
            len(quantities) > 1 or (self.fit == "exponential" and quantities[0].period)
        ):
            raise InputError(
                "A model is fitted to one signal, and an exponential one to no angle. Give ",
                Remedy("fit", "none"),
                ", or another signal.",
                code="cannot_fit",
            )
        cells = np.prod([binning.count or 60 for binning in self._binnings(quantities)])
        require_memory(
            32.0 * cells * (self.shuffles + len(trials.units)), "The maps", "Use fewer bins or shuffles."
        )
        return trials

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        courses = self._courses(trials)
        if self.bin_width is not None:
            courses = [in_time_bins(course, self.bin_width) for course in courses]
        grid, quantities = self._grid(courses), courses[0].quantities
        occupancy, spent = self._time_spent(courses, grid, self.shuffles, job)
        if not self._visited(occupancy).any():
            raise InputError(
                f"Only {occupancy.sum():.3g} s count, and no bin has {self.min_occupancy} of them. Choose "
                "longer periods, fewer bins or a lower ",
                Remedy("min_occupancy"),
                ".",
                code="no_time",
            )
        fit = None if self.fit == "none" else SignalFit(self.fit, grid.axes[0], quantities[0])
        rows = list(job.map(partial(self._of_unit, grid, spent, fit), trials.units, "Tuning"))
        again = self._test_again(courses, grid, dict(zip(trials.units, rows, strict=True)), job)
        data = self._dataset(grid, quantities, rows, fit).assign_coords(unit=list(trials.units))
        data["occupancy"] = (
            _DIMS[: len(grid.axes)],
            occupancy.reshape(grid.shape),
            _described("Time spent", "s"),
        )
        every = [part for own in spent.values() for part in own]
        data.attrs |= {
            "further_shuffles": again,
            "pieces": max(part.pieces for part in every),
            "smoothing": max(axis.smoothing for axis in grid.axes),
        }
        self._note_limits(data, courses, any(part.is_slow for part in every), job)
        return data

    def _held_back(self, p_values: np.ndarray, shuffles: int) -> int:
        """How many units beat every shift and yet fail the correction."""
        return int(np.sum((p_values < 1.5 / (1 + shuffles)) & (false_discovery_q(p_values) > self.alpha)))

    def _test_again(
        self, courses: Sequence[Course], grid: Grid, rows: dict[str, dict[str, Any]], job: Job
    ) -> int:
        """Give the best units a finer p value where the first was too coarse. Returns its shifts, or 0."""
        p_values, shuffles = np.array([row.get("p_value", np.nan) for row in rows.values()]), self.shuffles
        if not shuffles or not self._held_back(p_values, shuffles):
            return 0
        n_tested, again = int(np.isfinite(p_values).sum()), 0
        needed = shuffles_needed(self.alpha / n_tested)
        most = min(2 * needed + 1, _MOST_SHUFFLES, _MOST_SHIFTED_CELLS // grid.size)
        if _USUAL_SHUFFLES <= shuffles < most:
            again = shuffles = most
            best = np.flatnonzero(p_values <= _PROMISING)
            names = np.array(list(rows))[best].tolist()
            test = partial(self._of_unit, grid, self._time_spent(courses, grid, again, job)[1], None)
            for index, name, row in zip(best, names, job.map(test, names, "More shifts"), strict=True):
                p_values[index] = rows[name]["p_value"] = row["p_value"]
        if held := self._held_back(p_values, shuffles):
            job.note(
                Note(
                    f"{held} unit{'s' * (held != 1)} beat all {shuffles} shifts, but so few shifts give no p "
                    f"value low enough for the correction over {n_tested} units. To find even one tuned "
                    "unit among them, give at least ",
                    Remedy("shuffles", needed),
                    ".",
                    code="too_few_shuffles",
                )
            )
        return again

    def _time_spent(
        self, courses: Sequence[Course], grid: Grid, shuffles: int, job: Job
    ) -> tuple[np.ndarray, dict[str, list[TimeSpent]]]:
        """The seconds in each cell, and each unit's part of them in each of its recordings."""
        occupancy = np.zeros(grid.size)
        by_unit: dict[str, list[TimeSpent]] = defaultdict(list)
        for course in courses:
            cells = grid.cells(course.values)
            cells = np.where(cells < 0, grid.size, cells).astype(np.uint32)
            known: dict[bytes, TimeSpent] = {}
            parts = {name: shared(course.counted, unit.recorded) for name, unit in course.units.items()}
            for own in (course.counted, *parts.values()):
                if len(own) and own.tobytes() not in known:
                    job.check()
                    random = self.random("shifts", course.name)
                    known[own.tobytes()] = TimeSpent(course, own, cells, grid.size, shuffles, random)
            occupancy += known[course.counted.tobytes()].occupancy
            for name, own in parts.items():
                by_unit[name] += [known[own.tobytes()]] if len(own) else []
        return occupancy, by_unit

    def _of_unit(
        self, grid: Grid, spent: dict[str, list[TimeSpent]], fit: SignalFit | None, unit: str
    ) -> dict[str, Any]:
        if not (own := spent[unit]):
            return {"rate": np.full(grid.size, np.nan), "n_spikes": 0, "time_spent": 0.0}
        spikes = [spikes_in(part.intervals, part.course.units[unit].spikes) for part in own]
        rows = [part.course.rows_at(times) for part, times in zip(own, spikes, strict=True)]
        cells = np.concatenate([part.cells[at] for part, at in zip(own, rows, strict=True)])
        counts = np.bincount(cells, minlength=grid.size + 1)[:-1].astype(float)
        seconds = np.sum([part.occupancy for part in own], axis=0)
        visited = self._visited(seconds)
        rates = np.where(visited, rate_maps(grid, counts, seconds), np.nan)
        found = {"rate": rates, "n_spikes": int(counts.sum()), "time_spent": seconds.sum()}
        if not visited.any():
            return found
        mean_rate = counts.sum() / seconds.sum()
        found |= {"mean_rate": mean_rate, "peak_rate": np.nanmax(rates), "information_rate": 0.0}
        if self.shuffles:
            found["p_value"] = 1.0
        if not found["peak_rate"]:
            return found
        bits = float(bits_per_spike(rates[visited], seconds[visited]))
        found |= {"information": bits, "information_rate": bits * mean_rate}
        found |= dict(zip(("peak_at", "peak_at_2"), grid.centres[np.nanargmax(rates)], strict=False))
        if len(grid.axes) == 1 and (axis := grid.axes[0]).circular:
            vector = mean_direction(rates, axis.centres, axis.high - axis.low)
            found["preferred_direction"], found["vector_length"] = vector
        if self.shuffles:
            shifted = shifted_information(grid, own, spikes, visited)
            beyond = bits - np.median(shifted[1:])
            found |= {"information_corrected": beyond, "information_rate_corrected": beyond * mean_rate}
            found["p_value"] = pointwise_p(shifted[:, None])[0]
        if fit is not None:
            found |= fit.of(
                [(part.course.values[:, 0], part.seconds, at) for part, at in zip(own, rows, strict=True)]
            )
        return found

    def _dataset(
        self, grid: Grid, quantities: Sequence[Quantity], rows: list[dict[str, Any]], fit: SignalFit | None
    ) -> xr.Dataset:
        dims, wanted = _DIMS[: len(grid.axes)], dict(_VARIABLES)
        if len(quantities) > 1 or not quantities[0].period:
            del wanted["preferred_direction"], wanted["vector_length"]
        if not self.shuffles:
            wanted = {k: v for k, v in wanted.items() if not k.endswith(("_corrected", "_value"))}
        for name, quantity in zip(("peak_at", "peak_at_2"), quantities, strict=False):
            wanted[name] = f"Peak's {quantity.name}", quantity.unit
        columns = {
            name: np.array([row.get(name, np.nan) for row in rows])
            for name in wanted | (fit.variables if fit else {})
        }
        if self.shuffles:
            columns["q_value"] = false_discovery_q(columns["p_value"])
        wanted |= fit.variables if fit else {}
        rates = np.reshape([row["rate"] for row in rows], (-1, *grid.shape))
        variables: dict[str, Any] = {"rate": (("unit", *dims), rates, _described("Rate", "Hz"))}
        variables |= {name: ("unit", values, _described(*wanted[name])) for name, values in columns.items()}
        if self.shuffles:
            variables["significant"] = "unit", columns["q_value"] <= self.alpha, {"long_name": "Tuned"}
        if fit is not None:
            curves = [row.get("fitted_rate", np.full(grid.size, np.nan)) for row in rows]
            variables["fitted_rate"] = ("unit", *dims), np.array(curves), _described("Fitted rate", "Hz")
        coords = {
            dim: (dim, axis.centres, _described(quantity.name, quantity.unit))
            for dim, axis, quantity in zip(dims, grid.axes, quantities, strict=True)
        }
        return xr.Dataset(variables, coords)

    def _note_limits(self, data: xr.Dataset, courses: Sequence[Course], is_slow: bool, job: Job) -> None:
        names, occupancy = names_of(courses[0].quantities), data["occupancy"].values
        outside = sum(duration(course.counted) for course in courses) - occupancy.sum()
        if self.range is None and outside > 1e-4:
            job.note(
                Note(
                    f"For {outside:.3g} s, {names} lay so far out as to squeeze the bins. That time was left "
                    "out. To keep it, give ",
                    Remedy("range"),
                    ".",
                    code="signal_outliers",
                )
            )
        if is_slow:
            job.note(
                f"{names} changed so slowly that tuning can hardly be told from a drift of the rates. The "
                "curves and the uncorrected information hold both, and the shift test will find little.",
                code="slow_signal",
            )
        if "preferred_direction" in data and (unseen := np.mean(~self._visited(occupancy))) > 0.1:
            job.note(
                f"{names} hardly visited {unseen:.0%} of the circle, which draws preferred directions to "
                "the rest and lengthens their vectors. The peak of each curve is not affected.",
                code="circle_not_covered",
            )

    def summarize(self, data: xr.Dataset) -> list[str]:
        names, n_units = names_of(quantities_in(data)), data.sizes["unit"]
        lines = [
            f"Rates of {n_units} unit{'s' * (n_units != 1)} against {names}, from "
            f"{data['occupancy'].sum().item():.1f} s."
        ]
        if "significant" in data:
            tuned = data["significant"].values
            lines.append(
                f"{tuned.sum()} {'is' if tuned.sum() == 1 else 'are'} tuned (shift test, false discovery "
                f"rate {self.alpha:g})."
            )
            if tuned.any():
                bits = np.median(data["information_corrected"].values[tuned])
                lines.append(f"Their median information, corrected for bias, is {bits:.3g} bits per spike.")
        if len(silent := data["unit"].values[data["n_spikes"].values == 0]):
            lines.append(f"No spike in that time, and so no information per spike: {listing(silent, 8)}.")
        return lines

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        shape = " by ".join(map(str, data["occupancy"].shape))
        smoothing = data.attrs["smoothing"]
        smoothed = (
            f", each smoothed with a Gaussian (SD {smoothing:g} {'bin' if smoothing == 1 else 'bins'})"
            if smoothing
            else ""
        )
        share = self.min_occupancy_share
        rare = f", or with less than both {_ENOUGH_TIME:g} s and {share:.0%} of the mean time per bin,"
        sentences = [
            *super().describe_methods(trials, data),
            f"A rate was the spikes over the time spent in each of {shape} bins{smoothed}. Bins with less "
            f"than {self.min_occupancy}{rare * bool(share)} were left out. Information "
            "was computed from these rates (Skaggs et al. 1993).",
        ]
        if self.bin_width is not None:
            sentences.append(
                f"Spikes were counted in bins of {self.bin_width}, each chosen and described by its centre, "
                f"which made {data['occupancy'].sum().item():.1f} s."
            )
        if "preferred_direction" in data:
            sentences.append("The preferred direction was that of the mean vector of the rates.")
        if self.shuffles:
            sentences.append(
                f"That time was cut into {data.attrs['pieces']} pieces, and spikes were shifted circularly "
                f"within each {self.shuffles} times, on a clock rescaled so that each unit's slow trend (a "
                f"fit of the {DRIFT_TERMS} slowest cosines) stayed in place. The median information of the "
                "shifts was subtracted as bias, and p was the share of shifts, the true one included, with "
                "at least the observed information (Phipson and Smyth 2010). Units were tuned at a false "
                f"discovery rate of {self.alpha:g} (Benjamini and Hochberg 1995)."
            )
        if again := data.attrs.get("further_shuffles"):
            sentences.append(
                f"Before that correction, units with a p of at most {_PROMISING} were tested again with "
                f"{again} shifts, which gave their p."
            )
        if self.fit != "none":
            sentences.append(FIT_METHODS["von_mises" if "preferred_direction" in data else self.fit])
        return sentences

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return signal_tuning_plots.overview(data)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return signal_tuning_plots.of_unit(data)


def _described(long_name: str, units: str) -> dict[str, str]:
    return {"long_name": long_name} | ({"units": units} if units else {})
