"""The readers that exist, and which of them a path belongs to."""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from neotuning.io.reader import Reader

# A later rank is asked only when no reader of an earlier one recognises the path.
_RANKS = (
    ("reaching", "rasters"),
    ("spike_table", "spike_rows", "matlab"),
)


@cache
def _ranked() -> list[list[Reader]]:
    return [
        [import_module(f"neotuning.io.{name}").READER for name in rank if find_spec(f"neotuning.io.{name}")]
        for rank in _RANKS
    ]


def readers() -> dict[str, Reader]:
    """Every reader, by the name that `read` takes."""
    return {reader.name: reader for rank in _ranked() for reader in rank}


def matching_readers(path: str | os.PathLike[str]) -> list[str]:
    """The names of the readers that recognise a file or folder; several if it is ambiguous."""
    for rank in _ranked():
        if names := [reader.name for reader in rank if reader.recognises(Path(path))]:
            return names
    return []
