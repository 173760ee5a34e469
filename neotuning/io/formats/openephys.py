"""Open Ephys recordings in the original format: .spikes, .events and .continuous files."""

import re
from collections import defaultdict
from pathlib import Path

import neo
import numpy as np
from neo.rawio.openephysrawio import continuous_dtype, events_dtype

from neotuning.core.errors import InputError
from neotuning.core.notes import Note
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_event, make_segment, named_units
from neotuning.io.reader import Reader, Request
from neotuning.recording import intervals

FIRST_SAMPLE = "first_sample"
BUFFERED = 2.0
"""Seconds from before the start of recording whose spikes are still in the buffer, and are saved."""
_HEADER_SIZE = 1024
_ENDINGS = (".spikes", ".events", ".continuous")
_TTL = 3
_RECORD_SAMPLES = 1024
_MOST_STRETCHES = 10_000


def ttl_events(
    name: str, times: np.ndarray, states: np.ndarray, words: np.ndarray | None = None
) -> list[neo.Event]:
    """Two views of TTL lines: each edge as +line or -line, and the word that the lines then spell."""
    order = np.argsort(times, kind="stable")
    times, states = times[order], states[order].astype(int)
    if words is None:
        word, spelled = 0, []
        for state in states.tolist():
            bit = 1 << max(abs(state) - 1, 0)
            word = word | bit if state > 0 else word & ~bit
            spelled.append(str(word))
        words = np.array(spelled, dtype=str)
    else:
        words = words[order]
    settled = np.diff(times, append=np.inf) > 0
    return [make_event(name, times, states), make_event(f"{name} word", times[settled], words[settled])]


def sorter_clock_notes(start: float, has_spikes: bool) -> list[str]:
    """A warning for the usual next step, which is to add a sorter's spikes to these events."""
    if has_spikes or not start:
        return []
    return [
        Note(
            f"The first sample is at {start:.6f} s on this clock. A sorter counts from that sample, so "
            "spikes that do not come from a Kilosort folder need that offset to meet these events.",
            code=FIRST_SAMPLE,
        )
    ]


def _is_open_ephys(path: Path) -> bool:
    return path.suffix.lower() in _ENDINGS and b"Open Ephys Data Format" in files.head(path, 64)


def _recognises(path: Path) -> bool:
    if path.is_file() and path.suffix.lower() not in (*_ENDINGS, ".openephys"):
        return False
    return _is_open_ephys(path) or any(map(_is_open_ephys, files.files_in(files.folder_of(path), *_ENDINGS)))


def experiments(folder: Path) -> dict[int, list[Path]]:
    """The files of each run of the clock. From the second on, their names end in _2, _3."""
    paths = files.files_in(folder, *_ENDINGS)
    stems = {path.stem for path in paths}
    numbered = defaultdict(list)
    for path in paths:
        match = re.fullmatch(r"(.+)_(\d+)", path.stem)
        # In "100_5.continuous" the number is a channel.
        is_later = match and (match[1] in stems or not match[1].isdigit())
        numbered[int(match[2]) if match and is_later else 1].append(path)
    return dict(sorted(numbered.items()))


def _sources(path: Path) -> list[Path]:
    sources = []
    for paths in experiments(files.folder_of(path)).values():
        signals = [path for path in paths if path.suffix.lower() == ".continuous"]
        sources += [path for path in paths if path not in signals[1:]]
    return sources


def header_rate(path: Path) -> float | None:
    match = re.search(rb"header\.sampleRate = '?([\d.]+)", files.head(path, _HEADER_SIZE))
    return float(match[1]) if match else None


def _version(path: Path) -> float:
    header = files.head(path, _HEADER_SIZE)
    if match := re.search(rb"header\.version = '?(\d+\.?\d*)", header):
        return float(match[1])
    # The first files state no version, and describe records that have no recording number.
    return 0.0 if b"header.description" in header and b"recordingNumber" not in header else np.inf


def _record_layout(path: Path, layout: list) -> np.dtype:
    """The records of events and of signals gained their recording number in version 0.2."""
    early = _version(path) < 0.2
    return np.dtype([field for field in layout if not (early and field[0] in ("rec_num", "record_num"))])


def _spikes(request: Request, path: Path, name: str, rate: float, notes: list[str]) -> list[Unit]:
    if path.stat().st_size == _HEADER_SIZE:
        return []
    version = _version(path)
    # Where the sample number lies, and the counts of channels and samples. Sort codes came with 0.4.
    sample_at, counts_at = (1, 19) if version >= 0.4 else (13, 23) if version >= 0.3 else (1, 11)
    n_channels, n_samples = files.array_at(path, "<u2", _HEADER_SIZE + counts_at, 2).tolist()
    if version >= 0.4:
        size = 44 + n_channels * (2 * n_samples + 6)
    else:
        size = counts_at + 4 + n_channels * (2 * n_samples + 4) + 2 * (version >= 0.2)
    fields = {"sample": ("<i8", sample_at), **({"code": ("<u2", 23)} if version >= 0.4 else {})}
    formats, offsets = zip(*fields.values(), strict=True)
    layout = np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})
    spikes = files.records(request, path, layout, _HEADER_SIZE, notes)
    codes = spikes["code"] if "code" in fields else np.zeros(len(spikes), int)
    return named_units(name, spikes["sample"] / rate, codes)


def sampled_intervals(path: Path) -> np.ndarray:
    """The intervals of samples in a signal file, or none if its records make no sense.

    Pauses are found by halving, so that hardly any of the file is read.
    """
    size = _record_layout(path, continuous_dtype).itemsize
    count = (path.stat().st_size - _HEADER_SIZE) // size
    spans: list[tuple[int, int]] = []
    pending = [(0, count - 1)] if count > 0 else []
    with path.open("rb") as file:

        def sample(record: int) -> int:
            file.seek(_HEADER_SIZE + record * size)
            return int.from_bytes(file.read(8), "little", signed=True)

        while pending:
            first, last = pending.pop()
            start, end = sample(first), sample(last)
            if end - start == (last - first) * _RECORD_SAMPLES:
                spans.append((start, end + _RECORD_SAMPLES))
            elif end <= start or len(spans) > _MOST_STRETCHES:
                return np.empty((0, 2))
            else:
                pending += [(first, (first + last) // 2), ((first + last) // 2 + 1, last)]
    return intervals.merged(spans)


def _messages(path: Path, rate: float) -> neo.Event:
    text = path.read_bytes().decode("utf-8", "replace").replace("\0", "")
    rows = re.findall(r"^(\d+),? +(.*)", text, re.MULTILINE)
    # The computer's clock is logged in the same column.
    rows = [
        (int(sample), message) for sample, message in rows if not message.lower().startswith("software time")
    ]
    return make_event("messages", [sample / rate for sample, _ in rows], [message for _, message in rows])


def read_experiment(request: Request, folder: Path, number: int, paths: list[Path]) -> neo.Block:
    rates = {path: header_rate(path) for path in paths}
    usual_rate = next((rate for rate in rates.values() if rate), None)
    if usual_rate is None:
        raise InputError(
            f"{folder}: no file states the sampling rate. Put a .continuous file back beside them.",
            file=folder,
        )
    notes: list[str] = []
    units, events, running = [], [], None
    for path in paths:
        ending, name = path.suffix.lower(), path.stem.removesuffix(f"_{number}") if number > 1 else path.stem
        # An event file has the rate of the signals whose names begin like its own.
        stream = (rates[other] for other in paths if other.stem.startswith(name) and rates[other])
        rate = rates[path] or next(stream, None) or usual_rate
        if name == "messages":
            events.append(_messages(path, rate))
        elif ending == ".continuous":
            if running is None and len(sampled := sampled_intervals(path)):
                running = sampled / rate
        elif not _is_open_ephys(path):
            raise files.wrong_type(path, "an Open Ephys file")
        elif ending == ".spikes":
            units += _spikes(request, path, name, rate, notes)
        else:
            edges = files.records(request, path, _record_layout(path, events_dtype), _HEADER_SIZE, notes)
            edges = edges[edges["event_type"] == _TTL]
            lines = edges["chan_id"].astype(int) + 1
            several = sum(other.suffix.lower() == ".events" and _is_open_ephys(other) for other in paths) > 1
            states = np.where(edges["event_id"] > 0, lines, -lines)
            events += ttl_events(f"{name} TTL" if several else "TTL", edges["timestamp"] / rate, states)
    if running is not None:
        notes += sorter_clock_notes(running[0, 0], bool(units))
        running = intervals.stretched(running, intervals.pooled(unit.times for unit in units), BUFFERED)
    name = folder.resolve().name + (f"_{number}" if number > 1 else "")
    return make_block(folder, [make_segment(units, events, running=running)], notes, name)


def _read(request: Request) -> list[neo.Block]:
    if not _recognises(request.path):
        raise files.wrong_type(request.path, "an Open Ephys recording in the original format")
    folder = files.folder_of(request.path)
    return [read_experiment(request, folder, number, paths) for number, paths in experiments(folder).items()]


READER = Reader(
    name="openephys",
    description="Open Ephys folder in the original format",
    recognises=_recognises,
    read=_read,
    options=files.ALLOW_TRUNCATED,
    extensions=(".spikes",),
    sources=_sources,
)
