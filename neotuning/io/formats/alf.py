"""ALF, the layout of the International Brain Laboratory: an object's files are the columns of one table."""

import io
import re
from collections import defaultdict
from pathlib import Path

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import alf_files, files
from neotuning.io.formats.alf_files import Dataset, Objects
from neotuning.io.formats.build import (
    Unit,
    make_block,
    make_epoch,
    make_event,
    make_segment,
    rows_by_value,
    text_of,
    texts_of,
)
from neotuning.io.reader import Rank, Reader, Request
from neotuning.io.tables.reading import read_table
from neotuning.recording import intervals

_SORTERS = ("iblsorter", "pykilosort", ".")
"""Among several sortings of a probe, the order in which the IBL prefers them. The last has no subfolder."""
_NO_EVENTS = re.compile("spikes|trials|camera", re.IGNORECASE)
_PARQUET = b"PAR1"
_LABELS = ("group", "ks2_label", "KSLabel")

_Columns = dict[str, np.ndarray]


def _parquet(path: Path) -> _Columns:
    """Not through pyarrow, whose mere presence changes how pandas holds text."""
    from arro3.io import read_parquet

    content = path.read_bytes()
    if not (len(content) > 12 and content.startswith(_PARQUET) and content.endswith(_PARQUET)):
        raise files.damaged(path, "it is not a whole Parquet table")
    try:
        table = read_parquet(io.BytesIO(content)).read_all()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The parser's failures are not all of them Exceptions.
        raise files.damaged(path, "it is not a Parquet table") from error
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    return {name: pd.Series(table[name].to_pylist()).to_numpy() for name in names}


def _file_columns(attribute: str, path: Path) -> _Columns:
    if path.suffix.lower() == ".pqt":
        return _parquet(path)
    if path.suffix.lower() != ".npy":
        table = read_table(path)
        names = [attribute] if len(table.columns) == 1 else table.columns
        return {name: table.values(column) for name, column in zip(names, table.columns, strict=True)}
    array = files.mapped_npy(path)
    if attribute.endswith("intervals") and array.shape[1:] == (2,):
        return {f"{attribute}_{side}": np.array(array[:, side]) for side in (0, 1)}
    # Wider arrays, such as waveforms, stay on disk.
    return {attribute: np.array(array).reshape(-1)} if array.shape[1:] in ((), (1,)) else {}


def _columns(attribute: str, dataset: Dataset) -> _Columns:
    if dataset.is_ambiguous:
        raise InputError(
            f"{dataset.paths[0].parent} has {attribute} several times: "
            f"{listing(path.name for path in dataset.paths)}. Move all but one away.",
            file=dataset.paths[0],
        )
    parts = [_file_columns(attribute, path) for path in dataset.paths]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {name: own if own.dtype.kind in "biuf" else texts_of(own) for name, own in columns.items()}


def _numbers(attribute: str, dataset: Dataset) -> np.ndarray:
    values = _columns(attribute, dataset).get(attribute)
    if values is None or values.dtype.kind not in "iuf":
        raise files.damaged(dataset.paths[0], "it is not one column of numbers")
    return values


def _tables(datasets: dict[str, Dataset], notes: list[str]) -> list[tuple[Path, _Columns]]:
    """The columns of each attribute that can be read. Those of later revisions come last, and overrule."""
    tables = []
    for attribute, dataset in sorted(datasets.items(), key=lambda item: item[1].revision):
        try:
            tables.append((dataset.paths[0], _columns(attribute, dataset)))
        except InputError as error:
            notes.append(Note(f"{dataset.paths[0].name} was skipped: ", error.note))
    return [(path, columns) for path, columns in tables if columns]


def _n_rows(columns: _Columns) -> int:
    return len(next(iter(columns.values())))


def _cluster_columns(objects: Objects, clusters: list[int], notes: list[str]) -> dict[int, dict]:
    """A cluster's number is its row in each attribute, unless a table has a column of those numbers."""
    # What is older than the sorting describes other clusters.
    sorted_in = objects["spikes"]["clusters"].revision
    current = {
        name: dataset for name, dataset in objects["clusters"].items() if dataset.revision >= sorted_in
    }
    described: dict[int, dict] = {cluster: {} for cluster in clusters}
    for path, columns in _tables(current, notes):
        numbers = columns["cluster_id"].tolist() if "cluster_id" in columns else range(_n_rows(columns))
        if "cluster_id" not in columns and len(numbers) <= max(clusters, default=-1):
            notes.append(f"{path.name} was skipped: it has no row for cluster {max(clusters)}.")
            continue
        for row, cluster in enumerate(numbers):
            if cluster in described:
                described[cluster].update({name: values[row].item() for name, values in columns.items()})
    places = {name: dataset for name, dataset in objects["channels"].items() if "brainLocation" in name}
    for _, columns in _tables(places, notes):
        for own in described.values():
            if own.get("channels") in range(_n_rows(columns)):
                own |= {name: values[int(own["channels"])].item() for name, values in columns.items()} | own
    return described


def _units(probe: str, objects: Objects, notes: list[str]) -> list[Unit]:
    spikes = objects["spikes"]
    times_file = spikes["times"].paths[0]
    if "clusters" not in spikes:
        raise InputError(
            f"{times_file} has no spikes.clusters.npy with each spike's unit. Put that file beside it.",
            file=times_file,
        )
    times, clusters = _numbers("times", spikes["times"]), _numbers("clusters", spikes["clusters"])
    if len(times) != len(clusters):
        cause = f"it has {len(clusters)} clusters for the {len(times)} spikes of {times_file.name}"
        raise files.damaged(spikes["clusters"].paths[0], cause)
    if clusters.dtype.kind == "f" and (clusters % 1 != 0).any():
        raise files.damaged(spikes["clusters"].paths[0], "its clusters are not whole numbers")
    trains = {cluster: times[rows] for cluster, rows in rows_by_value(clusters)}
    if n_undefined := int((~np.isfinite(times)).sum()):
        notes.append(f"{n_undefined} times in {times_file.name} are NaN, and were left out.")
    units = []
    for cluster, columns in _cluster_columns(objects, list(trains), notes).items():
        label = next((text_of(columns[name]).lower() for name in _LABELS if name in columns), "")
        kind = "unsorted" if cluster < 0 else "noise" if label == "noise" else "sorted"
        columns |= {"cluster_id": cluster, **({"probe": probe} if probe else {})}
        own = trains[cluster]
        units.append(
            Unit(f"{probe}/{cluster}" if probe else str(cluster), own[np.isfinite(own)], kind, columns)
        )
    return units


def _trials(objects: Objects, notes: list[str]) -> list[neo.Epoch]:
    tables = _tables(objects["trials"], notes)
    timed = [own for _, own in tables if "intervals_0" in own]
    timed = timed or [own for _, own in tables if any(name.endswith("times") for name in own)]
    if not timed:
        return []
    n_trials = _n_rows(timed[-1])
    columns: _Columns = {}
    for path, own in tables:
        if _n_rows(own) == n_trials:
            columns |= {name: values for name, values in own.items() if not alf_files.is_on_other_clock(name)}
        else:
            notes.append(f"{path.name} was skipped: it has {_n_rows(own)} rows for {n_trials} trials.")
    events = {
        name: columns.pop(name).astype(float)
        for name in list(columns)
        if re.search("(^|_)(times|intervals_[01])$", name) and columns[name].dtype.kind in "iuf"
    }
    earliest = np.fmin.reduce(list(events.values()))
    starts = events.pop("intervals_0", earliest)
    stops = events.pop("intervals_1", np.full(n_trials, np.nan))
    for name, times in events.items():
        columns[name.replace("_intervals_0", "_start").replace("_intervals_1", "_stop")] = times * pq.s
    trials = make_epoch("trials", starts, stops, columns)
    trials.annotate(is_trials=True)
    return [trials]


def _event_times(objects: Objects) -> dict[str, Dataset]:
    """The times of other objects, such as licks. A camera's are those of its frames."""
    return {
        name: own["times"] for name, own in objects.items() if "times" in own and not _NO_EVENTS.search(name)
    }


def _probes(request: Request, session: Path, sortings: list[Path], notes: list[str]) -> dict[str, Path]:
    """One sorting for each probe, as several hold the same neurons. A lone probe may have no folder."""
    by_probe: dict[str, dict[str, Path]] = defaultdict(dict)
    for sorting in sortings:
        parts = sorting.relative_to(session).parts
        probe, sorter = ("", *parts, ".")[:2] if parts in ((), *zip(_SORTERS)) else (*parts, ".")[:2]
        by_probe[probe][sorter] = sorting
    chosen, wanted = {}, request.options.get("sorter")
    for probe, found in by_probe.items():
        if wanted is not None and str(wanted) not in found:
            raise unknown(f"sorting of {probe or session.name} called", wanted, found)
        sorter = str(wanted or next(name for name in (*_SORTERS, *found) if name in found))
        chosen[probe] = found[sorter]
        if wanted is None and len(found) > 1:
            notes.append(
                Note(
                    f"{found[sorter].relative_to(session).as_posix()} is one of several sortings; ",
                    Remedy("options.sorter", choices=tuple(found)),
                    " chooses another.",
                    code="other_sorting",
                )
            )
    return chosen


def _limit_to_own_probe(probes: list[list[Unit]]) -> None:
    """A probe that began late or ended early was not silent meanwhile."""
    spans = [intervals.estimate_limits(intervals.pooled(unit.times for unit in units)) for units in probes]
    whole = np.array([min(start for start, _ in spans), max(stop for _, stop in spans)])
    for units, span in zip(probes, spans, strict=True):
        is_short = np.abs(whole - span) > intervals.LONGEST_MARGIN
        for unit in units if is_short.any() else ():
            unit.recorded = np.where(is_short, span, whole)[None]


def _read(request: Request) -> list[neo.Block]:
    sortings = alf_files.sortings_at(request.path)
    if not sortings:
        raise files.wrong_type(request.path, "an ALF session with a spikes.times.npy")
    session = alf_files.session_of(sortings[0])
    opened, revision = alf_files.collection_of(request.path)

    def objects_in(folder: Path) -> Objects:
        return alf_files.objects_in(folder, revision if folder == opened else None)

    notes: list[str] = []
    probes = [
        _units(probe, objects_in(sorting), notes)
        for probe, sorting in _probes(request, session, sortings, notes).items()
    ]
    if len(probes) > 1:
        _limit_to_own_probe(probes)
    objects = objects_in(session)
    events = [
        make_event(name, times)
        for _, columns in _tables(_event_times(objects), notes)
        for name, times in columns.items()
        if len(columns) == 1 and times.dtype.kind in "iuf"
    ]
    segment = make_segment([unit for units in probes for unit in units], events, _trials(objects, notes))
    # Sessions lie in SUBJECT/DATE/NUMBER.
    folder = session.parent if session.name.lower() == "alf" else session
    if re.fullmatch(r"\d{4}-\d\d-\d\d", folder.parent.name) and folder.name.isdigit():
        return [
            make_block(request.path, [segment], notes, "_".join(folder.parts[-3:]), subject=folder.parts[-3])
        ]
    return [make_block(request.path, [segment], notes, folder.name)]


def _sources(path: Path) -> list[Path]:
    if not (sortings := alf_files.sortings_at(path)):
        return [path]
    session = alf_files.objects_in(alf_files.session_of(sortings[0]))
    datasets = [*session["trials"].values(), *_event_times(session).values()]
    for objects in map(alf_files.objects_in, sortings):
        datasets += [objects["spikes"][name] for name in ("times", "clusters") if name in objects["spikes"]]
        datasets += [*objects["clusters"].values(), *objects["channels"].values()]
    return [file for dataset in datasets for file in dataset.paths]


READER = Reader(
    name="alf",
    description="ALF session or probe, as the International Brain Laboratory stores them",
    recognises=lambda path: bool(alf_files.sortings_at(path)),
    read=_read,
    options={"sorter": "The subfolder, such as pykilosort, to read where a probe was sorted several times"},
    sources=_sources,
    rank=Rank.SESSION,
    owns_folder=True,
)
