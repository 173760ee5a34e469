"""Putting the streams of a take on one clock."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Remedy
from neotuning.io.formats.rigs.streams import Edges, Stream
from neotuning.io.option_values import flag
from neotuning.io.reader import Request
from neotuning.recording.clocks import Clock, fit_clock, nearest

_JUMP = 1e-3
"""Seconds by which two clocks cannot part from one pulse to the next, unless samples were lost."""
_STAMPS_AGREE = 2e-4
_STARTS_AGREE = 0.1
"""Seconds within which a rig begins to save its streams."""


@dataclass(frozen=True)
class Match:
    """How a stream's own seconds become those of the common clock."""

    clock: Clock
    method: str
    lines: tuple[str, ...] = ()
    """The lines whose pulses were paired."""
    n_pulses: int = 0
    residual: float | None = None
    """The RMS distance of those pulses from a steady drift."""
    lost: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """Intervals on the common clock within which the stream jumped."""
    wave: tuple[str, ...] = ()
    """The names of all events that those lines make, if the pulses are an even wave."""


class _NoMatch(Exception):
    """Why two lines do not carry the same pulses."""


def _is_even(pulses: np.ndarray) -> bool:
    gaps = np.diff(pulses)
    return bool(np.mean(abs(gaps - np.median(gaps)) < min(np.median(gaps) / 10, 0.05)) > 0.8)


def _changes_nothing(clock: Clock) -> bool:
    return abs(clock.offset) < 1e-7 and abs(clock.rate - 1) < 1e-10 and clock.bends is None


def _pairs(own: np.ndarray, targets: np.ndarray, rough: float, stated: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rises that both lines saw. `rough` is about what takes the first to the second."""
    if min(len(own), len(targets)) < 3:
        raise _NoMatch(f"have only {len(own)} and {len(targets)} pulses")
    period = float(np.median(np.diff(own)))
    tolerance = min(period / 10, 0.05)
    try:
        line = fit_clock(own, targets, tolerance, rough)
    except InputError:
        raise _NoMatch("do not have the same pulses, or one of the clocks jumped") from None
    apart = abs(line(own[:1])[0] - own[0] - rough)
    # Any pulse of an even train fits any other, so only the first samples say which belong together.
    if _is_even(own) and (period < 2 * _STARTS_AGREE or apart > (0.4 * period if stated else _STARTS_AGREE)):
        raise _NoMatch("have even pulses that the first samples do not pair")
    partners = targets[nearest(targets, line(own))]
    paired = abs(partners - line(own)) <= tolerance
    return own[paired], partners[paired]


def _fitted(
    own: np.ndarray, targets: np.ndarray, noise: float, spans: np.ndarray
) -> tuple[Clock, np.ndarray]:
    """The clock through paired pulses, and the intervals in which it jumped."""
    steps, gaps = np.diff(targets - own), np.diff(own)
    errors = abs(steps - np.median(steps / gaps) * gaps)
    # Across a pause the usual drift is a poorer guide.
    jumps = np.flatnonzero(errors > _JUMP + 2 * noise * np.maximum(gaps / np.median(gaps), 1))
    if len(jumps) > max(1, 0.05 * len(own)) or np.median(errors) > 2 * noise + 1e-4:
        raise _NoMatch("have pulses that agree only roughly")
    beyond = max(own[0] - spans.min(initial=own[0]), spans.max(initial=own[-1]) - own[-1])
    if noise * beyond / np.ptp(own) / np.sqrt(len(own)) > _JUMP / 2:
        raise _NoMatch(f"share pulses for only {np.ptp(own):.0f} s, too briefly to measure the drift")
    return Clock.through(own, targets, 1.5 * noise), np.column_stack([targets[jumps], targets[jumps + 1]])


class Matcher:
    """Finds each stream's Match, from the best evidence that there is."""

    def __init__(self, request: Request, notes: list[str]) -> None:
        self._request, self._notes = request, notes
        self._lines: dict[Stream, dict[str, Edges]] = {}
        self._failures: dict[Stream, str] = {}

    def _lines_of(self, stream: Stream) -> dict[str, Edges]:
        if stream not in self._lines:
            self._lines[stream] = stream.lines(self._request, self._notes)
        return self._lines[stream]

    def _line_pairs(self, stream: Stream, other: Stream) -> Iterator[tuple[str, str]]:
        """The stated sync lines first, and then any two with about as many pulses."""
        own, others = self._lines_of(stream), self._lines_of(other)
        stated = (stream.sync_line, other.sync_line)
        pairs = [(one, two) for one in own for two in others]
        for one, two in sorted(pairs, key=lambda pair: (pair != stated, -len(own[pair[0]].rises))):
            fewer, more = sorted([len(own[one].rises), len(others[two].rises)])
            if (one, two) == stated or fewer >= 0.8 * more:
                yield one, two

    def by_pulses(
        self, stream: Stream, other: Stream, clock: Clock, rough: float | None = None
    ) -> Match | None:
        """Through pulses that it shares with a stream whose `clock` is known."""
        if rough is None:
            starts = (other.start, stream.start) if other.files and stream.files else (0.0, 0.0)
            rough = float(clock(np.array(starts[0]))) - starts[1]
        noise = stream.edge_precision + other.edge_precision
        for one, two in self._line_pairs(stream, other):
            rises = self._lines_of(stream)[one].rises, clock(self._lines_of(other)[two].rises)
            try:
                own, targets = _pairs(*rises, rough, (one, two) == (stream.sync_line, other.sync_line))
                fitted, lost = _fitted(own, targets, noise, stream.spans())
            except _NoMatch as reason:
                self._failures.setdefault(stream, f"the lines {one} and {two} {reason}")
                continue
            wave = (*stream.marks_of(one), *other.marks_of(two)) if _is_even(own) else ()
            return Match(fitted, "the sync line", (one, two), len(own), fitted.residual, lost, wave)
        return None

    def _against(self, stream: Stream, other: Stream, known: Match) -> Match | None:
        own, others = stream.stamps(), other.stamps()
        stamped = own[1] if own and others and own[0] == others[0] and known.clock is others[1] else None
        # Timestamps that only repeat both streams' own seconds were never synchronised.
        if stamped is not None and _changes_nothing(stamped) and _changes_nothing(known.clock):
            stamped = stamped if stream.shares_clock_with(other) else None
        start = np.array(stream.start)
        rough = None if stamped is None else float(stamped(start) - start)
        found = self.by_pulses(stream, other, known.clock, rough)
        if stamped is not None and found is not None:
            rises = self._lines_of(stream)[found.lines[0]].rises
            if (error := abs(stamped(rises) - found.clock(rises)).max()) <= _STAMPS_AGREE:
                return replace(found, clock=stamped, method="timestamps")
            self._notes.append(
                f"The timestamps of {stream.name} miss the sync pulses by up to {error * 1e3:.1f} ms, so the "
                "pulses were used instead."
            )
        if found is None and stamped is not None:
            return Match(stamped, "timestamps")
        if found is None and stream.shares_clock_with(other):
            return Match(known.clock, f"the clock of {other.name}", lost=known.lost)
        return found

    def match(
        self, streams: Sequence[Stream], main: Stream, clock: Clock, otherwise: Mapping[Stream, Match]
    ) -> dict[Stream, Match]:
        """Each stream's Match to the `clock` of the main stream, directly or by way of another."""
        matches = {main: Match(clock, "its own clock, the main one")}
        known = [main]
        for other in known:
            for stream in (stream for stream in streams if stream not in matches):
                if found := self._against(stream, other, matches[other]) or otherwise.get(stream):
                    matches[stream] = found
                    known.append(stream)
        for stream in (stream for stream in streams if stream not in matches):
            if not flag(self._request.options, "accept_drift"):
                raise self._refusal(stream, main)
            start = np.array(main.start)
            matches[stream] = Match(Clock(float(clock(start)) - stream.start), "first samples only")
            self._notes.append(
                f"{stream.name} is not synchronised with {main.name}. They were taken to start together, and "
                "may drift apart by tens of ms in an hour."
            )
        return matches

    def _refusal(self, stream: Stream, main: Stream) -> InputError:
        gone = [
            one.files[0].path.name
            for one in (stream, main)
            if one.files and not self._lines_of(one) and not one.files[0].path.is_file()
        ]
        silent = [one.name for one in (stream, main) if not self._lines_of(one)]
        cause = (
            f"{listing(gone)} is not there, nor a list of its sync pulses"
            if gone
            else f"no sync pulses were recorded by {listing(silent)}"
            if silent
            else self._failures.get(stream, "they have no line with the same sync pulses")
        )
        return InputError(
            f"The streams {stream.name} and {main.name} have different clocks and are not synchronised: "
            f"{cause}. Such clocks drift apart by tens of ms in an hour. If that does not matter, "
            "give ",
            Remedy("options.accept_drift", "true"),
            " to align them by their first samples.",
            code="unsynchronised",
        )
