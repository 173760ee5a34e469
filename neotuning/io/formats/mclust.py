"""MClust's output, a file of spike times for each cluster, with the Neuralynx events beside it."""

import re
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import in_natural_order
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import files, neuralynx
from neotuning.io.formats.build import Unit, make_block
from neotuning.io.reader import Rank, Reader, Request

_ENDINGS = (".t", ".t32", ".t64", "._t", "._t32", "._t64")
_TICKS_A_SECOND = 10_000
_LONGEST_HEADER = 65536


def _is_mclust(path: Path) -> bool:
    return path.suffix.lower() in _ENDINGS and files.head(path, 13) == b"%%BEGINHEADER"


def _cluster_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [path / name for name in in_natural_order(file.name for file in files.files_in(path, *_ENDINGS))]


def _is_wide(path: Path, offset: int) -> bool:
    """Some versions wrote 64 bits into a .t file. Every other word of 32 is then all but constant."""
    if path.suffix[-2:].isdigit():
        return path.suffix.endswith("64")
    upper = np.fromfile(path, ">u4", offset=offset)[::2]
    if len(upper) < 2:
        return path.stat().st_size - offset == 8 and upper[0] == 0
    return bool(upper.max() - upper.min() <= 1)


def _times(request: Request, path: Path, notes: list[str]) -> np.ndarray:
    if files.head(path, 13) != b"%%BEGINHEADER":
        raise files.wrong_type(path, "an MClust file of spike times")
    end = re.search(rb"%%ENDHEADER\r?\n", files.head(path, _LONGEST_HEADER))
    if not end:
        raise files.damaged(path, "it ends within its header")
    ticks = files.records(request, path, ">u8" if _is_wide(path, end.end()) else ">u4", end.end(), notes)
    if (ticks == np.iinfo(ticks.dtype).max).any():
        raise InputError(
            f"{path} has times too large for its 32 bits, which are lost. Write .t64 files from MClust.",
            file=path,
        )
    return ticks / _TICKS_A_SECOND


def _units(request: Request, paths: list[Path], notes: list[str]) -> list[Unit]:
    units: dict[str, Unit] = {}
    for path in paths:
        times = _times(request, path, notes)
        if path.stem in units and np.array_equal(times, units[path.stem].times):
            continue
        named = re.search(r"([A-Za-z]+_?\d+)_(\d+)$", path.stem)
        columns = {"electrode": named[1], "cluster": int(named[2])} if named else {}
        # An underscore is the sorter's mark of a cluster that is poorly isolated.
        kind = "unsorted" if path.suffix.startswith("._") else "sorted"
        name = path.name if path.stem in units else path.stem
        units[name] = Unit(name, times, kind, columns)
    return list(units.values())


def _check_one_day(folder: Path, paths: list[Path]) -> None:
    days = sorted({day[0] for path in paths if (day := re.search(r"\d{4}-\d\d-\d\d", path.stem))})
    if len(days) > 1:
        raise InputError(
            f"{folder} seems to hold several recordings, from {listing(days)}. Give each its own folder.",
            file=folder,
        )


def _read(request: Request) -> list[neo.Block]:
    paths, folder = _cluster_files(request.path), files.folder_of(request.path)
    if not paths:
        raise files.wrong_type(request.path, "a folder with MClust's .t files")
    _check_one_day(folder, paths)
    notes: list[str] = []
    beside = neuralynx.files_in(folder)
    event_files = [path for path in beside if path.suffix.lower() == ".nev"]
    segment = neuralynx.segment_with_events(request, _units(request, paths, notes), event_files, notes)
    spike_files = [path for path in beside if path not in event_files and request.path.is_dir()]
    if also_sorted := [path.name for path in spike_files if neuralynx.has_sorted_spikes(path)]:
        notes.append(
            Note(
                f"The units are MClust's. To read the clusters in {listing(also_sorted)} instead, give ",
                Remedy("reader", "neuralynx"),
                ".",
                code="other_sorting",
            )
        )
    return [make_block(request.path, [segment], notes)]


READER = Reader(
    name="mclust",
    description="MClust folder, or one .t file, with the Neuralynx events beside it",
    recognises=lambda path: any(map(_is_mclust, _cluster_files(path))),
    read=_read,
    options=files.ALLOW_TRUNCATED,
    sources=lambda path: [*_cluster_files(path), *neuralynx.files_in(files.folder_of(path))],
    rank=Rank.FORMAT - 1,
)
