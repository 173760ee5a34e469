"""Bring a Block that Neo read into line with docs/architecture.md, keeping its structure."""

from pathlib import Path

import neo
import numpy as np
import quantities as pq

from neotuning.io.formats.build import make_event, text_of, texts_of, unique_names
from neotuning.recording.identity import unit_ids

_SIGNALS = ("analogsignals", "irregularlysampledsignals")
_IMAGES_AND_VIEWS = ("imagesequences", "channelviews")
_KINDS = {"noise": "noise", "unclassified": "unsorted", "unsorted": "unsorted"}


def _groups(block: neo.Block) -> list[neo.Group]:
    return [group for top in block.groups for group in top.walk()]


def _identify_units(block: neo.Block) -> None:
    trains = [list(segment.spiketrains) for segment in block.segments]
    for own, ids in zip(trains, unit_ids(trains, block.groups), strict=True):
        for train, unit in zip(own, ids, strict=True):
            if text_of(train.annotations.get("unit", unit)) != unit:
                train.annotations["unit_in_file"] = train.annotations["unit"]
            train.annotations["unit"] = unit
            train.annotations.setdefault("unit_kind", _kind(train))


def _kind(train: neo.SpikeTrain) -> str:
    if text_of(train.annotations.get("group", train.annotations.get("quality"))).lower() == "noise":
        return "noise"
    return _KINDS.get(text_of(train.annotations.get("unit_classification")), "sorted")


def _tidy_marks(segment: neo.Segment) -> None:
    for item in (*segment.events, *segment.epochs):
        item.name = text_of(item.name or "") or ("events" if isinstance(item, neo.Event) else "epochs")
        labels = np.ravel(item.labels)
        item.labels = texts_of(labels) if len(labels) == item.size else np.full(item.size, "")
    # Scripts often add a nameless Event for each mark of a trial. Numbering those would scatter one kind
    # of mark over several channels, so they become one.
    nameless = [event for event in segment.events if event.name == "events" and not event.array_annotations]
    if len(nameless) > 1:
        times = np.concatenate([event.rescale(pq.s).magnitude.ravel() for event in nameless])
        joined = make_event("events", times, np.concatenate([event.labels for event in nameless]))
        segment.events = [
            joined,
            *(event for event in segment.events if not any(event is one for one in nameless)),
        ]
    for container in (segment.events, segment.epochs):
        for item, name in zip(container, unique_names(item.name for item in container), strict=True):
            item.name = name


def tidy(path: Path, block: neo.Block, *, keeps_behaviour: bool = False) -> neo.Block:
    """Drop signals, give every train its unit's id and kind, and make names unique and labels plain."""
    for holder in (*block.segments, *_groups(block)):
        is_kept = keeps_behaviour and isinstance(holder, neo.Segment)
        for name in (*(() if is_kept else _SIGNALS), *_IMAGES_AND_VIEWS):
            if hasattr(holder, name):
                setattr(holder, name, [])
    for item in (block, *block.segments, *_groups(block), *block.data_children_recur):
        item.annotations.pop("nix_name", None)
    for segment in block.segments:
        _tidy_marks(segment)
    _identify_units(block)
    # A user's own annotation of this name is not a list of warnings.
    if "notes" in block.annotations:
        block.annotations["notes_in_file"] = block.annotations.pop("notes")
    block.annotations["notes"] = []
    block.file_origin = str(path)
    return block
