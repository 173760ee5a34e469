"""From a path to Blocks."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo
import quantities as pq

from neotuning.errors import InputError, NeotuningWarning, listing, unknown
from neotuning.io.reader import Request
from neotuning.io.registry import matching_readers, readers


def read(
    path: str | os.PathLike[str],
    *,
    reader: str | None = None,
    time_unit: str | pq.Quantity | None = None,
    options: Mapping[str, Any] | None = None,
    trust: bool = False,
) -> list[neo.Block]:
    """Open a file or folder, and return one Block for each recording in it."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    names = [reader] if reader else matching_readers(path)
    if len(names) != 1:
        raise InputError(f"{path} matches these readers: {listing(names)}. Choose one with --reader NAME.")
    if names[0] not in readers():
        raise unknown("reader", names[0], readers())
    chosen = readers()[names[0]]
    for name in options or {}:
        if name not in chosen.options:
            raise unknown(f"option of the {chosen.name} reader called", name, chosen.options)
    if isinstance(time_unit, pq.Quantity):
        time_unit = time_unit.dimensionality.string
    if time_unit not in (None, "s", "ms", "us"):
        raise unknown("time unit", time_unit, ["s", "ms", "us"])
    blocks = chosen.read(Request(path, time_unit, dict(options or {}), trust))
    for block in blocks:
        block.name = block.name or path.stem
        block.file_origin = block.file_origin or str(path)
        block.annotations["reader"] = chosen.name
        for note in block.annotations.setdefault("notes", []):
            warnings.warn(f"{block.name}: {note}", NeotuningWarning, stacklevel=2)
    return blocks
