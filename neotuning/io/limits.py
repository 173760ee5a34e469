"""Bounds on what is read into memory, checked before reading."""

import zipfile
from pathlib import Path

from neotuning.core.errors import InputError
from neotuning.core.limits import require_memory

MEGABYTE = 10**6
MAX_CELLS = 2_000_000_000
_BYTES_A_CELL = 150
_ADVICE = "Delete stray cells and needless columns, or split it."


def check_cell_count(path: Path, height: int, width: int, most: int = MAX_CELLS) -> None:
    """Refuse a table that is beyond real use."""
    if height * width > most:
        raise InputError(
            f"{path} spans {height:,} rows and {width:,} columns, and the limit for a table is "
            f"{most:,} cells. {_ADVICE}",
            file=path,
        )


def check_cells(path: Path, height: int, width: int, most: int = MAX_CELLS) -> None:
    """Also refuse one that is beyond this machine's memory, if each cell is to be held as text."""
    check_cell_count(path, height, width, most)
    require_memory(height * width * _BYTES_A_CELL, f"The table {path}", _ADVICE)


def check_unpacked_size(path: Path, limit: int) -> None:
    """Refuse a zip archive (npz, xlsx) that declares more than `limit` bytes of content."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(
            f"{path} is empty, cut short or not a real {path.suffix} file. Copy or save it again.", file=path
        ) from error
    if size > limit:
        raise InputError(
            f"{path} unpacks to {size // MEGABYTE} MB, and the limit for such a file is "
            f"{limit // MEGABYTE} MB. Check that it is the right file, or split it.",
            file=path,
        )
