"""The takes and sortings in a folder, and the sessions that they form."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from neotuning.core.errors import InputError
from neotuning.core.files import common_folder, path_order
from neotuning.core.notes import Note
from neotuning.io.formats.rigs import catgt, open_ephys, open_ephys_original, spikeglx
from neotuning.io.formats.rigs.placing import Part, place
from neotuning.io.formats.rigs.sorting import Sorting, absolute, is_sorting
from neotuning.io.formats.rigs.spikeglx_meta import is_meta
from neotuning.io.formats.rigs.streams import Take

OWN_CLOCK = "own_clock"
"""The code of the note that a sorting, opened alone, is not on its rig's clock."""
_DEEPEST = 9
_MOST_NEIGHBOURS = 300
"""Folders that are looked into for the raw files of a sorting that was opened alone."""
_PROBE_FOLDER = re.compile(r".+_imec\d*|imec\d+", re.IGNORECASE)


@dataclass
class Session:
    """Takes that are one recording: a single one, or several that were sorted together."""

    takes: list[Take]
    sortings: dict[Sorting, list[Part]] = field(default_factory=dict)

    @property
    def folder(self) -> Path | None:
        """The innermost folder that holds it all."""
        own = (folder for take in self.takes for folder in take.folders)
        return common_folder([*own, *(sorting.folder for sorting in self.sortings)])

    def annotations(self, sorting: Sorting) -> dict[str, str]:
        """What lets a sorting's Block be joined with those of the other probes."""
        take, stream, _ = self.sortings[sorting][0]
        own = take.folders[0].parts[-2:] if not take.counts_from_file else [take.name]
        return {"recorded_with": str(run_folder(take.folders[0]).joinpath(*own)), "probe": stream.name}

    def sources(self) -> list[Path]:
        found = [path for sorting in self.sortings for path in sorting.sources()]
        for take in self.takes:
            found += [path for stream in take.streams for path in stream.sources()]
            found += [*take.adjusted_lists, *(folder / open_ephys.STRUCTURE for folder in take.folders)]
        return [path for path in found if path.is_file()]


@dataclass
class Survey:
    """What lies in some folders. Its paths are absolute."""

    takes: list[Take] = field(default_factory=list)
    sortings: list[Sorting] = field(default_factory=list)
    faults: dict[Path, InputError] = field(default_factory=dict)
    """Damaged files and sortings that cannot be placed, by the folder of the session that they spoil."""

    def sessions(self, sortings: Sequence[Sorting] | None = None, *, vouched: bool = False) -> list[Session]:
        """Every take in a session, with those of the sortings that were made from it."""
        sessions = [Session([take]) for take in self.takes]
        for sorting in self.sortings if sortings is None else sortings:
            try:
                parts = place(sorting, self.takes, vouched=vouched)
            except InputError as error:
                self.faults.setdefault(error.note.where.get("within") or sorting.folder.parent, error)
                continue
            if parts:
                first, *others = (one for one in sessions if any(part.take in one.takes for part in parts))
                for other in others:
                    first.takes += other.takes
                    first.sortings |= other.sortings
                    sessions.remove(other)
                first.takes.sort(key=self.takes.index)
                first.sortings[sorting] = parts
        return sessions


def own_clock_note(stream: str, home: Path) -> Note:
    return Note(
        f"Its times count from the first sample of {stream}, on that stream's own clock. To have every probe "
        f"and digital line on one clock, open {home}.",
        code=OWN_CLOCK,
    )


def run_folder(folder: Path) -> Path:
    """The folder that holds every stream that was recorded together with those in this one."""
    if _PROBE_FOLDER.fullmatch(folder.name):
        return folder.parent
    for inner in [folder, *folder.parents][:5]:
        if (inner / open_ephys.STRUCTURE).is_file():
            return open_ephys.above_nodes(inner)
    return folder


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """With recording10 after recording9, and alike on every platform."""

    def key(path: Path) -> list[str]:
        return [re.sub(r"\d+", lambda number: number[0].zfill(20), part) for part in path_order(path)]

    return sorted(sorted(set(paths), key=path_order), key=key)


def _sound(paths: list[Path], check: Callable[[Path], object], faults: dict[Path, InputError]) -> list[Path]:
    sound = []
    for path in _in_order(paths):
        try:
            check(path)
            sound.append(path)
        except InputError as error:
            faults.setdefault(path if path.is_dir() else run_folder(path.parent), error)
    return sound


def survey(*roots: Path, most_folders: float = float("inf")) -> Survey:
    """Look through folders and their subfolders, reading only names and small descriptions."""
    metas, lists, recordings, originals, sortings = (list[Path]() for _ in range(5))
    pending, seen = deque((absolute(root), 0) for root in roots), set[str]()
    while pending and len(seen) < most_folders:
        folder, depth = pending.popleft()
        if (real := os.path.realpath(folder)) in seen:
            continue
        seen.add(real)
        try:
            with os.scandir(folder) as listed:
                entries = {entry.name: entry.is_dir() for entry in listed if entry.name[0] not in ".$"}
        except OSError:
            continue
        described = [folder / name for name in entries if name.lower().endswith((".meta", ".txt"))]
        metas += filter(is_meta, described)
        lists += filter(catgt.is_list, described)
        if is_recording := open_ephys.STRUCTURE in entries:
            recordings.append(folder)
        if any(name.lower().endswith(open_ephys_original.SIGNAL) for name in entries):
            originals.append(folder)
        if is_sorting(folder):
            sortings.append(folder)
        own = ("spikes", "events", "__MACOSX") if is_recording else ("__MACOSX",)
        if depth < _DEEPEST:
            pending += [
                (folder / name, depth + 1) for name in sorted(entries) if entries[name] and name not in own
            ]
    found = Survey(sortings=list(map(Sorting, _in_order(sortings))))
    metas = _sound(metas, lambda path: list(spikeglx.takes([path], [])), found.faults)
    recordings = _sound(recordings, lambda path: list(open_ephys.takes([path])), found.faults)
    try:
        found.takes += spikeglx.takes(metas, _in_order(lists))
    except InputError as error:
        found.faults[run_folder(error.note.where["file"].parent)] = error
    found.takes += open_ephys.takes(recordings)
    found.takes += [take for folder in _in_order(originals) for take in open_ephys_original.takes(folder)]
    return found


def session_around(sorting: Sorting) -> Session | None:
    """The session of a sorting that was opened alone, if its raw files are near it or where it says."""
    # Looking up a network path would contact whichever computer a foreign params.py names.
    stated = [Path(path) for path in sorting.raw_paths if not path.startswith("//")]
    homes = [path.parent for path in stated if path.is_absolute()]
    for roots in [[folder] for folder in (sorting.folder, *sorting.folder.parents[:3])] + [homes]:
        found = survey(*map(run_folder, roots), most_folders=_MOST_NEIGHBOURS)
        if placed := [session for session in found.sessions([sorting]) if session.sortings]:
            return placed[0]
    return None
