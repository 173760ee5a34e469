"""Which of the Blocks that were read side by side are one recording."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

import neo

from neotuning.core.errors import InputError, listing
from neotuning.core.fields import Together
from neotuning.core.notes import Note, Remedy
from neotuning.io.together.joining import JOINED, differing_events, join
from neotuning.io.together.probes import named_probes, put_on_one_clock
from neotuning.io.together.series import numbers_in, series_of
from neotuning.io.together.spans import Span, agree
from neotuning.io.together.stored_trials import laid_out_alike, separate_trials


def recordings_among(
    blocks: Sequence[neo.Block], said: Sequence[Together | None], companions: Sequence[Hashable]
) -> list[list[int]]:
    """The positions of each recording's Blocks. Blocks with different `companions` are never joined."""
    candidates = defaultdict(list)
    for index, (block, together) in enumerate(zip(blocks, said, strict=True)):
        if together is not None:
            key: tuple[str, object] = ("said", together) if together else ("alone", index)
        elif run := block.annotations.get("recorded_with"):
            key = ("run", run)
        else:
            key = ("named", series_of(Path(block.file_origin)))
        candidates[key, companions[index]].append(index)
    groups = []
    for ((reason, _), _), members in candidates.items():
        own = [blocks[index] for index in members]
        is_one = len(own) == 1 or reason == "said" or (_are_probes if reason == "run" else _are_channels)(own)
        groups += [members] if is_one else [[index] for index in members]
    return sorted(groups)


def as_one(blocks: Sequence[neo.Block], said: Together | None) -> neo.Block:
    """The Block of a recording, with a note if it is only their names that join its files."""
    if len(blocks) == 1:
        return blocks[0]
    try:
        put_on_one_clock(blocks)
    except InputError as error:
        raise InputError(error.note, " To keep them apart, give ", Remedy("together", False), ".") from None
    joined = join(blocks, said if isinstance(said, str) else "")
    if said is None and not blocks[0].annotations.get("recorded_with"):
        kinds = " and ".join(numbers_in([Path(block.file_origin) for block in blocks])[0]) or "number"
        sentence = (
            f"{listing(joined.annotations['parts'], 3)} differ only in their {kinds}, and were taken as "
            "recorded together, on one clock. If they were not, give "
        )
        joined.annotations["notes"].insert(0, Note(sentence, Remedy("together", False), ".", code=JOINED))
    return joined


def _are_probes(blocks: Sequence[neo.Block]) -> bool:
    """Two sortings of one probe have the same neurons twice."""
    probes = [block.annotations["probe"] for block in blocks if block.annotations.get("probe")]
    return len(set(probes)) == len(probes)


def _are_channels(blocks: Sequence[neo.Block]) -> bool:
    """Whether nothing in files that are named as one recording's channels speaks against that."""
    paths = [Path(block.file_origin) for block in blocks]
    if len(set(paths)) < len(paths) or len({len(block.segments) for block in blocks}) > 1:
        return False
    if any(block.annotations.get("shared_units") for block in blocks) or len(named_probes(blocks)) > 1:
        return False
    # Neurons that were recorded one after the other often get the same trials, and those have no span.
    are_trials = len(blocks[0].segments) > 1 or separate_trials(blocks[0]) is not None
    if are_trials and set(numbers_in(paths)[0]) <= {"cluster"}:
        return False
    try:
        if separate_trials(blocks[0]) is None and not all(
            agree([Span.of(segment) for segment in segments])
            for segments in zip(*(block.segments for block in blocks), strict=True)
        ):
            return False
        return not differing_events(laid_out_alike(blocks)) and bool(join(blocks))
    except InputError:
        return False
