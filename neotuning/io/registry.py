"""The readers that exist, and which of them a path belongs to."""

import os
from functools import cache
from importlib import import_module
from itertools import groupby
from pathlib import Path

from neotuning.io.reader import Rank, Reader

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


def readers() -> dict[str, Reader]:
    """Every reader, by the name that `read` takes. Neo's have the names of their classes, and come last."""
    return {reader.name: reader for reader in sorted(_built_in(), key=lambda one: one.rank == Rank.NEO)}


def _recognises(reader: Reader, path: Path) -> bool:
    try:
        return reader.recognises(path)
    except (OSError, ValueError):
        return False


def matching(path: Path, first: int = Rank.SESSION) -> list[Reader]:
    """The readers of the earliest rank, from `first` on, in which any recognises a path."""
    asked = sorted((one for one in readers().values() if one.rank >= first), key=lambda one: one.rank)
    for _, rank in groupby(asked if path.exists() else (), key=lambda one: one.rank):
        if found := [reader for reader in rank if _recognises(reader, path)]:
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
