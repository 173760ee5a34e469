"""False positives and power of continuous_decoding and group_comparison."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import neotuning as nt
from benchmarks.calibration.experiments import Experiment, Random, Session, shuffled, steady, wandering
from neotuning.core.job import random_stream, serial_blas
from tests.stats.experiments import in_blocks

N_TRIALS = 160
N_UNITS = 16
_EVERY = 5
_QUICK = {"bin_width": "200ms", "step": "200ms"}
_WINDOW = {"window": "100ms:300ms"}


def _computed(analysis: nt.Analysis, trials: nt.TrialSet) -> xr.Dataset:
    with serial_blas:
        return analysis.compute(analysis.prepare(trials), nt.Job(jobs=1))


def _share(found: Any) -> str:
    share = np.mean(found)
    return f"**{100 * share:.1f}** ± {100 * np.sqrt(share * (1 - share) / len(found)):.1f}"


def _trends(random: Random, n_trials: int, n_units: int) -> np.ndarray:
    return np.exp(np.linspace(-0.5, 0.5, n_trials)[:, None] * random.uniform(-1.5, 1.5, n_units))


def _linear(random: Random, values: np.ndarray, gains: np.ndarray, effect: float, **columns: Any) -> Session:
    """Half the units rise with the value, and the others fall."""
    share = (values - values.min()) / np.ptp(values)
    hertz = 12 * effect * np.where(np.arange(gains.shape[1]) % 2, share[:, None], 1 - share[:, None])
    return Session(values, gains, [(hertz, 0.0, 0.4)], columns)


def _number(
    title: str, label: Callable[[Random], np.ndarray], gains: Any = wandering, recordings: int = 1
) -> Experiment:
    def draw(random: Random, effect: float) -> list[Session]:
        return [
            _linear(random, values, gains(random, len(values), N_UNITS // recordings), effect)
            for values in (label(random) for _ in range(recordings))
        ]

    return Experiment(title, draw, options=_WINDOW)


def _confounded(random: Random, effect: float) -> Session:
    other = random.normal(size=N_TRIALS)
    gains = steady(random, N_TRIALS, n_units=N_UNITS) * np.exp(
        np.outer(other, random.normal(0, 0.3, N_UNITS))
    )
    return _linear(random, other + random.normal(size=N_TRIALS), gains, effect, other=other)


def _noise(random: Random) -> np.ndarray:
    return random.normal(size=N_TRIALS)


def _blocks(random: Random) -> np.ndarray:
    return in_blocks(N_TRIALS, random, (8, 20), 3)


NUMBERS = {
    "number": _number("Randomised, rates wander", _noise),
    "number_blocks": _number("Three values in blocks, rates wander", _blocks),
    "number_slow": _number(
        "A number that wanders, and so do rates",
        lambda r: np.log(wandering(r, N_TRIALS, 1)[:, 0]) + _noise(r) / 4,
    ),
    "number_trend": _number(
        "A number with a trend, and so have rates", lambda r: np.linspace(0, 3, N_TRIALS) + _noise(r), _trends
    ),
    "number_confound": Experiment("Numeric confound", _confounded, {"control": "other"}, _WINDOW),
    "number_apart": _number("Two recordings, rates wander", partial(shuffled, counts=[20] * 4), recordings=2),
    "number_apart_blocks": _number("Two recordings in blocks, rates wander", _blocks, recordings=2),
}


def number_row(name: str, scale: float) -> list[str]:
    experiment = NUMBERS[name]
    results: tuple[list[xr.Dataset], ...] = [], [], []
    for number in range(max(round(100 * scale), 2)):
        random = random_stream(number, "calibration", name)
        analysis = nt.ContinuousDecoding(shuffles=19, seed=number, **_QUICK, **experiment.settings)
        results[0].append(_computed(analysis, trials := experiment.trials(random, 0)))
        if number % _EVERY == 0:
            results[1].append(_computed(analysis.replace(null="permutation", control=None), trials))
            results[2].append(_computed(analysis, experiment.trials(random, 1)))
        nt.clear_cache()
    false, plain, right = ([bool(data["significant"].any()) for data in own] for own in results)
    fits = [np.mean([data["r_squared"].mean() for data in own]) for own in results]
    return [
        experiment.title,
        f"{_share(false)} ({100 * np.mean(plain):.0f}), {100 * np.mean(right):.0f}",
        f"{fits[0]:.2f} ({fits[1]:.2f})",
    ]


def _areas(
    random: Random, effect: float, labels: np.ndarray, gains: np.ndarray, depths: Any = (1, 1), **columns: Any
) -> Session:
    """Two areas, whose units' tuning is drawn alike unless the effect takes that of the second away."""
    depth = np.repeat(np.multiply(depths, [1 + effect, 1 - effect]), gains.shape[1] // 2)
    hertz = depth * random.exponential(3, len(depth))
    return Session(
        labels, gains, [(hertz * (labels[:, None] == random.integers(2, size=len(depth))), 0, 0.4)], columns
    )


def _noisy_areas(random: Random, effect: float) -> list[Session]:
    gains = np.repeat(steady(random, 80, 0.5, 2), N_UNITS // 2, axis=1)
    return [_areas(random, effect, shuffled(random, [40, 40]), gains)]


def _drifting_areas(random: Random, effect: float) -> list[Session]:
    gains = np.repeat(wandering(random, N_TRIALS, 2), N_UNITS // 2, axis=1)
    return [_areas(random, effect, in_blocks(N_TRIALS, random, (6, 14)), gains)]


def _animals(random: Random, effect: float) -> list[Session]:
    return [
        _areas(random, effect, shuffled(random, [25, 25]), np.ones((50, 6)), random.gamma(3, 0.5, 2), mouse=n)
        for n in range(5)
    ]


GROUPS = {
    "areas": ("Two areas, each with a shared gain", _noisy_areas, 6),
    "areas_blocks": ("Labels in blocks, each area's rates wander together", _drifting_areas, 6),
    "areas_animals": ("Five animals, each with effects of its own", _animals, 3),
}
_MEASURES = ("accuracy", "r_squared", "tuned_fraction")


def _compared(name: str, measure: str, number: int, effect: float, shuffles: int = 0) -> Any:
    _, draw, size = GROUPS[name]
    random = random_stream(number, "calibration", name)
    blocks, tables = zip(
        *(one.recorded(random, f"r{n}") for n, one in enumerate(draw(random, effect))), strict=True
    )
    for trains in (block.segments[0].spiketrains for block in blocks):
        for index, train in enumerate(trains):
            train.annotate(area="AB"[2 * index // len(trains)])
    trials = nt.TrialSet.from_neo(
        list(blocks),
        trials=list(tables),
        time_unit="s",
        label="kind",
        align="cue",
        window="200ms:200ms",
        recorded="all",
    )
    settings = {"measure": measure, "size": size, "repeats": 10, "unit_alpha": 0.05, "bin_width": "400ms"}
    analysis = nt.GroupComparison(
        shuffles=99 if measure == "tuned_fraction" else shuffles, seed=number, **settings
    )
    return _computed(analysis, trials)


def _differ(*study: Any) -> bool:
    return bool(_compared(*study)["period_p_value"].item() <= 0.05)


def group_null_row(name: str, scale: float) -> list[str]:
    """With the effect, the first area is tuned and the second is not."""
    cells = []
    for measure in _MEASURES:
        studies = (_compared(name, measure, number, 1, 19) for number in range(max(round(60 * scale), 2)))
        right, false = np.transpose([data["p_null"].values[:, 0] <= 0.05 for data in studies])
        cells.append(f"{_share(list(false))}, {100 * np.mean(right):.0f}")
        nt.clear_cache()
    return [GROUPS[name][0], *cells]


def group_row(name: str, scale: float) -> list[str]:
    numbers, cells = range(max(round(60 * scale), 2)), []
    for measure in _MEASURES:
        false = [_differ(name, measure, number, 0) for number in numbers]
        right = [_differ(name, measure, number, 1) for number in numbers[::_EVERY]]
        cells.append(f"{_share(false)}, {100 * np.mean(right):.0f}")
        nt.clear_cache()
    return [GROUPS[name][0], *cells]


TABLES: dict[str, Any] = {
    "groups": (
        ["Design", *(f"`{measure}`" for measure in _MEASURES)],
        {name: partial(group_row, name) for name in GROUPS},
    ),
    "groups_null": (
        ["Design", *(f"`{measure}`" for measure in _MEASURES)],
        {f"{name}_null": partial(group_null_row, name) for name in ("areas", "areas_blocks")},
    ),
    "numbers": (
        ["Design", "`continuous_decoding`", "R² without tuning"],
        {name: partial(number_row, name) for name in NUMBERS},
    ),
}
