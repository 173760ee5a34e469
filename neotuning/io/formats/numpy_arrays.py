"""NumPy arrays of spike times and unit ids: in an .npz, or in two .npy files. They are a spike list."""

import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.files import path_order
from neotuning.core.limits import require_memory
from neotuning.core.notes import Remedy
from neotuning.core.quantity import TIME_UNITS
from neotuning.io.formats import files, spike_table
from neotuning.io.formats.build import Unit, make_block, make_segment, text_of, texts_of
from neotuning.io.option_values import names_in, sampling_rate
from neotuning.io.reader import Rank, Reader, Request
from neotuning.io.tables import names
from neotuning.io.tables.frame import frame_table

_SAMPLES = ("samples", "spikesamples", "sampleindex", "spikeindexes", "spikeindices", "spikeframes")
_TIMES = ((*names.SPIKE_TIME[:-2], *_SAMPLES[1:]), names.TIME, names.SPIKE_TIME)
_UNITS = ((*names.UNIT, "spikeunits", "spikeunitids", "spikeids", "spikelabels"), ("ids", "id", "labels"))
"""The names of each role, from the plainest to the least."""
_SPIKE = re.compile("spikes?|spks?", re.IGNORECASE)
_RATES = ("samplingrate", "samplerate", "samplingfrequency", "fs")
_OF_OTHER_FORMATS = {"params.py", "spike_templates.npy", "spike_clusters.npy", "sample_numbers.npy"}
_SORTING = {"unit_ids", "sampling_frequency"}
"""What SpikeInterface's NpzSorting has besides its spikes."""
_UNSTATED: dict[str | None, tuple[str | Remedy, ...]] = {
    "no_time_unit": (
        "does not state the unit of its spike times. Give ",
        Remedy("time_unit", choices=TIME_UNITS),
        ", or ",
        Remedy("options.sampling_rate"),
        " if they count samples.",
    ),
    "no_sampling_rate": ("counts samples. Give ", Remedy("options.sampling_rate"), ", such as 30kHz."),
}


def _named(arrays: Iterable[str], role: Iterable[Iterable[str]]) -> list[str]:
    matches = ([name for name in arrays if not names.spellings(name).isdisjoint(keys)] for keys in role)
    return next(filter(None, matches), [])


@lru_cache(maxsize=10_000)
def _split_name(stem: str) -> tuple[str, str]:
    """The part of a file's name that says what it holds, and the rest: "spike_times" and "rat1"."""
    words = re.split(r"[\s_.-]+", stem)
    for roles in ((*_TIMES[:2], *_UNITS, names.TRIAL), _TIMES):
        for length in range(min(len(words), 4), 0, -1):
            for first in range(len(words) - length + 1):
                if _named([name := "_".join(words[first : first + length])], roles):
                    rest = (*words[:first], *words[first + length :])
                    return name, "_".join(word for word in rest if not _SPIKE.fullmatch(word))
    return "", stem


def _is_pair(arrays: Iterable[str], file_names: str) -> bool:
    """Times with ids or labels may as well be events, unless a name speaks of spikes or of units."""
    times, units = _named(arrays, _TIMES), _named(arrays, _UNITS)
    return bool(times and units and (_named(units, _UNITS[:1]) or _SPIKE.search(f"{times} {file_names}")))


def pair_of(path: Path) -> dict[str, Path]:
    """The .npy files of times and of units that a file is one of, by what they hold, and any of trials."""
    if path.suffix.lower() != ".npy" or not _split_name(path.stem)[0]:
        return {}
    # Plain names, because a folder may have a file for each of thousands of units.
    with os.scandir(path.parent) as entries:
        beside = sorted((entry.name for entry in entries if entry.name[0] != "."), key=path_order)
    present = set(map(str.lower, beside))
    if "spike_times.npy" not in present:
        present.discard("spike_clusters.npy")
    if present & _OF_OTHER_FORMATS:
        return {}
    rest = _split_name(path.stem)[1]
    parts = {file: _split_name(file[:-4]) for file in beside if file.lower().endswith(".npy")}
    own = {name: path.with_name(file) for file, (name, other) in parts.items() if name and other == rest}
    return own if _is_pair(own, " ".join(file.stem for file in own.values())) else {}


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [name.removesuffix(".npy") for name in archive.namelist()]
    except zipfile.BadZipFile:
        # A file that was cut short still begins with the name of its first array.
        first = re.match(rb"PK\x03\x04.{26}(\w+)\.npy", files.head(path, 200), re.DOTALL)
        return [first[1].decode()] if first else []


def _recognises(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() != ".npz":
        return path.is_file() and bool(pair_of(path))
    members = _members(path)
    is_sorting = _SORTING.issubset(members) and any(name.startswith("spike_indexes") for name in members)
    return is_sorting or _is_pair(members, path.stem) or bool(_named(members, _TIMES[:1]))


def _vectors(path: Path) -> dict[str, np.ndarray]:
    """The arrays of an .npz that are one row or column. Others, and pickled ones, are never unpacked."""
    vectors = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for member in (member for member in archive.infolist() if member.filename.endswith(".npy")):
                with archive.open(member) as file:
                    is_first = np.lib.format.read_magic(file) == (1, 0)
                    read = (
                        np.lib.format.read_array_header_1_0
                        if is_first
                        else np.lib.format.read_array_header_2_0
                    )
                    shape, _, dtype = read(file)
                    if dtype.kind in "biufSU" and sum(length > 1 for length in shape) <= 1:
                        require_memory(
                            member.file_size, f"The array {member.filename} of {path}", "Split it."
                        )
                        values = np.frombuffer(file.read(), dtype).reshape(shape)
                        vectors[member.filename.removesuffix(".npy")] = values.reshape(-1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, NotImplementedError) as error:
        raise files.damaged(path, "it is not a whole .npz file") from error
    return vectors


def _sorting(path: Path, arrays: Mapping[str, np.ndarray], endings: list[str]) -> neo.Block:
    """SpikeInterface counts samples from the start of each segment."""
    rate, segments = files.check_rate(path, arrays["sampling_frequency"][0]), []
    for ending in endings:
        samples, labels = arrays[f"spike_indexes{ending}"], arrays.get(f"spike_labels{ending}", ())
        if len(samples) != len(labels):
            raise files.damaged(path, f"it has {len(labels)} labels for {len(samples)} spikes")
        units = [Unit(text_of(unit), samples[labels == unit] / rate) for unit in arrays["unit_ids"]]
        segments.append(make_segment(units, start=0.0))
    return make_block(path, segments)


def _time_array(request: Request, arrays: Mapping[str, np.ndarray], listed: list[str]) -> str:
    given = request.options.get("time")
    if given is not None and given not in listed:
        raise unknown("array", given, listed)
    found = [str(given)] if given is not None else _named(listed, _TIMES)
    if len(found) != 1:
        raise InputError(
            f"{request.path} does not show which array has the spike times. Choose it with ",
            Remedy("options.time", choices=tuple(found or arrays)),
            ".",
            file=request.path,
        )
    if found[0] not in arrays or arrays[found[0]].dtype.kind not in "iuf":
        raise InputError(
            f"In {request.path}, {found[0]} is not one vector of numbers, and pickled objects are never "
            "opened. Save all spike times in one vector, and each spike's unit in another.",
            file=request.path,
        )
    return found[0]


def _spike_list(request: Request, arrays: Mapping[str, np.ndarray], listed: list[str]) -> pd.DataFrame:
    """The arrays with a value for each spike, under the names that a table would give them."""
    time = _time_array(request, arrays, listed)
    columns = {name: values for name, values in arrays.items() if len(values) == len(arrays[time])}
    units = names_in(request.options.get("unit")) or _named(columns, _UNITS)
    if not units and (unfit := _named(listed, _UNITS)):
        raise InputError(
            f"In {request.path}, {listing(unfit)} does not have a number or a text for each of the "
            f"{len(arrays[time])} spikes in {time}. Save both again as plain vectors of one length.",
            file=request.path,
        )
    for name in {*_named(columns, [(*names.TIME, *names.SPIKE_TIME)])} - {time}:
        del columns[name]
    if len(units) == 1 and request.options.get("unit") is None and not _named(units, [names.UNIT]):
        columns["unit"] = columns.pop(units[0])
    if _named([time], [_SAMPLES]) and request.options.get("time") is None:
        samples, rates = columns.pop(time), _named(arrays, [_RATES])
        if rates and len(arrays[rates[0]]) == 1 and not sampling_rate(request.options):
            columns["time (s)"] = samples / files.check_rate(request.path, arrays[rates[0]][0])
        else:
            columns["time (samples)"] = samples
    return pd.DataFrame(
        {
            name: texts_of(own)
            if own.dtype.kind == "S"
            else own.astype(own.dtype.newbyteorder("="), copy=False)
            for name, own in columns.items()
        },
        copy=False,
    )


def _npy_files(path: Path) -> dict[str, Path]:
    """The pair, or else all that lie together, so that the user can name their roles."""
    if not path.is_dir() and path.suffix.lower() != ".npy":
        return {}
    return pair_of(path) or {file.stem: file for file in files.files_in(files.folder_of(path), ".npy")}


def _read(request: Request) -> list[neo.Block]:
    path = request.path
    if path.suffix.lower() == ".npz" and path.is_file():
        arrays, listed, name = _vectors(path), _members(path), path.stem
    elif paths := _npy_files(path):
        mapped = {name: files.mapped_npy(file) for name, file in paths.items()}
        arrays = {name: np.array(own).reshape(-1) for name, own in mapped.items() if own.squeeze().ndim <= 1}
        del mapped
        listed, name = list(paths), _split_name(path.stem)[1] or files.folder_of(path).resolve().name
    else:
        raise files.wrong_type(path, "an .npz file, or an .npy file of spike times or units")
    endings = [match[1] for name in arrays if (match := re.fullmatch(r"spike_indexes(_seg\d+|)", name))]
    if endings and _SORTING.issubset(arrays):
        return [_sorting(path, arrays, sorted(endings, key=lambda ending: (len(ending), ending)))]
    table = frame_table(_spike_list(request, arrays, listed), str(path))
    try:
        blocks = spike_table.blocks_of_table(request, table)
    except InputError as error:
        if error.note.code not in _UNSTATED:
            raise
        # A table's advice is about its columns and its header.
        raise InputError(f"{path} ", *_UNSTATED[error.note.code], code=error.note.code, file=path) from None
    for block in blocks:
        block.name = block.name.replace(path.stem, name, 1)
        # Sorters give this number to the spikes that fit no cluster.
        for train in (train for segment in block.segments for train in segment.spiketrains):
            if train.annotations["unit"] == "-1":
                train.annotate(unit_kind="unsorted")
    return blocks


READER = Reader(
    name="numpy",
    description="NumPy arrays of spike times and units, in an .npz or in two .npy files",
    recognises=_recognises,
    read=_read,
    options={name: text.replace("column", "array") for name, text in spike_table.LIST_OPTIONS.items()},
    sources=lambda path: list(_npy_files(path).values()) or [path],
    rank=Rank.DATA_SET + 5,
)
