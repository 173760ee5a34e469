"""Simulated experiments, each in two forms: with the effect that a test looks for, and without it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import neo
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import neotuning as nt
from tests.stats.experiments import in_blocks

Random = np.random.Generator
Response = tuple[Any, Any, Any]
"""Hz that are added, as (trials, units), and from when until when after each trial's onset."""

N_UNITS = 4
HERTZ = 15.0
EFFECT_HERTZ = 8.0
N_SERIAL = 240
"""Trials of a session whose labels change slowly."""
_LEAD = 0.6
_DIRECTIONS = np.arange(0, 360, 60)


@dataclass(frozen=True)
class Session:
    """One recording. Units fire at `HERTZ` times a gain, which changes shortly before each trial."""

    labels: np.ndarray
    gains: np.ndarray
    """(trials, units)."""
    responses: Sequence[Response] = ()
    columns: Mapping[str, Any] = field(default_factory=dict)
    intervals: Any = 2.0
    stops: Any = None

    def recorded(self, random: Random, name: str) -> tuple[neo.Block, pd.DataFrame]:
        onsets = 1 + np.cumsum(np.broadcast_to(self.intervals, len(self.labels)))
        edges = np.r_[0, onsets[1:] - _LEAD, onsets[-1] + 2]
        pieces = [(HERTZ * self.gains, edges[:-1], edges[1:])]
        pieces += [(hertz, onsets + start, onsets + stop) for hertz, start, stop in self.responses]
        segment = neo.Segment()
        for unit in range(self.gains.shape[1]):
            spikes = []
            for hertz, starts, stops in pieces:
                counts = random.poisson(np.broadcast_to(hertz, self.gains.shape)[:, unit] * (stops - starts))
                spikes.append(random.uniform(np.repeat(starts, counts), np.repeat(stops, counts)))
            times = np.sort(np.concatenate(spikes))
            segment.spiketrains.append(neo.SpikeTrain(times, edges[-1], units="s", unit=f"u{unit}"))
        block = neo.Block(name=name)
        block.segments.append(segment)
        bounds = {} if self.stops is None else {"start": onsets - 0.5, "stop": onsets + self.stops}
        return block, pd.DataFrame({"cue": onsets, "kind": self.labels, **bounds, **self.columns})


@dataclass(frozen=True)
class Experiment:
    """`draw(random, effect)` gives its sessions; `effect` is 0 where there is nothing to find."""

    title: str
    draw: Callable[[Random, float], Session | list[Session]]
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What the user has to say, to each analysis that takes it."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of `TrialSet.from_neo`."""
    has_baseline: bool = True
    """Whether, without the effect, units fire alike before and after the cue."""

    def trials(self, random: Random, effect: float) -> nt.TrialSet:
        drawn = self.draw(random, effect)
        sessions = drawn if isinstance(drawn, list) else [drawn]
        blocks, tables = zip(*(one.recorded(random, f"r{n}") for n, one in enumerate(sessions)), strict=True)
        options = {"window": "-200ms:400ms", "angles": "none", **self.options}
        return nt.TrialSet.from_neo(
            list(blocks),
            trials=list(tables),
            time_unit="s",
            label="kind",
            align="cue",
            recorded="all",
            **options,
        )


def shuffled(random: Random, counts: Sequence[int]) -> np.ndarray:
    return random.permutation(np.repeat(np.arange(len(counts)), counts))


def agreeing(random: Random, labels: np.ndarray, share: float = 0.8) -> np.ndarray:
    return np.where(random.random(len(labels)) < share, labels, 1 - labels)


def steady(random: Random, n_trials: int, spread: Any = 0.2, n_units: int = N_UNITS) -> np.ndarray:
    """Independent gains around 1, with this coefficient of variation."""
    return random.gamma(spread**-2, spread**2, (n_trials, n_units))


def wandering(random: Random, n_trials: int, n_units: int = N_UNITS) -> np.ndarray:
    """Gains that vary by 50%, and forget their level over 25 trials."""
    kept, warm_up = np.exp(-1 / 25), 200
    levels = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=(n_units, warm_up + n_trials)))
    return np.exp(0.5 * levels[:, warm_up:].T)


def walking(random: Random, n_trials: int) -> np.ndarray:
    return np.exp(random.normal(0, 0.03, (n_trials, N_UNITS)).cumsum(axis=0))


def trending(random: Random, n_trials: int) -> np.ndarray:
    return np.exp(np.linspace(-0.5, 0.5, n_trials)[:, None] * random.uniform(-1.5, 1.5, N_UNITS))


def jumping(random: Random, n_trials: int) -> np.ndarray:
    after = np.arange(n_trials)[:, None] > random.uniform(0.2, 0.8, N_UNITS) * n_trials
    return np.where(after, random.choice([0.6, 1.6], N_UNITS), 1.0)


def _preferred(labels: np.ndarray, n_units: int = N_UNITS) -> np.ndarray:
    """(trials, units): whether the trial has the class that the unit prefers."""
    return labels[:, None] == np.arange(n_units) % (labels.max() + 1)


def _tuning(labels: np.ndarray, effect: float) -> Response:
    return effect * EFFECT_HERTZ * _preferred(labels), 0.0, 0.5


def _simple(
    title: str, labels: Callable[[Random], np.ndarray], gains: Callable[[Random, int], np.ndarray]
) -> Experiment:
    def draw(random: Random, effect: float) -> Session:
        drawn = labels(random)
        return Session(drawn, gains(random, len(drawn)), [_tuning(drawn, effect)])

    return Experiment(title, draw)


def _shared_gain(random: Random, n_trials: int) -> np.ndarray:
    return np.repeat(steady(random, n_trials, 0.5, 1), N_UNITS, axis=1)


def _learning(random: Random) -> np.ndarray:
    return (random.random(N_SERIAL) < np.linspace(0.2, 0.9, N_SERIAL)).astype(int)


def _sticky(random: Random) -> np.ndarray:
    return np.cumsum(random.random(N_SERIAL) < 0.15) % 2


def _variable_class(random: Random, effect: float) -> Session:
    labels = shuffled(random, [110, 10])
    return Session(
        labels, steady(random, 120, np.where(labels, 0.5, 0.1)[:, None]), [_tuning(labels, effect)]
    )


def _unequal_lengths(random: Random, effect: float) -> Session:
    labels = shuffled(random, [60, 60])
    stops = random.uniform(0.15, 0.5, 120) + 0.15 * labels
    responses = [(HERTZ, -0.5, stops), (_tuning(labels, effect)[0], 0.0, stops)]
    return Session(labels, steady(random, 120), responses, stops=stops)


def _stream(random: Random, effect: float) -> Session:
    """Units always answer the previous stimulus, which the present one never repeats."""
    labels = np.cumsum(random.integers(1, 3, 240)) % 3
    answer = 3 * EFFECT_HERTZ * _preferred(labels)
    return Session(
        labels, np.ones((240, N_UNITS)), [(answer, 0.3, 0.5), (effect * answer, 0.0, 0.2)], intervals=0.3
    )


def _bursts(random: Random, effect: float) -> Session:
    labels = np.repeat(shuffled(random, [25, 25]), 3)
    intervals = np.tile([2.0, 0.12, 0.12], 50)
    return Session(labels, np.ones((150, N_UNITS)), [_tuning(labels, effect / 2)], intervals=intervals)


def _pooled(random: Random, effect: float) -> list[Session]:
    days = (shuffled(random, counts) for counts in ([45, 15], [30, 30], [15, 45]))
    return [
        Session(labels, steady(random, 60) * steady(random, 1, 0.35), [_tuning(labels, effect)])
        for labels in days
    ]


def _confounded(random: Random, effect: float, *, numeric: bool) -> Session:
    labels = shuffled(random, [100, 100])
    other = labels + random.normal(size=200) if numeric else agreeing(random, labels)
    gains = steady(random, 200) * np.exp(other[:, None] * random.choice([-0.4, 0.4], N_UNITS))
    return Session(labels, gains, [_tuning(labels, effect)], {"other": other})


ONE_LABEL = {
    "randomised": _simple("Randomised", partial(shuffled, counts=[20] * 6), steady),
    "unequal": _simple(
        "Unequal classes, shared gain", partial(shuffled, counts=[6, 12, 30, 60]), _shared_gain
    ),
    "variable": Experiment("A rare class that varies more", _variable_class),
    "randomised_drift": _simple("Randomised, rates wander", partial(shuffled, counts=[60, 60]), wandering),
    "biased_blocks": _simple(
        "Biased blocks", lambda r: agreeing(r, in_blocks(N_SERIAL, r, (20, 60))), wandering
    ),
    "pure_blocks": _simple("Pure blocks", lambda r: in_blocks(N_SERIAL, r, (12, 30)), wandering),
    "equal_blocks": _simple("Blocks of one length", lambda r: in_blocks(N_SERIAL, r, (20, 20)), wandering),
    "sticky": _simple("Sticky choices", _sticky, wandering),
    "learning_walk": _simple("Learning, rates walk", _learning, walking),
    "learning_trend": _simple("Learning, rates have trends", _learning, trending),
    "learning_jump": _simple("Learning, rates jump", _learning, jumping),
    "once": _simple("One change of label", lambda _: np.arange(120) // 60, walking),
    "lengths": Experiment("Unequal trial lengths", _unequal_lengths, has_baseline=False),
    "stream": Experiment(
        "Fast stream", _stream, {"step": "100ms"}, {"window": "-100ms:200ms"}, has_baseline=False
    ),
    "bursts": Experiment("Bursts of trials that share spikes", _bursts),
    "pooled": Experiment("Pooled recordings, unequal shares", _pooled, options={"shared_units": True}),
    "confound": Experiment("Categorical confound", partial(_confounded, numeric=False), {"control": "other"}),
    "numeric": Experiment("Numeric confound", partial(_confounded, numeric=True), {"control": "other"}),
}
"""Without the effect, no unit is tuned to the label."""


def _conditions(random: Random, counts: Sequence[int], run: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """So many trials of each direction in each condition, which changes at random or after each `run`."""
    conditions = shuffled(random, [6 * count for count in counts]) if run == 1 else None
    conditions = np.arange(6 * sum(counts)) // run % 2 if conditions is None else conditions
    degrees = np.empty(len(conditions), dtype=int)
    for condition, count in enumerate(counts):
        degrees[conditions == condition] = _DIRECTIONS[shuffled(random, [count] * 6)]
    return degrees, conditions


def _cosine(degrees: np.ndarray, preferred: np.ndarray) -> np.ndarray:
    return HERTZ * (1 + np.cos(np.radians(degrees[:, None] - preferred)))


def _turning(
    random: Random, effect: float, *, counts: Sequence[int], run: int = 1, gains: Any = steady
) -> Session:
    """Tuning is twice as deep in the second condition, or else in the second period. The effect turns it."""
    degrees, conditions = _conditions(random, counts, run)
    preferred, levels = random.uniform(0, 360, N_UNITS), gains(random, len(degrees))
    first, second = (
        levels * _cosine(degrees, preferred),
        2 * levels * _cosine(degrees, preferred + 60 * effect),
    )
    responses: list[Response] = [(first, 0.0, 0.3), (second, 0.3, 0.6)]
    if len(counts) > 1:
        responses = [(np.where(conditions[:, None], second, first), 0.0, 0.6)]
    return Session(degrees, levels, responses, {"condition": conditions})


def _comparing(
    random: Random,
    effect: float,
    *,
    counts: Sequence[int],
    run: int = 1,
    gains: Any = steady,
    n_units: int = 10,
) -> Session:
    """The effect doubles the tuned part of the rate in the second condition."""
    degrees, conditions = _conditions(random, counts, run)
    tuned = _cosine(degrees, random.uniform(0, 360, n_units)) * (1 + effect * conditions[:, None])
    levels = gains(random, len(degrees), n_units=n_units)
    return Session(degrees, levels, [(levels * tuned, -0.3, 0.6)], {"condition": conditions})


def _wandering_together(random: Random, n_trials: int, n_units: int) -> np.ndarray:
    return np.sqrt(wandering(random, n_trials, n_units) * wandering(random, n_trials, 1))


def _animals(random: Random, effect: float) -> list[Session]:
    """Each animal has an effect of its own; without `effect` they are zero on average."""
    sessions = [
        _comparing(random, effect + random.uniform(-0.6, 0.6), counts=[5, 5], n_units=4) for _ in range(7)
    ]
    return [
        Session(one.labels, one.gains, one.responses, {**one.columns, "subject": f"animal {number}"})
        for number, one in enumerate(sessions)
    ]


_ANGLES = {"angles": "degrees", "window": "0ms:600ms"}
_COMPARE = {"compare": "condition"}

TURNS = {
    "periods": Experiment("Two periods", partial(_turning, counts=[20]), {}, _ANGLES),
    "periods_drift": Experiment(
        "Two periods, rates wander", partial(_turning, counts=[20], gains=wandering), {}, _ANGLES
    ),
    "turn_unequal": Experiment("Unequal conditions", partial(_turning, counts=[6, 30]), _COMPARE, _ANGLES),
    "turn_blocks": Experiment(
        "Conditions in blocks, rates wander",
        partial(_turning, counts=[15, 15], run=30, gains=wandering),
        _COMPARE,
        _ANGLES,
    ),
}
"""Without the effect, no unit's preferred direction changes."""

CONDITIONS = {
    "conditions": Experiment("Equal conditions", partial(_comparing, counts=[10, 10])),
    "unequal_conditions": Experiment("Unequal conditions", partial(_comparing, counts=[5, 25])),
    "conditions_blocks": Experiment(
        "Conditions in blocks, rates wander together",
        partial(_comparing, counts=[20, 20], run=20, gains=_wandering_together),
    ),
    "animals": Experiment("Seven animals", _animals),
}
"""Without the effect, the conditions are alike."""
