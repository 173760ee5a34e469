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


TABLES: dict[str, Any] = {
    "numbers": (
        ["Design", "`continuous_decoding`", "R² without tuning"],
        {name: partial(number_row, name) for name in NUMBERS},
    ),
}
