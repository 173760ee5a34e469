"""The predictors of a regression, from text such as ``contrast * choice + log(speed)``.

formulaic and patsy evaluate the parts of a formula as Python, and a recipe may come from anyone. This
parser only ever looks names up among the columns.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from neotuning.core.errors import InputError, listing
from neotuning.core.quantity import unit_named

READINGS = ("categorical", "numeric", "circular", "direction", "orientation", "log", "square")
_ALIASES = {"c": "categorical", "factor": "categorical"}
_CALL = re.compile(r"(\w+)\s*\(")
_NAME = re.compile(r"[^,+*:()`]+")
_WITH_UNIT = re.compile(r"([^,+*:()`]+?)\s*\((\w+)\)")
_QUOTED = re.compile(r"`([^`]+)`|\"([^\"]+)\"|'([^']+)'")
_ENDS_NAME = re.compile(r"\s*($|[,+*:)])")
_DEEPEST = 20
_HIGHEST_ORDER = 5
_MOST_TERMS = 500


@dataclass(frozen=True)
class Factor:
    """A column or event, and how to read it; by default as its values suggest."""

    column: str
    reading: str = ""

    def __str__(self) -> str:
        return f"{self.reading}({self.column})" if self.reading else self.column


Term = tuple[Factor, ...]
"""A main effect, or the interaction of several factors."""


def parse_terms(text: str, columns: Iterable[str]) -> list[Term]:
    """The terms as they were written. The name of one of the `columns` may hold any sign."""
    parser = _Parser(text, columns)
    terms = parser.sum()
    if parser.rest:
        raise parser.error("a comma or one of + * :")
    return terms


def with_lower_terms(terms: Iterable[Term]) -> list[Term]:
    """Main effects first, and with every term that an interaction holds."""
    terms = list(terms)
    lower = (part for term in terms for size in range(1, len(term)) for part in combinations(term, size))
    return sorted(_distinct([*terms, *lower]), key=len)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[Factor], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    if len(found) > _MOST_TERMS or max(map(len, found)) > _HIGHEST_ORDER:
        raise InputError(
            f"predictors can have at most {_MOST_TERMS} terms, and an interaction at most {_HIGHEST_ORDER} "
            "columns. Join columns with + where they need not interact.",
            code="too_many_terms",
        )
    return list(found.values())


def _crossed(first: list[Term], second: list[Term]) -> list[Term]:
    return _distinct(one + other for one in first for other in second)


class _Parser:
    """As in R, ``:`` binds more tightly than ``*``, and that more tightly than ``+`` or a comma."""

    def __init__(self, text: str, columns: Iterable[str]) -> None:
        self.text, self.rest, self.depth = text, text.strip(), 0
        self.columns = sorted(filter(None, columns), key=len, reverse=True)

    def error(self, expected: str) -> InputError:
        place = f"before {self.rest!r}" if self.rest else "at the end"
        return InputError(
            f"The predictors {self.text!r} need {expected} {place}. Write them like "
            "a + b, a * b or log(a), and put a name that holds such signs between backticks.",
            code="bad_formula",
        )

    def skip(self, length: int) -> None:
        self.rest = self.rest[length:].lstrip()

    def takes(self, *signs: str) -> bool:
        if found := self.rest.startswith(signs):
            self.skip(1)
        return found

    def close(self) -> None:
        if not self.takes(")"):
            raise self.error("a closing bracket")

    def sum(self) -> list[Term]:
        terms = self.product()
        while self.takes("+", ",") and self.rest:
            terms = _distinct(terms + self.product())
        return terms

    def product(self) -> list[Term]:
        terms = self.interaction()
        while self.takes("*"):
            others = self.interaction()
            terms = _distinct(terms + others + _crossed(terms, others))
        return terms

    def interaction(self) -> list[Term]:
        terms = self.operand()
        while self.takes(":"):
            terms = _crossed(terms, self.operand())
        return terms

    def operand(self) -> list[Term]:
        if self.known() is None:
            if self.depth < _DEEPEST and self.takes("("):
                self.depth += 1
                terms = self.sum()
                self.depth -= 1
                self.close()
                return terms
            if call := _CALL.match(self.rest):
                reading = _ALIASES.get(call[1].lower(), call[1].lower())
                if reading not in READINGS:
                    raise InputError(
                        f"The predictors name {call[1]}(...), which is neither a column nor one of "
                        f"{listing(READINGS)}. Add what you need to the trial table as a column.",
                        code="bad_formula",
                    )
                self.skip(call.end())
                factor = Factor(self.name(), reading)
                self.close()
                return [(factor,)]
        return [(Factor(self.name()),)]

    def known(self) -> str | None:
        """The longest column whose name comes next."""
        starting = [column for column in self.columns if self.rest.startswith(column)]
        # A header such as "RT (ms)" gives the column RT.
        if (header := _WITH_UNIT.match(self.rest)) and unit_named(header[2]) and header[1] in starting:
            starting.insert(0, header[0])
        return next((column for column in starting if _ENDS_NAME.match(self.rest, len(column))), None)

    def name(self) -> str:
        if column := self.known():
            self.skip(len(column))
            return column
        if not (found := _QUOTED.match(self.rest) or _NAME.match(self.rest)):
            raise self.error("the name of a column")
        self.skip(found.end())
        return found[found.lastindex or 0].strip()
