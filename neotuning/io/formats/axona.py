"""Axona (dacqUSB) trials: a file for each tetrode, Tint's cuts, and the digital and stimulator events.

Neo's reader ignores the cuts, demands settings that spike times do not need, and stops at the first
tetrode that is missing.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_event, make_segment, named_units
from neotuning.io.formats.openephys import ttl_events
from neotuning.io.reader import Reader, Request
from neotuning.io.tables.text import read_text

_PART = re.compile(
    r"(?P<trial>.+?)(?:_(?P<cut>\d+)\.cut|\.clu\.(?P<clu>\d+)|\.(?P<spikes>\d{1,3})|\.(?P<other>set|inp|stm))",
    re.IGNORECASE,
)
_START, _END = b"data_start", b"\r\ndata_end"
_LONGEST_HEADER = 4096
_INPUT = np.dtype([("tick", ">u4"), ("kind", "S1"), ("value", ">u2")])


@dataclass
class _Trial:
    name: str
    spikes: dict[int, Path] = field(default_factory=dict)
    cuts: dict[int, Path] = field(default_factory=dict)
    others: dict[str, Path] = field(default_factory=dict)

    @property
    def paths(self) -> list[Path]:
        return [*self.others.values(), *self.spikes.values(), *self.cuts.values()]


def is_axona(path: Path) -> bool:
    """Whether a file begins as the settings, spikes and events of a trial do."""
    return files.head(path, 10) == b"trial_date"


def _trial_of(path: Path) -> _Trial | None:
    """The trial that a file is part of."""
    named = _PART.fullmatch(path.name)
    if not named or not path.is_file():
        return None
    trial = _Trial(named["trial"])
    for file in files.files_in(path.parent):
        part = _PART.fullmatch(file.name)
        if not part or part["trial"].lower() != trial.name.lower():
            continue
        if part["spikes"]:
            trial.spikes[int(part["spikes"])] = file
        elif part["cut"]:
            trial.cuts[int(part["cut"])] = file
        elif part["clu"]:
            # KlustaKwik's clusters serve until somebody has made a cut of them.
            trial.cuts.setdefault(int(part["clu"]), file)
        else:
            trial.others[part["other"].lower()] = file
    return trial if any(map(is_axona, trial.paths)) else None


def _number(path: Path, name: str, default: float | None = None) -> float:
    """A setting from the lines of text with which each file begins."""
    header = files.head(path, _LONGEST_HEADER).partition(_START)[0]
    if match := re.search(rb"^%b +(\d+\.?\d*)" % name.encode(), header, re.MULTILINE | re.IGNORECASE):
        return float(match[1])
    if default is None:
        raise files.damaged(path, f"its header does not state {name}")
    return default


def _records(
    request: Request, path: Path, layout: np.dtype, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """What lies between the marks of start and end, and its times in seconds."""
    header, found, _ = files.head(path, _LONGEST_HEADER).partition(_START)
    if not found:
        raise files.damaged(path, "it ends within its header")
    offset, size = len(header) + len(_START), path.stat().st_size
    tail = files.array_at(path, "u1", max(size - 32, offset), min(32, size - offset)).tobytes()
    end = size - len(tail) + tail.rfind(_END) if _END in tail else size
    count, declared = (end - offset) // layout.itemsize, int(_number(path, "num_spikes", -1))
    if count < declared:
        files.cut_short(request, path, f"it holds {count} of {declared} spikes", notes)
    elif declared >= 0:
        count = declared
    elif _END not in tail:
        files.cut_short(request, path, "it lacks the mark that ends its data", notes)
    records = np.asarray(np.memmap(path, layout, "r", offset, (count,))) if count else np.empty(0, layout)
    return records, records["tick"] / files.check_rate(path, _number(path, "timebase"))


def _clusters(path: Path) -> np.ndarray:
    """Each spike's cluster, with 0 for unsorted spikes."""
    text, is_cut = read_text(path)[0], path.suffix.lower() == ".cut"
    # A .clu file begins with the number of clusters.
    heading = re.search(r"Exact_cut_for.*" if is_cut else r"\A\s*\d+", text, re.IGNORECASE)
    if not heading:
        raise files.damaged(path, "it does not list a cluster for each spike")
    listed = text[heading.end() :]
    if re.search(r"[^0-9\s]|\d{10}", listed):
        raise files.damaged(path, "its clusters are not all whole numbers")
    clusters = np.array(listed.split(), np.int64)
    # KlustaKwik keeps its first cluster for what fits no other.
    return clusters if is_cut else np.where(clusters > 1, clusters, 0)


def _units(request: Request, trial: _Trial, tetrode: int, notes: list[str]) -> list[Unit]:
    path = trial.spikes[tetrode]
    if not is_axona(path):
        raise files.wrong_type(path, "an Axona tetrode file")
    # Each channel repeats the timestamp before its waveform.
    waveform = _number(path, "samples_per_spike", 50) * _number(path, "bytes_per_sample", 1)
    size = max(int(_number(path, "num_chans", 4)), 1) * int(4 + waveform)
    layout = np.dtype({"names": ["tick"], "formats": [">u4"], "itemsize": size})
    times = _records(request, path, layout, notes)[1]
    if tetrode not in trial.cuts:
        return named_units(f"tetrode{tetrode}", times, np.zeros(len(times), int))
    cut = trial.cuts[tetrode]
    clusters = _clusters(cut)
    if len(clusters) != (declared := int(_number(path, "num_spikes", len(times)))):
        raise InputError(
            f"{cut} has clusters for {len(clusters)} spikes but {path.name} has {declared}, so it is cut "
            "short or was made for other trials too. Save a cut for this trial alone, or move it away.",
            file=cut,
        )
    return named_units(f"tetrode{tetrode}", times, clusters[: len(times)])


def _line_events(name: str, times: np.ndarray, words: np.ndarray) -> list[neo.Event]:
    """Each record has the state of all 16 lines after a change."""
    high = words.astype(int)[:, None] >> np.arange(16) & 1
    changes = np.diff(high, axis=0, prepend=0)
    rows, lines = np.nonzero(changes)
    return ttl_events(name, times[rows], (lines + 1) * changes[rows, lines])


def _events(request: Request, trial: _Trial, notes: list[str]) -> list[neo.Event]:
    events = []
    # dacqUSB can declare one event fewer than it wrote, so the length of these files counts.
    if path := trial.others.get("inp"):
        records, times = _records(request, path, _INPUT, notes)
        kinds, values = records["kind"], records["value"]
        for name, kind in (("input", b"I"), ("output", b"O")):
            events += _line_events(name, times[kinds == kind], values[kinds == kind])
        keys = [chr(key) if 32 < key < 127 else str(key) for key in values[kinds == b"K"].tolist()]
        events.append(make_event("keys", times[kinds == b"K"], keys))
    if path := trial.others.get("stm"):
        events.append(
            make_event("stimulation", _records(request, path, np.dtype([("tick", ">u4")]), notes)[1])
        )
    return events


def _read(request: Request) -> list[neo.Block]:
    trial = _trial_of(request.path)
    if trial is None:
        raise files.wrong_type(request.path, "a file of an Axona trial")
    notes: list[str] = []
    units = [unit for tetrode in sorted(trial.spikes) for unit in _units(request, trial, tetrode, notes)]
    if orphans := [cut.name for tetrode, cut in trial.cuts.items() if tetrode not in trial.spikes]:
        notes.append(f"The tetrode files of {listing(orphans)} are missing, so those units were not read.")
    duration = max(_number(path, "duration", 0) for path in trial.paths if is_axona(path))
    segment = make_segment(units, _events(request, trial, notes), start=0.0, stop=duration or None)
    return [make_block(request.path, [segment], notes, trial.name)]


READER = Reader(
    name="axona",
    description="Axona trial: its .set file, a tetrode file or a .cut",
    recognises=lambda path: _trial_of(path) is not None,
    read=_read,
    options=files.ALLOW_TRUNCATED,
    sources=lambda path: trial.paths if (trial := _trial_of(path)) else [path],
)
