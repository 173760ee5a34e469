"""How the trials of each recording follow one another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from neotuning.stats import structure
from neotuning.stats.structure import codes_of
from neotuning.trials.design import Design, in_order
from neotuning.trials.trialset import TrialSet

# Seconds for which a response may outlast the onset of its trial, and its end.
_AFTER_ONSET = 1.0
_AFTER_END = 0.1
# With less of the labels' variance left among like neighbours, a test has next to no power.
_LEAST_FREEDOM = 1 / 3


@dataclass(frozen=True, eq=False)
class Order:
    """The labels of one recording in time."""

    kind: Literal["random", "serial", "once", "sorted"]
    """serial: blocks or a trend. once: one block of each class. sorted: so listed, without a clock."""
    rows: np.ndarray


def orders_of(design: Design, strata: Sequence[np.ndarray], unequal: np.ndarray) -> dict[str, Order]:
    """By the recording's name. Serial labels are so within each of the `strata`."""
    recording, names = pd.factorize(design.groups["recording"])
    orders = {}
    verdicts: dict[bytes, bool] = {}

    def is_serial(labels: np.ndarray, within: np.ndarray) -> bool:
        """Sites that were recorded together and stored apart repeat one sequence."""
        if (key := codes_of(labels).tobytes() + codes_of(within).tobytes()) not in verdicts:
            verdicts[key] = structure.is_serial(labels, within)
        return verdicts[key]

    for own in in_order(recording, design.order):
        labels = design.targets[0].values[own]
        runs, kind = structure.count_runs(labels), "random"
        if runs == 1 and unequal[own[0]]:
            kind = "once"
        elif all(is_serial(labels, one[own]) for one in strata):
            if not design.follows_time[own].all() and structure.is_sorted(labels, design.columns.iloc[own]):
                kind = "sorted"
            else:
                kind = "once" if runs == len(np.unique(labels)) else "serial"
        orders[str(names[recording[own[0]]])] = Order(kind, own)  # type: ignore[arg-type]
    return orders


def unequal_recordings(trials: TrialSet) -> np.ndarray:
    """Mark the trials of recordings that share a unit but not their shares of the classes."""
    recording, labels = trials.design.recording_codes, trials.labels()
    unequal = np.zeros(trials.n_trials, dtype=bool)
    if recording.any():
        for pooled in {tuple(np.unique(recording[trials.rows(unit)])) for unit in trials.units}:
            if len(pooled) > 1:
                own = np.isin(recording, pooled)
                unequal |= own & structure.shares_differ(labels[own], recording[own])
    return unequal


def neighbour_strata(
    design: Design, window: tuple[float, float], reach: tuple[float, float]
) -> tuple[bool, int, np.ndarray]:
    """Whether trials form a fast stream in which one label hints at the next, and strata that allow for it.

    The number says which neighbours the strata hold fixed: none, the previous one, or the next as well.
    """
    near = design.neighbours
    earliest, latest = window[0] - reach[0], window[1] + reach[1]
    lingers = (near.onsets[:, 0] > earliest - _AFTER_ONSET) | (near.previous_stop > earliest - _AFTER_END)
    close = np.column_stack([lingers, near.onsets[:, 1] < latest]) & (near.labels[:, ::2] >= 0)
    own, keys = near.labels[:, 1], []
    for side in (0, 1):
        beside, rows = near.labels[:, 2 * side], close[:, side]
        if rows.mean() < 0.25 or not structure.hints_at(beside[rows], own[rows]):
            break
        keys.append(np.where(rows, beside, -1))
    for count in range(len(keys), 0, -1):
        if structure.freedom_within(own, codes_of(*keys[:count])) >= _LEAST_FREEDOM:
            return True, count, codes_of(*keys[:count])
    return bool(keys), 0, np.zeros(len(own), dtype=np.intp)


def unshared(design: Design, rows: np.ndarray, distance: float) -> np.ndarray:
    """Mark enough of some trials that none lies within `distance` of another, if that is called for.

    Shared spikes do no harm among random labels. They do where close trials tend to have the same one.
    """
    onsets, labels = design.neighbours.clock[rows], design.targets[0].values[rows]
    recording, kept = codes_of(design.groups["recording"].to_numpy()[rows]), np.ones(len(rows), dtype=bool)
    for own in in_order(recording, onsets):
        pairs = np.flatnonzero(np.diff(onsets[own]) < distance - 1e-6)
        if structure.agree(labels[own[pairs]], labels[own[pairs + 1]]):
            last = -np.inf
            for trial in own:
                kept[trial] = onsets[trial] - last >= distance - 1e-6
                last = onsets[trial] if kept[trial] else last
    return kept
