"""Which columns of a table hold times, and those times in seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column, rounding_notes
from neotuning.recording.time_base import advances, without_placeholders
from neotuning.trials.rows.base import TrialRows, Wanted

_ONSET = ("onset", "onsettime", "stimonset", "stimulusonset", "time", "timestamp", "ts", "t")
_USUAL_SCALES = (1.0, 1e-3, 1e-6, 86400.0)
"""Seconds, milliseconds, microseconds, and the days of MATLAB and Excel."""
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")


class TimeColumns:
    """The times of some rows, on whatever clock they were written."""

    def __init__(self, rows: TrialRows, wanted: Wanted) -> None:
        self.table, self._wanted, self._scales = rows.table, wanted, rows.facts.seconds_per_unit
        self.aligned = find_column(self.table.columns, wanted.align)
        label = find_column(self.table.columns, wanted.label)
        self._label = None if label == self.aligned else label

    def _called(self, aliases: Sequence[str]) -> str | None:
        """The column of numbers with the best of these names. The label is a label, whatever it is called."""
        found = [
            column
            for column in self.table.matching(aliases)
            if column != self._label and pd.Series(self.table.text(column)).str.match(r"[-+.,']?\d").any()
        ]
        return min(
            found,
            key=lambda column: min(aliases.index(key) for key in names.spellings(column) if key in aliases),
            default=None,
        )

    @cached_property
    def start(self) -> str | None:
        return self._called(names.START)

    @cached_property
    def stop(self) -> str | None:
        return self._called(names.STOP)

    @cached_property
    def anchor(self) -> str | None:
        """The column that places a trial in time."""
        onset = self._called(_ONSET)
        if self.aligned and onset and not self.start and not self.advances(self.aligned):
            return onset
        return self.start or self.aligned or onset or next(filter(self.advances, self.named.values()), None)

    @cached_property
    def named(self) -> dict[str, str]:
        """The events that the user named, and their columns."""
        named = {name: self.table.column(name) for name in (*self._wanted.events, *self._wanted.from_start)}
        for name in self._wanted.mentioned:
            if name not in ("start", "stop") and (column := find_column(self.table.columns, name)):
                named[name] = column
        return named

    def counts_from_start(self, column: str) -> bool:
        """Whether the user said so."""
        return any(find_column(self.table.columns, name) == column for name in self._wanted.from_start)

    def advances(self, column: str) -> bool:
        return advances(self.seconds(column))

    def _scale(self, column: str) -> float:
        wanted = self._wanted
        return self._scales.get(column) or self.table.scale(column, wanted.time_unit, wanted.sampling_rate)

    def has_unit(self, column: str) -> bool:
        with suppress(InputError):
            return bool(self._scale(column))
        return False

    def seconds(self, column: str, notes: list[str] | None = None) -> np.ndarray:
        """NaN where the event did not occur. Doubts go to the `notes` of whoever uses the times."""
        written, scale = self.table.numbers(column), self._scale(column)
        if notes is not None:
            notes += rounding_notes(self.table, column, scale)
        return without_placeholders(column, written, scale, [] if notes is None else notes)

    def durations(self) -> np.ndarray:
        """Each trial's length, NaN unless a column gives it with a unit."""
        with suppress(InputError):
            if column := self._called(("trialduration", "duration")):
                return self.table.numbers(column) * self._scale(column)
        return np.full(len(self.table), np.nan)

    def possible(self) -> dict[str, np.ndarray]:
        """Every column that can be read as times, whether or not anything says that it holds some."""
        found = {}
        for column in self.table.columns:
            if column not in (self._label, *self.table.matching(names.TRIAL)) and self.table.is_numeric(
                column
            ):
                with suppress(InputError):
                    found[column] = self.seconds(column)
        return found

    def clocks(self, span: float) -> dict[str, np.ndarray]:
        """The columns that could be the trials' times on any clock, in a session of about `span` seconds.

        Where a column states no unit the span shows it, and the intervals then have to bear that out.
        """
        found = {}
        for column in self.table.columns:
            if column in (self._label, *self.table.matching(names.TRIAL)):
                continue
            values, scales = _time_of_day(self.table.text(column)), [1.0]
            if values is None and self.table.is_numeric(column):
                with suppress(InputError):
                    values = without_placeholders(column, self.table.numbers(column), 1.0, [])
                    scales = [*([self._scale(column)] if self.has_unit(column) else []), *_USUAL_SCALES]
            known = np.empty(0) if values is None else np.sort(values[np.isfinite(values)])
            # Labels repeat, and counters step by one.
            if (
                values is None
                or len(np.unique(known)) < max(3, 0.8 * len(known))
                or np.median(np.diff(known)) == 1
            ):
                continue
            if fitting := [scale for scale in scales if span / 20 < scale * np.ptp(known) < span * 20]:
                found[column] = values * fitting[0]
        return found


def _time_of_day(texts: np.ndarray) -> np.ndarray | None:
    """Seconds, if the cells end in times such as 14:03:22.120. A session may pass midnight."""
    if not _TIME_OF_DAY.search(next(filter(None, texts), "")):
        return None
    parts = pd.Series(texts).str.extract(_TIME_OF_DAY).replace(",", ".", regex=True).to_numpy(float)
    seconds = parts @ [3600, 60, 1]
    half_day = 12 * 3600
    return np.asarray((seconds - seconds[np.isfinite(seconds)][0] + half_day / 2) % half_day)
