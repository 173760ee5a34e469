"""Sortings that were opened apart from their rig's folder, read again on the clock that they must meet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy
from neotuning.io.formats.rigs import catgt
from neotuning.io.formats.rigs.sorting import Sorting
from neotuning.io.formats.rigs.survey import run_folder, survey
from neotuning.io.read import read_beside_others
from neotuning.io.registry import matching_readers

RIG_READERS = (None, "session", "openephys_binary", "openephys")
_BY_HAND = (" To match the clocks yourself, give ", Remedy("offset"), ".")


def holds_session(path: Path) -> bool:
    """Whether a folder has a rig's files together with sortings, which its events can do without."""
    return path.is_dir() and bool((found := survey(path)).takes and found.sortings)


def _is_rig(events: Path, sortings: list[Sorting]) -> bool:
    if events.is_dir():
        return bool(survey(events).takes or survey(run_folder(events), most_folders=1).takes)
    if not catgt.is_list(events):
        return any(name in RIG_READERS for name in matching_readers(events)) and bool(
            survey(run_folder(events.parent)).takes
        )
    if survey(run_folder(events.parent)).takes:
        return True
    stream = catgt.stream_of(events)
    moved = events.name.lower().endswith(catgt.ADJUSTED) or all(
        one.adjusted([]) is not None for one in sortings
    )
    if moved or all(f".{stream}." in path for one in sortings for path in one.raw_paths or [""]):
        return False
    raise InputError(
        f"{events} is on the clock of {stream}, and the spikes on that of their probe. To sync them, put "
        "the .meta files and CatGT's lists of the sync pulses beside it, or run TPrime.",
        *_BY_HAND,
        code="unsynchronised",
        file=events,
    )


def with_rig_events(block: neo.Block, events: Path, options: Mapping[str, Any]) -> neo.Block | None:
    """A sorter's Block with the events of Open Ephys or SpikeGLX; None if it or they are something else."""
    folders = block.annotations.get("sortings")
    if not folders or not events.exists() or not _is_rig(events, [Sorting(Path(one)) for one in folders]):
        return None
    try:
        first, *others = read_beside_others(
            str(events),
            reader="session",
            time_unit=None,
            options={**options, "sortings": folders},
            trust=False,
        )
    except InputError as error:
        if error.note.code not in ("unsynchronised", "unplaced_sorting"):
            raise
        raise InputError(error.note, *_BY_HAND) from None
    if others:
        raise InputError(f"{events} holds {len(others) + 1} recordings. Take the events from one.")
    first.name, first.file_origin = block.name, block.file_origin
    return first
