"""Results on disk: netCDF-4, with a format version."""

import io
import math
import threading
from pathlib import Path

import xarray as xr

from neotuning.core.errors import InputError
from neotuning.core.files import StrPath, atomic_path
from neotuning.core.limits import require_memory

FORMAT_VERSION = 1
_VERSION_KEY = "neotuning_format"


def to_bytes(data: xr.Dataset) -> bytes:
    """The file's content. HDF5 itself can crash on a full disk, so it only ever writes to memory."""
    stamped = data.assign_attrs({_VERSION_KEY: FORMAT_VERSION})
    packed = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {name: packed for name, v in data.data_vars.items() if v.dtype.kind in "iuf" and v.size > 1000}
    buffer = io.BytesIO()
    # Under Dask, to_netcdf would lock the buffer through the scheduler, which fails now and then.
    with xr.backends.H5NetCDFStore.open(buffer, mode="w", lock=threading.RLock()) as store:
        stamped.drop_encoding().dump_to_store(store, encoding=encoding)
    return buffer.getvalue()


def write(data: xr.Dataset, path: StrPath, *, overwrite: bool = False) -> None:
    with atomic_path(path, overwrite=overwrite) as partial:
        partial.write_bytes(to_bytes(data))


def read(source: StrPath | bytes, name: str = "The result") -> xr.Dataset:
    """Load a whole result from a file, which is closed again, or from a file's content."""
    if not isinstance(source, bytes):
        name = str(source)
        if not Path(source).is_file():
            raise InputError(f"There is no file {name}.")
    try:
        with (
            io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb") as file,
            xr.open_dataset(
                file, engine="h5netcdf", decode_times=False, decode_timedelta=False, phony_dims="sort"
            ) as data,
        ):
            _check_version(data, name)
            size = sum(math.prod(v.shape) * v.dtype.itemsize for v in data.variables.values())
            require_memory(size, name, "Open it on a larger machine, or in parts with xarray.")
            data.load()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(f"{name} is not a neotuning result, or is damaged: {error}") from error
    del data.attrs[_VERSION_KEY]
    return data.drop_encoding()


def _check_version(data: xr.Dataset, name: str) -> None:
    if _VERSION_KEY not in data.attrs:
        raise InputError(f"{name} is a netCDF or HDF5 file, but not a neotuning result.")
    if int(data.attrs[_VERSION_KEY]) > FORMAT_VERSION:
        raise InputError(
            f"{name} has result format {data.attrs[_VERSION_KEY]}, and this neotuning reads up to "
            f"{FORMAT_VERSION}. Upgrade neotuning."
        )
