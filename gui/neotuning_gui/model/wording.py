"""The library's names and messages in the viewer's terms."""

import re
from collections.abc import Mapping
from typing import Any

import neotuning as nt

# The library's messages name flags of the command line. Here the way out is a control.
_CONTROLS = {
    "reader": "“Reader”",
    "time-unit": "“Time unit”",
    "option": "the option",
    "events": "“Events from” (among the options for opening)",
    "as-units": "“Treat as units”",
    "as-events": "“Treat as events”",
    "trials": "“Trial table”",
    "trials-option": "the table's option",
    "label": "“Label”",
    "align": "“Align to”",
    "offset": "“Offset”",
    "angles": "“Angles” (in Define trials):",
    "where": "“Only trials with” (in Define trials)",
    "include-unsorted": "“Use unsorted spikes”",
    "exclude-units": "the ticks in the unit table",
}
_PHRASES = {
    r"(?:add )?--reader (\w+) --trust": r"choose the reader \1 and tick “Allow”",
    r"pass (?=--include)": "tick ",
    r"(=\w+) --option ": r"\1, ",
    r"--window=": "",
    r" \((?:in Python[^()]*|include_unsorted=True)\)": "",
}
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)(?: (?:NAME|FILE|TABLE|COLUMN|EVENT|UNIT)\b)?(=?)")


def explain(error: BaseException) -> str:
    """An error as a message."""
    if isinstance(error, nt.InputError):
        return without_flags(str(error))
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer units or a shorter window, or close other programs."
    return f"Something unexpected went wrong ({type(error).__name__}: {error}). Your work is still here."


def without_flags(message: str) -> str:
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    return _FLAG.sub(
        lambda flag: _CONTROLS[flag[1]] + " " * len(flag[2]) if flag[1] in _CONTROLS else flag[0], message
    )


def title_of(name: str) -> str:
    """An analysis's or parameter's name as a heading."""
    return name.replace("_", " ").capitalize()


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def parse_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def assignments(values: Mapping[str, Any]) -> str:
    """Such as "subject = joe, cue = 1|2"."""
    return ", ".join(
        f"{name} = {'|'.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in values.items()
    )


def parse_assignments(text: str) -> dict[str, Any]:
    """The reverse of `assignments`. "rt > 0.2" is a test, as in the library."""
    values: dict[str, Any] = {}
    for part in filter(str.strip, text.split(",")):
        match = re.fullmatch(r"\s*([^=<>!]+?)\s*(?:==?\s*(.+?)|((?:[<>]|!=).+?))\s*", part)
        if match is None:
            raise nt.InputError(f"“{part.strip()}” is not understood. Write name = value, or name > 3.")
        choices = [choice.strip() for choice in (match[2] or match[3]).split("|")]
        if match[1] in values:
            raise nt.InputError(f"{match[1]} is given twice. For several values write {match[1]} = a|b.")
        values[match[1]] = choices if len(choices) > 1 else choices[0]
    return values
