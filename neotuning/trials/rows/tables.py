"""Rows from a table: a file, a DataFrame, or the columns of a Neo object."""

from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.labels import column_text
from neotuning.core.measures import in_one_unit
from neotuning.io.tables.frame import frame_table
from neotuning.io.tables.table import Table
from neotuning.trials.rows.base import TrialRows

_SAVED_INDEX = ("index", "level_0", "Unnamed: 0")


def shows_sorting(index: pd.Index) -> bool:
    """Whether pandas' own row numbers are out of order. Those of joined tables merely start again."""
    if index.name is not None or index.dtype.kind not in "iu" or index.is_monotonic_increasing:
        return False
    return bool(index.is_unique or np.mean(np.diff(index) == 1) < 0.6)


def file_rows(table: Table) -> TrialRows:
    """The rows of a CSV file or a workbook, which count from 1."""
    columns = pd.DataFrame({column: table.values(column) for column in table.columns})
    return TrialRows(table, columns, first_number=1)


def frame_rows(frame: pd.DataFrame, name: str = "the table", **fields: Any) -> TrialRows:
    """The rows of a DataFrame. Its names and types stay, and its text is read as a file's is."""
    table = frame_table(frame, name)
    # The table begins with the index's named levels, so its last columns are the frame's.
    originals = dict(zip(table.columns[::-1], list(frame.items())[::-1], strict=False))
    columns, measures = {}, {}
    for column, cells in table.cells.items():
        header, series = originals.get(column) or (column, pd.Series(table.values(column)))
        series = series.reset_index(drop=True)
        if series.dtype == object and (measured := in_one_unit(series)):
            series, measures[str(header)] = pd.Series(measured[0]), measured[1]
        elif cells.dtype == object and column not in table.objects:
            text = table.text(column)
            if (changed := text != column_text(series)).any():
                series = series.astype(object).mask(changed, text)
        columns[str(header)] = series
    saved = (pd.Index(frame[name].to_numpy()) for name in _SAVED_INDEX if name in frame)
    values = pd.DataFrame(columns, index=range(len(frame)))
    return TrialRows(
        table, values, measures=measures, reordered=any(map(shows_sorting, (frame.index, *saved))), **fields
    )
