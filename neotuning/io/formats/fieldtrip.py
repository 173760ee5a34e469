"""FieldTrip's spike struct: cut into trials, or whole with timestamps in the system's ticks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_segment, unique_names
from neotuning.io.formats.layout import TIME_ZERO, TrialSpikes, block_of_trials
from neotuning.io.mat.loading import load_mat, peek_fields, variable_fields
from neotuning.io.mat.tree import select
from neotuning.io.mat.values import as_column, is_cell, is_empty, is_numeric
from neotuning.io.option_values import names_in, sampling_rate
from neotuning.io.reader import Rank, Reader, Request
from neotuning.io.tables.matlab import matrix_columns

_CUT = {"label", "time", "trial", "trialtime"}
_WHOLE = {"label", "timestamp"}
_STATED_RATES = ("hdr.FileHeader.Frequency", "hdr.ADFrequency", "cfg.timestampspersecond")
"""The headers of .nex and .plx files, which FieldTrip keeps, and its own setting."""


def _structs(held: dict[str, list[str]]) -> dict[str, bool]:
    """Each spike struct, and whether it is cut. The file itself is one after `save -struct`."""
    every = {name: set(own) for name, own in (*held.items(), ("", held))}
    return {
        name: own >= _CUT
        for name, own in every.items()
        if own >= _CUT or (own >= _WHOLE and name and not own & {"time", "trial"})
    }


def _chosen(request: Request, structs: dict[str, bool], notes: list[str]) -> str:
    if not structs:
        raise files.wrong_type(request.path, "a MATLAB file with FieldTrip's spike struct")
    said = request.options.get("variable")
    likely = [said] if said else [name for name, is_cut in structs.items() if is_cut] or list(structs)
    if len(likely) > 1 or likely[0] not in structs:
        raise InputError(
            f"{request.path} holds the spike structs {listing(structs)}. Choose one with ",
            Remedy("options.variable", choices=tuple(structs)),
            ".",
            file=request.path,
        )
    if len(structs) > 1 and not said:
        notes.append(
            Note(
                f"Of {listing(structs)}, {likely[0]} was read; ",
                Remedy("options.variable"),
                " names another.",
            )
        )
    return str(likely[0])


def _per_unit(path: Path, struct: Mapping[str, Any], field: str, n_units: int) -> list[np.ndarray]:
    items = list(struct[field].flat) if is_cell(struct[field]) else [struct[field]]
    if len(items) != n_units or not all(is_numeric(item) or is_empty(item) for item in items):
        raise files.damaged(path, f"{field} does not have a cell of numbers for each of the {n_units} labels")
    return [np.asarray(item, float).ravel() for item in items]


def _sort_codes(struct: Mapping[str, Any], row: int, n_spikes: int) -> dict[int, np.ndarray]:
    """A label may be a channel, whose spikes have sort codes: the spikes of each, if there are several."""
    cells = struct.get("unit")
    codes = np.ravel(cells.flat[row]) if cells is not None and is_cell(cells) and cells.size > row else None
    if codes is None or not is_numeric(codes) or len(codes) != n_spikes:
        return {}
    codes = np.nan_to_num(codes).astype(int)
    return {code: codes == code for code in np.unique(codes).tolist()} if len(set(codes)) > 1 else {}


def _units(
    struct: Mapping[str, Any], labels: list[str], times: list[np.ndarray]
) -> list[tuple[int, Any, Unit]]:
    """Each unit, after the place of its label and which of that label's spikes it has."""
    units: list[tuple[int, Any, Unit]] = []
    for row, (label, own) in enumerate(zip(labels, times, strict=True)):
        if not (codes := _sort_codes(struct, row, len(own))):
            units.append((row, slice(None), Unit(label, own)))
        for code, chosen in codes.items():
            kind = {0: "unsorted", 255: "noise"}.get(code, "sorted")
            units.append((row, chosen, Unit(f"{label}#{code}", own[chosen], kind)))
    return units


def _trial_columns(request: Request, info: Any, n_trials: int, notes: list[str]) -> dict[str, np.ndarray]:
    if info is None or is_empty(info):
        return {}
    if isinstance(info, np.ndarray) and info.ndim == 2 and n_trials in info.shape:
        info = info if len(info) == n_trials else info.T
        numbered = [f"trialinfo_{number + 1}" for number in range(info.shape[1])]
        headers = names_in(request.options.get("columns")) or (numbered if numbered[1:] else ["trialinfo"])
        info = matrix_columns(request.path, "trialinfo", info, headers)
    values = info if isinstance(info, dict) else {"trialinfo": info}
    columns = {name: as_column(value) for name, value in values.items()}
    usable = {name: one for name, one in columns.items() if one is not None and len(one) == n_trials}
    if left := [name for name in columns if name not in usable]:
        notes.append(f"{listing(left)} could not be read as one value for each trial, and was left out.")
    return usable


def _cut(request: Request, struct: Mapping[str, Any], labels: list[str], notes: list[str]) -> neo.Block:
    path, limits = request.path, struct["trialtime"]
    if not is_numeric(limits) or limits.shape[1:] != (2,) or not np.all(limits[:, 1] >= limits[:, 0]):
        raise files.damaged(path, "trialtime does not have a start and a later end for each trial")
    times, trials = (_per_unit(path, struct, field, len(labels)) for field in ("time", "trial"))
    for own, numbers in zip(times, trials, strict=True):
        if len(own) != len(numbers) or not np.isin(numbers, np.arange(len(limits)) + 1).all():
            raise files.damaged(path, f"trial does not give each spike one of the {len(limits)} trials")
    units = [
        TrialSpikes(unit.id, trials[row][chosen].astype(int) - 1, unit.times, {"unit_kind": unit.kind})
        for row, chosen, unit in _units(struct, labels, times)
    ]
    return block_of_trials(
        units,
        n_trials=len(limits),
        start=limits[:, 0],
        stop=limits[:, 1],
        columns=_trial_columns(request, struct.get("trialinfo"), len(limits), notes),
        events={TIME_ZERO: 0.0},
        name=path.stem,
        path=path,
        notes=notes,
        align=TIME_ZERO,
    )


def _whole(request: Request, struct: Mapping[str, Any], labels: list[str], notes: list[str]) -> neo.Block:
    path, ticks = request.path, _per_unit(request.path, struct, "timestamp", len(labels))
    stated = (select(struct, name) for name in _STATED_RATES)
    rate = sampling_rate(request.options) or next(
        (v.item() for v in stated if is_numeric(v) and v.size == 1), 0
    )
    if not rate:
        raise InputError(
            f"{path} counts time in the ticks of the recording system, and does not say how many make a "
            "second. Give that rate, such as 40kHz for Plexon or 1000kHz for Neuralynx, as ",
            Remedy("options.sampling_rate"),
            ".",
            code="no_sampling_rate",
            file=path,
        )
    seconds = [own / files.check_rate(path, rate) for own in ticks]
    return make_block(path, [make_segment([unit for _, _, unit in _units(struct, labels, seconds)])], notes)


def _read(request: Request) -> list[neo.Block]:
    structs, notes = _structs(variable_fields(request.path)), list[str]()
    name = _chosen(request, structs, notes)
    wanted = (*_CUT, "trialinfo", "unit") if structs[name] else (*_WHOLE, "unit", *_STATED_RATES)
    variables = load_mat(request.path, [f"{name}.{field}".lstrip(".") for field in wanted])
    struct = variables[name] if name else variables
    if not isinstance(struct, dict) or (labels := as_column(struct["label"])) is None:
        raise InputError(
            f"{request.path}: {name} is not one spike struct with labels. Name its spikes with ",
            Remedy("options.spikes"),
            ".",
            file=request.path,
        )
    return [(_cut if structs[name] else _whole)(request, struct, unique_names(map(str, labels)), notes)]


READER = Reader(
    name="fieldtrip",
    description="FieldTrip's spike struct, whole or cut into trials",
    recognises=lambda path: bool(_structs(peek_fields(path))),
    read=_read,
    options={
        "variable": "The struct, if the file has several",
        "columns": "Names for the columns of trialinfo",
        "sampling_rate": "The ticks in a second, such as 40kHz, for spikes that are not cut into trials",
    },
    rank=Rank.DATA_SET + 4,
)
