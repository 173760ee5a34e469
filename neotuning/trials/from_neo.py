"""Finding the trials in Neo objects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.labels import label_text
from neotuning.recording.borrowed import Borrowed
from neotuning.recording.recording import Recording
from neotuning.recording.timeline import Table, Timeline, build_timeline
from neotuning.trials.attach import attach_channels
from neotuning.trials.user_tables import on_own_clock, running_table, table_within_trials


def recording_from_block(
    block: neo.Block,
    *,
    trials: Any = None,
    label: str | None = None,
    align: str | None = None,
    events: Sequence[str] = (),
    time_unit: Any = None,
) -> Recording:
    """The Block's units and trials. The arguments are those of `TrialSet.from_neo`."""
    if not block.segments:
        raise InputError(f"The Block {block.name or ''} has no Segments.")
    by_segment = _segments_are_trials(block, trials, label, align)
    timeline = build_timeline(block, apart=by_segment)
    if isinstance(trials, pd.DataFrame) and timeline.segments.events["zero"].any():
        by_segment = True
    default_align = "start"
    if by_segment:
        table = _segment_table(timeline, trials, align, events, time_unit)
        own_clock = table.events[["start", "stop"]].sub(table.events["zero"], axis=0)
        if own_clock["start"].max() < own_clock["stop"].min():
            default_align = "zero"
        else:
            table = replace(table, events=table.events.drop(columns="zero"))
    elif isinstance(trials, pd.DataFrame):
        table = running_table(trials, align, events, time_unit)
    elif isinstance(trials, neo.Event | neo.Epoch):
        table = on_own_clock(_own_table(trials, timeline), [align, *events])
    else:
        table = _with_segment_columns(_named_table(timeline, trials, label, align), timeline)
        table = on_own_clock(table, [align, *events])
    return assemble(block, timeline, attach_channels(table, timeline, align), default_align)


def assemble(block: neo.Block, timeline: Timeline, trials: Table, align: str = "start") -> Recording:
    """A Recording from a trial table and what the Block says about itself."""
    notes = block.annotations.get("notes", ())
    stated = label_text(block.annotations.get("align"))
    return Recording(
        name=label_text(block.name),
        units=timeline.units,
        table=trials.columns,
        events=trials.events,
        align=stated if stated in trials.events else align,
        angles=timeline.angles,
        shared_units=bool(block.annotations.get("shared_units", False)),
        simulated=bool(block.annotations.get("simulated", False)),
        notes=(*([notes] if isinstance(notes, str) else notes), *trials.notes),
    )


def _segments_are_trials(block: neo.Block, trials: Any, label: str | None, align: str | None) -> bool:
    segments = list(block.segments)
    if isinstance(trials, str) and trials == "segments":
        return True
    if len(segments) < 2 or not block.annotations.get("segments_are_trials", True):
        return False
    if isinstance(trials, pd.DataFrame):
        return len(trials) == len(segments) and align not in trials.columns
    if trials is not None or any(e.annotations.get("is_trials") for s in segments for e in s.epochs):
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


def _segment_table(
    timeline: Timeline, trials: Any, align: str | None, events: Sequence[str], time_unit: Any
) -> Table:
    table = timeline.segments
    zeros = table.events["zero"].to_numpy()
    if isinstance(trials, pd.DataFrame):
        given = table_within_trials(trials, zeros, align, events, time_unit)
        table = Table(
            table.columns.drop(columns=given.columns.columns, errors="ignore").join(given.columns),
            table.events.assign(**given.events),
            notes=given.notes,
        )
    return on_own_clock(table, [align, *events], zeros)


def _own_table(item: neo.Event | neo.Epoch, timeline: Timeline) -> Table:
    if timeline.segments.events["zero"].any():
        raise InputError("The Segments overlap in time. Give the Event's or Epoch's name, not the object.")
    holder = Borrowed(**{"epochs" if isinstance(item, neo.Epoch) else "events": [item]})
    own = build_timeline(Borrowed(segments=[holder]))
    if not len(item):
        raise InputError(f"The {type(item).__name__} given as the trials is empty.")
    timeline.angles.update(own.angles)
    ((name, table),) = {**own.epochs, **own.channels}.items()
    return _anchored(table, name)


def _anchored(table: Table, name: str) -> Table:
    """Let a table's own name stand for its start times and for its labels."""
    columns = table.columns.assign(**{name: table.columns["label"]}) if "label" in table.columns else None
    keep = columns is None or name in table.columns
    events = table.events if name in table.events else table.events.assign(**{name: table.events["start"]})
    return Table(table.columns if keep else columns, events)


def _named_table(timeline: Timeline, name: str | None, label: str | None, align: str | None) -> Table:
    epochs, channels = timeline.epochs, timeline.channels
    if name is None:
        candidates = (
            [key for key, table in epochs.items() if table.is_trials]
            or [key for key, table in epochs.items() if label in table.columns or key.lower() == "trials"]
            or ([str(align)] if align in channels or _channels_with_code(timeline, align) else [])
            or [key for key, table in channels.items() if label in table.columns or label == key]
            or list(epochs)
        )
        if len(candidates) != 1:
            known = [*epochs, *_event_names(timeline), *(key for t in epochs.values() for key in t.events)]
            missing = f"There is no event {align!r}. " if align and align not in known else ""
            raise InputError(
                f"{missing}Say what the trials are: a table, or the Epoch or event that starts each. "
                f"Epochs: {listing(epochs)}. Events: {listing(_event_names(timeline))}."
                + " Where several events start trials, list them in a recipe: [trials.codes] start = [...]."
                * ("," in (align or ""))
            )
        name = str(candidates[0])
    if name in epochs:
        table = epochs[name]
        return table if table.is_trials or name.lower() == "trials" else _anchored(table, name)
    if name in channels:
        return _anchored(channels[name], name)
    holders = _channels_with_code(timeline, name)
    if len(holders) > 1:
        raise InputError(f"The event {name!r} is on several channels ({listing(holders)}). Pass one Event.")
    if not holders:
        raise unknown("Epoch or event", name, [*epochs, *_event_names(timeline)])
    channel = channels[holders[0]]
    rows = (channel.columns["label"] == name).to_numpy()
    columns = channel.columns[rows].drop(columns="label").reset_index(drop=True)
    return _anchored(Table(columns, channel.events[rows].reset_index(drop=True)), name)


def _channels_with_code(timeline: Timeline, code: str | None) -> list[str]:
    return [name for name, table in timeline.channels.items() if code in set(table.columns.get("label", ()))]


def _event_names(timeline: Timeline) -> list[str]:
    codes = (code for table in timeline.channels.values() for code in table.columns.get("label", ()))
    return [name for name in dict.fromkeys([*timeline.channels, *codes]) if isinstance(name, str) and name]


def _with_segment_columns(table: Table, timeline: Timeline) -> Table:
    extra = timeline.segments.columns.drop(columns=table.columns.columns, errors="ignore")
    starts = timeline.segments.events["start"].to_numpy()
    segment = np.clip(np.searchsorted(starts, table.events["start"].to_numpy(), side="right") - 1, 0, None)
    return replace(table, columns=table.columns.join(extra.iloc[segment].reset_index(drop=True)))
