"""Long, plain text tables, read a part at a time by the compiled parser of pandas.

The result is what splitting each line gives. Anything that would need a second look gives no table at all.
"""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import BinaryIO

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from neotuning.core.limits import require_memory
from neotuning.io.limits import check_cell_count
from neotuning.io.tables.header import is_comment, may_be_footer, needs_interpreting
from neotuning.io.tables.numbers import is_number, whole_if_possible
from neotuning.io.tables.splitting import LAST_LINES, check_last_line, split_line
from neotuning.io.tables.table import Table
from neotuning.io.tables.text import checked_size

PART = 2**23
"""Bytes that are parsed at once."""
_BLANK_NUMBERS = ["", "nan", "NaN", "NA"]
_CONTROLS = bytes([*range(9), 11, 12, *range(14, 32)])
_SHAPES = bytes.maketrans(b"123456789.,E`" + _CONTROLS, b"00000000000e" + b"\1" * (1 + len(_CONTROLS)))


class _NotPlainError(Exception):
    """Something in the file needs the careful way."""


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError


@cache
def _converts_exactly() -> bool:
    """Whether this version of pandas gives every number its nearest float without being told to."""
    numbers = np.sqrt(np.arange(2, 500)) * 10.0 ** (np.arange(498) % 60 - 30)
    text = "\n".join(f"{number:.18e}" for number in numbers)
    return np.array_equal(pd.read_csv(io.StringIO(text), header=None)[0], numbers)


def _parts(file: BinaryIO) -> Iterator[bytes]:
    """Whole lines, without the blank ones at the file's end."""
    while part := file.read(PART) + file.readline():
        end = file.tell()
        rest = file.read(1000)
        if len(rest) < 1000 and not rest.strip(b"\r\n"):
            yield part.rstrip(b"\r\n") + b"\n"
            return
        file.seek(end)
        yield part


class _Parser:
    """Turns parts of a file into columns: floats at the places `numeric`, and otherwise categories."""

    def __init__(
        self, head: Table, width: int, numeric: list[int], labels: list[int], integers: list[int], mark: str
    ) -> None:
        self.separator, self.mark = str(head.separator), mark
        self.width, self.numeric, self.labels = width, numeric, labels
        self.columns: dict[int, list] = {place: [] for place in (*numeric, *labels)}
        self.integers = integers
        self.unproven: set[int] = set()
        """Columns whose marks might group thousands."""
        self.proven = set(numeric) if head.decimal or self.separator == "," else set()

    def _check_quotes(self, raw: np.ndarray) -> None:
        quotes = np.flatnonzero(raw == ord('"'))
        ends = [ord(self.separator), ord("\n"), ord("\r")]
        _require(len(quotes) % 2 == 0)
        _require(np.isin(raw[quotes[::2] - 1], ends).all() and np.isin(raw[quotes[1::2] + 1], ends).all())

    def _writes_integers_plainly(self, part: bytes, raw: np.ndarray) -> bool:
        """Whether no cell is like "07" or "+7", which as a number would merge with "7"."""
        is_digit = raw - np.uint8(ord("0")) < 10
        begins = ~is_digit[:-2] & (raw[:-2] != ord(self.mark))
        padded = np.any(begins & (raw[1:-1] == ord("0")) & is_digit[2:]) or (
            raw[0] == ord("0") and is_digit[1]
        )
        return not padded and b"+" not in part

    def _frame(self, part: bytes, texts: list[int]) -> pd.DataFrame:
        shapes = bytearray(_SHAPES)
        if self.separator == ",":
            shapes[ord(",")] = ord(",")
        shape = part.translate(shapes)
        _require(b"\1" not in shape)
        # In older versions the usual conversion is exact only up to 15 digits, and without an exponent.
        exact = not _converts_exactly() and (b"0" * 16 in shape or b"0e" in shape)
        _require(not (exact and self.mark == "," and b"." in part))
        return pd.read_csv(
            io.BytesIO(part),
            sep=r"\s+" if self.separator == " " else self.separator,
            header=None,
            dtype=dict.fromkeys(texts, object),
            keep_default_na=False,
            na_values=dict.fromkeys(self.numeric, _BLANK_NUMBERS),
            skip_blank_lines=False,
            low_memory=False,
            decimal=self.mark,
            **({"float_precision": "round_trip"} if exact else {}),
        )

    def add(self, part: bytes) -> None:
        raw = np.frombuffer(part, np.uint8)
        if b'"' in part:
            self._check_quotes(raw)
        # Whole numbers are parsed much faster than text.
        integers = self.integers if self.integers and self._writes_integers_plainly(part, raw) else []
        frame = self._frame(part, [place for place in self.labels if place not in integers])
        if any(place not in frame or frame[place].dtype.kind != "i" for place in integers):
            frame, self.integers = self._frame(part, self.labels), []
        _require(frame.shape == (np.count_nonzero(raw == ord("\n")), self.width))
        blanks = []
        for place, pieces in self.columns.items():
            if place in self.labels:
                # Asked for categories, pandas would make "07" and "7" one number.
                codes, texts = pd.factorize(frame[place].to_numpy())
                pieces.append(
                    cells := pd.Categorical.from_codes(
                        codes, pd.Index(texts.astype(str) if texts.dtype.kind == "i" else texts, dtype=object)
                    )
                )
                _require((cells.codes >= 0).all())
                blank = np.array([not text.strip() for text in cells.categories])
                blanks.append(blank[codes] if blank.any() else np.zeros(len(codes), dtype=bool))
                continue
            _require(frame[place].dtype.kind in "if")
            pieces.append(numbers := frame[place].to_numpy(float))
            _require(not np.isinf(numbers).any())
            blanks.append(np.isnan(numbers))
            if place not in self.proven and frame[place].dtype.kind == "f" and self.mark.encode() in part:
                sizes = np.abs(numbers[numbers % 1 > 0])
                proves = np.any((sizes < 1) | (sizes >= 1000) | (sizes != sizes.round(3)))
                (self.proven if proves else self.unproven).add(place)
        _require(0 in self.columns or frame[0].dtype.kind == "i")
        _require(not np.logical_and.reduce(blanks).any())
        # The parser pads short rows without a word.
        if self.separator == " ":
            _require(not any(blank.any() for blank in blanks))
        else:
            _require(np.count_nonzero(raw == ord(self.separator)) == len(frame) * (self.width - 1))

    def column(self, place: int) -> np.ndarray | pd.Categorical:
        pieces = self.columns.pop(place)
        if place in self.numeric:
            _require(place in self.proven or place not in self.unproven)
            return np.concatenate(pieces)
        cells = union_categoricals(pieces)
        for text in cells.categories:
            _require(not (place == 0 and is_comment(text)) and not needs_interpreting(text))
            _require(not any(odd in text for odd in (self.separator, "\ufeff", '"', " #", "\t#", "# ")))
        return cells


def _check_end(file: BinaryIO, head: Table, body: int, last_line: int) -> None:
    separator = str(head.separator)
    file.seek(start := max(body, file.seek(0, io.SEEK_END) - 2000 * LAST_LINES))
    text = file.read().decode(errors="replace").replace("\r\n", "\n")
    lines = text.rstrip("\n").split("\n")[start > body :]
    _require(not may_be_footer(split_line(lines[-1], separator)))
    if not text.endswith("\n"):
        check_last_line(head.path, lines, separator, last_line)


def _read(
    file: BinaryIO, head: Table, places: list[int], times: Sequence[str], names: Sequence[str]
) -> Table:
    first = int(head.lines[0])
    above = [file.readline() for _ in range(first - 1)]
    _require(not any(b"\r" in line[:-2] for line in above))
    body = file.tell()
    sample = [file.readline() for _ in range(len(head))]
    width = len(split_line(sample[0].decode().rstrip("\r\n"), str(head.separator)))
    _require(width > max(places))
    n_rows = checked_size(head.path) * len(head) // (file.tell() - body)
    check_cell_count(head.path, n_rows, width)

    def is_measured(column: str) -> bool:
        """Amplitudes and the like, which have too many values to be held as categories."""
        distinct = set(head.cells[column])
        return column not in names and len(distinct) > max(100, len(head) / 2) and head.is_numeric(column)

    floats = [column for column in head.columns if column in times or is_measured(column)]
    numeric = [place for column, place in zip(head.columns, places, strict=True) if column in floats]
    labels = [place for place in range(0 if 0 in places else 1, width) if place not in numeric]
    require_memory(n_rows * (16 + 16 * len(numeric) + 4 * len(labels)), f"The table {head.path}", "Split it.")
    commas = any("," in cell and is_number(cell) for column in floats for cell in head.cells[column][:500])
    mark = head.decimal or ("," if commas else ".")
    _require(mark != head.separator)
    integers = [
        p
        for c, p in zip(head.columns, places, strict=True)
        if p in labels and "".join(head.cells[c]).isdigit()
    ]
    parser = _Parser(head, width, numeric, labels, integers, mark)
    file.seek(body)
    for part in _parts(file):
        parser.add(part)
    for place in set(labels) - set(places):
        _require(list(pd.unique(parser.column(place))) == [""])
    cells = {column: parser.column(place) for column, place in zip(head.columns, places, strict=True)}
    cells |= {column: whole_if_possible(cells[column]) for column in floats if column not in times}
    lines = pd.RangeIndex(first, first + len(cells[head.columns[0]]))
    _check_end(file, head, body, lines[-1])
    return replace(head, cells=cells, lines=lines)


def read_plain(head: Table, places: list[int], times: Sequence[str], names: Sequence[str]) -> Table | None:
    """The whole table that begins as `head` does, whose columns are at `places`; None unless it is plain.

    The columns `times` are only ever wanted as numbers, and those in `names` must stay as they are written.
    """
    if head.notes or not times:
        return None
    with head.path.open("rb") as file:
        try:
            return _read(file, head, places, times, names)
        except (_NotPlainError, UnicodeError, pd.errors.ParserError, pd.errors.EmptyDataError):
            return None
