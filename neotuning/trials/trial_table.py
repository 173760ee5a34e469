"""A user's table of trials."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column
from neotuning.io.tables.table import Table as FileTable
from neotuning.recording.angles import Angles
from neotuning.recording.clock_check import check_clock
from neotuning.recording.clocks import Clock, Sync, fit_clock
from neotuning.recording.markers import Markers
from neotuning.recording.time_base import advances, follows, on_clock, without_placeholders
from neotuning.recording.timeline import Table, Timeline

_ONSET = ("onset", "onsettime", "stimonset", "stimulusonset", "time", "timestamp", "ts", "t")


@dataclass(frozen=True)
class TrialTable:
    """A table file, and what the user said about its times."""

    file: FileTable
    time_unit: str | None
    sampling_rate: float | None
    align: str | None
    events: Sequence[str]
    from_start: Sequence[str]

    def first_of(self, aliases: Sequence[str]) -> str | None:
        found = [column for column in self.file.matching(aliases) if self._mostly_numbers(column)]
        return min(
            found,
            key=lambda c: min(aliases.index(k) for k in names.spellings(c) if k in aliases),
            default=None,
        )

    def _mostly_numbers(self, column: str) -> bool:
        return bool(pd.Series(self.file.text(column)).str.match(r"[-+.,']?\d").any())

    @property
    def anchor(self) -> str | None:
        """The column that places a trial in time."""
        aligned = find_column(self.file.columns, self.align)
        onset = self.first_of(_ONSET)
        if aligned and onset and not self.first_of(names.START) and not self.advances(aligned):
            return onset
        return self.first_of(names.START) or aligned or onset

    def advances(self, column: str) -> bool:
        return advances(self.times(column, []))

    def seconds(self, column: str) -> np.ndarray:
        return self.file.numbers(column) * self.file.scale(column, self.time_unit, self.sampling_rate)

    def times(self, column: str, notes: list[str]) -> np.ndarray:
        scale = self.file.scale(column, self.time_unit, self.sampling_rate)
        return without_placeholders(column, self.file.numbers(column), scale, notes)

    def named_events(self) -> dict[str, str]:
        """The events that the user named, and their columns."""
        named = {name: self.file.column(name) for name in (*self.events, *self.from_start)}
        if self.align not in (None, "start", "stop") and (
            column := find_column(self.file.columns, self.align)
        ):
            named[str(self.align)] = column
        return named

    def counts_from_start(self, column: str) -> bool:
        return column in map(self.file.column, self.from_start)

    def stops(self, starts: np.ndarray, notes: list[str]) -> np.ndarray:
        """Each trial's end, on the clock of its start."""
        if column := self.first_of(names.STOP):
            return on_clock(column, self.seconds(column), starts, self.counts_from_start(column), notes)
        if column := self.first_of(("trialduration", "duration")):
            with suppress(InputError):
                return starts + self.seconds(column)
        return np.full(len(starts), np.nan)

    def columns(self) -> pd.DataFrame:
        values = pd.DataFrame({column: self.file.values(column) for column in self.file.columns})
        numbers = self.file.matching(names.TRIAL)
        return values.assign(trial=values[numbers[0]]) if numbers and "trial" not in values else values

    def angles(self) -> dict[str, Angles]:
        """The columns whose header states a unit of angle."""
        return {
            column: Angles(unit=unit, period=180 if names.key(column).startswith("ori") else 360)
            for column, unit in self.file.units.items()
            if unit in ("degrees", "radians")
        }

    def of_recording(self, block: neo.Block) -> "TrialTable | None":
        """The rows whose session column names this Block, if there is such a column."""
        for column in self.file.matching(names.SESSION):
            sessions = self.file.text(column)
            own = [text for text in set(sessions) if text == block.name]
            own = own or [text for text in set(sessions) if str(block.name).endswith(f"-{text}")]
            if own:
                rows = sessions == max(own, key=len)
                cells = {name: values[rows] for name, values in self.file.cells.items()}
                return replace(self, file=replace(self.file, cells=cells, lines=self.file.lines[rows]))
        return None


def _other_events(table: TrialTable, starts: np.ndarray, taken: set[str]) -> dict[str, np.ndarray]:
    """Columns that nobody named, but whose times keep close to the trials."""
    found = {}
    known = np.unique(starts[np.isfinite(starts)])
    for column in table.file.columns:
        if len(known) > 4 and column not in taken and table.file.is_numeric(column):
            with suppress(InputError):
                times = table.seconds(column)
                if follows(times, starts) and np.nanmedian(abs(times - starts)) < 2 * np.median(
                    np.diff(known)
                ):
                    found[column] = times
    return found


def trials_on_clock(
    table: TrialTable, timeline: Timeline, *, offset: float | None, sync: Sync | None
) -> tuple[Table, dict[int, str]]:
    """Trials from a table whose times place them in the recording, and the rows that are not valid."""
    file, anchor = table.file, table.anchor
    if anchor is None:
        missing = (
            f"has no column {table.align!r}"
            if table.align
            else "does not say which column places a trial in time"
        )
        raise InputError(
            f"{file.path} {missing}. Name a column of times with --align. Its columns: "
            f"{listing(file.columns)}."
        )
    columns = table.columns()
    notes = list(file.notes)
    starts = table.times(anchor, notes)
    if not advances(starts):
        raise InputError(
            f"The times in column {anchor!r} of {file.path} hardly advance from trial to trial "
            f"({np.nanmin(starts):g} to {np.nanmax(starts):g} s), but the spikes are on one running clock. "
            "Check the time unit. If they count within the trial, give each trial's start on that clock in "
            "a column 'start'."
        )
    events = {"start": starts, "stop": table.stops(starts, notes), anchor: starts}
    named = table.named_events()
    for name, column in named.items():
        if column == anchor:
            events[name] = starts
        else:
            relative = table.counts_from_start(column)
            events[name] = on_clock(column, table.times(column, notes), starts, relative, notes)
    events |= _other_events(
        table, starts, {*events, *named.values(), *file.matching((*names.TRIAL, *names.STOP))}
    )
    events["start"] = starts

    clock = Clock(offset or 0.0)
    if sync is not None:
        pulses = Markers(timeline.channels).require([sync.recording], "the sync pulses")["time"].to_numpy()
        column = file.column(sync.other)
        clock = fit_clock(events.get(column, table.seconds(column)), pulses, sync.tolerance, offset)
    times = pd.DataFrame({name: clock(values) for name, values in events.items()})
    notes += clock.notes or check_clock(
        f"The trials of {file.path.name}", times["start"].to_numpy(), timeline
    )

    again = columns.duplicated().to_numpy()
    rejected = {int(row): "repeats an earlier row of the table" for row in np.flatnonzero(again)}
    rejected |= {int(row): "ends before it starts" for row in np.flatnonzero(times["stop"] < times["start"])}
    if shared := int((times["start"].dropna().duplicated() & ~again[times["start"].notna()]).sum()):
        notes.append(
            f"{shared} rows of {file.path.name} have the same {anchor} as an earlier one, and count as "
            "trials of their own."
        )
    if "trial" not in columns:
        columns.insert(0, "trial", np.arange(1, len(columns) + 1))
    return Table(columns, times, notes=tuple(notes)), rejected
