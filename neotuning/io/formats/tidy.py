"""Bring a Block that Neo read into line with docs/architecture.md, keeping its structure."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import neo
import numpy as np

from neotuning.errors import InputError, listing
from neotuning.io.formats.build import text_of, texts_of, unique_names

_SIGNALS = ("analogsignals", "irregularlysampledsignals", "imagesequences", "channelviews")
_ID_ANNOTATIONS = (("id",), ("unit_id",), ("cluster_id",), ("channel_id", "unit_id"), ("channel", "unit"))
_KINDS = {"noise": "noise", "unclassified": "unsorted", "unsorted": "unsorted"}

_Ids = list[list[str]]
"""An id for each train of each Segment; empty where a train has none."""


def _groups(block: neo.Block) -> list[neo.Group]:
    return [group for top in block.groups for group in top.walk()]


def _ids_from_groups(block: neo.Block) -> _Ids:
    """Groups with at most one train in each Segment are units; others are electrodes or areas."""
    segment_of = {
        id(train): index for index, segment in enumerate(block.segments) for train in segment.spiketrains
    }
    groups = [
        group
        for group in _groups(block)
        if max(Counter(segment_of.get(id(train)) for train in group.spiketrains).values(), default=0) == 1
    ]
    # A group that is the only one to span all Segments says more than one that holds a part of them.
    groups.sort(key=lambda group: -len(group.spiketrains))
    names = unique_names(
        text_of(group.name or "") or f"group{_groups(block).index(group)}" for group in groups
    )
    name_of: dict[int, str] = {}
    for group, name in zip(groups, names, strict=True):
        for train in group.spiketrains:
            name_of.setdefault(id(train), name)
    return [[name_of.get(id(train), "") for train in segment.spiketrains] for segment in block.segments]


def _candidates(block: neo.Block) -> Iterator[_Ids]:
    trains = [list(segment.spiketrains) for segment in block.segments]

    def annotated(keys: tuple[str, ...]) -> _Ids:
        return [
            [
                "#".join(text_of(t.annotations[key]) for key in keys)
                if set(keys) <= set(t.annotations)
                else ""
                for t in own
            ]
            for own in trains
        ]

    yield annotated(("unit",))
    yield _ids_from_groups(block)
    yield from map(annotated, _ID_ANNOTATIONS)
    yield [[text_of(train.name or "") for train in own] for own in trains]
    if len({len(own) for own in trains if own}) <= 1:
        yield [[str(index) for index in range(len(own))] for own in trains]


def _identify_units(path: Path, block: neo.Block) -> None:
    usable = [ids for ids in _candidates(block) if all(all(own) and len(set(own)) == len(own) for own in ids)]
    if not usable:
        counts = listing(len(segment.spiketrains) for segment in block.segments)
        raise InputError(
            f"{path}: its Segments hold different numbers of trains ({counts}), and nothing says which are the same "
            "neuron. Give each train a name or a `unit` annotation, or put each neuron's trains in a Group."
        )
    # Names such as "trial 3, unit 1" never recur, and so do not follow a neuron.
    recurring = (
        ids for ids in usable if len(set().union(*ids)) < sum(map(len, ids)) or sum(map(bool, ids)) <= 1
    )
    for segment, ids in zip(block.segments, next(recurring, usable[0]), strict=True):
        for train, unit in zip(segment.spiketrains, ids, strict=True):
            if text_of(train.annotations.get("unit", unit)) != unit:
                train.annotations["unit_in_file"] = train.annotations["unit"]
            train.annotations["unit"] = unit
            train.annotations.setdefault("unit_kind", _kind(train))


def _kind(train: neo.SpikeTrain) -> str:
    if text_of(train.annotations.get("group", train.annotations.get("quality"))).lower() == "noise":
        return "noise"
    return _KINDS.get(text_of(train.annotations.get("unit_classification")), "sorted")


def _tidy_marks(segment: neo.Segment) -> None:
    for container, default in ((segment.events, "events"), (segment.epochs, "epochs")):
        names = unique_names(text_of(item.name or "") or default for item in container)
        for item, name in zip(container, names, strict=True):
            item.name = name
            labels = np.ravel(item.labels)
            item.labels = texts_of(labels) if len(labels) == item.size else np.full(item.size, "")


def tidy(path: Path, block: neo.Block) -> neo.Block:
    """Drop signals, give every train its unit's id and kind, and make names unique and labels plain."""
    for holder in (*block.segments, *_groups(block)):
        for name in _SIGNALS:
            if hasattr(holder, name):
                setattr(holder, name, [])
    for item in (block, *block.segments, *_groups(block), *block.data_children_recur):
        item.annotations.pop("nix_name", None)
    for segment in block.segments:
        _tidy_marks(segment)
    _identify_units(path, block)
    # A user's own annotation of this name is not a list of warnings.
    if "notes" in block.annotations:
        block.annotations["notes_in_file"] = block.annotations.pop("notes")
    block.annotations["notes"] = []
    block.file_origin = str(path)
    return block
