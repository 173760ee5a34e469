"""Neurodata Without Borders, version 2, through pynwb."""

import warnings
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_segment, text_of
from neotuning.io.formats.nwb_events import events_of, is_event_series
from neotuning.io.formats.nwb_locations import unit_locations
from neotuning.io.formats.nwb_signals import signals_of
from neotuning.io.formats.nwb_tables import Clocks, interval_table, ragged, scalar_columns
from neotuning.io.option_values import names_in, sampling_rate
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals
from neotuning.recording.plausibility import doubts_time_unit

_QUALITY_COLUMNS = (
    "group",
    "quality",
    "label",
    "unit_kind",
    "unit_type",
    "cluster_group",
    "KSLabel",
    "decoder_label",
)


def _recognises(path: Path) -> bool:
    return "nwb_version" in files.hdf5_root(path)


def _check_version(path: Path) -> None:
    root = files.hdf5_root(path)
    if "nwb_version" not in root:
        files.check_hdf5(path)
        raise files.wrong_type(path, "an NWB file")
    # NWB 1 kept its version in a dataset, and NWB 2 in an attribute.
    if root["nwb_version"] is None or text_of(root["nwb_version"]).removeprefix("NWB-").startswith("1"):
        raise InputError(
            f"{path} is an NWB 1 file, which cannot be read. Convert it to NWB 2, or export its spike times."
        )


def _place(item: Any) -> str:
    """An object's path below the file, such as "ecephys/units"."""
    names = []
    while item.parent is not None:
        names.append(item.name)
        item = item.parent
    return "/".join(reversed(names))


def _kind(columns: dict[str, Any]) -> str:
    for name in _QUALITY_COLUMNS:
        label = str(columns.get(name, "")).lower()
        if label in ("noise", "artifact", "artefact"):
            return "noise"
        if label == "unsorted" and name not in ("group", "cluster_group"):
            return "unsorted"
        if label in ("good", "mua"):
            break
    return "sorted"


def _units(table: Any, electrodes: Any, prefix: str, notes: list[str]) -> list[Unit]:
    columns = scalar_columns(table, ("spike_times", "obs_intervals"))
    if {"_name", "segment", "block"} <= set(columns):
        segments = set(zip(columns["block"], columns["segment"], strict=True))
        if len(segments) > 1:
            raise InputError(
                f"Neo wrote this file from {len(segments)} Segments, and each train became a unit of its "
                "own. Save the Block with neo.NixIO instead, which keeps its trials and their annotations."
            )
    if "location" not in columns and (locations := unit_locations(table, electrodes)) is not None:
        columns["location"] = locations
    trains = ragged(table["spike_times"])
    observed = (
        ragged(table["obs_intervals"]) if "obs_intervals" in table.colnames else [np.empty(0)] * len(trains)
    )
    units, contradicted, n_undefined = [], [], 0
    for row, (number, times, spans) in enumerate(zip(table.id.data[:], trains, observed, strict=True)):
        own = {name: values[row].item() for name, values in columns.items()}
        unit = Unit(f"{prefix}{number}", times[np.isfinite(times)].astype(float), _kind(own), own)
        n_undefined += len(times) - len(unit.times)
        spans = intervals.merged(spans, 1e-9)
        # Writers have put other things here, such as one trial's window; the spikes show it.
        if len(spans) and intervals.inside(spans, unit.times).sum() < len(unit.times) / 10:
            contradicted.append(unit.id)
        elif len(spans):
            unit.recorded = spans
        units.append(unit)
    if contradicted:
        notes.append(
            f"The obs_intervals of units {listing(contradicted)} hold almost none of their spikes, and "
            "were ignored."
        )
    if n_undefined:
        notes.append(f"{n_undefined} spike times are NaN, and were left out.")
    return units


def _all_units(request: Request, nwb: Any, tables: list[Any], notes: list[str]) -> list[Unit]:
    by_place = {_place(table): table for table in tables if "spike_times" in table.colnames and len(table)}
    if wanted := request.options.get("units_table"):
        if wanted not in by_place:
            raise unknown("units table", wanted, by_place)
        by_place = {wanted: by_place[wanted]}
    if len(by_place) > 1:
        notes.append(
            Note(
                f"Several tables of units were read ({listing(by_place)}). If they hold the same neurons, "
                "choose one with ",
                Remedy("options.units_table", choices=tuple(by_place)),
                ".",
                code="several_unit_tables",
            )
        )
    return [
        unit
        for place, table in by_place.items()
        for unit in _units(
            table,
            nwb.electrodes,
            "" if table is nwb.units or len(by_place) == 1 else f"{place.replace('/', '_')}#",
            notes,
        )
    ]


def _limits(units: list[Unit], marks: np.ndarray) -> tuple[float, float]:
    """NWB states no limits. Trials show that the recording ran, unless the spikes start much later."""
    spikes = intervals.pooled(unit.times for unit in units)
    start, stop = intervals.estimate_limits(spikes if len(spikes) else marks)
    observed = intervals.pooled(unit.recorded for unit in units if unit.recorded is not None)
    edges = np.r_[start, stop, observed, marks[intervals.within_reach(spikes, marks)]]
    return float(edges.min()), float(edges.max())


def _rescale(request: Request, units: list[Unit], epochs: list[neo.Epoch], notes: list[str]) -> None:
    """Convert spikes that, against the standard, are not in seconds.

    A time unit may be meant for a table of trials alone, so it applies only where seconds cannot be right.
    """
    starts = intervals.pooled(epoch.magnitude for epoch in epochs if epoch.annotations.get("is_trials"))
    if rate := sampling_rate(request.options):
        scale = 1 / rate
    elif doubts_time_unit([unit.times for unit in units], starts) and request.time_unit not in (None, "s"):
        scale = SECONDS[str(request.time_unit)]
        notes.append(
            f"The spike times cannot be seconds, as NWB demands, and were read as {request.time_unit}."
        )
    else:
        return
    for unit in units:
        unit.times = unit.times * scale
        unit.recorded = None if unit.recorded is None else unit.recorded * scale


def _segment(request: Request, nwb: Any, notes: list[str]) -> neo.Segment:
    from pynwb.epoch import TimeIntervals
    from pynwb.misc import Units

    objects = sorted(
        (item for item in nwb.all_children() if item is not nwb),
        key=lambda item: (_place(item).count("/"), _place(item)),
    )
    units = _all_units(request, nwb, [item for item in objects if isinstance(item, Units)], notes)
    clocks = Clocks(
        names_in(request.options.get("absolute")), names_in(request.options.get("relative")), notes
    )
    named = names_in(request.options.get("events"))
    series = [item.name for item in objects if is_event_series(item, [item.name])]
    for name in set(named) - set(series):
        raise unknown("series with timestamps called", name, series)
    events, epochs, invalid = [], [], np.empty((0, 2))
    for item in objects:
        if isinstance(item, TimeIntervals) and len(item):
            epoch, listed = interval_table(item, item.name, clocks)
            if item is nwb.trials:
                epoch.annotate(is_trials=True)
            if item is nwb.invalid_times:
                invalid = intervals.merged(
                    np.column_stack([item["start_time"].data[:], item["stop_time"].data[:]])
                )
            epochs.append(epoch)
            events += listed
        else:
            channels, tables = events_of(item, named)
            events += channels
            epochs += tables
    for name in {*clocks.absolute, *clocks.relative} - clocks.seen:
        raise unknown("column of numbers", name, sorted(clocks.seen))

    _rescale(request, units, epochs, notes)
    edges = [
        edge for epoch in epochs for edge in (epoch.magnitude, epoch.magnitude + epoch.durations.magnitude)
    ]
    start, stop = _limits(units, intervals.pooled(edges or (event.magnitude for event in events)))
    for unit in units:
        if unit.recorded is not None:
            unit.recorded = intervals.without(unit.recorded, invalid)
    segment = make_segment(units, events, epochs, start=start, stop=stop)
    wanted = names_in(request.options.get("signals"))
    segment.irregularlysampledsignals.extend(signals_of(objects, named, wanted, notes))
    if len(invalid):
        segment.annotate(recorded=intervals.without(np.array([[start, stop]]), invalid) * pq.s)
    return segment


def _read(request: Request) -> list[neo.Block]:
    _check_version(request.path)
    from pynwb import NWBHDF5IO

    notes: list[str] = []
    with warnings.catch_warnings():
        # Remarks on schema versions and on objects that are not read are of no use to the user.
        warnings.filterwarnings("ignore", module=r"(pynwb|hdmf)\b")
        with NWBHDF5IO(str(request.path), "r", load_namespaces=True) as io:
            try:
                nwb = io.read()
            except Exception as error:
                # hdmf puts a dump of the whole object before the reason.
                raise files.damaged(
                    request.path, f"pynwb says: {error.args[-1] if error.args else error!r}"
                ) from error
            block = make_block(request.path, [_segment(request, nwb, notes)], notes)
    block.rec_datetime = nwb.session_start_time
    if subject := getattr(nwb.subject, "subject_id", None):
        block.annotate(subject=subject)
    return [block]


READER = Reader(
    name="nwb",
    description="Neurodata Without Borders 2",
    recognises=_recognises,
    read=_read,
    options={
        "units_table": "The one table of units to read, where there are several",
        "sampling_rate": "The clock's rate, if spike times are counts of samples against the standard",
        "events": "Further time series whose timestamps are events, and whose values are their codes",
        "signals": "The series of behaviour to read, or none; by default all but very long ones",
        "absolute": "Columns of interval tables that are events on the session's clock",
        "relative": "Columns of interval tables that are events counted from start_time",
    },
    extensions=(".nwb",),
)
