"""Files that each list the same trials, of which a quiet channel's file may lack some."""

from collections.abc import Sequence
from pathlib import Path

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import InputError
from neotuning.io.formats.layout import TIME_ZERO, TrialSpikes, block_of_trials
from neotuning.recording.convert import in_seconds


def separate_trials(block: neo.Block) -> neo.Epoch | None:
    """The table of a Block whose trials were stored apart, and lie end to end on a clock that is ours."""
    epochs = (epoch for segment in block.segments for epoch in segment.epochs)
    return next((epoch for epoch in epochs if epoch.annotations.get("separate")), None)


def _zeros(epoch: neo.Epoch) -> np.ndarray:
    return in_seconds(epoch.array_annotations.get(TIME_ZERO, epoch))


def _every_trial(
    epochs: Sequence[neo.Epoch], tables: Sequence[pd.DataFrame]
) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """A row for each trial that any table has, and where each table's rows are among them."""
    keys = list(epochs[0].annotations.get("numbered_by", ()))
    if any(list(epoch.annotations.get("numbered_by", ())) != keys for epoch in epochs):
        raise InputError("they number their trials in different ways")
    if not keys and len(set(map(len, epochs))) > 1:
        raise InputError("they have different numbers of trials")
    # In a file with one unit, what describes the unit looks like a constant of the trials.
    constant = [c for c in tables[0] if c not in keys and all(c in t and t[c].nunique() == 1 for t in tables)]
    stacked = pd.concat(tables).replace("", np.nan)
    stacked = stacked.drop(columns=[column for column in constant if stacked[column].nunique() > 1])
    trials = stacked.groupby([stacked[key].to_numpy() for key in keys] or stacked.index, dropna=False)
    if differing := [column for column, most in trials.nunique().max().items() if most > 1]:
        raise InputError(f"they give the same trial different values of {differing[0]!r}")
    rows = np.split(trials.ngroup().to_numpy(), np.cumsum([len(table) for table in tables])[:-1])
    return trials.first().reset_index(drop=True), rows


def _plain(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        name: column.to_numpy() if column.dtype.kind in "biuf" else column.fillna("").to_numpy(dtype=str)
        for name, column in table.items()
    }


def listed_once(epochs: Sequence[neo.Epoch]) -> neo.Epoch:
    """One table of the trials that spike lists on a running clock mention."""
    table, _ = _every_trial(epochs, [pd.DataFrame(dict(epoch.array_annotations)) for epoch in epochs])
    unknown = np.full(len(table), np.nan) * pq.s
    return neo.Epoch(
        unknown, unknown, name=epochs[0].name, array_annotations=_plain(table), **epochs[0].annotations
    )


def laid_out_alike(blocks: Sequence[neo.Block]) -> list[neo.Block]:
    """Blocks of separate trials, with each trial at the same place on the clock of all."""
    epochs = [epoch for block in blocks if (epoch := separate_trials(block)) is not None]
    if not epochs:
        return list(blocks)
    if len(epochs) < len(blocks):
        raise InputError("some count their spikes within trials, and others on a running clock")
    timed = {n for epoch in epochs for n, v in epoch.array_annotations.items() if isinstance(v, pq.Quantity)}
    tables = [
        pd.DataFrame(
            {
                name: np.round(in_seconds(values) - _zeros(epoch), 7) if name in timed else values
                for name, values in epoch.array_annotations.items()
            },
            index=range(len(epoch)),
        )
        for epoch in epochs
    ]
    table, rows = _every_trial(epochs, tables)
    limits = np.full((2, len(epochs), len(table)), np.nan)
    for index, (epoch, at) in enumerate(zip(epochs, rows, strict=True)):
        starts = in_seconds(epoch) - _zeros(epoch)
        limits[:, index, at] = np.round([starts, starts + in_seconds(epoch.durations)], 7)
    start, stop = np.nanmin(limits[0], axis=0), np.nanmax(limits[1], axis=0)
    if any(epoch.annotations.get("limits_inferred") for epoch in epochs):
        start, stop = start.min(), stop.max()
    elif (np.nanmax(limits, axis=1) - np.nanmin(limits, axis=1)).max() > 1e-3:
        raise InputError("their trials differ in length")
    for block, epoch in zip(blocks, epochs, strict=True):
        if len(epoch) < len(table) and not epoch.annotations.get("unlisted_are_silent"):
            raise InputError(f"{block.name} lacks trials that the others have, although it is not quiet")
    if all(
        len(epoch) == len(table)
        and np.array_equal(epoch, epochs[0])
        and np.array_equal(at, rows[0])
        and np.array_equal(epoch.durations, epochs[0].durations)
        and own.equals(tables[0])
        for epoch, at, own in zip(epochs, rows, tables, strict=True)
    ):
        return list(blocks)

    def moved(block: neo.Block, epoch: neo.Epoch, at: np.ndarray) -> neo.Block:
        (segment,) = block.segments
        if (
            segment.events
            or len(segment.epochs) > 1
            or any("recorded" in t.annotations for t in segment.spiketrains)
        ):
            raise InputError("their trials differ")
        units = []
        for train in segment.spiketrains:
            times = in_seconds(train)
            own = np.maximum(np.searchsorted(in_seconds(epoch), times, "right") - 1, 0)
            within = np.round(times - _zeros(epoch)[own], 10)
            units.append(TrialSpikes(train.annotations["unit"], at[own], within, train.annotations))
        anew = block_of_trials(
            units,
            n_trials=len(table),
            start=start,
            stop=stop,
            columns=_plain(table.drop(columns=list(timed), errors="ignore")),
            events={name: table[name].to_numpy() for name in table if name in timed},
            name=block.name,
            path=Path(block.file_origin),
        )
        anew.annotations.update(block.annotations)
        anew.segments[0].epochs[0].annotations.update(epoch.annotations)
        return anew

    return [moved(*one) for one in zip(blocks, epochs, rows, strict=True)]
