"""Lay separately stored trials end to end on one clock, as docs/architecture.md describes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq
from numpy.typing import ArrayLike

from neotuning.core.errors import InputError
from neotuning.io.formats.build import make_block, make_train

TIME_ZERO = "time_zero"
"""The event from which a file counts each trial's times, where it gives that no name."""
GAP = 10.0
"""Seconds between trials: wider than any kernel, so no trial sees its neighbour's spikes."""


@dataclass(frozen=True)
class TrialSpikes:
    """One unit's spikes: the trial of each (a row of the table), and its time in that trial, in seconds."""

    unit: str
    trials: np.ndarray
    times: np.ndarray
    annotations: Mapping[str, Any] = field(default_factory=dict)


def spikes_of_counts(counts: np.ndarray, edges: np.ndarray, source: Path) -> tuple[np.ndarray, np.ndarray]:
    """The trial and time of each spike in a trials x bins array, spread evenly inside its bin."""
    trials, bins = np.nonzero(counts)
    n = counts[trials, bins].astype(float)
    if len(bad := np.flatnonzero(~np.isfinite(n) | (n < 0) | (n != np.round(n)))):
        raise InputError(
            f"{source}: trial {trials[bad[0]] + 1} holds {n[bad[0]]:g}, which is not a count of spikes. "
            "Rates, field potentials and missing values cannot be read.",
            file=source,
        )
    if n.sum() > 2e8 or np.any(n > 1 + 5000 * np.diff(edges)[bins]):
        raise InputError(
            f"{source}: a bin holds {n.max():g} spikes. Check the bin width, and that these are counts.",
            file=source,
        )
    n = n.astype(int)
    rank = np.arange(n.sum()) - np.repeat(np.cumsum(n) - n, n)
    trials, bins, n = np.repeat(trials, n), np.repeat(bins, n), np.repeat(n, n)
    return trials, edges[bins] + (rank + 0.5) / n * np.diff(edges)[bins]


def block_of_trials(
    units: Iterable[TrialSpikes],
    *,
    n_trials: int,
    start: ArrayLike,
    stop: ArrayLike,
    columns: Mapping[str, ArrayLike],
    events: Mapping[str, ArrayLike],
    name: str,
    path: Path,
    notes: Sequence[str] = (),
    **annotations: Any,
) -> neo.Block:
    """Build a Block with one Segment, a train for each unit and an Epoch named "trials".

    `start`, `stop` and `events` are in seconds on each trial's own clock; they and the `columns` hold one
    value for all trials or one for each. Spikes outside their trial's limits are left out, with a note.
    """

    def per_trial(values: ArrayLike, dtype: type | None = None) -> np.ndarray:
        return np.broadcast_to(np.asarray(values, dtype=dtype), n_trials).copy()

    first, last = per_trial(start, float), per_trial(stop, float)
    # Zeros on whole seconds add the least rounding to the times.
    before, after = np.ceil(np.maximum(-first, 0)), np.ceil(np.maximum(last, 0))
    zeros = np.cumsum(before + after + GAP) - after - GAP
    recorded = np.column_stack([zeros + first, zeros + last])

    segment = neo.Segment(name=name, recorded=recorded * pq.s)
    trains, outside = [], 0
    for unit in units:
        inside = (unit.times >= first[unit.trials]) & (unit.times <= last[unit.trials])
        outside += int(np.sum(~inside & ~np.isnan(unit.times)))
        times = zeros[unit.trials[inside]] + unit.times[inside]
        trains.append(make_train(unit.unit, times, 0.0, recorded[-1, 1], unit.annotations))
    segment.spiketrains.extend(trains)

    table: dict[str, np.ndarray] = {column: per_trial(values) for column, values in columns.items()}
    table |= {event: (zeros + per_trial(times, float)) * pq.s for event, times in events.items()}
    segment.epochs.append(
        neo.Epoch(
            times=recorded[:, 0] * pq.s,
            durations=(last - first) * pq.s,
            name="trials",
            array_annotations=table,
            is_trials=True,
            separate=True,
        )
    )
    lost = [f"{outside} spikes lie outside their trial's limits and were left out."] if outside else []
    return make_block(path, [segment], [*notes, *lost], name, **annotations)
