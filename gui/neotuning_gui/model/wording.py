"""The library's names and messages in the viewer's terms."""

import re
from collections.abc import Mapping
from typing import Any

import neotuning as nt

CONTROLS = {
    "reader": "Reader",
    "time_unit": "Time unit",
    "events": "Events from",
    "offset": "Offset",
    "as_units": "Treat as units",
    "as_events": "Treat as events",
    "unit_table": "Unit table",
    "signals": "Behaviour",
    "together": "Recorded together",
    "trust": "Allow",
    "source": "Trials from",
    "codes": "Rules",
    "table": "Trial table",
    "label": "Label",
    "align": "Align to",
    "window": "Window",
    "angles": "Angles",
    "where": "Only trials with",
    "join": "Pair rows by",
    "trials.events": "Columns of times",
    "from_start": "Count from start",
    "unit_where": "Only units with",
    "include_unsorted": "Use unsorted spikes",
    "include_noise": "Use units marked as noise",
    "shared_units": "Same id in two recordings is one unit",
    "split_by": "Condition",
    "drop_pulses": "Leave out pulses",
    "drop_rows": "Leave out rows",
    "recorded": "Recorded",
}
"""How the caption of each setting's control begins. An analysis's parameter has its own name in the form."""
PHRASES = {
    "options": "the option",
    "table_options": "the table's option",
    "signals_options": "the behaviour's option",
    "units": "the ticks in the unit table",
    "exclude_units": "the ticks in the unit table",
    "out": "in the file dialog",
    "overwrite": "a Yes when asked to replace it",
}
WITHOUT_CONTROL = (
    "events_reader",
    "events_options",
    "events_time_unit",
    "sync",
    "pulses",
    "unit_table_options",
)
_IN_DEFINE_TRIALS = ("angles", "where")


def _control(remedy: nt.Remedy) -> str:
    setting = remedy.setting if remedy.setting in CONTROLS else remedy.setting.removeprefix("trials.")
    group, _, option = setting.partition(".")
    if group in WITHOUT_CONTROL:
        return f"{remedy} (in a recipe)"
    value = remedy.value
    text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if remedy.choices:
        *others, last = remedy.choices
        text = " or ".join(filter(None, [", ".join(others), last]))
    elif setting == "together":
        text = f"{'Yes' if value else 'No'}; under Read again…"
    elif value is None or value is True:
        text = ""
    if group in PHRASES:
        return f"{PHRASES[group]} {option}{' = ' * bool(text)}{text}" if option else PHRASES[group]
    caption = CONTROLS.get(setting) or CONTROLS.get(group) or title_of(setting)
    details = filter(None, [text, "in Define trials" * (group in _IN_DEFINE_TRIALS)])
    return f"“{caption}”" + (f" ({said})" if (said := "; ".join(details)) else "")


def with_controls(note: str) -> str:
    """A note of the library, with each remedy as the control that sets it."""
    return nt.Note(note).worded(_control)


def explain(error: BaseException) -> str:
    """An error as a message."""
    if isinstance(error, nt.InputError):
        return with_controls(error.note)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer units or a shorter window, or close other programs."
    return f"Something unexpected went wrong ({type(error).__name__}: {error}). Your work is still here."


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
