"""Any MATLAB file, once the user has named the variables that hold spikes and labels."""

from pathlib import Path
from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.bare_spikes import TIMING_OPTIONS, continuous_block, limits, time_scale
from neotuning.io.formats.layout import TIME_ZERO, TrialSpikes, block_of_trials, spikes_of_counts
from neotuning.io.formats.mat_file import (
    as_column,
    cell_array,
    describe,
    is_cell,
    is_mat,
    is_numeric,
    leaves,
    load_mat,
    plain_name,
)
from neotuning.io.option_values import names_in, time_option
from neotuning.io.reader import Rank, Reader, Request
from neotuning.io.tables.numbers import as_text
from neotuning.recording.plausibility import looks_like_counts

_NAMING = ("spikes", "labels", "events", "unit", "trial")
_HOW = Note(
    *("Name the spikes and the labels with ", Remedy("options.spikes"), " and ", Remedy("options.labels")),
    *(", and give ", Remedy("time_unit"), " for spike times or ", Remedy("options.bin_width", "1ms")),
    " for counts in bins.",
)
_AXES = Remedy("options.axes")


def _catalogue(path: Path, problem: str) -> InputError:
    lines = [f"  {name}: {describe(value)}" for name, value in leaves(load_mat(path, []))]
    shown = "\n".join(lines[:60] + ([f"  ... ({len(lines)} in all)"] if len(lines) > 60 else []))
    return InputError(f"{path} {problem}. It holds:\n{shown or '  nothing'}\n", _HOW, file=path)


def _named(request: Request) -> dict[str, dict[str, Any]]:
    """For each option that names variables, their values."""
    wanted = {option: [plain_name(n) for n in names_in(request.options.get(option))] for option in _NAMING}
    if not wanted["spikes"]:
        raise _catalogue(request.path, "is a MATLAB file without a known layout")
    every = [name for names in wanted.values() for name in names]
    found = dict(leaves(load_mat(request.path, every)))
    for name in (name for name in every if found.get(name) is None):
        raise _catalogue(request.path, f"has no array called {name!r}")
    return {option: {name: found[name] for name in names} for option, names in wanted.items()}


def _columns(path: Path, values: dict[str, Any]) -> dict[str, np.ndarray]:
    columns = {}
    for name, value in values.items():
        column = as_column(value)
        if column is None:
            raise InputError(
                f"{path}: {name} ({describe(value)}) must be a vector of numbers or text.", file=path
            )
        short = name.split(".")[-1]
        columns[name if short in columns else short] = column
    return columns


def _grid(value: Any) -> np.ndarray:
    """Cells, and cells of cells, as one array of objects without axes of length one."""
    if not is_cell(value):
        return cell_array([value], ())
    cells = value.squeeze()
    if cells.size and all(is_cell(item) for item in cells.flat):
        inner = [_grid(item) for item in cells.flat]
        if len({grid.shape for grid in inner}) == 1:
            return cell_array([item for grid in inner for item in grid.flat], cells.shape + inner[0].shape)
    return cells


def _axes(
    request: Request, shape: tuple[int, ...], n_trials: int | None, last: list[str], notes: list[str]
) -> list[str]:
    """What each axis counts: the user's word, or the only reading that fits the number of labels."""
    axes = [axis.lower() for axis in names_in(request.options.get("axes"))]
    size = "x".join(map(str, shape))
    if axes:
        if (
            len(axes) != len(shape)
            or len(set(axes)) < len(axes)
            or not set(last) <= set(axes) <= {"trials", "units", *last}
        ):
            raise InputError(
                f"{request.path}: the spikes are {size}, so ",
                _AXES,
                f" must name {len(shape)} of {listing(['trials', 'units', *last])}, each once.",
                file=request.path,
            )
        return axes
    leading = shape[: len(shape) - len(last)]
    readings: dict[int, list[list[str]]] = {
        0: [[]],
        1: [["units"], ["trials"]],
        2: [["trials", "units"], ["units", "trials"]],
    }
    fitting = [
        axes + last
        for axes in readings.get(len(leading), [])
        if (leading[axes.index("trials")] == n_trials if "trials" in axes else n_trials not in leading)
    ]
    if (
        len(fitting) != 1
        or (last and shape[-1] < max(leading, default=0) / 2)
        or (last and fitting[0] == ["units", *last])
    ):
        example = ",".join([*["trials", "units"][: len(leading)], *last])
        raise InputError(
            f"{request.path}: the spikes are {size}. Say what these axes are, as in ",
            Remedy("options.axes", example),
            ".",
            file=request.path,
        )
    if shape:
        notes.append(
            Note(f"The spikes ({size}) were read as {' x '.join(fitting[0])}; ", _AXES, " says otherwise.")
        )
    return fitting[0]


def _by_trial_and_unit(array: np.ndarray, axes: list[str]) -> np.ndarray:
    for axis in {"trials", "units"} - set(axes):
        array, axes = array[np.newaxis], [axis, *axes]
    return array.transpose([axes.index(axis) for axis in ("trials", "units", "time") if axis in axes])


def _from_counts(
    request: Request, grid: np.ndarray, width: float, n_trials: int | None, notes: list[str]
) -> tuple[list[TrialSpikes], float, np.ndarray]:
    """The units, the start, and each trial's stop."""
    arrays = [np.atleast_1d(item.squeeze()) for item in grid.flat]
    typical = max(arrays, key=np.size)
    axes = _axes(request, grid.shape + typical.shape, n_trials, ["time"], notes)
    at = axes.index("time") - grid.ndim
    rest = {item.shape[:at] + item.shape[at + 1 :] for item in arrays if item.size}
    if at < 0 or len(rest) != 1 or width <= 0:
        raise InputError(
            f"{request.path}: bin_width must be above zero, and the cells may differ only in their number "
            "of time bins. Check ",
            _AXES,
            ".",
            file=request.path,
        )
    # Trials of unequal length are padded with NaN, which is also how people store them in one array.
    if grid.ndim:
        padded = np.full((len(arrays), *typical.shape), np.nan, dtype=np.float32)
        for row, item in zip(padded, arrays, strict=True):
            if item.size:
                row[tuple(map(slice, item.shape))] = item
        typical = padded.reshape(grid.shape + typical.shape)
    counts = _by_trial_and_unit(typical, axes)
    start = time_option(request.options, "start") or 0.0
    edges = start + np.arange(counts.shape[2] + 1) * width
    lengths = (~np.isnan(counts).any(axis=1)).cumprod(axis=1).sum(axis=1)
    if np.any(lengths != (~np.isnan(counts)).any(axis=1).sum(axis=1)):
        raise InputError(
            f"{request.path}: NaN or empty cells may only pad the end of a trial, alike for all units.",
            file=request.path,
        )
    units = [
        TrialSpikes(str(unit + 1), *spikes_of_counts(np.nan_to_num(counts[:, unit]), edges, request.path))
        for unit in range(counts.shape[1])
    ]
    return units, start, edges[lengths]


def _from_cells(
    request: Request, grid: np.ndarray, n_trials: int | None, notes: list[str]
) -> tuple[list[TrialSpikes], int | None]:
    """Units with times in the file's unit, and the number of trials if the cells are divided by trial."""
    for item in grid.flat:
        if looks_like_counts(item.ravel()) or item.size != max(item.shape) * bool(item.size):
            raise InputError(
                f"{request.path}: the spikes hold {describe(item)}, which is no vector of spike times. For "
                "counts in bins give ",
                Remedy("options.bin_width", "1ms"),
                ", or the true width.",
                file=request.path,
            )
    axes = _axes(request, grid.shape, n_trials, [], notes)
    cells = _by_trial_and_unit(grid, axes)
    units = []
    for unit in range(cells.shape[1]):
        times = [item[np.isfinite(item)].astype(float) for item in cells[:, unit]]
        trials = np.repeat(np.arange(len(times)), [len(item) for item in times])
        units.append(TrialSpikes(str(unit + 1), trials, np.concatenate(times)))
    return units, len(cells) if "trials" in axes else None


def _from_vectors(
    path: Path, times: Any, named: dict[str, dict[str, Any]], n_trials: int | None
) -> tuple[list[TrialSpikes], int | None]:
    """A vector of all spike times, beside vectors of each one's unit and trial."""
    vectors = {
        option: next(iter(_columns(path, named[option]).values()))
        for option in ("spikes", "unit", "trial")
        if named[option]
    }
    if len({len(vector) for vector in vectors.values()}) > 1 or not is_numeric(times):
        raise InputError(
            f"{path}: the options spikes, unit and trial must name vectors of one length.", file=path
        )
    times = vectors["spikes"].astype(float)
    trials = vectors.get("trial", np.ones(len(times), dtype=int))
    if trials.dtype.kind != "i" or trials.min() < 1 or trials.max() > (n_trials or 10**6):
        raise InputError(
            f"{path}: trials must be numbered from 1, as MATLAB does, up to the number of labels.", file=path
        )
    rows = pd.Series(times).groupby(vectors.get("unit", np.ones(len(times), dtype=int))).indices
    rows = {unit: at[np.isfinite(times[at])] for unit, at in rows.items()}
    units = [TrialSpikes(as_text(unit), trials[at] - 1, times[at]) for unit, at in rows.items()]
    return units, (n_trials or int(trials.max())) if "trial" in vectors else None


def _read(request: Request) -> list[neo.Block]:
    path, named = request.path, _named(request)
    labels, events = _columns(path, named["labels"]), _columns(path, named["events"])
    lengths = {name: len(column) for name, column in (labels | events).items()}
    if len(set(lengths.values())) > 1 or any(column.dtype.kind == "U" for column in events.values()):
        raise InputError(
            f"{path}: labels and events need one value for each trial, and events are numbers. Their "
            f"lengths: {listing(f'{k} {n}' for k, n in lengths.items())}.",
            file=path,
        )
    n_labels = next(iter(lengths.values()), None)
    events = {name: times * time_scale(request, times) for name, times in events.items()}
    values = list(named["spikes"].values())
    grid = _grid(values[0] if len(values) == 1 else cell_array(values, (len(values),)))
    if not grid.size or not all(map(is_numeric, grid.flat)):
        raise _catalogue(path, f"does not hold spikes in {listing(named['spikes'])}")

    notes: list[str] = []
    n_trials: int | None
    stop: float | np.ndarray
    if (width := time_option(request.options, "bin_width")) is not None:
        units, start, stop = _from_counts(request, grid, width, n_labels, notes)
        n_trials = len(stop)
    else:
        if named["unit"] or named["trial"]:
            units, n_trials = _from_vectors(path, values[0], named, n_labels)
        else:
            units, n_trials = _from_cells(request, grid, n_labels, notes)
        pooled = np.concatenate([unit.times for unit in units])
        scale = time_scale(request, pooled)
        units = [TrialSpikes(unit.unit, unit.trials, unit.times * scale) for unit in units]
        if n_trials is None:
            return [
                _with_table(
                    continuous_block(request, {u.unit: u.times for u in units}, notes), labels, events
                )
            ]
        start, stop = limits(request, [pooled * scale], notes, within_trials=True)
    if n_labels not in (None, n_trials):
        raise InputError(
            f"{path} has {n_trials} trials of spikes but {n_labels} labels. Check ", _AXES, ".", file=path
        )
    block = block_of_trials(
        units,
        n_trials=n_trials,
        start=start,
        stop=stop,
        columns=labels,
        events={TIME_ZERO: 0.0, **events},
        name=path.stem,
        path=path,
        notes=notes,
        align=TIME_ZERO,
    )
    block.segments[0].epochs[0].annotate(limits_inferred=width is None and "stop" not in request.options)
    return [block]


def _with_table(block: neo.Block, labels: dict[str, np.ndarray], events: dict[str, np.ndarray]) -> neo.Block:
    if labels and not events:
        raise InputError(
            f"{block.file_origin}: the spikes are not divided by trial, so the labels need times. Name the "
            "vector of each trial's time with ",
            Remedy("options.events"),
            ".",
            file=block.file_origin,
        )
    if events:
        first = np.fmin.reduce(list(events.values()))
        table = neo.Epoch(
            times=first * pq.s,
            durations=np.full(len(first), np.nan) * pq.s,
            name="trials",
            array_annotations=labels | {name: times * pq.s for name, times in events.items()},
            is_trials=True,
        )
        block.segments[0].epochs.append(table)
        block.annotate(align=next(iter(events)))
    return block


READER = Reader(
    name="matlab",
    description="Any MATLAB file, v7.3 too, with options that name its variables",
    recognises=lambda path: path.is_file() and (path.suffix.lower() == ".mat" or is_mat(path)),
    read=_read,
    rank=Rank.GUESS + 1,
    options={
        "spikes": "The variable of spike times or binned counts, such as D.data",
        "labels": "Variables with a value for each trial",
        "events": "Variables with a time for each trial, on the clock of the spikes",
        "unit": "Beside one vector of all spike times: the variable of each spike's unit",
        "trial": "Beside one vector of all spike times: the variable of each spike's trial, from 1",
        "bin_width": "The width of a bin, if the spikes are counts",
        "axes": "What the axes count, cells first, such as trials,units,time",
        **TIMING_OPTIONS,
    },
    extensions=(".mat",),
)
