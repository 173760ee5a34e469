"""What a file format has to provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import neo
from pydantic import TypeAdapter, ValidationError

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy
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
    """What a reader is asked to read. It asks for a setting only where it uses it; the others get a note.

    Attributes
    ----------
    path
        The file or folder.
    options
        The reader's options as the user gave them. From the command line every value is text.
    trust
        Consent to readers that run or download code.
    """

    path: Path
    options: Options
    trust: bool = False

    @property
    def time_unit(self) -> str | None:
        """The unit that the user gave for formats that do not state theirs: "s", "ms" or "us"."""
        return self.options.time_unit()

    def option(self, name: str, kind: Any = str, default: Any = None) -> Any:
        """An option's value, converted and checked.

        Parameters
        ----------
        name
            One of the reader's `options`.
        kind
            A type that an analysis's parameter could have, such as ``bool``, ``int``, `Seconds`, `Hertz` or
            a ``Literal`` of choices.
        default
            What is returned if the user did not give it.

        Raises
        ------
        InputError
            If the value is not of that kind.
        """
        if self.options.get(name) is None:
            return default
        try:
            return TypeAdapter(kind).validate_python(self.options[name])
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
            wrong = f"The option {name} cannot be {self.options[name]!r}. {cause}. Correct it with "
            raise InputError(wrong, Remedy(f"options.{name}"), ".", code="bad_option") from None


@dataclass(frozen=True)
class Reader:
    """A file format. `register` adds it to `read`, the command line, recipes and the viewer.

    Parameters
    ----------
    name
        Lower-case letters, digits and underscores.
    description
        One line that names the format.
    recognises
        Whether a file or folder is of this format. It is asked of every path, so it takes only a quick look
        at the content, and never runs it.
    read
        Returns one Block for each recording, laid out as docs/architecture.md describes, with the spikes in
        the file's order. It raises an `InputError` for content that it cannot use.
    options
        The names of its options, each with a line of help.
    extensions
        Lower-case endings, such as ".plx", that mark a recording even when its content is damaged.
    sources
        The files that reading a path depends on, if not just that file or all that the folder holds.
    rank
        When it is asked whether it recognises a path; see `Rank`.
    owns_folder
        Whether all that lies in a folder which it recognises, at any depth, is part of that recording.

    Examples
    --------
    >>> import dataclasses
    >>> dataclasses.replace(readers()["gdf"], name="our_gdf", extensions=(".dat",)).rank
    <Rank.FORMAT: 20>
    """

    name: str
    description: str
    recognises: Callable[[Path], bool]
    read: Callable[[Request], list[neo.Block]]
    options: Mapping[str, str] = field(default_factory=dict)
    extensions: tuple[str, ...] = ()
    sources: Callable[[Path], list[Path]] | None = None
    rank: int = Rank.FORMAT
    owns_folder: bool = False
