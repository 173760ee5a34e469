"""Which spike trains, across a Block's Segments, are the same unit."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain, combinations

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import label_text

_Naming = Callable[[neo.SpikeTrain], str]
_WAY_OUT = "Give each unit's trains the same name or `unit` annotation, or one neo.Group."
_SOUNDS_LIKE_ID = re.compile(
    r"(^|_)(id|index|idx|number|name|label)$|unit|neuron|cell|cluster|chan|source", re.IGNORECASE
)
_OF_A_TRIAL = re.compile(r"count|rate|rank|order|position|spikes|trial|latency", re.IGNORECASE)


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
            # Scripts also number or name trains by their place in each Segment, which says nothing.
            by_place = naming not in namings[:2] and _repeat_the_position(ids)
            return (by_place and _by_other_annotation(trains, slack=1)) or ids
    if matched := _by_other_annotation(trains):
        return matched
    counts = {len(segment) for segment in trains} - {0}
    if len(counts) > 1:
        raise InputError(
            f"The trials hold different numbers of spike trains ({listing(sorted(counts))}) and nothing says "
            f"which is which. {_WAY_OUT}",
            code="unit_identity",
        )
    return [[str(position) for position in range(len(segment))] for segment in trains]


def _repeat_the_position(ids: list[list[str]]) -> bool:
    return any(
        all(re.findall(r"\d+", name) == [str(place)] for own in ids for place, name in enumerate(own, first))
        for first in (0, 1)
    )


def _annotated(trains: Sequence[Sequence[neo.SpikeTrain]], keys: Sequence[str]) -> list[list[str]]:
    return [["-".join(label_text(train.annotations[key]) for key in keys) for train in own] for own in trains]


def _is_stable(ids: list[list[str]], slack: float) -> bool:
    """Whether the same units come back, unlike a count of spikes that happens to tell a few trains apart.

    There may be `slack` times as many units as the fullest Segment has.
    """
    seen = Counter(name for segment in ids for name in segment)
    return sum(n > 1 for n in seen.values()) >= len(seen) / 3 and len(seen) <= slack * max(map(len, ids))


def _by_other_annotation(
    trains: Sequence[Sequence[neo.SpikeTrain]], slack: float = 3
) -> list[list[str]] | None:
    """Ids from the annotations that tell a Segment's trains apart and recur, if they contradict the order."""
    every = [train for segment in trains for train in segment]
    if sum(map(bool, trains)) < 2:
        return None
    keys = [
        key
        for key in sorted(every[0].annotations, key=lambda key: not _SOUNDS_LIKE_ID.search(key))
        if not _OF_A_TRIAL.search(key)
        and all(key in train.annotations and np.isscalar(_plain(train.annotations[key])) for train in every)
    ]
    positions = [list(range(len(segment))) for segment in trains]
    # A channel and a sort code name a unit only together.
    pairs = combinations(
        [key for key in keys if not _identifies(_annotated(trains, [key]), deliberate=True)], 2
    )
    found: dict[tuple[tuple[int, ...], ...], tuple[str, list[list[str]]]] = {}
    for chosen in (*([key] for key in keys), *pairs):
        ids = _annotated(trains, chosen)
        named = _SOUNDS_LIKE_ID.search(chosen[0])
        if _identifies(ids, deliberate=False) and _is_stable(ids, slack if named else 1):
            first = {name: place for place, name in enumerate(dict.fromkeys(chain.from_iterable(ids)))}
            matching = [[first[name] for name in segment] for segment in ids]
            if matching != positions or len(set(map(len, trains)) - {0}) > 1:
                found.setdefault(tuple(map(tuple, matching)), (" with ".join(chosen), ids))
    if len(found) > 1:
        names = listing(name for name, _ in found.values())
        raise InputError(
            f"The annotations {names} disagree on which spike trains are of one unit. {_WAY_OUT}",
            code="unit_identity",
        )
    return next((ids for _, ids in found.values()), None)


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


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
