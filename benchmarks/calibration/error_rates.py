"""Every test on every experiment: its false positives, those of the plain test, and its power."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import neotuning as nt
from benchmarks.calibration.experiments import CONDITIONS, ONE_LABEL, TURNS, Experiment
from neotuning.core.job import random_stream, serial_blas
from neotuning.stats.corrections import false_discovery_q

LEVEL = 0.05
# Fewer draws and times than by default. They make no test valid or invalid.
_QUICK = {"shuffles": 99, "step": "200ms", "estimator": "direct", "half_samples": 0, "resamples": 99}
# False positives of the plain test and power are large, and need fewer sessions.
_EVERY = 5

Run = Callable[..., xr.Dataset]


def _found(p_values: Any) -> float:
    """An empty p value finds nothing."""
    return float(np.mean(np.asarray(p_values) <= LEVEL))


def _of_one_label(run: Run, experiment: Experiment, effect: float) -> list[float]:
    units = run(nt.Significance, correction="cluster")
    p_values = (
        units["p_value"].sel(time=slice(0.05 if effect else None, None)).dropna("time", how="all").values
    )
    by_time = p_values if p_values.size else np.ones((1, 1))
    return [
        _found(by_time),
        _found(units["p_unit"]),
        float(units["significant"].any("time").mean()),
        _found(false_discovery_q(by_time).min(axis=0)),
        _found(run(nt.TuningCurve)["p_value"]),
        float(run(nt.PopulationSignificance, shuffles=39)["significant"].any()),
        _found(run(nt.Responsiveness)["p_value"]) if experiment.has_baseline else np.nan,
    ]


def _of_turns(run: Run, experiment: Experiment, effect: float) -> list[float]:
    return [_found(run(nt.DirectionChange)["p_value"])]


def _of_conditions(run: Run, experiment: Experiment, effect: float) -> list[float]:
    p_values = run(nt.ConditionComparison)["p_value"].isel(period=0, pair=0)
    return [
        _found(p_values.sel(measure=measure, statistic=statistic))
        for measure in ("p_correct", "rate")
        for statistic in ("mean", "peak")
    ]


@dataclass(frozen=True)
class Family:
    """Experiments, and the tests that apply to them."""

    experiments: Mapping[str, Experiment]
    tests: Sequence[str]
    measure: Callable[[Run, Experiment, float], list[float]]
    n_sessions: int
    plain: Mapping[str, Any]
    """The parameters of the plain test, which ignores the design."""


FAMILIES = {
    "labels": Family(
        ONE_LABEL,
        ["Each time", "`max`", "`cluster`", "`fdr`", "`tuning_curve`", "Population", "`responsiveness`"],
        _of_one_label,
        150,
        {"null": "permutation", "control": None, "statistic": "pooled", "allow_for_overlap": False},
    ),
    "turns": Family(TURNS, ["`direction_change`"], _of_turns, 150, {"sample": "trial"}),
    "comparisons": Family(
        CONDITIONS,
        ["`p_correct`, mean", "`p_correct`, peak", "Rate, mean", "Rate, peak"],
        _of_conditions,
        100,
        {"equal_trials": False, "sample": "unit"},
    ),
}


def session(family_name: str, name: str, number: int) -> np.ndarray:
    """The shares found in one session, as (3, tests): falsely, falsely by the plain test, and rightly."""
    family = FAMILIES[family_name]
    experiment, found = family.experiments[name], np.full((3, len(family.tests)), np.nan)

    def measure(trials: nt.TrialSet, effect: float, settings: Mapping[str, Any]) -> list[float]:
        def run(kind: type[nt.Analysis], **own: Any) -> xr.Dataset:
            given = {**_QUICK, **experiment.settings, **settings, **own, "seed": number}
            analysis = kind(**{key: value for key, value in given.items() if key in kind.model_fields})
            return analysis.compute(analysis.prepare(trials), nt.Job(jobs=1))

        with serial_blas:
            return family.measure(run, experiment, effect)

    random = random_stream(number, "calibration", name)
    found[0] = measure(trials := experiment.trials(random, 0), 0, {})
    if number % _EVERY == 0:
        found[1] = measure(trials, 0, family.plain)
        found[2] = measure(experiment.trials(random, 1), 1, {})
    nt.clear_cache()
    return found


def row(family_name: str, name: str, scale: float) -> list[str]:
    """A cell for each test, in percent. The standard error is that between sessions."""
    family = FAMILIES[family_name]
    n_sessions = max(round(scale * family.n_sessions), 2)
    found = 100 * np.array([session(family_name, name, number) for number in range(n_sessions)])
    false, (plain, power) = found[:, 0], found[::_EVERY, 1:].mean(axis=0)
    errors = false.std(axis=0, ddof=1) / np.sqrt(n_sessions)
    cells = [
        f"**{mean:.1f}** ± {error:.1f} ({other:.0f}), {right:.0f}" if np.isfinite(mean) else ""
        for mean, error, other, right in zip(false.mean(axis=0), errors, plain, power, strict=True)
    ]
    return [family.experiments[name].title, *cells]
