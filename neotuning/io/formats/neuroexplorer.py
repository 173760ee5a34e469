"""NeuroExplorer .nex and .nex5 files."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import neo
import numpy as np
from neo.rawio import neuroexplorerrawio as layouts

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_epoch, make_event, make_segment, text_of
from neotuning.io.option_values import flag
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

_NEURON, _EVENT, _INTERVAL, _WAVEFORM, _MARKER = 0, 1, 2, 3, 6
_NEX5_HEADER = np.dtype(
    {
        "names": ["version", "freq", "tbeg", "nvar", "tend"],
        "formats": ["<i4", "<f8", "<i8", "<i4", "<i8"],
        "offsets": [4, 264, 272, 280, 292],
        "itemsize": 356,
    }
)
_NEX5_VARIABLE = np.dtype(
    {
        "names": ["type", "name", "offset", "n", "wide", "numeric", "NMarkers", "MarkerLength"],
        "formats": ["<i4", "S64", "<i8", "<i8", "<i4", "<i4", "<i4", "<i4"],
        "offsets": [0, 8, 72, 80, 88, 168, 172, 176],
        "itemsize": 244,
    }
)
# NeuroExplorer letters a channel's units from a, and names its unsorted spikes sig001i or SPK01U.
_LETTERED = re.compile(r"((?i:sig|spk|dsp|ad|wb|chan|elec|tet)[A-Za-z_]*\d+)([a-zU])(?:_wf)?")


@dataclass
class _Variable:
    path: Path
    header: np.void
    rate: float

    @property
    def name(self) -> str:
        return text_of(self.header["name"])

    def _setting(self, name: str) -> int:
        return int(self.header[name]) if name in (self.header.dtype.names or ()) else 0

    @property
    def unit_number(self) -> int:
        return self._setting("UnitNumber")

    @property
    def _tick_size(self) -> int:
        return 8 if self._setting("wide") else 4

    def times(self, column: int = 0) -> np.ndarray:
        count = self._setting("n")
        offset = self._setting("offset") + column * count * self._tick_size
        return files.array_at(self.path, f"<i{self._tick_size}", offset, count) / self.rate

    def markers(self) -> list[neo.Event]:
        """A channel for each field of a marker variable."""
        times, n_fields = self.times(), self._setting("NMarkers")
        position = self._setting("offset") + len(times) * self._tick_size
        layout = "<u4" if self._setting("numeric") else f"S{max(self._setting('MarkerLength'), 1)}"
        events = []
        for _ in range(n_fields):
            field = text_of(files.array_at(self.path, "S64", position)[0])
            values = files.array_at(self.path, layout, position + 64, len(times))
            position += 64 + values.nbytes
            # Strobed codes are stored as "00012", and typed as 12.
            labels = [re.sub(r"^0+(?=\d+$)", "", text_of(value)) for value in values]
            events.append(make_event(self.name if n_fields == 1 else f"{self.name} {field}", times, labels))
        return events or [make_event(self.name, times)]


def unsorted_among(
    units: list[str], names: list[str], notes: list[str], ninths: Collection[str] = ()
) -> set[str]:
    """The letter i is the ninth as well, where the variables' `names` or the unit's number show it."""
    taken = {match.groups() for name in names if (match := _LETTERED.fullmatch(name))}
    unsorted, doubtful = set(), []
    for unit in units:
        match = _LETTERED.fullmatch(unit)
        channel, letter = match.groups() if match else ("", "")
        is_ninth = unit in ninths or not taken.isdisjoint([(channel, "U"), (channel, "j")])
        if letter == "U" or (letter == "i" and not is_ninth) or "unsorted" in unit.lower():
            unsorted.add(unit)
            if letter == "i" and (channel, "h") in taken:
                doubtful.append(unit)
    if doubtful:
        notes.append(
            Note(
                f"{listing(doubtful)} may be a channel's ninth unit, but was taken for its unsorted spikes; ",
                Remedy("include_unsorted", True),
                " includes it.",
                code="ninth_unit",
            )
        )
    return unsorted


def _units(neurons: list[_Variable], names: list[str], notes: list[str]) -> list[Unit]:
    ninths = [neuron.name for neuron in neurons if neuron.unit_number == 9]
    unsorted = unsorted_among([neuron.name for neuron in neurons], names, notes, ninths)
    return [Unit(one.name, one.times(), "unsorted" if one.name in unsorted else "sorted") for one in neurons]


def _recognises(path: Path) -> bool:
    return files.head(path, 4) in (b"NEX1", b"NEX5")


def _read(request: Request) -> list[neo.Block]:
    path = request.path
    if not _recognises(path):
        raise files.wrong_type(path, "a NeuroExplorer file")
    if files.head(path, 4) == b"NEX5":
        header = files.array_at(path, _NEX5_HEADER, 0)[0]
        rows = files.array_at(path, _NEX5_VARIABLE, _NEX5_HEADER.itemsize, header["nvar"])
    else:
        header = files.array_at(path, layouts.GlobalHeader, 0)[0]
        rows = files.array_at(path, layouts.EntityHeader, 544, header["nvar"])
    rate = files.check_rate(path, header["freq"])

    def variables(kind: int) -> list[_Variable]:
        return [_Variable(path, row, rate) for row in rows if row["type"] == kind]

    notes: list[str] = []
    neurons = variables(_NEURON)
    names = {neuron.name for neuron in neurons}
    waveforms = [
        item for item in variables(_WAVEFORM) if re.sub("_(wf|template)$", "", item.name) not in names
    ]
    if flag(request.options, "waveforms") or not neurons:
        neurons += waveforms
    elif waveforms:
        notes.append(
            Note(
                f"Waveform variables are not read as units ({listing(item.name for item in waveforms)}); ",
                Remedy("options.waveforms", "true"),
                " includes them.",
            )
        )
    units = _units(neurons, [text_of(name) for name in rows["name"]], notes)
    events = [make_event(item.name, item.times()) for item in variables(_EVENT)]
    events += [event for item in variables(_MARKER) for event in item.markers()]
    epochs = [make_epoch(item.name, item.times(), item.times(1)) for item in variables(_INTERVAL)]
    # Plexon's frames are the stretches during which it recorded.
    frames = [
        np.column_stack([item.times(), item.times(1)])
        for item in variables(_INTERVAL)
        if item.name == "Frame"
    ]
    segment = make_segment(
        units,
        events,
        [epoch for epoch in epochs if len(epoch)],
        start=header["tbeg"] / rate,
        stop=header["tend"] / rate,
        running=intervals.merged(frames[0]) if frames else None,
    )
    return [make_block(path, [segment], notes)]


READER = Reader(
    name="neuroexplorer",
    description="NeuroExplorer .nex and .nex5",
    recognises=_recognises,
    read=_read,
    options={"waveforms": "true also reads, as units, waveform variables that have no neuron variable"},
    extensions=(".nex", ".nex5"),
)
