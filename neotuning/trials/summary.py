"""What a recording holds, as plain data."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import pandas as pd

from neotuning.core.labels import column_text, in_natural_order, label_text
from neotuning.core.notes import Note
from neotuning.io.source import Source
from neotuning.recording.borrowed import as_blocks
from neotuning.recording.convert import as_recording, clocks_of
from neotuning.recording.recording import Recording, Rows, TrialFacts
from neotuning.trials.suggestion import suggest

_MOST_CODES = 256
_MOST_VALUES = 20


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int) else label_text(value)


def _counts(column: pd.Series, most: int) -> tuple[int, dict[str, int]]:
    """How many distinct values there are, and the counts of the commonest in natural order."""
    counts = Counter(text for text in column_text(column) if text)
    return len(counts), {text: counts[text] for text in in_natural_order(dict(counts.most_common(most)))}


def _units(blocks: list[neo.Block], recordings: list[Recording]) -> list[dict[str, Any]]:
    units: dict[str, dict[str, Any]] = {}
    for block, recording in zip(blocks, recordings, strict=True):
        prefix = "" if len(blocks) == 1 or block.annotations.get("shared_units") else f"{block.name}:"
        for unit in recording.units:
            columns = {name: _plain(value) for name, value in unit.metadata.items()}
            entry = units.setdefault(
                prefix + unit.id,
                {
                    "id": prefix + unit.id,
                    "kind": unit.kind,
                    "n_spikes": 0,
                    "seconds": 0.0,
                    "columns": columns,
                },
            )
            entry["n_spikes"] += len(unit.spikes)
            entry["seconds"] += float(np.diff(unit.recorded).sum())
    for entry in units.values():
        seconds = entry.pop("seconds")
        entry["rate"] = entry["n_spikes"] / seconds if seconds else None
    return list(units.values())


def _stacked(tables: list[dict[str, Rows]]) -> dict[str, Rows]:
    """Tables of the same name, from all recordings, as one."""
    stacked = {}
    for name in dict.fromkeys(name for named in tables for name in named):
        parts = [named[name] for named in tables if name in named]
        stacked[name] = Rows(
            pd.concat([part.columns for part in parts], ignore_index=True),
            pd.concat([part.times for part in parts], ignore_index=True),
            TrialFacts(is_trials=any(part.facts.is_trials for part in parts)),
        )
    return stacked


def _tables(block: neo.Block, recording: Recording) -> dict[str, Rows]:
    tables = {
        name: replace(table, facts=TrialFacts(is_trials=table.facts.is_trials or name.lower() == "trials"))
        for name, table in recording.epochs.items()
    }
    if len(block.segments) > 1 and block.annotations.get("segments_are_trials", True):
        marked = any(table.facts.is_trials for table in tables.values())
        tables["segments"] = replace(recording.segments, facts=TrialFacts(is_trials=not marked))
    return tables


def _channel(name: str, table: Rows) -> dict[str, Any]:
    n_codes, codes = _counts(table.columns["label"], _MOST_CODES) if "label" in table.columns else (0, {})
    return {"name": name, "n_events": len(table), "n_codes": n_codes, "codes": codes}


def _signal(name: str, recordings: list[Recording]) -> dict[str, Any]:
    parts = [recording.signals[name] for recording in recordings if name in recording.signals]
    times = pd.Series(np.concatenate([part.times for part in parts]))
    values = pd.Series(np.concatenate([part.values for part in parts]))
    timed = times[values.notna()]
    limits = {"start": timed.min(), "stop": timed.max(), "lowest": values.min(), "highest": values.max()}
    counts = {"n_samples": len(values), "n_missing": len(values) - len(timed)}
    return {"name": name, "unit": parts[0].unit, **counts} | {key: _plain(one) for key, one in limits.items()}


def column_summary(name: object, values: Any) -> dict[str, Any]:
    n_values, counts = _counts(pd.Series(values), _MOST_VALUES)
    return {"name": name, "n_values": n_values, "values": counts if n_values <= _MOST_VALUES else {}}


def _table(name: str, table: Rows) -> dict[str, Any]:
    columns = [column_summary(*column) for column in table.columns.items()]
    events = [event for event, times in table.times.items() if times.notna().any()]
    return {
        "name": name,
        "n_rows": len(table),
        "is_trials": table.facts.is_trials,
        "columns": columns,
        "events": events,
    }


def summarize(blocks: Any, source: Source | Sequence[Source] | None = None) -> dict[str, Any]:
    """Describe a Block or a list of Blocks, ready for JSON.

    Parameters
    ----------
    source
        The source or sources that they were read from, so that the suggested command repeats them.

    Returns
    -------
    dict
        `n_units` (sorted ones), `n_unsorted`, `n_noise`, `n_spikes` (of all three), `n_trials` (None unless
        there is one recording and it defines trials); lists of `recordings`, `units`, `events` (channels),
        `signals`, `clocks` (a rig's streams), `tables` and `notes`; `definition`, the fields of a
        `TrialDefinition` that works, and `command`, the same for the command line, either of which may be
        None; and `advice`.
    """
    blocks = as_blocks(blocks)
    recordings = [as_recording(block) for block in blocks]
    own_tables = [_tables(block, recording) for block, recording in zip(blocks, recordings, strict=True)]
    units = _units(blocks, recordings)
    kinds = Counter(unit["kind"] for unit in units)
    described = [
        {
            "name": label_text(block.name),
            "path": getattr(block, "file_origin", None),
            "reader": block.annotations.get("reader"),
            "n_segments": len(block.segments),
            "n_units": sum(unit.kind == "sorted" for unit in recording.units),
            "n_trials": next((len(table) for table in tables.values() if table.facts.is_trials), None),
            "start": _plain(recording.segments.starts.min()),
            "stop": _plain(recording.segments.times["stop"].max()),
        }
        for block, recording, tables in zip(blocks, recordings, own_tables, strict=True)
    ]
    summary = {
        "n_units": kinds["sorted"],
        "n_unsorted": kinds["unsorted"],
        "n_noise": kinds["noise"],
        "n_spikes": sum(unit["n_spikes"] for unit in units),
        "n_trials": described[0]["n_trials"] if len(recordings) == 1 else None,
        "recordings": described,
        "units": units,
        "events": [
            _channel(*item) for item in _stacked([dict(recording.events) for recording in recordings]).items()
        ],
        "signals": [
            _signal(name, recordings) for name in dict.fromkeys(n for one in recordings for n in one.signals)
        ],
        "clocks": [clock for block in blocks for clock in clocks_of(block)],
        "tables": [_table(*item) for item in _stacked(own_tables).items()],
        "notes": list(dict.fromkeys(Note(note) for recording in recordings for note in recording.notes)),
    }
    return summary | suggest(blocks, summary, [source] if isinstance(source, Source) else source or ())
