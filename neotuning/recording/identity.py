"""Which spike trains, across a Block's Segments, are the same unit."""

from collections.abc import Callable, Sequence

import neo

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import label_text

_Naming = Callable[[neo.SpikeTrain], str]


def unit_ids(trains: Sequence[Sequence[neo.SpikeTrain]], groups: Sequence[neo.Group]) -> list[list[str]]:
    """An id for each train of each Segment: by annotation, Group, name, or else by position."""

    def annotation(key: str) -> _Naming:
        return lambda train: label_text(train.annotations.get(key))

    grouped = _group_names(trains, groups)
    namings: list[_Naming] = [
        annotation("unit"),
        lambda train: grouped.get(id(train), ""),
        annotation("id"),
        lambda train: label_text(train.name),
        annotation("unit_id"),
    ]
    for naming in namings:
        ids = [[naming(train) for train in segment] for segment in trains]
        if _identifies(ids, deliberate=naming is namings[0]):
            return ids
    counts = {len(segment) for segment in trains} - {0}
    if len(counts) > 1:
        raise InputError(
            f"The trials hold different numbers of spike trains ({listing(sorted(counts))}) and nothing says "
            "which is which. Give each unit's trains the same name or `unit` annotation, or one neo.Group."
        )
    return [[str(position) for position in range(len(segment))] for segment in trains]


def _identifies(ids: list[list[str]], *, deliberate: bool) -> bool:
    if any("" in segment or len(set(segment)) < len(segment) for segment in ids):
        return False
    # Names such as "trial 3, unit 1" are unique too, but never come back.
    everything = [name for segment in ids for name in segment]
    return deliberate or sum(map(bool, ids)) < 2 or len(set(everything)) < len(everything)


def _group_names(trains: Sequence[Sequence[neo.SpikeTrain]], groups: Sequence[neo.Group]) -> dict[int, str]:
    segment_of = {id(train): index for index, segment in enumerate(trains) for train in segment}
    units = []
    for group in (inner for outer in groups for inner in outer.walk()):
        members = [id(train) for train in group.spiketrains if id(train) in segment_of]
        # A Group with two trains in one Segment is an electrode or an area.
        if members and len({segment_of[member] for member in members}) == len(members):
            units.append((label_text(group.name), members))
    names = [name for name, _ in units]
    named = "" not in names and len(set(names)) == len(names)
    return {
        member: name if named else str(position)
        for position, (name, members) in enumerate(units)
        for member in members
    }
