"""Find the header among a grid's first rows, and the data under it."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.quantity import unit_named
from neotuning.io.tables import names
from neotuning.io.tables.numbers import as_text, is_missing, is_number, plain_width
from neotuning.io.tables.table import Table

SEARCHED_ROWS = 60
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|count)\b:?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"\s*([-+]?\d[\d.,]*)\s*(s|sec|ms|msec|us|[µμ]s|deg|rad|°)\s*")

Row = Sequence[object]


def _filled(row: Row) -> list[object]:
    return [cell for cell in row if as_text(cell)]


def _is_unit_row(row: Row) -> bool:
    """Units, and dashes for the columns without one."""
    cells = [as_text(cell) for cell in _filled(row)]
    return bool(cells) and all(unit_named(cell) or cell in ("-", "–", "[-]", "#") for cell in cells)


def find_header(rows: Sequence[Row]) -> int | None:
    """The row of words that is as wide as the data below it. Titles and notes may come before."""
    used = [(index, cells) for index, row in enumerate(rows) if (cells := _filled(row))]
    if not used:
        return None
    width = Counter(len(cells) for _, cells in used[len(used) // 2 :]).most_common(1)[0][0]
    ranked, data_rows = [], 0
    for place, (index, cells) in enumerate(used[:SEARCHED_ROWS]):
        if any(map(is_number, cells)):
            data_rows += is_number(cells[0])
            if data_rows > 3:
                break
        elif len(cells) >= max(width - 1, min(width, 2)):
            usual = any(names.spellings(cell) & names.USUAL for cell in cells)
            below = [row for _, row in used[place + 1 : place + 3] if not _is_unit_row(row)]
            above_data = bool(below) and any(map(is_number, below[0]))
            # A row of words among numbers is more likely a trial with missing values.
            if usual or not data_rows:
                ranked.append((len(cells) >= width, usual, len(cells), above_data, -index))
    return -max(ranked)[-1] if ranked else None


def tidy_header(cell: object) -> str:
    return " ".join(plain_width(as_text(cell)).split())


def column_names(path: Path, headers: list[str]) -> tuple[list[str], dict[str, str]]:
    """The names without their units in brackets, and the units that they state."""
    columns, units = [], {}
    bare = Counter(names.split_unit(header)[0] for header in headers)
    for header in headers:
        base, unit = names.split_unit(header)
        column = base if header[-1] in ")]}" and bare[base] == 1 else header
        if column in columns:
            raise InputError(f"{path} has two columns called {column!r}. Rename or delete one.", file=path)
        columns.append(column)
        if unit:
            units[column] = unit
    return columns, units


def take_units_from_cells(table: Table) -> None:
    """Where every cell reads like "500 ms", the unit is the column's."""
    for column, cells in table.cells.items():
        if not any(isinstance(cell, str) and _WITH_UNIT.fullmatch(cell) for cell in cells[:20]):
            continue
        codes, distinct = pd.factorize(cells)
        found = [_WITH_UNIT.fullmatch(as_text(cell)) for cell in distinct]
        units = {
            unit_named(match[2]) if match else None
            for match, cell in zip(found, distinct, strict=True)
            if not is_missing(cell)
        }
        if len(units) == 1 and (unit := units.pop()) and table.units.setdefault(column, unit) == unit:
            table.cells[column] = np.array([match[1] if match else "" for match in found], dtype=object)[
                codes
            ]


def _data_rows(body: np.ndarray, header: Row, lines: np.ndarray, notes: list[str]) -> np.ndarray:
    """Which rows are data: not blank, a comment, the header again or a footer."""
    filled = (body != "").sum(axis=1)
    keep = filled > 0
    for row in np.flatnonzero(filled == 1) if body.shape[1] > 1 else ():
        cell = as_text(body[row, 0])
        keep[row] = bool(_filled(body[row])) and not (cell.startswith("#") and not is_missing(cell))
    repeats = (
        np.flatnonzero(body[:, -1] == header[-1])
        if as_text(header[-1])
        else np.flatnonzero(body[:, 0] == header[0])
    )
    if len(repeats):
        keep[repeats[(body[repeats] == np.array(header, dtype=object)).all(axis=1)]] = False

    rows = np.flatnonzero(keep)
    for row in rows[:0:-1][:10]:
        cells = _filled(body[row])
        place = next((i for i, cell in enumerate(body[row]) if as_text(cell)), 0)
        words = bool(cells) and not is_number(cells[0]) and not is_missing(cells[0])
        apart = lines[row] - lines[rows[np.searchsorted(rows, row) - 1]] > 1
        remark = words and len(cells) == 1 < body.shape[1] and (apart or is_number(body[rows[0], place]))
        # A condition may be called "count" too, but then more rows are.
        summary = words and _SUMMARY.fullmatch(as_text(cells[0])) and (body[:, place] == cells[0]).sum() == 1
        if cells and not (remark or summary):
            break
        keep[row] = False
        if cells:
            notes.append(
                f"Line {lines[row]} ({as_text(cells[0])[:40]!r}) was taken for a footer and skipped."
            )
    return keep


def build_table(path: Path, header: Row, body: np.ndarray, lines: np.ndarray) -> Table:
    """Name the columns of `body`, a grid of cells that is at least as wide as the header."""
    notes: list[str] = []
    extra = body.shape[1] - len(header)
    numbered = len(body) > 1 and [as_text(cell) for cell in body[:3, 0]] == ["1", "2", "3"][: len(body)]
    # R writes no name over its row numbers.
    unnamed_first = extra == 1 and numbered and (body[:, -1] != "").any() and pd.Index(body[:, 0]).is_unique
    padded = ["", *header] if unnamed_first else [*header, *[""] * extra]
    keep = _data_rows(body, padded, lines, notes)
    body, lines = body[keep], lines[keep]

    headers = [tidy_header(cell) for cell in padded]
    headers[0] = headers[0].lstrip("#% ") or headers[0]
    if len(body) > 1 and _is_unit_row(body[0]):
        stated = [unit_named(as_text(cell)) for cell in body[0]]
        headers = [
            f"{name} ({unit})" if name and unit else name for name, unit in zip(headers, stated, strict=True)
        ]
        body, lines = body[1:], lines[1:]

    places = []
    for place, name in enumerate(headers):
        if name and not (place == 0 and name == "Unnamed: 0"):
            places.append(place)
        elif place and len(
            stray := [row for row in np.flatnonzero(body[:, place] != "") if as_text(body[row, place])]
        ):
            if place >= len(header) + unnamed_first:
                raise InputError(
                    f"{path}, line {lines[stray[0]]}: there are more values than the {len(header)} names in "
                    "the header. If commas mark decimals, save the table with semicolons or tabs between "
                    "columns.",
                    file=path,
                )
            headers[place] = f"column {place + 1}"
            places.append(place)
    columns, units = column_names(path, [headers[place] for place in places])
    if not len(body):
        raise InputError(f"{path} has a header but no rows. Check that it was saved in full.", file=path)
    cells = {column: body[:, place] for column, place in zip(columns, places, strict=True)}
    table = Table(path, cells, lines, units, notes=notes)
    take_units_from_cells(table)
    return table
