"""A table's cells, and their meaning as text, numbers or times."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, unknown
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
    lines: np.ndarray
    """Each row's line in the file, from 1."""
    units: dict[str, str] = field(default_factory=dict)
    """The units that headers state."""
    separator: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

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
            raise InputError(f"{self.path}: {unknown('column', name, self.cells)}")
        return found[0]

    def text(self, column: str) -> np.ndarray:
        """Trimmed text, empty where a value is missing."""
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
                    f"{self._place(column, cell)} is not a number{style}. Correct it, or leave it empty."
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
        filled = [cell for cell in pd.unique(self.cells[column]) if not is_missing(cell)]
        return bool(filled) and all(map(is_number, filled))

    def values(self, column: str) -> np.ndarray:
        """Whole numbers, floats or text: whichever holds the column without loss."""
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
        unit = self.units.get(column) or names.unit_named(column)
        if unit == "samples" or (unit is None and sampling_rate):
            if not sampling_rate:
                raise InputError(
                    f"{self.path}: column {column!r} counts samples. Give the option sampling_rate, such as "
                    "30kHz."
                )
            return 1 / sampling_rate
        if (unit or time_unit) in names.SECONDS:
            return names.SECONDS[str(unit or time_unit)]
        if unit:
            raise InputError(f"{self.path}: column {column!r} is in {unit}, so it does not hold times.")
        values = self.numbers(column)
        span = f" (from {np.nanmin(values):g} to {np.nanmax(values):g})" if np.isfinite(values).any() else ""
        raise InputError(
            f"{self.path} does not state the time unit of column {column!r}{span}. Give --time-unit s, ms or "
            f"us, or put the unit in the header, as in '{column} (ms)'."
        )

    def _place(self, column: str, cell: object) -> str:
        line = self.lines[np.argmax(self.cells[column] == cell)]
        return f"{self.path}, line {line}: {str(cell)[:60]!r} in column {column!r}"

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
            f"{self._place(column, first)} is ambiguous: {mark!r} may mark decimals or thousands. Set the "
            f"option decimal to point or comma, or save the numbers without grouping."
        )
