"""Counting and grouping a hundred million rows by small integer codes, a part at a time to spare memory."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

_PART = 2**18


def parts(length: int) -> Iterator[slice]:
    return (slice(first, first + _PART) for first in range(0, length, _PART))


def code_type(n_codes: int) -> np.dtype:
    """The smallest signed integer that holds the codes."""
    return np.min_scalar_type(-n_codes - 2)


def tally(codes: np.ndarray, n_codes: int) -> np.ndarray:
    """How often each code occurs. -1 is no code."""
    counts = np.zeros(n_codes + 1, dtype=np.int64)
    for part in parts(len(codes)):
        counts += np.bincount(codes[part].astype(np.intp) + 1, minlength=n_codes + 1)
    return counts[1:]


def categorical(codes: np.ndarray, values: np.ndarray) -> pd.Categorical:
    """The column `values[codes]`, with sorted categories, in which empty text is missing."""
    cells = (
        values if values.dtype.kind in "iuf" else np.array([text or None for text in values.tolist()], object)
    )
    places, categories = pd.factorize(cells, sort=True)
    return pd.Categorical.from_codes(
        places.astype(code_type(len(categories)))[codes],
        pd.Index(categories, dtype=cells.dtype),
        validate=False,
    )


def _codes(column: pd.Series | pd.Categorical) -> tuple[np.ndarray, int]:
    values = column.array if isinstance(column, pd.Series) else column
    if isinstance(values, pd.Categorical):
        return values.codes, len(values.categories)
    codes, distinct = pd.factorize(column, sort=True)
    return codes, len(distinct)


def groups_of(columns: Sequence[pd.Series | pd.Categorical]) -> tuple[np.ndarray, int]:
    """A code for each row's values in these columns, in their sorted order, and the number of codes."""
    groups, n_groups = np.zeros(len(columns[0]), dtype=np.int8), 1
    for column in columns:
        codes, n_codes = _codes(column)
        n_groups *= n_codes + 1
        groups = groups.astype(code_type(n_groups))
        groups *= n_codes + 1
        groups += codes
        groups += 1
        if n_groups > max(len(groups), _PART):
            groups, distinct = pd.factorize(groups, sort=True)
            n_groups = len(distinct)
        elif not (present := tally(groups, n_groups) > 0).all():
            n_groups = int(present.sum())
            groups = (np.cumsum(present) - 1).astype(code_type(n_groups))[groups]
    return groups, n_groups


def value_of_each(column: pd.Series, groups: np.ndarray, n_groups: int) -> pd.Series | None:
    """Each group's value, or None if some group has several.

    Blank cells do not count: people often write a label on a trial's first row only.
    """
    coded = isinstance(column.array, pd.Categorical)
    cells = column.array.codes if coded else column.to_numpy()
    blank = np.nan if cells.dtype.kind == "f" else -1 if coded else 0
    found, known = np.full(n_groups, blank, dtype=cells.dtype), np.zeros(n_groups, dtype=bool)
    for part in parts(len(cells)):
        own, group = cells[part], groups[part].astype(np.intp)
        if not (filled := own >= 0 if coded else own == own).all():
            own, group = own[filled], group[filled]
        new = ~known[group]
        found[group[new]], known[group[new]] = own[new], True
        if (found[group] != own).any():
            return None
    return pd.Series(np.asarray(pd.Categorical.from_codes(found, dtype=column.dtype)) if coded else found)


def split_by(codes: np.ndarray, n_codes: int, column: np.ndarray) -> list[np.ndarray]:
    """A column's values for each code, in the order of the rows. -1 is no code."""
    counts = tally(codes, n_codes)
    ends = np.cumsum(counts)
    free, gathered = ends - counts, np.empty(counts.sum(), dtype=column.dtype)
    for part in parts(len(codes)):
        here = tally(codes[part], n_codes)
        order = np.argsort(codes[part], kind="stable")[len(codes[part]) - here.sum() :]
        gathered[np.repeat(free - (np.cumsum(here) - here), here) + np.arange(len(order))] = column[part][
            order
        ]
        free += here
    return np.split(gathered, ends[:-1]) if n_codes else []
