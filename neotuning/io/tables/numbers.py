"""Numbers as people write them: decimal commas, grouped thousands, words for "missing"."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

MISSING = frozenset(
    {"", "nan", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nat", "null", "none", "\\n"}
    | {"#div/0!", "#value!", "#num!", "#ref!", "-", "--", "---", "–", "—", ".", "[]"}
)
"""What means "no value" among numbers, in lower case. Among words, some of these are names."""

_LOOKALIKES = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    [0xA0, 0x2009, 0x202F, 0x3000], 32
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def plain_width(text: str) -> str:
    """Text without the full-width letters and no-break spaces that only look like ordinary ones."""
    return unicodedata.normalize("NFC", text).translate(_LOOKALIKES)


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell, given the decimal mark; None if it holds something else."""
    if not cell.isascii():
        cell = plain_width(cell)
    cell = cell.strip().lstrip("'").removesuffix("°").replace("\u2212", "-").replace("\u2013", "-")
    grouping = "," if decimal == "." else "."
    if _SPACED.fullmatch(cell):
        cell = re.sub(r"[\s'’]", "", cell)
    elif _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouping, "")
    if grouping in cell:
        return None
    cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return True
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_missing(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING


def proven_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks without which some cell is no number: "0,5" proves the comma, "1,500" nothing."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(readings) == 1:
                marks.add(readings[0])
    return marks


def as_text(cell: object) -> str:
    """A cell without padding, and a whole number without ".0"."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return str(cell).strip()


def may_be_grouped(cells: Iterable[object]) -> bool:
    """Whether marks that three digits follow look like thousands: no decimals read "500" beside "1.500"."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    return any(re.search(r"[.,]\d\d0$", text) for text in texts) and any(
        text.lstrip("-").isdigit() and text != "0" for text in texts
    )


def whole_if_possible(numbers: np.ndarray) -> np.ndarray:
    whole = np.all(numbers == np.rint(numbers)) and np.all(np.abs(numbers) < 2**53)
    return numbers.astype(np.int64) if whole else numbers


def rounding_step(values: np.ndarray, *, with_exponent: bool = False) -> float | None:
    """The step of the largest values, if all were cut to the same few significant digits."""
    written = [f"{value:.11e}".split("e") for value in np.abs(values[np.isfinite(values) & (values != 0)])]
    if not written:
        return None
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in written])
    decades = np.array([int(exponent) for _, exponent in written])
    kept = int(digits.max())
    finest = min(int((decades - digits).min()) + 1, 0 if with_exponent else 99)
    # With fixed decimals, each of these digits would be zero by chance only once in ten times.
    lost = np.maximum(decades - kept + 1 - finest, 0)
    shortest = 3 if np.sum(decades - digits < decades.max() - kept) > 2 else 5
    if not shortest <= kept <= 9 or lost.sum() < 4 or np.mean(digits[lost > 0] == kept) < 0.6:
        return None
    return 10.0 ** int(decades.max() - kept + 1)


def as_whole_numbers(texts: list[str]) -> list[str]:
    """ "3" for the "3.0" of pandas and the "3.0e+00" of NumPy, if no fraction or word is among them."""
    wholes = []
    for text in texts:
        if not text or text.isdigit():
            wholes.append(text)
        elif (value := parse(text.replace(",", "."), ".")) is not None and value.is_integer():
            wholes.append(str(int(value)))
        else:
            return texts
    return texts if may_be_grouped(texts) and not proven_marks(texts) else wholes
