"""Events as users name them: a code, a range of codes, a channel, or "channel:code"."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.labels import column_text, in_natural_order
from neotuning.core.notes import Remedy
from neotuning.recording.recording import Rows

_RANGE = re.compile(r"(\d+)\s*(?:-|\.\.)\s*(\d+)")
WORD = " word"
"""Ends the name of a channel that has the number which several digital lines spell."""


def as_integer(text: str) -> int | None:
    """A whole number, written in decimal or as 0x1F or 0b101."""
    if re.fullmatch(r"0[xX][0-9a-fA-F]+|0[bB][01]+", text):
        return int(text, 0)
    return int(text) if re.fullmatch(r"-?[0-9]+", text) else None


def meant_channels(holders: Sequence[str]) -> list[str]:
    """Of the channels that have a code: a line's number means its edges, not the word that spells it too."""
    return [name for name in holders if not name.endswith(WORD)] or list(holders)


def on_several_channels(code: str, channels: Sequence[str]) -> InputError:
    choices = listing(f"{channel}:{code}" for channel in channels)
    return InputError(
        f"The code {code} is on several channels. Write one of: {choices}.", code="ambiguous_code"
    )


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
        self,
        channels: Mapping[str, Rows],
        *,
        channel: str | None = None,
        mask: int | None = None,
        aliases: Mapping[str, Sequence[str]] | None = None,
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
        self._channels, self._default, self._aliases = channels, channel, dict(aliases or {})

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
        holders = meant_channels([name for name, rows in found.items() if len(rows)])
        if len(holders) > 1:
            raise on_several_channels(marker, holders)
        return found[holders[0]] if holders else self._annotated(marker)

    def _annotated(self, marker: str) -> pd.DataFrame:
        """Events whose labels are bare codes may have their names in an array annotation."""
        for name, table in self._channels.items() if as_integer(marker) is None else ():
            for _, column in table.columns.drop(columns="label", errors="ignore").items():
                if column.dtype.kind not in "biuf" and (named := column_text(column) == marker).any():
                    return self._rows[name][named[self._rows[name]["row"]]]
        return self._events.iloc[:0]

    def find(self, markers: Sequence[str]) -> pd.DataFrame:
        """The events that any of the markers names; there may be none."""
        named = [one for marker in markers for one in self._aliases.get(marker, [marker])]
        rows = [self._one(marker).index.to_numpy() for marker in named]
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
