"""The tables of an NWB file: their columns, and which of those are events."""

import re
from dataclasses import dataclass, field
from typing import Any

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.build import make_epoch, make_event, text_of
from neotuning.io.tables.names import split_unit
from neotuning.recording.recording import LISTED_BY
from neotuning.recording.time_base import share_within, time_base

_TIME_NAME = re.compile(r"(^|[_ ])(times?|timestamps?|onsets?|offsets?)$|[a-z](Times?|Onsets?)$")
_DURATION_NAME = re.compile(
    r"duration|latency|(^|_)(reaction|response|movement|decision|hold|delay|wait(ing)?|view(ing)?|fixation|"
    r"foreperiod|dwell|ramp|rise|sampling|total|iti|isi|rt)_?times?$",
    re.IGNORECASE,
)
_DURATION_WORDS = re.compile(
    r"duration|latency|how long|length of|time (between|from|taken|spent)", re.IGNORECASE
)


def _plain(values: np.ndarray) -> np.ndarray:
    """Numbers as they are, and anything else as text; a reference to an object gives its name."""
    if values.dtype.kind in "biuf":
        return values
    return np.array([text_of(getattr(value, "name", value)) for value in values], dtype=str)


def _is_vector(column: Any) -> bool:
    data = column.data
    return len(getattr(data, "shape", (0,))) == 1 and not getattr(getattr(data, "dtype", None), "names", None)


def _values(column: Any) -> np.ndarray:
    values = column.data[:]
    return _plain(values if isinstance(values, np.ndarray) else np.fromiter(values, object, len(values)))


def ragged(column: Any) -> list[np.ndarray]:
    """The rows of a column that has any number of values in each."""
    ends, values = np.asarray(column.data[:], np.int64), np.asarray(column.target.data[:])
    if len(ends) and (ends[-1] > len(values) or (np.diff(ends) < 0).any()):
        raise ValueError(f"the index of the column {column.target.name} does not fit its values")
    return np.split(values, ends)[:-1]


def scalar_columns(table: Any, skip: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The columns with one value in each row. Lists of words are joined; waveforms are never read."""
    columns = {}
    for name in (name for name in table.colnames if name not in skip):
        column = table[name]
        target = getattr(column, "target", column)
        if hasattr(target, "target") or not _is_vector(target):
            continue
        if target is column:
            columns[name] = _values(column)
            continue
        ends = np.asarray(column.data[:], np.int64)
        counts = np.diff(ends, prepend=0)
        if getattr(target.data, "dtype", np.dtype(object)).kind not in "biuf":
            columns[name] = np.array(
                [", ".join(row) for row in np.split(_values(target), ends)[:-1]], dtype=str
            )
        elif (counts == 1).all():
            columns[name] = _values(target)
        elif counts.max() <= 1:
            columns[name] = np.full(len(counts), np.nan)
            columns[name][counts == 1] = _values(target)
    return columns


@dataclass
class Clocks:
    """Decides which columns of an interval table are events, and on which clock."""

    absolute: list[str]
    relative: list[str]
    notes: list[str]
    seen: set[str] = field(default_factory=set)

    def convert(
        self, table: Any, name: str, columns: dict[str, np.ndarray], starts: np.ndarray, stops: np.ndarray
    ) -> None:
        """Give event columns a unit of time, and put them on the session's clock."""
        found: dict[str, list[str]] = {"relative": [], "placeholders": [], "unclear": []}
        for column, values in columns.items():
            if values.dtype.kind not in "iuf":
                continue
            self.seen.add(column)
            description = str(getattr(table[column], "target", table[column]).description)
            clock = self._clock(column, description, values, starts, stops)
            found.get(clock, []).append(column)
            if clock == "relative":
                columns[column] = (starts + values) * pq.s
            elif clock == "placeholders":
                columns[column] = np.where(_is_placeholder(values, starts), np.nan, values) * pq.s
            elif clock == "absolute":
                columns[column] = values.astype(float) * pq.s
        remarks: dict[str, list[object]] = {
            "relative": ["count from start_time, and were put on the session's clock"],
            "placeholders": ["have values of 0 or below, which were taken for missing events"],
            "unclear": [
                "were kept as plain numbers, as their clock is unclear; to make them events, name them in ",
                *(Remedy("options.absolute"), " or ", Remedy("options.relative")),
            ],
        }
        self.notes += [
            Note(f"In {name}, {listing(found[key])} ", *remark, ".", code="nwb_times", columns=found[key])
            for key, remark in remarks.items()
            if found[key]
        ]

    def _clock(
        self, column: str, description: str, values: np.ndarray, starts: np.ndarray, stops: np.ndarray
    ) -> str:
        if column in self.absolute or column in self.relative:
            return "absolute" if column in self.absolute else "relative"
        named = bool(_TIME_NAME.search(column) or _TIME_NAME.search(column.lower()))
        absent = _is_placeholder(values, starts)
        real = np.where(absent, np.nan, values)
        absolute = "placeholders" if absent.any() else "absolute"
        base, in_own_trial = time_base(real, starts, stops), share_within(real - starts, starts, stops) >= 0.9
        if not named:
            # Any name will do for values that keep pace with many trials, unless they merely count them.
            steps = np.diff(real[np.isfinite(real)])
            evident = len(steps) >= 4 and (steps != 1).any() and in_own_trial
            return absolute if evident and share_within(real, starts, stops) < 0.5 else "number"
        is_near = base == "recording" and share_within(real - starts, starts, stops, slack=1) >= 0.9
        if in_own_trial or is_near or np.isnan(values).all():
            return absolute
        if _DURATION_NAME.search(column) or _DURATION_WORDS.search(description):
            return "number"
        return (
            "relative" if base != "recording" and share_within(values, starts, stops) >= 0.98 else "unclear"
        )


def _is_placeholder(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return (values <= 0) & (starts > 0)


def interval_table(table: Any, name: str, clocks: Clocks) -> tuple[neo.Epoch, list[neo.Event]]:
    """A TimeIntervals table, and an event channel for each column that lists several times in a row."""
    starts, stops = (np.asarray(table[column].data[:], float) for column in ("start_time", "stop_time"))
    skip = ("start_time", "stop_time", "timeseries")
    columns = scalar_columns(table, skip)
    events, skipped = [], []
    for column in (column for column in table.colnames if column not in columns and column not in skip):
        target = getattr(table[column], "target", None)
        if target is not None and _TIME_NAME.search(column) and _is_vector(target):
            rows = ragged(table[column])
            times, own_starts = np.concatenate(rows), np.repeat(starts, [len(row) for row in rows])
            if np.mean(times >= own_starts) >= 0.9:
                events.append(make_event(column, times))
                order = np.argsort(times, kind="stable")[: len(events[-1])]
                events[-1].array_annotations[LISTED_BY] = own_starts[order] * pq.s
                continue
        skipped.append(column)
    if skipped:
        clocks.notes.append(
            f"In {name}, columns with several values in a row were left out: {listing(skipped)}."
        )
    clocks.convert(table, name, columns, starts, stops)
    epoch = make_epoch(name, starts, stops, {"id": np.asarray(table.id.data[:]), **columns})
    # NWB's times are seconds, unless a column's name says otherwise.
    epoch.annotate(seconds_per_unit={column: 1.0 for column in columns if not split_unit(column)[1]})
    return epoch, events
