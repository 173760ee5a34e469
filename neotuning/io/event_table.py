"""Events in a table: a row for each event, or a column of times for each channel."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import InputError, listing, unknown
from neotuning.io.option_values import sampling_rate
from neotuning.io.tables import names
from neotuning.io.tables.columns import rounding_notes
from neotuning.io.tables.reading import TABLE_OPTIONS, peek_table, read_table

_TIME = (*names.TIME, "onset", "eventtime", "eventtimes")
_CODE = (
    "code",
    "eventcode",
    "event",
    "eventname",
    "eventid",
    "label",
    "value",
    "marker",
    "name",
    "type",
    "trialtype",
)


def read_event_table(
    path: Path, time_unit: str | None, options: Mapping[str, Any], *, channel: str | None = None
) -> neo.Block:
    """A Block of events. A list of bare times is one `channel`, by default named after the file."""
    if strange := set(options) - {*TABLE_OPTIONS, "sampling_rate"}:
        raise unknown("option of an event table called", min(strange), [*TABLE_OPTIONS, "sampling_rate"])
    try:
        table = read_table(path, options)
    except InputError:
        bare = (
            None
            if peek_table(path) or "columns" in options
            else read_table(path, {**options, "columns": "time"})
        )
        if bare is None or not bare.is_numeric("time"):
            raise
        table = bare

    def seconds(column: str) -> np.ndarray:
        scale = table.scale(column, time_unit, sampling_rate(options))
        table.notes += rounding_notes(table, column, scale)
        return table.numbers(column) * scale

    segment = neo.Segment()

    def add(name: str, times: np.ndarray, codes: np.ndarray) -> None:
        order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
        segment.events.append(neo.Event(times[order] * pq.s, codes[order].astype(str), name=name))

    blank = np.full(len(table), "")
    if time := table.matching(_TIME):
        lines = table.matching((*names.CHANNEL, "line", "port"))
        others = [column for column in table.columns if column not in (time[0], *lines)]
        code = next((found for key in _CODE if (found := table.matching([key]))), others)
        if len(code) > 1 or len(time) > 1:
            raise InputError(
                f"{path} needs one column 'time' and one 'code'. Its columns: {listing(table.columns)}."
            )
        codes = table.text(code[0]) if code else blank
        only = code[0] if code else channel or path.stem
        channels = table.text(lines[0]) if lines else np.full(len(table), only)
        times = seconds(time[0])
        if len(blanks := np.flatnonzero(np.isnan(times))):
            table.notes.append(
                f"{len(blanks)} events have no time, the first on line {table.lines[blanks[0]]}."
            )
        for name in dict.fromkeys(channels):
            add(str(name), times[channels == name], codes[channels == name])
    else:
        for column in table.columns:
            if column not in table.matching(names.TRIAL):
                add(column, seconds(column), blank)
    block = neo.Block(name=path.stem, file_origin=str(path), notes=table.notes)
    block.segments.append(segment)
    return block
