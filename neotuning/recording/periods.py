"""Tests such as "speed>20", which choose periods of a recording. They are parsed, never executed."""

import math
import operator
import re
from dataclasses import dataclass, replace

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.labels import as_number
from neotuning.core.notes import Remedy
from neotuning.core.quantity import Seconds, unit_named

_TEST = re.compile(r"([^<>=]+?)\s*(<=|>=|!=|==?|<|>)\s*([^<>=]+)")
_BETWEEN = re.compile(r"([^<>=]+?)\s*<(=?)\s*([^<>=]+?)\s*<(=?)\s*([^<>=]+)")
_ANGLE = re.compile(r"(.*?)\s*(deg(?:rees?)?|°|rad(?:ians?)?)", re.IGNORECASE)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "≠": "!=", "\N{MINUS SIGN}": "-"})
_DEGREES = {"degrees": 1.0, "radians": 180 / math.pi}


@dataclass(frozen=True)
class PeriodTest:
    """A comparison of a signal, or of the time, with a number or a range."""

    name: str
    sign: str
    low: float
    high: float
    unit: str | None = None
    """Degrees or radians, if the test says so."""
    open_ends: tuple[bool, bool] = (False, False)

    @property
    def is_of_time(self) -> bool:
        return self.name.casefold() == "time"

    def passed_by(self, values: np.ndarray, unit: str | None = None, period: float = 0.0) -> np.ndarray:
        """A missing value passes no test. An angle has a period, in degrees, and values in `unit`."""
        if period and unit:
            return self._passed_by_angles(values * _DEGREES[unit], unit, period)
        if self.unit:
            if unit not in _DEGREES:
                raise InputError(
                    f"{self.name} is not known to be in degrees or radians. Test it with plain numbers, in "
                    "its own unit.",
                    code="bad_test",
                )
            values = values * (_DEGREES[unit] / _DEGREES[self.unit])
        self.require_rising()
        if self.sign in _ORDERINGS:
            return np.asarray(_ORDERINGS[self.sign](values, self.low))
        # Single precision stores 0.1 as another number.
        slack = 1e-7 * abs(self.low) if self.low == self.high and self.low % 1 else 0
        return self._in_range(values, self.low, self.high, slack)

    def require_rising(self) -> None:
        if self.low > self.high:
            raise InputError(
                f"The range {self.low:g}..{self.high:g} ends before it starts, and {self.name} is no angle. "
                f"For all values outside a range, write {self.name}!={self.high:g}..{self.low:g}.",
                code="bad_test",
            )

    def _in_range(self, values: np.ndarray, low: float, high: float, slack: float) -> np.ndarray:
        above = values > low + slack if self.open_ends[0] else values >= low - slack
        within = above & (values < high - slack if self.open_ends[1] else values <= high + slack)
        return np.asarray(~within & ~np.isnan(values) if self.sign == "!=" else within)

    def _passed_by_angles(self, degrees: np.ndarray, stored_in: str, period: float) -> np.ndarray:
        """A range is the arc from its first end up to its second, wherever the stored values wrap."""
        if stored_in == "radians" and not self.unit and 0 < max(abs(self.low), abs(self.high)) <= 6.3:
            if self.sign in _ORDERINGS:
                # A unit alone would be no way out.
                self._require_one_meaning(degrees, math.degrees(self.low), period)
            bounds = f"{self.low:g}" + f"..{self.high:g}" * (self.high != self.low)
            test = f"{self.name}{self.sign}{bounds}"
            raise InputError(
                f"{self.name} is stored in radians and reported in degrees, so {test} may mean either. Give ",
                Remedy("where", choices=(f"{test}rad", f"{test}deg")),
                ".",
                code="unclear_angle_test",
            )
        low, high = (bound * _DEGREES[self.unit or "degrees"] for bound in (self.low, self.high))
        if self.sign in _ORDERINGS:
            self._require_one_meaning(degrees, low, period)
            return np.asarray(_ORDERINGS[self.sign](degrees, low))
        # Tables hold radians to a few decimals: 1.57 is 90 degrees.
        slack = 0.3 if low == high and "radians" in (stored_in, self.unit) else 1e-4
        arc = high - low if high >= low else (high - low) % period
        return self._in_range((degrees - low + slack) % period - slack, 0, arc, slack)

    def _require_one_meaning(self, degrees: np.ndarray, bound: float, period: float) -> None:
        """One side of a bound is clear if the angle is stored as it is reported, or keeps to one side."""
        least, most = np.fmin.reduce(degrees), np.fmax.reduce(degrees)
        is_as_reported = least > -0.3 and most < period + 0.3 and 0 <= bound <= period
        if is_as_reported or (most - least <= 180 and least <= bound <= most):
            return
        seam = period / 2 if bound < 0 or (least < 0 and bound < period / 2) else period
        ends = (bound, seam) if self.sign[0] == ">" else (seam - period, bound)
        raise InputError(
            f"{self.name} is an angle, so what lies {'above' if self.sign[0] == '>' else 'below'} "
            f"{bound:.6g}° depends on where the circle is cut. Give both ends of the arc, such as ",
            Remedy("where", f"{self.name}={ends[0]:.6g}..{ends[1]:.6g}deg"),
            ".",
            code="unclear_angle_test",
        )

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
        if between := _BETWEEN.fullmatch(part):
            test = _parse(f"{between[3]}={between[1]}..{between[5]}", text)
            tests.append(replace(test, open_ends=(not between[2], not between[4])))
        else:
            tests.append(_parse(part, text))
    return tests


def _parse(part: str, text: str) -> PeriodTest:
    if match := _TEST.fullmatch(part):
        name, sign = match[1], "=" if match[2] == "==" else match[2]
        bounds, units = zip(*(_bound(bound.strip(), name) for bound in match[3].split("..")), strict=True)
        low, high, named = bounds[0], bounds[-1], set(units) - {None}
        if None not in bounds and len(named) <= 1 and len(bounds) <= (1 if sign in _ORDERINGS else 2):
            test = PeriodTest(name, sign, low, high, next(iter(named), None))
            if test.is_of_time:
                test.require_rising()
            return test
    raise InputError(
        f"{text!r} is no test. Compare a signal or the time with a plain number, as in speed>20, light=1, "
        "x=10..90, hd=315..45deg or time<600. Several tests, separated by commas, must all hold.",
        code="bad_test",
    )


def _bound(text: str, name: str) -> tuple[float | None, str | None]:
    """A number, and its unit if that is one of angles."""
    number = {"true": 1.0, "false": 0.0}.get(text.casefold(), as_number(text))
    if number is None and name.casefold() == "time":
        return float(Seconds.parse(text)), None
    angle = _ANGLE.fullmatch(text)
    return (as_number(angle[1]), unit_named(angle[2])) if angle else (number, None)
