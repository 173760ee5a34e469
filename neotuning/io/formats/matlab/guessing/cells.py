"""Guesses for cells of spike times."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from neotuning.core.errors import listing
from neotuning.io.formats.matlab.axes import LONGEST_TRIAL, by_trial_and_unit, conditions_in, grid_of
from neotuning.io.formats.matlab.guessing.guess import (
    Guess,
    with_unit,
)
from neotuning.io.formats.matlab.guessing.task import (
    by_trial,
    in_orders,
    likely_labels,
    on_one_clock,
    with_trial_event,
    with_unit_columns,
)
from neotuning.io.formats.matlab.likeness import (
    SPIKES_OR_UNITS,
    samples_of,
    shape_of,
)
from neotuning.io.formats.matlab.times import trials_run_on
from neotuning.io.mat.tree import short_name
from neotuning.io.mat.values import (
    as_column,
    contents,
    is_cell,
    is_vector,
)
from neotuning.io.tables.matlab import vectors_by_length


def _with_own_trials(guess: Guess, held: Mapping[str, Any], is_long: bool) -> Iterator[Guess]:
    """Each element of a struct array, be it a day or a unit, has its own vectors of labels and events."""
    name = guess.options["spikes"]
    spikes, root = held[name], name.partition(".")[0] + "."
    own = {
        one: value.flat[0]
        for one, value in held.items()
        if one != name and one.startswith(root) and is_cell(value) and value.shape == spikes.shape
        if not isinstance(value.flat[0], str) and is_vector(value) and as_column(value) is None
    }
    if not own:
        return
    first, vectors = spikes.flat[0], vectors_by_length({one.replace(".", "/"): v for one, v in own.items()})
    vectors = {n: {one.replace("/", "."): v for one, v in values.items()} for n, values in vectors.items()}
    doubt = f"It takes each element of {root[:-1]} for a recording with trials of its own."
    if is_long and (trains := samples_of(first, None)):
        guess = with_unit(guess, name, trains, held).with_options(doubt)
        yield from (one for one in on_one_clock(guess, vectors, 0) if "events" in one.options)
    elif is_cell(first):
        for _, label in likely_labels(vectors, shape_of(first)[:-1], name)[:1]:
            yield guess.with_options(doubt, labels=label)


def _with_running_trials(guess: Guess, grid: np.ndarray, vectors: Any) -> Iterator[Guess] | None:
    """With the events that place the trials; None unless their times run on from one to the next."""
    axes = guess.options["axes"].split(",")
    if conditions_in(axes) or "trials" not in axes or grid.ndim != len(axes):
        return None
    rows = by_trial_and_unit(grid, axes)
    trials = [np.concatenate([np.empty(0), *(c.ravel() for c in row if c is not None)]) for row in rows]
    if not trials_run_on(np.concatenate(trials), np.repeat(range(len(rows)), list(map(len, trials)))):
        return None
    doubt = "The times run on from trial to trial, so it takes them to be on the session's clock."
    return on_one_clock(guess.with_options(doubt), {len(rows): vectors.get(len(rows), {})}, 0)


def cells_beside(name: str, held: Mapping[str, Any], layouts: Mapping[str, str]) -> list[str]:
    """The rows of cells of times that lie beside one, and itself."""
    alike = [
        one
        for one in held
        if layouts.get(one) == "cells"
        and one.rpartition(".")[0] == name.rpartition(".")[0]
        and len(shape_of(held[one])) == 2
    ]
    # The same spikes in another unit, or aligned anew, are as many in each cell.
    sizes = {one: [math.prod(item.shape) for item in contents(held[one])] for one in alike}
    return [one for one in alike if one == name or sizes[one] != sizes.get(name)]


def of_cells(name: str, held: Mapping[str, Any], vectors: Any, group: list[str]) -> Iterator[Guess]:
    """`group` has the variables that look just as much like spikes, this among them."""
    grid = grid_of(held[name], of_times=True)
    shape, trains = grid.shape, samples_of(held[name], None)
    guess = with_unit(Guess({"spikes": name}), name, trains, held)
    assert guess.timing is not None
    timing, scale = guess.timing, guess.timing.scales[guess.timing.unit]
    # Trains of a whole recording are long.
    is_long = bool(np.median(list(map(np.ptp, trains))) * scale > LONGEST_TRIAL)
    is_long |= bool(np.median(list(map(len, trains))) > 200 and len(shape) < 2)
    yield from _with_own_trials(guess, held, is_long)
    if is_long and len(shape) == 2:
        # Channels are more than the units on each.
        axes = ["channel", "units"] if shape[0] >= shape[1] else ["units", "channel"]
        whole = list(on_one_clock(in_orders(guess, [axes, axes[::-1]]), vectors, 0))
        yield from whole[: len(whole) - bool(likely_labels(vectors, shape, name))]
    if len(group) > 1 and is_long:
        case = f"{listing(group)} were recorded together"
        guess = guess.or_if(case, spikes=",".join(group), axes="area,units", unit_columns=None)
    if len(shape) > 1 or not is_long:
        counts = np.reshape([np.nan if c is None or not c.size else c.size for c in grid.flat], shape)
        for one in by_trial(guess, shape, held, vectors, counts):
            running = _with_running_trials(one, grid, vectors)
            for timed in running or with_trial_event(
                one, shape, timing.first, timing.last * scale, scale, vectors
            ):
                yield from with_unit_columns(timed, shape, vectors)
    if len(shape) == 1 and timing.seconds < LONGEST_TRIAL and len(group) > 1:
        both = guess.with_options(spikes=",".join(group))
        orders = [["condition", "trials"], ["units", "trials"]]
        yield in_orders(both, orders[:: -1 if SPIKES_OR_UNITS.search(short_name(name)) else 1])
    if len(shape) < 2:
        doubt_of_cells = ["It takes each cell of the spikes for a unit."] * bool(shape and not is_long)
        for one in on_one_clock(guess.with_options(*doubt_of_cells), vectors, shape[0] if shape else 0):
            if doubt_of_cells and "events" not in one.options:
                one = one.or_if("each cell is a trial", axes="trials", unit_columns=None)
            yield from with_unit_columns(one, shape, vectors)
