"""wave_clus: a file times_NAME.mat for each channel, whose cluster_class has each spike's class and time."""

import re
from pathlib import Path

import neo
import numpy as np

from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_segment, rows_by_value
from neotuning.io.mat.loading import load_mat, peek_fields
from neotuning.io.mat.values import is_numeric
from neotuning.io.reader import Rank, Reader, Request
from neotuning.recording.intervals import estimate_limits, pooled

_PREFIX = re.compile("^times_", re.IGNORECASE)
_CHANNEL = re.compile(
    r"(?:(?<![a-z])(?:ch|el|tt|spk|ad)|csc|nsx|chan|channel|elec|electrode|trode|wire)[ _-]?\d+|^\d{1,3}$",
    re.IGNORECASE,
)


def _is_sorting(path: Path) -> bool:
    return "cluster_class" in peek_fields(path)


def _sources(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    # A damaged file stays among them, so that it is an error rather than a channel less.
    named = (file for file in files.files_in(path, ".mat") if _PREFIX.match(file.name))
    return [file for file in named if "cluster_class" in (held := peek_fields(file)) or not held]


def _recognises(path: Path) -> bool:
    return any(map(_is_sorting, _sources(path)))


def _channel(path: Path) -> str:
    return _PREFIX.sub("", path.stem)


def _session(path: Path) -> str | None:
    """What the files have in common whose names differ only in the number of a channel."""
    name, count = _CHANNEL.subn("#", _channel(path))
    return str(path.resolve().parent / name.lower()) if count else None


def _units(path: Path) -> list[Unit]:
    table = load_mat(path, ["cluster_class"]).get("cluster_class")
    if table is None or not is_numeric(table) or (table.size and (table.ndim != 2 or table.shape[1] < 2)):
        raise files.wrong_type(path, "a wave_clus file with the matrix cluster_class")
    classes, times = np.asarray(table[:, :2], float).T if table.size else np.empty((2, 0))
    if np.any(classes % 1 != 0):
        raise files.damaged(path, "the first column of cluster_class does not hold whole numbers")
    return [
        Unit(
            str(code), times[rows] / 1000, "sorted" if code > 0 else "unsorted", {"electrode": _channel(path)}
        )
        for code, rows in rows_by_value(classes.astype(np.int64))
    ]


def _read(request: Request) -> list[neo.Block]:
    request.options.stated_unit = "ms"
    units = {path: _units(path) for path in _sources(request.path)}
    sessions: dict[str, list[Path]] = {}
    for path in units:
        sessions.setdefault(_session(path) or str(path), []).append(path)
    blocks = []
    for session, paths in sessions.items():
        # A quiet channel was recorded for as long as the others.
        start, stop = estimate_limits(pooled(unit.times for path in paths for unit in units[path]))
        together = {"recorded_with": session} if _session(paths[0]) else {}
        for path in paths:
            segment = make_segment(units[path], start=start, stop=stop)
            segment.annotate(inferred_limits=["start", "stop"])
            blocks.append(make_block(path, [segment], name=_channel(path), **together))
    return blocks


READER = Reader(
    name="wave_clus",
    description="wave_clus (times_*.mat; a file or a folder)",
    recognises=_recognises,
    read=_read,
    sources=_sources,
    rank=Rank.DATA_SET + 3,
)
