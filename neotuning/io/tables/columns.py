"""The columns of tables of trials and events: finding them by name, and doubting their times."""

from collections.abc import Iterable

import pandas as pd

from neotuning.core.notes import Note
from neotuning.core.quantity import Seconds
from neotuning.io.tables import names
from neotuning.io.tables.table import Table


def find_column(columns: Iterable[str], name: str | None) -> str | None:
    """The one column that a name means, whatever its case, spacing or unit."""
    available = list(columns)
    if name is None or name in available:
        return name
    found = [column for column in available if names.key(name) in names.spellings(column)]
    found = found or [column for column in available if names.key(column) in names.spellings(name)]
    return found[0] if len(found) == 1 and names.key(name) else None


def with_bounds_named(events: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """Let a trial's limits answer to the names that files give them, such as "start_time"."""
    for bound, aliases in (("start", names.START), ("stop", names.STOP)):
        if name and not find_column(events.columns, name) and names.key(name) in aliases:
            return events.assign(**{name: events[bound]})
    return events


def respelt(frame: pd.DataFrame, wanted: Iterable[str | None]) -> pd.DataFrame:
    """Let columns go by the user's spelling."""
    for name in wanted:
        if (column := find_column(frame.columns, name)) not in (None, name):
            keep = column in ("start", "stop", "trial")
            frame = (
                frame.assign(**{str(name): frame[column]}) if keep else frame.rename(columns={column: name})
            )
    return frame


def rounding_notes(table: Table, column: str, scale: float) -> list[str]:
    """Say so if too few digits have put a column's times 10 ms apart or more."""
    step = (table.rounding(column) or 0) * scale
    sentence = (
        f"The times in {column!r} of {table.path.name} were saved with too few digits: the later ones are "
        f"rounded to {Seconds(step)}, which blurs every response. Save all their digits."
    )
    return [Note(sentence, code="rounded_times", file=table.path, column=column)] if step > 0.0099 else []
