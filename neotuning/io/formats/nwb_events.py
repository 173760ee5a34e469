"""The events of an NWB file: its series and tables of events, and those of the extension ndx-events."""

from typing import Any

import neo
import numpy as np

from neotuning.io.formats.build import ends_of, make_epoch, make_event, text_of, texts_of
from neotuning.io.formats.nwb_tables import ragged, scalar_columns

_SERIES_TYPES = ("AnnotationSeries", "Events", "LabeledEvents", "TTLs", "IntervalSeries")
_LABEL_COLUMNS = ("label", "code", "event_code", "event_type", "ttl_type", "type", "annotation", "value")
_MOST_EVENTS = 5_000_000
"""A longer series is a signal, whatever it is filed under."""

_Marks = tuple[list[neo.Event], list[neo.Epoch]]


def _labelled(codes: np.ndarray, labels: Any) -> np.ndarray:
    """The label that each code indexes. A code without one stays as it is."""
    names = dict(enumerate(map(text_of, labels)))
    return np.array([names.get(code) or text_of(code) for code in codes.tolist()], dtype=str)


def _intervals(name: str, times: np.ndarray, values: np.ndarray) -> neo.Epoch:
    """A positive value starts an interval of its kind, and the negative of that value ends it."""
    kinds, starts = values[values > 0], times[values > 0]
    ends = np.full(len(starts), np.nan)
    for kind in np.unique(kinds):
        stops = values == -kind if -kind in values else (values < 0) & ~np.isin(-values, kinds)
        ends[kinds == kind] = ends_of(starts[kinds == kind], times[stops])
    return make_epoch(name, starts, ends, {"value": kinds} if len(np.unique(kinds)) > 1 else None)


def _series(series: Any) -> _Marks:
    times = np.asarray(series.timestamps[:], float)
    data: Any = getattr(series, "data", None)
    if getattr(data, "shape", None) != times.shape:
        return [make_event(series.name, times)], []
    values = np.asarray(data[:])
    if series.neurodata_type == "IntervalSeries":
        return [make_event(series.name, times, values)], [_intervals(series.name, times, values.astype(int))]
    # Only with ndx-events installed do the labels of the data become those of the series.
    labels = getattr(series, "labels", None)
    labels = getattr(data, "attrs", {}).get("labels") if labels is None else labels[:]
    return [make_event(series.name, times, values if labels is None else _labelled(values, labels))], []


def _table(table: Any) -> _Marks:
    """A row for each event. It is also a table if a label cannot hold all that it says."""
    times = np.asarray(table["timestamp"].data[:], float)
    columns = scalar_columns(table, ("timestamp",))
    durations = columns.pop("duration", None)
    for name, rows in columns.items():
        # ndx-events 0.3 refers to the rows of a table of event types.
        types: Any = getattr(table[name], "table", None)
        if "event_name" in getattr(types, "colnames", ()):
            columns[name] = _labelled(rows, types["event_name"].data[:])
    label = next((column for column in (*_LABEL_COLUMNS, *columns) if column in columns), None)
    event = make_event(table.name, times, None if label is None else texts_of(columns[label]))
    if durations is None and len(columns) <= 1:
        return [event], []
    return [event], [
        make_epoch(table.name, times, times + (np.nan if durations is None else durations), columns)
    ]


def _annotated_table(table: Any) -> _Marks:
    """A row for each kind of event, with its label and all its times."""
    rows = ragged(table["event_times"])
    labels = np.repeat(texts_of(table["label"].data[:]), [len(row) for row in rows])
    return [make_event(table.name, np.concatenate(rows), labels)], []


def is_event_series(item: Any, named: list[str]) -> bool:
    """Whether an object is a series of events, by its type, its place or the user's word."""
    filed = item.name in named or getattr(item.parent, "neurodata_type", "") == "BehavioralEvents"
    if not filed and getattr(item, "neurodata_type", "") not in _SERIES_TYPES:
        return False
    return getattr(item, "timestamps", None) is not None and len(item.timestamps) <= _MOST_EVENTS


def events_of(item: Any, named: list[str]) -> _Marks:
    """The channels and tables of any object of a file; none unless it holds events."""
    kind = getattr(item, "neurodata_type", "")
    if kind in ("EventsTable", "TtlsTable") and len(item):
        return _table(item)
    if kind == "AnnotatedEventsTable" and len(item):
        return _annotated_table(item)
    return _series(item) if is_event_series(item, named) else ([], [])
