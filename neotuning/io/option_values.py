"""Reader options, which arrive as text from the command line and as any type from Python or a recipe."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from neotuning.core.errors import InputError
from neotuning.core.notes import Note, Remedy, one_of
from neotuning.core.quantity import Seconds, parse_sampling_rate

UNUSED_TIME_UNIT = "unused_time_unit"
"""The code of a note that is needless where a trial table or a file of events takes that unit."""
_PERMISSIONS = ("allow_truncated", "accept_times", "accept_drift")
"""Options that are meant to have no effect on a sound file."""
TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class Options(Mapping[str, Any]):
    """What the user set for one file. It remembers what was asked for, so that nothing is ignored unseen."""

    def __init__(self, values: Mapping[str, Any], time_unit: str | None = None) -> None:
        self._values, self._time_unit = values, time_unit
        self._asked: set[str] = set()
        self.uses_time_unit = False
        self.stated_unit = "s"
        """The unit in which the file itself gives its times."""

    def __getitem__(self, name: str) -> Any:
        self._asked.add(name)
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def time_unit(self) -> str | None:
        self.uses_time_unit = True
        return self._time_unit

    def unused(self, path: Path) -> list[Note]:
        """A note for each setting that had no effect on a file."""
        idle = [name for name, value in self._values.items() if value is not None and name not in self._asked]
        notes = [
            Note(
                f"{path.name} was read without ",
                Remedy(f"options.{name}"),
                ", which does not apply to it.",
                code="unused_option",
                file=path,
            )
            for name in idle
            if name not in _PERMISSIONS
        ]
        if not self.uses_time_unit and self._time_unit not in (None, self.stated_unit):
            notes.append(
                Note(
                    f"The unit of the times in {path.name} is known, so ",
                    Remedy("time_unit", self._time_unit),
                    " was not applied to them.",
                    code=UNUSED_TIME_UNIT,
                    file=path,
                )
            )
        return notes


def bad_option(options: Mapping[str, Any], name: str, expected: str) -> InputError:
    """The error for a value of the wrong kind."""
    cause = f"The option {name} must be {expected}, not {str(options[name])!r}. Correct it with "
    return InputError(cause, Remedy(f"options.{name}"), ".", code="bad_option")


def names_in(value: Any) -> list[str]:
    """A list, or names between commas."""
    several = isinstance(value, list | tuple | set | range)
    items = value if several else () if value is None else str(value).split(",")
    return [name for item in items if (name := str(item).strip())]


def flag(options: Mapping[str, Any], name: str) -> bool:
    """An option that is off unless it is set."""
    text = str(options.get(name, False)).strip().lower()
    if text not in TRUTH:
        raise bad_option(options, name, "true or false")
    return TRUTH[text]


def choice(
    options: Mapping[str, Any], name: str, allowed: Sequence[str], also: Mapping[str, str] | None = None
) -> str | None:
    if options.get(name) is None:
        return None
    value = str(options[name]).strip().lower()
    value = (also or {}).get(value, value)
    if value not in allowed:
        raise bad_option(options, name, one_of(allowed))
    return value


def _measure(
    options: Mapping[str, Any], name: str, parse: Callable[[Any], float], expected: str
) -> float | None:
    try:
        return None if options.get(name) is None else float(parse(options[name]))
    except InputError:
        raise bad_option(options, name, expected) from None


def time_option(options: Mapping[str, Any], name: str) -> float | None:
    """A time with its unit, in seconds."""
    return _measure(options, name, Seconds.parse, "a time with its unit, such as 300ms or 1.5s")


def sampling_rate(options: Mapping[str, Any]) -> float | None:
    """The option sampling_rate in Hz."""
    return _measure(options, "sampling_rate", parse_sampling_rate, "a rate such as 30kHz")
