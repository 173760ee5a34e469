"""GDF text: a code and a time on each line. Some codes are neurons and the others events."""

import re
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS
from neotuning.io.formats import files
from neotuning.io.formats.build import Unit, make_block, make_event, make_segment, rows_by_value
from neotuning.io.formats.typed import codes_and_times
from neotuning.io.option_values import bad_option, names_in
from neotuning.io.reader import Reader, Request

_WAY_OUT = Note(Remedy("options.units", "2,3"), " (or a range such as 1-20, or all)")


def _recognises(path: Path) -> bool:
    # BioSig's binary format has the same ending.
    return path.suffix.lower() == ".gdf" and path.is_file() and files.head(path, 4) != b"GDF "


def _named_codes(request: Request, present: np.ndarray) -> np.ndarray:
    chosen = np.zeros(len(present), bool)
    for item in names_in(request.options["units"]):
        if item.lower() in ("all", "none"):
            chosen |= item.lower() == "all"
            continue
        match = re.fullmatch(r"(\d+)(?:\s*-\s*(\d+))?", item)
        if not match:
            raise bad_option(request.options, "units", "codes such as 2,3, a range such as 1-20, all or none")
        named = (present >= int(match[1])) & (present <= int(match[2] or match[1]))
        if not named.any():
            raise InputError(
                f"{request.path} has no code {item}. Its codes: {listing(present, 60)}.", file=request.path
            )
        chosen |= named
    return present[chosen]


def _unit_codes(request: Request, codes: np.ndarray, notes: list[str]) -> np.ndarray:
    present, counts = np.unique(codes, return_counts=True)
    if "units" in request.options:
        return _named_codes(request, present)
    low = (present >= 1) & (present <= 9)
    # Neurons outnumber events, so frequent higher codes show that the file follows another convention.
    if (
        not low.any()
        or counts[~low].max(initial=0) > np.median(counts[low])
        or set(range(1, 12)) <= set(present)
    ):
        frequent = (f"{present[i]} ({counts[i]})" for i in np.argsort(-counts, kind="stable"))
        raise InputError(
            f"{request.path} does not say which codes are neurons. Name them with ",
            _WAY_OUT,
            f". Its codes, with their counts: {listing(frequent, 30)}.",
            file=request.path,
        )
    notes.append(
        Note(
            f"Codes below 10 ({listing(present[low])}) were read as neurons and any others as events; ",
            _WAY_OUT,
            " changes that.",
        )
    )
    return present[low]


def _read(request: Request) -> list[neo.Block]:
    path = request.path
    if files.head(path, 4) == b"GDF ":
        raise InputError(
            f"{path} is BioSig's GDF, which holds signals. Only GDF text with codes and times is read.",
            file=path,
        )
    notes: list[str] = []
    codes, times = codes_and_times(path, notes)
    if request.time_unit is None:
        notes.append(
            Note("Times were read as ms, as is usual for GDF; ", Remedy("time_unit"), " changes that.")
        )
    times = times / (1 / SECONDS[request.time_unit or "ms"])
    is_spike = np.isin(codes, _unit_codes(request, codes, notes))
    spikes = times[is_spike]
    units = [Unit(str(code), spikes[rows]) for code, rows in rows_by_value(codes[is_spike])]
    events = [make_event("codes", times[~is_spike], codes[~is_spike])]
    return [make_block(path, [make_segment(units, events)], notes)]


READER = Reader(
    name="gdf",
    description="GDF text, a code and a time on each line",
    recognises=_recognises,
    read=_read,
    options={"units": "The codes that are neurons: 2,3 or 1-20, all or none. By default those from 1 to 9"},
    extensions=(".gdf",),
)
