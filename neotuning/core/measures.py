"""Labels that have a unit: 1 kHz is 1000 Hz."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "k": 3, "K": 3, "M": 6}
_UNIT = re.compile(rf"([{''.join(_PREFIXES)}]?)(Hz|hz|s|V|A|W|M|m|g|l|L|N|Pa)")
_AMOUNT = re.compile(rf"([-+]?\d+\.?\d*|[-+]?\.\d+)\s?{_UNIT.pattern}")
_FACTOR = r"(1|%|[A-Za-z]+(_[A-Za-z]+)*)(\*\*-?\d)?"
_PLAIN_UNIT = re.compile(rf"{_FACTOR}([*/]\(?{_FACTOR}\)?)*")


def amount(text: str) -> tuple[float, str] | None:
    """The size and base unit of text such as "2 kHz"."""
    match = _AMOUNT.fullmatch(text)
    return (float(f"{match[1]}e{_PREFIXES[match[2]]}"), match[3].replace("hz", "Hz")) if match else None


@cache
def _size(unit: str) -> tuple[float, str]:
    """A unit's size, and what it measures. quantities evaluates text, so it gets only plain names."""
    import quantities as pq

    if not _PLAIN_UNIT.fullmatch(unit):
        return 1.0, unit
    try:
        simple = pq.Quantity(1.0, unit).simplified
    except (LookupError, SyntaxError, TypeError):
        return 1.0, unit
    return float(simple.magnitude), simple.dimensionality.string


def smallest_unit(units: Iterable[str]) -> str:
    """The one in which the values need the fewest decimals."""
    distinct = sorted(set(units))
    return distinct[0] if len(distinct) == 1 else min(distinct, key=_size)


def in_unit(values: Any, unit: str, wanted: str | None) -> Any:
    """Numbers in another unit. Those that cannot be converted become text with their own."""
    if wanted is None or unit == wanted:
        return values
    (size, kind), (wanted_size, wanted_kind) = _size(unit), _size(wanted)
    if kind != wanted_kind:
        return np.char.mod(f"%.12g {unit.replace('%', '%%')}", values)[()]
    return np.char.mod("%.12g", np.multiply(values, size / wanted_size)).astype(float)[()]


def in_one_unit(cells: Iterable[Any]) -> tuple[np.ndarray, str] | None:
    """The numbers and their unit, if the cells are single quantities, or else missing."""
    cells = list(cells)
    units = [
        cell.dimensionality.string if hasattr(cell, "dimensionality") and cell.size == 1 else None
        for cell in cells
    ]
    plain = (cell for cell, unit in zip(cells, units, strict=True) if unit is None)
    if not any(units) or not all(
        cell is None or (isinstance(cell, float) and cell != cell) for cell in plain
    ):
        return None
    wanted = smallest_unit(filter(None, units))
    numbers = [
        in_unit(cell.item(), unit, wanted) if unit else np.nan
        for cell, unit in zip(cells, units, strict=True)
    ]
    return np.array(numbers), wanted
