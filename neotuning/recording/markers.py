"""Events as users name them: a code, a range of codes, a channel, or "channel:code"."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.labels import in_natural_order
from neotuning.core.notes import Remedy
from neotuning.recording.recording import Rows

_RANGE = re.compile(r"(\d+)\s*(?:-|\.\.)\s*(\d+)")


def as_integer(text: str) -> int | None:
    """A whole number, written in decimal or as 0x1F or 0b101."""
    if re.fullmatch(r"0[xX][0-9a-fA-F]+|0[bB][01]+", text):
        return int(text, 0)
    return int(text) if re.fullmatch(r"-?[0-9]+", text) else None


def _masked(events: pd.DataFrame, mask: int) -> pd.DataFrame:
    raw = events["code"].to_numpy()
    codes = {code: code if (number := as_integer(code)) is None else str(number & mask) for code in set(raw)}
    masked = np.array([codes[code] for code in raw], dtype=object)
    # A change of other bits alone is not a new event.
    echo = np.r_[False, (masked[1:] == masked[:-1]) & (raw[1:] != raw[:-1])]
    return events.assign(code=masked)[~echo]


class Markers:
    """A recording's events in time order, as `time`, `channel`, `code`, and `row` in that channel."""

    def __init__(
        self, channels: Mapping[str, Rows], *, channel: str | None = None, mask: int | None = None
    ) -> None:
        if channel is not None and channel not in channels:
            raise unknown("event channel", channel, channels)
        if not channels:
            raise InputError(
                "The recording has no events. Add them from another file with ",
                Remedy("events"),
                ".",
                code="no_events",
            )
        parts = []
        for name, table in channels.items():
            part = pd.DataFrame(
                {"time": table.starts, "channel": name, "code": table.codes, "row": range(len(table))}
            )
            part = part.sort_values("time", kind="stable")
            parts.append(_masked(part, mask) if mask is not None and channel in (None, name) else part)
        self._events = pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)
        self._rows = {name: self._events[self._events["channel"] == name] for name in channels}
        self._default = channel

    def _coded(self, channel: str, code: str) -> pd.DataFrame:
        rows = self._rows[channel]
        present = set(rows["code"]) - {""}
        wanted = {code} & present or {text for text in present if text.casefold() == code.casefold()}
        span = _RANGE.fullmatch(code)
        low, high = (int(span[1]), int(span[2])) if span else (as_integer(code),) * 2
        if not wanted and low is not None and high is not None:
            wanted = {text for text in present if (n := as_integer(text)) is not None and low <= n <= high}
        return rows[rows["code"].isin(wanted)]

    def _one(self, marker: str) -> pd.DataFrame:
        if marker in self._rows:
            return self._rows[marker]
        channel, _, code = marker.rpartition(":")
        if channel.strip() in self._rows:
            return self._coded(channel.strip(), code.strip())
        found = {
            name: self._coded(name, marker) for name in ([self._default] if self._default else self._rows)
        }
        holders = [name for name, rows in found.items() if len(rows)]
        if len(holders) > 1:
            raise InputError(
                f"The code {marker} is on several channels: {listing(holders)}. Write it as "
                f"'{holders[0]}:{marker}'."
            )
        return found[holders[0]] if holders else self._events.iloc[:0]

    def find(self, markers: Sequence[str]) -> pd.DataFrame:
        """The events that any of the markers names; there may be none."""
        rows = [self._one(marker).index.to_numpy() for marker in markers]
        return self._events.loc[np.unique(np.concatenate([np.empty(0, int), *rows]))]

    def require(self, markers: Sequence[str], role: str) -> pd.DataFrame:
        """As `find`, but finding none is an error."""
        found = self.find(markers)
        if not len(found):
            held = [
                f"{name} (codes {listing(codes, 40)})"
                if (codes := in_natural_order(set(rows["code"]) - {""}))
                else name
                for name, rows in self._rows.items()
            ]
            raise InputError(
                f"The event {listing(markers)} ({role}) never occurs. Event channels: {listing(held)}."
            )
        return found
