"""What analyses need of the trials, and the messages when it is missing."""

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.limits import MAX_CLASSES
from neotuning.core.notes import Note, Remedy
from neotuning.trials.numbers import MOST_LEVELS
from neotuning.trials.trialset import TrialSet, has_too_many_values, window_loss

_FOR_NUMBERS = "For a number, use tuning_curve, regression or continuous_decoding."


def require_classes(trials: TrialSet, analysis: str) -> None:
    if trials.label is None:
        raise InputError(
            f"{analysis} needs a label. Name its column with ",
            Remedy("label"),
            f". Columns: {listing(trials.table, 40)}.",
            code="no_label",
        )
    if has_too_many_values(trials):
        raise InputError(
            f"{analysis} compares classes, and {trials.label} has over {MAX_CLASSES:,} different values. "
            f"Choose a column whose values repeat. {_FOR_NUMBERS}",
            code="too_many_classes",
            column=trials.label,
        )
    if len(trials.classes) < 2:
        if loss := window_loss(trials):
            raise InputError(f"{analysis} needs at least two classes. ", loss, code="one_class")
        raise InputError(
            f"{analysis} needs at least two classes, but {trials.label} is {trials.classes[0]!r} "
            f"in every trial. Select more trials, or use another column: {listing(trials.table, 40)}.",
            code="one_class",
            column=trials.label,
        )


def require_angles(trials: TrialSet, analysis: str) -> np.ndarray:
    """The classes' angles in radians, with the labels' period as the full turn."""
    if trials.angles is None:
        raise InputError(
            f"{analysis} needs directions, and the values of {trials.label} "
            f"({listing(trials.classes, 8)}) are not known to be angles. Say what they are with ",
            Remedy("angles", choices=("degrees", "radians", "targets")),
            ", or map each to its angle. Decoding works without angles.",
            code="no_angles",
            column=trials.label,
        )
    return trials.angles * (2 * np.pi / trials.period)


def class_counts(trials: TrialSet) -> np.ndarray:
    """Trials as (units, classes)."""
    return np.array(
        [np.bincount(trials.labels(unit), minlength=len(trials.classes)) for unit in trials.units]
    )


def most_trials(trials: TrialSet) -> int:
    """The number of trials of the unit with the most, for estimates of memory."""
    return max(len(trials.rows(unit)) for unit in trials.units)


def with_enough_trials(trials: TrialSet, fewest: int, allow_missing: bool = False) -> TrialSet:
    """Leave out the units with too few trials in a class; it is an error if that is all of them."""
    counts = class_counts(trials)
    short = (counts < fewest) & ((counts > 0) | (not allow_missing))
    if short.any(axis=1).all():
        best = short.sum(axis=1).argmin()
        scarce = [
            f"{name!r} has {count} trial{'s' * int(count != 1)}"
            for name, count, lacking in zip(trials.classes, counts[best], short[best], strict=True)
            if lacking
        ]
        available = (f"{name}: {count}" for name, count in zip(trials.classes, counts[best], strict=True))
        advice = window_loss(trials) or Note(
            "Leave the class out with ",
            Remedy("where"),
            ", or choose another label.",
            f" {_FOR_NUMBERS}" * bool(short[best].sum() > MOST_LEVELS),
        )
        raise InputError(
            f"Every class of {trials.label or 'trials'} needs at least {fewest} trials, but "
            f"{listing(scarce, 5)}. Trials for each class (unit {trials.units[best]}): "
            f"{listing(available)}. ",
            advice,
            code="too_few_trials",
            column=trials.label,
        )
    return trials.drop_units(
        {
            unit: f"fewer than {fewest} trials of {trials.label} {trials.classes[lacking.argmax()]}"
            for unit, lacking in zip(trials.units, short, strict=True)
            if lacking.any()
        }
    )
