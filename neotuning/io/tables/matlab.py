"""The variables of a MATLAB file as the table that its CSV file would be."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.mat import bpod
from neotuning.io.mat.loading import load_mat
from neotuning.io.mat.objects import READABLE, why_unread
from neotuning.io.mat.tree import describe, leaves, select, short_name
from neotuning.io.mat.values import (
    Unread,
    as_column,
    as_letters,
    contents,
    is_duration,
    is_numeric,
    is_vector,
)
from neotuning.io.option_values import names_in
from neotuning.io.tables.frame import frame_table
from neotuning.io.tables.table import Table

_MOST_COLUMNS = 30
"""A wider matrix is taken for a signal, and not for columns."""


def columns_table(path: Path, values: Mapping[str, Any], missing: Any = None) -> Table:
    """A table of vectors of one length. Its rows count from 1, and its durations are seconds."""
    table = frame_table(
        pd.DataFrame({name: as_column(value) for name, value in values.items()}), str(path), missing=missing
    )
    table.lines = table.lines + 1
    table.units |= {name: "s" for name, value in values.items() if name in table.cells and is_duration(value)}
    return table


def matrix_columns(path: Path, name: str, matrix: Any, headers: Sequence[str]) -> dict[str, np.ndarray]:
    """A matrix's columns under the given names, or its rows if only their number fits."""
    if not isinstance(matrix, np.ndarray) or matrix.ndim != 2 or len(set(headers)) not in matrix.shape:
        raise InputError(
            f"{path}: {name} is {describe(matrix)}, but ",
            Remedy("options.columns"),
            f" names {len(set(headers))} columns. Give each column a name of its own.",
            file=path,
        )
    columns = dict(zip(headers, matrix.T if matrix.shape[1] == len(headers) else matrix, strict=True))
    if odd := [header for header, column in columns.items() if as_column(column) is None]:
        raise InputError(f"{path}: each cell of {listing(odd)} must hold one number or text.", file=path)
    return columns


def vectors_by_length(variables: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
    """Whatever could be a column, by its length and its full name. Narrow matrices give their columns."""
    found: dict[int, dict[str, Any]] = {}
    for name, value in leaves(variables).items():
        if (column := as_column(as_letters(value))) is not None:
            found.setdefault(len(column), {})[name] = as_letters(value)
        elif (
            is_numeric(value)
            and value.ndim == 2
            and not is_vector(value)
            and min(value.shape) <= _MOST_COLUMNS
        ):
            is_tall = value.shape[0] >= value.shape[1]
            for place, line in enumerate(value.T if is_tall else value, 1):
                found.setdefault(len(line), {})[name + (f"(:,{place})" if is_tall else f"({place},:)")] = line
    return {length: values for length, values in found.items() if length > 1}


def _shortened(values: Mapping[str, Any], mentioned: Sequence[str]) -> dict[str, Any]:
    """Columns go by their last name, unless it is shared or the user wrote the whole."""
    counts = Counter(map(short_name, values))
    return {
        name if name in mentioned or counts[short_name(name)] > 1 else short_name(name): value
        for name, value in values.items()
    }


def _candidates(
    path: Path, options: Mapping[str, Any], mentioned: Sequence[str]
) -> tuple[list[tuple[str, Table]], Mapping[str, Any]]:
    """The tables that the file could stand for, each with a word on it, and the variables."""
    variable, missing = options.get("variable"), options.get("missing")
    variables = load_mat(path, [variable] if variable else [])
    if variable:
        if (value := select(variables, variable)) is None:
            raise InputError(f"{path} has no variable {variable!r}: {listing(load_mat(path))}.", file=path)
        variables = {variable: value}
    if headers := names_in(options.get("columns")):
        matrices = {
            name: value
            for name, value in leaves(variables).items()
            if variable or (isinstance(value, np.ndarray) and value.ndim == 2 and len(headers) in value.shape)
        }
        found = [(name, matrix_columns(path, name, value, headers)) for name, value in matrices.items()]
        return [(name, columns_table(path, columns, missing)) for name, columns in found], variables
    tables = []
    for name, session in bpod.sessions(variables).items():
        notes: list[str] = []
        events = f"{name}.RawEvents".lstrip(".")
        # A survey leaves out the later trials of an event that is as frequent as a camera's frames.
        if any(
            isinstance(item, Unread)
            for one in leaves(session["RawEvents"]).values()
            for item in contents(one)
        ):
            session = session | {"RawEvents": select(load_mat(path, [events]), events)}
        columns = bpod.trial_columns(session, mentioned, notes)
        table = columns_table(path, columns, missing)
        table.notes += notes
        tables.append((name, table))
    for values in () if tables else vectors_by_length(variables).values():
        tables.append((listing(values, 3), columns_table(path, _shortened(values, mentioned), missing)))
    return tables, variables


def mat_table(
    path: Path, options: Mapping[str, Any], prefer: Callable[[Table], bool] | None, mentioned: Sequence[str]
) -> Table:
    """Bpod's trials, a matrix with named columns, or else the vectors of one length, wherever they lie."""
    tables, variables = _candidates(path, options, mentioned)
    if not tables:
        held = leaves(variables)
        objects = (one for one in held.values() if isinstance(one, Unread) and one.matlab_class in READABLE)
        raise InputError(
            f"{path} holds no table, and no vectors with a value for each row. It holds: "
            f"{listing(f'{name} ({describe(value)})' for name, value in held.items())}. "
            f"{next(map(why_unread, objects), '')}".strip(),
            file=path,
        )
    # What the user named may also be an event of the recording, so the table need not have it all.
    scores = [
        (bool(prefer and prefer(table)), sum(name in table.columns for name in mentioned))
        for _, table in tables
    ]
    fitting = [one for one, score in zip(tables, scores, strict=True) if score == max(scores)]
    if len(fitting) > 1:
        raise InputError(
            f"{path} holds several tables: ",
            listing(f"{len(table)} rows ({about})" for about, table in fitting),
            ". Name a column as the label, or the struct, table or matrix with ",
            Remedy("options.variable"),
            ".",
            code="several_tables",
            file=path,
        )
    about, table = fitting[0]
    if len(tables) > 1 and not max(scores)[1]:
        table.notes.append(
            Note(f"Of {path.name}, {about} was read; ", Remedy("options.variable"), " names another.")
        )
    return table
