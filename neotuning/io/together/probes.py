"""Sortings of several probes that were opened side by side, moved onto the clock of the first."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.rigs.assembly import described
from neotuning.io.formats.rigs.matching import Match, Matcher
from neotuning.io.formats.rigs.placing import Part
from neotuning.io.formats.rigs.row_times import RowTimes
from neotuning.io.formats.rigs.sorting import Sorting
from neotuning.io.formats.rigs.streams import Stream
from neotuning.io.formats.rigs.survey import OWN_CLOCK, Session, run_folder, session_around, survey
from neotuning.io.formats.rigs.timeline import Timeline
from neotuning.io.option_values import Options
from neotuning.io.reader import Request
from neotuning.recording.clocks import Clock

_PROBE = re.compile(r"imec\d+|probe[a-z](?![a-z])", re.IGNORECASE)
_KNOT_STEP, _INSET = 0.5, 0.05


def _session(sortings: list[Sorting]) -> Session | None:
    around = list(map(session_around, sortings))
    homes = [run_folder(folder) for one in around if one for take in one.takes for folder in take.folders]
    sessions = survey(*homes).sessions(sortings) if all(around) else []
    return next((one for one in sessions if len(one.sortings) == len(sortings)), None)


def named_probes(blocks: Sequence[neo.Block]) -> list[str]:
    """The probes that sortings name. Each has a clock of its own, unless TPrime has moved its spikes."""
    sortings = [Sorting(Path(folder)) for block in blocks for folder in block.annotations.get("sortings", ())]
    texts = (
        " ".join([*one.folder.parts[-2:], *one.raw_paths]) for one in sortings if one.adjusted([]) is None
    )
    return sorted({found[-1].lower() for text in texts if (found := _PROBE.findall(text))})


def _require_one_probe(blocks: Sequence[neo.Block]) -> None:
    if len(probes := named_probes(blocks)) > 1:
        raise InputError(
            f"The probes {listing(probes)} have different clocks, which drift apart by tens of ms in an "
            "hour, and their raw files were not found to sync them. Put the raw files beside the sortings, "
            "or CatGT's lists with the .meta files. If the drift does not matter, give ",
            Remedy("options.accept_drift", "true"),
            ".",
            code="unsynchronised",
        )


def _knots(
    parts: list[Part], stream: Stream, match: Match, end_to_end: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Times through a stream's files as its Block counts them, and the same on the common clock."""
    ends = np.cumsum([0, *(part.file.n_rows for part in parts)])
    inset, step = _INSET * stream.rate, _KNOT_STEP * stream.rate
    files = (span for span, part in zip(pairwise(ends), parts, strict=True) if part.stream is stream)
    rows = np.concatenate([np.r_[first + inset : stop - inset : step, stop - inset] for first, stop in files])
    seconds = RowTimes(parts).seconds(rows, stream, once=False)
    return rows / stream.rate if end_to_end else seconds - stream.start, match.clock(seconds)


def _move(block: neo.Block, clock: Clock) -> None:
    for segment in block.segments:
        for item in (*segment.spiketrains, *segment.events):
            item.magnitude[:] = clock(item.magnitude)
        for train in segment.spiketrains:
            train.t_start, train.t_stop = clock(np.array([train.t_start, train.t_stop], float)) * pq.s
            if "recorded" in train.annotations:
                train.annotations["recorded"] = clock(train.annotations["recorded"].magnitude) * pq.s


def put_on_one_clock(blocks: Sequence[neo.Block]) -> None:
    """Move freshly read sortings onto the first one's clock. Other Blocks are on one clock already."""
    if any(len(block.annotations.get("sortings", ())) != 1 for block in blocks):
        return
    sortings = [Sorting(Path(block.annotations["sortings"][0])) for block in blocks]
    accepted = any(block.annotations.get("accept_drift") for block in blocks)
    # TPrime has moved the spikes of all probes but the one whose clock it used.
    if sum(one.adjusted([]) is None for one in sortings) < 2:
        return
    if (session := _session(sortings)) is None:
        return None if accepted else _require_one_probe(blocks)
    notes: list[str] = []
    request = Request(sortings[0].folder, Options({"accept_drift": accepted}))
    knots: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in blocks]
    clocks = []
    for take in session.takes:
        streams = [
            next((part.stream for part in session.sortings[one] if part.take is take), None)
            for one in sortings
        ]
        if None in streams or any(len(block.annotations.get("clocks", ())) > 1 for block in blocks):
            raise InputError(
                f"These sortings cannot be joined one by one. Open {session.folder}, which has all."
            )
        probes = [stream for stream in streams if stream]
        matches = Matcher(request, notes).match(probes, probes[0], Clock(), {})
        clocks += described(take, Timeline(probes[0], matches, []), from_file=True)
        pairs = [
            _knots(session.sortings[one], stream, matches[stream], block.annotations["reader"] == "phy")
            for one, stream, block in zip(sortings, probes, blocks, strict=True)
        ]
        first, common = pairs[0]
        for found, (own, times) in zip(knots, pairs, strict=True):
            found.append((own, times + np.interp(times, common, first - common)))
    for index, (block, found) in enumerate(zip(blocks, knots, strict=True)):
        own, targets = map(np.concatenate, zip(*found, strict=True))
        if index:
            _move(block, Clock(bends=(np.sort(own), (targets - own)[np.argsort(own)])))
        kept = [note for note in block.annotations["notes"] if Note(note).code != OWN_CLOCK]
        where = f"All times count from the first sample of {clocks[0]['stream']}, on that probe's clock."
        block.annotate(clocks=clocks, notes=[*kept, where, *notes])
