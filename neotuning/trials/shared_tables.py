"""One table file that serves several recordings: which of its rows are whose."""

import re
from collections.abc import Sequence

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import in_natural_order, matching
from neotuning.core.notes import Note, Remedy
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column
from neotuning.io.tables.sessions import alike, of_animal, session_of
from neotuning.io.tables.table import Table
from neotuning.trials.rows.base import Wanted
from neotuning.trials.rows.tables import file_rows
from neotuning.trials.time_columns import TimeColumns


def _share_a_clock(table: Table, sessions: np.ndarray, wanted: Wanted) -> bool:
    """Whether sessions could be parts of one recording: times and trial numbers do not start again."""
    times = TimeColumns(file_rows(table), wanted)
    if times.anchor and times.advances(times.anchor):
        spans = (
            pd.Series(times.seconds(times.anchor)).groupby(sessions).agg(["min", "max"]).sort_values("min")
        )
        return bool((spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all())
    return all(pd.Index(table.text(column)).is_unique for column in table.matching(names.TRIAL))


def has_rows_for_each(table: Table, parts: Sequence[neo.Block]) -> bool:
    """Whether a table names these as different recordings."""
    for column in table.matching(names.SESSION):
        sessions = in_natural_order(filter(None, table.text(column)))
        own = [session_of(sessions, part, loosely=True) for part in parts]
        if None not in own and len(set(own)) > 1:
            return True
    return False


def rows_of_recording(table: Table, block: neo.Block, served: Sequence[neo.Block], wanted: Wanted) -> Table:
    """The rows of one of the recordings that a table `served`. It never gets those of another."""
    columns = {column: table.text(column) for column in table.matching(names.SESSION)}
    present = {column: in_natural_order(filter(None, sessions)) for column, sessions in columns.items()}
    several = [c for c in columns if len(present[c]) > 1 and not find_column([c], wanted.label)]
    apart = [c for c in several if not _share_a_clock(table, columns[c], wanted)]
    for column, sessions in columns.items():
        if own := session_of(present[column], block, loosely=column in apart or len(served) > 1):
            return of_animal(table.rows(sessions == own), block)
    if len(served) > 1:
        lacking = f" It has no rows for {block.name}." if columns else ""
        raise InputError(
            f"{table.path} cannot hold the trials of {len(served)} recordings.{lacking} Give each its own, "
            "as in ",
            Remedy("table", "{folder}/{stem}_trials.csv"),
            f", or add a column 'recording' with their names: {listing((one.name for one in served), 5)}. "
            "If they were recorded together, give ",
            Remedy("together", True),
            ".",
            code="one_table_for_several",
        )
    for column, sessions in columns.items():
        chosen = next((value for key, value in wanted.where.items() if find_column([column], key)), None)
        if chosen is not None:
            if column in apart:
                table = table.rows(matching(pd.Series(table.text(column), name=column), chosen))
            continue
        way_out = Note(Remedy("where"), f", by a value of {column!r}")
        is_sibling = re.search(r"\d", str(block.name)) and alike(str(block.name)) in map(
            alike, present[column]
        )
        has_times = TimeColumns(file_rows(table), wanted).anchor is not None
        if (column in apart and has_times and not wanted.join) or is_sibling:
            raise InputError(
                f"{table.path} has no rows for {block.name}: its column {column!r} names "
                f"{listing(present[column], 6)}. Add its rows, or say which are its own with ",
                way_out,
                ".",
                code="no_rows_for_recording",
                file=table.path,
                column=column,
            )
        if len(set(sessions)) > 1 and not find_column([column], wanted.label):
            sentence = (
                f"{table.path.name} has several values of {column!r}, and all its rows are used for this "
                "one recording. Choose one with "
            )
            table.notes.append(Note(sentence, way_out, ".", code="several_sessions"))
    return table
