"""A MATLAB file's variables, in one form for every version."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neotuning.core.errors import InputError
from neotuning.io.mat import version5
from neotuning.io.mat.objects import READABLE, with_objects
from neotuning.io.mat.values import char_array
from neotuning.io.mat.wanted import Wanted

_MOST_PASSED = 50_000_000
"""mat-io loads a variable whole, so a survey leaves the objects alone that lie beside so many numbers."""


def is_mat(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(6) == b"MATLAB"
    except OSError:
        return False


def _version(path: Path) -> str:
    with path.open("rb") as file:
        header = file.read(128)
    if header[124:126] in (b"\x00\x02", b"\x02\x00"):
        return "7.3"
    if header[126:] in (b"IM", b"MI"):
        return "5"
    if 0 not in header[:4]:
        raise ValueError("it lacks MATLAB's header")
    return "4"


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, cut short or not a MATLAB file ({error}). Copy or save it again.", file=path
        ) from error


def _version4(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        full = {n: v.toarray() if hasattr(v, "toarray") else v for n, v in loadmat(file).items()}
    return {name: char_array(list(v)) if v.dtype.kind == "U" else v for name, v in full.items()}


def variable_fields(path: Path) -> dict[str, list[str]]:
    """The names of the variables, each with those of its fields. No values are read."""
    with _as_damage(path):
        if (version := _version(path)) == "7.3":
            import h5py

            from neotuning.io.mat.version73 import members

            with h5py.File(path, "r") as file:
                return {name: members(file[name]) for name in members(file)}
        if version == "4":
            return {name: [] for name in _version4(path)}
        with path.open("rb") as stream:
            return {variable.name: variable.field_names() for variable in version5.variables(stream)}


def peek_fields(path: Path) -> dict[str, list[str]]:
    """`variable_fields`, or nothing for what is not a sound MATLAB file."""
    try:
        return variable_fields(path) if is_mat(path) else {}
    except InputError:
        return {}


def load_mat(path: Path, names: Sequence[str] = ()) -> dict[str, Any]:
    """The variables that names such as "D.data" lie in; without any names, a survey of all.

    Long arrays that are not asked for stay on disk, and are `Unread`. So are objects that cannot be decoded.
    """
    wanted = Wanted(names)
    with _as_damage(path):
        if (version := _version(path)) == "7.3":
            import h5py

            from neotuning.io.mat.version73 import load, members

            with h5py.File(path, "r") as file:
                found = {
                    name: load(file[name], name, wanted) for name in members(file) if wanted.reaches(name)
                }
        elif version == "4":
            found = _version4(path)
        else:
            with path.open("rb") as stream:
                found = {v.name: v.load(wanted) for v in version5.variables(stream) if wanted.reaches(v.name)}
    holders = dict.fromkeys(name.partition(".")[0] for name, kind in wanted.objects if kind in READABLE)
    return with_objects(
        path, found, [name for name in holders if names or wanted.passed[name] < _MOST_PASSED]
    )
