"""Kilosort and phy folders."""

import re
from collections import defaultdict
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS, TIME_UNITS
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_segment, rows_by_value
from neotuning.io.option_values import sampling_rate
from neotuning.io.reader import Reader, Request
from neotuning.io.tables.numbers import as_text, parse
from neotuning.io.tables.reading import read_table
from neotuning.io.tables.text import read_text

_TIMES = "spike_times.npy"
_CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
_TABLE = re.compile(r"cluster_.*\.(tsv|csv)", re.IGNORECASE)
_CURATED = ("cluster_group", "cluster_groups")
_LABELS = {"group": "group", "kslabel": "KSLabel"}
_ASSIGNMENT = re.compile(r"(?:^|;)[ \t]*sample_rate[ \t]*=([^#;\n]*)", re.MULTILINE | re.IGNORECASE)


def _recognises(path: Path) -> bool:
    belongs = path.is_dir() or path.name in (_TIMES, *_CLUSTERS, "params.py") or _TABLE.fullmatch(path.name)
    folder = files.folder_of(path)
    return bool(belongs) and (folder / _TIMES).is_file()


def _tables(folder: Path) -> list[Path]:
    """The cluster tables, each overruling those before: phy's summary can be older than the labels."""
    tables = [path for path in files.files_in(folder) if _TABLE.fullmatch(path.name)]
    return sorted(
        tables,
        key=lambda path: (path.stem == "cluster_group", path.stem in _CURATED, path.stem != "cluster_info"),
    )


def _sources(path: Path) -> list[Path]:
    folder = files.folder_of(path)
    return [
        file for name in (_TIMES, *_CLUSTERS, "params.py") if (file := folder / name).is_file()
    ] + _tables(folder)


def _sample_rate(request: Request, folder: Path) -> float:
    """The rate in params.py, which is searched as text: it is code, and often not even valid code."""
    if given := sampling_rate(request.options):
        return given
    path = folder / "params.py"
    stated = _ASSIGNMENT.findall(read_text(path)[0]) if path.is_file() else []
    cause = "does not state sample_rate" if path.is_file() else "is missing"
    if stated:
        value = stated[-1].strip()
        number = re.fullmatch(r"""(?:(?:np\.)?float\d*\()?['"]?([\d_.]+(?:[eE]\+?\d+)?)['"]?\)?""", value)
        if number and (rate := parse(number[1].replace("_", ""), ".")):
            return files.check_rate(path, rate)
        cause = f"gives sample_rate as {value[:40]!r}, which is not a plain number"
    raise InputError(
        f"{path} {cause}. Give the rate in Hz, as in ", Remedy("options.sampling_rate", 30000), ".", file=path
    )


def _read_table(path: Path, notes: list[str]) -> dict[int, dict[str, object]]:
    """Each cluster's values, without the empty ones."""
    lines = [line for line in read_text(path)[0].split("\n") if line.strip()]
    if len(lines) == 1 and "id" in lines[0].lower():
        return {}
    table = read_table(path)
    found = table.matching(["clusterid"]) or table.matching(["id", "cluster"])
    if not found:
        raise InputError(f"{path} has no column cluster_id. Save it again from phy.", file=path)
    clusters = table.numbers(found[0])
    if len(bad := np.flatnonzero(clusters % 1 != 0)):
        raise InputError(
            f"{path}, line {table.lines[bad[0]]}: the cluster's number is missing. Correct it.", file=path
        )
    columns = {
        _LABELS.get(name.lower(), name): table.values(name).tolist()
        for name in table.columns
        if name != found[0]
    }
    notes += table.notes
    return {
        int(cluster): {name: cells[row] for name, cells in columns.items() if as_text(cells[row])}
        for row, cluster in enumerate(clusters)
    }


def _cluster_columns(folder: Path, notes: list[str]) -> dict[int, dict[str, object]]:
    columns: dict[int, dict[str, object]] = defaultdict(dict)
    for path in _tables(folder):
        try:
            table = _read_table(path, notes)
        except InputError as error:
            # Without the curator's labels, noise would pass for neurons.
            if path.stem in _CURATED:
                raise
            notes.append(Note(f"{path.name} was skipped: ", error.note))
            continue
        for cluster, values in table.items():
            columns[cluster].update(values)
    return columns


def _unit(cluster: int, times: np.ndarray, columns: dict[str, object]) -> Unit:
    labels = {name: str(columns[name]).lower() for name in _LABELS.values() if name in columns}
    # In phy "unsorted" only means that the curator gave no label.
    label = next((label for label in labels.values() if label != "unsorted"), "")
    kind = "unsorted" if cluster < 0 else "noise" if label == "noise" else "sorted"
    if "quality" in columns:
        columns = {**columns, "quality_in_file": columns["quality"]}
    return Unit(str(cluster), times, kind, {**columns, **labels, "cluster_id": cluster, "quality": label})


def _read(request: Request) -> list[neo.Block]:
    folder = files.folder_of(request.path)
    if not (folder / _TIMES).is_file():
        raise files.wrong_type(request.path, f"a phy or Kilosort folder with a {_TIMES}")
    source = next((folder / name for name in _CLUSTERS if (folder / name).is_file()), folder / _CLUSTERS[0])
    samples, clusters = files.load_npy(folder / _TIMES), files.load_npy(source)
    if len(samples) != len(clusters):
        raise files.damaged(source, f"it has {len(clusters)} clusters for {len(samples)} spike times")
    if samples.dtype.kind == "f" and (samples % 1).any():
        if request.time_unit is None:
            raise InputError(
                f"{folder / _TIMES} holds fractions, not sample numbers. Give ",
                Remedy("time_unit", choices=TIME_UNITS),
                ".",
                code="no_time_unit",
                file=folder / _TIMES,
            )
        rate = 1 / SECONDS[request.time_unit]
    else:
        rate = _sample_rate(request, folder)
    # Kilosort can place a spike just before sample 0, which wraps round in an unsigned file.
    times = samples.astype(np.int64 if samples.dtype.kind == "u" else float) / rate
    notes: list[str] = []
    columns = _cluster_columns(folder, notes)
    units = [_unit(cluster, times[rows], columns[cluster]) for cluster, rows in rows_by_value(clusters)]
    return [make_block(folder, [make_segment(units, start=0.0)], notes)]


READER = Reader(
    name="phy",
    description="Kilosort or phy folder",
    recognises=_recognises,
    read=_read,
    options={"sampling_rate": "The rate in Hz, instead of the one in params.py"},
    sources=_sources,
)
