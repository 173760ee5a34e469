"""The design of the experiment at a glance, and the test that follows from it."""

import json
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from neotuning.analyses import design_check_plots
from neotuning.analyses.common import ANALYSES, coordinates
from neotuning.analyses.common.design_parameters import NullParameters, plan_of
from neotuning.core.errors import listing
from neotuning.core.job import Job
from neotuning.methods.association import association
from neotuning.methods.classes import class_means
from neotuning.plots import Plot
from neotuning.stats.cautions import note_design
from neotuning.stats.confounds import Variable, confounds_of, is_null_label, note_confounds, variables_of
from neotuning.stats.plan_text import findings, null_summary
from neotuning.trials.design import in_order
from neotuning.trials.trialset import TrialSet
from neotuning.trials.unit_trials import mean_rates

_STRETCHES = 20
_LAGS = np.arange(1, 31)
_MOST_VARIABLES = 16
_ORDERS = {
    "random": "shows no slow change",
    "serial": "comes in blocks or follows a trend",
    "once": "has one block for each class",
    "sorted": "is listed class by class",
}


@ANALYSES.add
class DesignCheck(NullParameters):
    """The design at a glance: order of the labels, drift, trial lengths, confounds and the fitting test.

    It tests nothing itself. Give it the parameters of `Significance` to see what that would do.

    Examples
    --------
    >>> import neotuning as nt
    >>> block = nt.simulate(n_units=3, conditions=[1], continuous=True)
    >>> trials = nt.TrialSet.from_neo(block, label="direction", window="0s:1s")
    >>> DesignCheck().run(trials).data.attrs["null"]
    'permutation'
    """

    name = "design_check"
    needs = "nothing"
    min_trials = 0
    _follows_running = True
    _balances = False

    def prepare(self, trials: TrialSet) -> TrialSet:
        # Every trial is shown, also those that a test would leave out.
        trials = self._candidates(trials)
        if _has_classes(trials):
            plan_of(self, trials)
        return trials

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        codes, names = pd.factorize(trials.design.groups["recording"])
        sequences = in_order(codes, trials.design.order)
        rates = list(job.map(lambda unit: mean_rates(trials.spikes(unit)), trials.units, "Units"))
        parts = [
            self._by_recording(trials, list(names), sequences),
            _by_trial(trials, sequences, rates),
            _by_unit(trials, np.concatenate(sequences).argsort(), rates),
            _associations([one for one in variables_of(trials) if not is_null_label(one.name, self)], job),
        ]
        return xr.Dataset(
            {name: variable for part in parts for name, variable in part.items()},
            coords=coordinates(trials)
            | {"lag": _LAGS, "session_part": (np.arange(_STRETCHES) + 0.5) / _STRETCHES},
        )

    def _by_recording(
        self, trials: TrialSet, names: list[str], sequences: list[np.ndarray]
    ) -> dict[str, Any]:
        found: dict[str, Any] = {
            "recording": ("recording", np.array(names, dtype=str)),
            "n_trials": ("recording", [len(own) for own in sequences], {"long_name": "Trials"}),
        }
        if not _has_classes(trials):
            return found
        orders, labels = plan_of(self, trials).orders, trials.labels()
        kinds = np.array([orders[name].kind if name in orders else "" for name in names], dtype=str)
        agreement = [_agreement(labels[own]) for own in sequences]
        return found | {
            "order": (
                "recording",
                kinds,
                {"long_name": "Order of the labels: random, serial, once or sorted"},
            ),
            "agreement": (
                ("recording", "lag"),
                np.array(agreement),
                {"long_name": "Share of equal labels at this lag, less chance"},
            ),
            "class_trials": ("label", np.bincount(labels), {"long_name": "Trials of the class"}),
        }

    def _record(self, trials: TrialSet, data: xr.Dataset) -> None:
        if _has_classes(trials):
            plan = plan_of(self, trials)
            data.attrs |= {
                "null": plan.name,
                "test": null_summary(plan),
                "n_set_aside": sum(plan.left_out.values()),
                "confounds": json.dumps([one.title for one in confounds_of(trials)]),
            }

    def caution(self, trials: TrialSet, job: Job) -> None:
        note_design(trials, self, job)
        if _has_classes(trials):
            note_confounds(trials, self, job)
            plan, kept = self._planned(trials)
            for note in findings(plan, kept):
                job.note(note)

    def describe_methods(self, trials: TrialSet, data: xr.Dataset) -> list[str]:
        return [
            "The design was inspected for slow changes of the labels and of the firing rates, for trial "
            "lengths that differed between classes, and for associations between the trials' variables "
            "(Cramér's V within recordings, with numbers cut into eight quantiles)."
        ]

    def summarize(self, data: xr.Dataset) -> list[str]:
        change = data["rate_change"].values
        lines = (
            [
                f"A unit's rate differs between its highest and lowest quarter of the session by a median of "
                f"{np.median(change[np.isfinite(change)]):.0%} of its mean, noise included."
            ]
            if np.isfinite(change).any()
            else []
        )
        if "order" not in data:
            return [*lines, "There are no classes to compare, so no test follows."]
        label, counts = data.attrs["label"], data["class_trials"].values
        kinds = pd.Series(data["order"].values).value_counts().drop("", errors="ignore")
        total = data.sizes["recording"]
        orders = [
            _ORDERS[str(kind)] + f" in {n} of {total} recordings" * (total > 1) for kind, n in kinds.items()
        ]
        sizes = " to ".join(map(str, dict.fromkeys((counts.min(), counts.max()))))
        confounds, aside = json.loads(data.attrs["confounds"]), data.attrs["n_set_aside"]
        return [
            f"The label {label} has {len(counts)} classes (trials in each: {sizes}), and "
            f"{', and '.join(orders)}.",
            f"It goes with {listing(confounds, 8)}." if confounds else "No confound was found.",
            *lines,
            data.attrs["test"] + f" Tests leave out {aside} trials." * bool(aside),
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return design_check_plots.overview(data)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return [design_check_plots.unit_drift(data)]


def _has_classes(trials: TrialSet) -> bool:
    return trials.label is not None and len(trials.classes) > 1


def _agreement(labels: np.ndarray) -> list[float]:
    n, counts = len(labels), np.bincount(labels)
    chance = counts @ (counts - 1) / max(n * (n - 1), 1)
    return [
        float(np.mean(labels[lag:] == labels[:-lag]) - chance) if 2 * lag <= n else np.nan for lag in _LAGS
    ]


def _by_trial(trials: TrialSet, sequences: list[np.ndarray], rates: list[np.ndarray]) -> dict[str, Any]:
    design, order = trials.design, np.concatenate(sequences)
    rows = np.concatenate([trials.rows(unit) for unit in trials.units])
    recorded = np.bincount(rows, minlength=trials.n_trials)
    total = np.bincount(rows, np.concatenate(rates), trials.n_trials)
    # Trials that were stored one by one have no neighbours at known distances.
    clock = np.where(np.isfinite(design.neighbours.onsets).any(axis=1), design.neighbours.clock, np.nan)
    columns = {
        "trial_recording": (design.groups["recording"].to_numpy(str)[order], "Recording", ""),
        "trial_name": (design.column("trial").astype(str)[order], "Trial", ""),
        "position": (
            np.concatenate([np.arange(1, len(own) + 1) for own in sequences]),
            "Place in the order",
            "",
        ),
        "session_time": (
            np.concatenate([clock[own] - clock[own[0]] for own in sequences]),
            "Time from the first trial, where the recording has a clock",
            "s",
        ),
        "trial_class": (trials.labels()[order], "Position of the class in label", ""),
        "trial_start": (design.extent[order, 0], "Start of the trial", "s"),
        "trial_stop": (design.extent[order, 1], "End of the trial", "s"),
        "trial_rate": ((total / np.where(recorded, recorded, np.nan))[order], "Mean rate of the units", "Hz"),
    }
    return {
        name: ("trial", values, {"long_name": meaning} | ({"units": unit} if unit else {}))
        for name, (values, meaning, unit) in columns.items()
    }


def _by_unit(trials: TrialSet, rank: np.ndarray, rates: list[np.ndarray]) -> dict[str, Any]:
    parts, quarters = (np.empty((len(rates), count)) for count in (_STRETCHES, 4))
    for index, unit in enumerate(trials.units):
        ordered = rates[index][np.argsort(rank[trials.rows(unit)])]
        for means in (parts, quarters):
            stretch = (np.arange(len(ordered)) + 0.5) * means.shape[1] // len(ordered)
            means[index] = class_means(ordered, stretch.astype(int), means.shape[1])
    mean = np.array([own.mean() for own in rates])
    change = np.ptp(quarters, axis=1) / np.where(mean > 0, mean, np.nan)
    return {
        "mean_rate": ("unit", mean, {"long_name": "Mean rate", "units": "Hz"}),
        "rate_change": ("unit", change, {"long_name": "Highest less lowest quarter, over the mean rate"}),
        "session_rate": (("unit", "session_part"), parts, {"long_name": "Rate", "units": "Hz"}),
    }


def _associations(variables: list[Variable], job: Job) -> dict[str, Any]:
    if len(variables) > _MOST_VARIABLES:
        first, *others = variables
        others.sort(key=lambda other: -association(first.recordings, other.recordings).strength)
        variables = [first, *others[: _MOST_VARIABLES - 1]]
    strength, p_value = np.full((2, len(variables), len(variables)), np.nan)
    for a, b in combinations(range(len(variables)), 2):
        job.check()
        measured = association(variables[a].recordings, variables[b].recordings)
        strength[[a, b], [b, a]], p_value[[a, b], [b, a]] = measured.strength, measured.p_value
    names, pair = np.array([one.name for one in variables], dtype=str), ("column", "other_column")
    return {
        **{dimension: (dimension, names) for dimension in pair},
        "association": (pair, strength, {"long_name": "Cramér's V"}),
        "association_p": (pair, p_value, {"long_name": "p value of independence, not corrected"}),
    }
