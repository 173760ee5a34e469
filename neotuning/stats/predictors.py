"""The columns that a column of the trial table, or an event, puts into a regression."""

import copy
from dataclasses import dataclass
from typing import Literal

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.labels import label_text
from neotuning.core.limits import MAX_CLASSES
from neotuning.core.notes import Remedy
from neotuning.methods.classes import one_hot
from neotuning.recording.angles import Angles
from neotuning.stats.formula import Factor
from neotuning.trials.design import Target
from neotuning.trials.targets import grouped_by, target_of
from neotuning.trials.trialset import TrialSet

_PERIODS = {"circular": 360.0, "direction": 360.0, "orientation": 180.0}
_MOST_TARGETS = 24


@dataclass(frozen=True, eq=False)
class Predictor:
    """A main effect. Its arrays have a row for each trial."""

    name: str
    kind: Literal["numeric", "categorical", "circular", "constant"]
    columns: np.ndarray
    column_names: tuple[str, ...]
    grouped: TrialSet
    """The same trials labelled by it, from which its design is judged."""
    unit: str = ""
    period: float | None = None
    reference: str = ""
    """The class from which the others' coefficients count."""


def is_missing(trials: TrialSet, factor: Factor) -> np.ndarray:
    """Mark the trials without a value."""
    target = target_of(trials, factor.column, _angles(trials, factor))
    return np.asarray(~np.isfinite(target.values) if target.classes is None else target.values < 0)


def predictor_of(trials: TrialSet, factor: Factor, name: str) -> Predictor:
    """Every trial has to have a value."""
    angles = _angles(trials, factor)
    # A copy, so that a cache that holds this does not keep the trials alive.
    grouped = copy.copy(grouped_by(trials, factor.column, angles))
    target = target_of(trials, factor.column, angles)
    if target.classes is not None and factor.reading not in ("", "categorical"):
        raise InputError(
            f"{factor} needs numbers, and {target.name} holds words such as {target.classes[-1]!r}. Name it "
            "alone to compare its classes, or leave those trials out with ",
            Remedy("where"),
            ".",
            code="no_numbers",
            column=target.name,
        )
    levels, codes = np.unique(target.values, return_inverse=True)
    if len(levels) == 1:
        return Predictor(name, "constant", np.zeros((len(codes), 1)), (name,), grouped)
    # Two angles do not settle a cosine.
    if target.classes or factor.reading == "categorical" or (target.period and len(levels) == 2):
        if len(levels) > MAX_CLASSES:
            raise InputError(
                f"{name} has {len(levels):,} classes, and the limit is {MAX_CLASSES:,}. Choose ",
                Remedy("predictors"),
                " whose values repeat.",
                code="too_many_terms",
                column=target.name,
            )
        first, *others = target.classes or map(label_text, levels)
        names, columns = tuple(f"{name}[{other}]" for other in others), one_hot(codes, len(levels))[:, 1:]
        return Predictor(name, "categorical", columns.astype(float), names, grouped, reference=first)
    if target.period:
        radians = target.values * (2 * np.pi / target.period)
        turns = "" if target.period == 360 else f"{360 / target.period:g} "
        # Rounded, so that the sine of 180 degrees is no tiny number that a fit could blow up.
        columns = np.column_stack([np.cos(radians), np.sin(radians)]).round(14)
        names = (f"cos({turns}{name})", f"sin({turns}{name})")
        return Predictor(name, "circular", columns, names, grouped, period=target.period)
    unit = (
        ""
        if factor.reading == "log"
        else target.unit + "²" * bool(target.unit and factor.reading == "square")
    )
    return Predictor(name, "numeric", _transformed(target, factor)[:, None], (name,), grouped, unit)


def _transformed(target: Target, factor: Factor) -> np.ndarray:
    if factor.reading != "log":
        return target.values ** (2 if factor.reading == "square" else 1)
    if count := np.count_nonzero(target.values <= 0):
        raise InputError(
            f"{target.name} is zero or negative in {count} trials, which have no logarithm. Leave them out "
            "with ",
            Remedy("where"),
            f" and the test >0, or use {target.name} itself or categorical({target.name}).",
            code="no_logarithm",
            column=target.name,
        )
    return np.asarray(np.log(target.values))


def _angles(trials: TrialSet, factor: Factor) -> Angles | None:
    """The reading that a factor asks for; None for that which the column has by itself."""
    if factor.reading not in _PERIODS:
        return Angles(unit="none") if factor.reading else None
    own, period = target_of(trials, factor.column), _PERIODS[factor.reading]
    if own.classes is not None or own.period == period or (own.period and factor.reading == "circular"):
        return None
    values = target_of(trials, factor.column, "none").values
    values = values[np.isfinite(values)]
    largest, are_whole = np.abs(values).max(initial=0), bool(np.all(values % 1 == 0))
    if are_whole and 0 < largest <= _MOST_TARGETS:
        raise InputError(
            f"{factor.column} holds whole numbers up to {largest:g}, which may be targets or degrees. "
            "Make it the ",
            Remedy("label", factor.column),
            ", say which with ",
            Remedy("angles", choices=("targets", "degrees")),
            ", and name it alone among the predictors.",
            code="no_angles",
            column=factor.column,
        )
    return Angles(unit="radians" if largest <= 2 * np.pi + 0.05 else "degrees", period=period)
