"""Open Ephys recordings in the binary format: a folder with structure.oebin."""

import json
from pathlib import Path

import neo
import numpy as np

from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_event, make_segment, named_units
from neotuning.io.formats.openephys import sorter_clock_notes, ttl_events
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

_STRUCTURE = "structure.oebin"


def _recognises(path: Path) -> bool:
    return path.name == _STRUCTURE or (path / _STRUCTURE).is_file()


def _sources(path: Path) -> list[Path]:
    folder = files.folder_of(path)
    patterns = (
        "events/**/*.npy",
        "spikes/**/*.npy",
        "continuous/*/timestamps.npy",
        "continuous/*/sample_numbers.npy",
    )
    return [folder / _STRUCTURE, *(file for pattern in patterns for file in folder.glob(pattern))]


def _first_of(folder: Path, *names: str) -> np.ndarray | None:
    """The array that goes by one of these names, which differ between versions."""
    path = next((path for name in names if (path := folder / f"{name}.npy").is_file()), None)
    return None if path is None else files.load_npy(path)


def _times(folder: Path, rate: float, ends_only: bool = False) -> np.ndarray:
    """Seconds on the clock that the streams share if they were synchronised, or else on the stream's own."""
    stamps = _first_of(folder, "timestamps", "spike_times")
    samples = _first_of(folder, "sample_numbers")
    if ends_only:
        stamps, samples = (None if a is None or not len(a) else a[[0, -1]] for a in (stamps, samples))
    if stamps is not None and stamps.dtype.kind != "f":
        samples = stamps
    elif stamps is not None and (stamps >= 0).all() and (stamps.any() or samples is None):
        return np.array(stamps, float)
    if samples is None:
        raise files.damaged(folder, "it has no sample numbers")
    return samples / files.check_rate(folder, rate)


def _column(folder: Path, count: int, *names: str) -> np.ndarray | None:
    values = _first_of(folder, *names)
    if values is not None and len(values) != count:
        raise files.damaged(folder, f"it has {count} timestamps but {len(values)} {names[0]}")
    return values


def _events(folder: Path, name: str, rate: float) -> list[neo.Event]:
    times = _times(folder, rate)
    if (states := _column(folder, len(times), "states", "channel_states")) is not None:
        # Before version 0.6 the words are rows of bytes, and are worked out from the edges instead.
        words = _column(folder, len(times), "full_words") if (folder / "states.npy").is_file() else None
        return ttl_events(name, times, states, words)
    return [make_event(name, times, _column(folder, len(times), "text"))]


def _spikes(folder: Path, rate: float) -> list[Unit]:
    times = _times(folder, rate)
    codes = _column(folder, len(times), "clusters", "spike_clusters")
    codes = np.zeros(len(times), int) if codes is None else codes
    electrodes = _column(folder, len(times), "spike_electrode_indices")
    if electrodes is None:
        return named_units(folder.name, times, codes)
    return [
        unit
        for index in np.unique(electrodes)
        for unit in named_units(
            f"{folder.name}_{index}", times[electrodes == index], codes[electrodes == index]
        )
    ]


def _read(request: Request) -> list[neo.Block]:
    if not _recognises(request.path):
        raise files.wrong_type(request.path, f"an Open Ephys recording with a {_STRUCTURE}")
    folder = files.folder_of(request.path)
    try:
        structure = json.loads((folder / _STRUCTURE).read_text(encoding="utf-8-sig", errors="replace"))
    except json.JSONDecodeError as error:
        raise files.damaged(folder / _STRUCTURE, str(error)) from error
    notes = []

    def streams(kind: str) -> list[tuple[Path, str, float]]:
        found = []
        for entry in structure.get(kind) or []:
            name = (entry.get("folder_name") or entry["folder"]).replace("\\", "/").strip("/")
            if files.files_in(folder / kind / name, ".npy"):
                found.append((folder / kind / name, name.replace("/", " "), entry.get("sample_rate", 0)))
            elif kind != "continuous":
                notes.append(f"{kind}/{name} is listed in {_STRUCTURE} but is not there.")
        return found

    events = [event for stream in streams("events") for event in _events(*stream)]
    units = [unit for path, _, rate in streams("spikes") for unit in _spikes(path, rate)]
    running = None
    for path, _, rate in streams("continuous")[:1]:
        running = _times(path, rate, ends_only=True).reshape(1, 2) + np.array([0, 1 / rate])
        notes += sorter_clock_notes(running[0, 0], bool(units))
        running = intervals.stretched(running, intervals.pooled(unit.times for unit in units), 2.0)
    # Every session has an experiment1/recording1.
    place = folder.resolve()
    name = "_".join(place.relative_to(place.anchor).parts[-4:]) if place.name.startswith("recording") else ""
    return [make_block(folder, [make_segment(units, events, running=running)], notes, name)]


READER = Reader(
    name="openephys_binary",
    description="Open Ephys folder in the binary format",
    recognises=_recognises,
    read=_read,
    sources=_sources,
)
