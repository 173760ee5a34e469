"""A simulation of the delayed reaching task of Rickert et al. 2009, with known tuning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import neo
import numpy as np
import quantities as pq
import xarray as xr
from scipy.special import expit

from neotuning.core.errors import InputError
from neotuning.core.job import random_stream

_TRIAL_LENGTH, _PS, _DELAY = 2.5, 0.7, 1.0
_TRIAL_SPACING = 3.0


@dataclass(frozen=True)
class _Neuron:
    """Cosine tuning that is switched on twice, and may turn between preparation and movement."""

    baseline: float
    preparation_depth: float
    execution_depth: float
    preparation_direction: float
    execution_direction: float
    onset: float
    offset: float
    ramp: float

    @classmethod
    def draw(cls, random: np.random.Generator, tuned: bool) -> "_Neuron":
        direction = random.uniform(0, 360)
        return cls(
            baseline=random.uniform(8, 30),
            preparation_depth=tuned * random.uniform(0.3, 0.9),
            execution_depth=tuned * random.uniform(0.5, 0.95),
            preparation_direction=direction,
            execution_direction=(direction + random.choice([0, 0, 90, -90])) % 360,
            onset=random.uniform(0.1, 0.25),
            offset=random.choice([0.6, _DELAY, _DELAY]),
            ramp=random.uniform(-0.4, 0.6),
        )

    def gains(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The untuned rate, and the depth of the tuning to the cue and to the movement."""
        preparing = expit((times - self.onset) / 0.015) * expit((self.offset - times) / 0.04) * (times > 0)
        moving = (
            expit((times - _DELAY - 0.1) / 0.02) * expit((_DELAY + 0.5 - times) / 0.05) * (times > _DELAY)
        )
        burst = 0.5 * np.exp(-0.5 * ((times - self.onset) / 0.05) ** 2) + 0.4 * moving
        level = self.baseline * (1 + self.ramp * np.clip(times, 0, _DELAY) + burst)
        return level, self.preparation_depth * preparing * (1 - moving), self.execution_depth * moving

    def spikes(
        self, random: np.random.Generator, targets: np.ndarray, cues: np.ndarray, variability: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The trial and time of each spike, by thinning. `targets` and `cues` are complex vectors."""
        gain = random.gamma(variability**-2, variability**2, len(targets)) if variability else 1.0
        ceiling = 5.0 * self.baseline
        trial = np.repeat(
            np.arange(len(targets)), random.poisson(ceiling * _TRIAL_LENGTH * gain, len(targets))
        )
        times = random.uniform(0, _TRIAL_LENGTH, len(trial))
        table = np.linspace(0, _TRIAL_LENGTH, 2501)
        nearest = np.rint(times * 1000).astype(int)
        level, preparing, moving = (values[nearest] for values in self.gains(table - _PS))
        to_cue = (cues * np.exp(-1j * np.radians(self.preparation_direction))).real
        to_target = (targets * np.exp(-1j * np.radians(self.execution_direction))).real
        rates = level * (1 + preparing * to_cue[trial] + moving * to_target[trial])
        kept = random.uniform(0, ceiling, len(trial)) < rates
        return trial[kept], times[kept]


def simulate(
    *,
    n_units: int = 30,
    n_trials: int = 20,
    n_directions: int = 6,
    conditions: Sequence[int] = (1, 2, 3),
    tuned_fraction: float = 0.8,
    variability: float = 0.0,
    continuous: bool = False,
    seed: int = 0,
) -> neo.Block:
    """Simulate a recording of the delayed reaching task.

    At the event PS, one, two or three neighbouring targets are cued. RS names the target one second later,
    and MO and ME are the onset and end of the movement. Each trial has a `direction` in degrees, a
    `condition` (the number of targets cued) and a `cue`. `true_tuning` gives what the units were made from.

    Parameters
    ----------
    n_trials
        Trials for each direction in each condition.
    conditions
        Numbers of targets cued; each must divide `n_directions`.
    tuned_fraction
        The share of units that are tuned. The others change their rate over time only.
    variability
        The coefficient of variation of a unit's gain from trial to trial. 0 gives Poisson spikes.
    continuous
        One Segment with an Epoch of trials, which is much quicker to build than a Segment for each trial.
    """
    if min(n_units, n_trials, n_directions - 1, *conditions) < 1 or any(n_directions % c for c in conditions):
        raise InputError(
            "Simulate at least 1 unit, 1 trial and 2 directions, in conditions that divide them."
        )
    random = random_stream(seed, "task")
    per_condition = np.repeat(np.arange(n_directions), n_trials)
    target = np.concatenate([random.permutation(per_condition) for _ in conditions])
    condition = np.repeat(conditions, len(per_condition))
    degrees = np.arange(n_directions) * 360 / n_directions
    vectors = np.exp(1j * np.radians(degrees))
    cued = [range(t - t % c, t - t % c + c) for t, c in zip(target, condition, strict=True)]
    cue = np.array(["+".join(f"{degrees[t]:g}" for t in targets) for targets in cued])
    cue_vectors = np.array([vectors[list(targets)].mean() for targets in cued])
    cue_angles = {str(name): float(degrees[list(t)].mean()) for name, t in zip(cue, cued, strict=True)}
    onset = _PS + _DELAY + np.round(random.normal(0.12 + 0.03 * condition, 0.02), 3)
    events = {"PS": np.full(len(target), _PS), "RS": np.full(len(target), _PS + _DELAY), "MO": onset}
    events["ME"] = onset + np.round(random.normal(0.2, 0.02, len(target)), 3)

    units = {}
    for index in range(n_units):
        random = random_stream(seed, "unit", index)
        neuron = _Neuron.draw(random, tuned=index < round(tuned_fraction * n_units))
        units[f"sim{index + 1}"] = (neuron, *neuron.spikes(random, vectors[target], cue_vectors, variability))
    columns = {"direction": degrees[target] * pq.deg, "condition": condition, "cue": cue}
    block = neo.Block(name="simulated", simulated=True, align="PS", angles={"cue": cue_angles})
    block.segments.extend((_one_segment if continuous else _segment_per_trial)(units, columns, events))
    return block


def _train(name: str, neuron: _Neuron, times: np.ndarray, stop: float) -> neo.SpikeTrain:
    train = neo.SpikeTrain(np.sort(times), units=pq.s, t_stop=stop, name=name)
    train.annotations.update({f"true_{key}": float(value) for key, value in vars(neuron).items()}, unit=name)
    return train


def _one_segment(units: dict[str, Any], columns: dict[str, Any], events: dict[str, Any]) -> list[neo.Segment]:
    starts = np.arange(len(events["PS"])) * _TRIAL_SPACING
    segment = neo.Segment(recorded=np.column_stack([starts, starts + _TRIAL_LENGTH]) * pq.s)
    segment.spiketrains.extend(
        [
            _train(name, neuron, starts[trial] + times, starts[-1] + _TRIAL_LENGTH)
            for name, (neuron, trial, times) in units.items()
        ]
    )
    epoch = neo.Epoch(
        starts * pq.s, np.full(len(starts), _TRIAL_LENGTH) * pq.s, name="trials", is_trials=True
    )
    epoch.array_annotate(**columns, **{name: (starts + times) * pq.s for name, times in events.items()})
    segment.epochs.append(epoch)
    return [segment]


def _segment_per_trial(
    units: dict[str, Any], columns: dict[str, Any], events: dict[str, Any]
) -> list[neo.Segment]:
    segments = []
    for row in range(len(events["PS"])):
        segment = neo.Segment(name=f"trial {row}", index=row)
        segment.annotate(
            direction=columns["direction"][row],
            condition=int(columns["condition"][row]),
            cue=str(columns["cue"][row]),
        )
        segment.spiketrains.extend(
            [
                _train(name, neuron, times[slice(*np.searchsorted(trial, [row, row + 1]))], _TRIAL_LENGTH)
                for name, (neuron, trial, times) in units.items()
            ]
        )
        marks = np.array([times[row] for times in events.values()]) * pq.s
        segment.events.append(neo.Event(marks, labels=np.array(list(events)), name="events"))
        segments.append(segment)
    return segments


def true_tuning(block: neo.Block, times: np.ndarray) -> xr.Dataset:
    """What a simulated Block's units were made from, with one target cued, at these seconds from PS.

    Returns the mean `rate`, and the `amplitude` and `preferred_direction` of the cosine, by unit and time.
    """
    if not block.annotations.get("simulated"):
        raise InputError("Only a Block from neotuning.simulate has a true tuning.")
    times = np.asarray(times.rescale("s") if isinstance(times, pq.Quantity) else times, dtype=float)
    levels, vectors = [], []
    trains = block.segments[0].spiketrains
    for train in trains:
        neuron = _Neuron(**{key: train.annotations[f"true_{key}"] for key in _Neuron.__dataclass_fields__})
        level, *depths = neuron.gains(times)
        turns = np.exp(1j * np.radians([neuron.preparation_direction, neuron.execution_direction]))
        levels.append(level)
        vectors.append(level * (turns @ np.array(depths)))
    dims = ("unit", "time")
    directions = np.where(np.abs(vectors) > 0, np.degrees(np.angle(vectors)) % 360, np.nan)
    return xr.Dataset(
        {
            "rate": (dims, levels),
            "amplitude": (dims, np.abs(vectors)),
            "preferred_direction": (dims, directions),
        },
        coords={"unit": [train.name for train in trains], "time": times},
    )
