"""A rig's folder: Open Ephys or SpikeGLX files and the Kilosort folders made from them, as one recording."""

import os
from pathlib import Path

import neo

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.notes import Remedy
from neotuning.io.formats import files
from neotuning.io.formats.rigs import catgt
from neotuning.io.formats.rigs.assembly import OPTIONS, assemble
from neotuning.io.formats.rigs.sorting import PARAMETERS, Sorting, absolute, is_sorting
from neotuning.io.formats.rigs.spikeglx_meta import NAME
from neotuning.io.formats.rigs.survey import Session, Survey, common_folder, run_folder, survey
from neotuning.io.option_values import flag, names_in
from neotuning.io.reader import Rank, Reader, Request


def _is_raw_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in (".bin", ".meta") and bool(NAME.fullmatch(path.name))


def _needs_this_reader(session: Session) -> bool:
    """A lone sorting, or one recording of Open Ephys, has a reader of its own."""
    take = session.takes[0]
    if (
        take.counts_from_file
        and len(session.takes) == len(take.streams) == 1
        and [one.folder for one in session.sortings] == [session.folder]
    ):
        return False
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
    homes = {run_folder(place) for take in found.takes for place in take.folders}
    is_one_sitting = len(homes) == 1 or len({take.run for take in found.takes}) == 1
    is_mixed = {bool(one.sortings) for one in sessions} == {True, False}
    return is_mixed and is_one_sitting and common_folder(one.folder or folder for one in sessions) == folder


def _chosen(request: Request, found: Survey) -> list[Sorting] | None:
    """The sortings that the user names: by the end of their path, or in full if they lie elsewhere."""
    if not (names := names_in(request.options.get("sortings"))):
        return None
    chosen = []
    for name in [] if names == ["none"] else names:
        ending = Path(name.replace("\\", "/")).parts
        named = [one for one in found.sortings if one.folder.parts[-len(ending) :] == ending]
        if not named and not is_sorting(Path(name)):
            raise unknown("sorter's folder", name, [one.folder.name for one in found.sortings])
        chosen += named or [Sorting(Path(name))]
    return list(dict.fromkeys(chosen))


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
    own = {
        *session.sources(),
        *(file.path for take in session.takes for one in take.streams for file in one.files),
    }
    return path in own


def _sessions(request: Request) -> tuple[list[Session], list[Session]]:
    """The sessions to read, and those that are passed over."""
    path = absolute(request.path)
    found = survey(path) if path.is_dir() else survey(run_folder(path.parent))
    if (chosen := _chosen(request, found)) is not None:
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
    kept = [one for one in sessions if one.sortings] or sessions
    return kept, [one for one in sessions if one not in kept]


def _read(request: Request) -> list[neo.Block]:
    sessions, passed = _sessions(request)
    blocks = []
    for session in sessions:
        is_own = len(sessions) == 1 and (
            not request.path.is_dir() or not request.path.name.startswith("recording")
        )
        block = assemble(session, request, request.path, "" if is_own else session.takes[0].name)
        block.annotate(sortings=[str(sorting.folder) for sorting in session.sortings])
        if len(session.sortings) == 1:
            block.annotate(**session.annotations(*session.sortings))
        if flag(request.options, "accept_drift"):
            block.annotate(accept_drift=True)
        blocks.append(block)
    if catgt.is_list(request.path):
        for segment in blocks[0].segments:
            segment.events = [one for one in segment.events if one.name == catgt.channel_name(request.path)]
            for event in segment.events:
                event.name = request.path.stem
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
        **OPTIONS,
        **files.ALLOW_TRUNCATED,
    },
    sources=_sources,
    rank=Rank.SESSION,
    owns_folder=True,
)
