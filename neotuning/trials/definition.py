"""What the trials of a recording are, said without code."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo
import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.fields import PathText, Text, Texts, TimeUnit, Values, beside
from neotuning.core.labels import as_number, column_text
from neotuning.core.quantity import Seconds, Window
from neotuning.core.settings import Settings
from neotuning.io.formats.layout import TIME_ZERO
from neotuning.io.option_values import sampling_rate
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column, respelt, with_bounds_named
from neotuning.io.tables.reading import TABLE_OPTIONS, read_table
from neotuning.recording.angles import Angles, as_angles
from neotuning.recording.borrowed import as_blocks
from neotuning.recording.clocks import Sync
from neotuning.recording.markers import Markers
from neotuning.recording.recording import Recording
from neotuning.recording.time_base import on_clock
from neotuning.recording.timeline import Table, Timeline, build_timeline
from neotuning.trials.attach import attach_channels
from neotuning.trials.from_neo import assemble, recording_from_block
from neotuning.trials.joining import joined
from neotuning.trials.layout import NOT_SELECTED
from neotuning.trials.rows.codes import EventCodes, trials_from_codes
from neotuning.trials.trial_table import TrialTable, trials_on_clock
from neotuning.trials.trialset import TrialSet, from_recordings

_TABLE_OPTIONS = (*TABLE_OPTIONS, "sampling_rate")


class TrialDefinition(Settings):
    """Where trials come from, and which trials and units to use. It is a recipe's ``[trials]`` table.

    Trials come from `codes`, from a `table`, from the Segments or Epoch named by `source`, or else from
    whatever the recording marks as its trials. A table beside `codes` or `source` adds columns to them.

    Examples
    --------
    >>> definition = TrialDefinition(label="direction", align="PS", window="-300ms:1300ms")
    >>> trials = definition.apply(simulate())
    """

    label: str | None = Field(None, description="The column to analyse.")
    align: Text | None = Field(None, description="The event, code or column of times that is time zero.")
    window: Window | None = Field(None, description="The times to analyse, such as -300ms:1300ms.")
    angles: Angles | None = Field(None, description="degrees, radians, targets, none, or each label's angle.")
    where: Values = Field(
        {}, description='The value, values or test (">3") that a trial\'s column must meet.'
    )

    source: Text | None = Field(
        None, description='"segments", or the Epoch, NWB table or event that is the trials.'
    )
    codes: EventCodes | None = Field(None, description="Make the trials from event codes.")
    table: PathText | None = Field(None, description="A CSV, TSV or Excel file; may use {folder} and {stem}.")
    table_options: Values = Field({}, description="sheet, encoding, decimal, columns or sampling_rate.")
    join: Texts = Field(
        (), description='The columns that pair rows with the recording\'s trials, or "order".'
    )
    time_unit: TimeUnit | None = Field(None, description="The unit of time columns that state none.")
    offset: Seconds | None = Field(
        None, description="Added to the table's times to reach the recording's clock."
    )
    sync: Sync | None = Field(None, description="Fit the table's clock from pulses that both have.")
    events: Texts = Field((), description="Further columns that hold times.")
    from_start: Texts = Field((), description="Columns whose times count from the trial's start.")

    units: Texts = Field((), description="Use only the units with these ids.")
    exclude_units: Texts = Field((), description="Leave out the units with these ids.")
    unit_where: Values = Field({}, description="As where, for columns of the unit table such as quality.")
    include_unsorted: bool = Field(False, description="Also use trains marked as unsorted.")
    include_noise: bool = Field(False, description="Also use trains marked as noise.")
    shared_units: bool = Field(False, description="The same id in different recordings is the same neuron.")

    @field_validator("angles", mode="before")
    @classmethod
    def _short_angles(cls, angles: Any) -> Any:
        is_full_form = isinstance(angles, Mapping) and set(angles) <= set(Angles.model_fields)
        return angles if is_full_form or not isinstance(angles, str | Mapping) else as_angles(angles)

    def model_post_init(self, context: Any, /) -> None:
        if self.codes and self.source:
            raise InputError("Trials come from codes or from source, not from both.")
        for name in ("table_options", "join", "offset", "sync"):
            if self.table is None and getattr(self, name):
                raise InputError(f"{name} describes a trial table, but none is given. Add --trials TABLE.")
        if strange := set(self.table_options) - set(_TABLE_OPTIONS):
            raise unknown("table option", min(strange), _TABLE_OPTIONS)

    def apply(self, blocks: Any) -> TrialSet:
        """Make the trials of a Block or a list of Blocks, which are left unchanged."""
        try:
            recordings = self._recordings(as_blocks(blocks))
        except InputError as error:
            # Tables word their advice for any use, and --option would reach the spikes' reader instead.
            option = re.search(rf"option ({'|'.join(_TABLE_OPTIONS)})\b", str(error))
            if self.table is None or option is None:
                raise
            raise InputError(
                f"{error} For a trial table that is --trials-option {option[1]}=VALUE."
            ) from None
        by_id = bool(self.units)
        kinds = {
            "sorted": True,
            "unsorted": self.include_unsorted or by_id,
            "noise": self.include_noise or by_id,
        }
        trials = from_recordings(
            recordings,
            label=self.label,
            align=self.align,
            window=self.window,
            angles=self.angles,
            where=self.where,
            kinds=[kind for kind, used in kinds.items() if used],
        )
        if self.units or self.unit_where:
            trials = trials.select_units(self.units or None, self.unit_where)
        return trials.drop_units(dict.fromkeys(self.exclude_units, NOT_SELECTED))

    def _recordings(self, blocks: list[neo.Block]) -> list[Recording]:
        recordings = []
        for block, table in zip(blocks, self._tables(blocks), strict=True):
            try:
                recordings.append(self._respelt(self._recording(block, table)))
            except InputError as error:
                if not block.name or table is not None:
                    raise
                raise InputError(f"{block.name}: {error}") from None
        return recordings

    def table_path(self, block: neo.Block) -> Path | None:
        """The table file that is read for a Block."""
        return None if self.table is None else beside(self.table, block)

    def _read_table(self, path: Path) -> TrialTable:
        named = [name for name in (self.label, self.align) if name]
        file = read_table(
            path,
            self.table_options,
            prefer=lambda sheet: all(find_column(sheet.columns, name) for name in named),
        )
        rate = sampling_rate(self.table_options)
        return TrialTable(file, self.time_unit, rate, self.align, self.events, self.from_start)

    def _tables(self, blocks: list[neo.Block]) -> list[TrialTable | None]:
        paths = [self.table_path(block) for block in blocks]
        read = {path: self._read_table(path) for path in dict.fromkeys(paths) if path}
        tables = [
            read[path].of_recording(block) if path else None
            for path, block in zip(paths, blocks, strict=True)
        ]
        for index, path in enumerate(paths):
            if path is None or tables[index] is not None:
                continue
            sessions = {c: set(read[path].file.text(c)) for c in read[path].file.matching(names.SESSION)}
            if paths.count(path) > 1:
                raise InputError(
                    f"{path} cannot hold the trials of {paths.count(path)} recordings. Give each its own, "
                    f"as in --trials '{{folder}}/{{stem}}_trials.csv', or add a column 'recording' with "
                    f"their names: {listing((block.name for block in blocks), 5)}."
                )
            for column, values in sessions.items():
                if len(values) > 1 and column not in self.where and column != self.label:
                    read[path].file.notes.append(
                        f"{path.name} has several values of {column!r}, and all its rows are used for this "
                        f"one recording. Choose one with --where {column}=VALUE."
                    )
            tables[index] = read[path]
        return tables

    def _recording(self, block: neo.Block, table: TrialTable | None) -> Recording:
        own_tables = _own_tables(block)
        about = dict(own_tables[0].annotations) if own_tables else {}
        if table is None:
            return self._own_trials(block, about, self.align, [*self.events, *self.from_start])
        joins = bool(self.join or self.codes or self.source or about.get("separate"))
        if not joins:
            timeline = build_timeline(block)
            overlapping = bool(timeline.segments.events["zero"].any())
            by_segment = len(block.segments) > 1 and block.annotations.get("segments_are_trials", True)
            if overlapping and not by_segment:
                raise InputError(
                    f"The clock of {block.name} restarts, so times in {table.file.path} could mean any of "
                    f"its {len(block.segments)} stretches. Define the trials by codes, and join the table "
                    "to those."
                )
            about["separate"] = overlapping
            if overlapping:
                joins = True
            elif table.anchor is None:
                joins = bool(by_segment or own_tables) or self._is_row_for_each_event(table, timeline)
            elif by_segment or (own_tables and not about.get("listed")):
                joins = not table.advances(table.anchor)
        if joins:
            if self.offset or self.sync:
                raise InputError(
                    f"The rows of {table.file.path} are paired with the recording's own trials, so offset "
                    "and sync do not apply. Remove them."
                )
            in_table = find_column(table.file.columns, self.align)
            own = self._own_trials(
                block, about, None if in_table else self.align, [], timed_elsewhere=bool(in_table)
            )
            recording = joined(own, table, self.join, about)
        else:
            recording = self._assemble(
                block, timeline, *trials_on_clock(table, timeline, offset=self.offset, sync=self.sync)
            )
        return replace(recording, angles={**recording.angles, **table.angles()})

    def _is_row_for_each_event(self, table: TrialTable, timeline: Timeline) -> bool:
        """Whether a table without times describes the occurrences of the event to align to."""
        count = len(Markers(timeline.channels).find([self.align])) if self.align and timeline.channels else 0
        if count not in (0, len(table.file)):
            raise InputError(
                f"{table.file.path} has no times, and its {len(table.file)} rows cannot be paired with the "
                f"{count} occurrences of {self.align}. Give it a row for each, or a column of times."
            )
        return count > 0

    def _assemble(
        self, block: neo.Block, timeline: Timeline, trials: Table, rejected: dict[int, str]
    ) -> Recording:
        align = None if find_column(trials.events, self.align) else self.align
        recording = assemble(block, timeline, attach_channels(trials, timeline, align))
        return replace(recording, rejected=rejected)

    def _own_trials(
        self,
        block: neo.Block,
        about: Mapping[str, Any],
        align: str | None,
        events: list[str],
        *,
        timed_elsewhere: bool = False,
    ) -> Recording:
        if self.codes:
            timeline = build_timeline(block)
            return self._assemble(
                block, timeline, *trials_from_codes(self.codes, timeline, label=self.label, align=align)
            )
        source = self.source or (
            "listed_trials" if about.get("listed") and (timed_elsewhere or self.table is None) else None
        )
        recording = recording_from_block(block, trials=source, label=self.label, align=align)
        if align and not find_column(recording.events, align) and find_column(recording.table, align):
            events = [align, *events]
        for name in dict.fromkeys(events):
            recording = self._with_event(recording, name, block, about)
        return recording

    def _with_event(
        self, recording: Recording, name: str, block: neo.Block, about: Mapping[str, Any]
    ) -> Recording:
        """Make an event of a column of the recording's own table."""
        events, notes = recording.events.copy(), list(recording.notes)
        starts = events["start"].to_numpy()
        zero = next((events[key].to_numpy() for key in (TIME_ZERO, "zero") if key in events), None)
        if event := find_column(events, name):
            # The reader may have added the start already.
            times = events[event].to_numpy()
            if (
                name in self.from_start
                and zero is None
                and np.nanmedian(abs(times - starts)) > np.nanmedian(abs(times))
            ):
                events[event] = times + starts
            return replace(recording, events=events)
        column = find_column(recording.table, name)
        if column is None:
            raise unknown("column", name, [*recording.table, *events])
        unit = names.split_unit(column)[1] or (
            "s" if block.annotations.get("reader") == "nwb" else self.time_unit
        )
        scale = about.get("seconds_per_unit", {}).get(column) or names.SECONDS.get(str(unit))
        times = pd.to_numeric(recording.table[column], errors="coerce").to_numpy(float)
        if np.any(np.isnan(times) & (column_text(recording.table[column]) != "")):
            raise InputError(f"The column {column!r} does not hold times. Events: {listing(events)}.")
        if scale is None:
            raise InputError(
                f"The column {column!r} does not state its time unit. Give --time-unit s, ms or us."
            )
        if zero is not None:
            events[name] = zero + times * scale
        else:
            events[name] = on_clock(column, times * scale, starts, name in self.from_start, notes)
        return replace(recording, events=events, notes=tuple(notes))

    def _respelt(self, recording: Recording) -> Recording:
        """Let "Direction (deg)" answer to "direction", and note labels that may be mistyped."""
        angles, notes = dict(recording.angles), recording.notes
        if self.label and (column := find_column(recording.table, self.label)):
            if column in angles:
                angles[self.label] = angles[column]
            labels = set(column_text(recording.table[column]))
            folded = Counter(label.casefold() for label in labels)
            if alike := sorted(label for label in labels if folded[label.casefold()] > 1):
                notes += (
                    f"These values of {self.label} differ only in case, and count as different: "
                    f"{listing(alike)}.",
                )
            words = sorted(label for label in labels if label and as_number(label) is None)
            if 0 < len(words) <= len(labels) / 3:
                notes += (
                    f"Unlike the other values of {self.label}, these are not numbers: {listing(words)}.",
                )
        return replace(
            recording,
            table=respelt(recording.table, [self.label, *self.where]),
            events=respelt(with_bounds_named(recording.events, self.align), [self.align]),
            angles=angles,
            notes=notes,
            shared_units=recording.shared_units or self.shared_units,
        )


def _own_tables(block: neo.Block) -> list[neo.Epoch]:
    """The Epochs in which a reader or the user put the trials."""
    epochs = [epoch for segment in block.segments for epoch in segment.epochs]
    marked = [e for e in epochs if e.annotations.get("is_trials") or e.annotations.get("listed")]
    return marked or [epoch for epoch in epochs if str(epoch.name).lower() == "trials"]
