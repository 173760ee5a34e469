"""The readers that exist, and which of them a path belongs to."""

import os
import re
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.core.notes import Note
from neotuning.core.plugins import LOADER
from neotuning.io.reader import Rank, Reader

Answer = TypeVar("Answer")

_BUILT_IN = (
    "neotuning.io.formats.session",
    "neotuning.io.formats.blackrock",
    "neotuning.io.formats.plexon",
    "neotuning.io.formats.neuroexplorer",
    "neotuning.io.formats.spike2",
    "neotuning.io.formats.tdt",
    "neotuning.io.formats.neuralynx",
    "neotuning.io.formats.axona",
    "neotuning.io.formats.openephys",
    "neotuning.io.formats.openephys_binary",
    "neotuning.io.formats.phy",
    "neotuning.io.formats.alf",
    "neotuning.io.formats.mclust",
    "neotuning.io.formats.klusters",
    "neotuning.io.formats.gdf",
    "neotuning.io.formats.nwb",
    "neotuning.io.formats.nix",
    "neotuning.io.formats.neo_matlab",
    "neotuning.io.formats.wave_clus",
    "neotuning.io.formats.cell_explorer",
    "neotuning.io.formats.fieldtrip",
    "neotuning.io.formats.reaching",
    "neotuning.io.formats.rasters",
    "neotuning.io.formats.spike_table",
    "neotuning.io.formats.spike_rows",
    "neotuning.io.formats.numpy_arrays",
    "neotuning.io.formats.matlab.reader",
)
"""The modules with a `READER`, in the order in which they are listed to users."""


@cache
def _built_in() -> list[Reader]:
    from neotuning.io.formats.neo_readers import neo_readers

    return [*(import_module(module).READER for module in _BUILT_IN), *neo_readers()]


class _Added:
    """The readers of plugins, as the plugin loader sees them."""

    kind, described = "reader", "an instance of Reader"

    def __init__(self) -> None:
        self._entries: dict[str, tuple[Reader, str]] = {}
        LOADER.registries.append(self)

    def takes(self, entry: object) -> bool:
        return isinstance(entry, Reader)

    def add(self, entry: Reader, module: str) -> None:
        if not isinstance(entry.name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", entry.name):
            raise InputError(
                f"The reader {entry.name!r} needs a name of lower-case letters, digits and underscores."
            )
        sound = {
            "description": isinstance(entry.description, str),
            "recognises": callable(entry.recognises),
            "read": callable(entry.read),
            "options": isinstance(entry.options, Mapping)
            and all(isinstance(text, str) for pair in entry.options.items() for text in pair),
            "extensions": isinstance(entry.extensions, tuple | list)
            and all(re.fullmatch(r"\.[^A-Z]+", str(ending)) for ending in entry.extensions),
            "sources": entry.sources is None or callable(entry.sources),
            "rank": isinstance(entry.rank, int) and entry.rank >= 0 and entry.rank != Rank.NEO,
        }
        if wrong := [field for field, is_sound in sound.items() if not is_sound]:
            raise InputError(
                f"The reader {entry.name} has an unusable `{wrong[0]}`. See help(neotuning.Reader)."
            )
        owners = {reader.name.lower(): "a built-in reader" for reader in _built_in()}
        owners |= {name: owner for name, (_, owner) in self._entries.items()}
        # Registering it again, as a notebook does, replaces it.
        if owners.get(entry.name, module) != module and self.added().get(entry.name) is not entry:
            raise InputError(
                f"The reader name {entry.name!r} is taken by {owners[entry.name]}. Choose another."
            )
        self._entries[entry.name] = entry, owners.get(entry.name, module)

    def added(self) -> dict[str, Reader]:
        return {name: reader for name, (reader, _) in sorted(self._entries.items())}

    def module_of(self, entry: Reader) -> str:
        return self._entries[entry.name][1]

    def discard(self, name: str) -> None:
        self._entries.pop(name, None)


ADDED_READERS = _Added()


def readers() -> dict[str, Reader]:
    """Every reader, by the name that `read` takes. Neo's have the names of their classes, and come last."""
    LOADER.load_once()
    every = [*_built_in(), *ADDED_READERS.added().values()]
    return {reader.name: reader for reader in sorted(every, key=lambda one: one.rank == Rank.NEO)}


def ask(reader: Reader, question: Callable[[Path], Answer], path: Path, otherwise: Answer) -> Answer:
    """A reader's answer about a path. A plugin that fails must not keep other files from opening."""
    try:
        return question(path)
    except (Exception, SystemExit) as error:
        if reader.name not in ADDED_READERS.added():
            raise
        sentence = f"The plugin reader {reader.name} failed on a look at a path, and passed it over "
        cause = f"({type(error).__name__})."
        warnings.warn(Note(sentence, cause, code="broken_reader", file=path), NeotuningWarning, stacklevel=1)
        return otherwise


def recognises(reader: Reader, path: Path) -> bool:
    def look(path: Path) -> bool:
        try:
            return bool(reader.recognises(path))
        except (OSError, ValueError):
            return False

    return ask(reader, look, path, False)


def matching(path: Path, first: int = 0) -> list[Reader]:
    """The readers of the earliest rank, from `first` on, in which any recognises a path."""
    asked = sorted((one for one in readers().values() if one.rank >= first), key=lambda one: one.rank)
    for _, rank in groupby(asked if path.exists() else (), key=lambda one: one.rank):
        if found := [reader for reader in rank if recognises(reader, path)]:
            return found
    return []


def matching_readers(path: str | os.PathLike[str]) -> list[str]:
    """The names of the readers that recognise a file or folder by its content.

    There are several if it is ambiguous, and none for a folder that merely holds recordings. Readers that
    need `trust` are never among them.
    """
    return [reader.name for reader in matching(Path(path))]


def reader_by_ending(path: Path) -> Reader | None:
    """The reader that can say what is wrong with a file whose content nobody recognises."""
    return next((reader for reader in readers().values() if path.suffix.lower() in reader.extensions), None)
