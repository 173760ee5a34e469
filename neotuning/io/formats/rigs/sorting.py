"""A Kilosort or phy folder: spikes as rows of the raw files, and what it says of those files."""

import os
import pickletools
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit
from neotuning.io.formats.rigs.clusters import cluster_columns, cluster_tables, cluster_unit
from neotuning.io.grouping import code_type, parts, split_by
from neotuning.io.tables.numbers import parse
from neotuning.io.tables.text import read_text

TIMES = "spike_times.npy"
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
ADJUSTED = "spike_times_sec_adj.npy"
PARAMETERS = "params.py"
_LOG, _SETTINGS = "kilosort4.log", "ops.npy"
_RATE = re.compile(r"(?:^|;)[ \t]*sample_rate[ \t]*=([^#;\n]*)", re.MULTILINE | re.IGNORECASE)
_RAW_PATHS = re.compile(
    r"(?:^|;)[ \t]*dat_path[ \t]*=[ \t]*(\[.*?\][ \t]*$|\(.*?\)[ \t]*$|[^\n]*)", re.M | re.S
)
_NUMBER = r"""(?:(?:np\.)?float\d*\()?['"]?([\d_.]+(?:[eE]\+?\d+)?|inf)['"]?\)?"""
_LIMITS = ("tmin", "tmax")


def absolute(path: Path) -> Path:
    """Links are not followed, since it is their names that say what belongs together."""
    return Path(os.path.normpath(path.absolute()))


def is_sorting(folder: Path) -> bool:
    """Open Ephys before version 0.6 gives its spikes the same names."""
    return (folder / TIMES).is_file() and not (folder / "spike_electrode_indices.npy").is_file()


def _pickled_limits(path: Path) -> dict[str, float]:
    """From Kilosort's settings. The pickle's instructions are listed, and none is carried out."""
    found: dict[str, float] = {}
    with path.open("rb") as file:
        file.readline(2**16)
        key = None
        try:
            for operation, value, _ in pickletools.genops(file):
                if operation.name in ("MEMOIZE", "BINPUT", "LONG_BINPUT", "FRAME"):
                    continue
                if key and re.fullmatch(r"BINFLOAT|BININT\d?", operation.name):
                    found.setdefault(key, float(value))  # type: ignore[arg-type]
                key = value if isinstance(value, str) and value in _LIMITS else None
        except (ValueError, MemoryError):
            pass
    return found


@dataclass(frozen=True)
class Sorting:
    """One folder of a sorter's output."""

    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", absolute(self.folder))

    @cached_property
    def _parameters(self) -> str | None:
        """The text of params.py, which is only searched: it is code, and often not even valid code."""
        path = self.folder / PARAMETERS
        return read_text(path)[0] if path.is_file() else None

    def stated_rate(self) -> float:
        """The rate that the user told the sorter."""
        path = self.folder / PARAMETERS
        cause = "is missing" if self._parameters is None else "does not state sample_rate"
        if stated := _RATE.findall(self._parameters or ""):
            value = stated[-1].strip()
            number = re.fullmatch(_NUMBER, value)
            if number and (rate := parse(number[1].replace("_", ""), ".")):
                return files.check_rate(path, rate)
            cause = f"gives sample_rate as {value[:40]!r}, which is not a plain number"
        raise InputError(
            f"{path} {cause}. Give the rate in Hz, as in ",
            Remedy("options.sampling_rate", 30000),
            ".",
            file=path,
        )

    @cached_property
    def raw_paths(self) -> list[str]:
        """The files that were sorted, end to end, as the sorting computer called them."""
        stated = _RAW_PATHS.findall(self._parameters or "")
        quoted = re.findall(r"'([^'\n]+)'|\"([^\"\n]+)\"", stated[-1]) if stated else []
        return [re.sub(r"\\+", "/", single or double) for single, double in quoted]

    def rows(self) -> np.ndarray:
        """Kilosort can place a spike just before row 0, which wraps round in an unsigned file."""
        rows = files.load_npy(self.folder / TIMES)
        if rows.dtype.kind not in "iuf":
            raise files.damaged(self.folder / TIMES, "it holds no numbers")
        return rows.view(np.int64) if rows.dtype == np.uint64 else rows

    def holds_fractions(self) -> bool:
        """Whether someone replaced the rows by times."""
        rows = self.rows()
        return rows.dtype.kind == "f" and any((rows[part] % 1).any() for part in parts(len(rows)))

    @cached_property
    def last_row(self) -> float:
        return float(self.rows()[-(2**16) :].max(initial=0))

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The rows from which and up to which it was sorted."""
        found: dict[str, float] = {}
        if (self.folder / _SETTINGS).is_file():
            found = _pickled_limits(self.folder / _SETTINGS)
        if (self.folder / _LOG).is_file():
            text = (self.folder / _LOG).read_text("utf-8", "replace")
            for name, value in re.findall(rf"\b(tmin|tmax)['\"]?\s*[:=]\s*{_NUMBER}", text):
                found[name] = np.inf if value == "inf" else parse(value, ".") or 0.0
        low, high = found.get("tmin", 0.0), found.get("tmax", np.inf)
        if (low, high) == (0, np.inf):
            return low, high
        rate, rows = self.stated_rate(), self.rows()
        # A log that an earlier run left behind is shown up by the spikes.
        outside = len(rows) and (rows.min() < (low - 1) * rate or rows.max() > (high + 3) * rate)
        return (0.0, np.inf) if outside else (low * rate, high * rate)

    def adjusted(self, notes: list[str]) -> np.ndarray | None:
        """The spikes' seconds on the clock that TPrime moved them to."""
        if not (path := self.folder / ADJUSTED).is_file():
            return None
        if len(times := files.load_npy(path)) == len(self.rows()):
            return times
        note = f"{ADJUSTED} in {self.folder.name} was not used, as it has other spikes than {TIMES}."
        notes += [note] * (note not in notes)
        return None

    def sites(self) -> set[bytes]:
        """The recording sites that were sorted, if it says."""
        for name in ("channel_positions.npy", "channel_map.npy"):
            try:
                return {row.tobytes() for row in np.load(self.folder / name).astype(float).squeeze()}
            except (OSError, ValueError, TypeError, EOFError):
                continue
        return set()

    def units(self, values: np.ndarray, notes: list[str]) -> list[Unit]:
        """A unit for each cluster, whose `times` are its share of a value for each spike."""
        source = next((path for name in CLUSTERS if (path := self.folder / name).is_file()), None)
        clusters = files.load_npy(source or self.folder / CLUSTERS[0])
        if len(clusters) != len(values):
            raise files.damaged(
                source or self.folder, f"it has {len(clusters)} clusters for {len(values)} spike times"
            )
        if clusters.dtype.kind not in "iuf" or not clusters.dtype.isnative:
            clusters = clusters.astype(np.int64)
        numbers = np.unique(
            np.concatenate([clusters[:0], *(pd.unique(clusters[part]) for part in parts(len(clusters)))])
        )
        codes, index = np.empty(len(clusters), code_type(len(numbers))), pd.Index(numbers)
        for part in parts(len(clusters)):
            codes[part] = index.get_indexer(clusters[part])
        columns = cluster_columns(self.folder, notes)
        shares = zip(map(int, numbers), split_by(codes, len(numbers), values), strict=True)
        return [cluster_unit(cluster, share, columns[cluster]) for cluster, share in shares]

    def sources(self) -> list[Path]:
        named = (self.folder / name for name in (TIMES, *CLUSTERS, ADJUSTED, PARAMETERS, _LOG, _SETTINGS))
        return [path for path in named if path.is_file()] + cluster_tables(self.folder)
