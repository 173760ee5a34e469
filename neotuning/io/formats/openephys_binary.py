"""One Open Ephys recording in the binary format: a folder with structure.oebin, without its sortings."""

from pathlib import Path

import neo

from neotuning.io.formats import files
from neotuning.io.formats.openephys import sorter_clock_notes
from neotuning.io.formats.rigs import open_ephys
from neotuning.io.formats.rigs.assembly import CLOCK_OPTIONS, assemble
from neotuning.io.formats.rigs.open_ephys import STRUCTURE
from neotuning.io.formats.rigs.survey import Session
from neotuning.io.reader import Reader, Request


def _recognises(path: Path) -> bool:
    return path.name == STRUCTURE or (path / STRUCTURE).is_file()


def _session(path: Path) -> Session:
    return Session(list(open_ephys.takes([files.folder_of(path)])))


def _sources(path: Path) -> list[Path]:
    try:
        return _session(path).sources()
    except ValueError:
        return [files.folder_of(path) / STRUCTURE]


def _read(request: Request) -> list[neo.Block]:
    if not _recognises(request.path):
        raise files.wrong_type(request.path, f"an Open Ephys recording with a {STRUCTURE}")
    session = _session(request.path)
    take = session.takes[0]
    block = assemble(session, request, files.folder_of(request.path), take.name)
    main = block.annotations["clocks"][0]
    start = main["first_sample"] / main["rate"] + main["offset"]
    block.annotations["notes"] += sorter_clock_notes(start, bool(block.segments[0].spiketrains))
    return [block]


READER = Reader(
    name="openephys_binary",
    description="Open Ephys folder in the binary format",
    recognises=_recognises,
    read=_read,
    options=CLOCK_OPTIONS,
    sources=_sources,
)
