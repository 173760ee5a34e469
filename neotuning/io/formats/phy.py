"""Kilosort and phy folders."""

import csv
import re
from collections import defaultdict
from pathlib import Path

import neo
import numpy as np

from neotuning.errors import InputError
from neotuning.io.formats import files, options
from neotuning.io.formats.build import Unit, make_block, make_segment, rows_by_value
from neotuning.io.option_values import sampling_rate
from neotuning.io.reader import Reader, Request
from neotuning.io.tables.numbers import parse
from neotuning.io.tables.text import read_text

_TIMES = "spike_times.npy"
_CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
_TABLE = re.compile(r"cluster_.*\.(tsv|csv)", re.IGNORECASE)
_CURATED = ("cluster_group", "cluster_groups")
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
    raise InputError(f"{path} {cause}. Give the rate in Hz with --option sampling_rate=30000.")


def _value(cell: str, decimal_comma: bool) -> object:
    number = parse(cell, "," if decimal_comma and "," in cell else ".")
    if number is None:
        return np.nan if cell.lower() == "nan" else cell
    return int(number) if cell.lstrip("-").isdigit() else number


def _read_table(path: Path) -> dict[int, dict[str, object]]:
    lines = read_text(path)[0].split("\n")
    at = next(
        (i for i, line in enumerate(lines) if re.match(r"\W*(cluster[_ ]?id|id)\b", line, re.IGNORECASE)),
        None,
    )
    if at is None:
        raise InputError(f"{path} has no header that begins with cluster_id. Save it again from phy.")
    separator = next((mark for mark in "\t;,|" if mark in lines[at]), " ")
    rows = csv.reader((line.strip(" ") for line in lines[at:]), delimiter=separator, skipinitialspace=True)
    known = {"group": "group", "kslabel": "KSLabel"}
    names = [known.get(name.strip().lower(), name.strip()) for name in next(rows)[1:]]
    table = {}
    for line, row in enumerate(rows, at + 2):
        cells = [cell.strip() for cell in row]
        if not any(cells) or cells[0].startswith("#"):
            continue
        cluster = parse(cells[0], ".")
        if cluster is None or not cluster.is_integer():
            raise InputError(
                f"{path}, line {line}: {cells[0][:40]!r} is not a cluster's number. Correct the line."
            )
        pairs = zip(names, cells[1:], strict=False)
        table[int(cluster)] = {name: _value(cell, separator != ",") for name, cell in pairs if name and cell}
    return table


def _cluster_columns(folder: Path, notes: list[str]) -> dict[int, dict[str, object]]:
    columns: dict[int, dict[str, object]] = defaultdict(dict)
    for path in _tables(folder):
        try:
            table = _read_table(path)
        except (InputError, csv.Error) as error:
            # Without the curator's labels, noise would pass for neurons.
            if path.stem in _CURATED:
                raise
            notes.append(f"{path.name} was skipped: {error}")
            continue
        for cluster, values in table.items():
            columns[cluster].update(values)
    return columns


def _unit(cluster: int, times: np.ndarray, columns: dict[str, object]) -> Unit:
    labels: dict[str, str] = {
        name: str(columns[name]).lower() for name in ("group", "KSLabel") if name in columns
    }
    # In phy "unsorted" only means that the curator gave no label.
    label = next((label for label in labels.values() if label not in ("unsorted", "nan")), "")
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
                f"{folder / _TIMES} holds fractions, not sample numbers. Give their unit with --time-unit."
            )
        rate = options.PER_SECOND[request.time_unit]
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
