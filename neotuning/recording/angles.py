"""Which direction each label stands for."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import as_number, label_text
from neotuning.core.notes import Note, Remedy
from neotuning.core.settings import Settings

# These are matched against `_words`.
_ORIENTATION = re.compile(r"orient(a|ier)|\b(orient|orien|ornt|(stim|grating|gabor|bar|target|cue)?oris?)\b")
_ANGLE = re.compile(r"direction|(?<!tri)(?<!rect)angle|theta|heading|\b(dir|ang|deg|rad)s?\b")
_GRATING = re.compile(r"(grating|gabor|\bbar)s?( ?(angle|ang|theta|tilt|deg|rad)|$)")
_BARE_ANGLE = re.compile(r"((stim|stimulus) ?)?(angle|ang|theta)s?( (deg|degrees|rad|radians))?")
# What moves or has a front points one way, whatever its column is called.
_POINTING = re.compile(r"direction|heading|\b(dirs?|head|body|face|gaze|view|arrow|motion|reach|phase)\b")
_OTHER_QUANTITY = re.compile(
    r"\b(time|onset|duration|dur|delay|ms|contrast|coherence|speed|power|freq|frequency|bandwidth|size)$"
)
_NO_ANGLE = (999, 9999, 65535, -999, -1000, -9999)
_MOST_TARGETS = 24
# In degrees, of radians that were written with two decimals.
_ROUNDING = 0.3


class Angles(Settings):
    """How labels become directions. Results are in degrees, anticlockwise from the right.

    Examples
    --------
    >>> clock = Angles(unit="targets", zero=90, clockwise=True)  # target 1 is up, target 2 to its right
    >>> sides = Angles(mapping={"left": 180, "right": 0})
    """

    unit: Literal["degrees", "radians", "targets", "none"] = Field(
        "degrees", description="What the labels are. Targets are numbered in order round the circle."
    )
    mapping: dict[str, float] = Field({}, description="The angle of each label, in place of its own value.")
    zero: float = Field(0.0, description="Where angle 0 or the first target lies, in degrees from the right.")
    clockwise: bool = Field(False, description="Whether the labels increase clockwise.")
    period: float = Field(360.0, gt=0, le=360, description="360 for directions, 180 for orientations.")
    n_targets: int | None = Field(None, ge=2, description="Targets on the circle, if the last is unused.")

    @field_validator("mapping", mode="before")
    @classmethod
    def _keys_as_text(cls, mapping: Any) -> Any:
        if not isinstance(mapping, Mapping):
            return mapping
        if any(hasattr(angle, "dimensionality") for angle in mapping.values()):
            raise InputError("Give plain numbers, and say with unit= whether they are degrees or radians.")
        return {label_text(label): angle for label, angle in mapping.items()}

    def degrees(self, labels: Sequence[str], among: Sequence[str]) -> np.ndarray:
        """The angle of each label. `among` is every label of the column, selected or not."""
        values = np.array([self._value(label) for label in labels], dtype=float)
        if self.unit == "radians":
            if np.abs(values).max(initial=0) > 4 * math.pi:
                raise InputError(
                    f"The angles reach {np.abs(values).max():g}, which is too much for radians. "
                    "Are they degrees?"
                )
            values = np.degrees(values)
            # Tables hold radians to a few decimals: 6.28 is the full circle.
            nearest = np.round(values / 7.5) * 7.5
            values = np.where(abs(values - nearest) < 0.3, nearest, values)
        elif self.unit == "targets":
            values = self._targets(values, among)
        turned = self.zero - values if self.clockwise else self.zero + values
        return np.round(turned % self.period, 6) % self.period

    def _value(self, label: str) -> float:
        value = self.mapping.get(label) if self.mapping else as_number(label)
        if value is None:
            known = f" Angles are given for: {listing(self.mapping)}." if self.mapping else ""
            raise InputError(f"The label {label!r} has no angle.{known} Map it to one, or leave it out.")
        return value

    def _targets(self, values: np.ndarray, among: Sequence[str]) -> np.ndarray:
        numbers = _numbers(self, among)
        first = 0 if 0 in numbers else 1
        count = self.n_targets or int(max(numbers)) - first + 1
        if np.any((values % 1 != 0) | (values < first) | (values >= first + count)):
            raise InputError(
                f"Targets are whole numbers from {first} to {first + count - 1}, "
                f"but the labels are {listing(map(label_text, values))}."
            )
        if self.n_targets is None and set(range(first, first + count)) - set(numbers):
            raise InputError(
                f"The target numbers {listing(map(label_text, sorted(set(numbers))))} have gaps. "
                "Say how many targets the circle has (n_targets), or map each label to its angle."
            )
        return (values - first) * self.period / count


class _GuessedOrientations(Angles):
    """Nobody said that the period is 180, so a doubt about it is worth a note."""


def _numbers(reading: Angles, labels: Sequence[str]) -> list[float]:
    return list(reading.mapping.values()) or [n for n in map(as_number, labels) if n is not None]


def as_angles(value: "Angles | str | Mapping[Any, float] | None") -> Angles | None:
    """Accept the short forms: a unit's name, or the degrees of each label."""
    if value is None or isinstance(value, Angles):
        return value
    return Angles(unit=value) if isinstance(value, str) else Angles(mapping=value)


def placeholders(labels: Sequence[str]) -> list[str]:
    """Labels such as -1 or 999 among angles, which labs give to trials without a direction."""
    numbers = {label: number for label in labels if (number := as_number(label)) is not None}
    negative = [number for number in numbers.values() if -360 <= number < 0]
    marks = (*_NO_ANGLE, *(negative if negative in ([-1], [-9], [-99]) else ()))
    return [label for label, number in numbers.items() if number in marks] if len(numbers) > 2 else []


def doubts(reading: Angles, column: str, labels: Sequence[str]) -> list[str]:
    """What the user should check about a reading of all the labels of a column."""
    numbers = _numbers(reading, labels)
    if reading.unit == "targets" and reading.n_targets is None:
        count = len(set(numbers))
        return [
            f"{column} was taken as {count} targets, {reading.period / count:.3g}° apart. If the circle has "
            "more, give n_targets."
        ]
    if reading.unit == "degrees" and len(numbers) > 1 and np.abs(numbers).max() <= _MOST_TARGETS:
        return [
            f"{column} was taken as degrees, but spans only {np.ptp(numbers):.3g}°, which tells little about "
            "a preferred direction. Check whether it holds radians or target numbers."
        ]
    if not isinstance(reading, _GuessedOrientations) or len(numbers) < 2:
        return []
    span = np.ptp(np.degrees(numbers) if reading.unit == "radians" else numbers)
    if abs(span - 180) <= _ROUNDING:
        doubt = f"so {label_text(min(numbers))} and {label_text(max(numbers))} are one class"
    elif span < 180 and not _ORIENTATION.search(_words(column)) and not _GRATING.search(_words(column)):
        doubt = "which repeat after 180°"
    else:
        return []
    return [
        Note(
            f"{column} was taken as orientations, {doubt}. If it holds directions, give ",
            Remedy("angles", reading.unit),
            ".",
            code="taken_as_orientations",
            column=column,
        )
    ]


def is_named_as_angle(column: str) -> bool:
    name = _words(column)
    return bool(_ANGLE.search(name) or _ORIENTATION.search(name)) and not _OTHER_QUANTITY.search(name)


def recognise_angles(column: str, labels: Sequence[str]) -> Angles | None:
    """The reading of a column that nobody described, where only one reading is plausible."""
    numbers = [number for number in map(as_number, labels) if number is not None]
    name, values = _words(column), np.sort(numbers)
    if len(numbers) < max(2, len(labels)):
        return None
    if not is_named_as_angle(column):
        if values[0] == 0 and 3 <= len(values) <= 72 and _fills(values, 360):
            return Angles()
        reading = with_period(Angles(), column, labels)
        return reading if reading.period == 180 else None
    if _are_radians(name, values):
        return with_period(Angles(unit="radians"), column, labels)
    steps = np.diff(values)
    # Small whole numbers, or ones in a row, are target numbers, whose places only the user knows.
    if np.ptp(values) < 45 or np.median(steps) <= 1 < 37 - len(values) or np.abs(values).max() > 360:
        return None
    return with_period(Angles(), column, labels)


def with_period(reading: Angles, column: str, labels: Sequence[str]) -> Angles:
    """A reading in degrees or radians, as directions or as orientations: the only place that decides."""
    blanks = placeholders(labels)
    numbers = np.unique(_numbers(reading, [label for label in labels if label not in blanks]))
    if reading.mapping or not len(numbers):
        return reading
    degrees = np.degrees(numbers) if reading.unit == "radians" else numbers
    if _are_orientations(_words(column), degrees):
        return _GuessedOrientations(unit=reading.unit, period=180)
    return Angles(unit=reading.unit)


def _words(column: str) -> str:
    """Such as "stim ori" for stimOri2."""
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", column)).lower()


def _fills(degrees: np.ndarray, period: float, tolerance: float = 0.01) -> bool:
    """Whether sorted angles divide the period evenly."""
    return np.allclose(np.diff(degrees), period / len(degrees), rtol=0, atol=tolerance)


def _are_radians(name: str, values: np.ndarray) -> bool:
    """Small numbers may be degrees too, as in a fine discrimination. Radians divide the circle."""
    span, degrees = np.ptp(values), np.degrees(values)
    if np.abs(values).max() > 2 * math.pi + 0.05 or span > 2 * math.pi + 0.05 or np.all(values % 1 == 0):
        return False
    if re.search(r"\brad", name) or np.allclose(degrees, degrees.round(), rtol=0, atol=0.004):
        return True
    if span >= 1.5 and np.allclose(degrees, np.round(degrees / 7.5) * 7.5, rtol=0, atol=0.3):
        return True
    for period in (2 * math.pi, math.pi) if _ORIENTATION.search(name) else (2 * math.pi,):
        within = values[0] >= -0.01 or np.abs(values).max() <= period / 2 + 0.01
        if (
            len(values) >= 30
            and within
            and 0.9 * period < span <= period
            and len(np.unique(np.diff(values).round(6))) > 2
        ):
            return True
        # Evenly round the circle from 0 or from its opposite, even with a single decimal.
        steps = np.linspace(0, period, len(values) + (span < period - 0.1))[: len(values)]
        firsts = (0, steps[1], -period / 2, steps[1] - period / 2)
        if len(values) >= 3 and any(
            np.allclose(values, first + steps, rtol=0, atol=0.0501) for first in firsts
        ):
            return True
    return False


def _are_orientations(name: str, degrees: np.ndarray) -> bool:
    """Labs also call a grating's direction its orientation, so the values have to keep to half a circle."""
    span = np.ptp(degrees)
    only_opposites = len(degrees) == 2 and span > 180 - _ROUNDING
    if span > 180 + _ROUNDING or only_opposites or _POINTING.search(name) or _OTHER_QUANTITY.search(name):
        return False
    if _ORIENTATION.search(name):
        return True
    # Directions over half a circle would include both of its ends.
    fills_half = len(degrees) >= 4 and _fills(degrees, 180, 2 * _ROUNDING)
    in_eighths = len(degrees) == 8 and degrees[0] in (0, -90) and _fills(degrees, 180)
    return in_eighths or (fills_half and bool(_GRATING.search(name) or _BARE_ANGLE.fullmatch(name)))
