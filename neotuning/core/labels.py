"""Values of table columns, compared and ordered as text whatever type they came in."""

import math
import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing

_COMPARISON = re.compile(r"(<=|>=|!=|<|>)\s*(.+)")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def label_text(value: Any) -> str:
    """One spelling for a value: 60, 60.0 and b"60" are all "60". A missing value is empty."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, np.float32):
        value = float(str(value))
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return str(int(value)) if float(value).is_integer() else f"{value:.12g}"
    return str(value).replace("\0", "").strip()


def column_text(column: pd.Series) -> np.ndarray:
    """`label_text` of every cell."""
    codes, values = pd.factorize(column)
    return np.array([*map(label_text, values.to_numpy()), ""], dtype=object)[codes]


def as_number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    # Python reads "1_2" as twelve.
    return number if math.isfinite(number) and "_" not in text else None


def in_natural_order(texts: Iterable[str]) -> list[str]:
    """Distinct texts: numbers by value, then the rest with "unit2" before "unit10"."""

    def key(text: str) -> tuple[bool, float, str, str]:
        number = as_number(text)
        padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold())
        return number is None, number or 0.0, padded, text

    return sorted(set(texts), key=key)


def matching(column: pd.Series, wanted: Any) -> np.ndarray:
    """Mark the cells that equal a value or one of several, meet ">3" or "2..5", or pass a function."""
    if callable(wanted):
        return np.array([bool(wanted(value)) for value in column], dtype=bool)
    texts = column_text(column)
    choices = list(wanted) if isinstance(wanted, set | range) or np.ndim(wanted) else [wanted]
    chosen = np.zeros(len(texts), dtype=bool)
    for choice in choices:
        chosen |= _matching_text(str(column.name), texts, label_text(choice))
    return chosen


def _matching_text(name: str, texts: np.ndarray, wanted: str) -> np.ndarray:
    present = set(texts) - {""}
    if wanted in present:
        return np.asarray(texts == wanted)
    number = as_number(wanted)
    alike = {
        text
        for text in present
        if text.casefold() == wanted.casefold() or (number is not None and as_number(text) == number)
    }
    if alike:
        return np.array([text in alike for text in texts], dtype=bool)
    comparison = _COMPARISON.fullmatch(wanted)
    if comparison and comparison[1] == "!=":
        return ~_matching_text(name, texts, comparison[2]) & (texts != "")
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    if comparison and (bound := as_number(comparison[2])) is not None:
        return np.asarray(_ORDERINGS[comparison[1]](numbers, bound))
    low, _, high = map(as_number, wanted.partition(".."))
    if low is not None and high is not None:
        return np.asarray((numbers >= low) & (numbers <= high))
    raise InputError(
        f"The column {name!r} has no value {wanted!r}. Its values: {listing(in_natural_order(present))}."
    )
