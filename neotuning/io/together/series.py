"""Names that differ only in the number of a channel, an electrode, a unit or a probe."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

_WORDS = {
    "channel": r"ch(?:an(?:nel)?)?|csc|sig|spkc?",
    "electrode": r"el(?:ec(?:trode)?)?",
    "tetrode": r"tt|tet(?:rode)?|stereotrode",
    "shank": r"shank",
    "probe": r"probe|imec",
    "cluster": r"unit|clu(?:st(?:er)?)?",
}
_START = r"(?:(?<![^\W\d_])|(?<=(?-i:[a-z]))(?=(?-i:[A-Z])))"
_END = r"(?!(?-i:[a-z]))"
_PATTERNS = (
    ("cluster", rf"{_START}(?:tt|tetrode)[ _-]?\d+([_.-]?c?(\d{{1,2}}))(?!\d)"),
    ("cluster", rf"{_START}(?:sig|spkc?)\d+(([a-z])){_END}"),
    *((kind, rf"{_START}((?:{words})[ _#.-]?(\d+))") for kind, words in _WORDS.items()),
    *((kind, rf"{_START}({kind}[ _-]?([a-f])){_END}") for kind in ("probe", "shank")),
)
"""The first group is what varies, and the second is the number in it."""
_NO_REGION = r"(?:RATS?|RUN|REC|REP|REST|ROUND|LE|LEVEL|LINE|LIST|LOC|LOG)\d"
"""Words for animals and sessions that begin like a side of the brain."""
# A folder "C57" or a file "c1" is more likely an animal, a cell or a condition.
_IN_FILES_ONLY = (
    ("cluster", rf"{_START}t\d{{1,2}}(c(\d{{1,2}}))(?!\d)"),
    ("tetrode", rf"{_START}(t(\d{{1,2}}))\0"),
    # Cheetah's name for a tetrode. "SC1" is more likely a site in the superior colliculus.
    ("cluster", rf"{_START}(?-i:Sc)\d{{1,2}}([_.-](\d{{1,2}}))(?!\d)"),
    ("tetrode", rf"{_START}((?-i:Sc)(\d{{1,2}}))(?!\d)"),
    # Intan's amp-A-000.
    ("channel", rf"{_START}amp-[a-h]-((\d{{3}}))(?!\d)"),
    ("port", rf"{_START}amp-(([a-h]))-\0"),
    # wave_clus on a patient's microwires: the side, the region and the wire, as in LAH1 or GA1-RAH1.
    ("electrode", rf"^times_(((?-i:(?:G[A-D]\d-)?(?!{_NO_REGION})[LR][A-Z]{{1,4}})[1-9]))\.mat$"),
    ("channel", rf"{_START}(c(\d{{2,3}}))(?!\d)"),
    ("cluster", r"(?<=\0)([_-]?u(\d+))"),
)
_SAYS_NOTHING = re.compile(r"(spikes?|spk|times?|timestamps|ts|sort(ed)?|units?|kilosort|ks|phy|[\d\W_])*")


def _blanked(name: str, is_file: bool) -> tuple[str, dict[str, int | str]]:
    numbers: dict[str, int | str] = {}
    for kind, pattern in (*_PATTERNS, *(_IN_FILES_ONLY if is_file else ())):
        while match := re.search(pattern, name, re.IGNORECASE):
            numbers[kind] = int(match[2]) if match[2].isdecimal() else match[2]
            name = f"{name[: match.start(1)]}\0{name[match.end(1) :]}"
    return name, numbers


def _parts(path: Path) -> list[tuple[str, dict[str, int | str]]]:
    *folders, name = path.absolute().parts
    return [*(_blanked(folder, False) for folder in folders), _blanked(name, not path.is_dir())]


def series_of(path: Path) -> str:
    """Equal for paths that differ only in such numbers, and never for "day1" and "day2"."""
    return "/".join(re.sub("\0+", "\0", name) for name, _ in _parts(path)).casefold()


def in_series(paths: Iterable[Path]) -> list[list[Path]]:
    """The sets of two or more paths that differ only in such numbers."""
    found = defaultdict(list)
    for path in paths:
        found[series_of(path)].append(path)
    return [series for series in found.values() if len(series) > 1]


def numbers_of(path: Path) -> dict[str, int | str]:
    """What a path says of its file, such as ``{"probe": 0, "channel": 9}``."""
    return {kind: number for _, numbers in _parts(path) for kind, number in numbers.items()}


def numbers_in(paths: list[Path]) -> list[dict[str, int | str]]:
    """For each path those of its numbers that tell some of the paths apart."""
    every = list(map(numbers_of, paths))
    varying = [kind for kind in (*_WORDS, "port") if len({numbers.get(kind) for numbers in every}) > 1]
    return [{kind: numbers[kind] for kind in varying if kind in numbers} for numbers in every]


def common_name(names: Iterable[str]) -> str:
    """What names share besides such numbers and words like "spikes": "RecA" of "RecA_C09_spike_times"."""
    rests = {re.sub(r"[\0 _.-]*\0[\0 _.-]*", "_", _blanked(name, True)[0]).strip("_") for name in names}
    if len(rests) > 1:
        return ""
    rest = re.sub(r"(?i)([ _.-]*(spikes?|times|timestamps))+$", "", rests.pop())
    is_date = re.search(r"\d{4}", rest)
    return rest if is_date or not _SAYS_NOTHING.fullmatch(rest.lower()) else ""
