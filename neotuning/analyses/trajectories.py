"""The paths of the population's mean activity, in principal and in demixed components."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses import trajectory_plots
from neotuning.analyses.common import ANALYSES, Column
from neotuning.analyses.common.design_parameters import DesignParameters
from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.core.notes import Note, Remedy
from neotuning.methods import components
from neotuning.methods.classes import class_means, class_variances
from neotuning.plots import Plot
from neotuning.stats.shared_trials import groups_of_units
from neotuning.trials.design import Target, in_order
from neotuning.trials.targets import factor_of, grouped_by, with_classes
from neotuning.trials.trialset import TrialSet, set_aside

_MOST_CONDITIONS = 400
_MOST_RANKS = 15
_SOFTENING_HERTZ = 5.0
_MUCH_NOISE = 0.5


@dataclass(frozen=True, eq=False)
class _Cells:
    """The combinations of the factors' classes."""

    factors: list[Target]
    of_trial: np.ndarray
    used: np.ndarray
    """The combinations in which at least half the units have enough trials."""

    @property
    def levels(self) -> list[int]:
        return [len(factor.classes or ()) for factor in self.factors]

    @property
    def names(self) -> np.ndarray:
        return np.array(
            [" / ".join(one) for one in product(*(factor.classes or () for factor in self.factors))]
        )

    @property
    def are_complete(self) -> bool:
        return len(self.used) == math.prod(self.levels)

    def counts(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_trial[rows], minlength=math.prod(self.levels))[self.used]


@ANALYSES.add
class Trajectories(DesignParameters):
    """Principal components of the mean rates of each class over time, and components demixed by factor.

    Examples
    --------
    >>> import neotuning as nt
    >>> trials = nt.TrialSet.from_neo(nt.simulate(n_units=5, n_trials=4), label="direction", window="0s:1s")
    >>> Trajectories(factors="condition", step="100ms").run(trials).data["part"].values.tolist()
    ['time', 'direction', 'condition', 'direction:condition']
    """

    name = "trajectories"
    needs = "nothing"
    min_trials = 0
    _balances = False

    factors: tuple[Column, ...] | None = Field(
        None, description="Columns to cross with the label. Each combination of their classes has a path."
    )
    components: int = Field(3, ge=1, le=100, description="The components to keep, and of each demixed part.")
    scaling: Literal["none", "soft"] = Field(
        "none", description="soft: divide each unit by its range plus 5 Hz, so that a few do not dominate."
    )
    ridge: float = Field(1e-4, ge=0, le=1, description="The penalty in demixing, as a share of the variance.")
    held_out: bool = Field(
        False, description="Find the components in half of the trials, and show the other half in them."
    )
    detrend: bool | None = Field(
        False,
        description="Remove each unit's slow trend over trials. Empty: if labels come in blocks or drift.",
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        if trials.label is None and self.factors and trials.has_trials:
            trials = grouped_by(trials, self.factors[0])
        trials = with_classes(trials)
        for name in self.factors or ():
            if (lacking := factor_of(trials, name).values < 0).any():
                reason = np.array(Note(f"no value for {name}", code="no_label"), dtype=object)
                trials = set_aside(trials, np.where(lacking, reason, ""))
        trials = super().prepare(trials)
        cells = self._cells(trials)
        reasons = {
            unit: f"fewer than {self._fewest} trials of {cells.names[cells.used][counts.argmin()]}"
            for units in groups_of_units(trials)
            if (counts := cells.counts(trials.rows(units[0]))).min() < self._fewest
            for unit in units
        }
        if len(trials.units) - len(reasons) < 2:
            raise InputError(
                f"{self.name} needs two units that each have {self._fewest} trials of every combination. "
                "Choose more units, or fewer classes with ",
                Remedy("where"),
                ".",
                code="too_few_units",
            )
        size = 8 * len(self.times(trials)) * len(cells.used) * (12 * len(trials.units) + 6 * len(cells.used))
        require_memory(size, "The trajectories", "Use a longer step, or fewer factors.")
        return trials.drop_units(reasons)

    @property
    def _fewest(self) -> int:
        """A standard error takes two trials."""
        return 4 if self.held_out else 2

    def _cells(self, trials: TrialSet) -> _Cells:
        named = (factor_of(trials, name) for name in self.factors or ())
        factors = list({one.name: one for one in (trials.design.targets[0], *named)}.values())
        levels = [len(factor.classes or ()) for factor in factors]
        crossed = " by ".join(factor.name for factor in factors)
        if math.prod(levels) > _MOST_CONDITIONS:
            raise InputError(
                f"{crossed} has {math.prod(levels):,} combinations; the limit is {_MOST_CONDITIONS}. "
                "Give fewer ",
                Remedy("factors"),
                ".",
            )
        if constant := [factor.name for factor in factors[1:] if len(factor.classes or ()) < 2]:
            raise InputError(
                f"{constant[0]} is the same in every trial. Leave it out of ", Remedy("factors"), "."
            )
        of_trial = np.ravel_multi_index([factor.values for factor in factors], levels)
        every = _Cells(factors, of_trial, np.arange(math.prod(levels)))
        enough = np.mean([every.counts(trials.rows(unit)) >= self._fewest for unit in trials.units], axis=0)
        if not len(used := np.flatnonzero(enough >= 0.5)):
            raise InputError(
                f"No class of {crossed} has {self._fewest} trials. Choose columns whose values repeat.",
                code="too_few_trials",
            )
        return _Cells(factors, of_trial, used)

    def _shown_trials(self, trials: TrialSet, cells: _Cells, rows: np.ndarray) -> np.ndarray:
        """Mark half of each cell. Units that were recorded together get the same, as they share noise."""
        lots, shown = self.random("halves").random(trials.n_trials)[rows], np.zeros(len(rows), dtype=bool)
        for own in in_order(cells.of_trial[rows], lots):
            shown[own[::2]] = True
        return shown

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        cells, rates_of = self._cells(trials), self._rates_of(trials, job)
        size = math.prod(cells.levels)

        def of_unit(unit: str) -> np.ndarray:
            rates, rows = rates_of(unit).astype(float), trials.rows(unit)
            shown = (
                self._shown_trials(trials, cells, rows) if self.held_out else np.ones(len(rows), dtype=bool)
            )
            fitted, own = ~shown if self.held_out else shown, cells.of_trial[rows]
            means = [class_means(rates[half], own[half], size)[cells.used] for half in (fitted, shown)]
            errors = [
                class_variances(values, own[shown], size)[cells.used] / cells.counts(rows[shown])[:, None]
                for values in (rates[shown], rates[shown] - rates[shown].mean(axis=1, keepdims=True))
            ]
            scale = np.ptp(means[0]) + _SOFTENING_HERTZ if self.scaling == "soft" else 1.0
            return np.array([*((mean - mean.mean()) / scale for mean in means), *np.divide(errors, scale**2)])

        fitted, shown, errors, errors_in_time = np.stack(
            list(job.map(of_unit, trials.units, "Means")), axis=1
        )
        if min(np.abs(fitted).max(), np.abs(shown).max()) < 1e-6:
            raise InputError("No unit's mean rate varies, so there are no components.", code="no_variance")
        count = min(self.components, len(trials.units), shown[0].size)
        data = self._principal(fitted, shown, errors, count).assign_coords(
            unit=list(trials.units),
            condition=cells.names[cells.used],
            other=cells.names[cells.used],
            time=("time", self.times(trials), {"units": "s"}),
            component=1 + np.arange(count),
            label=("condition", np.array(trials.classes)[np.unravel_index(cells.used, cells.levels)[0]]),
        )
        if trials.angles is not None:
            data.coords["angle"] = "condition", trials.angles[np.unravel_index(cells.used, cells.levels)[0]]
        if not cells.are_complete:
            note = Note(
                f"These combinations have fewer than {self._fewest} trials: "
                f"{listing(np.delete(cells.names, cells.used), 6)}. They have no path, and without them the "
                "factors cannot be demixed. To demix, leave a class out with ",
                Remedy("where"),
                ".",
            )
            job.note(note, code="empty_cells")
        elif size > 1:
            job.check()
            data.update(self._demixed(cells, fitted, shown, (errors.sum(), errors_in_time.sum()), count))
        if not self.held_out and (doubt := self._doubt(data)):
            job.note(Note(doubt, Remedy("held_out", True), "."), code="noisy_means")
        return data

    def _doubt(self, data: xr.Dataset) -> str:
        """Why paths that are shown in the trials that they were fitted to could mislead."""
        if data["noise_share"] > _MUCH_NOISE:
            return (
                f"About {min(data['noise_share'].item(), 1):.0%} of the variance of the means is trial "
                "noise, which also moves the paths apart. Read distance_less_noise, or give "
            )
        distinct_times = min(data.sizes["time"], 1 + np.ptp(data["time"].values) / self._smoothing.exposure)
        if "part_share" in data and data.sizes["unit"] >= data.sizes["condition"] * distinct_times:
            return (
                "There are more units than conditions times distinct times, so the demixed paths would look "
                "cleanly demixed whatever the units do. Before you show them, give "
            )
        return ""

    @property
    def _unit(self) -> dict[str, str]:
        return {"units": "Hz" if self.scaling == "none" else ""}

    def _principal(self, fitted: np.ndarray, shown: np.ndarray, errors: np.ndarray, count: int) -> xr.Dataset:
        many = components.principal(fitted, max(count, min(_MOST_RANKS, len(fitted), fitted[0].size)))
        paths, shares = many.paths(shown)[:count], many.shares(shown)
        products, noise = np.einsum("uat,ubt->abt", shown, shown), errors.sum(axis=0)
        lengths = np.einsum("aat->at", products) - noise
        squared = (lengths[:, None] + lengths - 2 * products) * ~np.eye(len(noise), dtype=bool)[..., None]
        pairs = "condition", "other", "time"
        variables = {
            "variance_share": ("component", shares[:count]),
            "path": (("component", "condition", "time"), paths, self._unit),
            "distance": (pairs, np.sqrt(sum((one[:, None] - one) ** 2 for one in paths)), self._unit),
            "distance_less_noise": (pairs, np.sign(squared) * np.sqrt(np.abs(squared)), self._unit),
            "loading": (("unit", "component"), many.encoder[:, :count]),
            "scree": ("rank", shares),
            "noise_share": errors.sum() / np.sum(shown**2),
        }
        return xr.Dataset(variables, {"rank": 1 + np.arange(len(shares))})

    def _demixed(
        self, cells: _Cells, fitted: np.ndarray, shown: np.ndarray, errors: tuple[float, float], count: int
    ) -> dict[str, Any]:
        shape, parts = (len(shown), *cells.levels, -1), components.parts_of(len(cells.levels))
        found = components.demixed(fitted.reshape(shape), count, self.ridge)
        squares = np.array([np.sum(components.marginal(shown.reshape(shape), part) ** 2) for part in parts])
        signal = np.maximum(squares - [components.noise_in(part, cells.levels, *errors) for part in parts], 0)
        names = [":".join(cells.factors[factor].name for factor in part) or "time" for part in parts]
        return {
            "part": names,
            "part_share": ("part", squares / squares.sum()),
            "part_share_less_noise": ("part", signal / (signal.sum() or np.nan)),
            "demixed_variance_share": (("part", "component"), [one.shares(shown) for one in found]),
            "demixed_path": (
                ("part", "component", "condition", "time"),
                [one.paths(shown) for one in found],
                self._unit,
            ),
            "demixed_loading": (
                ("unit", "part", "component"),
                np.stack([one.encoder for one in found], axis=1),
            ),
        }

    def summarize(self, data: xr.Dataset) -> list[str]:
        shares = ", ".join(f"{share:.1%}" for share in data["variance_share"].values[:5])
        lines = [
            f"The first components hold {shares} of the variance of the {'held-out ' * self.held_out}means; "
            f"about {min(data['noise_share'].item(), 1):.0%} of it is trial noise."
        ]
        if "part_share" in data and data["part_share_less_noise"].count():
            parts = zip(data["part"].values, data["part_share_less_noise"].values, strict=True)
            lines.append(f"Less that noise: {', '.join(f'{name} {share:.0%}' for name, share in parts)}.")
        if data.sizes["condition"] > 1:
            far = data["distance_less_noise"]
            far = far.isel(far.argmax(...))
            lines.append(
                f"{far['condition'].item()} and {far['other'].item()} lie furthest apart, by "
                f"{far.item():.3g}{' Hz' * (self.scaling == 'none')} less noise at {far['time'].item():g} s."
            )
        return lines

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        scaled = (
            f"divided by its range plus {_SOFTENING_HERTZ:g} Hz" if self.scaling == "soft" else "not scaled"
        )
        sentences = [
            *super().describe_methods(trials, data),
            f"Principal components were found in the mean rates of {data.sizes['condition']} conditions at "
            f"{data.sizes['time']} times, with each unit centred and {scaled}."
            + " They were fitted to a random half of each condition's trials, and applied to the other half."
            * self.held_out,
            f"Distances between conditions were Euclidean, in the first {data.sizes['component']} "
            "components, and in all units after subtracting the squared standard errors of the means.",
        ]
        if "part_share" in data:
            sentences.append(
                f"The means were split into parts ({', '.join(data['part'].values)}), each with its "
                "interaction with time, and demixed by reduced-rank regression (Kobak et al. 2016) with a "
                f"ridge penalty of {self.ridge:g} times the total sum of squares."
            )
        return sentences

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return trajectory_plots.overview(data, time)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return [trajectory_plots.loadings(data)]
