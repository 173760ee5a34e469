"""A table's cells, and their meaning as text, numbers or times."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, unknown
from neotuning.core.labels import column_text
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS, TIME_UNITS, unit_named
from neotuning.io.tables import names
from neotuning.io.tables.numbers import (
    as_text,
    as_whole_numbers,
    is_missing,
    is_number,
    may_be_grouped,
    parse,
    plain_width,
    proven_marks,
)

_MOST_LABELS = 2000


@dataclass
class Table:
    """Named columns of cells. They stay as written until asked for, so unit "1.10" is not unit "1.1"."""

    path: Path
    cells: dict[str, np.ndarray]
    """Objects, each text or a float. A column that came with a type of its own keeps it."""
    lines: np.ndarray
    """Each row's line in the file, from 1, or its place in a DataFrame, from 0."""
    units: dict[str, str] = field(default_factory=dict)
    """The units that headers state."""
    separator: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    row_word: str = "line"
    """What messages call a row."""
    objects: dict[str, np.ndarray] = field(default_factory=dict)
    """A DataFrame's columns that hold neither text nor numbers. Their `cells` are their text."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def rows(self, chosen: np.ndarray | list[int]) -> "Table":
        """The rows that a mask or indices choose. Notes go to the same list."""
        return replace(
            self,
            cells={column: cells[chosen] for column, cells in self.cells.items()},
            objects={column: cells[chosen] for column, cells in self.objects.items()},
            lines=self.lines[chosen],
        )

    def matching(self, aliases: Iterable[str]) -> list[str]:
        """The columns that go by one of these keys."""
        wanted = set(aliases)
        return [column for column in self.cells if names.spellings(column) & wanted]

    def column(self, name: str) -> str:
        """The column that a user means, whatever its case, spacing or unit."""
        if name in self.cells:
            return name
        found = self.matching([names.key(name)]) or self.matching(names.spellings(name))
        if len(found) != 1:
            raise InputError(
                f"{self.path}: ",
                unknown("column", name, self.cells).note,
                file=self.path,
                columns=self.columns,
            )
        return found[0]

    def text(self, column: str) -> np.ndarray:
        """Trimmed text, empty where a value is missing."""
        if self.cells[column].dtype != object:
            return column_text(pd.Series(self.cells[column]))
        codes, distinct = pd.factorize(self.cells[column])
        texts = as_whole_numbers(["" if is_missing(c) else plain_width(as_text(c)) for c in distinct])
        if len(texts) <= _MOST_LABELS:
            texts = self._without_slips(column, texts, np.bincount(codes))
        return np.array(texts, dtype=object)[codes]

    def _without_slips(self, column: str, texts: list[str], counts: np.ndarray) -> list[str]:
        """A rare "LEFT" or "left." among many "left" is a slip. "A" and "a", or two common forms, are not."""
        forms: dict[str, Counter[str]] = defaultdict(Counter)
        for text, count in zip(texts, counts, strict=True):
            if len(text) > 1 and not is_number(text):
                forms[text.casefold().removesuffix(".")][text] += count
        usual: dict[str, str] = {}
        for alike in forms.values():
            (common, most), *rare = alike.most_common()
            # Short names, such as the genotypes "Aa" and "aa", more often differ on purpose.
            usual |= {text: common for text, n in rare if n <= most / (2 if len(common) > 2 else 10)}
        for text, common in usual.items():
            note = f"In column {column!r} of {self.path.name}, {text!r} was read as {common!r}."
            if note not in self.notes:
                self.notes.append(note)
        return [usual.get(text, text) for text in texts]

    def numbers(self, column: str) -> np.ndarray:
        """Floats, NaN where a value is missing. Anything else is an error that names its line."""
        cells = self.cells[column]
        if cells.dtype.kind in "iuf" and not np.isinf(cells).any():
            return cells.astype(float)
        if cells.dtype != object:
            cells = self.text(column)
        if (quick := self._plain_numbers(cells)) is not None:
            return quick
        codes, distinct = pd.factorize(cells)
        mark = self._decimal_mark(column, distinct)
        values = np.full(len(distinct), np.nan)
        for index, cell in enumerate(distinct):
            if is_missing(cell) or as_text(cell).lower() == "none":
                continue
            value = parse(cell, mark) if isinstance(cell, str) else cell
            if value is None or np.isinf(value):
                style = f" with {mark!r} as the decimal mark, as elsewhere" if is_number(cell) else ""
                raise InputError(
                    self._place(column, cell, np.argmax(codes == index)),
                    f" is not a number{style}. Correct it, or leave it empty.",
                    code="not_a_number",
                )
            values[index] = value
        return values[codes]

    def _plain_numbers(self, cells: np.ndarray) -> np.ndarray | None:
        """Convert a long column at once, if its decimal mark is certain and nothing else needs care."""
        if self.separator is None:
            return None
        marks = (
            {self.decimal} if self.decimal else {"."} if self.separator == "," else proven_marks(cells[:500])
        )
        text = "\0".join(cells)
        if {mark for mark in ".," if mark in text} - marks or len(marks) > 1 or "_" in text:
            return None
        if "," in text:
            cells = np.array(text.replace(",", ".").split("\0"), dtype=object)
        with suppress(ValueError):
            values = np.where(cells == "", "nan", cells).astype(float)
            return None if np.isinf(values).any() else values
        return None

    def is_numeric(self, column: str) -> bool:
        """Whether a column holds numbers and nothing else."""
        if (cells := self.cells[column]).dtype != object:
            return cells.dtype.kind in "iuf" and not np.isnan(cells).all()
        filled = [cell for cell in pd.unique(self.cells[column]) if not is_missing(cell)]
        return bool(filled) and all(map(is_number, filled))

    def values(self, column: str) -> np.ndarray:
        """Whole numbers, floats or text: whichever holds the column without loss."""
        if column in self.objects or self.cells[column].dtype != object:
            return self.objects.get(column, self.cells[column])
        if self.is_numeric(column):
            # Lists such as "1,2" are text in a table of decimal points.
            with suppress(InputError):
                numbers = self.numbers(column)
                written = {re.sub(r"[.,]0+$", "", text) for text in set(self.text(column)) - {""}}
                if len(np.unique(numbers[~np.isnan(numbers)])) == len(written) or len(written) > 50:
                    whole = np.all(numbers % 1 == 0) and np.all(np.abs(numbers) < 2**53)
                    return numbers.astype(np.int64) if whole else numbers
        return self.text(column).astype(str)

    def scale(self, column: str, time_unit: str | None, sampling_rate: float | None = None) -> float:
        """Seconds for each unit of a column. A unit in the header comes before the user's."""
        unit = self.units.get(column) or unit_named(column)
        if unit == "samples" or (unit is None and sampling_rate):
            if not sampling_rate:
                raise InputError(
                    f"{self.path}: column {column!r} counts samples. Give ",
                    Remedy("options.sampling_rate"),
                    ", such as 30kHz.",
                    code="no_sampling_rate",
                    file=self.path,
                    column=column,
                )
            return 1 / sampling_rate
        if (unit or time_unit) in SECONDS:
            return SECONDS[str(unit or time_unit)]
        if unit:
            raise InputError(
                f"{self.path}: column {column!r} is in {unit}, so it does not hold times.", file=self.path
            )
        values = self.numbers(column)
        span = f" (from {np.nanmin(values):g} to {np.nanmax(values):g})" if np.isfinite(values).any() else ""
        raise InputError(
            f"{self.path} does not state the time unit of column {column!r}{span}. Give ",
            Remedy("time_unit", choices=TIME_UNITS),
            f", or put the unit in the header, as in '{column} (ms)'.",
            code="no_time_unit",
            file=self.path,
            column=column,
        )

    def at(self, row: int | np.integer, column: str | None = None) -> Note:
        """A row's place, with which a message begins."""
        line = int(self.lines[row])
        about = {"column": column} if column else {}
        return Note(f"{self.path}, {self.row_word} {line}: ", file=self.path, line=line, **about)

    def _place(self, column: str, cell: object, row: np.integer) -> Note:
        return Note(self.at(row, column), f"{str(cell)[:60]!r} in column {column!r}")

    @cached_property
    def _proven_marks(self) -> set[str]:
        return proven_marks(cell for cells in self.cells.values() for cell in pd.unique(cells[:2000]))

    def _decimal_mark(self, column: str, distinct: np.ndarray) -> str:
        if self.decimal:
            return self.decimal
        marked = [cell for cell in distinct if isinstance(cell, str) and ("," in cell or "." in cell)]
        own = proven_marks(marked[:5000]) or proven_marks(marked)
        if own == {","} and self.separator == "," and "." in self._proven_marks:
            return "."
        for marks in (own, self._proven_marks):
            if len(marks) == 1:
                return next(iter(marks))
        doubtful = [cell.strip() for cell in marked if is_number(cell)]
        if own or not doubtful:
            return "."
        # Every mark is followed by three digits.
        mark = "," if "," in doubtful[0] else "."
        grouped = may_be_grouped(distinct)
        if (mark, self.separator) == (".", ",") or (not grouped and (mark == "." or self.separator == ";")):
            return mark
        first = next(cell for cell in marked if is_number(cell))
        raise InputError(
            self._place(column, first, np.argmax(self.cells[column] == first)),
            f" is ambiguous: {mark!r} may mark decimals or thousands. Set ",
            Remedy("options.decimal", choices=("point", "comma")),
            ", or save the numbers without grouping.",
            code="ambiguous_decimal",
        )
