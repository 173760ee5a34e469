"""Choosing, from a Block and what the user said, the rows that the builder makes trials of."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.io.tables.columns import find_column
from neotuning.recording.convert import as_recording
from neotuning.recording.markers import Markers
from neotuning.recording.plausibility import check_block, check_spike_times
from neotuning.recording.recording import TIME_TOLERANCE, Recording
from neotuning.trials.build import build_trials
from neotuning.trials.by_times import pair_by_times
from neotuning.trials.rows.arrays import array_recording, given_trains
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
    trials = _trials(block, source, table, wanted)
    # `read` has checked its own Blocks, while it still had the file's order.
    return trials if "reader" in block.annotations else trials.noting(check_block(block, trials.known_starts))


def trials_of_arrays(
    spikes: Any, recorded: Any, time_unit: Any, table: TrialRows | None, wanted: Wanted
) -> Trials:
    """The trials of ``spikes[trial][unit]``, or those that a table places in ``{unit: times}``."""
    wanted = wanted.apart(lambda name: table and find_column(table.columns, name))
    trains = given_trains(spikes, time_unit)
    if not isinstance(spikes, Mapping):
        doubts, recording = check_spike_times(trains), array_recording(trains, recorded, len(spikes))
        return build_trials(recording, segment_rows(recording.segments), table, wanted).noting(doubts)
    if table is None:
        raise InputError("Spikes of a whole recording need a trial table: pass trials=.")
    trials = build_trials(array_recording(trains, recorded, None), table, None, wanted)
    return trials.noting(check_spike_times(trains, trials.known_starts))


def _trials(block: neo.Block, source: Any, table: TrialRows | None, wanted: Wanted) -> Trials:
    wanted = wanted.apart(
        lambda name: (table and find_column(table.columns, name)) or name in _names_in(block)
    )
    wanted = replace(wanted, shares_offset=block.annotations.get("events_offset", np.nan) == wanted.offset)
    recording, align = None, wanted.align
    if table is not None:
        times = TimeColumns(table, wanted)
        align = None if times.aligned else align
        if source is None and not wanted.join:
            recording = as_recording(block)
            if _stands_alone(block, recording, times, wanted.align):
                if not _follows_pulses(recording, times, wanted):
                    return build_trials(recording, table.without_pulses(wanted.drop_pulses), None, wanted)
                source = align
    by_segment = _segments_are_trials(block, source, table, wanted.label, align)
    recording = as_recording(block, apart=True) if by_segment else recording or as_recording(block)
    if isinstance(source, EventCodes):
        # The codes between two starts depend on which starts count, so that adapter drops its own pulses.
        return build_trials(
            recording, code_rows(source, recording, replace(wanted, align=align)), table, wanted
        )
    if by_segment:
        rows = segment_rows(recording.segments)
    elif isinstance(source, neo.Event | neo.Epoch):
        recording, rows = object_rows(source, recording)
    else:
        listed = [name for name, rows in recording.epochs.items() if rows.facts.listed]
        if source is None and listed and (table is None or align != wanted.align):
            source = listed[0]
        rows = named_rows(recording, source, wanted.label, align)
    return build_trials(recording, rows.without_pulses(wanted.drop_pulses), table, wanted)


def _names_in(block: neo.Block) -> set[str]:
    items = [item for segment in block.segments for item in (*segment.events, *segment.epochs)]
    names = {
        str(name)
        for item in items
        for name in (item.name, *item.array_annotations, *np.unique(getattr(item, "labels", [])))
    }
    return names.union(*(segment.annotations for segment in block.segments))


def _follows_pulses(recording: Recording, times: TimeColumns, wanted: Wanted) -> bool:
    """Whether a table's times repeat the intervals of the event to align to, on another clock."""
    if wanted.states_clock or times.aligned or not times.anchor or not occurs(recording, wanted.align):
        return False
    if wanted.drop_pulses:
        return True
    pulses = Markers(recording.events).find([str(wanted.align)])["time"].to_numpy()
    anchor = (
        {times.anchor: times.seconds(times.anchor) + (wanted.offset or 0)}
        if times.has_unit(times.anchor)
        else {}
    )
    for column, values in (anchor | times.clocks(float(np.ptp(pulses))) | anchor).items():
        pairs = pair_by_times(times, column, values, pulses, str(wanted.align), rows_begin=True)
        if pairs and pairs.match:
            return True
        if pairs and column == times.anchor:
            # On one clock the table places the trials, unless that misses pulses which come a moment early.
            return bool(np.any((pulses[pairs.pulse] < values - TIME_TOLERANCE)[pairs.pulse >= 0]))
    return False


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
