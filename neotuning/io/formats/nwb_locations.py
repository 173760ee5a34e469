"""The brain area of each unit of an NWB file, which the file states for electrodes and their groups."""

from typing import Any

import numpy as np

from neotuning.io.formats.build import text_of
from neotuning.io.formats.nwb_tables import ragged

_PLACEHOLDERS = ("", "unknown", "none", "nan", "n/a", "na")
"""What writers put where the standard demands a location and they have none."""


def _rows_of(column: Any) -> list[Any]:
    return ragged(column) if hasattr(column, "target") else [[value] for value in column.data[:]]


def _of_groups(table: Any, name: str) -> list[list[str]]:
    return [[text_of(getattr(group, "location", "")) for group in row] for row in _rows_of(table[name])]


def _of_electrodes(electrodes: Any, rows: list[Any]) -> list[list[list[str]]]:
    """For each unit the locations of its electrodes, and then those of their groups."""
    sites = []
    if "location" in electrodes.colnames:
        sites.append([[text_of(location)] for location in electrodes["location"].data[:]])
    if "group" in electrodes.colnames:
        sites.append(_of_groups(electrodes, "group"))
    return [
        [[name for row in own if 0 <= row < len(named) for name in named[int(row)]] for own in rows]
        for named in sites
    ]


def _best(candidates: tuple[list[str], ...]) -> str:
    for names in candidates:
        if known := dict.fromkeys(name for name in names if name.lower() not in _PLACEHOLDERS):
            return ", ".join(known)
    return next((name for names in candidates for name in names if name), "")


def unit_locations(units: Any, electrodes: Any) -> np.ndarray | None:
    """Each unit's area, or areas if its electrodes span several. Electrodes are more exact than groups."""
    candidates = []
    # The Allen Institute's files name the electrode with the largest spikes by its id.
    if "peak_channel_id" in units.colnames and electrodes is not None:
        row_of = {number: row for row, number in enumerate(electrodes.id.data[:])}
        peaks = [[row_of.get(number, -1) for number in row] for row in _rows_of(units["peak_channel_id"])]
        candidates += _of_electrodes(electrodes, peaks)
    if "electrodes" in units.colnames:
        column = units["electrodes"]
        if (linked := getattr(getattr(column, "target", column), "table", None)) is not None:
            candidates += _of_electrodes(linked, _rows_of(column))
    if "electrode_group" in units.colnames:
        candidates.append(_of_groups(units, "electrode_group"))
    locations = [_best(own) for own in zip(*candidates, strict=True)]
    return np.array(locations, dtype=str) if any(locations) else None
