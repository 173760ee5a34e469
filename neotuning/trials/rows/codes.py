"""Trials from event codes."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, field_validator

from neotuning.core.errors import InputError, listing
from neotuning.core.fields import Text, Texts
from neotuning.core.labels import label_text
from neotuning.core.notes import Note
from neotuning.core.quantity import Seconds
from neotuning.core.settings import Settings
from neotuning.io.tables.frame import frame_table
from neotuning.recording.markers import Markers, as_integer
from neotuning.recording.recording import TIME_TOLERANCE, Recording
from neotuning.recording.spans import Spans
from neotuning.trials.rows.base import TrialRows, Wanted, kept_after, split_after


def _as_labels(value: Any) -> Any:
    """Codes without labels stand for themselves, which an empty label says."""
    if isinstance(value, Mapping):
        return value
    return dict.fromkeys(value if isinstance(value, list | tuple | range) else [value], "")


class EventCodes(Settings):
    """How event codes make trials.

    Wherever a code is asked for, give a code (``700``), a range (``"111-114"``), a channel's name,
    ``"channel:code"``, or a list of these.

    Examples
    --------
    >>> codes = EventCodes(start=700, events={"go": 12}, columns={"side": {111: "left", 112: "right"}})
    """

    start: Texts = Field(
        min_length=1, description="Begins a trial. The columns channel and code say which did."
    )
    end: Texts = Field((), description="Ends a trial, which otherwise lasts until the next one starts.")
    channel: str | None = Field(None, description="The channel that carries the codes, if several could.")
    mask: int | None = Field(None, gt=0, description="The bits that hold the code, such as 0xFF.")
    before: Seconds = Field(
        Seconds(0), description="Codes up to this long before a start belong to its trial."
    )
    events: dict[str, Texts] = Field(
        {}, description='A name for each event, and its code, or "code after event".'
    )
    occurrence: dict[str, int] = Field(
        {},
        description="Which occurrence in a trial is the named event: 1 (the default), 2, or -1 for the last.",
    )
    columns: dict[str, Annotated[dict[Text, Text], BeforeValidator(_as_labels)]] = Field(
        {}, description="For each column, the label or angle that each code means, or just the codes."
    )
    require: Texts = Field((), description="A trial that lacks any one of these is dropped.")
    forbid: Texts = Field((), description="A trial that has any of these is dropped.")

    @field_validator("mask", mode="before")
    @classmethod
    def _mask_as_number(cls, mask: Any) -> Any:
        return (as_integer(mask.strip()) or mask) if isinstance(mask, str) else mask

    def model_post_init(self, context: Any, /) -> None:
        for name, count in self.occurrence.items():
            if name not in self.events or count == 0:
                raise InputError(
                    f"occurrence counts one of the named events ({listing(self.events)}) from 1, or back "
                    f"from -1; {name} = {count} does not."
                )
        if {"start", "stop"} & set(self.events):
            raise InputError(
                "The events start and stop are the trial's limits. Give other events other names."
            )
        if self.before < 0:
            raise InputError("before is a length of time, and cannot be negative.")


def _spans(starts: np.ndarray, stops: np.ndarray, before: float, recording: Recording) -> Spans:
    spans, later = Spans.of(starts, np.full(len(starts), np.nan), before), recording.segments.starts[1:]
    # No trial runs on into the next Segment, which may have had a clock of its own.
    last = np.minimum(spans.last, np.r_[later, np.inf][np.searchsorted(later, starts, side="right")])
    return Spans(spans.first, np.fmin(last, stops + TIME_TOLERANCE))


def _column(name: str, labels: dict[str, str], markers: Markers, spans: Spans) -> list[set[str]]:
    """The labels that occur in each trial."""
    markers.require(list(labels), f"for the column {name}")
    found: list[set[str]] = [set() for _ in spans.first]
    for marker, label in labels.items():
        events = markers.find([marker])
        names = [
            label or code or channel for code, channel in zip(events["code"], events["channel"], strict=True)
        ]
        for trial, first, count in zip(found, *spans.locate(events["time"]), strict=True):
            trial.update(names[first : first + count])
    return found


def code_rows(codes: EventCodes, recording: Recording, wanted: Wanted) -> TrialRows:
    """A row for each start code, with the reason why any of them is not valid."""
    label, align = wanted.label, wanted.align
    markers = Markers(recording.events, channel=codes.channel, mask=codes.mask)
    begun = markers.require(codes.start, "the start of a trial")
    kept = kept_after(wanted.drop_pulses, len(begun), "drop_pulses", f"pulses of {listing(codes.start)}")
    begun = begun[kept].reset_index(drop=True)
    starts = begun["time"].to_numpy()
    stops = np.full(len(starts), np.nan)
    spans = _spans(starts, stops, codes.before, recording)
    rejected: dict[int, str] = {}
    notes = [
        f"The code {marker} never occurs."
        for marker in (*codes.start, *codes.forbid)
        if not len(markers.find([marker]))
    ]

    def reject(trials: np.ndarray, reason: str, code: str) -> None:
        for row in np.flatnonzero(trials):
            rejected.setdefault(int(row), Note(reason, code=code))

    at_once = np.diff(starts) < TIME_TOLERANCE
    reject(np.r_[at_once, False], "another trial starts at the same time", "same_start")
    kinds = (begun["channel"] + ":" + begun["code"]).to_numpy()
    reject(
        np.r_[False, at_once & (kinds[1:] != kinds[:-1])],
        "another trial starts at the same time",
        "same_start",
    )
    if codes.end:
        ends = np.r_[markers.require(codes.end, "the end of a trial")["time"], np.nan]
        stops = ends[np.searchsorted(ends[:-1], starts + TIME_TOLERANCE)]
        stops[stops > spans.last + codes.before + 2 * TIME_TOLERANCE] = np.nan
        reject(np.isnan(stops), f"no end code {listing(codes.end)}", "no_end_code")
        spans = _spans(starts, stops, codes.before, recording)
    for marker in codes.require:
        reject(
            spans.locate(markers.require([marker], "required")["time"])[1] == 0,
            f"lacks the required code {marker}",
            "no_required_code",
        )
    for marker in codes.forbid:
        reject(
            spans.locate(markers.find([marker])["time"])[1] > 0,
            f"has the forbidden code {marker}",
            "forbidden_code",
        )

    events = {"start": starts, "stop": stops}
    later = {
        name: marks[0]
        for name, marks in codes.events.items()
        if len(marks) == 1 and split_after(marks[0]) and not len(markers.find(marks))
    }
    named = {name: marks for name, marks in codes.events.items() if name not in later}
    aliases = dict(named)
    if align is not None and align not in (*events, *codes.events) and len(markers.find([align])):
        named[align] = (align,)
    for name, marks in named.items():
        times = (markers.require(marks, name) if name == align else markers.find(marks))["time"].to_numpy()
        nth = codes.occurrence.get(name)
        events[name] = np.r_[times, np.nan][spans.nth(times, nth) if nth else spans.own_first(times)]
        if not len(times):
            notes.append(f"The event {name} ({listing(marks)}) never occurs.")
        elif name == align and name not in codes.occurrence:
            notes += spans.notes_on(name, times)

    columns: dict[str, Any] = {"channel": begun["channel"], "code": begun["code"]}
    for name, labels in codes.columns.items():
        found = _column(name, labels, markers, spans)
        columns[name] = [label_text(min(texts)) if len(texts) == 1 else "" for texts in found]
        if name == label:
            reject(
                np.array([len(texts) > 1 for texts in found]),
                f"codes for several values of {name}",
                "several_values",
            )
    table = pd.DataFrame(columns)
    return TrialRows(
        frame_table(table, "the codes"),
        table,
        pd.DataFrame(events),
        pulses=listing(codes.start),
        first_number=1,
        rejected=rejected,
        notes=tuple(notes),
        markers=Markers(recording.events, channel=codes.channel, mask=codes.mask, aliases=aliases),
        later=later,
        places=np.flatnonzero(kept),
    )
