"""Which row of a table describes which of the recording's trials."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import as_number, column_text, label_text
from neotuning.core.notes import Note, Remedy
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column
from neotuning.trials.rows.base import BY_ORDER, TrialRows, Wanted

Key = tuple[str, ...]


@dataclass(frozen=True)
class Pairing:
    """The outcome of pairing a table with the recording's trials."""

    partner: np.ndarray
    """Each trial's row of the table, or -1."""
    keys: dict[str, str] = field(default_factory=dict)
    """The table's columns that named the trials, with the recording's columns for the same."""
    notes: tuple[str, ...] = ()


def number_column(columns: pd.DataFrame) -> str | None:
    """The column that numbers the trials."""
    return next((column for column in columns if names.spellings(column) & set(names.TRIAL)), None)


def _keys(frame: pd.DataFrame, columns: Sequence[str]) -> list[Key]:
    def plain(text: str) -> str:
        return text if (number := as_number(text)) is None else label_text(number)

    return list(zip(*(map(plain, column_text(frame[column])) for column in columns), strict=True))


def _key_columns(rows: TrialRows, extra: TrialRows, join: Sequence[str]) -> tuple[list[str], list[str]]:
    """The columns that name a trial, in the recording and in the table; none to go by order."""
    if list(join) == [BY_ORDER]:
        return [], []
    if join:
        theirs = [find_column(extra.columns, extra.table.column(name)) for name in join]
        alone = number_column(rows.columns) if len(join) == 1 else None
        own = [find_column(rows.columns, name) or alone for name in join]
    else:
        own = list(rows.facts.numbered_by) or [number_column(rows.columns)]
        theirs = [find_column(extra.columns, name) for name in own]
        theirs[-1] = theirs[-1] or number_column(extra.columns)
        if not theirs[-1]:
            return [], []
    if not all(theirs) or (len(own) > 1 and not all(own)):
        raise InputError(
            f"{extra.table.path} and the recording must both have the columns that name a trial: "
            f"{listing(join or own)}. If one of those names the units instead, give ",
            Remedy("reader_options.unit"),
            ".",
            code="no_key_column",
        )
    return [name for name in own if name], [name for name in theirs if name]


def _by_position(rows: TrialRows, extra: TrialRows, column: str | None) -> Pairing:
    """Where the recording has no trial numbers."""
    n_trials, path = len(rows), extra.table.path
    numbers = pd.to_numeric(extra.columns[column], errors="coerce") if column else None
    if numbers is not None and numbers.is_unique:
        firsts = [first for first in (0, 1) if numbers.isin(range(first, first + n_trials)).all()]
        if len(firsts) == 1:
            return Pairing(pd.Index(numbers).get_indexer(np.arange(n_trials) + firsts[0]))
    if len(extra) != n_trials:
        what = f"occurrences of {rows.pulses}" if rows.pulses else "trials"
        raise InputError(
            f"{path} has {len(extra)} rows for {n_trials} {what}, so they cannot be paired in order. Give "
            "it a row for every trial, or a column of times on the recording's clock.",
            code="unequal_counts",
        )
    sentence = f"The rows of {path.name} were paired with the trials in order."
    said = extra.first_number and not column
    return Pairing(np.arange(n_trials), notes=(Note(sentence, code="paired_in_order"),) if said else ())


def _by_keys(rows: TrialRows, extra: TrialRows, own: list[str], theirs: list[str]) -> Pairing:
    path, present, listed = extra.table.path, _keys(rows.columns, own), _keys(extra.columns, theirs)
    if (again := pd.Index(listed, tupleize_cols=False).duplicated()).any():
        row = int(np.argmax(again))
        raise InputError(
            extra.table.at(row),
            f"{listing(theirs)} {listing(listed[row])} occurs again. Each trial needs one row; if more "
            "columns name a trial, list them as ",
            Remedy("join"),
            ".",
            code="repeated_number",
        )
    ours, others = (
        sorted(n for key in keys if (n := as_number(key[-1])) is not None) for keys in (present, listed)
    )
    shifted = len(ours) == len(others) > 1 and len(set(np.subtract(ours, others))) == 1
    if not set(present) & set(listed) or (shifted and ours != others):
        raise InputError(
            f"The trials are numbered differently: {listing((key[-1] for key in present), 4)} in the "
            f"recording, and {listing((key[-1] for key in listed), 4)} in {path}. Renumber the table, "
            "or give ",
            Remedy("join", BY_ORDER),
            ".",
            code="numbered_differently",
        )
    notes = []
    if ours and others and {ours[0], others[0]} == {0, 1}:
        notes.append(
            f"The trials count from {ours[0]:g} in the recording and from {others[0]:g} in {path.name}, and "
            "were paired by equal numbers. If both begin with the same trial, every label is off by one."
        )
    row_of = {key: row for row, key in enumerate(listed)}
    partner = np.array([row_of.get(key, -1) for key in present])
    return Pairing(partner, dict(zip(theirs, own, strict=True)), tuple(notes))


def pair(rows: TrialRows, extra: TrialRows, wanted: Wanted) -> Pairing:
    """Pair a table's rows with the recording's trials, by number or by order."""
    own, theirs = _key_columns(rows, extra, wanted.join)
    if own:
        return _by_keys(rows, extra, own, theirs)
    return _by_position(rows, extra, theirs[0] if theirs else None)
