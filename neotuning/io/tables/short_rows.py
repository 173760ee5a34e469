"""Rows with fewer cells than the header has names: finding the columns that they lack."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.tables.numbers import as_text, is_missing, parse

_SAMPLE = 500


def _number(text: str) -> float:
    value = parse(text.replace(",", "."), ".")
    return np.nan if value is None else value


class _Column:
    """What a column's cells are like in the rows that are complete."""

    def __init__(self, cells: list[str], firsts: np.ndarray) -> None:
        filled = np.array([not is_missing(cell) for cell in cells], dtype=bool)
        numbers = np.array([_number(cell) for cell in cells])[filled]
        self.seen = {cell for cell in cells if not is_missing(cell)}
        self.is_numbers = bool(np.isfinite(numbers).all())
        self.is_words = not np.isfinite(numbers).any()
        self.is_labels = len(self.seen) <= len(numbers) / 3
        self.wholes = {cell.lstrip("-").isdigit() for cell in self.seen}
        # An event that keeps pace with the first column is known by its distance from that.
        apart = numbers - firsts[filled]
        self.follows = len(numbers) > 4 and np.ptp(apart) < min(np.ptp(numbers) / 4, np.diff(firsts).max())
        spread = apart if self.follows else numbers
        self.margin = np.ptp(spread) / 2 + 1e-6 if len(spread) > 4 else np.inf
        self.low, self.high = spread.min(initial=np.inf), spread.max(initial=-np.inf)

    def misfit(self, cell: str, first: float) -> int:
        """0 for a cell that the column has elsewhere, 1 for one that it could have, more for others."""
        if cell in self.seen and not self.follows:
            return 0
        if not self.seen or is_missing(cell):
            return 1
        if np.isnan(number := _number(cell)):
            return 6 if self.is_numbers else 1 + self.is_labels
        if self.is_words:
            return 6
        number -= first if self.follows else 0
        outside = number < self.low - self.margin or number > self.high + self.margin
        return 1 + self.is_labels + (cell.lstrip("-").isdigit() not in self.wholes) + bool(outside)


def _gap(cells: list[str], columns: list[_Column]) -> int | None:
    """Where the lacking cells belong, if one place is clearly the best."""
    lacking, first = len(columns) - len(cells), _number(cells[0])
    misfits = [
        [
            column.misfit(cell, first)
            for cell, column in zip(cells, columns[:at] + columns[at + lacking :], strict=True)
        ]
        for at in range(len(cells) + 1)
    ]
    totals = [sum(each) for each in misfits]
    best = [at for at, total in enumerate(totals) if total == min(totals)]
    only_remarks = all(
        column.is_words and not (column.seen and column.is_labels) for column in columns[len(cells) :]
    )
    if best[-1] == len(cells) and (len(best) == 1 or only_remarks):
        return len(cells)
    return best[0] if len(best) == 1 and max(misfits[best[0]]) <= 1 else None


def _end_in_turn(rows: Sequence[list[str]]) -> bool:
    """Whether these are columns of rising times, of which the last ends first."""
    if any(len(above) < len(below) for above, below in pairwise(rows)):
        return False
    columns = ([_number(row[place]) for row in rows if len(row) > place] for place in range(len(rows[0])))
    return all(np.all(np.diff(column) >= 0) for column in columns) and len(rows[-2]) < len(rows[0])


def complete_rows(
    path: Path, rows: list[list], lines: list[int], header: list[str], notes: list[str]
) -> None:
    """Put empty cells into the rows that lack some before their end. Refuse if their place is in doubt."""
    width = len(header)
    short = [index for index, row in enumerate(rows) if len(row) < width]
    if not short:
        return
    full = [row for row in rows if len(row) >= width]
    sample = [[as_text(cell) for cell in row[:width]] for row in full[:: len(full) // _SAMPLE + 1]]
    # Whoever leaves empty cells within a row drops none there.
    if not sample or any("" in row[:-1] and row[-1] for row in rows):
        return
    firsts = np.array([_number(row[0]) for row in sample])
    columns = [_Column(list(cells), firsts) for cells in zip(*sample, strict=True)]
    if not any(column.follows for column in columns[1:]) and _end_in_turn(rows):
        return

    def gap(index: int) -> int | None:
        return _gap([as_text(cell) for cell in rows[index]], columns)

    tried = short[:: len(short) // _SAMPLE + 1]
    at_end = [gap(index) == len(rows[index]) for index in tried]
    if all(at_end) and (len(tried) == len(short) or len(short) > 20 * _SAMPLE):
        return
    moved: dict[str, list[int]] = {}
    for index in short:
        row, line = rows[index], lines[index]
        if (at := gap(index)) is None:
            raise InputError(
                f"{path}, line {line}: this row has {len(row)} cells for {width} columns, and which it "
                "lacks is unclear. Mark each empty cell, as with NaN. If short rows only lack their last "
                "cells, give ",
                Remedy("options.short_rows", "pad"),
                ".",
                code="short_row",
                file=path,
                line=line,
            )
        if at < len(row):
            moved.setdefault(listing(header[at : at + width - len(row)]), []).append(line)
            row[at:at] = [""] * (width - len(row))
    for lacked, where in moved.items():
        notes.append(
            Note(
                f"Short rows of {path.name} (line {listing(where, 5)}) were read as lacking {lacked}, the "
                "only way in which their cells fit the columns.",
                code="short_row",
                file=path,
                line=where[0],
            )
        )
