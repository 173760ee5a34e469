"""What a file format has to provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import neo

from neotuning.io.option_values import Options


class Rank(IntEnum):
    """When a reader is asked: only if no reader of a lower rank recognises the path.

    Two readers of one rank that both recognise a path make the user choose. A number in between is allowed.
    """

    SESSION = 10
    """A folder whose parts other readers would each take for a recording."""
    FORMAT = 20
    """The files of an acquisition system or a sorter, which count even in another recording's folder."""
    DATA_SET = 30
    """A particular layout within a general format, such as MATLAB's."""
    NEO = 40
    """Neo's own readers."""
    TABLE = 50
    """A table that is known by the names of its columns."""
    GUESS = 60
    """Anything that could hold spikes. It is passed over if it is named as a table of trials."""


@dataclass(frozen=True)
class Request:
    """A path, and what the user said about it. A reader asks for a setting only where it uses it."""

    path: Path
    options: Options
    """Reader options. From the command line every value arrives as text."""
    trust: bool = False
    """Consent to readers that run or download code."""

    @property
    def time_unit(self) -> str | None:
        """For formats that do not state theirs: "s", "ms" or "us"."""
        return self.options.time_unit()


@dataclass(frozen=True)
class Reader:
    """One format."""

    name: str
    description: str
    recognises: Callable[[Path], bool]
    """A quick look at the content, which never runs it."""
    read: Callable[[Request], list[neo.Block]]
    """One Block for each recording, laid out as docs/architecture.md describes."""
    options: Mapping[str, str] = field(default_factory=dict)
    """The names of its options, each with a line of help."""
    extensions: tuple[str, ...] = ()
    """Lower-case endings, such as ".plx", that mark a recording even when its content is damaged."""
    sources: Callable[[Path], list[Path]] | None = None
    """The files that reading a path depends on, if not just that file or all that the folder holds."""
    rank: int = Rank.FORMAT
    """When it is asked whether it recognises a path."""
    owns_folder: bool = False
    """Whether all that lies in a folder which it recognises, at any depth, is part of that recording."""
