"""Writing files so that nothing is lost and users' text stays text."""

import contextlib
import hashlib
import os
import re
import secrets
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def composed(name: str) -> str:
    """A name with "ü" as one letter. macOS may hand out file names with "u" and the dots apart."""
    return unicodedata.normalize("NFC", name)


def path_order(path: StrPath) -> tuple[str, ...]:
    """The key that sorts files alike everywhere, as Linux does. On Windows, paths sort without their case."""
    return tuple(map(composed, Path(path).parts))


def common_folder(folders: Iterable[Path]) -> Path | None:
    """The innermost folder that holds them all; None if they are on different drives."""
    try:
        return Path(os.path.commonpath(list(folders)))
    except ValueError:
        return None


def require_new(path: StrPath, overwrite: bool) -> None:
    """Refuse a file that exists, unless it may be replaced."""
    if Path(path).exists() and not overwrite:
        raise InputError(
            f"{path} exists already. Choose another name, or pass ", Remedy("overwrite", True), ".", file=path
        )


@contextlib.contextmanager
def atomic_path(path: StrPath, *, overwrite: bool = False) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes `path` only once it is complete."""
    target = Path(path)
    require_new(target, overwrite)
    partial = target.with_name(f".{secrets.token_hex(4)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        hint = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"{target} could not be written: {error.strerror or error}.{hint}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: StrPath, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path, overwrite=overwrite) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def _inert(value: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if is_formula and not _NUMBER.fullmatch(str(value)) else value


def write_csv(path: StrPath, table: "pd.DataFrame", *, overwrite: bool = False) -> None:
    """Write a table atomically, in a form that Excel, R and pandas read alike."""
    safe = table.set_axis([_inert(name) for name in table.columns], axis=1)
    is_ascii = all(str(name).isascii() for name in safe.columns)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biuf":
            column = safe.iloc[:, position].astype(object)
            cells = {value: _inert(value) for value in column.dropna().unique()}
            is_ascii &= all(str(value).isascii() for value in cells)
            safe.isetitem(position, column.map(cells))
    # Without the byte-order mark Excel reads other scripts in the local code page.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    with atomic_path(path, overwrite=overwrite) as partial:
        safe.to_csv(partial, index=False, encoding=encoding, lineterminator="\r\n")


def file_name(text: str) -> str:
    """A name that is legal on every system. Texts that differ only in illegal characters stay apart."""
    name = re.sub(r"[^\w-]+", "_", text).strip("_-")[:50]
    if name == text and name and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    return f"{name}_{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}".lstrip("_")
