"""What neotuning raises and warns, and help for wording it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from neotuning.core.notes import Note, renamed


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the way out.

    It takes the arguments of a `Note`, which it keeps as `note`.
    """

    def __init__(self, *args: object, **about: Any) -> None:
        self.note = Note(*args, **about)
        super().__init__(self.note)


class Cancelled(Exception):
    """The work was stopped on request."""


class NeotuningWarning(UserWarning):
    """The data could mislead, or part of them was left out."""


@contextmanager
def naming(settings: Mapping[str, str]) -> Iterator[None]:
    """Let the remedies of an error from within name other settings, as `renamed` does for a note."""
    try:
        yield
    except InputError as error:
        raise InputError(renamed(error.note, settings)) from error.__cause__


def listing(items: Iterable[object], most: int = 20) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    if len(names) > most:
        return f"{', '.join(names[:most])}, ... ({len(names)} in all)"
    return ", ".join(names) or "none"


def unknown(kind: str, name: object, available: Iterable[object]) -> InputError:
    """The error for a name that does not exist: the nearest one, and all that do."""
    names = [str(item) for item in available]
    by_lower_case = {item.lower(): item for item in names}
    near = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.75)
    hint = f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""
    sentence = f"There is no {kind} {str(name)!r}.{hint} Available: {listing(names, 40)}."
    return InputError(sentence, code="unknown_name", name=str(name), available=names)
