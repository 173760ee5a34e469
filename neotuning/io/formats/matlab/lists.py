"""A matrix, table or struct with a row for each spike, which is read as a spike list in a text file is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import listing
from neotuning.core.notes import Remedy
from neotuning.io.formats.matlab.blocks import count_of_labels, with_table
from neotuning.io.formats.matlab.variables import Named
from neotuning.io.formats.spike_table import blocks_of_table
from neotuning.io.mat.values import as_column, classed, is_cell, is_empty, is_numeric, is_vector
from neotuning.io.option_values import Options, names_in
from neotuning.io.tables import names
from neotuning.io.tables.matlab import columns_table, matrix_columns
from neotuning.io.tables.table import Table


def _with_trials(named: Named, table: Table, keys: list[str], n_trials: int) -> Table:
    """Give each spike its trial's labels and events, and add a row without a spike for each silent trial."""
    if len(keys) > 1:
        raise named.error(
            f"labels need one column of trials, not {listing(keys)}. Name it with ",
            Remedy("options.trial"),
            ".",
        )
    numbers = table.numbers(trial := keys[0])
    # Only a full range from 0 shows that the numbers do not count from 1.
    first = 0 if (np.nanmin(numbers), np.nanmax(numbers)) == (0, n_trials - 1) else 1
    every = np.arange(n_trials) + first
    if not np.isin(numbers[~np.isnan(numbers)], every).all():
        raise named.error(
            f"the trials are numbered from {np.nanmin(numbers):g} to {np.nanmax(numbers):g}, which does not "
            f"fit {n_trials} labels. Number them from 1, as MATLAB does."
        )
    events = {name: classed(times, "duration") for name, times in named.events().items()}
    trials = columns_table(table.path, named.columns("labels") | events)
    if twice := set(trials.columns) & set(table.columns):
        raise named.error(f"the spikes have a column {listing(twice)} already. Leave it out of the labels.")
    silent = np.setdiff1d(every, numbers)
    rows = np.r_[numbers, silent] - first
    cells = {
        column: np.r_[values, np.full(len(silent), "" if values.dtype == object else np.nan)]
        for column, values in table.cells.items()
    }
    cells[trial] = rows + first
    cells |= {column: pd.Series(values).reindex(rows).to_numpy() for column, values in trials.cells.items()}
    return replace(table, cells=cells, lines=np.arange(len(rows)) + 1, units=table.units | trials.units)


def _stacked(named: Named, name: str, cells: np.ndarray, headers: list[str]) -> dict[str, np.ndarray]:
    """A matrix for each trial, or for each unit if a column has the trial, as one list."""
    keys = set(map(names.key, headers))
    lacking = [
        role for role, usual in (("trial", names.TRIAL), ("unit", names.UNIT)) if keys.isdisjoint(usual)
    ]
    if len(lacking) != 1 or not is_vector(cells):
        raise named.error(
            f"{name} must be a row of cells, one for each trial or unit, and ",
            Remedy("options.columns"),
            " must call one column by the other of these.",
        )
    path, blank = named.request.path, np.full((1, len(headers)), np.nan)
    # A square matrix lies as the others do.
    are_lying = any(is_numeric(item) and item.size and item.shape[1] != len(headers) for item in cells.flat)
    # A row without a time says that the trial or the unit exists.
    matrices = [blank if is_empty(item) else item.T if are_lying else item for item in cells.flat]
    parts = [matrix_columns(path, name, matrix, headers) for matrix in matrices]
    columns = {header: np.concatenate([part[header] for part in parts]) for header in headers}
    return columns | {lacking[0]: np.repeat(np.arange(len(parts)) + 1, [len(p[headers[0]]) for p in parts])}


def columns_of_spikes(named: Named) -> Mapping[str, Any] | None:
    """The columns of the spikes, if they have names."""
    (name, value), *others = named["spikes"].items()
    headers = names_in(named.request.options.get("columns"))
    if not headers and not isinstance(value, dict):
        return None
    if others:
        raise named.error(Remedy("options.spikes"), " must name one matrix or table.")
    if is_cell(value) and any(is_numeric(item) and item.size > 1 for item in value.flat):
        return _stacked(named, name, value, headers)
    if not isinstance(value, dict):
        return matrix_columns(named.request.path, name, value, headers)
    columns = {field: column for field, item in value.items() if (column := as_column(item)) is not None}
    longest = max(map(len, columns.values()), default=0)
    if not longest:
        example = Remedy("options.spikes", f"{name}.{next(iter(value), 'times')}")
        raise named.error(f"{name} has no row for each spike. Name a field, as in ", example, ".")
    return {field: value[field] for field, column in columns.items() if len(column) == longest}


def list_blocks(named: Named, columns: Mapping[str, Any]) -> list[neo.Block]:
    request, table = named.request, columns_table(named.request.path, columns)
    if named["unit"] or named["trial"]:
        # These options named variables, which are now columns under their usual names.
        others = {name: request.options[name] for name in request.options if name not in ("unit", "trial")}
        request = replace(request, options=Options(others, request.time_unit))
    trial = [table.column(name) for name in names_in(request.options.get("trial"))]
    trial = trial or table.matching(names.TRIAL)
    n_trials = count_of_labels(named, by_trial=bool(trial))
    if n_trials is None and not named["events"]:
        return blocks_of_table(request, table)
    if trial and n_trials:
        table = _with_trials(named, table, trial, n_trials)
    blocks = blocks_of_table(request, table)
    are_separate = any(epoch.annotations.get("separate") for epoch in blocks[0].segments[0].epochs)
    if trial and (are_separate or not named["events"]):
        return blocks
    if len(blocks) > 1:
        raise named.error("the spikes are of several recordings, and the labels and events of only one.")
    # On one clock the events place the trials, which the spikes' trial numbers cannot.
    blocks[0].segments[0].epochs = []
    return [with_table(named, blocks[0], named.events())]
