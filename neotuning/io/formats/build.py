"""Neo objects from arrays of seconds, laid out as docs/architecture.md describes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq
from numpy.typing import ArrayLike

from neotuning.recording.intervals import covers, estimate_limits, pooled


@dataclass
class Unit:
    """One train before it is a SpikeTrain."""

    id: str
    times: np.ndarray
    kind: str = "sorted"
    columns: Mapping[str, Any] = field(default_factory=dict)
    recorded: np.ndarray | None = None


def rows_by_value(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each integer that occurs, with the rows where it does."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(rows):
            yield int(keys[rows[0]]), rows


def electrode_units(
    times: np.ndarray,
    channels: ArrayLike,
    codes: ArrayLike,
    *,
    noise: int | None = None,
    prefix: str = "ch",
    names: Mapping[int, str] | None = None,
) -> list[Unit]:
    """A unit for each channel and sort code, where code 0 holds the spikes that nobody sorted."""
    units = []
    for key, rows in rows_by_value(np.asarray(channels, np.int64) << 32 | np.asarray(codes, np.int64)):
        channel, code = divmod(key, 1 << 32)
        kind = "unsorted" if code == 0 else "noise" if code == noise else "sorted"
        named = {"channel_name": names.get(channel, "")} if names else {}
        columns = {"channel": channel, "sort_code": code, **named}
        units.append(Unit(f"{prefix}{channel}#{code}", times[rows], kind, columns))
    return units


def named_units(name: str, times: np.ndarray, codes: np.ndarray) -> list[Unit]:
    """The units of one electrode that has a name rather than a number."""
    return [
        Unit(
            f"{name}#{code}",
            times[rows],
            "sorted" if code else "unsorted",
            {"electrode": name, "sort_code": code},
        )
        for code, rows in rows_by_value(codes.astype(np.int64))
    ]


def text_of(value: object) -> str:
    """Trimmed text, without what follows the NUL in a fixed-width field."""
    if isinstance(value, bytes):
        raw = value.partition(b"\0")[0]
        try:
            value = raw.decode("utf-8")
        except UnicodeDecodeError:
            value = raw.decode("cp1252", "replace")
    elif isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return str(value).partition("\0")[0].strip()


def texts_of(values: ArrayLike) -> np.ndarray:
    """`text_of` for each value."""
    values = np.asarray(values)
    if values.dtype.kind in "iu":
        return values.astype(str)
    return np.array([text_of(value) for value in values], dtype=str)


def unique_names(names: Iterable[str]) -> list[str]:
    """The names, with " (2)", " (3)" after those that repeat."""
    taken: dict[str, None] = {}
    for name in names:
        candidate, count = name, 1
        while candidate in taken:
            count += 1
            candidate = f"{name} ({count})"
        taken[candidate] = None
    return list(taken)


def make_event(name: str, times: ArrayLike, labels: ArrayLike | None = None) -> neo.Event:
    """An event channel in time order."""
    times = np.asarray(times, float)
    texts = np.full(len(times), "") if labels is None else texts_of(labels)
    order = np.argsort(times, kind="stable")
    order = order[np.isfinite(times[order])]
    return neo.Event(times[order], texts[order], units=pq.s, name=name or "events")


def make_epoch(
    name: str, starts: np.ndarray, stops: np.ndarray, columns: Mapping[str, Any] | None = None
) -> neo.Epoch:
    """A table of intervals."""
    epoch = neo.Epoch(starts * pq.s, (stops - starts) * pq.s, np.full(len(starts), ""), name=name)
    epoch.array_annotations.update(columns or {})
    return epoch


def make_signal(
    name: str, times: ArrayLike, values: ArrayLike, unit: str = "", columns: Any = None
) -> neo.IrregularlySampledSignal:
    """A series of behaviour, as (times, columns). Its unit stays text, in the annotation `unit`."""
    signal = neo.IrregularlySampledSignal(
        np.asarray(times, float), np.asarray(values, float), pq.dimensionless, pq.s, name=name, unit=unit
    )
    if columns is not None:
        signal.array_annotate(channel_names=np.asarray(columns))
    return signal


def ends_of(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The stop that ends each start, or NaN. One interval may end just as the next begins, or at once."""
    stops = np.r_[stops[stops >= starts.min(initial=np.inf)], np.nan]
    in_turn = stops[: len(starts)]
    if len(in_turn) == len(starts) and not ((in_turn < starts).any() or (in_turn[:-1] > starts[1:]).any()):
        return in_turn
    return stops[np.searchsorted(stops[:-1], starts, "right")]


def make_segment(
    units: Sequence[Unit],
    events: Sequence[neo.Event] = (),
    epochs: Sequence[neo.Epoch] = (),
    *,
    start: float | None = None,
    stop: float | None = None,
    running: np.ndarray | None = None,
) -> neo.Segment:
    """A stretch of recording on one clock.

    Parameters
    ----------
    start, stop
        The limits that the file states. They are estimated where it states none, or where they merely
        repeat the last spike or leave spikes out.
    running
        Merged intervals in which the system was recording. They are believed if they hold the spikes.
    """
    events = [event for event in events if len(event)]
    spikes = pooled(
        end(unit.times) for unit in units if len(unit.times) for end in (np.fmin.reduce, np.fmax.reduce)
    )
    # Limits that hold the first and last spike spare us sorting them all.
    if running is not None or start is None or stop is None or stop <= spikes.max(initial=-np.inf):
        spikes = pooled(unit.times for unit in units)
    marks = pooled(event.magnitude for event in events)
    segment = neo.Segment()
    if running is not None and covers(running, spikes if len(spikes) else marks):
        start, stop = running[0, 0], running[-1, 1]
        if len(running) > 1:
            segment.annotate(recorded=running * pq.s)
    else:
        times = spikes if len(spikes) else marks
        if stop is not None and len(times) and stop <= times[-1]:
            stop = None
        if start is None or stop is None:
            segment.annotate(inferred_limits=["start"] * (start is None) + ["stop"] * (stop is None))
            first, last = estimate_limits(pooled([spikes, marks]))
            start, stop = first if start is None else start, last if stop is None else stop
    start, stop = spikes.min(initial=start), spikes.max(initial=stop)
    names = unique_names(unit.id for unit in units)
    segment.spiketrains.extend(
        [_train(unit, name, start, stop) for unit, name in zip(units, names, strict=True)]
    )
    for container, items in ((segment.events, events), (segment.epochs, epochs)):
        for item, name in zip(items, unique_names(item.name for item in items), strict=True):
            item.name = name
            container.append(item)
    return segment


def make_train(
    name: str, times: np.ndarray, start: float, stop: float, columns: Mapping[str, Any]
) -> neo.SpikeTrain:
    """A unit's train, in the file's order, annotated with its id and its columns."""
    times = np.asarray(times, float)
    train = neo.SpikeTrain(times, t_start=float(start), t_stop=float(stop), units=pq.s, name=name)
    train.annotations.update(columns, unit=name)
    return train


def _train(unit: Unit, name: str, start: float, stop: float) -> neo.SpikeTrain:
    ours = ("unit", "unit_kind", "recorded")
    columns = {
        f"{column}_in_file" if column in ours else column: value for column, value in unit.columns.items()
    }
    train = make_train(name, np.array(unit.times, float), start, stop, columns)
    train.annotate(
        unit_kind=unit.kind, **({} if unit.recorded is None else {"recorded": unit.recorded * pq.s})
    )
    return train


def make_block(
    path: Path, segments: Iterable[neo.Segment], notes: Iterable[str] = (), name: str = "", **annotations: Any
) -> neo.Block:
    """A recording whose Segments are stretches, not trials."""
    name = name or (path.resolve().name if path.is_dir() else path.stem)
    block = neo.Block(
        name, file_origin=str(path), notes=list(notes), segments_are_trials=False, **annotations
    )
    block.segments.extend(list(segments))
    return block
