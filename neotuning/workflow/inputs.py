"""The files that a recipe reads: finding them, and telling whether they have changed."""

import contextlib
import hashlib
import json
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import neo

from neotuning.core.errors import InputError, listing
from neotuning.core.files import composed, file_name, path_order
from neotuning.io.finding import sort_out, source_files
from neotuning.io.formats.build import unique_names
from neotuning.io.reader import Rank
from neotuning.io.registry import matching, reader_by_ending, readers
from neotuning.io.source import Source
from neotuning.io.tables.names import ANIMAL, SESSION, key
from neotuning.io.tables.reading import peek_table, read_table
from neotuning.io.together.series import common_name, in_series
from neotuning.workflow.output_folder import OutputFolder, sha256_of
from neotuning.workflow.paths import absolute
from neotuning.workflow.recipe import Recipe, paths_of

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
    return key_of(
        [(composed(file.name), of_file(file)) for file in files if file.name not in outputs[file.parent]]
    )


def companions(recipe: Recipe, source: Source, blocks: Iterable[neo.Block] | None = None) -> list[Path]:
    """The further files of a source, such as its tables; without its Blocks, as far as its path tells."""
    path = Path(str(source.path))
    blocks = [neo.Block(name=path.stem, file_origin=str(path))] if blocks is None else list(blocks)
    finders = (source.events_path, source.pulses_path, source.unit_table_path, recipe.definition.table_path)
    found = [find(block) for block in blocks for find in finders]
    found += [path for block in blocks for path in source.signal_paths(block)]
    return [Path(absolute(str(one))) for one in dict.fromkeys(found) if one is not None]


def _awaited(recipe: Recipe, source: Source, found: list[Path], others: list[Path]) -> list[Path]:
    """Those of the `others` for which the recipe's table or events exist, and are no other recording's."""

    def wanted_by(path: Path) -> set[Path]:
        return set(companions(recipe, source.replace(path=path)))

    endings = {path.suffix.lower() for path in found}
    taken = {file for path in found for file in wanted_by(path)}
    unclaimed = {path: {file for file in wanted_by(path) - taken if file.is_file()} for path in others}
    tables = set().union(*unclaimed.values())
    named = {Path(path) for path in paths_of(recipe)}

    def is_like_those_found(path: Path) -> bool:
        if path.is_dir():
            return any(map(Path.is_dir, found)) and not any(one.is_relative_to(path) for one in found)
        return path.suffix.lower() in endings if found else reader_by_ending(path) is not None

    return [
        p for p, files in unclaimed.items() if files - named and p not in tables and is_like_those_found(p)
    ]


def _recordings_in(recipe: Recipe, source: Source, out: Path) -> tuple[list[Path], list[Path]]:
    """A source's recordings, and its other files."""
    root = Path(absolute(str(source.path)))
    if not root.is_dir():
        return [root], []
    named = next((one for one in readers().values() if one.name.lower() == str(source.reader).lower()), None)
    first = min(named.rank, Rank.FORMAT) if named else 0
    found, others = sort_out(root, first)
    if not root.resolve().is_relative_to(out):
        found, others = (
            [p for p in paths if not p.resolve().is_relative_to(out)] for paths in (found, others)
        )
    if source.reader is not None:
        wanted = source.reader.lower()
        readable = {path: [one.name.lower() for one in matching(path, first)] for path in found}
        endings = {path.suffix for path, names in readable.items() if wanted in names and path.is_file()}
        found = [p for p, names in readable.items() if wanted in names or not names or p.suffix in endings]
        others += [path for path in readable if path not in found]
    found = sorted([*found, *_awaited(recipe, source, found, others)], key=path_order)
    if not found:
        kind = "" if source.reader is None else f" for the reader {source.reader}"
        raise InputError(
            f"{root} holds no recording that is recognised{kind}. Name the recordings themselves."
        )
    return found, [path for path in others if path not in found and not path.is_dir()]


def find_sources(recipe: Recipe, out: Path) -> tuple[dict[str, Source], dict[str, Path]]:
    """Each recording in the recipe's files and folders, and each file there that is not used, by name."""
    if not recipe.sources or any(source.path is None for source in recipe.sources):
        raise InputError("No recording is named. Give a folder of recordings, or their paths.")
    roots = [Path(absolute(str(source.path))) for source in recipe.sources]
    if not any(root.exists() for root in roots):
        raise InputError(f"{recipe.sources[0].path} does not exist. Check the path.")
    sources: dict[Path, Source] = {}
    others: list[Path] = []
    for source in recipe.sources:
        found, unused = _recordings_in(recipe, source, out.resolve())
        others += unused
        for path in found:
            if sources.setdefault(path, own := source.replace(path=path)) != own:
                raise InputError(f"{path} is named twice, to be read in different ways. Name it once.")
    # The acquisition file that gives a sorter's folder its events is not a recording of its own.
    side = {file for path, source in sources.items() for file in companions(recipe, source) if file != path}
    paths = [path for path in sources if path not in side] or list(sources)
    try:
        base = Path(os.path.commonpath([root.parent if root in sources else root for root in roots]))
    except ValueError:
        base = None

    def name(path: Path) -> str:
        return (path.relative_to(base) if base else path).as_posix()

    unnamed = {name(path): path for path in others if path not in side and path not in sources}
    return {name(path): sources[path] for path in paths}, unnamed


def _said_together(sources: Mapping[str, Source]) -> list[list[str]]:
    """All files that the user calls one recording, or those of each folder if folders hold several."""
    by_word = defaultdict(list)
    for name, source in sources.items():
        if source.together:
            by_word[source.together].append(name)
    names = by_word.pop(True, [])
    by_folder = defaultdict(list)
    for name in names:
        by_folder[name.partition("/")[0] if "/" in name else ""].append(name)
    return [*by_word.values(), *(by_folder.values() if len(by_folder) < len(names) else [names])]


def group_sources(sources: Mapping[str, Source]) -> dict[str, dict[str, Source]]:
    """The sources of each recording, as far as the user or their names tell. A lone one keeps its name."""
    by_path = {Path(str(one.path)): name for name, one in sources.items() if one.together is None}
    groups = [*_said_together(sources), *([by_path[path] for path in one] for one in in_series(by_path))]
    group_of = {name: group for group in groups for name in group}
    recordings: dict[str, dict[str, Source]] = {}
    for name, source in sources.items():
        group = group_of.get(name, [name])
        if len(group) == 1:
            recordings[name] = {name: source.replace(together=False) if source.together else source}
        elif name == group[0]:
            title = source.together if isinstance(source.together, str) else _title(group, source)
            title = unique_names([*dict.fromkeys([*sources, *recordings]), title])[-1]
            # In a pool, a name keeps each recording's files from being joined with the next one's.
            said = {"together": title.replace("/", "_")} if source.together else {}
            recordings[title] = {member: sources[member].replace(**said) for member in group}
    return recordings


def _title(names: list[str], source: Source) -> str:
    paths = [PurePosixPath(name) for name in names]
    folder = next(parent for parent in paths[0].parents if all(p.is_relative_to(parent) for p in paths))
    title = (folder / common_name(path.stem for path in paths)).as_posix()
    return Path(str(source.path)).parents[len(paths[0].parts) - 1].name if title == "." else title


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


def _names_recordings(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return (table := peek_table(path)) is not None and bool(table.matching(SESSION))
    return False


def _require_distinct_names(file: Path, recordings: set[Path], options: Mapping[str, Any]) -> None:
    """Recordings of one name in different folders would each take the rows of that name."""
    table, counts = read_table(file, options), Counter(key(path.name) for path in recordings)
    if any(len(set(table.text(column))) > 1 for column in table.matching(ANIMAL)):
        return
    sessions = {key(text) for column in table.matching(SESSION) for text in set(table.text(column))}
    if alike := sorted(
        path for path in recordings if counts[key(path.name)] > 1 and key(path.name) in sessions
    ):
        raise InputError(
            f"{file} has rows for {alike[0].name}, and several recordings have that name: "
            f"{listing(alike, 4)}. Put the folder in front of each name in the table, as in "
            f"{alike[0].parent.name}/{alike[0].name}.",
            code="no_rows_for_recording",
            file=file,
        )


def shared_companions(recipe: Recipe, sources: Iterable[Source]) -> list[str]:
    """A caution for each table or event file that would be taken as that of several recordings."""
    users: dict[Path, set[Path]] = {}
    of_units, of_signals = set(), set()
    for source in sources:
        of_units.update(companions(Recipe(), Source(path=source.path, unit_table=source.unit_table)))
        of_signals.update(companions(Recipe(), Source(path=source.path, signals=source.signals)))
        for file in companions(recipe, source):
            # One recording in two formats rightly has one table.
            users.setdefault(file, set()).add(Path(str(source.path)).with_suffix(""))
    for file, own in users.items():
        if len(own) > 1 and file.is_file() and recipe.definition.table and _names_recordings(file):
            _require_distinct_names(file, own, recipe.definition.table_options)
    shared = {
        file: "units" if file in of_units else "behaviour" if file in of_signals else "trials"
        for file, own in users.items()
        if len(own) > 1
        and (
            file in of_signals
            or not (
                file.is_file() and (recipe.definition.table or file in of_units) and _names_recordings(file)
            )
        )
    }
    by_name = ", or it has a column 'recording' with their names"
    return [
        f"The one file {file.name} is used for {len(users[file])} recordings. That is right only if they "
        f"share their {what}{by_name * (file not in of_signals)}. Otherwise write its path with "
        f"{{folder}} and {{stem}}, such as {{folder}}/{{stem}}_{what}.csv."
        for file, what in shared.items()
    ]
