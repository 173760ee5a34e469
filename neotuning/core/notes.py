"""What the user is told, as data: a sentence, its kind, its place, and the settings that are a way out."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

_GROUPS = {
    "options": "the option",
    "table_options": "the table option",
    "events_options": "the events option",
    "unit_table_options": "the unit table's option",
}


def one_of(choices: Iterable[object]) -> str:
    """Such as "s, ms or us"."""
    *rest, last = map(str, choices)
    return f"{', '.join(rest)} or {last}" if rest else last


@dataclass(frozen=True)
class Remedy:
    """A setting that is a way out. The command line shows it as a flag, and the viewer as a control.

    Attributes
    ----------
    setting
        A field of `Source`, of `TrialDefinition` or of an analysis, or an argument. A dot leads into a group,
        as in ``options.sheet``. The definition's ``events``, ``offset`` and ``sync`` begin with ``trials.``,
        because a source has settings of the same names.
    value
        What to set it to, if that is known.
    choices
        The values to choose from, if there are only a few.
    """

    setting: str
    value: Any = None
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        group, _, name = self.setting.removeprefix("trials.").rpartition(".")
        named = f"{_GROUPS[group]} {name}" if group in _GROUPS else f"{group}.{name}".lstrip(".")
        if self.choices:
            return f"{named}={one_of(map(repr, self.choices))}"
        return named if self.value is None else f"{named}={self.value!r}"


class Note(str):
    """A sentence for the user that programs can act on without reading it.

    Parameters
    ----------
    *parts
        Text, remedies and other notes, in the order in which they are read.
    code
        The kind of note. By default that of the first note among the parts.
    **where
        What it is about, such as ``file``, ``line``, ``column``, ``unit`` or ``trial``.
    """

    parts: tuple["str | Remedy", ...]
    code: str
    where: Mapping[str, Any]

    def __new__(cls, *parts: object, code: str = "", **where: Any) -> Self:
        flat: list[str | Remedy] = []
        for part in parts:
            if isinstance(part, Note):
                flat += part.parts
                code, where = code or part.code, {**part.where, **where}
            else:
                flat.append(part if isinstance(part, Remedy) else str(part))
        note = super().__new__(cls, "".join(map(str, flat)))
        note.parts, note.code, note.where = tuple(flat), code, where
        return note

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """The ways out, in the order in which the sentence names them."""
        return tuple(part for part in self.parts if isinstance(part, Remedy))

    def worded(self, spell: Callable[[Remedy], str]) -> str:
        """The sentence, with each remedy as `spell` writes it."""
        return "".join(spell(part) if isinstance(part, Remedy) else part for part in self.parts)


def renamed(sentence: str, settings: Mapping[str, str]) -> Note:
    """A note whose remedies name other settings, or groups of them: a trial table's options are its own."""

    def moved(remedy: Remedy) -> Remedy:
        first, dot, rest = remedy.setting.partition(".")
        return replace(remedy, setting=settings.get(first, first) + dot + rest)

    note = Note(sentence)
    parts = (moved(part) if isinstance(part, Remedy) else part for part in note.parts)
    return Note(*parts, code=note.code, **note.where)
