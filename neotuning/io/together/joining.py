"""Several Blocks on one clock as one Block. They are left unchanged, and share their spike times with it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import InputError, listing
from neotuning.core.files import common_folder, composed
from neotuning.core.labels import label_text
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import seconds_per
from neotuning.io.formats.build import unique_names
from neotuning.io.together.series import common_name, numbers_in
from neotuning.io.together.spans import Span, common_limits, falls_short
from neotuning.io.together.stored_trials import laid_out_alike, listed_once
from neotuning.recording.borrowed import Borrowed
from neotuning.recording.convert import in_seconds
from neotuning.recording.identity import unit_ids

JOINED = "recorded_together"
"""The code of the note that says why files were joined."""
OWN_NAME = "own_name"
"""The annotation with a Block's name from before it was told apart from others of that name."""
_SIGNALS = ("analogsignals", "irregularlysampledsignals")
_SAME_EVENT = 1e-3
"""Seconds by which two files may differ on the time of one event."""


def join(blocks: Sequence[neo.Block], name: str = "") -> neo.Block:
    """One Block with the units of all, and each event channel and table once.

    A unit's id is ``probe/unit`` if each Block has its own annotation `probe`, and otherwise ``file:unit``.
    The annotation `parts` has the name and the path of each Block.
    """
    labels = _labels(blocks)
    try:
        if len({len(block.segments) for block in blocks}) > 1:
            raise InputError("they have different numbers of Segments")
        blocks = laid_out_alike(blocks)
        notes = _notes(blocks, labels)
        segments = _segments(blocks, labels, notes)
    except InputError as error:
        raise InputError(
            f"{listing(labels, 5)} cannot be one recording: ",
            error.note,
            ". Open them as several, with ",
            Remedy("together", False),
            ".",
            code="not_together",
        ) from None
    folders = [Path(block.file_origin).absolute().parent for block in blocks]
    folder = common_folder(folders) or folders[0]
    joined = neo.Block(
        name or common_name(labels) or composed(folder.resolve().name), file_origin=str(folder)
    )
    joined.segments.extend(segments)
    joined.annotations.update(_undisputed([block.annotations for block in blocks]))
    for of_a_part in ("probe", OWN_NAME):
        joined.annotations.pop(of_a_part, None)
    joined.annotate(
        notes=notes,
        reader=listing(dict.fromkeys(block.annotations.get("reader") for block in blocks)),
        parts={label: str(block.file_origin) for label, block in zip(labels, blocks, strict=True)},
    )
    return joined


def taken_apart(block: neo.Block) -> list[Any]:
    """A stand-in for each file of a joined Block, for when each turns out to have trials of its own."""
    annotations = {name: value for name, value in block.annotations.items() if name != "parts"}
    notes = [note for note in block.annotations["notes"] if Note(note).code != JOINED]
    notes.append("Each file has trials of its own, so the files were analysed as separate recordings.")
    return [
        Borrowed(
            name=label,
            file_origin=origin,
            # The ids already say which file a unit is from.
            annotations=annotations | {"shared_units": True, "notes": notes},
            segments=[
                Borrowed(
                    spiketrains=[
                        train
                        for train in segment.spiketrains
                        if train.annotations.get("file", train.annotations.get("probe")) == label
                    ],
                    **{
                        part: getattr(segment, part)
                        for part in ("events", "epochs", "annotations", *_SIGNALS)
                    },
                )
                for segment in block.segments
            ],
        )
        for label, origin in block.annotations["parts"].items()
    ]


def differing_events(blocks: Sequence[neo.Block]) -> list[str]:
    """The event channels and tables of which the Blocks have different versions."""
    return [
        name
        for segments in zip(*(block.segments for block in blocks), strict=True)
        for kind in ("events", "epochs")
        for name, items in _by_name(segments, kind).items()
        if len(_versions(items)) > 1
    ]


def _by_probe(blocks: Sequence[neo.Block]) -> bool:
    return len({label_text(block.annotations.get("probe")) for block in blocks} - {""}) == len(blocks)


def _labels(blocks: Sequence[neo.Block]) -> list[str]:
    if _by_probe(blocks):
        return [label_text(block.annotations["probe"]) for block in blocks]
    origins = [Path(composed(str(Path(block.file_origin).absolute()))) for block in blocks]
    # Ids must not depend on which other days were opened.
    names = [str(block.annotations.get(OWN_NAME, block.name)) for block in blocks]
    if len({origin.parent for origin in origins}) == 1:
        return unique_names(names)
    return unique_names(
        f"{origin.parent.name}_{name}" if names.count(name) > 1 else name
        for name, origin in zip(names, origins, strict=True)
    )


def _undisputed(annotations: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    values = defaultdict(list)
    for name, value in (pair for own in annotations for pair in own.items()):
        values[name].append(value)
    kept = {name: each[0] for name, each in values.items() if len(set(map(repr, each))) == 1}
    for name in {"clocks", "sortings"} & set(values):
        kept[name] = list({repr(item): item for each in values[name] for item in each}.values())
    return kept


def _notes(blocks: Sequence[neo.Block], labels: Sequence[str]) -> list[str]:
    """Each note once, with the files that it is about unless those are all."""
    about = defaultdict(list)
    for block, label in zip(blocks, labels, strict=True):
        for note in dict.fromkeys(block.annotations.get("notes", ())):
            about[note].append(label)
    return [
        note if len(own) == len(blocks) else Note(f"{listing(own, 3)}: ", note)
        for note, own in about.items()
        if Note(note).code not in ("limits_inferred", "unsorted_only")
        or (Note(note).code == "unsorted_only" and len(own) == len(blocks))
    ]


def _segments(blocks: Sequence[neo.Block], labels: Sequence[str], notes: list[str]) -> list[neo.Segment]:
    column, mark = ("probe", "/") if _by_probe(blocks) else ("file", ":")
    numbers = numbers_in([Path(block.file_origin) for block in blocks])
    ids = [unit_ids([list(one.spiketrains) for one in block.segments], block.groups) for block in blocks]
    joined = []
    for index, parts in enumerate(zip(*(block.segments for block in blocks), strict=True)):
        segment = neo.Segment(name=parts[0].name)
        segment.annotations.update(_undisputed([part.annotations for part in parts]))
        for name, value in parts[0].annotations.items():
            if np.ndim(value) == 0 and name not in segment.annotations and name != "nix_name":
                raise InputError(f"their Segments differ in {name!r}")
        recorded = [part.annotations.get("recorded") for part in parts]
        if not all(np.array_equal(own, recorded[0]) for own in recorded):
            segment.annotations.pop("recorded", None)
        spans = [Span.of(part) for part in parts]
        limits = common_limits(spans)
        trains = []
        for at, part in enumerate(parts):
            for unit, train in zip(ids[at][index], part.spiketrains, strict=True):
                own_limits = np.where(limits[at] == spans[at].limits, np.nan, limits[at])
                shared = _sharing(train, f"{labels[at]}{mark}{unit}", own_limits)
                shared.annotations = numbers[at] | shared.annotations | {column: labels[at]}
                if recorded[at] is not None and "recorded" not in segment.annotations:
                    shared.annotations.setdefault("recorded", recorded[at])
                trains.append(shared)
        segment.spiketrains.extend(trains)
        for kind in ("events", "epochs"):
            getattr(segment, kind).extend(_once(parts, kind, labels, notes))
        for kind in _SIGNALS:
            getattr(segment, kind).extend(_signals_once(parts, kind))
        if len(blocks[0].segments) == 1:
            notes += _on_limits(blocks, labels, spans, limits)
        joined.append(segment)
    return joined


def _signals_once(segments: Sequence[neo.Segment], kind: str) -> list[Any]:
    """Each file of a recording may repeat its behaviour."""
    kept: list[Any] = []
    for signal in (signal for segment in segments for signal in getattr(segment, kind)):
        alike = (one for one in kept if one.name == signal.name)
        if not any(np.array_equal(one.magnitude, signal.magnitude, equal_nan=True) for one in alike):
            kept.append(signal.copy())
    return kept


def _sharing(train: neo.SpikeTrain, unit: str, limits: np.ndarray) -> neo.SpikeTrain:
    """A train with the same memory for its times, another id, and the limits that are not NaN."""
    shared = train.view()
    shared.name, shared.annotations = unit, train.annotations | {"unit": unit}
    for name, limit in zip(("t_start", "t_stop"), limits, strict=True):
        if not np.isnan(limit):
            setattr(shared, name, limit / seconds_per(train) * train.units)
    return shared


def _on_limits(
    blocks: Sequence[neo.Block], labels: Sequence[str], spans: Sequence[Span], limits: np.ndarray
) -> list[str]:
    notes: list[str] = []
    if any(
        Note(note).code == "limits_inferred"
        for block in blocks
        for note in block.annotations.get("notes", ())
    ):
        epoch = next((one for one in blocks[0].segments[0].epochs if one.annotations.get("separate")), None)
        what, extent = "the recording", f"{limits[:, 0].min():.10g} to {limits[:, 1].max():.10g} s"
        if epoch is not None:
            what, extent = "each trial", f"{in_seconds(epoch.durations).max():.6g} s"
        sentence = (
            f"The files do not say how long {what} lasted. From all their spikes, {extent} is taken as "
            "recorded; "
        )
        ways_out = (Remedy("options.start"), " and ", Remedy("options.stop"), " set other limits.")
        notes.append(Note(sentence, *ways_out, code="limits_inferred"))
    for label, span, own, short in zip(labels, spans, limits, falls_short(spans), strict=True):
        if short.any():
            is_silence = (own != span.limits)[short].any()
            sentence = (
                f"{label} has spikes only from {span.spikes[0]:.1f} to {span.spikes[1]:.1f} s, unlike the "
                f"others. The rest counts as {'silence' if is_silence else 'not recorded'} for its units."
            )
            notes.append(Note(sentence, code="shorter_part"))
    return notes


def _by_name(segments: Sequence[neo.Segment], kind: str) -> dict[str, list[tuple[int, Any]]]:
    found = defaultdict(list)
    for index, segment in enumerate(segments):
        for item in getattr(segment, kind):
            found[label_text(item.name) or kind].append((index, item))
    return found


def _same_values(one: np.ndarray, other: np.ndarray) -> bool:
    if np.shape(one) != np.shape(other):
        return False
    if isinstance(one, pq.Quantity) and isinstance(other, pq.Quantity) and one.simplified.units == pq.s:
        return np.allclose(in_seconds(one), in_seconds(other), rtol=0, atol=_SAME_EVENT, equal_nan=True)
    return list(map(label_text, np.asarray(one))) == list(map(label_text, np.asarray(other)))


def _same(one: Any, other: Any) -> bool:
    columns = one.array_annotations
    return (
        _same_values(one.times, other.times)
        and np.array_equal(one.labels, other.labels)
        and (not isinstance(one, neo.Epoch) or _same_values(one.durations, other.durations))
        and columns.keys() == other.array_annotations.keys()
        and all(_same_values(values, other.array_annotations[name]) for name, values in columns.items())
    )


def _versions(items: Sequence[tuple[int, Any]]) -> list[tuple[int, Any]]:
    if len(items) > 1 and all(item.annotations.get("listed") for _, item in items):
        return [(0, listed_once([item for _, item in items]))]
    distinct: list[tuple[int, Any]] = []
    for index, item in items:
        # One file may have two channels of one name.
        if not any(index != at and _same(item, kept) for at, kept in distinct):
            distinct.append((index, item))
    return distinct


def _once(segments: Sequence[neo.Segment], kind: str, labels: Sequence[str], notes: list[str]) -> list[Any]:
    kept = []
    for name, items in _by_name(segments, kind).items():
        versions = _versions(items)
        for index, item in versions:
            kept.append(copy := item.copy())
            if index != versions[0][0]:
                if item.annotations.get("is_trials"):
                    raise InputError("their trials differ")
                copy.name = f"{labels[index]}.{name}"
        if others := [labels[index] for index, _ in versions if index != versions[0][0]]:
            sentence = (
                f"The files differ in their {name!r}. That name is kept for the one of "
                f"{labels[versions[0][0]]}; the others are called like '{others[0]}.{name}'."
            )
            notes.append(Note(sentence, code="differing_events"))
    return kept
