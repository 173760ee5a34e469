"""Reader options, which arrive as text from the command line and as any type from Python or a recipe."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import quantities as pq

from neotuning.core.errors import InputError
from neotuning.io.tables import names

_AMOUNT = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(\S*)\s*")


def names_in(value: Any) -> list[str]:
    """A list, or names between commas."""
    items = value.split(",") if isinstance(value, str) else value or []
    return [name for item in items if (name := str(item).strip())]


def choice(
    options: Mapping[str, Any], name: str, allowed: Sequence[str], also: Mapping[str, str] | None = None
) -> str | None:
    if options.get(name) is None:
        return None
    value = str(options[name]).strip().lower()
    value = (also or {}).get(value, value)
    if value not in allowed:
        raise InputError(f"The option {name} is {' or '.join(allowed)}, not {options[name]!r}.")
    return value


def seconds(value: Any, what: str) -> float:
    """A time with its unit, such as "300ms", in seconds."""
    if (
        isinstance(value, pq.Quantity)
        and value.size == 1
        and value.simplified.dimensionality == pq.s.dimensionality
    ):
        return float(value.rescale(pq.s).item())
    match = _AMOUNT.fullmatch(str(value))
    if match and (unit := names.unit_named(match[2])) in names.SECONDS:
        return float(match[1]) * names.SECONDS[unit]
    if match and not match[2] and float(match[1]) == 0:
        return 0.0
    raise InputError(f"{what} must be a time with its unit, such as 300ms or 1.5s, not {str(value)!r}.")


def time_option(options: Mapping[str, Any], name: str) -> float | None:
    return None if options.get(name) is None else seconds(options[name], f"The option {name}")


def sampling_rate(options: Mapping[str, Any]) -> float | None:
    """The option sampling_rate in Hz."""
    value = options.get("sampling_rate")
    if value is None:
        return None
    match = _AMOUNT.fullmatch(str(value))
    if match and match[2].lower() in ("", "hz", "khz") and float(match[1]) > 0:
        return float(match[1]) * (1000 if match[2].lower() == "khz" else 1)
    raise InputError(f"The option sampling_rate must be a rate such as 30kHz, not {str(value)!r}.")
