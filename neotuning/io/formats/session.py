"""A rig's folder: Open Ephys or SpikeGLX files and the Kilosort folders made from them, as one recording."""

import os
from dataclasses import replace
from pathlib import Path

import neo

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.files import common_folder
from neotuning.core.notes import Remedy
from neotuning.io.formats import files, phy
from neotuning.io.formats.build import make_event
from neotuning.io.formats.rigs import catgt
from neotuning.io.formats.rigs.assembly import OPTIONS, assemble, refuse_repeats
from neotuning.io.formats.rigs.sorting import PARAMETERS, Sorting, absolute, is_sorting
from neotuning.io.formats.rigs.spikeglx_meta import NAME
from neotuning.io.formats.rigs.survey import (
    Session,
    Survey,
    own_clock_note,
    run_folder,
    survey,
)
from neotuning.io.option_values import flag, names_in
from neotuning.io.reader import Rank, Reader, Request


def _is_raw_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in (".bin", ".meta") and bool(NAME.fullmatch(path.name))


def _needs_this_reader(session: Session) -> bool:
    """One recording of Open Ephys without a sorting has a reader of its own."""
    take = session.takes[0]
    return bool(session.sortings) or take.counts_from_file or len(take.folders) > 1


def _recognises(path: Path) -> bool:
    """The innermost folder that holds a session, so that a study's folder is a list of sessions."""
    if not path.is_dir():
        return _is_raw_file(path)
    folder, found = absolute(path), survey(path)
    sessions = found.sessions()
    if folder in found.faults or any(one.folder == folder and _needs_this_reader(one) for one in sessions):
        return True
    # Beside the takes that were sorted there are often short trials of the rig.
    is_one_sitting = len({take.sitting for take in found.takes}) == 1
    is_mixed = {bool(one.sortings) for one in sessions} == {True, False}
    return is_mixed and is_one_sitting and common_folder(one.folder or folder for one in sessions) == folder


def _named(name: str, found: Survey, root: Path) -> list[Sorting]:
    """The sortings whose path ends in a name, or else passes through it; or the one at that path."""
    wanted = f"/{name.strip('/')}/"
    paths = {one: f"/{Path(os.path.relpath(one.folder, root.parent)).as_posix()}/" for one in found.sortings}
    named = [one for one in paths if paths[one].endswith(wanted)] or [
        one for one in paths if wanted in paths[one]
    ]
    if not named and not is_sorting(Path(name)):
        raise unknown("sorter's folder", name, [path.split("/", 2)[2].strip("/") for path in paths.values()])
    return named or [Sorting(Path(name))]


def _chosen(names: list[str], found: Survey, root: Path) -> list[Sorting]:
    """The sortings that the user names. Unless the paths are full ones, other probes keep theirs."""
    if names == ["none"]:
        return []
    chosen = [one for name in names for one in _named(name.replace("\\", "/"), found, root)]
    if not all(Path(name).is_absolute() for name in names):
        placed = {
            one: parts
            for each in replace(found, faults={}).sessions()
            for one, parts in each.sortings.items()
        }
        taken = {part.stream for one in chosen for part in placed.get(one, ())}
        chosen += [one for one, parts in placed.items() if taken.isdisjoint(part.stream for part in parts)]
    return sorted(
        dict.fromkeys(chosen),
        key=lambda one: found.sortings.index(one) if one in found.sortings else len(found.sortings),
    )


def _unplaced(sorting: Sorting, path: Path) -> InputError:
    named = f" (its {PARAMETERS} names {listing(sorting.raw_paths, 3)})" if sorting.raw_paths else ""
    return InputError(
        f"{sorting.folder} was not sorted from any raw file in {path}{named}, so its spikes are on their "
        f"own clock. If it was, set dat_path in its {PARAMETERS} to that file. Otherwise open it by itself, "
        "and name the other folders in ",
        Remedy("options.sortings"),
        ".",
        code="unplaced_sorting",
        file=sorting.folder,
    )


def _holds(session: Session, path: Path) -> bool:
    """Whether a file or folder that the user pointed at is of this session, or holds it."""
    if path.is_dir():
        homes = [folder for take in session.takes for folder in take.folders]
        return any(home.is_relative_to(path) or path.is_relative_to(home) for home in homes)
    raws = (file.path for take in session.takes for one in take.streams for file in one.files)
    return path.with_suffix("") in {own.with_suffix("") for own in (*session.sources(), *raws)}


def _sessions(request: Request) -> tuple[list[Session], list[Session]]:
    """The sessions to read, and those that are passed over."""
    path = absolute(request.path)
    found = survey(path) if path.is_dir() else survey(run_folder(path.parent))
    chosen, names = None, names_in(request.options.get("sortings"))
    if names:
        chosen = _chosen(names, found, files.folder_of(path))
        # The probe's files may lie beside the sorting, and only the NI-DAQ's where the user pointed.
        homes = [run_folder(folder) for one in chosen for folder in (one.folder, one.folder.parent)]
        found = survey(
            run_folder(files.folder_of(path)), *(home for home in homes if not path.is_relative_to(home))
        )
    elif not path.is_dir():
        chosen = []
    sessions = [one for one in found.sessions(chosen, vouched=chosen is not None) if _holds(one, path)]
    for error in found.faults.values():
        raise error
    if not sessions and NAME.fullmatch(path.name):
        raise InputError(f"{path} cannot be read without its .meta file. Put that beside it.", file=path)
    if not sessions:
        raise files.wrong_type(request.path, "a folder of Open Ephys or SpikeGLX")
    for sorting in found.sortings if chosen is None else chosen:
        if not any(sorting in one.sortings for one in sessions):
            raise _unplaced(sorting, request.path)
    # Whoever names several sortings, each by itself, has said that they differ.
    for session in sessions if len(names) < 2 else ():
        refuse_repeats(session.sortings)
    kept = [one for one in sessions if one.sortings] or sessions
    return kept, [one for one in sessions if one not in kept]


def _remarks(session: Session, path: Path) -> list[str]:
    take = session.takes[0]
    has_lines = any(not stream.is_probe for stream in take.streams)
    if take.name.endswith("_tcat") and not has_lines:
        return [
            f"CatGT cut time out of {take.name} or joined it with other runs, so the original NI-DAQ file no "
            "longer fits it. To have the digital lines, run CatGT on that stream too, with the same settings."
        ]
    home = run_folder(take.folders[0])
    if session.sortings and take.counts_from_file and not home.is_relative_to(path) and not has_lines:
        elsewhere = any(len(one.streams) > len(take.streams) for one in survey(home).takes)
        return [own_clock_note(take.streams[0].name, home)] * elsewhere
    return []


def _read(request: Request) -> list[neo.Block]:
    if request.options.get("sampling_rate") is not None and is_sorting(request.path):
        return phy.READER.read(request)
    sessions, passed = _sessions(request)
    blocks = []
    for session in sessions:
        is_own = len(sessions) == 1 and not request.path.name.startswith("recording")
        origin = request.path if len(sessions) == 1 else run_folder(session.takes[0].folders[0])
        block = assemble(session, request, origin, "" if is_own else session.takes[0].name)
        block.annotations["notes"] += _remarks(session, absolute(request.path))
        block.annotate(sortings=[str(sorting.folder) for sorting in session.sortings])
        if len(session.sortings) == 1:
            block.annotate(**session.annotations(*session.sortings))
        if flag(request.options, "accept_drift"):
            block.annotate(accept_drift=True)
        blocks.append(block)
    if catgt.is_list(request.path):
        for segment in blocks[0].segments:
            segment.events = [one for one in segment.events if one.name == catgt.channel_name(request.path)]
            segment.events += [
                make_event(request.path.stem, one.magnitude, one.labels) for one in segment.events
            ]
    if passed:
        names = listing(one.takes[0].name for one in passed)
        blocks[0].annotations["notes"].append(f"Nothing here was sorted from {names}, which was left out.")
    return blocks


def _sources(path: Path) -> list[Path]:
    found = survey(path if path.is_dir() else run_folder(path.parent))
    own = [one for one in found.sessions(None if path.is_dir() else []) if _holds(one, absolute(path))]
    # Callers compare these with the paths that they listed.
    base = files.folder_of(path)
    return [
        Path(os.path.normpath(base / os.path.relpath(file, base))) for one in own for file in one.sources()
    ] or [path]


READER = Reader(
    name="session",
    description="Open Ephys or SpikeGLX folder, with its Kilosort folders",
    recognises=_recognises,
    read=_read,
    options={
        "sortings": "The Kilosort folders to use, by name, where there are several for a probe; or none",
        "sampling_rate": "Read a Kilosort folder by itself, at this rate in Hz",
        **OPTIONS,
        **files.ALLOW_TRUNCATED,
    },
    sources=_sources,
    rank=Rank.SESSION,
    owns_folder=True,
)
