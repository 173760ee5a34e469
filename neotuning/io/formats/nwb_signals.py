"""The behaviour in an NWB file: position, direction, speed and other series of few columns."""

import math
from collections import Counter
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import listing, unknown
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.build import make_signal, text_of
from neotuning.io.formats.nwb_events import is_event_series
from neotuning.recording.signals import MOST_COLUMNS, MOST_VALUES

_KINDS = ("TimeSeries", "SpatialSeries")
_BARE_NAMES = (*_KINDS, "spatial_series", "time_series", "data", "series")
_NO_UNIT = ("n.a.", "n/a", "na", "none", "unknown", "a.u.", "au", "arbitrary")


def _is_signal(item: Any, events: list[str]) -> bool:
    if getattr(item, "neurodata_type", "") not in _KINDS or is_event_series(item, events):
        return False
    shape, dtype = list(getattr(item.data, "shape", ())), np.dtype(getattr(item.data, "dtype", object))
    return (
        1 <= len(shape) <= 2
        and shape[0] > 1
        and math.prod(shape[1:]) <= MOST_COLUMNS
        and dtype.kind in "biuf"
    )


def _names(series: list[Any]) -> list[str]:
    """A series whose own name says nothing, or is not its alone, takes that of its container."""
    own = [
        item.parent.name if item.name in _BARE_NAMES and item.parent.parent else item.name for item in series
    ]
    counts = Counter(own)
    return [
        name if counts[name] == 1 or not item.parent.parent else f"{item.parent.name}_{item.name}"
        for name, item in zip(own, series, strict=True)
    ]


def _signal(item: Any, name: str) -> neo.IrregularlySampledSignal | None:
    count = len(item.data)
    if item.timestamps is None and not item.rate:
        return None
    times = (
        item.starting_time + np.arange(count) / item.rate if item.timestamps is None else item.timestamps[:]
    )
    if len(times) != count:
        return None
    # Writers put NaN here for a scale that they do not know.
    scale = item.conversion if np.isfinite(item.conversion) and item.conversion else 1.0
    values = np.asarray(item.data[:], float).reshape(count, -1) * scale + np.nan_to_num(item.offset)
    unit = text_of(item.unit)
    if getattr(item.parent, "neurodata_type", "") == "CompassDirection" and unit == "meters":
        # The default of a SpatialSeries, which the writer left.
        unit = "radians" if np.abs(np.nan_to_num(values)).max() < 2 * np.pi + 0.05 else "degrees"
    is_spatial = item.neurodata_type == "SpatialSeries" and 1 < values.shape[1] <= 3
    columns = list("xyz"[: values.shape[1]]) if is_spatial else None
    return make_signal(name, times, values, "" if unit.lower() in _NO_UNIT else unit, columns)


def signals_of(
    objects: list[Any], events: list[str], wanted: list[str], notes: list[str]
) -> list[neo.IrregularlySampledSignal]:
    """The series that are `wanted`, or else all that are not very long."""
    series = [item for item in objects if _is_signal(item, events)]
    named = list(zip(_names(series), series, strict=True))
    if wanted == ["none"]:
        return []
    for name in set(wanted) - dict(named).keys():
        raise unknown("series of behaviour called", name, dict(named))
    long = {name: item for name, item in named if not wanted and math.prod(item.data.shape) > MOST_VALUES}
    if of_behaviour := [name for name, item in long.items() if "behavio" in item.data.name.lower()]:
        notes.append(
            Note(
                f"Very long series were not read: {listing(of_behaviour)}. To analyse one, name it in ",
                Remedy("options.signals"),
                ".",
                code="signals_not_read",
            )
        )
    read = [
        (name, _signal(item, name)) for name, item in named if name in (wanted or dict(named).keys() - long)
    ]
    if broken := [name for name, signal in read if signal is None]:
        notes.append(f"These series do not have a time for each value, and were left out: {listing(broken)}.")
    return [signal for _, signal in read if signal is not None]
