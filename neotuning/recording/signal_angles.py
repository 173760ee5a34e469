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
_HEADS = re.compile(r"head|(?<![a-z])(hd|yaw)(?![a-z])", re.IGNORECASE)
# Of `_words`: what is derived from an angle, or goes with it, and is none itself.
_DERIVED = re.compile(
    r"\b([dv]?[xyz]|cos(ine)?|sine?|(cos|sin)(hd|head\w*|theta|angle|dir\w*|phase|yaw)|vec(tor)?|rate|"
    r"deriv\w*|dot|confidence|likelihood|quality)\b"
)
# An NWB series is in meters unless its author says otherwise.
_UNSET_UNITS = ("m", "meter", "meters", "n/a", "na", "unknown", "a.u.")
_CIRCLE = 2 * math.pi
# In degrees. Eye positions have a unit of angle too, and would fill only a few bins of the circle.
_NARROWEST = 90
# The quicker turns, in a signal's own unit per second. A head's are some hundred degrees, or a few radians.
_TURNS_IN_RADIANS, _TURNS_IN_DEGREES = (0.5, 10), 20
_DEGREES_OR_RADIANS = Remedy("angles", choices=("degrees", "radians"))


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
    unit, words = unit_named(signal.unit), _words(signal.name)
    has_unit, is_heading = unit in ("degrees", "radians"), bool(_DIRECTIONS.search(signal.name))
    if not has_unit and signal.unit and not (is_heading and signal.unit.casefold() in _UNSET_UNITS):
        return None, []
    name = _DIRECTIONS.sub(" direction ", signal.name)
    distinct, is_named = np.unique(thinned(known)), is_named_as_angle(name)
    is_rate = bool(RATE_OF_CHANGE.search(signal.name))
    is_derived = is_rate or (not has_unit and bool(_DERIVED.search(words)))
    if not has_unit and len(distinct) <= FEW_VALUES:
        return None if is_derived else recognise_angles(name, list(map(label_text, distinct))), []
    notes: list[Note] = []
    if is_derived:
        # The direction of a velocity, or a rotation about z, shows in its values.
        unit = _unit_by_seam(known)
        is_named = is_named and not is_rate and np.abs(known).max() > 1.01
    elif not has_unit and is_named:
        unit, notes = _unit_of_named(signal, known, is_heading)
    elif not has_unit:
        unit = _unit_by_seam(known)
    if unit is None or np.ptp(known) * (180 / math.pi if unit == "radians" else 1) < _NARROWEST:
        doubt = Note(
            f"{signal.name} was taken as a plain number, since its values, from {known.min():.4g} to "
            f"{known.max():.4g}, do not plainly go round a circle. If it is an angle, give ",
            _DEGREES_OR_RADIANS,
            ".",
            code="not_taken_as_angle",
            signal=signal.name,
        )
        return None, [doubt] * bool(is_named and (is_heading or not has_unit))
    labels = [label_text(value) for value in (known.min(), *thinned(distinct, 50), known.max())]
    return with_period(Angles(unit=unit), name, labels), notes


def off_the_circle(signal: Signal, suspect: np.ndarray, stated: AngleUnit) -> np.ndarray:
    """The suspect samples that would be no angle like the others. One just across the seam is."""
    others = signal.values[~suspect & ~np.isnan(signal.values)]
    if not suspect.any() or not len(others):
        return np.zeros_like(suspect)
    unit = unit_named(signal.unit) if stated == "auto" else stated
    low, high = others.min(), others.max()
    circle = 1.01 * (_CIRCLE if unit == "radians" or (unit != "degrees" and high - low < 6.35) else 360)
    return np.asarray(suspect & ((signal.values < high - circle) | (signal.values > low + circle)))


def _words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower()


def _unit_by_seam(values: np.ndarray) -> str | None:
    """Without a telling name, the values must fill a circle and cross its seam both ways."""
    low, span = values.min(), np.ptp(values)
    for unit, circle in (("radians", _CIRCLE), ("degrees", 360.0)):
        slack = circle / 100
        if -2 * slack < span - circle <= slack and min(abs(low), abs(low + circle / 2)) < slack:
            steps = np.diff(values) / circle
            crosses = steps.max() > 0.75 and steps.min() < -0.75
            return unit if crosses and np.mean(np.abs(steps[np.abs(steps) > 0.4]) > 0.7) > 0.9 else None
    return None


def _unit_of_named(signal: Signal, values: np.ndarray, is_heading: bool) -> tuple[str | None, list[Note]]:
    """The unit of a signal that is named like an angle, and a note if only its pace tells."""
    if written := {"degrees", "radians"}.intersection(map(unit_named, _words(signal.name).split())):
        return min(written), []
    span, reach, leap = np.ptp(values), np.abs(values).max(), np.abs(np.diff(values)).max()
    if span <= 1.01 * _CIRCLE:
        # Small numbers may be degrees too, as of a joint, or a cosine.
        fits = reach <= 1.01 * _CIRCLE and ((is_heading and abs(reach - 1) > 0.01) or span > 0.9 * _CIRCLE)
        return "radians" if fits or leap > 0.9 * _CIRCLE else None, []
    is_one_turn = span <= 363.6
    fills_circle = span > 353 and min(abs(values.min()), abs(values.min() + 180)) < 3.6
    if is_one_turn and (leap > 270 or fills_circle or not (values % 1).any()):
        return "degrees", []
    # No seam shows the unit: these are degrees, or radians that count on from turn to turn.
    pace, wanders = _pace(signal.times[~np.isnan(signal.values)], values)
    if is_one_turn and pace > _TURNS_IN_DEGREES and reach <= 363.6:
        return "degrees", []
    is_head = bool(_HEADS.search(signal.name))
    is_radians = wanders and _TURNS_IN_RADIANS[0] < pace < _TURNS_IN_RADIANS[1]
    seen = f"{signal.name} has no unit, and runs from {values.min():.4g} to {values.max():.4g}"
    if is_head and (is_radians or pace > _TURNS_IN_DEGREES):
        unit, other = ("radians", "degrees") if is_radians else ("degrees", "radians")
        note = Note(
            f"{seen}. It was taken as {unit} that count on from turn to turn, since its quicker turns of "
            f"{pace:.3g} a second would be too {'slow' if is_radians else 'fast'} for a head in {other}. "
            "If that is wrong, give ",
            Remedy("angles", choices=(other, "none")),
            ".",
            code="angle_unit_by_pace",
            signal=signal.name,
        )
        return unit, [note]
    if span < _NARROWEST:
        return None, []
    if is_one_turn and not wanders and not is_head:
        return "degrees", []
    raise InputError(
        f"{seen}. That may be degrees, or radians that count on from turn to turn. Give ",
        Remedy("angles", choices=("degrees", "radians", "none")),
        ".",
        code="unclear_angle_unit",
        signal=signal.name,
    )


def _pace(times: np.ndarray, values: np.ndarray) -> tuple[float, bool]:
    """The quicker changes per second, and whether the values stray ever further, as summed turns do."""
    # Over half a second, a tracker's jitter adds little.
    interval = np.median(thinned(np.diff(times)))
    lag = int(np.clip(round(0.5 / interval), 1, len(values) - 1))
    changes = np.abs(values[lag:] - values[:-lag])
    quick = np.quantile(changes[changes > 0], 0.98) if changes.any() else 0.0
    return float(quick / min(lag * interval, 1)), bool(np.ptp(values) > 6 * quick)
