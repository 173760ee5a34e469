"""A recording's event channels and codes, and when they occur."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import neo
import numpy as np

from neotuning.plots import Axis, Plot, Raster
from neotuning_gui.model.session import Recordings

MOST_ROWS = 8


class Marker(NamedTuple):
    channel: str
    code: str
    occurrences: int
    name: str
    """The shortest text that means only this to the library."""


def markers_of(recordings: Recordings) -> list[Marker]:
    channels = recordings.summary["events"]
    uses = Counter(text for channel in channels for text in (channel["name"], *channel["codes"]))
    markers = []
    for channel in channels:
        name, codes = channel["name"], channel["codes"]
        if len(codes) < 2:
            markers.append(Marker(name, "", channel["n_events"], name))
        else:
            markers += [Marker(name, c, n, c if uses[c] == 1 else f"{name}:{c}") for c, n in codes.items()]
    return markers


def _times(segment: neo.Segment, marker: Marker) -> np.ndarray:
    found = [np.zeros(0)]
    for event in segment.events:
        if event.name == marker.channel:
            times = event.times.rescale("s").magnitude
            found.append(times[event.labels.astype(str) == marker.code] if marker.code else times)
    return np.concatenate(found)


def rows_of_times(title: str, times: dict[str, np.ndarray], x: Axis) -> Plot:
    """A row of ticks for each name."""
    layers = [Raster(own, np.full(len(own), row), color=row) for row, own in enumerate(times.values())]
    rows = Axis(ticks=dict(enumerate(times)), limits=(-0.5, len(times) - 0.5), inverted=True)
    return Plot(title, layers, x, rows)


def timeline(recordings: Recordings, markers: Sequence[Marker]) -> Plot:
    """The first stretch of the first recording, since each has a clock of its own."""
    block = recordings.blocks[0]
    is_all = len(recordings.blocks) == len(block.segments) == 1
    title = "Events in the recording" if is_all else f"Events in {block.name}, first stretch"
    times = {marker.name: _times(block.segments[0], marker) for marker in markers[:MOST_ROWS]}
    return rows_of_times(f"{title} (Ctrl+wheel zooms)", times, Axis("Time (s)"))
