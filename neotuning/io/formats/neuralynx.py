"""Neuralynx event and spike files, on the clock that the system wrote."""

import re
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import neo
import numpy as np
from neo.rawio.neuralynxrawio.neuralynxrawio import nev_dtype

from neotuning.core.errors import InputError
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_event, make_segment, named_units, texts_of
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

_HEADER_SIZE = 16384
_RECORD_SIZES = {".nse": 112, ".nst": 176, ".ntt": 304}
_ENDINGS = (".nev", *_RECORD_SIZES)
_TTL = re.compile(r"(.*?)\s*value \(0x[0-9A-Fa-f]+\)\.?|(RecID: \d+ Port: \d+) TTL Value.*")
_START, _STOP = "Starting Recording", "Stopping Recording"


def _is_neuralynx(path: Path) -> bool:
    return path.suffix.lower() in (*_ENDINGS, ".ncs") and files.head(path, 8) == b"########"


def files_in(folder: Path) -> list[Path]:
    """A folder's event and spike files. Blackrock's have the same ending."""
    found = files.files_in(folder, *_ENDINGS)
    return [file for file in found if files.head(file, 8) not in (b"NEURALEV", b"BREVENTS")]


def _sources(path: Path) -> list[Path]:
    """An event file stands for itself, a spike file for itself and the events, anything else for all."""
    if path.is_file() and path.suffix.lower() == ".nev":
        return [path]
    beside = files_in(files.folder_of(path))
    if path.is_file() and path.suffix.lower() in _RECORD_SIZES:
        return [path, *(file for file in beside if file.suffix.lower() == ".nev")]
    return beside


def _recognises(path: Path) -> bool:
    return (path.is_dir() or _is_neuralynx(path)) and any(map(_is_neuralynx, _sources(path)))


def _spike_layout(path: Path) -> np.dtype:
    """A spike has 32 samples on each wire, unless the header states another size."""
    stated = re.search(rb"-RecordSize\s+(\d{2,5})\b", files.head(path, _HEADER_SIZE))
    size = int(stated[1]) if stated and int(stated[1]) > 48 else _RECORD_SIZES[path.suffix.lower()]
    return np.dtype(
        {"names": ["timestamp", "cell"], "formats": ["<u8", "<u4"], "offsets": [0, 12], "itemsize": size}
    )


def has_sorted_spikes(path: Path) -> bool:
    """Whether any spike of a file has a cell's number, judging by a few thousand throughout it."""
    layout = _spike_layout(path)
    count = (path.stat().st_size - _HEADER_SIZE) // layout.itemsize
    if count <= 0 or not _is_neuralynx(path):
        return False
    return bool(np.memmap(path, layout, "r", _HEADER_SIZE, (count,))["cell"][:: count // 2000 + 1].any())


def _records(request: Request, path: Path, notes: list[str]) -> np.ndarray:
    if not _is_neuralynx(path):
        raise files.wrong_type(path, "a Neuralynx file")
    layout = nev_dtype if path.suffix.lower() == ".nev" else _spike_layout(path)
    return files.records(request, path, layout, _HEADER_SIZE, notes)


def _events(records: np.ndarray) -> list[neo.Event]:
    """A channel for each TTL port with its values as codes, and one for everything written in words."""
    times, texts = records["timestamp"] / 1e6, texts_of(records["event_string"])
    values = records["ttl_input"].astype(np.uint16)
    ports, messages = defaultdict(list), []
    for row, text in enumerate(texts):
        if match := _TTL.fullmatch(text):
            ports[match[1] or match[2] or "TTL"].append(row)
            continue
        if text not in (_START, _STOP) and (values[row] or not text):
            ports["TTL"].append(row)
        if text:
            messages.append(row)
    events = [make_event(port, times[rows], values[rows]) for port, rows in sorted(ports.items())]
    return [*events, make_event("messages", times[messages], texts[messages])]


def _check_one_session(folder: Path, event_files: dict[Path, np.ndarray]) -> None:
    """Event files of one session follow each other. Those that overlap are from different sessions."""
    spans = {path: records["timestamp"] for path, records in event_files.items() if len(records)}
    for (one, first), (other, second) in combinations(spans.items(), 2):
        if max(first.min(), second.min()) < min(first.max(), second.max()):
            raise InputError(
                f"{folder} seems to hold several Neuralynx recordings: {one.name} and {other.name} "
                "overlap in time. Give each recording a folder of its own, or open one event file.",
                file=folder,
            )


def segment_with_events(
    request: Request, units: list[Unit], paths: list[Path], notes: list[str]
) -> neo.Segment:
    """Units on the system's clock, with the events of these files, which also say when it recorded."""
    event_files = {path: _records(request, path, notes) for path in paths}
    _check_one_session(files.folder_of(request.path), event_files)
    records = np.concatenate([np.empty(0, nev_dtype), *event_files.values()])
    times, texts = records["timestamp"] / 1e6, texts_of(records["event_string"])
    end = intervals.estimate_limits(intervals.pooled([times, *(unit.times for unit in units)]))[1]
    running = intervals.between(times[texts == _START], times[texts == _STOP], end)
    return make_segment(units, _events(records), running=running)


def _read(request: Request) -> list[neo.Block]:
    sources = _sources(request.path)
    if not sources:
        raise files.wrong_type(request.path, "a Neuralynx recording with event or spike files")
    notes: list[str] = []
    event_files = [path for path in sources if path.suffix.lower() == ".nev"]
    electrodes = defaultdict(list)
    for path in (path for path in sources if path not in event_files):
        spikes = _records(request, path, notes)
        # TT1_0001.ntt continues TT1.ntt.
        name = re.sub(r"_0\d{3}$", "", path.stem)
        electrodes[name].append((spikes["timestamp"] / 1e6, spikes["cell"].copy()))
    units = [
        unit
        for name, parts in electrodes.items()
        for unit in named_units(name, *map(np.concatenate, zip(*parts, strict=True)))
    ]
    if not electrodes and files.files_in(files.folder_of(request.path), *_RECORD_SIZES):
        notes.append("Only the event file was read. Open its folder to get the spikes as well.")
    return [make_block(request.path, [segment_with_events(request, units, event_files, notes)], notes)]


READER = Reader(
    name="neuralynx",
    description="Neuralynx folder, or one .nev, .nse, .nst or .ntt file",
    recognises=_recognises,
    read=_read,
    options=files.ALLOW_TRUNCATED,
    extensions=tuple(_RECORD_SIZES),
    sources=_sources,
)
