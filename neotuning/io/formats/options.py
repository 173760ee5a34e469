"""Reader options, which are values in Python and text on the command line."""

import ast
import re
from typing import Any

import quantities as pq

from neotuning.core.errors import InputError
from neotuning.io.option_values import names_in
from neotuning.io.reader import Request

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}
_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_QUANTITY = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)?\s*(s|ms|us|Hz|kHz|V|mV|uV|mm|um)\s*")


def bad_option(request: Request, name: str, expected: str) -> InputError:
    """The error for a value of the wrong kind."""
    return InputError(f"{request.path}: the option {name} must be {expected}, not {request.options[name]!r}.")


def flag(request: Request, name: str) -> bool:
    """An option that is off unless it is set."""
    text = str(request.options.get(name, False)).strip().lower()
    if text not in _TRUTH:
        raise bad_option(request, name, "true or false")
    return _TRUTH[text]


def items(request: Request, name: str) -> list[str]:
    """A list, given as one or as text with commas."""
    value = request.options.get(name, ())
    return names_in(value if isinstance(value, list | tuple | set | range) else str(value))


def coerce(name: str, value: Any, default: Any) -> Any:
    """Text as the kind of value that a parameter of one of Neo's readers takes, judging by its default."""
    if not isinstance(value, str) or name == "password":
        return value
    if isinstance(default, str):
        return value.replace("\\t", "\t") if name == "delimiter" else value
    word = value.strip().lower()
    if word in _TRUTH and (isinstance(default, bool) or word in ("true", "false")):
        return _TRUTH[word]
    if word == "none":
        return None
    if _QUANTITY.fullmatch(value):
        return _quantity(value)
    try:
        parsed = ast.literal_eval(value.strip())
    except (ValueError, SyntaxError):
        return value
    if isinstance(default, pq.Quantity):
        return parsed * default.units
    return list(parsed) if isinstance(parsed, tuple) else parsed


def _quantity(text: str) -> pq.Quantity:
    number, unit = _QUANTITY.findall(text)[0]
    return float(number) * getattr(pq, unit) if number else getattr(pq, unit)
