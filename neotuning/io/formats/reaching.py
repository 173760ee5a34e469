"""The reaching data of Rickert et al. (2009), from Alexa Riehle's lab, as published in joe_and_lili."""

import re
import zipfile
import zlib
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.io.formats.layout import TrialSpikes, block_of_trials
from neotuning.io.limits import MEGABYTE, check_unpacked_size
from neotuning.io.reader import Rank, Reader, Request

INDEX_KEYS = ("files", "monkey", "session", "neuron", "global_neuron", "condition")
UNIT_KEYS = ("spiketimes", "eventtimes", "event_names")
MAX_UNPACKED = 200 * MEGABYTE
TRIAL_SECONDS = 3.0
MISSING_EVENT = np.iinfo(np.int64).min

# The targets shown by the preparatory stimulus, in each condition.
CUES: dict[int, list[tuple[int, ...]]] = {
    1: [(1,), (2,), (3,), (4,), (5,), (6,)],
    2: [(1, 2), (3, 4), (5, 6)],
    3: [(6, 1, 2), (3, 4, 5)],
}


@dataclass(frozen=True)
class _Entry:
    path: Path
    subject: str
    recording: str
    unit: str
    channel: int | None
    condition: int | None


@dataclass(frozen=True)
class _Unit:
    entry: _Entry
    spikes: TrialSpikes
    directions: np.ndarray
    events: dict[str, np.ndarray]


def _holds(path: Path, keys: tuple[str, ...]) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {f"{key}.npy" for key in keys} <= set(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _find_index(folder: Path) -> Path | None:
    return next((path for path in (folder / "toc.npz", folder / "data" / "toc.npz") if path.is_file()), None)


def _recognises(path: Path) -> bool:
    if path.is_dir():
        return _find_index(path) is not None
    return path.suffix.lower() == ".npz" and (_holds(path, INDEX_KEYS) or _holds(path, UNIT_KEYS))


def _load(path: Path, keys: tuple[str, ...]) -> list[np.ndarray]:
    check_unpacked_size(path, MAX_UNPACKED)
    try:
        with np.load(path, allow_pickle=False) as arrays:
            return [arrays[key] for key in keys]
    except (KeyError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is damaged, or is not of the reaching data set, where it holds {listing(keys)} "
            f"({error}). Download it again.",
            file=path,
        ) from error


def _read_index(path: Path) -> list[_Entry]:
    files, monkeys, sessions, channels, units, conditions = _load(path, INDEX_KEYS)
    rows = zip(files.astype(str), monkeys.astype(str), sessions, channels, units, conditions, strict=True)
    try:
        return [
            _Entry(
                path=path.parent / Path(file).name,
                subject=str(monkey),
                recording=f"{monkey}{int(session):03d}",
                unit=f"{monkey}-{int(unit):03d}",
                channel=int(channel),
                condition=int(condition),
            )
            for file, monkey, session, channel, unit, condition in rows
        ]
    except (TypeError, ValueError) as error:
        raise InputError(f"The index {path} is damaged ({error}). Download it again.", file=path) from error


def _entries(path: Path) -> tuple[list[_Entry], list[str]]:
    """The unit files that a path stands for, and notes on them."""
    if path.is_file() and not _holds(path, INDEX_KEYS):
        index = path.with_name("toc.npz")
        listed = [e for e in _read_index(index) if e.path.name == path.name] if index.is_file() else []
        if listed:
            return listed[:1], []
        subject = re.split(r"[\d_]", path.stem)[0] or "unknown"
        note = f"No toc.npz beside {path.name} lists it, so its condition and cue are unknown."
        return [_Entry(path, subject, path.stem.split("_")[0], path.stem, None, None)], [note]

    found = _find_index(path) if path.is_dir() else path
    if found is None:
        raise InputError(
            f"{path} holds neither toc.npz nor data/toc.npz, the index of the reaching data.", file=path
        )
    entries = _read_index(found)
    absent = Counter(entry.subject for entry in entries if not entry.path.is_file())
    if absent.total() == len(entries):
        raise InputError(
            f"None of the {len(entries)} files listed in {found} is beside it. Copy the folder.", file=found
        )
    counts = listing(f"{n} of {subject}" for subject, n in absent.items())
    share = f"{absent.total()} of the {len(entries)}"
    notes = [f"In its data set, {share} files listed in toc.npz are absent ({counts})."]
    return [entry for entry in entries if entry.path.is_file()], notes if absent else []


def _read_unit(entry: _Entry) -> _Unit:
    spikes, events, names = _load(entry.path, UNIT_KEYS)
    if not (
        spikes.ndim == events.ndim == 2
        and len(spikes) == 3
        and len(events) > 0
        and events.shape[1:] == names.shape
        and spikes.dtype.kind in "iuf"
        and events.dtype.kind in "iuf"
        and np.isin(spikes[1], np.arange(len(events))).all()
    ):
        raise InputError(
            f"In {entry.path}, spiketimes (time, trial, direction) and eventtimes (a row for each trial) do "
            "not fit together. Download it again.",
            file=entry.path,
        )
    times, trials = spikes[0] / 1000, spikes[1].astype(int)
    directions = np.full(len(events), np.nan)
    directions[trials] = np.where(np.isin(spikes[2], np.arange(1, 7)), spikes[2], np.nan)
    seconds = np.where(events == MISSING_EVENT, np.nan, events / 1000)
    real = ~np.isnan(times)
    columns = {"subject": entry.subject} | ({} if entry.channel is None else {"channel": entry.channel})
    return _Unit(
        entry,
        TrialSpikes(entry.unit, trials[real], times[real], columns),
        directions,
        dict(zip(names.astype(str).tolist(), seconds.T, strict=True)),
    )


def _cue_name(targets: tuple[int, ...]) -> str:
    return "+".join(map(str, targets))


def _angles() -> dict[str, dict[str, float]]:
    cues = [targets for shown in CUES.values() for targets in shown]
    return {
        "direction": {str(target): 60.0 * (target - 1) for target in range(1, 7)},
        # A cue points at the middle of its adjacent targets.
        "cue": {_cue_name(cue): (60.0 * (cue[0] - 1) + 30.0 * (len(cue) - 1)) % 360 for cue in cues},
    }


def _block(units: list[_Unit], name: str, path: Path) -> neo.Block:
    entry, directions, events = units[0].entry, units[0].directions, units[0].events
    columns: dict[str, np.ndarray] = {"subject": np.array(entry.subject)}
    if entry.condition is not None:
        columns["condition"] = np.array(entry.condition)
    columns["direction"] = directions if np.isnan(directions).any() else directions.astype(int)
    if entry.condition in CUES:
        cue_of = {target: _cue_name(cue) for cue in CUES[entry.condition] for target in cue}
        columns["cue"] = np.array([cue_of.get(direction, "") for direction in directions])
    return block_of_trials(
        [unit.spikes for unit in units],
        n_trials=len(directions),
        start=0.0,
        stop=TRIAL_SECONDS,
        columns=columns,
        events=events,
        name=name,
        path=path,
        reader="reaching",
        shared_units=True,
        angles={column: angles for column, angles in _angles().items() if column in columns},
        **({"align": "PS"} if "PS" in events else {}),
    )


def _read(request: Request) -> list[neo.Block]:
    entries, notes = _entries(request.path)
    # Units of a recording share their trials. Any that do not become a recording of their own.
    groups: dict[tuple, list[_Unit]] = defaultdict(list)
    for unit in map(_read_unit, entries):
        trials = np.stack([unit.directions, *unit.events.values()]).tobytes()
        groups[unit.entry.recording, unit.entry.condition, tuple(unit.events), trials].append(unit)
    blocks, seen = [], Counter[str]()
    for key in sorted(groups, key=lambda key: key[0]):
        recording = key[0]
        seen[recording] += 1
        name = recording if seen[recording] == 1 else f"{recording}.{seen[recording]}"
        blocks.append(_block(groups[key], name, request.path))
    blocks[0].annotations["notes"][:0] = notes
    return blocks


def _sources(path: Path) -> list[Path]:
    index = _find_index(path if path.is_dir() else path.parent)
    return [*([index] if index else []), *(entry.path for entry in _entries(path)[0])]


READER = Reader(
    name="reaching",
    description="The reaching data of Rickert et al. 2009 (toc.npz and a file for each unit)",
    recognises=_recognises,
    read=_read,
    rank=Rank.DATA_SET,
    owns_folder=True,
    sources=_sources,
)
