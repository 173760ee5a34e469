"""The lists of times that CatGT and TPrime write."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neotuning.io.formats import files
from neotuning.io.formats.rigs.spikeglx_meta import NAME, Meta
from neotuning.io.tables.text import read_text

ADJUSTED = ".adj.txt"
# CatGT before version 3 wrote XD, iXD, SY and BF in capitals.
_LIST = re.compile(
    r"(?P<kind>i?xi?[ad]|i?sy|bft)_(?P<word>-?\d+)(_(?P<bit>\d+)(?=_))?_(?P<width>[\d.p]+?)(\.adj)?\.txt",
    re.IGNORECASE,
)


def is_list(path: Path) -> bool:
    named = NAME.fullmatch(path.name)
    return path.name.lower().endswith(ADJUSTED) or bool(named and _LIST.fullmatch(named["ending"]))


def read_list(path: Path) -> np.ndarray:
    """The first number of each line."""
    lines = read_text(path)[0].splitlines() if path.stat().st_size else []
    try:
        numbers = np.array([re.split(r"[\s,]", line.strip())[0] for line in lines if line.strip()], float)
    except ValueError:
        raise files.wrong_type(path, "a list of times from CatGT or TPrime") from None
    return numbers


def read_times(path: Path) -> np.ndarray:
    times = read_list(path)
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise files.damaged(path, "its times do not ascend")
    return times


def channel_name(path: Path) -> str:
    """Such as "xd_1_2_50" for the NI-DAQ, and "imec0 xd_384_6_500" for another stream."""
    name = re.sub(r"(\.adj)?\.txt$", "", path.name, flags=re.IGNORECASE)
    if not (named := NAME.fullmatch(name)):
        return name
    stream = named["stream"].lower()
    return named["ending"] if stream == "nidq" else f"{stream} {named['ending']}"


def stream_of(path: Path) -> str | None:
    return named["stream"].lower() if (named := NAME.fullmatch(path.name)) else None


def adjusted_twin(path: Path) -> Path:
    return path.with_name(path.stem + ADJUSTED)


@dataclass(frozen=True)
class EdgeList:
    """One extraction, in seconds from the start of the file that `meta` describes."""

    path: Path
    meta: Meta

    def values(self) -> Path | None:
        """For the times at which a bit field changed: the list of its values."""
        name = re.sub(r"\.bft_", ".bfv_", self.path.name, flags=re.IGNORECASE)
        return None if name == self.path.name else self.path.with_name(name)

    def is_sync(self) -> bool:
        """Whether it lists the rises of the sync wave."""
        named = NAME.fullmatch(self.path.name)
        found = named and _LIST.fullmatch(named["ending"])
        if not found or found["kind"].lower() not in ("xa", "xd", "sy"):
            return False
        word = int(found["word"]) % self.meta.width
        if found["kind"].lower() == "xa":
            analog = self.meta.analog_sync()
            return analog is not None and self.meta.analog(*analog).index == word
        # After channels were left out, a probe's list still has the word's earlier number.
        return any(
            f"{prefix}{first + int(found['bit'] or 0)}" == self.meta.sync_input
            for column, (prefix, first) in self.meta.words().items()
            if column.index == word or self.meta.kind == "imec"
        )
