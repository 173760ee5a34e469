"""The readers that exist, and which of them a path belongs to."""

import os
from functools import cache
from importlib import import_module
from pathlib import Path

from neotuning.io.reader import Reader

_FORMATS = (
    *("blackrock", "plexon", "neuroexplorer", "spike2", "tdt", "neuralynx", "openephys", "openephys_binary"),
    *("phy", "klusters", "gdf", "nwb", "nix", "neo_matlab"),
)
_DATA_SETS = ("reaching", "rasters")
_GENERAL = ("spike_table", "spike_rows", "matlab")


def _load(package: str, modules: tuple[str, ...]) -> list[Reader]:
    return [import_module(f"{package}.{module}").READER for module in modules]


@cache
def acquisition_readers() -> list[Reader]:
    """The readers for acquisition systems and sorters."""
    return _load("neotuning.io.formats", _FORMATS)


@cache
def _ranks() -> list[list[Reader]]:
    """A rank is asked only when no reader of an earlier one recognises the path."""
    from neotuning.io.formats.neo_readers import neo_readers

    return [
        acquisition_readers(),
        *([reader] for reader in _load("neotuning.io.formats", _DATA_SETS)),
        neo_readers(),
        *([reader] for reader in _load("neotuning.io.formats", _GENERAL)),
    ]


def readers() -> dict[str, Reader]:
    """Every reader, by the name that `read` takes. Neo's have the names of their classes, and come last."""
    every = sorted(
        (reader for rank in _ranks() for reader in rank), key=lambda reader: not reader.name.islower()
    )
    return {reader.name: reader for reader in every}


def _recognises(reader: Reader, path: Path) -> bool:
    try:
        return reader.recognises(path)
    except (OSError, ValueError):
        return False


def matching_readers(path: str | os.PathLike[str]) -> list[str]:
    """The names of the readers that recognise a file or folder by its content.

    There are several if it is ambiguous, and none for a folder that merely holds recordings. Readers that
    need `trust` are never among them.
    """
    path = Path(path)
    for rank in _ranks() if path.exists() else ():
        if names := [reader.name for reader in rank if _recognises(reader, path)]:
            return names
    return []


def reader_by_ending(path: Path) -> Reader | None:
    """The reader that can say what is wrong with a file whose content nobody recognises."""
    return next((reader for reader in readers().values() if path.suffix.lower() in reader.extensions), None)
