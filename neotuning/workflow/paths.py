"""The paths in a recipe: relative to its file on disk, and usable from anywhere in memory."""

import os
import re
from pathlib import Path, PureWindowsPath

from neotuning.core.errors import InputError

_MOST_LEVELS_UP = 3
PLACEHOLDER = re.compile(r"\{(folder|parent|stem|name)\}")
BACKSLASH_ADVICE = (
    "Between double quotes a backslash starts an escape. Write a Windows path with forward slashes, "
    "\"C:/data/session.nev\", or between single quotes, 'C:\\data\\session.nev'."
)


def _follows_recording(path: str) -> bool:
    return path.startswith(("{folder}", "{parent}"))


def _is_foreign(path: str) -> bool:
    """Whether it is absolute, but on another kind of system."""
    return not Path(path).is_absolute() and bool(PureWindowsPath(path).drive or path.startswith("/"))


def absolute(path: str) -> str:
    """A path that means the same from any working folder. A linked file keeps its own name."""
    if _follows_recording(path) or _is_foreign(path):
        return path
    full = Path(path).expanduser().absolute()
    if full.name == "..":
        return str(full.resolve())
    return str(full.parent.resolve() / full.name)


def from_folder(path: str, folder: Path | None) -> str:
    """What a path in a recipe that lies in `folder` points at."""
    if re.search(r"[\x00-\x1f]", path):
        raise InputError(f"The path {path!r} holds a control character. {BACKSLASH_ADVICE}")
    if os.name != "nt" and not _is_foreign(path) and not os.path.lexists((folder or Path()) / path):
        path = path.replace("\\", "/")
    if folder is None or _follows_recording(path) or _is_foreign(path):
        return path
    return absolute(str(folder / Path(path).expanduser()))


def for_folder(path: str, folder: Path | None) -> str:
    """A path as a recipe in `folder` writes it: relative if the two are likely to move together."""
    if folder is None or _is_foreign(path):
        return path
    if _follows_recording(path):
        return path.replace(os.sep, "/")
    target, base = Path(absolute(path)), folder.resolve()
    for ancestor in [base, *base.parents][: _MOST_LEVELS_UP + 1]:
        if target.is_relative_to(ancestor) and ancestor != ancestor.parent:
            relative = Path(os.path.relpath(target, base)).as_posix()
            return f"./{relative}" if relative.startswith("~") else relative
    return target.as_posix()
