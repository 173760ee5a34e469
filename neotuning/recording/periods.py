"""Tests such as "speed>20", which choose periods of a recording. They are parsed, never executed."""

import operator
import re
from dataclasses import dataclass

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.labels import as_number
from neotuning.core.quantity import Seconds

_TEST = re.compile(r"([^<>=]+?)\s*(<=|>=|!=|==?|<|>)\s*([^<>=]+)")
_BETWEEN = re.compile(r"([^<>=]+?)\s*<(=?)\s*([^<>=]+?)\s*(<=?[^<>=]+)")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "≠": "!=", "\N{MINUS SIGN}": "-"})


@dataclass(frozen=True)
class PeriodTest:
    """A comparison of a signal, or of the time, with a number or a range."""

    name: str
    sign: str
    low: float
    high: float

    @property
    def is_of_time(self) -> bool:
        return self.name.casefold() == "time"

    def passed_by(self, values: np.ndarray) -> np.ndarray:
        """A missing value passes no test."""
        if self.sign in _ORDERINGS:
            return np.asarray(_ORDERINGS[self.sign](values, self.low))
        # Single precision stores 0.1 as another number.
        slack = 1e-7 * abs(self.low) if self.low == self.high and self.low % 1 else 0
        within = (values >= self.low - slack) & (values <= self.high + slack)
        return np.asarray(~within & ~np.isnan(values) if self.sign == "!=" else within)

    def intervals(self) -> np.ndarray:
        """The times that pass: (intervals, 2)."""
        before, after = (-np.inf, self.low), (self.high, np.inf)
        sides = {"<": [before], ">": [after], "!": [before, after], "=": [(self.low, self.high)]}
        return np.array(sides[self.sign[0]])


def parse_tests(text: str) -> list[PeriodTest]:
    """The tests in "speed>20", "time=100..400s", "5<speed<=50" or "x>0 and y>0"; all must hold."""
    tests = []
    for part in re.split(r"\s+and\s+|&+", text.translate(_SIGNS)):
        part = part.strip()
        between = _BETWEEN.fullmatch(part)
        simple = [f"{between[3]}>{between[2]}{between[1]}", between[3] + between[4]] if between else [part]
        tests += [_parse(one, text) for one in simple]
    return tests


def _parse(part: str, text: str) -> PeriodTest:
    if match := _TEST.fullmatch(part):
        name, sign = match[1], "=" if match[2] == "==" else match[2]
        bounds = [_number(bound.strip(), name) for bound in match[3].split("..")]
        low, high = bounds[0], bounds[-1]
        if low is not None and high is not None and len(bounds) <= (1 if sign in _ORDERINGS else 2):
            if low > high:
                raise InputError(
                    f"The range in {text!r} ends before it starts. For all values outside a range, write "
                    f"{name}!={high:g}..{low:g}.",
                    code="bad_test",
                )
            return PeriodTest(name, sign, low, high)
    raise InputError(
        f"{text!r} is no test. Compare a signal or the time with a plain number, as in speed>20, light=1, "
        "x=10..90 or time<600. Several tests, separated by commas, must all hold.",
        code="bad_test",
    )


def _number(text: str, name: str) -> float | None:
    number = {"true": 1.0, "false": 0.0}.get(text.casefold(), as_number(text))
    return float(Seconds.parse(text)) if number is None and name.casefold() == "time" else number
