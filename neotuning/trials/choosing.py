"""Choosing, from a Block and what the user said, the rows that the builder makes trials of."""

from dataclasses import replace
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.recording.convert import as_recording
from neotuning.recording.recording import Recording
from neotuning.trials.build import build_trials
from neotuning.trials.rows.base import TrialRows, Wanted
from neotuning.trials.rows.codes import EventCodes, code_rows
from neotuning.trials.rows.marked import named_rows, object_rows, occurs, segment_rows
from neotuning.trials.time_columns import TimeColumns
from neotuning.trials.trials import Trials


def trials_of_block(block: neo.Block, source: Any, table: TrialRows | None, wanted: Wanted) -> Trials:
    """The trials of a Block.

    `source` is EventCodes, "segments", an Epoch or Event or its name, or None for whatever is evident.
    """
    if not block.segments:
        raise InputError(f"The Block {block.name or ''} has no Segments.")
    recording, align = None, wanted.align
    if table is not None:
        times = TimeColumns(table, wanted)
        if source is None and not wanted.join:
            recording = as_recording(block)
            if _stands_alone(block, recording, times, align):
                return build_trials(recording, table, None, wanted)
        align = None if times.aligned else align
    if _segments_are_trials(block, source, table, wanted.label, align):
        recording = as_recording(block, apart=True)
        return build_trials(recording, segment_rows(recording.segments), table, wanted)
    recording = recording or as_recording(block)
    if isinstance(source, EventCodes):
        rows = code_rows(source, recording, replace(wanted, align=align))
    elif isinstance(source, neo.Event | neo.Epoch):
        recording, rows = object_rows(source, recording)
    else:
        listed = [name for name, rows in recording.epochs.items() if rows.facts.listed]
        if source is None and listed and (table is None or align != wanted.align):
            source = listed[0]
        rows = named_rows(recording, source, wanted.label, align)
    return build_trials(recording, rows, table, wanted)


def _may_be_trials(block: neo.Block) -> bool:
    return len(block.segments) > 1 and bool(block.annotations.get("segments_are_trials", True))


def _stands_alone(block: neo.Block, recording: Recording, times: TimeColumns, align: str | None) -> bool:
    """Whether a table's times place the trials, rather than its rows being paired with the recording's."""
    facts = [recording.epochs[name].facts for name in recording.trial_tables[:1]]
    if recording.restarts and not _may_be_trials(block) and len(times.table) != len(block.segments):
        raise InputError(
            f"The clock of {block.name} restarts, so times in {times.table.path} could mean any of its "
            f"{len(block.segments)} stretches. Define the trials by codes, and join the table to those.",
            code="clock_restarts",
        )
    if recording.restarts or any(own.separate for own in facts):
        return False
    if _may_be_trials(block) and len(times.table) == len(block.segments) and not times.aligned:
        return False
    if times.anchor is None:
        return not (_may_be_trials(block) or facts or occurs(recording, align))
    has_own = _may_be_trials(block) or any(not own.listed for own in facts)
    return not has_own or times.advances(times.anchor)


def _segments_are_trials(
    block: neo.Block, source: Any, table: TrialRows | None, label: str | None, align: str | None
) -> bool:
    segments = list(block.segments)
    if source is not None:
        return isinstance(source, str) and source == "segments"
    if table is not None and len(table) == len(segments) > 1:
        return True
    if not _may_be_trials(block) or any(e.annotations.get("is_trials") for s in segments for e in s.epochs):
        return False
    if any(label in segment.annotations for segment in segments):
        return True
    holders = [item for s in segments for item in [*s.epochs, *s.events] if label in item.array_annotations]
    if any(item.shape[0] > 1 for item in holders):
        return False
    repeats = [
        sum(e.shape[0] if e.name == align else list(getattr(e, "labels", [])).count(align) for e in s.events)
        for s in segments
    ]
    return align is None or bool(np.median(repeats) <= 1)
