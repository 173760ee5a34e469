"""Blocks from the spikes of a MATLAB file and the labels and events that were named with them."""

from collections.abc import Sequence
from dataclasses import replace

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import listing
from neotuning.core.notes import Remedy
from neotuning.io.formats.layout import TIME_ZERO, TrialSpikes, block_of_trials
from neotuning.io.formats.matlab.axes import AXES
from neotuning.io.formats.matlab.variables import Named
from neotuning.io.mat.values import as_column


def count_of_labels(named: Named) -> int | None:
    """How many trials the labels and events describe, if any are named and all are vectors."""
    values = named["labels"] | named["events"] | named["event_bins"]
    lengths = {
        name: len(column) for name, value in values.items() if (column := as_column(value)) is not None
    }
    if len(set(lengths.values())) > 1:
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
    ids = named.unit_ids if len(named.unit_ids) == len(units) else [unit.unit for unit in units]
    return [
        replace(unit, unit=ids[at], annotations={name: column[at].item() for name, column in columns.items()})
        for at, unit in enumerate(units)
    ]


def trials_block(
    named: Named,
    units: Sequence[TrialSpikes],
    kept: np.ndarray,
    start: float,
    stop: float | np.ndarray,
    events: dict[str, np.ndarray],
) -> neo.Block:
    """Separate trials. `kept` marks those that took place, among which the units count theirs."""
    if (n_labels := count_of_labels(named)) not in (None, len(kept)):
        raise named.error(f"there are {len(kept)} trials of spikes but {n_labels} labels. Check ", AXES, ".")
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


def with_table(named: Named, block: neo.Block, events: dict[str, np.ndarray]) -> neo.Block:
    """Add the trials to a recording on one clock."""
    labels = named.columns("labels")
    count_of_labels(named)
    if labels and not events:
        raise named.error(
            "the spikes are not divided by trial, so the labels need times. Name the vector of each trial's "
            "time with ",
            Remedy("options.events"),
            ".",
        )
    if events:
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
