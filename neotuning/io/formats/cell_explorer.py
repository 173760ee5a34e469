"""CellExplorer and buzcode: the structs `spikes` and `cell_metrics`, with a cell of seconds for each unit."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_segment, text_of
from neotuning.io.mat.loading import load_mat, peek_fields, variable_fields
from neotuning.io.mat.tree import fields, select
from neotuning.io.mat.values import as_column, is_cell, is_empty, is_numeric, is_vector
from neotuning.io.reader import Rank, Reader, Request

_ENDINGS = (".spikes.cellinfo.mat", ".cell_metrics.cellinfo.mat")
_TIMES = {"spikes": "spikes.times", "cell_metrics": "cell_metrics.spikes.times"}
_FIRST = ("brainRegion", "putativeCellType", "shankID", "cluID")
_NOT_OF_UNITS = re.compile(
    r"(times|ts|ids|amplitudes|spindices|numcells|basename|sr|general|processinginfo|spikes|acg|isi|psth"
    r"|events|manipulations|responseCurves|firingRateMaps|putativeConnections|waveforms"
    r"|(raw|filt|time)Waveform.*|channels_all|peakVoltage_sorted|maxWaveform_all)$"
)


@dataclass(frozen=True)
class _Cells:
    """What one file says about the units."""

    path: Path
    trains: list[np.ndarray] | None
    columns: dict[str, np.ndarray]

    @property
    def ids(self) -> list[str]:
        numbers = self.columns.get("UID", range(1, len(self.trains or ()) + 1))
        return [text_of(number) for number in numbers]


def _struct_name(path: Path, held: dict[str, list[str]]) -> str | None:
    is_named = path.name.lower().endswith(_ENDINGS)
    if "times" in held.get("spikes", ()) and (is_named or {"UID", "cluID"} <= set(held["spikes"])):
        return "spikes"
    return "cell_metrics" if {"UID", "spikes"} & set(held.get("cell_metrics", ())) else None


def _basename(path: Path) -> str:
    return next((path.name[: -len(end)] for end in _ENDINGS if path.name.lower().endswith(end)), path.stem)


def _sources(path: Path) -> list[Path]:
    named = files.files_in(files.folder_of(path), *_ENDINGS)
    if path.is_dir():
        return named
    return [
        path,
        *(one for one in named if path in named and one != path and _basename(one) == _basename(path)),
    ]


def _recognises(path: Path) -> bool:
    return any(_struct_name(one, peek_fields(one)) for one in (_sources(path) if path.is_dir() else [path]))


def _load(path: Path) -> _Cells:
    held = variable_fields(path)
    if (name := _struct_name(path, held)) is None:
        raise files.wrong_type(path, "a CellExplorer file with the struct spikes or cell_metrics")
    described = [field for field in held[name] if not _NOT_OF_UNITS.match(field)]
    variables = load_mat(path, [_TIMES[name], *(f"{name}.{field}" for field in described)])
    struct, times, trains = variables[name], select(variables, _TIMES[name]), None
    if times is not None and not is_empty(times):
        trains = list(times.flat) if is_cell(times) else [times]
        if not all(is_empty(train) or (is_numeric(train) and is_vector(train)) for train in trains):
            raise files.damaged(path, f"{_TIMES[name]} does not hold a vector of times for each unit")
    vectors = {field: column for field in described if (column := as_column(struct.get(field))) is not None}
    n_units = len(vectors.get("UID", ()) if trains is None else trains)
    columns = {field: column for field, column in vectors.items() if len(column) == n_units}
    # A tag lists the units that have it.
    for tag, tagged in fields(struct.get("tags")).items():
        if is_numeric(tagged) and tagged.size:
            columns[f"tag_{tag}"] = np.isin(np.arange(1, n_units + 1), tagged).astype(int)
    return _Cells(path, trains, columns)


def _are_the_same(own: _Cells, other: _Cells) -> bool:
    """Metrics outlive a sorting that was curated again, and then describe other units under the same UID."""
    if own.ids != other.ids or own.trains is None:
        return False
    counts = other.columns.get("spikeCount") if other.trains is None else [t.size for t in other.trains]
    if other.trains is None and "cluID" in own.columns and "cluID" in other.columns:
        return np.array_equal(own.columns["cluID"], other.columns["cluID"])
    return counts is None or np.array_equal([train.size for train in own.trains], counts)


def _blocks(paths: list[Path]) -> list[neo.Block]:
    """The spikes of the first file that has any, with the columns of both."""
    own, *others = sorted(map(_load, paths), key=lambda cells: cells.trains is None)
    name, columns, notes = _basename(own.path), dict(own.columns), []
    if own.trains is None:
        raise InputError(
            f"{own.path} holds no spike times. Put {name}{_ENDINGS[0]} beside it.", file=own.path
        )
    for other in others:
        if _are_the_same(own, other):
            columns = other.columns | columns
        else:
            notes.append(f"{other.path.name} describes other units than {own.path.name}, and was not used.")
    columns = {name: columns[name] for name in _FIRST if name in columns} | columns
    units = []
    for row, (unit, train) in enumerate(zip(own.ids, own.trains, strict=True)):
        values: dict[str, Any] = {column: cells[row].item() for column, cells in columns.items()}
        units.append(Unit(unit, np.asarray(train, float).ravel(), columns=values))
    # CellExplorer also saves the metrics of a batch of sessions in one struct.
    batches = columns.get("batchIDs", np.ones(len(units), int)).tolist()
    sessions = {
        batch: [u for u, its in zip(units, batches, strict=True) if its == batch] for batch in batches
    }
    if len(sessions) < 2 or not all(sessions.values()):
        return [make_block(own.path, [make_segment(units)], notes, name)]
    return [
        make_block(own.path, [make_segment(its)], notes, str(its[0].columns.get("sessionName") or batch))
        for batch, its in sessions.items()
    ]


def _read(request: Request) -> list[neo.Block]:
    paths, sessions = _sources(request.path), dict[str, list[Path]]()
    if request.path.is_dir():
        paths.sort(key=lambda path: (_basename(path), not path.name.lower().endswith(_ENDINGS[0])))
    for path in paths:
        sessions.setdefault(_basename(path), []).append(path)
    return [block for own in sessions.values() for block in _blocks(own)]


READER = Reader(
    name="cell_explorer",
    description="CellExplorer (*.spikes.cellinfo.mat, *.cell_metrics.cellinfo.mat; a file or a folder)",
    recognises=_recognises,
    read=_read,
    sources=_sources,
    rank=Rank.DATA_SET + 2,
)
