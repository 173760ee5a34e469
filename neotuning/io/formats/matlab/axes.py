"""What the axes of an array of spikes count."""

from collections.abc import Sequence
from itertools import compress, product
from typing import Any

import numpy as np

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.matlab.variables import Named
from neotuning.io.mat.tree import short_name
from neotuning.io.mat.values import (
    as_column,
    cell_array,
    classed,
    is_cell,
    is_duration,
    is_empty,
    is_numeric,
    is_vector,
)
from neotuning.io.option_values import names_in
from neotuning.io.tables import names

AXES = Remedy("options.axes")
GUESSED_AXES = "guessed_axes"
LONGEST_TRIAL = 30.0
"""Seconds, in telling the trains of trials from those of a whole session."""
_USUAL = ("trials", "units", "time")
_ALSO = (
    dict.fromkeys(("trial", "repeat", "repeats", "repetition", "repetitions", "rep", "reps"), "trials")
    | dict.fromkeys(("unit", "neuron", "neurons", "cell", "cells"), "units")
    | dict.fromkeys(("times", "bin", "bins"), "time")
)


def _unpadded(matrix: np.ndarray) -> Any:
    """The trains of a matrix whose rows or columns are filled up with NaN or zeros, or else the matrix."""
    if matrix.ndim != 2 or matrix.dtype.kind != "f":
        return matrix
    blank = np.isnan(matrix)
    # Among whole numbers a zero could be a count, or a spike at time zero.
    if not blank.any() and min(matrix.shape) > 6 and np.any(matrix % 1):
        blank = matrix == 0
    for lines, ends in ((matrix, blank), (matrix.T, blank.T)) if blank.any() else ():
        ends = np.logical_and.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        if ends.any() and np.all((np.diff(lines) >= 0) | ends[:, 1:]):
            return cell_array([line[~end] for line, end in zip(lines, ends, strict=True)], (len(lines),))
    return matrix


def grid_of(value: Any, *, of_times: bool) -> np.ndarray:
    """Cells, and cells of cells, as one array of objects without axes of length one.

    Where the inner cells differ in number, None stands for those that are not there.
    """
    if of_times and is_numeric(value) and not is_vector(value):
        value = _unpadded(value)
    if not is_cell(value):
        return cell_array([value], ())
    cells = value.squeeze()
    if not any(
        is_cell(item) or (of_times and is_numeric(item) and not is_vector(item)) for item in cells.flat
    ):
        return cells
    inner = [None if is_empty(item) else grid_of(item, of_times=of_times) for item in cells.flat]
    depth = max((grid.ndim for grid in inner if grid is not None), default=0)
    if any(grid is not None and grid.ndim not in (0, depth) for grid in inner):
        return cells
    shape = np.max([grid.shape or (1,) * depth for grid in inner if grid is not None] or [()], axis=0)
    padded = np.full((len(inner), *shape), None, dtype=object)
    for place, grid in enumerate(inner):
        if grid is not None:
            grid = grid.reshape(grid.shape or (1,) * depth)
            padded[(slice(place, place + 1), *map(slice, grid.shape))] = grid[np.newaxis]
    return padded.reshape((*cells.shape, *shape))


def _stated(named: Named, shape: tuple[int, ...], last: list[str]) -> list[str]:
    words = names_in(named.request.options.get("axes"))
    axes = [word.lower() if word.lower() in _USUAL else _ALSO.get(word.lower(), word) for word in words]
    if axes and (len(axes) != len(shape) or len(set(axes)) < len(axes) or ("time" in axes) != bool(last)):
        raise named.error(
            f"the spikes are {'x'.join(map(str, shape)) or 'one vector'}, so ",
            AXES,
            f" must name {len(shape)} of {listing(['trials', 'units', *last])} and any conditions, once.",
        )
    return axes


def axes_of(named: Named, shape: tuple[int, ...], n_trials: int | None, last: list[str]) -> list[str]:
    """What each axis counts: the user's word, or the only reading that fits the number of labels."""
    if axes := _stated(named, shape, last):
        return axes
    size, leading = "x".join(map(str, shape)), shape[: len(shape) - len(last)]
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
    if named.unit_ids and len(leading) < 3:
        fitting = [["units", "trials"][: len(leading)] + last]
    # Rows of bins are units only if events place the trials among the bins.
    is_open = fitting == [["units", "time"]] and not (named["events"] or named["event_bins"])
    if len(fitting) != 1 or is_open or (last and shape[-1] < max(leading, default=0) / 2):
        example = (
            ["trials", "units"][: len(leading)] if len(leading) < 3 else ["units", "condition", "trials"]
        )
        raise named.error(
            f"the spikes are {size}. Say what these axes are, as in ",
            Remedy("options.axes", ",".join([*example, *last])),
            *(" or ", Remedy("options.axes", "units,time")) * (len(shape) == 2 and bool(last)),
            ".",
        )
    # The number of labels vouches for one axis of cells; without labels, they might as well be trials.
    if len(shape) > 1 or (
        shape and leading and n_trials is None and not named.unit_ids and not named["events"]
    ):
        read = " x ".join(
            f"{n} {'bins' if a == 'time' else a}" for n, a in zip(shape, fitting[0], strict=True)
        )
        swapped = [{"units": "trials", "trials": "units"}.get(axis, axis) for axis in fitting[0]]
        other = Remedy("options.axes", ",".join(swapped))
        named.notes.append(
            Note(
                f"The spikes were taken to hold {read}. If not, give their axes, as in ",
                other,
                ".",
                code=GUESSED_AXES,
            )
        )
    return fitting[0]


def with_places_as_units(named: Named, grid: np.ndarray, axes: list[str]) -> tuple[np.ndarray, list[str]]:
    """Cells by channel or area, and by unit within each, with one axis of those units that have spikes."""
    by_variable = len(named["spikes"]) > 1
    labelled = set(map(short_name, named["labels"]))
    places = [
        axis
        for at, axis in enumerate(axes)
        if axis not in labelled
        and (
            names.key(axis).removesuffix("s") in names.CHANNEL
            # Among trials, an area may be that of the stimulus.
            or (
                names.key(axis).removesuffix("s") in names.PERHAPS_PLACE
                and ("trials" not in axes or (by_variable and not at))
            )
        )
    ]
    if not places:
        return grid, axes
    if "units" not in axes:
        return with_places_as_units(named, grid, ["units" if axis == places[-1] else axis for axis in axes])
    joined = [*places, "units"]
    grid = np.moveaxis(grid, [axes.index(axis) for axis in joined], range(len(joined)))
    steps: list[Sequence[Any]] = [
        list(map(short_name, named["spikes"])) if by_variable and axis == axes[0] else range(1, length + 1)
        for axis, length in zip(joined, grid.shape, strict=False)
    ]
    rows = grid.reshape(-1, *grid.shape[len(joined) :])
    used = [any(item is not None and item.size for item in row) for row in rows.reshape(len(rows), -1)]
    named.unit_ids, named.places = [], []
    for *place, unit in compress(product(*steps), used):
        own = {axis.removesuffix("s"): step for axis, step in zip(places, place, strict=True)}
        words = (s if isinstance(s, str) else f"{'ch' if a == 'channel' else a}{s}" for a, s in own.items())
        named.unit_ids.append(f"{'/'.join(words)}#{unit}")
        named.places.append(own)
    return rows[used], ["units", *(axis for axis in axes if axis not in joined)]


def conditions_in(axes: Sequence[str]) -> list[str]:
    return [axis for axis in axes if axis not in _USUAL]


def has_trials(axes: Sequence[str]) -> bool:
    return bool(set(axes) - {"units", "time"})


def _spread(named: Named, name: str, value: Any, lengths: dict[str, int]) -> tuple[np.ndarray, str | None]:
    """A variable's value in each trial, and the axis that it labels if it has one value for each step."""
    order = ["trials", *conditions_in(list(lengths))]
    shape = [lengths.get(axis, 1) for axis in order]
    grid = grid_of(value, of_times=False) if is_cell(value) else np.squeeze(value)
    if grid.ndim > 1 and grid.shape == tuple(lengths.values()):
        flat = as_column(grid.reshape(-1))
        if flat is not None:
            places = [list(lengths).index(axis) for axis in order if axis in lengths]
            return flat.reshape(grid.shape).transpose(places).ravel(), None
    column = as_column(value)
    fitting = [axis for axis in lengths if column is not None and len(column) == lengths[axis]]
    alike = [
        axis for axis in fitting if axis.casefold().rstrip("s") == short_name(name).casefold().rstrip("s")
    ]
    fitting = alike or conditions_in(fitting) or fitting
    if column is None or len(fitting) != 1:
        raise named.error(
            f"{name} must have a value for each step of one axis ("
            f"{listing(f'{axis} {length}' for axis, length in lengths.items())}), or the shape of them all. "
            "Where two are equally long, call its axis by its name in ",
            AXES,
            ".",
        )
    along = column.reshape([-1 if axis == fitting[0] else 1 for axis in order])
    return np.broadcast_to(along, shape).ravel(), fitting[0]


def _shared_by_units(named: Named, name: str, value: Any, shape: tuple[int, ...], axes: Sequence[str]) -> Any:
    """A label that every unit repeats within its own structs, as neuron.cond.dir does, once."""
    grid = grid_of(value, of_times=False)
    if grid.ndim < 2 or grid.shape != shape[: grid.ndim] or "units" not in axes[: grid.ndim]:
        return value
    first, *others = np.moveaxis(grid, axes.index("units"), 0)
    for other in others:
        if not all(np.array_equal(one, two) for one, two in zip(first.flat, other.flat, strict=True)):
            raise named.error(
                f"{name} differs from unit to unit. Read one unit at a time, with its number in each name, "
                "as in ",
                Remedy("options.labels", name.replace(".", "(1).", 1)),
                ".",
            )
    return first


def label_conditions(named: Named, shape: tuple[int, ...], axes: Sequence[str]) -> None:
    """Give the labels and events a value for each trial. A condition without labels is numbered from 1."""
    lengths = {axis: n for axis, n in zip(axes, shape, strict=True) if axis not in ("units", "time")}
    labelled = set()
    for option in ("labels", "events"):
        for name, value in named[option].items():
            column, axis = _spread(named, name, _shared_by_units(named, name, value, shape, axes), lengths)
            named[option][name] = classed(column, "duration") if is_duration(value) else column
            labelled.add(axis)
    for axis in (axis for axis in conditions_in(axes) if axis not in labelled):
        steps = np.arange(1, lengths[axis] + 1)
        if axis == axes[0] and len(named["spikes"]) > 1:
            steps = np.array(list(map(short_name, named["spikes"])))
            steps = steps if len(set(steps)) == len(steps) else np.array(list(named["spikes"]))
        elif "units" not in axes:
            raise named.error(
                f"no label has a value for each of the {len(steps)} steps of the axis {axis!r}. "
                "Name one with ",
                Remedy("options.labels"),
                ". If that axis counts the units, give ",
                Remedy("options.axes", ",".join("units" if one == axis else one for one in axes)),
                ".",
            )
        if axis not in map(short_name, named["labels"]):
            named["labels"][axis] = _spread(named, axis, steps, lengths)[0]
    if len(named["spikes"]) > 1 and axes[0] != "units":
        named.unit_ids = []


def by_trial_and_unit(array: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """Trials x units, and time if there is such an axis. The conditions take turns, repeat by repeat."""
    for axis in {"trials", "units"} - set(axes):
        array, axes = array[np.newaxis], [axis, *axes]
    order = [axis for axis in ("trials", *conditions_in(axes), "units", "time") if axis in axes]
    array = array.transpose([axes.index(axis) for axis in order])
    return array.reshape(-1, *array.shape[order.index("units") :])
