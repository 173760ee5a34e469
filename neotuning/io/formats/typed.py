"""Headerless text with a record on each line, which people also edit and save from spreadsheets."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from neotuning.core.errors import InputError
from neotuning.io.tables.numbers import may_be_grouped, parse, plain_width, proven_marks
from neotuning.io.tables.text import read_text

_TITLE_LINES = 10


def _split(line: str) -> tuple[str, str]:
    """A line's first cell and the rest."""
    # No-break spaces group thousands, and would otherwise end the number.
    line = plain_width(re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3}\b)", "", line)).strip()
    if match := re.fullmatch(r'"?([-+\d.,eE]*[\d.])"?(?:\s*[;|]\s*|,\s+|\s+)(.*)', line) or re.fullmatch(
        r'"?([-+\d.eE]+)"?,(.*)', line
    ):
        return match[1], match[2].strip().strip(";,").strip().strip('"')
    return line.strip('";,'), ""


def _rows(path: Path, text: str, notes: list[str]) -> Iterator[tuple[int, str, str]]:
    """The number, first cell and rest of each line of data."""
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip(' \t;,"\u00a0') or line.lstrip().startswith(("#", "%")):
            continue
        first, rest = _split(line)
        if not started and number <= _TITLE_LINES and not re.match(r"[-+.]?\d", first):
            notes.append(
                f"Line {number} of {path.name} ({line.strip()[:40]!r}) was taken for a title and skipped."
            )
            continue
        started = True
        yield number, first, rest


def _numbers(path: Path, cells: list[str], lines: list[int], expected: str) -> np.ndarray:
    marks = proven_marks(cells)
    doubtful = "" if marks else ".," if may_be_grouped(cells) else ","
    values = []
    for cell, line in zip(cells, lines, strict=True):
        value = parse(cell, "," if marks == {","} else ".")
        if value is None or not np.isfinite(value):
            raise InputError(
                f"{path}, line {line}: {cell[:40]!r} is not {expected}. Correct the line, or copy the "
                "file again.",
                file=path,
            )
        if any(mark in cell for mark in doubtful):
            raise InputError(
                f"{path}, line {line}: the mark in {cell!r} could stand for decimals or thousands. Save the "
                "file with decimal points and no thousands marks.",
                file=path,
            )
        values.append(value)
    return np.array(values, float)


def first_column_rows(path: Path, notes: list[str]) -> tuple[np.ndarray, list[str]]:
    """The time that begins each line, and the text after it."""
    text, remarks = read_text(path)
    notes += remarks
    rows = list(_rows(path, text, notes))
    times = _numbers(path, [row[1] for row in rows], [row[0] for row in rows], "a time")
    return times, [row[2] for row in rows]


def codes_and_times(path: Path, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The whole number that begins each line, and the time after it."""
    text = read_text(path)[0]
    try:
        table = np.loadtxt(io.StringIO(text), ndmin=2) if re.match(r"\s*\d", text) else np.empty((0, 0))
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] != 2 or not np.isfinite(table).all() or may_be_grouped(text[:100_000].split()[1::2]):
        rows = list(_rows(path, text, notes))
        lines = [row[0] for row in rows]
        codes = _numbers(path, [row[1] for row in rows], lines, "a code")
        table = np.column_stack([codes, _numbers(path, [row[2] for row in rows], lines, "a time")])
    if not len(table) or (table[:, 0] % 1).any():
        raise InputError(
            f"{path} does not have a whole-number code and then a time on each line. Check the file.",
            file=path,
        )
    # A last line that lost digits is the only sign that such a file gives of being incomplete.
    steps = np.diff(table[:, 1])
    if len(steps) > 1 and not text.endswith("\n") and steps[-1] < 0 <= steps[:-1].min():
        raise InputError(
            f"{path} seems cut short: its last line is unfinished and goes back in time. Copy the file "
            "again; if that line is right, end it with a line break.",
            file=path,
        )
    return table[:, 0].astype(np.int64), table[:, 1]
