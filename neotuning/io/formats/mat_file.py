"""A MATLAB file's variables, in one form for every version.

Numbers are arrays in MATLAB's shape, text is `str`, a cell array is an array of objects, and a struct is a
dict; the fields of a struct array are cell arrays. Ready-made loaders flatten the cell arrays of v7.3 files,
which loses which axis is units and which is trials.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neotuning.core.errors import InputError
from neotuning.io.limits import MEGABYTE

MAX_ARRAY = 2000 * MEGABYTE
_DEEPEST = 12
_NUMBERS = re.compile(r"double|single|logical|u?int\d+")


def is_mat(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(6) == b"MATLAB"
    except OSError:
        return False


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(128)[124:126] in (b"\x00\x02", b"\x02\x00")


def cell_array(items: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    cells = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        cells[index] = item
    return cells.reshape(shape)


def _from_scipy(value: Any) -> Any:
    if hasattr(value, "toarray"):
        return (
            value.toarray() if np.prod(value.shape, dtype=float) * value.dtype.itemsize <= MAX_ARRAY else None
        )
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        fields = {name: _from_scipy(value[name]) for name in value.dtype.names}
        return {name: cells.flat[0] for name, cells in fields.items()} if value.size == 1 else fields
    if value.dtype.kind == "U":
        rows = [str(row).strip() for row in value.flat]
        return cell_array(rows, (len(rows), 1)) if len(rows) > 1 else "".join(rows)
    if value.dtype == object:
        return cell_array([_from_scipy(item) for item in value.flat], value.shape)
    return value


def _outline(shape: tuple[int, ...]) -> np.ndarray:
    """What stands for numbers that nobody asked for, which may be a day of raw signal."""
    return np.broadcast_to(np.uint8(0), shape)


def _from_hdf5(node: Any, name: str, wanted: Sequence[str], depth: int = 0) -> Any:
    import h5py

    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if depth > _DEEPEST or "MATLAB_object_decode" in node.attrs:
        return None
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            from scipy.sparse import csc_array

            shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
            parts = (node["data"][()], node["ir"][()], node["jc"][()]) if "data" in node else shape
            matrix = csc_array(parts, shape=shape)
            matrix.check_format()
            return _from_scipy(matrix)
        return {key: _from_hdf5(node[key], f"{name}.{key}", wanted, depth + 1) for key in _members(node)}
    if node.attrs.get("MATLAB_empty"):
        return "" if kind == "char" else np.empty((0, 0))
    if node.dtype.kind in "biuf" and kind != "char" and not _is_wanted(name, wanted):
        return _outline(node.shape[::-1])
    if node.size * node.dtype.itemsize > MAX_ARRAY or node.external or node.is_virtual:
        return None
    data = np.asarray(node[()]).T
    if data.dtype == object:
        return cell_array(
            [_from_hdf5(node.file[ref], name, wanted, depth + 1) for ref in data.flat], data.shape
        )
    if kind == "char":
        return _from_scipy(
            np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in data])
        )
    return data


def _is_wanted(name: str, wanted: Sequence[str]) -> bool:
    return any(f"{name}.".startswith(f"{one}.") for one in wanted)


def _members(group: Any) -> list[str]:
    """Without MATLAB's own groups, and without links, which could lead to other files."""
    import h5py

    return [
        name
        for name in group
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    ]


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is damaged, cut short or not a MATLAB file ({error}). Copy or save it again.", file=path
    )


def _check_whole(path: Path) -> None:
    """Each variable of a v5 file declares its length, so a lost end shows without reading any."""
    size, position = path.stat().st_size, 128
    with path.open("rb") as file:
        header = file.read(position)
        while header.startswith(b"MATLAB") and position < size:
            file.seek(position + 4)
            position += 8 + int.from_bytes(file.read(4), "little" if header[126:] == b"IM" else "big")
    if header.startswith(b"MATLAB") and position > size:
        raise ValueError("it declares more than it holds")


def variable_names(path: Path) -> list[str]:
    import h5py
    from scipy.io import whosmat

    try:
        if _is_hdf5(path):
            with h5py.File(path, "r") as file:
                return _members(file)
        with path.open("rb") as stream:
            return [name for name, _, _ in whosmat(stream)]
    except Exception as error:
        raise _damaged(path, error) from error


def load_mat(path: Path, wanted: Sequence[str]) -> dict[str, Any]:
    """The variables that the names, such as "D.data", lie in; without any names, all of them.

    Numbers that are not wanted may have only their shape. What cannot be read (objects, huge arrays) is None.
    """
    import h5py
    from scipy.io import loadmat, whosmat

    roots = {name.split(".")[0] for name in wanted}
    try:
        if _is_hdf5(path):
            with h5py.File(path, "r") as file:
                names = [name for name in _members(file) if name in roots or not roots]
                return {name: _from_hdf5(file[name], name, wanted) for name in names}
        _check_whole(path)
        with path.open("rb") as stream:
            listed = [row for row in whosmat(stream) if row[0] in roots or not roots]
            outlines = {
                n: _outline(shape) for n, shape, kind in listed if _NUMBERS.fullmatch(kind) and not roots
            }
            stream.seek(0)
            variables = loadmat(stream, variable_names=[row[0] for row in listed if row[0] not in outlines])
        return outlines | {name: _from_scipy(v) for name, v in variables.items() if not name.startswith("__")}
    except Exception as error:
        raise _damaged(path, error) from error


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _fields(value: Any) -> dict[str, Any]:
    """The fields of a struct, or of all the structs in a cell array."""
    if isinstance(value, dict):
        return value
    if is_cell(value) and value.size and all(isinstance(item, dict) for item in value.flat):
        shared = [name for name in value.flat[0] if all(name in item for item in value.flat)]
        return {name: cell_array([item[name] for item in value.flat], value.shape) for name in shared}
    return {}


def leaves(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value, under a name such as "D.data"."""
    for name, value in variables.items():
        if fields := _fields(value):
            yield from leaves(fields, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def plain_name(name: str) -> str:
    """ "D(i).data" and "D.data" name the same."""
    return re.sub(r"[({][a-z:]*[)}]", "", name.strip())


def describe(value: Any) -> str:
    if isinstance(value, str):
        return "text"
    if not isinstance(value, np.ndarray):
        return "not readable: save tables, strings and objects as plain arrays or cell arrays"
    size = "x".join(map(str, value.shape))
    if is_cell(value) and value.size:
        return f"{size} cells, the first {describe(value.flat[0])}"
    return f"{size} numbers"


def as_column(value: Any) -> np.ndarray | None:
    """A vector of numbers or text, from an array or from cells of one value each."""
    if isinstance(value, str):
        return np.array([value])
    if not isinstance(value, np.ndarray) or value.size != max(value.shape, default=1):
        return None
    if is_cell(value):
        items = [item.flat[0] if is_cell(item) and item.size == 1 else item for item in value.flat]
        if not all(isinstance(item, str) or (is_numeric(item) and item.size <= 1) for item in items):
            return None
        if any(isinstance(item, str) for item in items):
            return np.array(
                [i if isinstance(i, str) else f"{i.item():.15g}" if i.size else "" for i in items]
            )
        value = np.array([item.item() if item.size else np.nan for item in items], dtype=float)
    if not is_numeric(value):
        return None
    numbers = value.ravel().astype(float)
    return numbers.astype(np.int64) if np.isfinite(numbers).all() and np.all(numbers % 1 == 0) else numbers
