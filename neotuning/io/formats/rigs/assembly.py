"""A session as one Block: all probes' units and all lines, on one clock."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, zip_longest
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import InputError
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.build import Unit, make_block, make_segment, unique_names
from neotuning.io.formats.openephys import BUFFERED
from neotuning.io.formats.rigs import spikeglx
from neotuning.io.formats.rigs.placing import Part
from neotuning.io.formats.rigs.row_times import RowTimes
from neotuning.io.formats.rigs.sorting import Sorting
from neotuning.io.formats.rigs.streams import Stream, Take
from neotuning.io.formats.rigs.survey import Session
from neotuning.io.formats.rigs.timeline import Timeline, timeline
from neotuning.io.reader import Request
from neotuning.recording import intervals

CLOCK_OPTIONS = {
    "clock": "The stream on whose clock all times are given, such as imec0, nidq or ProbeA-AP",
    "accept_drift": "true aligns streams that are not synchronised by their first samples",
}
OPTIONS = CLOCK_OPTIONS | spikeglx.OPTIONS
_SHANK = re.compile(
    r"(shank|group|tetrode|(?<![a-z])sh|(?<![a-z])tt)[ _-]?(\d+|[a-h]$)|^\d\d?$", re.IGNORECASE
)
"""SpikeInterface names the folders of a probe's groups just 0, 1 and so on."""
_TPRIME_SAMPLES = 5000


def _telling_names(sortings: Sequence[Sorting]) -> list[str]:
    """Of each sorting, the outermost folder that the others do not share."""
    levels = zip_longest(*(one.folder.parts for one in sortings), fillvalue="")
    return list(next((names for names in levels if len(set(names)) > 1), [""] * len(sortings)))


def _overlap(one: Sorting, other: Sorting, sortings: dict[Sorting, list[Part]]) -> bool:
    """Whether two sortings have the same sites at the same time."""
    own, others = one.sites(), other.sites()
    if own and others and own.isdisjoint(others):
        return False
    shanks = [_SHANK.search(name) for name in _telling_names([one, other])]
    if shanks[0] and shanks[1] and shanks[0][0] != shanks[1][0]:
        return False
    for stream in {part.stream for part in sortings[one]} & {part.stream for part in sortings[other]}:
        first, second = (RowTimes(sortings[each], each.limits).spans(stream) for each in (one, other))
        if not np.array_equal(intervals.without(first, second), first):
            return True
    return False


def refuse_repeats(sortings: dict[Sorting, list[Part]]) -> None:
    """Two sortings of the same sites would give each neuron twice."""
    for one, other in combinations(sortings, 2):
        if _overlap(one, other, sortings):
            raise InputError(
                f"{one.folder} and {other.folder} are both sortings of {sortings[one][0].stream.name}, so "
                "its neurons would count twice. Name the one to use, as in ",
                Remedy("options.sortings", _telling_names([one, other])[1]),
                ", or both if they are of different channels.",
                code="sorted_twice",
            )


def _prefixes(sortings: dict[Sorting, list[Part]]) -> list[str]:
    """What keeps apart the cluster numbers of several sortings: the probe, and if need be the folder."""
    names = []
    for sorting, parts in sortings.items():
        rivals = [one for one, own in sortings.items() if own[0].stream.name == parts[0].stream.name]
        names.append(f"{parts[0].stream.name}/{_telling_names(rivals)[rivals.index(sorting)]}".rstrip("/"))
    return [f"{name}/" for name in unique_names(names)] if len(names) > 1 else [""] * len(names)


def _assumptions(session: Session) -> list[str]:
    """Which files a sorting was taken to be of, where it does not say and there was a choice."""
    n_files = sum(len(stream.files) for take in session.takes for stream in take.streams if stream.is_probe)
    return [
        f"{sorting.folder} does not name its raw files. By its place and length it was taken to be of "
        + ", then ".join(f"{part.file.path.name} of {part.take.name}" for part in parts)
        + "."
        for sorting, parts in session.sortings.items()
        if n_files > 1
        and not any(part.file.path.is_relative_to(sorting.folder.parent) for part in parts if len(parts) == 1)
        and [Path(path).name for path in sorting.raw_paths] != [part.file.path.name for part in parts]
    ]


def _timeline(session: Session, take: Take, request: Request, notes: list[str]) -> Timeline:
    sorted_streams, moved = [], {}
    for sorting, parts in session.sortings.items():
        sorted_streams += [part.stream for part in parts if part.take is take]
        adjusted = sorting.adjusted(notes)
        if adjusted is not None and len(adjusted) and len(parts) == 1 and parts[0].take is take:
            some = np.unique(np.linspace(0, len(adjusted) - 1, _TPRIME_SAMPLES).astype(int))
            moved[parts[0].stream] = (
                RowTimes(parts).seconds(sorting.rows()[some], parts[0].stream),
                adjusted[some],
            )
    notes += take.notes
    return timeline(take, sorted_streams, moved, request, notes)


def _span(line: Timeline) -> np.ndarray:
    """When the main stream was saved."""
    return intervals.merged(line.matches[line.main].clock(line.main.spans()))


def _runs(timelines: dict[Take, Timeline]) -> list[list[Take]]:
    """Takes through which the clock ran on."""
    runs: list[list[Take]] = []
    for take, line in timelines.items():
        last = runs[-1][-1] if runs else None
        if (
            last
            and last.run == take.run
            and _span(timelines[last]).max(initial=0) <= _span(line).min(initial=np.inf)
        ):
            runs[-1].append(take)
        else:
            runs.append([take])
    return runs


def described(take: Take, line: Timeline, *, from_file: bool) -> list[dict[str, Any]]:
    """For each stream: common time = own time + offset at its first sample, and by how much that grows."""
    rows = []
    for stream, match in line.matches.items():
        zero = (line.main.start, stream.start) if from_file else (0.0, 0.0)
        offset = float(match.clock(np.array(stream.start))) - zero[0] - (stream.start - zero[1])
        rows.append(
            {
                "take": take.name,
                "stream": stream.name,
                "rate": stream.rate,
                "first_sample": round(stream.start * stream.rate),
                "offset": round(offset, 9) + 0.0,
                "drift_ppm": round((match.clock.rate - 1) * 1e6, 3) + 0.0,
                "residual": match.residual,
                "n_pulses": match.n_pulses,
                "matched_by": match.method,
                "lines": list(match.lines),
                "wave": list(match.wave),
            }
        )
    return rows


def _sorted_units(
    units: list[Unit], rows: RowTimes, streams: dict[Stream, Timeline], zero: float
) -> list[Unit]:
    """One sorting's units within one run."""
    matches = {stream: line.matches[stream] for stream, line in streams.items()}
    spans = intervals.merged(
        np.concatenate([match.clock(rows.spans(one)) for one, match in matches.items()]), 1e-4
    )
    lost = intervals.merged(np.concatenate([match.lost for match in matches.values()]))
    recorded = intervals.without(spans, lost) - zero
    placed = []
    for unit in units:
        pieces = [match.clock(rows.seconds(unit.times, one)) - zero for one, match in matches.items()]
        placed.append(replace(unit, times=np.concatenate(pieces), recorded=recorded))
    return placed


def _segment(lines: Sequence[Timeline], zero: float, units: list[Unit], notes: list[str]) -> neo.Segment:
    pieces, online = defaultdict(list), defaultdict(list)
    for line in lines:
        for event in line.events:
            pieces[event.name].append(event)
        for stream, match in line.matches.items():
            for unit in stream.units(match.clock):
                online[unit.id].append(unit)
    events = [
        neo.Event(
            (np.concatenate([event.magnitude for event in own]) - zero) * pq.s,
            np.concatenate([event.labels for event in own]),
            name=name,
        )
        for name, own in pieces.items()
    ]
    detected = [
        replace(own[0], times=np.concatenate([unit.times for unit in own])) for own in online.values()
    ]
    running = intervals.merged(np.concatenate([_span(line) for line in lines]) - zero, 1e-4)
    if not units:
        running = intervals.stretched(running, intervals.pooled(unit.times for unit in detected), BUFFERED)
        return make_segment(detected, events, running=running if len(running) else None)
    # What was sorted online is sorted again by Kilosort, and must not count twice.
    if detected:
        notes.append(
            Note("The spikes that were detected while recording count as unsorted beside Kilosort's.")
        )
    detected = [replace(unit, kind="unsorted", recorded=running) for unit in detected]
    return make_segment(
        [*units, *detected], events, start=running.min(initial=np.inf), stop=running.max(initial=0)
    )


def _remarks(line: Timeline) -> list[str]:
    remarks = []
    for stream, match in line.matches.items():
        if len(match.lost):
            remarks.append(
                f"{stream.name} and {line.main.name} jump against each other {len(match.lost)} times, as "
                f"when samples are lost. The {np.diff(match.lost).sum():.3g} s between the pulses round "
                "those jumps count as not recorded."
            )
    return remarks


def assemble(session: Session, request: Request, path: Path, name: str = "") -> neo.Block:
    """The Block of a session. It has a Segment for each start of acquisition."""
    notes = _assumptions(session)
    timelines = {take: _timeline(session, take, request, notes) for take in session.takes}
    runs = _runs(timelines)
    zeros = [timelines[run[0]].main.start if run[0].counts_from_file else 0.0 for run in runs]
    by_run: list[list[Unit]] = [[] for _ in runs]
    for (sorting, parts), prefix in zip(session.sortings.items(), _prefixes(session.sortings), strict=True):
        rows, probe = RowTimes(parts, sorting.limits), {"probe": parts[0].stream.name}
        units = sorting.units(sorting.rows(), notes)
        units = [replace(unit, id=prefix + unit.id, columns={**unit.columns, **probe}) for unit in units]
        for run, zero, placed in zip(runs, zeros, by_run, strict=True):
            if streams := {part.stream: timelines[part.take] for part in parts if part.take in run}:
                placed += _sorted_units(units, rows, streams, zero)
    notes += [remark for line in timelines.values() for remark in _remarks(line)]
    segments = [
        _segment([timelines[take] for take in run], zero, units, notes)
        for run, zero, units in zip(runs, zeros, by_run, strict=True)
    ]
    clocks = [
        row
        for take, line in timelines.items()
        for row in described(take, line, from_file=take.counts_from_file)
    ]
    return make_block(path, segments, dict.fromkeys(notes), name, clocks=clocks)
