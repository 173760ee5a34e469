"""The edges in one column of a raw file, found in constant memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from neotuning.core.progress import report_progress

MOST_EDGES = 2_000_000
"""A line with more is an open input or a clock signal, and would fill the memory."""
_CHUNK_BYTES = 2**23
_REACH = 8
"""Rows on either side of the place where a square wave's next edge is due."""
_SETTLING_ROWS = 5
_BITS = (1 << np.arange(16)).astype(np.uint16)


@dataclass(frozen=True)
class Column:
    """A column of 16-bit values, read as a word of digital lines or, with a `threshold`, as line 0."""

    index: int
    mask: int = 0xFFFF
    threshold: float | None = None

    def words(self, rows: np.ndarray) -> np.ndarray:
        values = rows[:, self.index]
        if self.threshold is not None:
            return (values >= self.threshold).astype(np.uint16)
        return values.view(np.uint16) & np.uint16(self.mask)


@dataclass(frozen=True)
class Changes:
    """The rows at which a word changed. `words` begins with the word in row 0, so it is longer by one."""

    rows: np.ndarray
    words: np.ndarray
    dropped: int = 0
    """The bits that had too many edges."""

    def bits(self) -> list[int]:
        """The lines that ever changed."""
        changed = int(np.bitwise_or.reduce(self.words[1:] ^ self.words[:-1]))
        return [bit for bit in range(16) if changed >> bit & 1]

    def only(self, mask: int) -> "Changes":
        words = self.words & np.uint16(mask)
        kept = words[1:] != words[:-1]
        return Changes(self.rows[kept], words[np.r_[True, kept]], self.dropped)

    def edges(self, bit: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows in which a line is first high, and first low."""
        line = self.only(1 << bit)
        return line.rows[line.words[1:] > 0], line.rows[line.words[1:] == 0]

    def settled(self) -> "Changes":
        """One line without the chatter of a noisy voltage: a level counts if it lasts a few rows."""
        lasts = np.diff(self.rows, append=np.iinfo(np.int64).max) >= _SETTLING_ROWS
        return Changes(self.rows[lasts], self.words[np.r_[True, lasts]], self.dropped).only(1)


class _Rows:
    """Rows by number. They are read, because a mapped file would count as memory in use."""

    def __init__(self, file: BinaryIO, width: int, n_rows: int) -> None:
        self._file, self.n_rows = file, n_rows
        self.chunk = max(_CHUNK_BYTES // (2 * width), 4 * _REACH)
        self._buffer = np.empty((self.chunk, width), "<i2")

    def report(self, row: int) -> None:
        done, total = (count * self._buffer.strides[0] // 10**6 for count in (row, self.n_rows))
        report_progress(f"Scanning {Path(self._file.name).name}, MB", done, total)

    def read(self, first: int, stop: int) -> np.ndarray:
        rows = self._buffer[: min(stop, self.n_rows) - first]
        self._file.seek(first * self._buffer.strides[0])
        if self._file.readinto(rows) != rows.nbytes:  # type: ignore[attr-defined]
            raise OSError(f"{self._file.name} ended while it was being read")
        return rows


@contextmanager
def _opened(path: Path, width: int, n_rows: int) -> Iterator[_Rows]:
    with path.open("rb") as file:
        yield _Rows(file, width, n_rows)


class _Collector:
    def __init__(self, first_word: int, most: float) -> None:
        self.last, self._most, self._mask = first_word, most, 0xFFFF
        self._rows, self._words = [np.empty(0, np.int64)], [np.array([first_word], np.uint16)]
        self._counts = np.zeros(16, np.int64)

    def add(self, first: int, words: np.ndarray) -> np.ndarray:
        """Take the words from a row on. Returns the rows at which they change."""
        words = words & np.uint16(self._mask)
        flipped = words ^ np.concatenate([[np.uint16(self.last & self._mask)], words[:-1]])
        at = np.flatnonzero(flipped)
        self.last = int(words[-1])
        if len(at):
            self._rows.append(first + at)
            self._words.append(words[at])
            self._counts += np.count_nonzero(flipped[at, None] & _BITS, axis=0)
            self._mask &= ~int(_BITS[self._counts > self._most].sum())
        return first + at

    def changes(self) -> Changes:
        every = Changes(np.concatenate(self._rows), np.concatenate(self._words), 0xFFFF & ~self._mask)
        return every.only(self._mask)


def scan(path: Path, width: int, n_rows: int, columns: list[Column], most: float) -> list[Changes]:
    """Every change in these columns, in one pass. Lines with over `most` edges are dropped."""
    with _opened(path, width, n_rows) as rows:
        found = [_Collector(int(column.words(rows.read(0, 1))[0]), most) for column in columns]
        for first in range(0, n_rows, rows.chunk):
            rows.report(first)
            chunk = rows.read(first, first + rows.chunk)
            for column, collector in zip(columns, found, strict=True):
                collector.add(first, column.words(chunk))
    return [
        collector.changes() if column.threshold is None else collector.changes().settled()
        for column, collector in zip(columns, found, strict=True)
    ]


def _is_regular(edges: list[int], period: float) -> bool:
    periods = np.subtract(edges[-4:], edges[-6:-2]) if len(edges) >= 6 else np.zeros(1)
    return bool((abs(periods - period) < 0.002 * period).all())


def follow_square_wave(path: Path, width: int, n_rows: int, column: Column, period: float) -> Changes:
    """The changes of one line that should be a square wave with a period of so many rows.

    A probe's file is too large to read for the sake of one bit. While the wave is regular, only the rows
    round each edge that is due are read. Wherever it is not, every row is.
    """
    with _opened(path, width, n_rows) as rows:
        found = _Collector(int(column.words(rows.read(0, 1))[0]), MOST_EDGES)
        recent: list[int] = []
        first = 0
        while first < n_rows:
            rows.report(first)
            due = recent[-2] + recent[-2] - recent[-4] if _is_regular(recent, period) else -1
            if first + _REACH <= due < n_rows - _REACH:
                words = column.words(rows.read(due - _REACH, due + _REACH))
                if words[0] == found.last != words[-1]:
                    recent = [*recent[-5:], *found.add(due - _REACH, words).tolist()]
                    first = due + _REACH
                    continue
            step = min(rows.chunk, int(period / 4) + 1) if period else rows.chunk
            words = column.words(rows.read(first, first + step))
            recent = [*recent[-5:], *found.add(first, words)[-6:].tolist()]
            first += step
    return found.changes()
