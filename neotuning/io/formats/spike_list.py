"""Work out the units, trials and recordings in a list that has a row for each spike."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.bare_spikes import continuous_block, limits
from neotuning.io.formats.layout import TIME_ZERO, TrialSpikes, block_of_trials
from neotuning.io.formats.silent_trials import note_absent_units, unlisted_are_silent, with_silent_trials
from neotuning.io.grouping import groups_of, parts, split_by, tally, value_of_each
from neotuning.io.option_values import choice
from neotuning.io.reader import Request
from neotuning.io.tables import names
from neotuning.recording.time_base import runs_on

_OF_A_SPIKE = re.compile(r"amp|isi$|burst|waveform|peak|pc\d|spike|^index$|^bin")
_ENOUGH = 50_000
"""Rows that are a fair sample of a long list."""


@dataclass(frozen=True)
class SpikeList:
    times: np.ndarray
    """Seconds; NaN in a row that only says that a unit or trial exists."""
    units: pd.Categorical
    columns: pd.DataFrame
    """Categories or numbers, NaN where a cell is blank."""
    trial: list[str]
    session: list[str]
    scales: dict[str, float]
    """Seconds for each unit of a column, should it turn out to hold times."""
    notes: list[str]
    grouped: dict[tuple[str, ...], tuple[np.ndarray, int]] = field(default_factory=dict, init=False)
    """What `_groups` has worked out."""

    def rows(self, kept: np.ndarray) -> "SpikeList":
        columns = self.columns.iloc[kept].reset_index(drop=True)
        return replace(self, times=self.times[kept], units=self.units[kept], columns=columns, notes=[])


def _natural(text: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", text)]


def _split(by: pd.Categorical, column: np.ndarray) -> dict[str, np.ndarray]:
    """A column's values for each label that occurs, in natural order."""
    pieces = zip(map(str, by.categories), split_by(by.codes, len(by.categories), column), strict=True)
    return {name: piece for name, piece in sorted(pieces, key=lambda item: _natural(item[0])) if len(piece)}


def _groups(spikes: SpikeList, keys: list[str]) -> tuple[np.ndarray, int]:
    if tuple(keys) not in spikes.grouped:
        spikes.grouped[tuple(keys)] = groups_of([spikes.columns[key] for key in keys])
    return spikes.grouped[tuple(keys)]


def _constant(spikes: SpikeList, columns: Iterable[str], groups: np.ndarray, n_groups: int) -> pd.DataFrame:
    """A row for each group, with those of the columns that have one value in it."""
    found = {column: value_of_each(spikes.columns[column], groups, n_groups) for column in columns}
    return pd.DataFrame({c: each for c, each in found.items() if each is not None}, pd.RangeIndex(n_groups))


def _array(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if column.dtype.kind in "iuf" else column.fillna("").to_numpy(dtype=str)


def _unit_columns(spikes: SpikeList) -> tuple[list[str], dict[str, dict[str, Any]]]:
    """The columns that describe the units, and each unit's values."""
    ids, others = spikes.units.categories, [c for c in spikes.columns if c not in spikes.trial]
    first = _constant(spikes, others, spikes.units.codes + 1, len(ids) + 1) if others else pd.DataFrame()
    columns = {column: _array(first[column]).tolist() for column in first}
    values = {unit: {c: cells[code] for c, cells in columns.items()} for code, unit in enumerate(ids, 1)}
    for unit, described in values.items():
        words = {
            str(value).lower()
            for c, value in described.items()
            if names.key(c) in ("quality", "group", "kslabel", "unitkind")
        }
        # Sorters put spikes that fit no cluster under -1.
        if unit == "-1":
            described["unit_kind"] = "unsorted"
        for kind in ("unsorted", "noise"):
            if kind in words or unit.lower().endswith(kind):
                described["unit_kind"] = kind
    return list(columns), values


def _runs_on(spikes: SpikeList, keys: list[str]) -> bool:
    trials, n_trials = _groups(spikes, keys)
    step = max(1, len(trials) // max(_ENOUGH, 100 * n_trials))
    return runs_on(spikes.times[::step], trials[::step])


def _could_name_trials(spikes: SpikeList, column: str) -> bool:
    """A few values that, unlike "baseline" and "stimulus", do not just divide a trial's time."""
    values = spikes.columns[column]
    if _OF_A_SPIKE.search(names.key(column)) or values.nunique() > min(100, len(values) / 2):
        return False
    extent = (
        pd.Series(spikes.times)
        .groupby(values, observed=True)
        .agg(["min", "max"])
        .dropna()
        .sort_values("min")
        .to_numpy()
    )
    return bool(np.any(extent[1:, 0] < extent[:-1, 1]))


def _trial_keys(spikes: SpikeList, others: list[str]) -> list[str]:
    """The trial column, after any within which its numbers start again."""
    keys = list(spikes.trial)
    # A column that is held as numbers has too many values to name trials.
    labels = [column for column in others if isinstance(spikes.columns[column].array, pd.Categorical)]
    varying = set(labels) - set(_constant(spikes, labels, *_groups(spikes, keys)) if labels else ())
    for column in sorted((c for c in labels if c in varying), key=lambda c: spikes.columns[c].nunique()):
        if _could_name_trials(spikes, column) and column not in _constant(
            spikes, [column], *_groups(spikes, keys)
        ):
            keys.insert(-1, column)
    return keys


def _block(
    request: Request, spikes: SpikeList, keys: list[str], on_recording_clock: bool, span: np.ndarray
) -> neo.Block:
    times, notes, described = _split(spikes.units, spikes.times), spikes.notes, _unit_columns(spikes)[1]
    if keys:
        trial_of_row, n_trials = _groups(spikes, keys)
        trials = _constant(spikes, spikes.columns, trial_of_row, n_trials)
    if on_recording_clock:
        block = continuous_block(request, times, notes, described)
        if keys and len(trials.columns) > len(keys):
            # When a trial began is unknown until the user names a column of times.
            table = neo.Epoch(
                times=np.full(len(trials), np.nan) * pq.s,
                durations=np.full(len(trials), np.nan) * pq.s,
                name="listed_trials",
                array_annotations={column: _array(trials[column]) for column in trials},
                listed=True,
                numbered_by=keys,
                seconds_per_unit=spikes.scales,
            )
            block.segments[0].epochs.append(table)
        return block

    start, stop = limits(request, [span], notes, within_trials=True)
    counts = tally(trial_of_row[~np.isnan(spikes.times)], n_trials)
    trial_of_spike = _split(spikes.units, trial_of_row)
    note_absent_units(trial_of_spike, n_trials, notes)
    trials = with_silent_trials(request, trials, keys, counts, notes).sort_values(keys, kind="stable")
    position = np.argsort(trials.index.to_numpy())
    units = (TrialSpikes(u, position[trial_of_spike[u]], times[u], described[u]) for u in times)
    block = block_of_trials(
        units,
        n_trials=len(trials),
        start=start,
        stop=stop,
        columns={column: _array(trials[column]) for column in trials},
        events={TIME_ZERO: 0.0},
        name=request.path.stem,
        path=request.path,
        notes=notes,
        align=TIME_ZERO,
    )
    block.segments[0].epochs[0].annotate(
        seconds_per_unit=spikes.scales,
        numbered_by=keys,
        limits_inferred=not {"start", "stop"} & set(request.options),
        unlisted_are_silent=unlisted_are_silent(request, counts),
    )
    return block


def _recording_blocks(request: Request, spikes: SpikeList, span: np.ndarray) -> list[neo.Block]:
    clock = choice(request.options, "clock", ("trial", "recording"))
    if not spikes.trial:
        if clock == "trial":
            raise InputError(
                f"{request.path} has no trial column. Name it with ",
                Remedy("options.trial"),
                ".",
                file=request.path,
            )
        return [_block(request, spikes, [], True, span)]
    unnumbered = spikes.columns[spikes.trial].isna().to_numpy().any(axis=1)
    if unnumbered.any():
        numbered = replace(spikes.rows(np.flatnonzero(~unnumbered)), notes=spikes.notes)
        if np.isnan(spikes.times[unnumbered]).all():
            return _recording_blocks(request, numbered, span)
        if clock == "recording" or (
            clock is None
            and len(numbered.times) > 2 * _groups(numbered, spikes.trial)[1]
            and _runs_on(numbered, spikes.trial)
        ):
            return [_block(request, spikes, [], True, span)]
        raise InputError(
            f"{request.path}: {unnumbered.sum()} spikes have no {spikes.trial[0]!r}. Fill in every row, or "
            "delete them.",
            file=request.path,
        )

    taken = (*spikes.trial, *_unit_columns(spikes)[0])
    others = [column for column in spikes.columns if column not in taken]
    keys = spikes.trial if request.options.get("trial") is not None else _trial_keys(spikes, others)
    restarts = [key for key in keys if key not in spikes.trial]
    unit_and_trial = [spikes.units, *(spikes.columns[key] for key in spikes.trial)]
    if restarts and list(_constant(spikes, restarts, *groups_of(unit_and_trial))) == restarts:
        rows = _split(spikes.units, np.arange(len(spikes.times)))
        apart = [spikes.rows(at) for at in rows.values()]
        apart[0].notes.extend(spikes.notes)
        apart[0].notes.append(
            f"The same trial number has different values of {listing(restarts)} for different units, so "
            "each unit was taken as recorded separately."
        )
        blocks = [block for part in apart for block in _recording_blocks(request, part, span)]
        for block, unit in zip(blocks, rows, strict=True):
            block.name = unit
            block.annotate(shared_units=True)
        return blocks
    if restarts:
        spikes.notes.append(
            Note(
                f"Trial numbers start again for each {listing(restarts)}, so together they name a trial. If "
                "not, give ",
                Remedy("options.trial", spikes.trial[0]),
                ".",
            )
        )
    on_recording_clock = clock == "recording" or (clock is None and _runs_on(spikes, keys))
    if on_recording_clock and clock is None:
        spikes.notes.append(
            Note(
                "Times run on from trial to trial, so they were taken to be on the recording's clock. If "
                "not, give ",
                Remedy("options.clock", "trial"),
                ".",
            )
        )
    return [_block(request, spikes, keys, on_recording_clock, span)]


def _note_repeats(spikes: SpikeList) -> None:
    """Coarse times coincide now and then, but not as often as when a list was pasted twice."""
    one_in = len(spikes.times) // _ENOUGH + 1
    # Repeats share their time, so a sample that is chosen by the time's bits keeps them together.
    chosen = np.concatenate(
        [
            part.start
            + np.flatnonzero(
                spikes.times[part].view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
                <= np.uint64((2**64 - 1) // one_in)
            )
            for part in parts(len(spikes.times))
        ]
    )
    sample = spikes.rows(chosen[~np.isnan(spikes.times[chosen])][: 10 * _ENOUGH])
    rows = sample.columns.assign(**{"\0unit": sample.units, "\0time": sample.times})
    if (repeats := int(rows.duplicated().sum())) > len(rows) / 10:
        share = f"{repeats} of {len(rows)}" if one_in == 1 else f"About {repeats / len(rows):.0%} of the"
        spikes.notes.append(
            f"{share} spikes repeat another row exactly, and were all kept. Check that the "
            "list holds each spike once, and that its times were not rounded."
        )


def blocks_of_list(request: Request, spikes: SpikeList) -> list[neo.Block]:
    """A Block for each recording in the list."""
    _note_repeats(spikes)
    span, sessions = spikes.times, {}
    if spikes.session and spikes.columns[spikes.session[0]].nunique() > 1:
        sessions = _split(pd.Categorical(spikes.columns[spikes.session[0]]), np.arange(len(span)))
    if not sessions:
        blocks = _recording_blocks(request, spikes, span)
    else:
        blocks = []
        for session, at in sessions.items():
            for block in _recording_blocks(request, spikes.rows(at), span):
                block.name = f"{block.name}-{session}"
                blocks.append(block)
        blocks[0].annotations["notes"][:0] = spikes.notes
    said: set[str] = set()
    for block in blocks:
        block.annotations["notes"] = [note for note in block.annotations["notes"] if note not in said]
        said.update(block.annotations["notes"])
    return blocks
