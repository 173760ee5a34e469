"""Which raw files a sorting was made from."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from neotuning.core.errors import InputError, listing
from neotuning.io.formats.rigs.sorting import PARAMETERS, Sorting
from neotuning.io.formats.rigs.spikeglx_meta import NAME
from neotuning.io.formats.rigs.streams import RawFile, Stream, Take

_OPEN_EPHYS = "continuous.dat"
_LAST_BATCH = 3.0
"""Seconds by which a sorter's padding may outlast the files."""
_QUIET_END = 5.0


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


def _named(sorting: Sorting, stated: str, parts: list[Part], vouched: bool) -> Part | None:
    """The file whose path ends most like the stated one, and among equals lies nearest."""
    beside = Path(os.path.normpath(sorting.folder / stated))
    wanted = _folded((beside if stated.startswith(".") else Path(stated)).parts)[::-1]
    scores: dict[Part, tuple[int, int]] = {}
    for part in parts:
        own = _folded(part.file.path.parts)[::-1]
        matched = _shared(wanted, own)
        differing = (wanted[matched], own[matched]) if matched < min(len(wanted), len(own)) else ("", "")
        if matched <= (wanted[0] == _OPEN_EPHYS) or _are_siblings(*differing):
            continue
        if vouched or not _lie_apart(sorting.folder, part.file.path, matched):
            scores[part] = matched, _shared(sorting.folder.parts, part.file.path.parts)
    best = [part for part in scores if scores[part] == max(scores.values())]
    return best[0] if len({(part.take, part.stream) for part in best}) == 1 else None


def _rows_to_spare(sorting: Sorting, parts: Sequence[Part]) -> float:
    return sum(part.file.n_rows for part in parts) - sorting.last_row


def _holds(sorting: Sorting, parts: Sequence[Part]) -> bool:
    return _rows_to_spare(sorting, parts) >= -_LAST_BATCH * parts[0].stream.rate


def _ends_with(sorting: Sorting, parts: Sequence[Part]) -> bool:
    """Whether the spikes go on to the end of the files, as they do in any real sorting."""
    quiet = max(_QUIET_END * parts[0].stream.rate, 0.01 * sorting.last_row)
    return _rows_to_spare(sorting, parts) <= quiet or sorting.limits[1] - sorting.last_row <= quiet


def _mentions(text: str, stream: Stream) -> bool:
    if number := re.fullmatch(r"imec(\d+)", stream.name):
        return bool(re.search(rf"(imec|probe)[ _-]?0*{number[1]}(?!\d)", text))
    name = re.escape(stream.name.casefold().removesuffix("-ap")).replace("probe", "probe[ _-]?")
    return bool(re.search(rf"{name}(?![a-z0-9])", text))


def _choices(parts: list[Part]) -> list[list[Part]]:
    """Each file, and each stream's files end to end. CatGT's copy of a single file is no other choice."""
    series = defaultdict(list)
    for part in parts:
        series[part.stream.name, "_tcat." in part.file.path.name].append(part)
    distinct = {(p.stream, p.file.first_sample, p.file.n_rows): p for p in reversed(parts)}
    kept = [[part for part in own if part in distinct.values()] for own in series.values()]
    return [[part] for own in kept for part in own] + [own for own in kept if len(own) > 1]


def _by_place(sorting: Sorting, parts: list[Part], vouched: bool) -> list[Part] | None:
    """The nearest files that the spikes fit, for a sorter that was given a filtered or joined copy."""
    names = [path.rpartition("/")[2].casefold() for path in sorting.raw_paths]
    names_a_rig_file = any(
        name == _OPEN_EPHYS or (re.search(r"_g\d+_t", name) and NAME.fullmatch(name)) for name in names
    )
    text = " ".join([*sorting.folder.parts[-3:], *sorting.raw_paths]).casefold()
    parts = [part for part in parts if part.stream.is_probe]
    parts = [part for part in parts if _mentions(text, part.stream)] or parts
    for level, folder in enumerate([sorting.folder, *sorting.folder.parents, None]):
        if level > 1 and names_a_rig_file and not vouched:
            break
        if folder is None:
            near = parts if vouched else []
        else:
            near = [part for part in parts if part.file.path.is_relative_to(folder)]
            near = [part for part in near if not _lie_apart(sorting.folder, part.file.path)]
        fitting = [choice for choice in _choices(near) if _holds(sorting, choice)]
        if len(fitting) > 1 or (level > 1 and not vouched):
            fitting = [choice for choice in fitting if _ends_with(sorting, choice)] or fitting * (
                len(fitting) > 1
            )
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            shown = listing(dict.fromkeys(f"{one[0].stream.name} of {one[0].take.name}" for one in fitting))
            raise InputError(
                f"It is not clear which raw files {sorting.folder} was sorted from, so its spikes cannot be "
                f"put on their own clock. It fits several files of {shown}. In its {PARAMETERS}, set "
                "dat_path to the raw file, or to a list of those that were joined.",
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
        f"{listing(absent)} is not here. Put it back, or at least its .meta or .npy files"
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
