"""The takes of Open Ephys in the binary format."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import neo
import numpy as np

from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_event, named_units
from neotuning.io.formats.openephys import ttl_events
from neotuning.io.formats.rigs.streams import Edges, RawFile, Stream, Take
from neotuning.io.grouping import parts
from neotuning.io.reader import Request
from neotuning.recording.clocks import MAX_DRIFT, Clock
from neotuning.recording.markers import WORD

STRUCTURE = "structure.oebin"
_NODE = re.compile(r"Record ?Node ?\d+", re.IGNORECASE)
_SLOWEST_SPIKE_BAND = 10_000
_STAMP_NOISE = 1e-6


def _first_of(folder: Path, *names: str) -> np.ndarray | None:
    """The array that goes by one of these names, which differ between versions."""
    path = next((path for name in names if (path := folder / f"{name}.npy").is_file()), None)
    return None if path is None else files.load_npy(path)


def _samples(folder: Path) -> np.ndarray | None:
    """Before version 0.6 the sample numbers were called timestamps."""
    samples = _first_of(folder, "sample_numbers", "timestamps", "spike_times")
    return None if samples is None or samples.dtype.kind == "f" else samples


def _stamps(folder: Path) -> np.ndarray | None:
    stamps = _first_of(folder, "synchronized_timestamps", "timestamps")
    return stamps if stamps is not None and stamps.dtype.kind == "f" else None


def _column(folder: Path, count: int, *names: str) -> np.ndarray | None:
    values = _first_of(folder, *names)
    if values is not None and len(values) != count:
        raise files.damaged(folder, f"it has {count} timestamps but {len(values)} {names[0]}")
    return values


@dataclass(frozen=True, eq=False)
class _Signal(RawFile):
    """A continuous.dat, whose sample numbers can skip where the computer fell behind."""

    def runs(self) -> np.ndarray:
        samples = _samples(self.path.parent)
        runs = [np.array([[0, self.first_sample]])]
        if samples is not None and len(samples) and samples[-1] - samples[0] != len(samples) - 1:
            for part in parts(len(samples) - 1):
                steps = np.diff(samples[part.start : part.stop + 1].astype(np.int64))
                if (steps < 1).any():
                    raise files.damaged(self.path.parent, "its sample numbers go backwards")
                rows = part.start + 1 + np.flatnonzero(steps > 1)
                runs.append(np.column_stack([rows, samples[rows].astype(np.int64)]))
        return np.concatenate(runs)


@dataclass(eq=False)
class OpenEphysStream(Stream):
    """A stream of the signal chain, with the events and spikes that processors made from it."""

    node: str = ""
    channels: dict[str, Path] = field(default_factory=dict)
    electrodes: list[Path] = field(default_factory=list)

    def spans(self) -> np.ndarray:
        samples = _samples(self.files[0].path.parent) if self.files else None
        spans = super().spans()[:1]
        if samples is not None and len(samples):
            spans[:, 1] = max(spans[0, 1], (samples[-1] + 1) / self.rate)
        return spans

    @cached_property
    def _stamped(self) -> Clock | None:
        """From the signal's timestamps, one a second, or where those are gone from the events' own."""
        for folder in [*(file.path.parent for file in self.files), *self.channels.values(), *self.electrodes]:
            samples, stamps = _samples(folder), _stamps(folder)
            if samples is None or stamps is None or not (count := min(len(samples), len(stamps))):
                continue
            is_signal = folder.parent.name == "continuous"
            rows = np.unique(np.r_[0 : count : int(self.rate) if is_signal else 1, count - 1])
            own, first = np.unique(samples[rows] / self.rate, return_index=True)
            stamped = stamps[rows][first]
            valid = (stamped != -1) & np.isfinite(stamped) & stamped.any()
            if valid.any():
                clock = Clock.through(own[valid], stamped[valid], _STAMP_NOISE)
                if abs(clock.rate - 1) <= MAX_DRIFT or not is_signal:
                    return clock
            if is_signal:
                break
        return None

    def stamps(self) -> tuple[str, Clock] | None:
        # Each Record Node has a main stream of its own.
        return None if self._stamped is None else (self.node, self._stamped)

    def marks_of(self, line: str) -> list[str]:
        channel, _, number = line.rpartition(":")
        return [line, f"{channel}:-{number}", channel + WORD]

    def shares_clock_with(self, other: Stream) -> bool:
        bands = {re.sub("-(AP|LFP)$", "", stream.name) for stream in (self, other)}
        # Two crystals would not agree to a sample on both the start and the end.
        own, others = self.spans(), other.spans()
        agree = len(own) and len(others) and abs(own - others).max() < 1.5 / min(self.rate, other.rate)
        return len(bands) == 1 or bool(agree)

    def _own_seconds(self, folder: Path) -> np.ndarray:
        if (samples := _samples(folder)) is None:
            raise files.damaged(folder, "it has no sample numbers")
        return samples / self.rate

    def _times(self, folder: Path, clock: Clock) -> np.ndarray:
        stamps, samples = _stamps(folder), _samples(folder)
        stamped = stamps is not None and (stamps >= 0).all() and (stamps.any() or samples is None)
        # A message has the main stream's time, whichever stream it is listed under.
        if stamped and (samples is None or clock is self._stamped or (folder / "text.npy").is_file()):
            return np.array(stamps, float)
        return clock(self._own_seconds(folder))

    def _ttl(self) -> Iterator[tuple[str, Path, np.ndarray]]:
        for name, folder in self.channels.items():
            if (states := _first_of(folder, "states", "channel_states")) is not None and len(states):
                yield name, folder, states

    @property
    def sync_line(self) -> str | None:
        return next((f"{name}:1" for name, _, states in self._ttl() if (states == 1).any()), None)

    def holds_marks(self, request: Request, notes: list[str]) -> bool:
        counted = map(_samples, (*self.electrodes, *self.channels.values()))
        return any(samples is None or len(samples) for samples in counted)

    def lines(self, request: Request, notes: list[str]) -> dict[str, Edges]:
        lines = {}
        for name, folder, _ in self._ttl():
            if _samples(folder) is not None:
                times = self._own_seconds(folder)
                states = np.asarray(_column(folder, len(times), "states", "channel_states"))
                for line in np.unique(abs(states)).tolist():
                    lines[f"{name}:{line}"] = Edges(times[states == line], times[states == -line])
        return lines

    def events(self, clock: Clock, request: Request, notes: list[str]) -> list[neo.Event]:
        events = []
        for name, folder in self.channels.items():
            times = self._times(folder, clock)
            if (states := _column(folder, len(times), "states", "channel_states")) is None:
                events.append(make_event(name, times, _column(folder, len(times), "text")))
                continue
            # Before version 0.6 the words are rows of bytes, and are worked out from the edges instead.
            words = _column(folder, len(times), "full_words") if (folder / "states.npy").is_file() else None
            events += ttl_events(name, times, states, words)
        return events

    def units(self, clock: Clock) -> list[Unit]:
        units = []
        for folder in self.electrodes:
            times = self._times(folder, clock)
            codes = _column(folder, len(times), "clusters", "spike_clusters")
            codes = np.zeros(len(times), int) if codes is None else codes
            if (electrodes := _column(folder, len(times), "spike_electrode_indices")) is None:
                units += named_units(folder.name, times, codes)
                continue
            for index in np.unique(electrodes):
                own = electrodes == index
                units += named_units(f"{folder.name}_{index}", times[own], codes[own])
        return units

    def sources(self) -> list[Path]:
        folders = [*(file.path.parent for file in self.files), *self.channels.values(), *self.electrodes]
        found = (path for folder in folders for path in files.files_in(folder, ".npy"))
        return [path for path in found if "waveforms" not in path.name]


def _entries(folder: Path) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The kind, the folder's name and the description of everything that a recording lists."""
    path = folder / STRUCTURE
    try:
        structure = json.loads(path.read_text(encoding="utf-8-sig", errors="replace"))
        entries = [
            (kind, (entry.get("folder_name") or entry["folder"]).replace("\\", "/").strip("/"), entry)
            for kind in ("continuous", "events", "spikes")
            for entry in structure.get(kind) or []
        ]
    except json.JSONDecodeError as error:
        raise files.damaged(path, str(error)) from error
    except (AttributeError, KeyError, TypeError):
        raise files.wrong_type(path, "a description of an Open Ephys recording") from None
    yield from entries


def _signal(folder: Path, entry: dict[str, Any]) -> list[RawFile]:
    if (samples := _samples(folder)) is None or not len(samples):
        return []
    path = folder / "continuous.dat"
    # After a crash the list of sample numbers can be the shorter.
    stored = path.stat().st_size // (2 * n) if path.is_file() and (n := entry.get("num_channels")) else 0
    return [_Signal(path, max(stored, len(samples)), int(samples[0]))]


def _owner(streams: dict[str, OpenEphysStream], name: str, entry: dict[str, Any]) -> OpenEphysStream | None:
    """The stream on whose samples a folder of events or spikes counts."""
    processor = name.partition("/")[0]
    if processor in streams:
        return streams[processor]
    if short := entry.get("stream_name"):
        named = (one for key, one in streams.items() if key.partition(".")[2] == short)
        return next(named, None)
    # Before version 0.6 only a channel's source, or else the rate, tells.
    source = re.search(r'"source\.channel\.identifier\.full"[^}]*?\[\d+, (\d+), (\d+)\]', json.dumps(entry))
    ending = f"-{source[1]}.{source[2]}" if source else f".{processor.rpartition('.')[2]}"
    alike = [(key, one) for key, one in streams.items() if one.rate == entry.get("sample_rate") and one.files]
    return next((one for key, one in alike if key.endswith(ending)), alike[0][1] if alike else None)


def _add_recording(folder: Path, streams: dict[str, OpenEphysStream], notes: list[str]) -> None:
    for kind, name, entry in _entries(folder):
        place = folder / kind / name
        if kind != "continuous" and not files.files_in(place, ".npy"):
            notes.append(f"{kind}/{name} is listed in {STRUCTURE} but is not there.")
            continue
        stream = streams.get(name) if kind == "continuous" else _owner(streams, name, entry)
        if stream is None:
            key = name.partition("/")[0]
            short = entry.get("stream_name") or key
            taken = any(other.name == short for other in streams.values())
            rate = files.check_rate(folder / STRUCTURE, entry.get("sample_rate", 0))
            is_probe = (
                kind == "continuous"
                and rate >= _SLOWEST_SPIKE_BAND
                and not re.search("LFP$|^NI-DAQ|ADC$", name)
            )
            stream = OpenEphysStream(key if taken else short, rate, [], is_probe, str(folder))
            streams[key] = stream
        if kind == "continuous":
            stream.files += _signal(place, entry)
        elif kind == "events":
            # A second Record Node may have saved the same again.
            stream.channels.setdefault(name.replace("/", " "), place)
        elif all(other.parts[-2:] != place.parts[-2:] for other in stream.electrodes):
            stream.electrodes.append(place)


def above_nodes(recording: Path) -> Path:
    """The folder of the Record Nodes, or of the experiments if there are none."""
    if len(recording.parents) < 3 or not recording.parent.name.startswith("experiment"):
        return recording
    return recording.parents[2 if _NODE.fullmatch(recording.parents[1].name) else 1]


def takes(folders: Iterable[Path]) -> Iterator[Take]:
    """The takes in these folders of recordings. Record Nodes side by side record the same takes."""
    found = defaultdict(list)
    for folder in folders:
        has_node = len(folder.parents) > 2 and _NODE.fullmatch(folder.parents[1].name)
        found[folder.parents[2] / folder.parent.name / folder.name if has_node else folder].append(folder)
    for key, same in found.items():
        streams: dict[str, OpenEphysStream] = {}
        notes: list[str] = []
        for folder in same:
            _add_recording(folder, streams, notes)
        if not streams:
            raise files.damaged(same[0] / STRUCTURE, "nothing that it lists is there")
        # Every session has an experiment1/recording1.
        place = same[0].resolve()
        parts = place.relative_to(place.anchor).parts[-4 if place.name.startswith("recording") else -1 :]
        yield Take(
            "_".join(parts),
            str(key.parent),
            str(above_nodes(same[0])),
            same,
            list(streams.values()),
            False,
            notes,
        )
