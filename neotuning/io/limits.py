"""Bounds on what is read into memory, checked before reading."""

import zipfile
from pathlib import Path

from neotuning.errors import InputError

MEGABYTE = 10**6


def check_unpacked_size(path: Path, limit: int) -> None:
    """Refuse a zip archive (npz, xlsx) that declares more than `limit` bytes of content."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(
            f"{path} is empty, cut short or not a real {path.suffix} file. Copy or save it again."
        ) from error
    if size > limit:
        raise InputError(
            f"{path} unpacks to {size // MEGABYTE} MB, and the limit for such a file is "
            f"{limit // MEGABYTE} MB. Check that it is the right file, or split it."
        )
