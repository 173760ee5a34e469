"""The choice of a take's main clock, with what TPrime has done already."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import neo
import numpy as np

from neotuning.core.errors import InputError, unknown
from neotuning.io.formats.build import make_event
from neotuning.io.formats.rigs import catgt
from neotuning.io.formats.rigs.matching import Match, Matcher
from neotuning.io.formats.rigs.spikeglx import SpikeGlxStream
from neotuning.io.formats.rigs.streams import Stream, Take
from neotuning.io.reader import Request
from neotuning.recording.clocks import Clock

Moved = Mapping[Stream, tuple[np.ndarray, np.ndarray]]
"""Some of a stream's own seconds, and where TPrime put them."""

_UNMOVED = 1e-5
_NOISE = 2e-6


@dataclass(frozen=True)
class Timeline:
    """A take's streams on the clock of one of them."""

    main: Stream
    matches: dict[Stream, Match]
    events: list[neo.Event]


def _moved_lists(take: Take) -> Moved:
    moved: dict[Stream, tuple[np.ndarray, np.ndarray]] = {}
    for stream in take.streams:
        for one in stream.lists if isinstance(stream, SpikeGlxStream) else ():
            if (twin := catgt.adjusted_twin(one.path)) in take.adjusted_lists:
                own, adjusted = stream.listed_seconds(one), catgt.read_times(twin)  # type: ignore[attr-defined]
                if len(own) == len(adjusted) > len(moved.get(stream, [()])[0]):
                    moved[stream] = own, adjusted
    return moved


def _tprime_stream(take: Take, sorted_streams: Sequence[Stream], moved: Moved, matcher: Matcher) -> Stream:
    """The stream whose clock TPrime moved times to, which no file states."""
    for stream, (own, adjusted) in moved.items():
        if abs(own - stream.start - adjusted).max() < _UNMOVED:
            return stream
    listed = {catgt.stream_of(path) for path in take.adjusted_lists}
    left = [stream for stream in take.streams if stream not in moved]
    # Had the spikes of a probe not been on that clock already, they would have been moved too.
    left.sort(key=lambda one: (one not in sorted_streams, one.name in listed, one.is_probe))
    for stream, (own, adjusted) in list(moved.items())[:1]:
        for candidate in list(left):
            if found := matcher.by_pulses(stream, candidate, Clock()):
                if np.median(abs(found.clock(own) - candidate.start - adjusted)) < 5e-4:
                    return candidate
                left.remove(candidate)
    if left:
        return left[0]
    raise InputError(
        f"TPrime's times in {take.name} are on the clock of none of its streams. Put the .meta file of the "
        "stream that they were moved to beside the others, or run TPrime again.",
        code="unsynchronised",
    )


def _mains(take: Take, needed: Sequence[Stream], request: Request) -> list[Stream]:
    """The streams whose clock is the likeliest for a user's table of trials, best first."""
    if name := request.options.get("clock"):
        named = [stream for stream in take.streams if stream.name.casefold() == str(name).casefold()]
        if not named:
            raise unknown("stream", str(name), [stream.name for stream in take.streams])
        return named

    def rank(stream: Stream) -> tuple[bool, float, bool]:
        stamps = stream.stamps()
        return stamps is None, round(abs(stamps[1].rate - 1), 9) if stamps else 0, stream.is_probe

    # Times of trials are mostly taken from the NI-DAQ's signals, even if its digital lines are idle.
    idle = [one for one in take.streams if take.counts_from_file and not one.is_probe and one not in needed]
    first = min(needed, key=rank)
    return [*idle[: first.is_probe], first]


def timeline(
    take: Take, sorted_streams: Sequence[Stream], moved: Moved, request: Request, notes: list[str]
) -> Timeline:
    """Match the streams that were sorted or have events, and read those events."""
    matcher = Matcher(request, notes)
    needed = [one for one in take.streams if one in sorted_streams or one.holds_marks(request, notes)]
    needed = needed or sorted(take.streams, key=lambda one: one.is_probe)[:1]
    moved = {**_moved_lists(take), **moved}
    mains, otherwise, tprime = _mains(take, needed, request), {}, None
    if moved or take.adjusted_lists:
        tprime = _tprime_stream(take, sorted_streams, moved, matcher)
        needed = list(dict.fromkeys([*needed, *[tprime] * bool(take.adjusted_lists)]))
        if not request.options.get("clock") or mains == [tprime]:
            mains = [tprime]
            for stream, (own, adjusted) in moved.items():
                own, first = np.unique(own, return_index=True)
                otherwise[stream] = Match(
                    Clock.through(own, tprime.start + adjusted[first], _NOISE), "TPrime"
                )
    for main in mains:
        stamps = None if request.options.get("clock") else main.stamps()
        try:
            matches = matcher.match(needed, main, stamps[1] if stamps else Clock(), otherwise)
            break
        except InputError as error:
            if main is mains[-1] or error.note.code != "unsynchronised":
                raise
    events: dict[str, neo.Event] = {}
    for stream in (one for one in take.streams if one in matches):
        events |= {event.name: event for event in stream.events(matches[stream].clock, request, notes)}
    for path in take.adjusted_lists if tprime else ():
        name = catgt.channel_name(path)
        if name not in events and tprime:
            events[name] = make_event(name, matches[tprime].clock(tprime.start + catgt.read_times(path)))
    return Timeline(main, matches, list(events.values()))
