"""Looking at files without trusting the sizes that they declare."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from neotuning.core.errors import InputError
from neotuning.core.files import path_order
from neotuning.core.notes import Remedy
from neotuning.io.option_values import flag
from neotuning.io.reader import Request

ALLOW_TRUNCATED = {"allow_truncated": "true reads the part of a file that is there, if it was cut short"}
HDF5 = b"\x89HDF\r\n\x1a\n"


def head(path: Path, size: int) -> bytes:
    """The first bytes of a file; none for a folder."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)


def files_in(folder: Path, *suffixes: str) -> list[Path]:
    """The visible files directly in a folder, in order; only those with these endings if any are given."""
    if not folder.is_dir():
        return []
    with os.scandir(folder) as entries:
        wanted = (entry for entry in entries if entry.name.lower().endswith(suffixes or ""))
        return sorted(
            (folder / entry.name for entry in wanted if entry.name[0] != "." and entry.is_file()),
            key=path_order,
        )


def namesakes(path: Path, *suffixes: str) -> list[Path]:
    """The files beside a path that differ from it only in their ending, in any letter case."""
    names = {f"{path.stem}{suffix}".lower() for suffix in suffixes}
    with os.scandir(path.parent) as entries:
        return sorted(
            (path.with_name(entry.name) for entry in entries if entry.name.lower() in names), key=path_order
        )


def folder_of(path: Path) -> Path:
    """The path itself if it is a folder, or else the folder that it is in."""
    return path if path.is_dir() else path.parent


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file of the right type that cannot be used."""
    return InputError(f"{path} is damaged or cut short: {cause}. Copy or export it again.", file=path)


def wrong_type(path: Path, expected: str) -> InputError:
    """The error for a file that is not what its name or the user says."""
    return InputError(
        f"{path} is not {expected}: its content is something else. Check that it is the right file, "
        "or name its format with ",
        Remedy("reader"),
        ".",
        file=path,
    )


def cut_short(request: Request, path: Path, cause: str, notes: list[str]) -> None:
    """Refuse a file that lacks its end, unless the user accepts that."""
    if not flag(request.options, "allow_truncated"):
        raise InputError(
            f"{path} is cut short: {cause}. Copy it again, or read the part that is there with ",
            Remedy("options.allow_truncated", "true"),
            ".",
            code="cut_short",
            file=path,
        )
    notes.append(f"{path.name} is cut short ({cause}); only the part that is there was read.")


def array_at(path: Path, dtype: DTypeLike, offset: int, count: int = 1) -> np.ndarray:
    """Read `count` items, once it is clear that the file holds them."""
    offset, count = int(offset), int(count)
    if min(offset, count) < 0 or offset + count * np.dtype(dtype).itemsize > path.stat().st_size:
        raise damaged(path, "it declares more than it holds")
    return np.fromfile(path, dtype, count, offset=offset)


def records(request: Request, path: Path, dtype: DTypeLike, offset: int, notes: list[str]) -> np.ndarray:
    """The equal records from `offset` to the end, mapped so that waveforms stay on disk."""
    flag(request.options, "allow_truncated")  # A mistyped value is an error whether or not it is needed.
    count, rest = divmod(path.stat().st_size - offset, np.dtype(dtype).itemsize)
    if count < 0:
        raise damaged(path, "it ends within its header")
    if rest:
        cut_short(request, path, "it ends in the middle of a record", notes)
    return np.asarray(np.memmap(path, dtype, "r", offset, (count,))) if count else np.empty(0, dtype)


def mapped_npy(path: Path) -> np.ndarray:
    """A .npy file of any shape, mapped. Pickled arrays are refused."""
    if head(path, 6) != b"\x93NUMPY":
        raise damaged(path, "it is not a NumPy array" if path.exists() else "it is missing")
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError) as error:
        is_pickled = b"'|O'" in head(path, 128)
        cause = "it holds pickled objects, which are never opened" if is_pickled else str(error).rstrip(".")
        raise damaged(path, cause) from error


def load_npy(path: Path) -> np.ndarray:
    """A .npy file as a mapped vector."""
    array = mapped_npy(path)
    if array.size != max(array.shape, default=1) and array.size:
        raise damaged(path, f"it has the shape {array.shape} where one column is expected")
    return np.asarray(array).reshape(-1)


def check_rate(path: Path, rate: float) -> float:
    """A clock rate in Hz that can be divided by."""
    if not 0 < rate < np.inf:
        raise damaged(path, f"its clock rate is {rate}")
    return float(rate)


def hdf5_root(path: Path) -> dict[str, object]:
    """The attributes and the names at the top of an HDF5 file; empty for any other file."""
    if head(path, len(HDF5)) != HDF5:
        return {}
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return {**dict.fromkeys(file), **file.attrs}
    except (OSError, RuntimeError, KeyError):
        return {}


def check_hdf5(path: Path) -> None:
    """Say why an HDF5 file cannot be opened, if it cannot."""
    if head(path, len(HDF5)) == HDF5:
        import h5py

        try:
            h5py.File(path, "r").close()
        except OSError as error:
            raise InputError(
                f"{path} is cut short, damaged or open in another program ({error}). "
                "Close it there, or copy it again.",
                file=path,
            ) from error
