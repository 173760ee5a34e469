"""Joining a table of areas, depths or cell types to the units of freshly read Blocks."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing, naming, unknown
from neotuning.core.fields import beside
from neotuning.core.labels import in_natural_order, label_text
from neotuning.core.notes import Note, renamed
from neotuning.io.tables import names
from neotuning.io.tables.frame import frame_table
from neotuning.io.tables.numbers import is_number
from neotuning.io.tables.reading import TABLE_OPTIONS, read_table
from neotuning.io.tables.sessions import alike, of_animal, session_of
from neotuning.io.tables.table import Table
from neotuning.io.together.series import numbers_of
from neotuning.io.unit_keys import (
    ID,
    OWN_ID,
    POOLED_ID,
    Facts,
    Pairing,
    doubts_on_start,
    id_columns,
    loosely,
    pairing_of,
    place_columns,
)
from neotuning.recording.convert import in_seconds
from neotuning.recording.identity import unit_ids

_SETTINGS = {"options": "unit_table_options"}
_OURS = ("unit", "unit_kind", "recorded", "kind", "recording", "n_trials", "file")
_WHOLE_FILES = ("probe", "file")
"""Places that a recording has or lacks as a whole. Rows of others are no silent units."""


@dataclass(frozen=True, eq=False)
class Wanted:
    """A table for the units of a Block."""

    block: neo.Block
    table: str | os.PathLike[str] | pd.DataFrame
    options: Mapping[str, Any] = field(default_factory=dict)
    ignored: Collection[str] = ()
    """Ids that are no units, and so no silent ones either."""
    part: str | None = None
    """The one file or probe of a joined Block that the table is about."""


@dataclass
class _Unit:
    block: neo.Block
    facts: Facts
    trains: list[tuple[neo.Segment, neo.SpikeTrain]] = field(default_factory=list)

    @property
    def is_sorted(self) -> bool:
        return bool(self.trains[0][1].annotations.get("unit_kind", "sorted") == "sorted")

    def start_of(self, fact: str) -> str:
        """What one of its ids has before the id within its file."""
        return loosely(self.facts[fact].removesuffix(self.facts[OWN_ID]))

    @cached_property
    def seconds(self) -> float:
        """For how long it was recorded."""
        limits = (
            in_seconds(recorded)
            if (recorded := train.annotations.get("recorded")) is not None
            else [in_seconds(train.t_start), in_seconds(train.t_stop)]
            for _, train in self.trains
        )
        return float(sum(np.diff(own).sum() for own in limits))


def add_unit_tables(wanted: Sequence[Wanted]) -> list[tuple[neo.Block, str]]:
    """Annotate units with a table's columns, and add those that only it has.

    Returns the notes, which are also added to their Blocks.
    """
    paths = [
        None if isinstance(one.table, pd.DataFrame) else beside(os.fspath(one.table), one.block)
        for one in wanted
    ]
    notes = []
    for path in dict.fromkeys(paths):
        served = [one for one, its in zip(wanted, paths, strict=True) if its == path]
        if strange := set(served[0].options) - set(TABLE_OPTIONS):
            raise unknown("option of the unit table", min(strange), TABLE_OPTIONS)
        with naming(_SETTINGS):
            table = (
                frame_table(served[0].table, "the unit table")
                if path is None
                else read_table(path, served[0].options, prefer=lambda one: bool(_naming_columns(one)))
            )
            for own, rows in _by_recording(table, served):
                notes += [(own[0].block, note) for note in _describe(own, rows)]
        notes += [(served[0].block, renamed(note, _SETTINGS)) for note in dict.fromkeys(table.notes)]
    for block, note in notes:
        block.annotations["notes"] = [*block.annotations.get("notes", ()), note]
    return notes


def _naming_columns(table: Table) -> list[str]:
    return id_columns(table) or list(place_columns(table))


def _by_recording(table: Table, served: list[Wanted]) -> list[tuple[list[Wanted], Table]]:
    """Each recording with its rows if a column names them, or else all with all."""
    blocks = [one.block for one in served]
    for column in table.matching(names.SESSION):
        sessions = table.text(column)
        present = in_natural_order(filter(None, sessions))
        own = [session_of(present, block, loosely=len(present) > 1) for block in blocks]
        if None not in own:
            pairs = zip(served, own, strict=True)
            return [([one], of_animal(table.rows(sessions == its), one.block)) for one, its in pairs]
        block = blocks[own.index(None)]
        is_sibling = re.search(r"\d", block.name) and alike(block.name) in map(alike, present)
        # In a data set whose units were recorded one by one, the session merely describes each.
        if not block.annotations.get("shared_units") and (len(present) > 1 or is_sibling):
            raise InputError(
                f"{table.path} has no rows for {block.name}: its column {column!r} names "
                f"{listing(present, 6)}. Write {block.name} there in the rows of its units.",
                code="no_rows_for_recording",
                file=table.path,
                column=column,
            )
    return [(served, table)]


def _units_of(served: Sequence[Wanted]) -> list[_Unit]:
    units: dict[str, _Unit] = {}
    for block, part in ((one.block, one.part) for one in served):
        trains = [list(segment.spiketrains) for segment in block.segments]
        of_file = numbers_of(Path(block.file_origin))
        if probe := block.annotations.get("probe"):
            of_file["probe"] = probe
        for segment, row, ids in zip(block.segments, trains, unit_ids(trains, block.groups), strict=True):
            for unit, train in zip(ids, row, strict=True):
                if part not in (None, train.annotations.get("file"), train.annotations.get("probe")):
                    continue
                pooled = unit if block.annotations.get("shared_units") else f"{block.name}:{unit}"
                if pooled not in units:
                    columns = {**of_file, **train.annotations}
                    facts = {names.key(n): label_text(v) for n, v in columns.items() if np.ndim(v) == 0}
                    own = unit.removeprefix(f"{facts.get('file')}:").removeprefix(f"{facts.get('probe')}/")
                    facts.pop("unit", None)
                    units[pooled] = _Unit(block, facts | {ID: unit, OWN_ID: own, POOLED_ID: pooled})
                # A silent unit that is added has an id, and so the others need theirs.
                train.annotations["unit"] = unit
                units[pooled].trains.append((segment, train))
    return list(units.values())


def _describe(served: Sequence[Wanted], table: Table) -> list[str]:
    blocks = list({id(one.block): one.block for one in served}.values())
    units, notes, naming_columns = _units_of(served), list[str](), _naming_columns(table)
    if naming_columns and (blank := np.all([table.text(c) == "" for c in naming_columns], axis=0)).any():
        lines = f"{table.row_word}s {listing(table.lines[blank], 5)}"
        notes.append(
            Note(f"Rows of {table.path.name} that name no unit were left out: {lines}.", code="no_id")
        )
        table = table.rows(~blank)
    are_sorted = [unit.is_sorted for unit in units]
    pairing = pairing_of(table, [unit.facts for unit in units], are_sorted)
    notes += doubts_on_start(table, pairing, are_sorted)
    # A channel that helps to name a unit is a column of it already, and the recording is one of ours.
    taken = (*pairing.columns, *(table.matching(names.SESSION) if len(blocks) == 1 else ()))
    values = {
        f"{column}_in_table" if column in _OURS else column: _values(table, column, notes)
        for column in table.columns
        if column not in taken
    }

    def described(row: int) -> dict[str, Any]:
        return {name: cells[row] for name, cells in values.items() if label_text(cells[row])}

    rows = pairing.rows
    for unit, row in zip(units, rows, strict=True):
        if row is not None:
            for _, train in unit.trains:
                train.annotations.update(described(row))
    for block in blocks:
        block.annotate(
            unit_columns=list(dict.fromkeys([*block.annotations.get("unit_columns", ()), *values]))
        )
    if lacking := [u.facts[ID] for u, row in zip(units, rows, strict=True) if row is None and u.is_sorted]:
        sentence = f"{table.path.name} has no row for {len(lacking)} of the units: {listing(lacking, 6)}."
        notes.append(Note(sentence, code="units_without_row"))
    silent, foreign, texts = [], [], [table.text(column) for column in pairing.columns]
    for row in sorted(set(range(len(table))) - set(rows)) if pairing.names_units else ():
        model = _model_for(row, pairing, units) if len(blocks) == 1 else None
        written = [cells[row] for cells in texts]
        if model is None:
            foreign.append(" ".join(written))
        elif (name := _silent_id(model, pairing, written, units)) not in served[0].ignored:
            _add_silent(name, model, described(row), dict(zip(pairing.facts, written, strict=True)))
            silent.append(name)
    if silent:
        sentence = f"{len(silent)} units of {table.path.name} have no spikes, and count as silent: "
        notes.append(Note(f"{sentence}{listing(silent, 6)}.", code="silent_units"))
    if foreign:
        sentence = (
            f"{len(foreign)} rows of {table.path.name} are of no file that was read, and were left out: "
        )
        notes.append(Note(f"{sentence}{listing(foreign, 6)}.", code="rows_without_unit"))
    return notes


def _values(table: Table, column: str, notes: list[str]) -> list[Any]:
    """A column's values. Among numbers, a question mark is no value."""
    texts = table.text(column)
    numbers = [text for text in texts if text and is_number(text)]
    words = [text for text in texts if text and not is_number(text)]
    about = f"In column {column!r} of {table.path.name}, {listing(map(repr, dict.fromkeys(words)), 3)}"
    if numbers and words and not any(word.strip("?") for word in words):
        notes.append(Note(f"{about} was read as a missing value.", code="missing_word"))
        cells = np.where(np.isin(texts, words), "", table.cells[column])
        table = replace(table, cells=table.cells | {column: cells})
    elif 0 < len(words) < len(numbers) and re.search("[.,]", "".join(numbers)):
        sentence = f"{about} is no number, so the column was read as text. Correct it, or leave it empty."
        notes.append(Note(sentence, code="not_a_number"))
    return list(table.values(column).tolist())


def _model_for(row: int, pairing: Pairing, units: Sequence[_Unit]) -> _Unit | None:
    """The unit that was recorded nearest to a silent one, and longest; None if its probe was not read."""
    key = pairing.of_rows[row]
    near = [
        (sum(a == b for a, b in zip(key, own, strict=True)), unit)
        for unit, own in zip(units, pairing.of_units, strict=True)
        if all(a == b for fact, a, b in zip(pairing.facts, key, own, strict=True) if fact in _WHOLE_FILES)
    ]
    if pairing.facts[-1] in (ID, POOLED_ID) and any("parts" in unit.block.annotations for unit in units):
        # A whole id begins with its probe or file.
        near = [
            (count, unit)
            for count, unit in near
            if loosely(key[-1]).startswith(unit.start_of(pairing.facts[-1]))
        ]
    most = max((count for count, _ in near), default=0)
    return max((unit for count, unit in near if count == most), key=lambda unit: unit.seconds, default=None)


def _silent_id(model: _Unit, pairing: Pairing, written: Sequence[str], units: Sequence[_Unit]) -> str:
    """A number that is no part of the units' ids keeps its column's name, as it may be another's id."""
    fact = pairing.facts[-1]
    if fact in (ID, OWN_ID, POOLED_ID, "file") or all(
        loosely(unit.facts.get(fact, "")) in unit.facts[ID].casefold() for unit in units
    ):
        return _id_like(model, pairing.facts, written)
    return "-".join(map("".join, zip(pairing.columns, written, strict=True)))


def _id_like(model: _Unit, facts: Sequence[str], written: Sequence[str]) -> str:
    """The id that the reader would have given: "ch7#2" for channel 7 and code 2, if the model is "ch3#1"."""
    if facts[-1] in (ID, POOLED_ID):
        own = written[-1].removeprefix(f"{model.block.name}:")
        return loosely(own) if model.facts[ID].isdecimal() else own
    start, end = model.facts[ID], ""
    for fact, value in reversed(list(zip(facts, written, strict=True))):
        found = list(re.finditer(rf"(?<!\d)0*{re.escape(loosely(model.facts.get(fact, '')))}(?!\d)", start))
        if found and fact not in _WHOLE_FILES:
            start, end = start[: found[-1].start()], loosely(value) + start[found[-1].end() :] + end
        elif fact not in _WHOLE_FILES:
            return "-".join(written)
    return start + end


def _add_silent(unit: str, model: _Unit, columns: dict[str, Any], keys: Mapping[str, str]) -> None:
    labels = [value for name, value in columns.items() if names.key(name) in ("quality", "group", "kslabel")]
    kind = "noise" if "noise" in (str(label).lower() for label in labels) else "sorted"
    for segment, train in model.trains:
        silent = neo.SpikeTrain([], units=train.units, t_start=train.t_start, t_stop=train.t_stop, name=unit)
        for name, value in train.annotations.items():
            if name in (*_WHOLE_FILES, "recorded"):
                silent.annotations[name] = value
            elif (written := keys.get(names.key(name))) is not None:
                is_number = not isinstance(value, str) and loosely(written).isdecimal()
                silent.annotations[name] = int(loosely(written)) if is_number else written
        silent.annotations.update(columns, unit=unit, unit_kind=kind)
        segment.spiketrains.append(silent)
