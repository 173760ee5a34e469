"""One table file that serves several recordings: which of its rows are whose."""

from collections.abc import Sequence

import neo

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.tables import names
from neotuning.io.tables.table import Table
from neotuning.trials.rows.base import Wanted


def rows_of_recording(table: Table, block: neo.Block, served: Sequence[neo.Block], wanted: Wanted) -> Table:
    """The rows of one of the recordings that a table `served`."""
    for column in table.matching(names.SESSION):
        sessions = table.text(column)
        own = [text for text in set(sessions) if text == block.name]
        own = own or [text for text in set(sessions) if str(block.name).endswith(f"-{text}")]
        if own:
            return table.rows(sessions == max(own, key=len))
    if len(served) > 1:
        raise InputError(
            f"{table.path} cannot hold the trials of {len(served)} recordings. Give each its own, as in ",
            Remedy("table", "{folder}/{stem}_trials.csv"),
            f", or add a column 'recording' with their names: {listing((one.name for one in served), 5)}.",
            code="one_table_for_several",
        )
    for column in table.matching(names.SESSION):
        if len(set(table.text(column))) > 1 and column not in (*wanted.where, wanted.label):
            sentence = (
                f"{table.path.name} has several values of {column!r}, and all its rows are used for this "
                "one recording. Choose one with "
            )
            table.notes.append(
                Note(sentence, Remedy("where", f"{column}=VALUE"), ".", code="several_sessions")
            )
    return table
