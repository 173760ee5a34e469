"""Which raw files a sorting was made from."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.io.formats.rigs.sorting import PARAMETERS, Sorting
from neotuning.io.formats.rigs.spikeglx_meta import NAME
from neotuning.io.formats.rigs.streams import RawFile, Stream, Take

_OPEN_EPHYS = "continuous.dat"
_LAST_BATCH = 3.0
"""Seconds by which a sorter's padding may outlast the files."""
_CLOSE_END, _QUIET_END = 0.5, 5.0
_LAST_SPIKES = 50
_MOST_COMBINED = 10


class Part(NamedTuple):
    """One of the files that were sorted end to end."""

    take: Take
    stream: Stream
    file: RawFile


def _folded(parts: Iterable[str]) -> list[str]:
    return [part.casefold() for part in parts]


def _shared(one: Sequence[str], other: Sequence[str]) -> int:
    """How many names two paths begin with alike."""
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False))))


def _are_siblings(one: str, other: str) -> bool:
    """Such as day1 and day2, which name different things of one kind."""
    numbers = [list(map(int, re.findall(r"\d+", name))) for name in (one, other)]
    alike = re.sub(r"\d+", "0", one) == re.sub(r"\d+", "0", other)
    return alike and numbers[0] != numbers[1] and not one.startswith("record node")


def _lie_apart(folder: Path, raw: Path, matched: int = 1) -> bool:
    """Whether a sorting lies under day1 and a file under day2, leaving aside the end of the file's path."""
    common = _shared(folder.parts, raw.parts)
    own, others = _folded(folder.parts[common:]), _folded(raw.parts[common:-matched])
    return any(_are_siblings(one, other) for one in own for other in others if other not in own)


def _likeness(sorting: Sorting, stated: str, path: Path) -> int:
    """How many names a file's path and a stated one end with alike; -1 if then one has day1 and one day2."""
    beside = Path(os.path.normpath(sorting.folder / stated))
    wanted = _folded((beside if stated.startswith(".") else Path(stated)).parts)[::-1]
    own = _folded(path.parts)[::-1]
    matched = _shared(wanted, own)
    differing = (wanted[matched], own[matched]) if 0 < matched < min(len(wanted), len(own)) else ("", "")
    return -1 if _are_siblings(*differing) else matched


def _named(sorting: Sorting, stated: str, parts: list[Part], vouched: bool) -> Part | None:
    """The file whose path ends most like the stated one, and among equals lies nearest."""
    scores: dict[Part, tuple[int, int]] = {}
    for part in parts:
        if (matched := _likeness(sorting, stated, part.file.path)) <= (part.file.path.name == _OPEN_EPHYS):
            continue
        if vouched or not _lie_apart(sorting.folder, part.file.path, matched):
            scores[part] = matched, _shared(sorting.folder.parts, part.file.path.parts)
    highest = max(scores.values(), default=None)
    best = [part for part in scores if scores[part] == highest]
    return best[0] if len({(part.take, part.stream) for part in best}) == 1 else None


def _rows_to_spare(sorting: Sorting, parts: Sequence[Part]) -> float:
    return sum(part.file.n_rows for part in parts) - sorting.last_row


def _holds(sorting: Sorting, parts: Sequence[Part]) -> bool:
    return _rows_to_spare(sorting, parts) >= -_LAST_BATCH * parts[0].stream.rate


def _ending_with(sorting: Sorting, choices: list[list[Part]]) -> list[list[Part]]:
    """The choices that end where the spikes do, as in any real sorting: closely, or else about."""
    last = np.sort(sorting.rows()[-_LAST_SPIKES:]).astype(float)
    close = 2 * np.diff(last).max(initial=0)
    for seconds, rows in ((_CLOSE_END, close), (_QUIET_END, 0.01 * sorting.last_row)):
        slack = max(seconds * choices[0][0].stream.rate, rows) if choices else 0
        if sorting.limits[1] - sorting.last_row <= slack:
            return choices
        if ending := [choice for choice in choices if abs(_rows_to_spare(sorting, choice)) <= slack]:
            return ending
    return []


def _mentions(text: str, stream: Stream) -> bool:
    if number := re.fullmatch(r"imec(\d+)", stream.name):
        # Many labs count "probe1" from 1, while those who write "probe01" follow the IBL.
        return bool(re.search(rf"(imec[ _-]?0*{number[1]}|probe[ _-]?0+{number[1].lstrip('0')})(?!\d)", text))
    name = re.escape(stream.name.casefold().removesuffix("-ap")).replace("probe", "probe[ _-]?")
    return bool(re.search(rf"{name}(?![a-z0-9])", text))


def _selections(files: list[Part]) -> Iterator[list[Part]]:
    """Some of a stream's files in order, since a bad one is often left out."""
    if len(files) > _MOST_COMBINED:
        return iter([files, *([part] for part in files)])
    return (list(some) for count in range(len(files)) for some in combinations(files, count + 1))


def _choices(parts: list[Part]) -> list[list[Part]]:
    """The files that may have been joined. CatGT's copy of a single file is no other choice."""
    series = defaultdict(list)
    distinct = {(p.stream, p.file.first_sample, p.file.n_rows): p for p in reversed(parts)}
    for part in reversed(distinct.values()):
        series[part.stream.name, "_tcat." in part.file.path.name].append(part)
    return [some for files in series.values() for some in _selections(sorted(files, key=parts.index))]


def _fitting(sorting: Sorting, near: list[Part], is_beside: bool) -> list[list[Part]]:
    """What the spikes may have been sorted from. A lone file beside them need only hold them."""
    holding = [choice for choice in _choices(near) if _holds(sorting, choice)]
    if is_beside and len(holding) == 1 and len(holding[0]) == 1:
        return holding
    return _ending_with(sorting, holding) or holding * (len(holding) > 1 or is_beside)


def _by_place(sorting: Sorting, parts: list[Part], vouched: bool) -> list[Part] | None:
    """The nearest files that the spikes fit, for a sorter that was given a filtered or joined copy."""
    names = [path.rpartition("/")[2].casefold() for path in sorting.raw_paths]
    names_a_rig_file = any(
        name == _OPEN_EPHYS or (re.search(r"_g\d+_t", name) and NAME.fullmatch(name)) for name in names
    )
    text = " ".join([*sorting.folder.parts[-3:], *sorting.raw_paths]).casefold()
    parts = [
        part
        for part in parts
        if part.stream.is_probe
        and (
            part.file.path.parent in (sorting.folder, sorting.folder.parent)
            or all(_likeness(sorting, stated, part.file.path) >= 0 for stated in sorting.raw_paths)
        )
    ]
    parts = [part for part in parts if _mentions(text, part.stream)] or parts
    for level, folder in enumerate([sorting.folder, *sorting.folder.parents, None]):
        if level > 1 and names_a_rig_file:
            break
        if folder is None:
            near = parts if vouched else []
        else:
            near = [part for part in parts if part.file.path.is_relative_to(folder)]
            near = [part for part in near if not _lie_apart(sorting.folder, part.file.path)]
        fitting = _fitting(sorting, near, level <= 1 or vouched)
        is_in_order = len({part.take.sitting for choice in fitting for part in choice}) == 1
        if len(fitting) == 1 and is_in_order and (len(fitting[0]) == 1 or _ending_with(sorting, fitting)):
            return fitting[0]
        if fitting:
            shown = listing(
                dict.fromkeys(f"{one.stream.name} of {one.take.name}" for each in fitting for one in each)
            )
            raise InputError(
                f"It is not clear which raw files {sorting.folder} was sorted from, or in which order, so "
                f"its spikes cannot be put on their own clock. It may be of {shown}. In its {PARAMETERS}, "
                "set dat_path to the raw file, or to a list of those that were joined.",
                code="unplaced_sorting",
                file=sorting.folder,
                within=folder,
            )
    return None


def place(sorting: Sorting, takes: Sequence[Take], *, vouched: bool = False) -> list[Part] | None:
    """The files that were sorted, in order; None if they are not among these takes.

    With `vouched`, the user has said that they are.
    """
    parts = [Part(take, s, file) for take in takes for s in take.streams for file in s.files]
    if not parts or sorting.holds_fractions():
        return None
    named = [_named(sorting, stated, parts, vouched) for stated in sorting.raw_paths]
    found = [part for part in named if part]
    if found and len(found) == len(named) and _holds(sorting, found):
        return found
    if len(found) in (0, len(named)) and (by_place := _by_place(sorting, parts, vouched)):
        return by_place
    if not found:
        return None
    absent = [path for path, part in zip(sorting.raw_paths, named, strict=True) if part is None]
    cause = (
        f"{listing(absent)} is not here. Open a folder that holds all that was sorted, or put back at least "
        "the .meta or .npy files"
        if absent
        else f"its spikes go on for {-_rows_to_spare(sorting, found) / found[0].stream.rate:.0f} s after "
        f"{found[-1].file.path.name} ends. In its {PARAMETERS}, list every file that was joined as dat_path"
    )
    raise InputError(
        f"The spikes of {sorting.folder} cannot be put on their own clock, because {cause}.",
        code="unplaced_sorting",
        file=sorting.folder,
        within=Path(*sorting.folder.parts[: _shared(sorting.folder.parts, found[0].file.path.parts)]),
    )
