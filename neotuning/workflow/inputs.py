"""The files that a recipe reads: finding them, and telling whether they have changed."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import neo

from neotuning.core.errors import InputError
from neotuning.core.files import file_name
from neotuning.io.finding import find_recordings, source_files
from neotuning.io.registry import matching_readers
from neotuning.io.source import Source
from neotuning.workflow.output_folder import OutputFolder, sha256_of
from neotuning.workflow.paths import PLACEHOLDER, absolute
from neotuning.workflow.recipe import Recipe

# A larger file is mostly raw signal, which reading skips. Its size and date stand for its content.
_MOST_HASHED_BYTES = 64 * 2**20


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def fingerprint(path: Path, reader: str | None = None) -> str:
    """Changes whenever a file of a recording, or a table, does."""

    def of_file(file: Path) -> Any:
        state = file.stat()
        return sha256_of(file) if state.st_size <= _MOST_HASHED_BYTES else (state.st_size, state.st_mtime_ns)

    files = source_files(path, reader=reader)
    outputs = {folder: OutputFolder(folder).written for folder in {file.parent for file in files}}
    return key_of([(file.name, of_file(file)) for file in files if file.name not in outputs[file.parent]])


def companions(recipe: Recipe, source: Source, blocks: Iterable[neo.Block] | None = None) -> list[Path]:
    """The event files, pulses and trial tables of a source; without its Blocks, as far as its path tells."""
    path = Path(str(source.path))
    blocks = [neo.Block(name=path.stem, file_origin=str(path))] if blocks is None else blocks
    finders = (source.events_path, source.pulses_path, recipe.definition.table_path)
    found = [find(block) for block in blocks for find in finders]
    return [Path(absolute(str(one))) for one in dict.fromkeys(found) if one is not None]


def _recordings_in(source: Source, out: Path) -> list[Path]:
    root = Path(absolute(str(source.path)))
    if not root.is_dir():
        return [root]
    found = find_recordings(root)
    if not root.resolve().is_relative_to(out):
        found = [path for path in found if not path.resolve().is_relative_to(out)]
    if source.reader is not None:
        wanted = source.reader.lower()
        readable = {path: [name.lower() for name in matching_readers(path)] for path in found}
        found = [path for path, names in readable.items() if wanted in names or not names]
    if not found:
        kind = "" if source.reader is None else f" for the reader {source.reader}"
        raise InputError(
            f"{root} holds no recording that is recognised{kind}. Name the recordings themselves."
        )
    return found


def find_sources(recipe: Recipe, out: Path) -> dict[str, Source]:
    """Each recording in the recipe's files and folders, by a name that tells it from the others."""
    if not recipe.sources or any(source.path is None for source in recipe.sources):
        raise InputError("No recording is named. Give a folder of recordings, or their paths.")
    roots = [Path(absolute(str(source.path))) for source in recipe.sources]
    if not any(root.exists() for root in roots):
        raise InputError(f"{recipe.sources[0].path} does not exist. Check the path.")
    sources = {
        path: source.replace(path=path)
        for source in recipe.sources
        for path in _recordings_in(source, out.resolve())
    }
    # The acquisition file that gives a sorter's folder its events is not a recording of its own.
    side = {file for path, source in sources.items() for file in companions(recipe, source) if file != path}
    paths = [path for path in sources if path not in side] or list(sources)
    bases = [root.parent if root in sources else root for root in roots]
    try:
        base = Path(os.path.commonpath(bases))
        names = [path.relative_to(base).as_posix() for path in paths]
    except ValueError:
        names = [path.as_posix() for path in paths]
    return {name: sources[path] for name, path in zip(names, paths, strict=True)}


def file_stems(names: Iterable[str], shorten: Callable[[str], str] = str) -> dict[str, str]:
    """A name for the file or folder of each, distinct even where letter case is ignored."""
    stems = {name: file_name(shorten(name)) for name in names}
    counts = Counter(stem.casefold() for stem in stems.values())
    return {
        name: one if counts[one.casefold()] == 1 else file_name(f"{name}/") for name, one in stems.items()
    }


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """The output folder's name for each recording."""
    return file_stems(names, lambda name: Path(name).with_suffix("").as_posix().replace("/", "_"))


def shared_companions(recipe: Recipe, sources: Iterable[Source]) -> list[str]:
    """A caution for each table or event file that would be taken as that of several recordings."""
    table = recipe.definition.table
    uses = Counter(path for source in sources for path in (source.events, source.pulses, table) if path)
    return [
        f"The one file {Path(path).name} is used for {count} recordings. That is right only if they share "
        "their trials, or it has a column 'recording' with their names. Otherwise write its path with "
        "{folder} and {stem}, such as {folder}/{stem}_trials.csv."
        for path, count in uses.items()
        if count > 1 and not PLACEHOLDER.search(path)
    ]
