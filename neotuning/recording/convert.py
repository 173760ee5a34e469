"""Converting a Block, once: its Segments on one clock, as plain arrays and tables."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import InputError
from neotuning.core.labels import label_text
from neotuning.core.measures import in_unit, smallest_unit
from neotuning.core.quantity import seconds_per
from neotuning.recording.angles import Angles
from neotuning.recording.identity import unit_ids
from neotuning.recording.intervals import merged
from neotuning.recording.plausibility import require_finite
from neotuning.recording.recording import TIME_TOLERANCE, Recording, Rows, TrialFacts, Unit
from neotuning.recording.signals import Signals

_GAP = 1.0
_FACTS = [fact.name for fact in fields(TrialFacts)]
_UNIT_KEYS = {"unit", "unit_kind", "recorded", "nix_name", "neo_name"}


def in_seconds(times: Any) -> np.ndarray:
    """A quantity's values in seconds, as a new float64 array."""
    return np.array(times.magnitude, dtype=float) * seconds_per(times)


def as_recording(block: neo.Block, *, apart: bool = False) -> Recording:
    """Convert a Block. Segments keep their clock unless they overlap or are to be kept `apart`."""
    segments = list(block.segments)
    trains = [[_loaded(train) for train in segment.spiketrains] for segment in segments]
    limits = [np.array([[in_seconds(t.t_start), in_seconds(t.t_stop)] for t in row]) for row in trains]
    bounds = np.array([_bounds(*pair) for pair in zip(segments, limits, strict=True)]).reshape(-1, 2)
    shifts = np.zeros(len(segments))
    if apart or np.any(bounds[1:, 0] < bounds[:-1, 1]):
        lengths = np.ceil(bounds[:, 1] - bounds[:, 0]) + 2 * _GAP
        shifts = np.cumsum(lengths) - lengths - np.floor(bounds[:, 0])

    angles = {
        column: Angles(mapping=mapping)
        for column, mapping in _mapping(block.annotations.get("angles")).items()
        if isinstance(mapping, Mapping)
    }
    measures = _measures(segments)
    rows, times = [], []
    for segment, shift, (start, stop) in zip(segments, shifts, bounds, strict=True):
        scalars = {key: value for key, value in segment.annotations.items() if _is_scalar(key, value)}
        columns, events = _sort_columns(scalars, shift, angles, measures)
        rows.append(columns)
        times.append({"start": start + shift, "stop": stop + shift, "zero": shift} | events)
    notes = block.annotations.get("notes", ())
    return Recording(
        name=label_text(block.name),
        units=_units(block, trains, limits, shifts),
        segments=Rows(pd.DataFrame(rows, index=range(len(rows))), pd.DataFrame(times, dtype=float)),
        events=_tables([segment.events for segment in segments], shifts, "events", angles, measures),
        epochs=_tables([segment.epochs for segment in segments], shifts, "epochs", angles, measures),
        angles=angles,
        measures=measures,
        align=label_text(block.annotations.get("align")),
        sync_wave=frozenset(mark for clock in clocks_of(block) for mark in clock["wave"]),
        shared_units=bool(block.annotations.get("shared_units", False)),
        simulated=bool(block.annotations.get("simulated", False)),
        notes=(notes,) if isinstance(notes, str) else tuple(notes),
        annotations={str(key): value for key, value in block.annotations.items() if _is_scalar(key, value)},
        unit_columns=tuple(block.annotations.get("unit_columns", ())),
        signals=Signals(segments, shifts),
    )


def clocks_of(block: neo.Block) -> list[Mapping[str, Any]]:
    """What a reader found of a rig's clocks. A user's own annotation of that name is something else."""
    rows = block.annotations.get("clocks")
    return [row for row in rows if "wave" in _mapping(row)] if isinstance(rows, list) else []


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _loaded(item: Any) -> Any:
    return item.load() if hasattr(item, "proxy_for") else item


def _is_scalar(key: str, value: Any) -> bool:
    simple = isinstance(value, str | bytes | int | float | np.generic)
    return key not in _UNIT_KEYS and (simple or (isinstance(value, np.ndarray) and value.ndim == 0))


def _bounds(segment: neo.Segment, limits: np.ndarray) -> tuple[float, float]:
    times = limits.ravel()
    if not len(times):
        marks = [in_seconds(_loaded(item).times) for item in [*segment.events, *segment.epochs]]
        times = np.concatenate([*marks, [0.0]])
    return float(np.nanmin(times)), float(np.nanmax(times))


def _units(
    block: neo.Block, trains: list[list[neo.SpikeTrain]], limits: list[np.ndarray], shifts: np.ndarray
) -> tuple[Unit, ...]:
    spikes, recorded = defaultdict(list), defaultdict(list)
    first: dict[str, neo.SpikeTrain] = {}
    for index, ids in enumerate(unit_ids(trains, block.groups)):
        of_segment = block.segments[index].annotations.get("recorded")
        for unit, train, own_limits in zip(ids, trains[index], limits[index], strict=True):
            stated = train.annotations.get("recorded", of_segment)
            intervals = in_seconds(stated) if isinstance(stated, pq.Quantity) else own_limits
            recorded[unit].append(intervals.reshape(-1, 2) + shifts[index])
            spikes[unit].append(in_seconds(train) + shifts[index])
            first.setdefault(unit, train)
    units = []
    for unit, train in first.items():
        times = np.sort(np.concatenate(spikes.pop(unit)))
        require_finite(unit, times)
        metadata = {
            key: value.item() if isinstance(value, np.ndarray | np.generic) else value
            for key, value in train.annotations.items()
            if _is_scalar(key, value)
        }
        kind = label_text(train.annotations.get("unit_kind", "sorted"))
        intervals = merged(np.concatenate(recorded[unit]), TIME_TOLERANCE)
        units.append(Unit(unit, times, intervals, kind, metadata))
    return tuple(units)


def _sort_columns(
    values: Mapping[str, Any], shift: float, angles: dict[str, Angles], measures: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split annotations into table columns and events, and note in `angles` those that are angles."""
    columns: dict[str, Any] = {}
    events: dict[str, Any] = {}
    for name, value in values.items():
        if not isinstance(value, pq.Quantity):
            columns[name] = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
        elif value.dimensionality.string in ("deg", "rad"):
            radians = value.dimensionality.string == "rad"
            columns[name] = np.round(np.degrees(value.magnitude), 4) if radians else value.magnitude[()]
            angles.setdefault(name, Angles())
        elif _is_time(value):
            events[name] = in_seconds(value) + shift
        else:
            columns[name] = in_unit(value.magnitude[()], value.dimensionality.string, measures.get(name))
    return columns, events


def _measures(segments: list[neo.Segment]) -> dict[str, str]:
    """One unit for each column of quantities, so that 1 kHz in one Segment is 1000 Hz in another."""
    units = defaultdict(set)
    for segment in segments:
        arrays = (item.array_annotations for item in (*segment.events, *segment.epochs))
        for name, value in (pair for values in (segment.annotations, *arrays) for pair in values.items()):
            if (
                isinstance(value, pq.Quantity)
                and value.dimensionality.string not in ("deg", "rad")
                and not _is_time(value)
            ):
                units[name].add(value.dimensionality.string)
    return {name: smallest_unit(own) for name, own in units.items()}


def _is_time(value: pq.Quantity) -> bool:
    try:
        seconds_per(value)
    except InputError:
        return False
    return True


def _tables(
    by_segment: list[Any],
    shifts: np.ndarray,
    default_name: str,
    angles: dict[str, Angles],
    measures: Mapping[str, str],
) -> dict[str, Rows]:
    parts: dict[str, list[tuple[dict[str, Any], dict[str, Any]]]] = defaultdict(list)
    facts: dict[str, dict[str, Any]] = defaultdict(dict)
    for items, shift in zip(by_segment, shifts, strict=True):
        for item in map(_loaded, items):
            starts = in_seconds(item).ravel() + shift
            if not len(starts):
                continue
            name = label_text(item.name) or default_name
            columns, events = _sort_columns(item.array_annotations, shift, angles, measures)
            labels = [label_text(label) for label in np.ravel(item.labels)]
            if any(labels):
                columns.setdefault("label", labels)
            lengths = in_seconds(item.durations).ravel() if isinstance(item, neo.Epoch) else np.nan
            parts[name].append((columns, {"start": starts, "stop": starts + lengths} | events))
            facts[name] |= {key: item.annotations[key] for key in _FACTS if key in item.annotations}
    tables = {}
    for name, pieces in parts.items():
        counts = [len(events["start"]) for _, events in pieces]
        columns_table, events_table = (_stack(side, counts) for side in zip(*pieces, strict=True))
        tables[name] = Rows(columns_table, events_table, TrialFacts(**facts[name]))
    return tables


def _stack(pieces: tuple[dict[str, Any], ...], lengths: list[int]) -> pd.DataFrame:
    if len(pieces) == 1:
        return pd.DataFrame(pieces[0], index=range(lengths[0]))
    names = dict.fromkeys(name for piece in pieces for name in piece)
    columns = {
        name: [
            cell for piece, n in zip(pieces, lengths, strict=True) for cell in piece.get(name, [np.nan] * n)
        ]
        for name in names
    }
    return pd.DataFrame(columns, index=range(sum(lengths)))
