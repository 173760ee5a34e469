"""Find the header among a grid's first rows, and the data under it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note
from neotuning.core.quantity import unit_named
from neotuning.io.limits import check_cells
from neotuning.io.tables import names
from neotuning.io.tables.numbers import as_text, is_missing, is_number, parse, plain_width
from neotuning.io.tables.short_rows import complete_rows
from neotuning.io.tables.splitting import COMMENT
from neotuning.io.tables.table import Table

SEARCHED_ROWS = 60
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|count)\b:?", re.IGNORECASE)
_DITTOS = ('"', "''", "〃", "„", "“", "”", '-"-')
_COLOUR = re.compile(r"#[\da-fA-F]{6}")
_WITH_UNIT = re.compile(r"\s*([-+]?\d[\d.,]*)\s*(s|sec|ms|msec|us|[µμ]s|deg|rad|°)\s*")

Row = Sequence[object]


def _filled(row: Row) -> list[object]:
    return [cell for cell in row if as_text(cell)]


def _is_unit_row(row: Row) -> bool:
    """Units, and dashes for the columns without one."""
    cells = [as_text(cell) for cell in _filled(row)]
    return bool(cells) and all(unit_named(cell) or cell in ("-", "–", "[-]", "#") for cell in cells)


def is_comment(cell: object) -> bool:
    """Whether a row that begins with this cell may be a comment."""
    return (
        isinstance(cell, str)
        and cell.lstrip().startswith(COMMENT)
        and not is_missing(cell)
        and not _COLOUR.fullmatch(cell.strip())
    )


def _names_columns(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row with numbers is a header all the same, as when ports or units go by their numbers."""
    below = [cells for cells in below if len(cells) >= len(row)]
    names_of = [as_text(cell) for cell in row]
    under = [[as_text(r[place]) for r in below if not is_missing(r[place])] for place in range(len(row))]
    if len(set(_filled(row))) < len(_filled(row)) or not below:
        return False
    if not all(name.isdigit() for name in names_of):
        over_numbers = (
            name for name, cells in zip(names_of, under, strict=True) if cells and all(map(is_number, cells))
        )
        return any(not is_number(name) and not is_missing(name) for name in over_numbers)
    times = [np.array([parse(cell.replace(",", "."), ".") for cell in cells], dtype=float) for cells in under]
    return len(row) > 1 and all(
        len(t) > 4 and np.all(np.diff(t) >= 0) and np.mean(t % 1 > 0) > 0.5 for t in times
    )


def find_header(rows: Sequence[Row]) -> int | None:
    """The row of names that is as wide as the data below it. Titles and notes may come before."""
    used = [(index, cells) for index, row in enumerate(rows) if (cells := _filled(row))]
    data = [(index, cells) for index, cells in used if not is_comment(cells[0])] or used
    if not used:
        return None
    width = Counter(len(cells) for _, cells in data[len(data) // 2 :]).most_common(1)[0][0]
    ranked, data_rows = [], 0
    for index, cells in used[:SEARCHED_ROWS]:
        comment, words = is_comment(cells[0]), not any(map(is_number, cells))
        if comment and (data_rows or not words):
            continue
        if len(cells) >= max(width - 1, min(width, 2)):
            below = list(
                islice(
                    (rows[i] for i, row in data if i > index and not _is_unit_row(row)), 1 if words else 20
                )
            )
            usual = any(names.spellings(cell) & names.USUAL for cell in cells)
            # A row of words among numbers is more likely a trial with missing values.
            if (usual or not data_rows) if words else not data_rows and _names_columns(rows[index], below):
                above_data = bool(below) and any(map(is_number, _filled(below[0])))
                plain = not comment and not _is_unit_row(cells)
                ranked.append((len(cells) >= width, words, usual, plain, len(cells), above_data, -index))
        data_rows += is_number(cells[0])
        if data_rows > 3:
            break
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


def needs_interpreting(cell: str) -> bool:
    """Whether `interpret_cells` could change a cell."""
    return cell.strip() in _DITTOS or bool(_WITH_UNIT.fullmatch(cell))


def interpret_cells(table: Table) -> None:
    """Replace ditto marks. Where every cell reads like "500 ms", make the unit the column's."""
    for column, cells in table.cells.items():
        if cells.dtype != object:
            continue
        if marks := [cell for cell in set(cells) if isinstance(cell, str) and cell.strip() in _DITTOS]:
            ditto = np.array([cell in marks for cell in cells])
            cells = table.cells[column] = cells[
                np.maximum.accumulate(np.where(ditto, 0, np.arange(len(cells))))
            ]
            line = int(table.lines[np.argmax(ditto)])
            table.notes.append(
                Note(
                    f"In column {column!r} of {table.path.name}, a lone quotation mark was read as the "
                    f"cell above it, first on {table.row_word} {line}.",
                    code="ditto",
                    file=table.path,
                    column=column,
                    line=line,
                )
            )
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


def _comments(path: Path, rows: list[list], lines: list[int], width: int, notes: list[str]) -> set[int]:
    marked = [index for index, row in enumerate(rows) if is_comment(row[0])]
    like_data = [i for i in marked if len(rows[i]) >= width and (width == 1 or len(_filled(rows[i])) > 1)]
    # Units may all be called "#1", "#2" and so on.
    named = [i for i in like_data if re.match(r"\s*[#%]\w", rows[i][0])]
    if len(named) > 0.9 * (len(rows) - len(marked) + len(named)):
        return set(marked) - set(named)
    if skipped := [lines[i] for i in like_data if any(is_number(as_text(c).lstrip("#%/ ")) for c in rows[i])]:
        notes.append(
            Note(
                f"Rows of {path.name} that are commented out were skipped: line {listing(skipped, 5)}.",
                code="commented_out",
                file=path,
                line=skipped[0],
            )
        )
    return set(marked)


def may_be_footer(row: Row) -> bool:
    cells = _filled(row)
    words = not is_number(cells[0]) and not is_missing(cells[0])
    return words and (len(cells) == 1 or bool(_SUMMARY.fullmatch(as_text(cells[0]))))


def _data_rows(path: Path, rows: list[list], lines: list[int], header: Row, notes: list[str]) -> list[int]:
    """Which rows are data: not blank, a comment, the header again, a remark or a footer."""
    named = [as_text(cell) for cell in header]
    first = named[0]

    def is_data(row: list) -> bool:
        cell = as_text(row[0]) if row else ""
        return bool(cell or _filled(row)) and (
            cell != first or [as_text(c) for c in row[: len(named)]] != named
        )

    keep = [index for index, row in enumerate(rows) if is_data(row)]
    comments = _comments(path, [rows[i] for i in keep], [lines[i] for i in keep], len(_filled(header)), notes)
    keep = [index for place, index in enumerate(keep) if place not in comments]

    def skip(index: int, kind: str) -> None:
        text = as_text(_filled(rows[index])[0])[:40]
        notes.append(
            Note(
                f"Line {lines[index]} ({text!r}) was taken for a {kind} and skipped.",
                file=path,
                line=lines[index],
            )
        )

    for _ in range(10):
        if len(keep) < 2 or not may_be_footer(row := rows[keep[-1]]):
            break
        cells = _filled(row)
        place = row.index(cells[0])
        apart = lines[keep[-1]] - lines[keep[-2]] > 1
        remark = len(cells) == 1 < len(header) and (
            apart or any(map(is_number, rows[keep[0]][place : place + 1]))
        )
        # A condition may be called "count" too, but then more rows are.
        summary = (
            _SUMMARY.fullmatch(as_text(cells[0]))
            and sum(rows[i][place : place + 1] == cells[:1] for i in keep) == 1
        )
        if not (remark or summary):
            break
        skip(keep.pop(), "footer")
    if len(header) > 1 and keep and is_number(rows[keep[0]][0]):
        remarks = {
            i
            for i in keep
            if len(rows[i]) == 1 and may_be_footer(rows[i]) and not re.match(r"\W*\d", rows[i][0])
        }
        for index in sorted(remarks):
            skip(index, "remark")
        keep = [index for index in keep if index not in remarks]
    return keep


def build_table(
    path: Path, header: Row, rows: list[list], numbers: list[int], *, pad: bool = False
) -> tuple[Table, list[int]]:
    """The table of rows with these line numbers, and its columns' places in them.

    With `pad`, short rows are taken to lack their last cells.
    """
    notes: list[str] = []
    keep = _data_rows(path, rows, numbers, header, notes)
    rows, numbers = [rows[index] for index in keep], [numbers[index] for index in keep]
    width = max([len(header), *map(len, rows)])
    check_cells(path, len(rows), width)
    extra, firsts = width - len(header), [as_text(row[0]) for row in rows[:1000]]
    numbered = (
        len(rows) > 1 and firsts[:3] == ["1", "2", "3"][: len(rows)] and len(set(firsts)) == len(firsts)
    )
    # R writes no name over its row numbers.
    unnamed_first = (
        extra == 1
        and numbered
        and sum(len(row) == width for row in rows) > len(rows) / 2
        and any(row[width - 1 :] > [""] for row in rows)
    )
    padded = ["", *header] if unnamed_first else [*header, *[""] * extra]
    if not pad:
        named = [as_text(cell) for cell in padded]
        named = named[: max((place + 1 for place, name in enumerate(named) if name), default=0)]
        first = int(bool(rows) and _is_unit_row(rows[0]))
        complete_rows(path, rows[first:], numbers[first:], named, notes)
    cells = chain.from_iterable(row if len(row) == width else row + [""] * (width - len(row)) for row in rows)
    body = np.fromiter(cells, dtype=object, count=len(rows) * width).reshape(len(rows), width)
    lines = np.array(numbers, dtype=int)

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
    table = Table(
        path, {c: body[:, p] for c, p in zip(columns, places, strict=True)}, lines, units, notes=notes
    )
    interpret_cells(table)
    return table, places
