"""Intervals, tests and warnings of the tuning analyses, on counts and sessions with known truth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import neotuning as nt
from neotuning.methods.class_effects import shuffle_p
from neotuning.methods.classes import class_means, shuffle_labels
from neotuning.methods.curve_fits import cosine_weights, fit_cosine, von_mises_shape
from neotuning.methods.direction_intervals import direction_interval
from neotuning.methods.paired_counts import burst_size, compare_counts
from neotuning.methods.rotation import rotation

UNITS = 2000
SECONDS = 0.5
EVEN = (0, 60, 120, 180, 240, 300)


@dataclass(frozen=True)
class Design:
    """Each trial has a gain whose coefficient of variation is `variability`, shared by its periods."""

    trials: int | tuple[int, ...] = 20
    rate: float = 20.0
    degrees: tuple[float, ...] = EVEN
    variability: float = 0.0

    @property
    def labels(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.degrees)), self.trials)

    @property
    def weights(self) -> np.ndarray:
        weights = cosine_weights(np.radians(self.degrees))
        assert weights is not None
        return weights

    def gains(self, random: np.random.Generator, n_units: int) -> np.ndarray:
        shape = len(self.labels), n_units
        if not self.variability:
            return np.ones(shape)
        return random.gamma(self.variability**-2, self.variability**2, shape)

    def means(self, directions: np.ndarray, depth: float, kappa: float = 0.0) -> np.ndarray:
        """Rates (trials, units) from 1 - depth to 1 + depth times `rate`; a cosine unless kappa is given."""
        distance = np.radians(self.degrees)[self.labels, None] - directions
        return self.rate * (1 + depth * (2 * von_mises_shape(distance, np.array(kappa)) - 1))


def coverage(design: Design, depth: float, kappa: float = 0.0, n_units: int = UNITS) -> tuple[float, float]:
    """The share of units that get a 95% interval, and of those intervals that hold the true direction."""
    random = np.random.default_rng(1)
    truth = random.uniform(0, 2 * np.pi, n_units)
    means = design.means(truth, depth, kappa) * design.gains(random, n_units)
    rates = random.poisson(means * SECONDS) / SECONDS
    low, high = direction_interval(rates, design.labels, design.weights, 1 / SECONDS, 0.95, 999, random)
    fit = fit_cosine(np.radians(design.degrees), class_means(rates, design.labels, len(design.degrees)))
    error, given = np.angle(np.exp(1j * (truth - fit.direction))), np.isfinite(low)
    return given.mean(), ((low <= error) & (error <= high))[given].mean()


def called_tuned(design: Design, n_units: int = UNITS) -> float:
    """The share of untuned units with p <= 0.05."""
    random = np.random.default_rng(4)
    counts = random.poisson(design.rate * SECONDS * design.gains(random, n_units))
    labellings = np.vstack([design.labels, shuffle_labels(design.labels, 999, random)])
    return float(np.mean([shuffle_p(unit, labellings) <= 0.05 for unit in counts.T]))


def changes(
    design: Design,
    *,
    depths: tuple[float, float] = (0.5, 0.5),
    gain: float = 1.0,
    added: float = 0.0,
    kappa: float = 0.0,
    turn: float = 0.0,
    paired: bool = True,
    n_units: int = UNITS // 2,
) -> tuple[float, float]:
    """The share of units with p <= 0.05, and of the 95% intervals that hold the true change."""
    random, turn = np.random.default_rng(2), np.radians(turn)
    truth, gains = random.uniform(0, 2 * np.pi, n_units), design.gains(random, n_units)
    first = design.means(truth, depths[0]) * gains
    second = gain * design.means(truth + turn, depths[1], kappa) + added
    second *= gains if paired else design.gains(random, n_units)
    rates = (random.poisson(means.T * SECONDS) / SECONDS for means in (first, second))
    labels, weights = (design.labels,) * 2, design.weights
    found = [
        rotation(pair, labels, weights, (1 / SECONDS,) * 2, paired=paired, alpha=0.05)
        for pair in zip(*rates, strict=True)
    ]
    covered = [(turn - one.low) % (2 * np.pi) <= one.high - one.low for one in found if np.isfinite(one.low)]
    return float(np.mean([one.p_value <= 0.05 for one in found])), float(np.mean(covered or np.nan))


def responses(
    trials: int,
    rate: float,
    *,
    variability: float = 0.0,
    burst: int = 1,
    factor: float = 1.0,
    n_units: int = 2 * UNITS,
) -> tuple[float, float]:
    """The share of units with p <= 0.05, and of the 95% intervals that hold the true change.

    The baseline lasts 0.3 s and the response 1.3 s.
    """
    random, durations = np.random.default_rng(3), np.array([0.3, 1.3])
    gains = Design(trials, degrees=(0,), variability=variability).gains(random, n_units).T[..., None]
    # The baseline, then the quarters of the response.
    means = rate * np.r_[durations[0], np.full(4, factor * durations[1] / 4)]
    found = [
        compare_counts(np.add.reduceat(unit, [0, 1], axis=1), durations, 0.05, burst_size(unit[:, 1:]))
        for unit in burst * random.poisson(means / burst * gains)
    ]
    truth = rate * (factor - 1)
    covered = [one.change_low <= truth <= one.change_high for one in found if np.isfinite(one.change_low)]
    return float(np.mean([one.p_value <= 0.05 for one in found])), float(np.mean(covered))


def session(
    seed: int,
    design: Design,
    *,
    drift: float = 1.0,
    run: int = 1,
    onset: float = 0.3,
    depth: float = 0.8,
    n_units: int = 10,
) -> nt.TrialSet:
    """One continuous recording, whose units are tuned from `onset` seconds after the cue.

    The first unit's rate grows `drift` times over the session, and labels come in runs of `run` trials.
    """
    random = np.random.default_rng(seed)
    order = random.permutation(len(design.labels) // run)[:, None] * run + np.arange(run)
    labels, cues = design.labels[order.ravel()], 1 + 1.5 * np.arange(order.size)
    gains = design.gains(random, n_units)[: order.size]
    gains[:, 0] *= np.linspace(1, drift, order.size)
    tuned = design.means(random.uniform(0, 2 * np.pi, n_units), depth)[order.ravel()]
    spikes = {}
    for unit in range(n_units):
        pieces = []
        for start, stop, rates in ((-0.75, onset, design.rate), (onset, 0.75, tuned[:, unit])):
            at = np.repeat(cues, random.poisson(rates * gains[:, unit] * (stop - start)))
            pieces.append(at + random.uniform(start, stop, len(at)))
        spikes[f"u{unit}"] = np.sort(np.concatenate(pieces))
    return nt.TrialSet.from_arrays(
        spikes,
        trials=pd.DataFrame({"cue": cues, "direction": np.array(design.degrees)[labels]}),
        recorded=(nt.Seconds(0), nt.Seconds(cues[-1] + 1)),
        time_unit="s",
        label="direction",
        angles="degrees",
        align="cue",
        window="-300ms:600ms",
    )


def warned(trials: nt.TrialSet, analysis: nt.Analysis | None = None) -> set[str]:
    """Which of the four warnings an analysis of these trials gives."""
    job = nt.Job()
    (analysis or nt.Rates()).caution(trials, job)
    kinds = {
        "drift": "drift",
        "labels_in_blocks": "blocks",
        "label_follows_time": "blocks",
        "smoothing_looks_ahead": "ahead",
        "few_trials": "few",
    }
    return {kinds[note.code] for note in job.notes if note.code in kinds}


DESIGNS = {
    "Poisson": Design(),
    "Overdispersed": Design(variability=0.5),
    "Unbalanced": Design(trials=(5, 40, 8, 30, 5, 20)),
    "Unbalanced, overdispersed": Design(trials=(5, 40, 8, 30, 5, 20), variability=0.5),
    "5 trials": Design(trials=5),
    "5 trials, overdispersed": Design(trials=5, variability=0.5),
    "3 trials": Design(trials=3),
    "2 Hz": Design(rate=2),
    "4 directions": Design(degrees=(0, 90, 180, 270)),
    "Uneven directions": Design(degrees=(0, 30, 60, 90, 180, 270)),
}


_NO_TURNS: dict[str, dict[str, Any]] = {
    "Gain × 3": {"gain": 3},
    "20 Hz added": {"added": 20},
    "Untuned at first": {"depths": (0, 0.8)},
    "Gain × 3, two conditions": {"gain": 3, "paired": False},
    "Narrows": {"kappa": 2},
}
_STEADY: dict[str, dict[str, Any]] = {
    "Poisson": {"rate": 20},
    "Overdispersed": {"rate": 20, "variability": 0.5},
    "Bursts of 3": {"rate": 20, "burst": 3},
    "1 Hz": {"rate": 1},
    "1 Hz, bursts of 3": {"rate": 1, "burst": 3},
}
_SESSIONS: dict[str, dict[str, Any]] = {
    "Clean": {"design": DESIGNS["Poisson"]},
    "Clean, unbalanced, overdispersed": {"design": DESIGNS["Unbalanced, overdispersed"]},
    "Clean, 2 Hz": {"design": DESIGNS["2 Hz"]},
    "One unit's rate doubles": {"design": DESIGNS["Poisson"], "drift": 2},
    "One unit's rate triples, overdispersed": {"design": DESIGNS["Overdispersed"], "drift": 3},
    "Labels in runs of 4": {"design": DESIGNS["Poisson"], "run": 4},
    "Tuning starts at the cue": {"design": DESIGNS["Poisson"], "onset": 0},
}


def _scaled(count: int, scale: float) -> int:
    return max(round(count * scale), 2)


def _curve_row(name: str, scale: float) -> list[str]:
    covered = partial(coverage, DESIGNS[name], n_units=_scaled(UNITS, scale))
    untuned = called_tuned(DESIGNS[name], _scaled(UNITS, scale)), covered(0)[0]
    tuned = covered(0.8), covered(0.2), covered(0.8, kappa=2)
    return [name, *(f"{s:.1%}" for s in untuned), *(f"{held:.1%} ({given:.0%})" for given, held in tuned)]


def _change_row(name: str, scale: float) -> list[str]:
    changed = partial(changes, DESIGNS[name], n_units=_scaled(UNITS // 2, scale))
    found, held = changed(turn=45)
    return [
        name,
        *(f"{changed(**null)[0]:.1%}" for null in _NO_TURNS.values()),
        f"{found:.0%}",
        f"{held:.1%}",
    ]


def _response_row(trials: int, scale: float) -> list[str]:
    responded = partial(responses, trials, n_units=_scaled(2 * UNITS, scale))
    steady = ("{:.1%} ({:.0%})".format(*responded(**null)) for null in _STEADY.values())
    return [str(trials), *steady, "{:.0%} ({:.0%})".format(*responded(20, factor=1.5))]


def _warning_row(name: str, scale: float) -> list[str]:
    found = [warned(session(seed, **_SESSIONS[name])) for seed in range(_scaled(100, scale))]
    return [
        name,
        *(f"{np.mean([kind in one for one in found]):.0%}" for kind in ("drift", "blocks", "ahead")),
    ]


def _table(header: list[str], row: Callable[..., list[str]], cases: Any) -> tuple[list[str], dict[str, Any]]:
    return header, {str(case): partial(row, case) for case in cases}


TABLES = {
    "curves": _table(
        ["Design", "Untuned: p ≤ 0.05", "Untuned: gets an interval", "Depth 0.8", "Depth 0.2", "Narrow"],
        _curve_row,
        DESIGNS,
    ),
    "changes": _table(["Design", *_NO_TURNS, "45° found", "45° in the interval"], _change_row, DESIGNS),
    "responses": _table(["Trials", *_STEADY, "20 to 30 Hz found"], _response_row, (5, 20, 120)),
    "warnings": _table(["Session", "Drift", "Blocks", "Looking ahead"], _warning_row, _SESSIONS),
}
