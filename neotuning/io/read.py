"""From a path to Blocks."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import Cancelled, InputError, NeotuningWarning, listing, unknown
from neotuning.core.files import composed
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import TIME_UNITS, time_unit_name
from neotuning.io.finding import belongs, find_recordings, recordings_of
from neotuning.io.formats import files
from neotuning.io.formats.build import unique_names
from neotuning.io.formats.neo_readers import NEED_TRUST, untrusted
from neotuning.io.option_values import UNUSED_TIME_UNIT, Options, flag
from neotuning.io.reader import Rank, Reader, Request
from neotuning.io.registry import matching_readers, reader_by_ending, readers, recognises
from neotuning.io.together.blanks import blank_channels, blank_note
from neotuning.io.together.grouping import as_one, recordings_among
from neotuning.io.together.joining import OWN_NAME
from neotuning.io.unit_table import Wanted, add_unit_tables
from neotuning.recording.plausibility import check_block

_READER = Remedy("reader")
_PRINTED_ARRAY = re.compile(r" ?\(\[[\d\s.e+-]+\][^()]{0,12}\)")
"""Neo prints all the times where one lies outside a train's limits."""


def read(
    path: str | os.PathLike[str],
    *,
    reader: str | None = None,
    time_unit: str | pq.Quantity | None = None,
    options: Mapping[str, Any] | None = None,
    trust: bool = False,
    together: bool | None = None,
    unit_table: str | os.PathLike[str] | pd.DataFrame | None = None,
) -> list[neo.Block]:
    """Open a file or folder, and return one Block for each recording in it.

    Spikes, events, tables and behaviour are read, and voltages are not. Nothing on disk is changed.

    Parameters
    ----------
    path
        A recording, or a folder that holds recordings of one format.
    reader
        A name from `readers`. By default the content decides.
    time_unit
        "s", "ms" or "us", or that unit from quantities, for formats that do not state theirs.
    options
        The reader's options, as values or as text. Every reader takes ``accept_times``, which turns the
        refusal of implausible spike times into a note.
    trust
        Consent to a reader that runs or downloads code. It must also be named in `reader`.
    together
        Whether a folder's files were recorded together, and so make one Block. By default they do where
        that is plain, as for ``ch1.txt`` and ``ch2.txt`` with spikes over the same time.
    unit_table
        A file or a DataFrame with a row for each unit or channel. Its columns become the units' annotations,
        and a unit that only it has is added without spikes.

    Returns
    -------
    list of neo.Block
        Laid out as docs/architecture.md describes. Whatever was assumed or skipped is in each Block's
        ``notes`` annotation, and is issued as a `NeotuningWarning`.

    Raises
    ------
    InputError
        If the path cannot be read, with the cause and the way out.
    """
    parts = read_parts(path, reader, time_unit, options or {}, trust)
    groups = recordings_among(parts, [together] * len(parts), [None] * len(parts))
    blocks = [as_one([parts[index] for index in group], together) for group in groups]
    name_apart(blocks)
    if unit_table is not None:
        add_unit_tables([Wanted(block, unit_table) for block in blocks])
    warn_of_notes(blocks)
    return blocks


def read_beside_others(
    path: str, *, reader: str | None, time_unit: str | None, options: Mapping[str, Any], trust: bool
) -> list[neo.Block]:
    """`read` where the time unit may be meant for another file: if unused here, it gives no warning."""
    blocks = read_parts(path, reader, time_unit, options, trust)
    warn_of_notes(blocks, but=UNUSED_TIME_UNIT)
    return blocks


def warn_of_notes(blocks: list[neo.Block], but: str | None = None) -> None:
    for block in blocks:
        for note in block.annotations["notes"]:
            if Note(note).code != but:
                warnings.warn(Note(f"{block.name}: ", note), NeotuningWarning, stacklevel=3)


def read_parts(
    path: str | os.PathLike[str], reader: str | None, time_unit: Any, options: Mapping[str, Any], trust: bool
) -> list[neo.Block]:
    """The Blocks of each file in a path, not yet joined, and without a warning."""
    if not os.fspath(path).strip():
        raise InputError("The path is empty. Give a recording's file or folder.")
    unit = None if time_unit is None else time_unit_name(time_unit)
    path = Path(path).expanduser()
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.", file=path)
        # Whoever names the variable of the spikes wants that, even in a file of a known layout.
        if reader is None and "spikes" in options and readers()["matlab"].recognises(path):
            reader = "matlab"
        blank: list[Path] = []
        blocks = [
            block
            for one, chosen in _plan(path, reader, blank)
            for block in _run(chosen, Request(one, Options(options, unit), trust))
        ]
        if blank:
            blocks[0].annotations["notes"].append(blank_note(blank))
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened: {error}. Check that you may read it.", file=path
        ) from error
    name_apart(blocks)
    return blocks


def _named(name: str) -> Reader:
    every = readers()
    for candidate in every:
        if candidate.lower() == name.lower():
            return every[candidate]
    raise unknown("reader", name, every)


def _plan(path: Path, name: str | None, blank: list[Path]) -> list[tuple[Path, Reader]]:
    """What to read, and with which reader. Channels without spikes are added to `blank`."""
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path} is neither a file nor a folder. Save the data to a file first.", file=path)
    if path.is_file() and not files.head(path, 1):
        raise InputError(f"{path} is empty. Copy or export it again.", file=path)
    if name:
        chosen = _named(name)
        held = [] if path.is_file() or recognises(chosen, path) else recordings_of(chosen, path)
        return [(one, chosen) for one in held or [path]]
    if (names := matching_readers(path)) or path.is_file():
        return [(path, _choose(path, names))]
    found = find_recordings(path)
    blank += blank_channels(found)
    plan = [step for one in found if one not in blank for step in _plan(one, None, blank)]
    if not plan:
        raise InputError(
            f"{path} holds no recording that is recognised. It holds: "
            f"{listing(sorted(p.name for p in path.iterdir()), 10)}. "
            "Point at the recording itself, or name its format with ",
            _READER,
            ".",
            file=path,
        )
    # Files of different formats are often one session twice, before and after sorting.
    if len({chosen.name for _, chosen in plan}) > 1:
        formats = listing(f"{one.relative_to(path)} ({chosen.name})" for one, chosen in plan)
        raise InputError(
            f"{path} holds recordings of several formats: {formats}. Point at one of them, or choose a "
            "format with ",
            _READER,
            ".",
            file=path,
        )
    return plan


def _choose(path: Path, names: list[str]) -> Reader:
    """The one reader among those that recognise a path, or else the one that its ending names."""
    if len(names) > 1:
        raise InputError(
            f"{path} can be read in several ways. Choose one with ",
            Remedy("reader", choices=tuple(names)),
            ".",
            file=path,
        )
    if names:
        return readers()[names[0]]
    for name, (endings, _) in NEED_TRUST.items():
        if path.suffix.lower() in endings:
            raise untrusted(path, name)
    if by_ending := reader_by_ending(path):
        return by_ending
    own = listing((name for name, reader in readers().items() if reader.rank != Rank.NEO), 40)
    raise InputError(
        f"{path} is not recognised as a recording with spikes or events. If it is one, name its format with ",
        _READER,
        f": {own}, or any of Neo's, such as AxonIO.",
        file=path,
    )


def _run(reader: Reader, request: Request) -> list[neo.Block]:
    path = request.path
    try:
        for name in request.options:
            if name not in (*reader.options, "accept_times"):
                raise unknown(f"{reader.name} option", name, reader.options)
        blocks = reader.read(request)
        if not isinstance(blocks, list) or not all(isinstance(block, neo.Block) for block in blocks):
            raise TypeError("the reader did not return a list of Blocks")
        _check_and_sort(blocks, request)
    except InputError as error:
        if "file" in error.note.where:
            raise
        raise InputError(f"{path}: ", error.note, file=path) from error
    except Cancelled:
        raise
    except (Exception, SystemExit) as error:
        # Readers fail on foreign content in every way there is, and the user needs to see how.
        cause = _PRINTED_ARRAY.sub("", str(error))[:500]
        raise InputError(
            f"{path} could not be read as {reader.name} ({type(error).__name__}: {cause}). "
            "Check that it is complete and of that format, or choose another with ",
            _READER,
            ".",
            code="reader_failed",
            file=path,
        ) from error
    blocks = [block for block in blocks if any(s.spiketrains or s.events or s.epochs for s in block.segments)]
    inner = _inner_recordings(reader, path)
    if not blocks:
        advice = inner or ["If it holds raw signals, sort them first and open the sorter's output."]
        raise InputError(
            f"{path} holds no spikes and no events (read as {reader.name}). {advice[0]}", file=path
        )
    for block in blocks:
        block.name = composed(str(block.name or path.stem))
        _compose_ids(block, path)
        block.file_origin = block.file_origin or str(path)
        block.annotations["reader"] = reader.name
        block.annotations["notes"] = [*block.annotations.get("notes", []), *_remarks(block)]
    blocks[0].annotations["notes"] += [*request.options.unused(path), *inner]
    return blocks


def _compose_ids(block: neo.Block, path: Path) -> None:
    """Units that are named after their files have the same ids wherever those lie."""
    for train in (train for segment in block.segments for train in segment.spiketrains):
        unit = train.annotations.get("unit")
        if isinstance(unit, str) and unit != composed(unit) and (path.is_dir() or path.stem[:3] in unit):
            train.name = train.annotations["unit"] = composed(unit)


def _check_and_sort(blocks: list[neo.Block], request: Request) -> None:
    """Readers leave the spikes in the file's order, in which padding and restarts can be seen."""
    accepted = flag(request.options, "accept_times")
    for block in blocks:
        try:
            doubts = check_block(block)
        except InputError as error:
            if not accepted:
                settable = error.note.code == "time_unit" and request.options.uses_time_unit
                advice = [
                    " Give that of the spikes as ",
                    Remedy("time_unit", choices=TIME_UNITS),
                    ".",
                ] * settable
                raise InputError(
                    error.note,
                    *advice,
                    " If the times are right as they are, give ",
                    Remedy("options.accept_times", "true"),
                    ".",
                ) from None
            doubts = [error.note]
        block.annotations["notes"] = [*block.annotations.get("notes", []), *doubts]
        for train in (train for segment in block.segments for train in segment.spiketrains):
            if np.any(train.magnitude[1:] < train.magnitude[:-1]):
                plain = train.waveforms is None and not train.array_annotations
                (train.magnitude if plain else train).sort()


def _inner_recordings(reader: Reader, path: Path) -> list[str]:
    """A remark on what a recording's folder holds besides, such as a sorter's output."""
    if not path.is_dir() or reader.owns_folder:
        return []
    others = [other for other in find_recordings(path) if other != path and not belongs(other, reader)]
    names = listing(other.relative_to(path) for other in others)
    return [f"The folder also holds {names}, which can be opened separately."] if others else []


def _remarks(block: neo.Block) -> list[str]:
    kinds = {
        train.annotations.get("unit_kind", "sorted")
        for segment in block.segments
        for train in segment.spiketrains
    }
    if "unsorted" in kinds and "sorted" not in kinds:
        return [
            Note(
                "It holds unsorted spikes only. To analyse them, give ",
                Remedy("include_unsorted", True),
                ".",
                code="unsorted_only",
            )
        ]
    return []


def name_apart(blocks: list[neo.Block]) -> None:
    """Put the folder's name before names that repeat, as when each session has a "kilosort4"."""
    names = [block.name for block in blocks]
    origins = [Path(block.file_origin).resolve() for block in blocks]
    # The origin of files that were joined is their folder.
    parents = [
        (origin if "parts" in block.annotations and origin.name != block.name else origin.parent).name
        for block, origin in zip(blocks, origins, strict=True)
    ]
    if len(set(parents)) > 1:
        names = [
            f"{composed(parent)}_{name}" if names.count(name) > 1 else name
            for name, parent in zip(names, parents, strict=True)
        ]
    for block, name in zip(blocks, unique_names(names), strict=True):
        if name != block.name:
            block.annotations.setdefault(OWN_NAME, block.name)
        block.name = name
