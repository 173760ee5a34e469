"""Files of version 7.3, which are HDF5 with every array transposed.

Ready-made loaders flatten their cell arrays, which loses which axis is units and which is trials.
"""

from typing import Any

import h5py
import numpy as np

from neotuning.io.mat.values import EMPTY, Unread, cell_array, char_array, struct_array
from neotuning.io.mat.wanted import DEEPEST, Wanted


def members(group: Any) -> list[str]:
    """Without MATLAB's own groups, and without links, which could lead to other files."""
    return [
        name
        for name in (group if isinstance(group, h5py.Group) else ())
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    ]


def _is_outside(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and bool(node.external or node.is_virtual)


def _head(node: Any, count: int) -> np.ndarray:
    slices, left = [], count
    for length in node.shape[::-1]:
        slices.append(slice(min(length, left)))
        left = -(-left // length)
    return np.asarray(node[tuple(slices[::-1])]).ravel()[:count] if count else np.empty(0)


def _struct(group: Any, name: str, wanted: Wanted, depth: int) -> Any:
    # Each node costs a look-up on disk, so fields that nobody asked for are not visited.
    nodes = {field: group[field] for field in members(group) if wanted.reaches(f"{name}.{field}")}
    values = {field: load(node, f"{name}.{field}", wanted, depth + 1) for field, node in nodes.items()}
    # The fields of a struct array are references without a class.
    if not nodes or any("MATLAB_class" in node.attrs for node in nodes.values()):
        return values
    if not all(isinstance(cells, np.ndarray) and cells.dtype == object for cells in values.values()):
        return values
    rows = zip(*(cells.flat for cells in values.values()), strict=True)
    shape = next(iter(values.values())).shape
    return struct_array([dict(zip(values, row, strict=True)) for row in rows], shape)


def _sparse(group: Any, name: str, wanted: Wanted) -> Any:
    if any(_is_outside(group[part]) for part in members(group)):
        return Unread("sparse")
    rows, starts, values = (
        group[part][()].ravel() if part in members(group) else np.empty(0, int)
        for part in ("ir", "jc", "data")
    )
    shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
    return (
        Unread("complex", shape) if values.dtype.names else wanted.sparse(name, shape, rows, starts, values)
    )


def load(node: Any, name: str, wanted: Wanted, depth: int = 0) -> Any:
    attributes = node.attrs
    present = set(attributes)
    matlab_class = attributes["MATLAB_class"] if "MATLAB_class" in present else ""
    matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else matlab_class
    if "MATLAB_object_decode" in present:
        return wanted.object(name, matlab_class)
    if depth > DEEPEST or _is_outside(node):
        return Unread(matlab_class)
    if isinstance(node, h5py.Group):
        return (
            _sparse(node, name, wanted) if "MATLAB_sparse" in present else _struct(node, name, wanted, depth)
        )
    if "MATLAB_empty" in present and attributes["MATLAB_empty"]:
        # What is stored is the shape.
        shape = tuple(node[()].ravel().tolist()) if node.size <= 32 else ()
        empty = np.empty(shape, object if matlab_class == "cell" else float) if 0 in shape else EMPTY
        return "" if matlab_class == "char" else empty
    shape, dtype = node.shape[::-1], node.dtype
    if dtype.kind == "O" and h5py.check_ref_dtype(dtype):
        file = node.file
        items = [load(file[ref], name, wanted, depth + 1) if ref else EMPTY for ref in node[()].T.flat]
        return cell_array(items, shape)
    if dtype.kind not in "biuf":
        return Unread(f"complex {matlab_class}" if dtype.names else matlab_class, shape)
    if matlab_class == "char" and node.size < 10**8:
        rows = np.atleast_2d(node[()].T)
        return char_array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in rows])
    if (count := wanted.count(name, node.size, dtype.itemsize)) < node.size:
        return Unread(matlab_class or "double", shape, _head(node, count))
    numbers = np.atleast_2d(np.asarray(node[()]).T)
    return numbers.astype(bool) if matlab_class == "logical" else numbers
