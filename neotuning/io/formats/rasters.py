"""Rasters of the Neural Decoding Toolbox and NeuroDecodeR: a file for each site, a row for each trial."""

import re
from pathlib import Path
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.files import path_order
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS
from neotuning.io.formats.layout import TrialSpikes, block_of_trials, spikes_of_counts
from neotuning.io.mat.loading import load_mat, peek_fields, variable_fields
from neotuning.io.mat.tree import fields
from neotuning.io.mat.values import as_column, is_numeric
from neotuning.io.option_values import time_option
from neotuning.io.reader import Rank, Reader, Request
from neotuning.io.tables.reading import read_table
from neotuning.io.tables.text import read_text

# R turns the minus sign of "time.-500_-499" into a dot.
_BIN = re.compile(r"time\.([-.]?\d+(?:\.\d+)?)(?:_([-.]?\d+(?:\.\d+)?))?", re.IGNORECASE)


def _is_raster(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".mat":
            return "raster_data" in peek_fields(path)
        if path.suffix.lower() not in (".csv", ".tsv"):
            return False
        text = read_text(path, head=True)[0]
    except (InputError, OSError):
        return False
    bins = _BIN.findall(text)
    # Without labels or a bin's end, "time.1" is more likely what pandas makes of a repeated "time".
    return len(bins) > 1 and ("labels." in text.lower() or all(end for _, end in bins[:-1]))


def _candidates(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if path.suffix.lower() in (".mat", ".csv", ".tsv"))
    return sorted(
        (path for path in files if path.is_file() and not path.name.startswith(".")), key=path_order
    )


def _recognises(path: Path) -> bool:
    if not path.is_dir():
        return _is_raster(path)
    sample = _candidates(path)[:9]
    return sum(map(_is_raster, sample)) > len(sample) / 2


def _site_block(
    path: Path, counts: np.ndarray, edges: np.ndarray, labels: dict[str, np.ndarray], site: dict[str, Any]
) -> neo.Block:
    name = re.sub(r"_?raster_data$", "", path.stem) or path.stem
    trials, times = spikes_of_counts(counts, edges, path)
    return block_of_trials(
        [TrialSpikes(name, trials, times, site)],
        n_trials=len(counts),
        start=edges[0],
        stop=edges[-1],
        columns=labels,
        events={"onset": 0.0},
        name=name,
        path=path,
        align="onset",
        shared_units=True,
    )


def _site_columns(values: dict[str, np.ndarray | None]) -> dict[str, Any]:
    """The single values; "unit" is the sorter's letter here, and our word for the id."""
    return {
        "site_unit" if name == "unit" else name: column[0].item()
        for name, column in values.items()
        if column is not None and len(set(column.tolist())) == 1
    }


def _assumed(what: str, setting: str) -> Note:
    return Note(f"{what}; ", Remedy(setting), " sets another.")


def _read_mat(path: Path, request: Request, notes: dict[str, None]) -> neo.Block:
    variables = load_mat(path, ["raster_data", "raster_labels", "raster_site_info"])
    counts, labels = variables.get("raster_data"), variables.get("raster_labels")
    if counts is None or not is_numeric(counts) or counts.ndim != 2 or not counts.size:
        raise InputError(
            f"{path} has no matrix raster_data (trials x bins). It holds {listing(variable_fields(path))}.",
            file=path,
        )
    columns = {}
    for name, value in ({} if labels is None else fields(labels) or {"label": labels}).items():
        column = as_column(value)
        if column is None or len(column) != len(counts):
            notes[f"raster_labels.{name} does not hold one value for each trial, and was left out."] = None
        else:
            columns[name] = column
    info = variables.get("raster_site_info")
    site = _site_columns({name: as_column(value) for name, value in fields(info).items()})

    width = time_option(request.options, "bin_width")
    if width is None:
        width = 1e-3
        notes[
            _assumed("Rasters do not state their bin width. The usual 1 ms is taken", "options.bin_width")
        ] = None
    onset = request.options.get("onset_bin", site.pop("alignment_event_time", None))
    if onset is None:
        onset = 1
        notes[
            _assumed("No alignment_event_time is stored, so time zero is the first bin", "options.onset_bin")
        ] = None
    if not re.fullmatch(r"-?\d+(\.\d+)?", str(onset)) or width <= 0:
        raise InputError(
            f"{path}: onset_bin ({onset}) must be a bin's number, and bin_width above zero.", file=path
        )
    edges = (np.arange(counts.shape[1] + 1) - (float(onset) - 1)) * width
    return _site_block(path, counts, edges, columns, site)


def _read_csv(path: Path, request: Request, notes: dict[str, None]) -> neo.Block:
    table = read_table(path)
    bins = {column: match for column in table.columns if (match := _BIN.fullmatch(column))}
    if len(bins) < 2:
        raise InputError(
            f"{path} has no columns such as time.0_1. Its columns: {listing(table.columns)}.", file=path
        )

    def edge(text: str) -> float:
        return float(re.sub(r"^\.", "-", text))

    ordered = sorted(bins, key=lambda column: edge(bins[column][1]))
    starts = np.array([edge(bins[column][1]) for column in ordered])
    ends = [edge(bins[column][2]) for column in ordered if bins[column][2]]
    edges = np.append(starts, ends[-1] if ends else 2 * starts[-1] - starts[-2])
    if ends and (len(ends) != len(starts) or not np.allclose(edges[1:], ends)):
        raise InputError(
            f"The bins of {path} overlap or leave gaps, as binned data do. Open the raster files.", file=path
        )
    width = time_option(request.options, "bin_width")
    if width is None and request.time_unit is None:
        notes[_assumed("The time columns do not state their unit. The usual ms is taken", "time_unit")] = None
    scale = width / (edges[1] - edges[0]) if width else SECONDS[request.time_unit or "ms"]

    def prefixed(prefix: str) -> dict[str, Any]:
        return {c[len(prefix) :]: table.values(c) for c in table.columns if c.lower().startswith(prefix)}

    counts = np.column_stack([table.numbers(column) for column in ordered])
    notes.update(dict.fromkeys(table.notes))
    return _site_block(
        path, counts, edges * scale, prefixed("labels."), _site_columns(prefixed("site_info."))
    )


def _read(request: Request) -> list[neo.Block]:
    notes: dict[str, None] = {}
    files = [request.path]
    if request.path.is_dir():
        # A site saved in both forms is read once, and a damaged .mat is an error rather than a site less.
        by_site = {
            path.stem: path
            for path in sorted(_candidates(request.path), key=lambda p: p.suffix.lower() == ".mat")
        }
        files = [
            path
            for _, path in sorted(by_site.items(), key=lambda site: path_order(site[0]))
            if ("raster_data" in variable_fields(path) if path.suffix.lower() == ".mat" else _is_raster(path))
        ]
        if skipped := sorted(path.name for path in set(by_site.values()) - set(files)):
            notes[f"These files are not rasters, and were skipped: {listing(skipped)}."] = None
        if not files:
            raise InputError(
                f"{request.path} holds no rasters as .mat or CSV. In R, save .rda rasters with write.csv.",
                file=request.path,
            )
    blocks = [
        (_read_mat if path.suffix.lower() == ".mat" else _read_csv)(path, request, notes) for path in files
    ]
    blocks[0].annotations["notes"][:0] = notes
    return blocks


READER = Reader(
    name="rasters",
    description="Rasters of the Neural Decoding Toolbox or NeuroDecodeR (.mat or CSV; a file or a folder)",
    recognises=_recognises,
    read=_read,
    rank=Rank.DATA_SET + 1,
    owns_folder=True,
    options={
        "bin_width": "The width of a bin; 1ms unless given",
        "onset_bin": "The bin of a .mat raster, counted from 1, that starts at time zero",
    },
)
