"""What Kilosort's and phy's tables say of each cluster."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.notes import Note
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit
from neotuning.io.tables.numbers import as_text
from neotuning.io.tables.reading import read_table
from neotuning.io.tables.text import read_text

TABLE = re.compile(r"cluster_.*\.(tsv|csv)", re.IGNORECASE)
_CURATED = ("cluster_group", "cluster_groups")
_LABELS = {"group": "group", "kslabel": "KSLabel"}


def cluster_tables(folder: Path) -> list[Path]:
    """The cluster tables, each overruling those before: phy's summary can be older than the labels."""
    tables = [path for path in files.files_in(folder) if TABLE.fullmatch(path.name)]
    return sorted(
        tables,
        key=lambda path: (path.stem == "cluster_group", path.stem in _CURATED, path.stem != "cluster_info"),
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


def cluster_columns(folder: Path, notes: list[str]) -> dict[int, dict[str, object]]:
    columns: dict[int, dict[str, object]] = defaultdict(dict)
    for path in cluster_tables(folder):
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


def cluster_unit(cluster: int, times: np.ndarray, columns: dict[str, object]) -> Unit:
    labels = {name: str(columns[name]).lower() for name in _LABELS.values() if name in columns}
    # In phy "unsorted" only means that the curator gave no label.
    label = next((label for label in labels.values() if label != "unsorted"), "")
    kind = "unsorted" if cluster < 0 else "noise" if label == "noise" else "sorted"
    if "quality" in columns:
        columns = {**columns, "quality_in_file": columns["quality"]}
    return Unit(str(cluster), times, kind, {**columns, **labels, "cluster_id": cluster, "quality": label})
