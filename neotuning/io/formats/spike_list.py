"""Work out the units, trials and recordings in a list that has a row for each spike."""

import re
from dataclasses import dataclass, replace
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
from neotuning.io.option_values import choice
from neotuning.io.reader import Request
from neotuning.io.tables import names

_OF_A_SPIKE = re.compile(r"amp|isi$|burst|waveform|peak|pc\d|spike|^index$|^bin")


@dataclass(frozen=True)
class SpikeList:
    times: np.ndarray
    """Seconds; NaN in a row that only says that a unit or trial exists."""
    units: np.ndarray
    columns: pd.DataFrame
    trial: list[str]
    session: list[str]
    scales: dict[str, float]
    """Seconds for each unit of a column, should it turn out to hold times."""
    notes: list[str]

    def rows(self, kept: np.ndarray) -> "SpikeList":
        columns = self.columns.iloc[kept].reset_index(drop=True)
        return replace(self, times=self.times[kept], units=self.units[kept], columns=columns, notes=[])


def _natural(text: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", text)]


def _rows_by(values: Any) -> dict[str, np.ndarray]:
    groups = pd.Series(values).groupby(np.asarray(values), sort=False).indices
    return {str(key): groups[key] for key in sorted(groups, key=lambda key: _natural(str(key))) if key != ""}


def _groups(frame: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return frame.groupby(keys, sort=True, dropna=False).ngroup().to_numpy()


def _constant_within(values: pd.Series, groups: np.ndarray) -> bool:
    """Blank cells do not count: people often write a label on a trial's first row only."""
    return bool((values.mask(values == "").groupby(groups).nunique() <= 1).all())


def _first_values(frame: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
    return frame.mask(frame == "").groupby(groups).first().reset_index(drop=True)


def _array(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if column.dtype.kind in "iuf" else column.fillna("").to_numpy(dtype=str)


def _unit_columns(
    spikes: SpikeList, rows: dict[str, np.ndarray]
) -> tuple[list[str], dict[str, dict[str, Any]]]:
    codes = pd.factorize(spikes.units)[0]
    columns = [
        c for c in spikes.columns if c not in spikes.trial and _constant_within(spikes.columns[c], codes)
    ]
    first = _first_values(spikes.columns[columns], codes)
    values = {unit: {c: _array(first[c])[codes[at[0]]].item() for c in columns} for unit, at in rows.items()}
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
    return columns, values


def _is_on_recording_clock(spikes: SpikeList, trials: np.ndarray) -> bool:
    """Whether each trial's spikes come after those of the trial before."""
    extent = pd.Series(spikes.times).groupby(trials).agg(["min", "max", "median"]).dropna().to_numpy()
    if len(extent) < 3:
        return len(extent) == 2 and extent[1, 0] > extent[0, 1] > extent[0, 0]
    extent = extent[np.argsort(extent[:, 2])]
    longest = float(np.max(extent[:, 1] - extent[:, 0]))
    follows = np.mean(extent[1:, 0] > extent[:-1, 2]) > 0.9
    return bool(
        follows
        and np.ptp(extent[:, 2]) > 1.5 * longest
        and (longest > 0 or np.ptp(extent[:, 2]) > len(extent) / 4)
    )


def _could_name_trials(spikes: SpikeList, column: str) -> bool:
    """A few values that, unlike "baseline" and "stimulus", do not just divide a trial's time."""
    values = spikes.columns[column]
    if _OF_A_SPIKE.search(names.key(column)) or values.nunique() > min(100, len(values) / 2):
        return False
    extent = (
        pd.Series(spikes.times).groupby(values).agg(["min", "max"]).dropna().sort_values("min").to_numpy()
    )
    return bool(np.any(extent[1:, 0] < extent[:-1, 1]))


def _trial_keys(spikes: SpikeList, others: list[str]) -> list[str]:
    """The trial column, after any within which its numbers start again."""
    keys = list(spikes.trial)
    for column in sorted(others, key=lambda column: spikes.columns[column].nunique()):
        if not _constant_within(spikes.columns[column], _groups(spikes.columns, keys)) and _could_name_trials(
            spikes, column
        ):
            keys.insert(-1, column)
    return keys


def _block(
    request: Request, spikes: SpikeList, keys: list[str], on_recording_clock: bool, span: np.ndarray
) -> neo.Block:
    rows, notes, real = _rows_by(spikes.units), spikes.notes, ~np.isnan(spikes.times)
    _, described = _unit_columns(spikes, rows)
    if keys:
        trial_of_row = _groups(spikes.columns, keys)
        of_trials = [c for c in spikes.columns if _constant_within(spikes.columns[c], trial_of_row)]
        trials = _first_values(spikes.columns[of_trials], trial_of_row)
    if on_recording_clock:
        block = continuous_block(
            request, {u: spikes.times[at[real[at]]] for u, at in rows.items()}, notes, described
        )
        if keys and len(of_trials) > len(keys):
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

    start, stop = limits(request, span, notes, within_trials=True)
    counts = np.bincount(trial_of_row, weights=real)
    note_absent_units(rows, trial_of_row, len(trials), notes)
    trials = with_silent_trials(request, trials, keys, counts, notes).sort_values(keys, kind="stable")
    position = np.argsort(trials.index.to_numpy())[trial_of_row]
    units = [
        TrialSpikes(u, position[at[real[at]]], spikes.times[at[real[at]]], described[u])
        for u, at in rows.items()
    ]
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
    numbers = spikes.columns[spikes.trial]
    unnumbered = (numbers.isna() | (numbers == "")).any(axis=1).to_numpy()
    if unnumbered.any():
        numbered = replace(spikes.rows(np.flatnonzero(~unnumbered)), notes=spikes.notes)
        if np.isnan(spikes.times[unnumbered]).all():
            return _recording_blocks(request, numbered, span)
        if clock == "recording" or (
            clock is None
            and len(numbered.times) > 2 * len(numbered.columns[spikes.trial].drop_duplicates())
            and _is_on_recording_clock(numbered, _groups(numbered.columns, spikes.trial))
        ):
            return [_block(request, spikes, [], True, span)]
        raise InputError(
            f"{request.path}: {unnumbered.sum()} spikes have no {spikes.trial[0]!r}. Fill in every row, or "
            "delete them.",
            file=request.path,
        )

    rows = _rows_by(spikes.units)
    others = [c for c in spikes.columns if c not in (*spikes.trial, *_unit_columns(spikes, rows)[0])]
    keys = spikes.trial if request.options.get("trial") is not None else _trial_keys(spikes, others)
    restarts = [key for key in keys if key not in spikes.trial]
    unit_trials = _groups(
        spikes.columns[spikes.trial].assign(**{"\0unit": spikes.units}), [*spikes.trial, "\0unit"]
    )
    if restarts and all(_constant_within(spikes.columns[key], unit_trials) for key in restarts):
        parts = [spikes.rows(at) for at in rows.values()]
        parts[0].notes.extend(spikes.notes)
        parts[0].notes.append(
            f"The same trial number has different values of {listing(restarts)} for different units, so "
            "each unit was taken as recorded separately."
        )
        blocks = [block for part in parts for block in _recording_blocks(request, part, span)]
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
    on_recording_clock = clock == "recording" or (
        clock is None and _is_on_recording_clock(spikes, _groups(spikes.columns, keys))
    )
    if on_recording_clock and clock is None:
        spikes.notes.append(
            Note(
                "Times run on from trial to trial, so they were taken to be on the recording's clock. If "
                "not, "
                "give ",
                Remedy("options.clock", "trial"),
                ".",
            )
        )
    return [_block(request, spikes, keys, on_recording_clock, span)]


def _note_repeats(spikes: SpikeList) -> None:
    """Coarse times coincide now and then, but not as often as when a list was pasted twice."""
    rows = spikes.columns.assign(**{"\0unit": spikes.units, "\0time": spikes.times})[~np.isnan(spikes.times)]
    if (repeats := int(rows.duplicated().sum())) > len(rows) / 10:
        spikes.notes.append(
            f"{repeats} of {len(rows)} spikes repeat another row exactly, and were all kept. Check that the "
            "list holds each spike once, and that its times were not rounded."
        )


def blocks_of_list(request: Request, spikes: SpikeList) -> list[neo.Block]:
    """A Block for each recording in the list."""
    _note_repeats(spikes)
    span = spikes.times[~np.isnan(spikes.times)]
    sessions = _rows_by(spikes.columns[spikes.session[0]].to_numpy()) if spikes.session else {}
    if len(sessions) < 2:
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
