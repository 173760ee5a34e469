"""Whether a signal is an angle, by its unit, its name and its values."""

import math
import re
from typing import Literal

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.labels import label_text
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import unit_named
from neotuning.recording.angles import Angles, is_named_as_angle, recognise_angles, with_period
from neotuning.recording.sampling import FEW_VALUES, thinned
from neotuning.recording.signals import Signal
from neotuning.recording.tracking import RATE_OF_CHANGE

AngleUnit = Literal["auto", "degrees", "radians", "none"]

_DIRECTIONS = re.compile(
    r"(?<![a-z])(hd|heading|yaw|azimuth|bearing|phase)(?![a-z])|head.?dir", re.IGNORECASE
)
# An NWB series is in meters unless its author says otherwise.
_UNSET_UNITS = ("m", "meter", "meters", "n/a", "na", "unknown", "a.u.")
_CIRCLE = 2 * math.pi
# In degrees. Eye positions have a unit of angle too, and would fill only a few bins of the circle.
_NARROWEST = 90


def angles_of(signal: Signal, stated: AngleUnit) -> tuple[Angles | None, list[Note]]:
    """How to read a signal as an angle, or None if it is a plain number."""
    known = signal.values[~np.isnan(signal.values)]
    if stated == "none" or not len(known):
        return None, []
    if stated != "auto":
        # Radians may count on beyond the circle, but then do not leap back by 360.
        if stated == "radians" and np.ptp(known) <= 361 and (np.abs(np.diff(known)) > 300).any():
            raise InputError(
                f"{signal.name} leaps by nearly 360, too much for radians. If it holds degrees, give ",
                Remedy("angles", "degrees"),
                ".",
                code="not_radians",
            )
        return Angles(unit=stated), []
    unit = unit_named(signal.unit)
    has_unit, is_heading = unit in ("degrees", "radians"), bool(_DIRECTIONS.search(signal.name))
    has_other_unit = signal.unit and not (is_heading and signal.unit.casefold() in _UNSET_UNITS)
    if not has_unit and (has_other_unit or RATE_OF_CHANGE.search(signal.name)):
        return None, []
    name = _DIRECTIONS.sub(" direction ", signal.name)
    distinct, is_named = np.unique(thinned(known)), is_named_as_angle(name)
    if not has_unit and len(distinct) <= FEW_VALUES:
        return recognise_angles(name, list(map(label_text, distinct))), []
    unit = unit if has_unit else _unit_by_values(known, is_named, is_heading)
    if unit is None or np.ptp(known) * (180 / math.pi if unit == "radians" else 1) < _NARROWEST:
        doubt = Note(
            f"{signal.name} was taken as a plain number, since its values, from {known.min():.4g} to "
            f"{known.max():.4g}, do not plainly go round a circle. If it is an angle, give ",
            Remedy("angles", choices=("degrees", "radians")),
            ".",
            code="not_taken_as_angle",
            signal=signal.name,
        )
        return None, [doubt] * (is_named and (is_heading or not has_unit))
    labels = [label_text(value) for value in (known.min(), *thinned(distinct, 50), known.max())]
    return with_period(Angles(unit=unit), name, labels), []


def _unit_by_values(values: np.ndarray, is_named: bool, is_heading: bool) -> str | None:
    """Without a telling name, the values must fill a circle and cross its seam both ways."""
    low, high = values.min(), values.max()
    for unit, circle in (("radians", _CIRCLE), ("degrees", 360.0)):
        slack = circle / 100
        if max(-low, high) > circle + slack or high - low > circle + slack:
            continue
        if is_named:
            # Small numbers may be degrees too, as of a joint.
            return unit if is_heading or unit == "degrees" or high - low > 0.9 * circle else None
        if high - low > circle - 2 * slack and min(abs(low), abs(low + circle / 2)) < slack:
            steps = np.diff(values) / circle
            crosses = steps.max() > 0.75 and steps.min() < -0.75
            return unit if crosses and np.mean(np.abs(steps[np.abs(steps) > 0.4]) > 0.7) > 0.9 else None
    return None
