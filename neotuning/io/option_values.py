"""Reader options, which arrive as text from the command line and as any type from Python or a recipe."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy, one_of
from neotuning.core.quantity import Seconds, parse_sampling_rate

TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def bad_option(options: Mapping[str, Any], name: str, expected: str) -> InputError:
    """The error for a value of the wrong kind."""
    given = f" must be {expected}, not {str(options[name])!r}."
    return InputError("The value of ", Remedy(f"options.{name}"), given, code="bad_option")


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
