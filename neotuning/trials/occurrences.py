"""Which occurrences of a recording's events belong to which trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note
from neotuning.recording.recording import TIME_TOLERANCE, Recording

# A channel with more distinct codes carries data, not the names of events.
_MOST_NAMED_CODES = 32


@dataclass(frozen=True)
class Spans:
    """The stretch of time whose events belong to each trial, from `first` up to `last`."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, stops: np.ndarray, before: float = 0.0) -> "Spans":
        """A trial without a stop lasts until the next one starts, and that start is the next one's."""
        later = np.r_[np.unique(starts[~np.isnan(starts)]), np.inf]
        following = later[np.minimum(np.searchsorted(later, starts, side="right"), len(later) - 1)] - before
        open_ended = np.isnan(stops) | np.isclose(stops, following, rtol=0, atol=TIME_TOLERANCE)
        last = np.where(open_ended, following - TIME_TOLERANCE, stops + TIME_TOLERANCE)
        return cls(starts - before - TIME_TOLERANCE, last)

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each trial, the position of its first event among the sorted times, and how many it has."""
        first = np.searchsorted(times, self.first)
        return first, np.maximum(np.searchsorted(times, self.last) - first, 0)

    def nth(self, times: np.ndarray, n: int = 1) -> np.ndarray:
        """The position of each trial's nth event, counted from 1 or back from -1; -1 where it has none."""
        first, counts = self.locate(times)
        return np.where(counts >= abs(n), first + (n - 1 if n > 0 else counts + n), -1)


def repeats_note(name: str, counts: np.ndarray) -> list[str]:
    """Say so where trials have the alignment event several times."""
    repeated = np.count_nonzero(counts > 1)
    sentence = f"The event {name!r} occurs more than once in {repeated} trials; the first is used."
    return [Note(sentence, code="repeated_event", event=name)] if repeated else []


def attach_events(
    recording: Recording, columns: pd.DataFrame, times: pd.DataFrame, align: str | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add the first occurrence within each trial of every event channel and code.

    A channel that marks each trial at most once also lends its labels and annotations as columns. A code
    that several channels use is ``channel:code``.
    """
    spans = Spans.of(*times[["start", "stop"]].to_numpy(float).T)
    added, events = dict(columns.items()), dict(times.items())

    def add_event(name: str, occurrences: np.ndarray) -> None:
        rows = spans.nth(occurrences := np.sort(occurrences))
        if name not in events and (name == align or np.any(rows >= 0)):
            events[name] = np.r_[occurrences, np.nan][rows]
            notes.extend(repeats_note(name, spans.locate(occurrences)[1]) if name == align else ())

    by_code: dict[str, dict[str, np.ndarray]] = {}
    for name, channel in recording.events.items():
        channel = channel.take(np.argsort(channel.starts, kind="stable"))
        counts = spans.locate(channel.starts)[1]
        distinct = [code for code in dict.fromkeys(channel.codes) if code]
        once = counts.max(initial=0) <= 1
        if once or len(distinct) <= 1 or name == align:
            add_event(name, channel.starts)
        if once and counts.any():
            for key, values in channel.columns.reindex(spans.nth(channel.starts)).items():
                added.setdefault(name if key == "label" else key, values.reset_index(drop=True))
        for code in distinct:
            if align in (code, f"{name}:{code}") or len(distinct) <= _MOST_NAMED_CODES:
                by_code.setdefault(code, {})[name] = channel.starts[channel.codes == code]
    for code, by_channel in by_code.items():
        used = {name: own for name, own in by_channel.items() if spans.locate(own)[1].any()} or by_channel
        first, *others = used.values()
        ambiguous = not all(np.array_equal(first, own) for own in others)
        if not ambiguous:
            add_event(code, first)
        elif code == align and code not in events:
            choices = listing(f"{name}:{code}" for name in used)
            raise InputError(f"The code {code!r} is on several channels. Align to one of: {choices}.")
        for name, own in by_channel.items():
            if f"{name}:{code}" == align or (ambiguous and name in used and name not in events):
                add_event(f"{name}:{code}", own)
    for name, epoch in recording.epochs.items():
        if name == align or align in set(epoch.codes):
            add_event(str(align), epoch.starts[(epoch.codes == align) | (name == align)])
    return pd.DataFrame(added, index=times.index), pd.DataFrame(events, index=times.index)
