"""A Kilosort or phy folder by itself, in seconds from the first sample that the sorter was given."""

from dataclasses import replace
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy
from neotuning.core.quantity import SECONDS, TIME_UNITS
from neotuning.io.formats import files
from neotuning.io.formats.build import make_block, make_segment
from neotuning.io.formats.numpy_arrays import pair_of
from neotuning.io.formats.rigs.clusters import TABLE
from neotuning.io.formats.rigs.sorting import ADJUSTED, CLUSTERS, PARAMETERS, TIMES, Sorting, is_sorting
from neotuning.io.formats.rigs.survey import Session, own_clock_note, run_folder, session_around
from neotuning.io.option_values import flag, sampling_rate
from neotuning.io.reader import Reader, Request
from neotuning.recording.intervals import LONGEST_MARGIN


def _recognises(path: Path) -> bool:
    belongs = path.is_dir() or path.name in (TIMES, *CLUSTERS, PARAMETERS) or TABLE.fullmatch(path.name)
    folder = files.folder_of(path)
    return bool(belongs) and is_sorting(folder) and not pair_of(folder / TIMES)


def _sources(path: Path) -> list[Path]:
    return Sorting(files.folder_of(path)).sources()


def _rate(request: Request, sorting: Sorting, session: Session | None, notes: list[str]) -> float:
    """Rows a second: what the user says, or the rig measured, or the sorter was told."""
    if sorting.holds_fractions():
        if request.time_unit is None:
            raise InputError(
                f"{sorting.folder / TIMES} holds fractions, not sample numbers. Give ",
                Remedy("time_unit", choices=TIME_UNITS),
                ".",
                code="no_time_unit",
                file=sorting.folder / TIMES,
            )
        return 1 / SECONDS[request.time_unit]
    if given := sampling_rate(request.options):
        return given
    if session is None:
        return sorting.stated_rate()
    take, stream, _ = session.sortings[sorting][0]
    if not take.counts_from_file or len(take.streams) > 1:
        notes.append(own_clock_note(stream.name, run_folder(take.folders[0])))
    return stream.rate


def _read(request: Request) -> list[neo.Block]:
    folder = files.folder_of(request.path)
    if not (folder / TIMES).is_file():
        raise files.wrong_type(request.path, f"a phy or Kilosort folder with a {TIMES}")
    sorting, notes = Sorting(folder), list[str]()
    session = session_around(sorting)
    # Whoever gives a rate means the sample numbers.
    adjusted = None if sampling_rate(request.options) else sorting.adjusted(notes)
    rate = _rate(request, sorting, session, notes if adjusted is None else [])
    if adjusted is None:
        units = [replace(unit, times=unit.times / rate) for unit in sorting.units(sorting.rows(), notes)]
    else:
        units = sorting.units(adjusted, notes)
        notes.append(f"The spike times are TPrime's, from {ADJUSTED}.")
    first, last = np.array(sorting.limits) / rate
    segment = make_segment(
        units, start=first, stop=last if last < sorting.last_row / rate + LONGEST_MARGIN else None
    )
    block = make_block(folder, [segment], notes, sortings=[str(sorting.folder)])
    block.annotate(**(session.annotations(sorting) if session else {}))
    if flag(request.options, "accept_drift"):
        block.annotate(accept_drift=True)
    return [block]


READER = Reader(
    name="phy",
    description="Kilosort or phy folder",
    recognises=_recognises,
    read=_read,
    options={
        "sampling_rate": "The rate in Hz, instead of the one in params.py or the raw file's .meta",
        "accept_drift": "true joins probes whose clocks cannot be matched",
    },
    sources=_sources,
)
