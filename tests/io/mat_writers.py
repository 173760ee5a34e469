"""MATLAB files as labs save them."""

import warnings
from itertools import count

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.sparse import issparse

from neotuning.io.mat.values import cell_array


def cells(items):
    return cell_array(list(items), (1, len(items)))


def structs(elements):
    """A struct array, from dicts."""
    rows = np.empty((1, len(elements)), [(field, object) for field in elements[0]])
    for at, element in enumerate(elements):
        rows[0, at] = tuple(element.values())
    return rows


def save_v7(path, variables):
    savemat(path, variables, do_compression=True, long_field_names=True)


def save_v73(path, variables):
    """MATLAB's HDF5 layout: transposed arrays, cells as references, and a text header."""

    numbers = count()

    def references(group, name, items):
        store = group.file.require_group("#refs#")
        refs = [put(store, str(next(numbers)), item).ref for item in items.flat]
        return group.create_dataset(name, data=np.array(refs, dtype=h5py.ref_dtype).reshape(items.shape).T)

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif issparse(value):
            node, kind, value = group.create_group(name), "logical", value.tocsc()
            node.update(
                data=value.data.astype("u1"), ir=value.indices.astype("u8"), jc=value.indptr.astype("u8")
            )
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif not (value := np.atleast_2d(value)).size:
            node, kind = group.create_dataset(name, data=np.array(value.shape, "u8")), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        elif value.dtype.names:
            node, kind = group.create_group(name), "struct"
            for field in value.dtype.names:
                references(node, field, value[field])
        elif value.dtype == object:
            node, kind = references(group, name, value), "cell"
        else:
            node, kind = group.create_dataset(name, data=value.T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_objects(path, variables, version):
    """DataFrames become tables, and arrays of StringDType strings."""
    with (
        warnings.catch_warnings(action="ignore"),
        pd.option_context("future.infer_string", pd.get_option("future.infer_string")),
    ):
        pytest.importorskip("matio").save_to_mat(str(path), variables, version=version)


both_versions = pytest.mark.parametrize("save", [save_v7, save_v73])
