"""Spike lists in CSV, TSV or Excel: a row for each spike, or a column for each unit."""

import re
from pathlib import Path
from typing import Any

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS, unit_named
from neotuning.io.formats.bare_spikes import TIMING_OPTIONS, continuous_block
from neotuning.io.formats.spike_list import SpikeList, blocks_of_list
from neotuning.io.option_values import choice, names_in, sampling_rate
from neotuning.io.reader import Reader, Request
from neotuning.io.tables import names
from neotuning.io.tables.numbers import is_number
from neotuning.io.tables.reading import TABLE_OPTIONS, peek_table, read_table
from neotuning.io.tables.table import Table

_UNIT_HEADER = re.compile(
    r"(unit|neuron|cell|cluster|clu|sig|spk|su|mu|tt|n|u)\d+[a-z\d]{0,4}|(unit|neuron|cell|cluster)[a-z]"
)
_PERHAPS_TIME = re.compile(
    r"(spike|spk|trial|rel|relative|abs|absolute)?time(?!to|since|out).*|zeit|temps|tiempo"
)
_TIMES_IN_CELL = re.compile(r"[\[(].*[\])]|[-\d.]+([,;]?\s+[-\d.e]+)+", re.DOTALL)
_UNIT = Remedy("options.unit")


def _is_wide(table: Table) -> bool:
    columns = [column for column in table.columns if column not in table.matching(names.TRIAL)]
    keys = [names.key(names.split_unit(column)[0]) for column in columns]
    if len(keys) > 1 and all(key.isdigit() for key in keys):
        return True
    return bool(keys) and all(_UNIT_HEADER.fullmatch(key) and key not in names.UNIT for key in keys)


def _perhaps_time(table: Table) -> list[str]:
    """In a list of units, columns such as "time_in_trial", or the only other one if it has a unit of time."""
    if (
        not (units := table.matching((*names.UNIT, *names.PERHAPS_UNIT)))
        or pd.Index(table.cells[units[0]]).is_unique
    ):
        return []
    others = [c for c in table.columns if c not in (*units, *table.matching(names.TRIAL))]
    timed = [c for c in others if len(others) == 1 and table.units.get(c) in SECONDS]
    return timed or [column for column in others if _PERHAPS_TIME.fullmatch(names.key(column))]


def _is_spike_list(table: Table) -> bool:
    """Whether a table holds spikes; a trial table, which may have a time column too, does not."""
    if table.matching(set(names.SPIKE_TIME) - {"spike", "spikes"}) or _is_wide(table):
        return True
    if not table.matching((*names.TIME, *names.SPIKE_TIME)):
        return len(_perhaps_time(table)) == 1
    if len(table.columns) == 1 or table.matching((*names.UNIT, *names.CHANNEL)):
        return True
    if len(table.columns) == 2 and (perhaps := table.matching(names.PERHAPS_UNIT)):
        return not pd.Index(table.cells[perhaps[0]]).is_unique
    trial = table.matching(names.TRIAL)
    events = table.matching(("event", "code", "eventcode", "eventname"))
    return bool(trial) and not events and not pd.Index(table.text(trial[0])).is_unique


def _recognises(path: Path) -> bool:
    table = peek_table(path, prefer=_is_spike_list) if path.is_file() else None
    return table is not None and _is_spike_list(table)


def _role(table: Table, options: Any, option: str, *aliases: tuple[str, ...]) -> list[str]:
    """The columns that the user gave a role, or else the one whose name suggests it."""
    if options.get(option) is not None:
        wanted = [options[option]] if options[option] in table.columns else names_in(options[option])
        return [table.column(name) for name in wanted]
    for group in aliases:
        found = table.matching(group)
        if len(found) > 1:
            raise InputError(
                f"{table.path}: any of {listing(found)} could be the {option} column. Choose with ",
                Remedy(f"options.{option}", choices=tuple(found)),
                ".",
                file=table.path,
            )
        if found:
            return found
    return []


def _one_spike_a_row(table: Table, column: str) -> Table:
    """Spread cells such as "[0.1, 0.25]", which pandas writes, over rows."""
    cells = table.cells[column]
    if all(is_number(cell) or not _TIMES_IN_CELL.fullmatch(cell.strip()) for cell in cells[:200]):
        return table
    lists = [re.split(r"[\s,;]+", str(cell).strip("[]() \n")) for cell in cells]
    rows = np.repeat(np.arange(len(table)), [len(times) for times in lists])
    spread = {name: values[rows] for name, values in table.cells.items()}
    spread[column] = np.array([time for times in lists for time in times], dtype=object)
    return Table(table.path, spread, table.lines[rows], table.units, ",", None, table.notes)


def _joined(table: Table, columns: list[str]) -> np.ndarray:
    ids = table.text(columns[0])
    for column in columns[1:]:
        ids = ids + "-" + table.text(column)
    return ids


def _unit_columns(table: Table, options: Any, taken: list[str], trial: list[str]) -> list[str]:
    """The columns that name a spike's unit. Lumping units together must not pass unseen."""
    if options.get("unit") in ("none", "None"):
        return []
    if columns := _role(table, options, "unit", names.UNIT, names.CHANNEL):
        return columns
    repeating = [
        c for c in table.columns if c not in taken and 1 < len(set(table.cells[c])) <= len(table) / 2
    ]
    likely = [column for column in table.matching(names.PERHAPS_UNIT) if column in repeating]
    if len(likely) == 1:
        table.notes.append(
            Note(f"Column {likely[0]!r} was taken to name the units; ", _UNIT, " sets another.")
        )
        return likely
    if repeating and not trial:
        raise InputError(
            f"{table.path} has no column called unit, neuron or cluster. If {repeating[0]!r} or another "
            "names the units, give ",
            _UNIT,
            ". If all spikes are of one, give ",
            Remedy("options.unit", "none"),
            ".",
            file=table.path,
        )
    if repeating:
        trials = _joined(table, trial)
        repeating = [c for c in repeating if len(set(trials + "\0" + table.text(c))) > len(set(trials))]
    if repeating:
        table.notes.append(
            Note(
                f"No column is called unit, so all spikes are of one. If {' or '.join(repeating)} names the "
                "units, give ",
                _UNIT,
                ".",
            )
        )
    return []


def _places(table: Table) -> list[str]:
    """The columns within whose values unit numbers may start again."""
    perhaps = table.matching(names.PERHAPS_PLACE)
    if perhaps and (trial := table.matching(names.TRIAL)):
        n_trials = len(set(_joined(table, trial)))
        perhaps = [column for column in perhaps if len(set(_joined(table, [*trial, column]))) > n_trials]
    return [*table.matching(names.ANIMAL), *perhaps, *table.matching(names.CHANNEL)]


def _unit_ids(table: Table, request: Request, times: np.ndarray, columns: list[str]) -> np.ndarray:
    """Each row's unit."""
    if not columns:
        return np.full(len(table), "1", dtype=object)
    ids = _joined(table, columns)
    if len(nameless := np.flatnonzero((ids == "") & ~np.isnan(times))):
        raise InputError(
            f"{table.path}, line {table.lines[nameless[0]]}: this spike has no {columns[0]!r} "
            f"({len(nameless)} such rows). Fill in every row, or delete them.",
            file=table.path,
        )
    channels = [column for column in _places(table) if column not in columns]
    if channels and request.options.get("unit") is None:
        by_channel = _joined(table, [*channels, *columns])
        if len(pd.unique(by_channel[ids != ""])) > len(pd.unique(ids[ids != ""])):
            table.notes.append(
                Note(
                    f"Unit numbers recur across {listing(channels)}, so a unit is named by "
                    f"{listing([*channels, *columns])}. If {columns[0]!r} alone names it, give ",
                    Remedy("options.unit", columns[0]),
                    ".",
                )
            )
            if np.any(ids == "0"):
                table.notes.append(
                    Note(
                        "Unit 0 of each channel counts as a neuron. Many sorters keep unsorted spikes "
                        "there; if "
                        "so, leave those out with ",
                        Remedy("exclude_units"),
                        ".",
                    )
                )
            return np.where(ids == "", "", by_channel)
    return ids


def _scale(table: Table, column: str, request: Request) -> float:
    """Seconds for each unit of a column of spike times. What the header states comes first."""
    if (stated := table.units.get(column) or unit_named(column)) in SECONDS:
        request.options.stated_unit = stated
        return SECONDS[stated]
    rate = sampling_rate(request.options)
    return table.scale(column, None if rate else request.time_unit, rate)


def _read_wide(table: Table, request: Request) -> list[neo.Block]:
    trial = _role(table, request.options, "trial", names.TRIAL)
    columns = [column for column in table.columns if column not in trial]
    spikes = {column: table.numbers(column) * _scale(table, column, request) for column in columns}
    if not trial:
        return [continuous_block(request, {c: t[~np.isnan(t)] for c, t in spikes.items()}, table.notes)]
    if pd.Index(_joined(table, trial)).is_unique:
        raise InputError(
            f"{table.path} has one number for each trial and unit, and spike times are needed.",
            file=table.path,
        )
    values = pd.DataFrame({name: np.tile(table.values(name), len(columns)) for name in trial})
    units = np.repeat(np.array(columns, dtype=object), len(table))
    times = np.concatenate(list(spikes.values()))
    return blocks_of_list(request, SpikeList(times, units, values, trial, [], {}, table.notes))


def _read(request: Request) -> list[neo.Block]:
    options = request.options
    table = read_table(request.path, options, prefer=_is_spike_list)
    layout = choice(options, "layout", ("long", "wide"))
    if layout == "wide" or (layout is None and options.get("time") is None and _is_wide(table)):
        return _read_wide(table, request)
    time = _role(table, options, "time", names.SPIKE_TIME[:-2], names.TIME, names.SPIKE_TIME)
    time = time or _perhaps_time(table)
    if len(time) != 1:
        raise InputError(
            f"{table.path} has no column of spike times. Its columns: {listing(table.columns)}. Name it "
            "with ",
            Remedy("options.time"),
            ", or give ",
            Remedy("options.layout", "wide"),
            " if each column is a unit. Give a table of trials as ",
            Remedy("table"),
            ".",
            columns=table.columns,
            file=table.path,
        )
    table = _one_spike_a_row(table, time[0])
    times = table.numbers(time[0])
    scale = _scale(table, time[0], request)
    flags = [
        c
        for c in table.matching(("spike", "spikes", "count", "counts", "spikecount", "rate", "firingrate"))
        if c not in time
    ]
    if (
        flags
        and table.is_numeric(flags[0])
        and options.get("time") is None
        and np.mean(table.numbers(flags[0]) == 0) > 0.05
    ):
        raise InputError(
            f"{table.path} looks like binned counts (column {flags[0]!r}), and a row for each spike is "
            "needed. If it has that, give ",
            Remedy("options.time", time[0]),
            ".",
            file=table.path,
        )

    trial = _role(table, options, "trial", names.TRIAL)
    session = _role(table, options, "session", names.SESSION)
    unit_columns = _unit_columns(table, options, [*time, *trial, *session], trial)
    units = _unit_ids(table, request, times, unit_columns)
    if not trial and len(blank := np.flatnonzero(np.isnan(times))):
        table.notes.append(
            f"{len(blank)} rows have no spike time, the first on line {table.lines[blank[0]]}."
        )
    for column in trial:
        # One mistyped trial number would make a trial of its own.
        if np.mean([is_number(cell) for cell in table.cells[column][:1000]]) > 0.9:
            table.numbers(column)
    others = [column for column in table.columns if column not in (*time, *unit_columns)]
    values = pd.DataFrame(
        {column: table.values(column) for column in others}, index=pd.RangeIndex(len(table))
    )
    for column in session:
        if len(blank := np.flatnonzero((table.text(column) == "") & ~np.isnan(times))):
            raise InputError(
                f"{table.path}, line {table.lines[blank[0]]}: this spike has no {column!r}. Fill in every "
                "row.",
                file=table.path,
            )
    scales = {c: table.scale(c, None) if table.units.get(c) in SECONDS else scale for c in others}
    return blocks_of_list(
        request, SpikeList(times * scale, units, values, trial, session, scales, table.notes)
    )


READER = Reader(
    name="spike_table",
    description="A list of spikes in CSV, TSV or Excel",
    recognises=_recognises,
    read=_read,
    options={
        "time": "The column of spike times",
        "unit": "The column, or columns, that name a spike's unit; none if all are of one",
        "trial": "The column, or columns, that name a spike's trial",
        "session": "The column that names a spike's recording",
        "layout": "long (a row for each spike) or wide (a column for each unit)",
        "clock": "trial or recording: what the times count from, in a list with a trial column",
        "missing_trials": "silent or skip: what a trial number without any row means",
        **TIMING_OPTIONS,
        **TABLE_OPTIONS,
    },
    extensions=(".csv", ".tsv", ".xlsx"),
)
