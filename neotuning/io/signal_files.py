"""Adding the behaviour in a further file to a recording."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import InputError, unknown
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Seconds, time_unit_name
from neotuning.io.formats.build import make_signal
from neotuning.io.option_values import choice
from neotuning.io.read import read_parts
from neotuning.io.signal_table import read_signal_table
from neotuning.io.tables.reading import TABLE_OPTIONS
from neotuning.recording.clocks import Clock
from neotuning.recording.convert import in_seconds
from neotuning.recording.recording import Recording

OPTIONS = (*TABLE_OPTIONS, "time", "time_unit", "sampling_rate", "offset", "clock")

_OUT_OF_SCALE = 20
_MOST_OUTSIDE = 0.02


def add_signals(
    block: neo.Block,
    own: Recording,
    path: Path,
    time_unit: str | None,
    options: Mapping[str, Any],
    events_clock: Clock | None,
) -> list[str]:
    """Put a file's signals on the recording's clock, and in the Segments that they fall in. Returns notes."""
    if strange := set(options) - set(OPTIONS):
        raise unknown("option of a file of signals called", min(strange), OPTIONS)
    clock = _clock(path, options, events_clock)
    if path.suffix.lower() == ".nwb":
        other = read_parts(path, "nwb", None, {}, False)[0]
        signals, notes = list(other.segments[0].irregularlysampledsignals), list[str]()
        if not signals:
            raise InputError(f"{path} holds no series of behaviour.", code="no_signals", file=path)
    else:
        unit = time_unit_name(options["time_unit"]) if "time_unit" in options else time_unit
        signals, notes = read_signal_table(path, unit, options)
    times = [clock(in_seconds(signal.times)) for signal in signals]
    notes += _check_overlap(path, max(times, key=len), own)
    taken = {*own.signals, *own.signals.series}
    for signal, moments in zip(signals, times, strict=True):
        name = f"{path.stem}_{signal.name}" if signal.name in taken else signal.name
        if name != signal.name:
            notes.append(f"There is a signal {signal.name!r} already; that of {path.name} is {name!r}.")
        columns = signal.array_annotations.get("channel_names")
        homes = np.searchsorted(own.segments.starts[1:], moments, side="right")
        for home in np.unique(homes):
            part = moments[homes == home], signal.magnitude[homes == home]
            block.segments[home].irregularlysampledsignals.append(
                make_signal(name, *part, signal.annotations["unit"], columns)
            )
    return notes


def _clock(path: Path, options: Mapping[str, Any], events_clock: Clock | None) -> Clock:
    which = choice(options, "clock", ("spikes", "events"))
    if (
        which is None
        and "offset" not in options
        and events_clock
        and (events_clock.offset, events_clock.rate) != (0, 1)
    ):
        raise InputError(
            f"The events have another clock than the spikes, and {path.name} could be on either. Give ",
            Remedy("options.clock", choices=("spikes", "events")),
            ".",
            code="signal_clock_unclear",
        )
    base = events_clock if which == "events" and events_clock else Clock()
    return replace(base, offset=base.offset + float(Seconds.parse(options.get("offset", "0 s"))))


def _check_overlap(path: Path, times: np.ndarray, recording: Recording) -> list[str]:
    if not len(recorded := recording.recorded):
        return []
    (first, last), (start, stop) = (np.nanmin(times), np.nanmax(times)), recorded.ravel()[[0, -1]]
    spans = (
        f"The signals of {path.name} run from {first:.7g} to {last:.7g} s, and the spikes from {start:.7g} "
        f"to {stop:.7g} s."
    )
    ratio, rate = (last - first) / (stop - start), len(times) / (last - first)
    # Milliseconds or frames that are read as seconds are slow and long, and the reverse is fast and short.
    if (ratio > _OUT_OF_SCALE and rate <= 2) or (ratio < 0.002 and rate > 5000):
        raise InputError(
            f"{spans} Give the unit of their times with ",
            Remedy("options.time_unit", choices=("s", "ms", "us")),
            ", or if those count frames, ",
            Remedy("options.sampling_rate"),
            ".",
            code="other_clock",
            file=path,
        )
    offset = (
        " If their clocks differ, give ",
        Remedy("options.offset"),
        ", which is added to the signals' times.",
    )
    if first >= stop or last <= start:
        raise InputError(f"{spans} They have no time in common.", *offset, code="other_clock", file=path)
    # One may outlast the other. To begin earlier and end earlier by as much is what an offset does.
    early, late = (start - first) / (stop - start), (stop - last) / (stop - start)
    if early * late > 0 and min(abs(early), abs(late)) > _MOST_OUTSIDE:
        return [Note(f"{spans} Only the time that they share is used.", *offset, code="other_clock")]
    return []
