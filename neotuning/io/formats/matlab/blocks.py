"""Blocks from the spikes of a MATLAB file and the labels and events that were named with them."""

from collections.abc import Sequence
from dataclasses import replace

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import listing
from neotuning.core.notes import Remedy
from neotuning.core.quantity import SECONDS, TIME_UNITS
from neotuning.io.formats.build import make_event
from neotuning.io.formats.layout import TIME_ZERO, TrialSpikes, block_of_trials
from neotuning.io.formats.matlab.axes import AXES
from neotuning.io.formats.matlab.variables import Named
from neotuning.io.formats.neuroexplorer import unsorted_among
from neotuning.io.mat.tree import short_name
from neotuning.io.mat.values import as_column
from neotuning.recording.clock_check import is_out_of_scale


def count_of_labels(named: Named, *, by_trial: bool = False) -> int | None:
    """How many trials the labels and events describe, if any are named and all are vectors.

    Events may differ in number where neither labels nor spikes are given `by_trial`.
    """
    values = named["labels"] | named["events"] | named["event_bins"]
    lengths = {
        name: len(column) for name, value in values.items() if (column := as_column(value)) is not None
    }
    if len(set(lengths.values())) > 1:
        if not (by_trial or named["labels"]):
            return None
        raise named.error(
            "labels and events need one value for each trial. Their lengths: "
            f"{listing(f'{name} {length}' for name, length in lengths.items())}."
        )
    return next(iter(lengths.values()), None)


def described(named: Named, units: Sequence[TrialSpikes]) -> list[TrialSpikes]:
    """The units under the names of their variables, and with the columns that were named for them."""
    columns = named.columns("unit_columns")
    for name, column in columns.items():
        if len(column) != len(units):
            raise named.error(f"{name} has {len(column)} values, but there are {len(units)} units.")
    for name, value in named["own_ids"].items():
        own_ids = as_column(value)
        if own_ids is not None and len(own_ids) == len(set(own_ids)) == len(units):
            columns.setdefault(short_name(name), own_ids)
    ids = named.unit_ids if len(named.unit_ids) == len(units) else [unit.unit for unit in units]
    unsorted = unsorted_among(ids, ids, named.notes) if named.unit_ids else set()
    found = []
    for at, unit in enumerate(units):
        own = {name: column[at].item() for name, column in columns.items()}
        own |= named.places[at] if named.places else {}
        own |= {"unit_kind": "unsorted"} if ids[at] in unsorted else {}
        found.append(replace(unit, unit=ids[at], annotations=own))
    return found


def trials_block(
    named: Named,
    units: Sequence[TrialSpikes],
    kept: np.ndarray,
    start: float,
    stop: float | np.ndarray,
    events: dict[str, np.ndarray],
) -> neo.Block:
    """Separate trials. `kept` marks those that took place, among which the units count theirs."""
    if (n_labels := count_of_labels(named, by_trial=True)) not in (None, len(kept)):
        raise named.error(
            f"there are {len(kept)} trials of spikes but {n_labels} labels. Check the order in ", AXES, "."
        )
    return block_of_trials(
        described(named, units),
        n_trials=int(kept.sum()),
        start=start,
        stop=stop,
        columns={name: column[kept] for name, column in named.columns("labels").items()},
        events={TIME_ZERO: 0.0, **{name: times[kept] for name, times in events.items()}},
        name=named.request.path.stem,
        path=named.request.path,
        notes=named.notes,
        align=TIME_ZERO,
    )


def _check_spans(named: Named, block: neo.Block, name: str, times: np.ndarray) -> None:
    """Refuse events that crowd into a moment of the recording, or of which it covers only a moment."""
    trains = [train.magnitude for train in block.segments[0].spiketrains if len(train)]
    times = np.unique(times[np.isfinite(times)])
    if len(times) < 5 or sum(map(len, trains)) < 10:
        return
    first, last = min(map(np.min, trains)), max(map(np.max, trains))
    ratio = np.ptp(times) / max(last - first, 1e-9)
    if is_out_of_scale(ratio, float(np.median(np.diff(times)))):
        written = named.columns("events").get(name, times)
        spread = np.nanmax(written) - np.nanmin(written)
        unit = min(TIME_UNITS, key=lambda unit: abs(np.log(spread * SECONDS[unit] / max(last - first, 1e-9))))
        raise named.error(
            f"the events in {name} run from {times[0]:.6g} to {times[-1]:.6g} s, and the spikes from "
            f"{first:.6g} to {last:.6g} s. If the events have a unit of their own, give it, as in ",
            Remedy("options.event_unit", unit),
            ". They must count from the same zero as the spikes.",
        )


def with_table(named: Named, block: neo.Block, events: dict[str, np.ndarray]) -> neo.Block:
    """Add the trials to a recording on one clock."""
    labels = named.columns("labels")
    n_trials = count_of_labels(named)
    if labels and not events:
        raise named.error(
            "the spikes are not divided by trial, so the labels need times. Name the vector of each trial's "
            "time with ",
            Remedy("options.events"),
            ".",
        )
    for name, times in events.items():
        _check_spans(named, block, name, times)
        # As a channel it can vouch for the clock of a table of trials, or be paired with its rows.
        if len(channel := make_event(name, times)):
            block.segments[0].events.append(channel)
    if events and n_trials is not None:
        first = np.fmin.reduce(list(events.values()))
        table = neo.Epoch(
            times=first * pq.s,
            durations=np.full(len(first), np.nan) * pq.s,
            name="trials",
            array_annotations=labels | {name: times * pq.s for name, times in events.items()},
            is_trials=True,
        )
        block.segments[0].epochs.append(table)
        block.annotate(align=next(iter(events)))
    return block
