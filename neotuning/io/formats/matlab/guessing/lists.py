"""Guesses for a vector or matrix of all spikes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from neotuning.io.formats.matlab.axes import LONGEST_TRIAL
from neotuning.io.formats.matlab.guessing.guess import (
    Guess,
    with_unit,
)
from neotuning.io.formats.matlab.guessing.task import likely_labels, on_one_clock
from neotuning.io.formats.matlab.likeness import (
    SPIKES,
    SPIKES_OR_UNITS,
    rises,
    samples_of,
)
from neotuning.io.mat.loading import load_mat
from neotuning.io.mat.tree import select, short_name
from neotuning.io.mat.values import (
    Unread,
    as_column,
    contents,
    is_cell,
    is_numeric,
)
from neotuning.recording.time_base import runs_on


def loaded_whole(path: Path, held: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """With all the numbers of some variables, of which the survey may have only the first."""
    partial = [name for name in names if any(isinstance(item, Unread) for item in contents(held[name]))]
    variables = load_mat(path, partial) if partial else {}
    return {**held, **{name: select(variables, name) for name in partial}}


def _of_list(guess: Guess, columns: Mapping[str, Any], held: Any, vectors: Any) -> Iterator[Guess]:
    """`columns` has the time of each spike, and perhaps its unit and its trial."""
    times, *groups = (
        np.ravel(columns[role]) for role in ("time", "channel", "unit", "trial") if role in columns
    )
    order = np.lexsort([times, *groups])
    changes = np.any([group[order][1:] != group[order][:-1] for group in groups], axis=0)
    trains = np.split(times[order].astype(float), np.flatnonzero(changes) + 1)
    name = guess.options.get("time", guess.options["spikes"])
    guess = with_unit(guess, name, [train for train in trains if len(train)], {**held, name: columns["time"]})
    if "trial" not in columns or runs_on(times, np.ravel(columns["trial"])):
        yield from on_one_clock(guess, vectors, len(times))
        return
    last = int(np.nanmax(columns["trial"])) if is_numeric(columns["trial"]) else 0
    for _, label in likely_labels(vectors, [n for n in vectors if last <= n <= 1.2 * last + 1], ""):
        yield guess.with_options(labels=label)
    yield guess


def of_matrix(path: Path, name: str, held: Any, vectors: Any) -> Iterator[Guess]:
    matrix = select(load_mat(path, [name]), name)
    if in_cells := is_cell(matrix):
        sizes = [len(item) * bool(item.size) for item in matrix.flat]
        matrix = np.concatenate([item for item in matrix.flat if item.size])
    if not is_numeric(matrix):
        return
    columns = np.asarray(matrix.T if matrix.shape[0] > matrix.shape[1] else matrix, float)
    counts = [len(np.unique(column)) for column in columns]
    fractional = [bool(np.any(column % 1 > 0)) for column in columns]
    time = max(range(len(columns)), key=lambda at: (fractional[at], counts[at]))
    whole = [
        at for at in range(len(columns)) if at != time and not fractional[at] and counts[at] < counts[time]
    ]
    # The trials are as many as some labels, or else more than the units.
    whole.sort(key=lambda at: (bool(likely_labels(vectors, [int(columns[at].max())], "")), counts[at]))
    roles = {time: "time"} | dict(zip(whole[:1] + whole[1:][-1:], ("unit", "trial"), strict=False))
    if len(whole) == 1 and likely_labels(vectors, [int(columns[whole[0]].max())], ""):
        roles[whole[0]] = "trial" if not rises(columns[time]) or counts[whole[0]] > 20 else "unit"
    if whole and in_cells:
        roles = {time: "time", whole[0]: "unit"}
    is_listed = len(whole) == len(columns) - 1 and all(counts[at] < len(columns[at]) / 5 for at in whole)
    # Where no name speaks of spikes, only rising times tell them from a table of trials.
    is_listed = is_listed and rises(columns[time])
    if not (is_listed or SPIKES.search(name) or SPIKES_OR_UNITS.search(name) or in_cells):
        return
    if len(whole) == 2 and not in_cells and not likely_labels(vectors, [int(columns[whole[1]].max())], ""):
        # Groups that each last a whole session are channels, whose number comes before the unit's.
        trains = [columns[time][columns[whole[1]] == step] for step in np.unique(columns[whole[1]])]
        timing = with_unit(Guess({}), name, list(map(np.sort, trains)), held).timing
        if timing and timing.seconds > LONGEST_TRIAL and not runs_on(columns[time], columns[whole[1]]):
            channel = max(whole, key=lambda at: (counts[at], -at))
            roles = {time: "time"} | {at: "channel" if at == channel else "unit" for at in whole}
    if whole:
        headers = ",".join(roles.get(at, f"column{at + 1}") for at in range(len(columns)))
        guess = Guess({"spikes": name, "columns": headers}, doubts=[f"It takes the columns for {headers}."])
        found = {role: columns[at] for at, role in roles.items()}
        if in_cells:
            guess = guess.with_options("It takes each cell for a trial.")
            found["trial"] = np.repeat(np.arange(len(sizes)) + 1, sizes)
        yield from _of_list(guess, found, held, vectors)


def of_vector(path: Path, name: str, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    """One vector of times: of all units, beside vectors of their unit and trial, or of one among its like."""
    alike = {n: v for n, v in held.items() if n != name and getattr(v, "shape", None) == held[name].shape}
    roles = {"time": name}
    for (role, usual), other in product(
        (("trial", "trial|^tr$"), ("unit", "unit|clu|neuron|cell|id")), alike
    ):
        if role not in roles and other not in roles.values() and re.search(usual, short_name(other), re.I):
            roles[role] = other
    if len(roles) > 1:
        variables = load_mat(path, list(roles.values()))
        columns = {role: as_column(select(variables, one)) for role, one in roles.items()}
        parent = name.rpartition(".")[0]
        if any(column is None for column in columns.values()):
            return
        guess = Guess({"spikes": name}).with_options(unit=roles.get("unit"), trial=roles.get("trial"))
        if parent and all(one.rpartition(".")[0] == parent for one in roles.values()):
            # As a table, its other columns describe the trials and the units.
            whole = Guess({"spikes": parent} | {role: short_name(one) for role, one in roles.items()})
            if "trial" in roles:
                yield from _of_list(whole, columns | {"time": select(variables, name)}, held, vectors)
        yield from _of_list(guess, columns | {"time": select(variables, name)}, held, vectors)
        return
    parent = name.rpartition(".")[0]
    pattern = f"{parent}.*" if SPIKES.search(parent) else re.sub(r"\d[^.]*", "*", name)
    series = [one for one in held if fnmatchcase(one, pattern)]
    if not all(samples_of(held[one]) and rises(samples_of(held[one])[0]) for one in series):
        series = [name]
    guess = Guess({"spikes": pattern if len(series) > 1 else name})
    loaded = loaded_whole(path, held, series)
    trains = [train for one in series for train in samples_of(loaded[one], None)]
    others = {
        n: {k: v for k, v in values.items() if k not in (name, *series)} for n, values in vectors.items()
    }
    yield from on_one_clock(with_unit(guess, name, trains, held), others, 0)
