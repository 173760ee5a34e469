"""The tests of `regression`: on the designs with one label, and with other predictors to hold fixed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import neotuning as nt
from benchmarks.calibration.experiments import (
    N_SERIAL,
    N_UNITS,
    ONE_LABEL,
    Experiment,
    Random,
    Session,
    agreeing,
    shuffled,
    steady,
    trending,
    wandering,
)
from neotuning.core.job import random_stream, serial_blas
from tests.stats.experiments import in_blocks

LEVEL = 0.05
N_SESSIONS = 25
_N_UNITS = 3 * N_UNITS
_QUICK = {"shuffles": 99, "bin_width": "200ms", "step": "200ms", "alpha": LEVEL}
_PLAIN = {"test": "f", "null": "permutation", "control": None}
_EVERY = 5

Gains = Callable[..., np.ndarray]


def _many(gains: Gains, random: Random, n_trials: int) -> np.ndarray:
    return np.hstack([gains(random, n_trials) for _ in range(_N_UNITS // N_UNITS)])


def _numbers(
    random: Random, effect: float, *, slow: bool = False, gains: Gains = steady, level: float = 1
) -> Session:
    """Units follow a skewed number, which has a correlation of about 0.6 with the tested one."""
    shared = np.log(wandering(random, N_SERIAL, 1)[:, 0]) * 2 if slow else random.normal(size=N_SERIAL)
    tested = shared + 0.7 * random.normal(size=N_SERIAL)
    other = (shared + 0.7 * random.normal(size=N_SERIAL) > 0.8).astype(float)
    rates = (1 + 2 * other) * np.exp(0.25 * effect * tested) * level
    return Session(tested.round(3), _many(gains, random, N_SERIAL) * rates[:, None], (), {"other": other})


def _two_ways(random: Random, effect: float, *, counts: list[int], is_interaction: bool) -> Session:
    """The other factor changes the rate tenfold, and with it the variance."""
    cells = shuffled(random, counts)
    labels, other = cells % 3, cells // 3
    changed = (labels == 0) & ((other == other.max()) | (not is_interaction))
    rates = np.array([0.3, 0.3, 0.6, 3])[other] * (1 + 0.7 * effect * changed)
    return Session(labels, _many(steady, random, len(cells)) * rates[:, None], (), {"other": other})


def _blocks_by_stimulus(random: Random, effect: float, *, learning: bool) -> Session:
    """A drifting gain changes the response to a randomised stimulus, while the context changes slowly."""
    labels = in_blocks(N_SERIAL, random, (12, 30))
    if learning:
        labels = agreeing(random, np.arange(N_SERIAL) * 2 // N_SERIAL)
    other = shuffled(random, [N_SERIAL // 2] * 2)
    rates = 0.5 + 2 * other * (1 + 0.7 * effect * labels)
    gains = _many(trending if learning else wandering, random, N_SERIAL)
    return Session(labels, gains * rates[:, None], (), {"other": other})


def _few(random: Random, effect: float) -> Session:
    tested, noise = random.normal(size=(2, 20))
    other = (tested + noise > 0).astype(float)
    rates = (1 + other) * np.exp(0.5 * effect * tested)
    return Session(tested.round(3), _many(steady, random, 20) * rates[:, None], (), {"other": other})


_BOTH, _CLASSES = {"predictors": "other, kind"}, "categorical(other) {} categorical(kind)"
_UNEQUAL = [30, 10, 5, 10, 20, 10, 10, 10, 20, 5, 10, 30]
# The last predictor of each model is the one that is counted.
EXPERIMENTS = {
    "correlated": Experiment("A number, beside a correlated predictor", _numbers, _BOTH),
    "overdispersed": Experiment(
        "The same, overdispersed", partial(_numbers, gains=partial(steady, spread=1.0)), _BOTH
    ),
    "sparse": Experiment("The same, at 0.5 Hz", partial(_numbers, level=0.02), _BOTH),
    "slow": Experiment(
        "The same, both slow, rates wander", partial(_numbers, slow=True, gains=wandering), _BOTH
    ),
    "few": Experiment("The same, 20 trials", _few, _BOTH),
    "main": Experiment(
        "Two factors, unequal cells and variances",
        partial(_two_ways, counts=_UNEQUAL, is_interaction=False),
        {"predictors": _CLASSES.format("+")},
    ),
    "interaction": Experiment(
        "Their interaction, equal cells",
        partial(_two_ways, counts=[15] * 12, is_interaction=True),
        {"predictors": _CLASSES.format("*")},
    ),
    "interaction_unequal": Experiment(
        "Their interaction, unequal cells",
        partial(_two_ways, counts=_UNEQUAL, is_interaction=True),
        {"predictors": _CLASSES.format("*")},
    ),
    "interaction_blocks": Experiment(
        "Interaction with blocks, rates wander",
        partial(_blocks_by_stimulus, learning=False),
        {"predictors": "other * kind"},
    ),
    "interaction_learning": Experiment(
        "Interaction with learning, rates have trends",
        partial(_blocks_by_stimulus, learning=True),
        {"predictors": "other * kind"},
    ),
} | {
    name: Experiment(one.title, one.draw, {"predictors": "categorical(kind)", **one.settings}, one.options)
    for name, one in ONE_LABEL.items()
    if name not in ("unequal", "randomised_drift", "learning_walk", "once", "confound")
}
HEADER = ["Design", "Gaussian, each time", "Gaussian, `max`", "Poisson, each time"]


def session(name: str, number: int) -> np.ndarray:
    """The shares found in one session, as (3, tests): falsely, falsely by the F test, and rightly."""
    experiment, found = EXPERIMENTS[name], np.full((3, 3), np.nan)

    def measure(trials: nt.TrialSet, since: float | None = None, **settings: Any) -> list[float]:
        shares = []
        for family in ("gaussian", "poisson"):
            analysis = nt.Regression(
                **{**_QUICK, **experiment.settings, **settings}, family=family, seed=number
            )
            with serial_blas:
                data = analysis.compute(analysis.prepare(trials), nt.Job(jobs=1))
            data = data.isel(predictor=0 if "control" in experiment.settings else -1)
            shares.append(float(data["significant"].sel(time=slice(since, None)).mean()))
            if family == "gaussian":
                shares.append(float((data["p_unit"] <= LEVEL).mean()) if "p_unit" in data else np.nan)
        return shares

    random = random_stream(number, "calibration", "regression", name)
    found[0] = measure(trials := experiment.trials(random, 0))
    if number % _EVERY == 0:
        found[1], found[2] = measure(trials, **_PLAIN), measure(experiment.trials(random, 1), 0.05)
    nt.clear_cache()
    return found


def row(name: str, scale: float) -> list[str]:
    """A cell for each test, in percent. The standard error is that between sessions."""
    n_sessions = max(round(scale * N_SESSIONS), 2)
    found = 100 * np.array([session(name, number) for number in range(n_sessions)])
    false, (plain, power) = found[:, 0], found[::_EVERY, 1:].mean(axis=0)
    errors = false.std(axis=0, ddof=1) / np.sqrt(n_sessions)
    return [
        EXPERIMENTS[name].title,
        *(
            f"**{mean:.1f}** ± {error:.1f}{f' ({other:.0f})' * bool(np.isfinite(other))}, {right:.0f}"
            for mean, error, other, right in zip(false.mean(axis=0), errors, plain, power, strict=True)
        ),
    ]


TABLES = {"regression": (HEADER, {f"regression {name}": partial(row, name) for name in EXPERIMENTS})}
