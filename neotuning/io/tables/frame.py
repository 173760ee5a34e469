"""A DataFrame as the table that its CSV or xlsx file would be."""

from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.labels import label_text
from neotuning.core.quantity import seconds_per, unit_named
from neotuning.io.tables.header import column_names, interpret_cells, tidy_header
from neotuning.io.tables.table import Table, missing_words


def _is_blank(cell: object) -> bool:
    return cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, Real) and cell != cell)


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool | np.timedelta64)


def _measured(cells: np.ndarray) -> tuple[np.ndarray, str] | None:
    """Numbers and their unit, if every cell is one time or one angle that carries its unit."""
    filled = np.array([not _is_blank(cell) for cell in cells], dtype=bool)
    given: Any = cells[filled]
    numbers = np.full(len(cells), np.nan)
    if len(given) and all(isinstance(cell, timedelta | np.timedelta64) for cell in given):
        numbers[filled] = pd.to_timedelta(given) / pd.Timedelta(seconds=1)
        return numbers, "s"
    if not len(given) or not all(hasattr(cell, "dimensionality") and cell.size == 1 for cell in given):
        return None
    numbers[filled] = [cell.item() for cell in given]
    units = {unit_named(cell.dimensionality.string) for cell in given}
    if len(units) == 1 and (unit := next(iter(units))):
        return numbers, unit
    if units == {"degrees", "radians"}:
        numbers[filled] = [cell.rescale("deg").item() for cell in given]
        return numbers, "degrees"
    try:
        numbers[filled] *= [seconds_per(cell) for cell in given]
    except InputError:
        return None
    return numbers, "s"


def _plain_array(column: pd.Series | pd.Index) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) or column.dtype.kind in "iuf":
        return column.to_numpy(copy=True)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.categories.dtype.kind in "iufm":
        return np.array(column)
    return column.to_numpy(dtype=object, copy=True)


def _written(cell: object) -> object:
    """A cell as a workbook holds it: a float or text."""
    if isinstance(cell, str):
        return str(cell)
    if _is_blank(cell):
        return ""
    # Beyond this, floats would merge whole numbers that differ.
    if _is_number(cell) and abs(cell) < 2**53:  # type: ignore[arg-type]
        return float(str(cell)) if isinstance(cell, np.float32) else float(cell)  # type: ignore[arg-type]
    return label_text(cell)


def frame_table(frame: pd.DataFrame, name: str = "the table", *, missing: Any = None) -> Table:
    """The columns of a DataFrame, and the named levels of its index. Its rows count from 0.

    `missing` is the table option of that name.
    """
    given = list(frame.items())
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    given[:0] = [(level, frame.index.get_level_values(level)) for level in levels]
    headers = [tidy_header(header) or f"column {place + 1}" for place, (header, _) in enumerate(given)]
    if headers[:1] == ["Unnamed: 0"]:
        headers, given = headers[1:], given[1:]
    columns, units = column_names(Path(name), headers)
    table = Table(
        Path(name), {}, np.arange(len(frame)), units, row_word="row", missing=missing_words(missing)
    )
    for column, (_, series) in zip(columns, given, strict=True):
        cells = _plain_array(series)
        if cells.dtype.kind == "m":
            cells, units[column] = cells / np.timedelta64(1, "s"), "s"
        elif cells.dtype == object:
            other = [c for c in cells if not (isinstance(c, str | bytes) or _is_number(c) or _is_blank(c))]
            if other and (measured := _measured(cells)):
                cells, units[column] = measured
            elif other:
                table.objects[column] = cells
        if cells.dtype.kind in "OSU":
            cells = np.fromiter(map(_written, cells), dtype=object, count=len(cells))
        table.cells[column] = cells
    interpret_cells(table)
    return table
