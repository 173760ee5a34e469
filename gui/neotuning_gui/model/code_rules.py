"""Event codes as a list of rules, one for each thing that a code means."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import neotuning as nt

ROLES = {
    "start": "Starts a trial",
    "end": "Ends it",
    "events": "Is the event",
    "columns": "Sets",
    "require": "Is required",
    "forbid": "Drops the trial",
}
_LISTS = ("start", "end", "require", "forbid")


class Rule(NamedTuple):
    code: str
    role: str
    name: str = ""
    """Of the event or the column."""
    value: str = ""
    """The column's value, or which occurrence the event is."""


def rules_of(codes: nt.EventCodes | None) -> list[Rule]:
    if codes is None:
        return []
    rules = [Rule(code, role) for role in _LISTS for code in getattr(codes, role)]
    for name, wanted in codes.events.items():
        rules += [Rule(code, "events", name, str(codes.occurrence.get(name, ""))) for code in wanted]
    for name, values in codes.columns.items():
        rules += [Rule(code, "columns", name, value) for code, value in values.items()]
    return rules


def codes_of(rules: Sequence[Rule], **settings: Any) -> nt.EventCodes:
    fields: dict[str, Any] = {role: [] for role in _LISTS} | {"events": {}, "occurrence": {}, "columns": {}}
    for code, role, name, value in rules:
        if role in _LISTS:
            fields[role].append(code)
        elif not name:
            raise nt.InputError(f"The rule for {code} needs a name.")
        elif role == "columns" and not value:
            raise nt.InputError(f"The rule for {code} needs a value of {name}. Double-click its last cell.")
        elif role == "columns":
            fields[role].setdefault(name, {})[code] = value
        else:
            fields[role].setdefault(name, []).append(code)
            if value:
                fields["occurrence"][name] = value
    if not fields["start"]:
        raise nt.InputError("Select the event that begins a trial, and press “Start”.")
    return nt.EventCodes(**fields, **settings)


def with_use(rules: Sequence[Rule], use: str, codes: Sequence[str]) -> list[Rule]:
    """Add rules for these codes. Directions share the circle evenly, until the user has typed an angle."""
    earlier = [rule for rule in rules if use == "direction" and rule[1:3] == ("columns", use)]
    known = [rule.code for rule in earlier]
    if earlier != _new_rules(use, known):
        return [*rules, *(Rule(code, "columns", use) for code in codes if code not in known)]
    added = _new_rules(use, list(dict.fromkeys([*known, *codes])))
    return [*(rule for rule in rules if rule not in earlier), *added]


def _new_rules(use: str, codes: Sequence[str]) -> list[Rule]:
    """The rules that put codes to a use: a role, or the name of a column."""
    if use in _LISTS:
        return [Rule(code, use) for code in codes]
    if use == "events":
        return [Rule(code, use, code) for code in codes]
    if use == "direction":
        return [Rule(code, "columns", use, f"{360 * n / len(codes):.6g}") for n, code in enumerate(codes)]
    return [Rule(code, "columns", use, code) for code in codes]
