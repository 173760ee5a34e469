"""What a tracker writes while it has lost the animal: placeholders, its last value, or wild ones."""

import re
from dataclasses import replace

import numpy as np

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.recording.sampling import FEW_VALUES, steps_of, thinned
from neotuning.recording.signals import Signal

RATE_OF_CHANGE = re.compile(r"speed|(?<!le)(?<!tra)vel|accel|ahv|/\s*s|per.?sec", re.IGNORECASE)
"""Names and units of signals that are rightly zero for long, and are never angles."""

_MARKS = (-1, -9, -99, -999, -1000, -9999, 999, 9999, 65535)
_FEWEST_REPEATS = 5
# In usual steps from one sample to the next.
_LEAP = 10
# In seconds: how long a value must stand still to be stuck, if it ends in a leap and if it does not.
_STUCK_BEFORE_LEAP = 1.0
_STUCK = 30.0
_WILD = "leaps far from all its other values, to {},"


def without_marks(signal: Signal) -> tuple[Signal, list[Note]]:
    """Without a value such as -1 or 999 that recurs and lies beyond all others."""
    values = signal.values
    for mark in {np.fmin.reduce(values), np.fmax.reduce(values)}.intersection(_MARKS):
        marked = values == mark
        others = np.unique(thinned(values[~marked & ~np.isnan(values)]))
        if marked.sum() < 2 or len(others) <= FEW_VALUES:
            continue
        low, high = others[[0, -1]]
        # Whole pixels may well reach -1 or 999, but then from their neighbours.
        nearest = np.nanmin(np.abs(values[~marked] - mark))
        is_apart = nearest > (high - low) / 4 or (
            mark < 0 <= low and nearest >= 1 and _is_abrupt(values, marked)
        )
        if is_apart:
            return _without(
                signal, marked, f"is {mark:g}, which was taken as a mark for no value,", "placeholder"
            )
    return signal, []


def _is_abrupt(values: np.ndarray, marked: np.ndarray) -> bool:
    beside = np.abs(np.diff(values))[marked[1:] != marked[:-1]]
    return not (beside <= 2).any() or bool((values % 1 > 0).any()) or np.mean(beside <= 2) < 0.5


def without_faults(signal: Signal, period: float | None) -> tuple[Signal, list[Note]]:
    """Without the samples in which the tracker stood still or leapt far away, and a note on each kind."""
    known = np.flatnonzero(~np.isnan(signal.values))
    values = signal.values[known]
    firsts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    # From here on each run of equal samples counts once.
    levels, sizes = values[firsts], np.diff(firsts, append=len(values))
    if len(np.unique(thinned(levels))) <= FEW_VALUES:
        return signal, []
    steps = np.abs(steps_of(levels, period))
    leaps = np.r_[True, steps > _LEAP * np.median(thinned(steps)), True]
    seconds = np.zeros(len(levels))
    if (repeated := sizes > 1).any():
        passed = np.r_[0, np.cumsum(np.minimum(np.diff(signal.times[known]), _STUCK_BEFORE_LEAP / 2))]
        seconds[repeated] = passed[(firsts + sizes - 1)[repeated]] - passed[firsts[repeated]]
    stuck = _placeholders(levels, sizes, leaps) | _stuck(levels, seconds, leaps)
    at_rest = (levels == 0) & bool(RATE_OF_CHANGE.search(f"{signal.name} {signal.unit}"))
    stuck &= ~at_rest
    wild, others = np.zeros_like(stuck), ~stuck & ~at_rest
    if period is None and others.any():
        wild[others] = _wild(levels[others])
    notes = []
    for runs, what, code in (
        (stuck, "sticks at {}, as a tracker does that has lost its target,", "stuck_signal"),
        (wild, _WILD, "signal_outliers"),
    ):
        if runs.any():
            lost = np.zeros(len(signal.values), bool)
            lost[known] = np.repeat(runs, sizes)
            worst = dict.fromkeys(f"{level:g}" for level in levels[runs][np.argsort(-sizes[runs])])
            signal, said = _without(signal, lost, what.format(listing(worst, 3)), code)
            notes += said
    return signal, notes


def strays(values: np.ndarray) -> np.ndarray:
    """The rare samples that a leap takes beyond all others, however little, and another brings back."""
    found, known = np.zeros(len(values), bool), np.flatnonzero(~np.isnan(values))
    if len(np.unique(some := thinned(values[known]))) > FEW_VALUES:
        low, high = np.quantile(some, [0.02, 0.98])
        margin, own = (high - low) / 10, values[known]
        found[known] = _excursions(own, (own < low - margin) | (own > high + margin), margin)
    return found


def without_wild(signal: Signal, wild: np.ndarray) -> tuple[Signal, list[Note]]:
    """Without these samples, and a note if any of them still had a value."""
    if not (wild := wild & ~np.isnan(signal.values)).any():
        return signal, []
    worst = dict.fromkeys(f"{value:g}" for value in signal.values[wild])
    return _without(signal, wild, _WILD.format(listing(worst, 3)), "signal_outliers")


def _placeholders(levels: np.ndarray, sizes: np.ndarray, leaps: np.ndarray) -> np.ndarray:
    """The runs of values that are mostly reached and left by a leap, and far more often than others are."""
    found, apart = np.zeros(len(levels), bool), leaps[:-1] & leaps[1:]
    names, codes = np.unique(levels[apart], return_inverse=True)
    counts = np.bincount(codes, sizes[apart])
    long = _FEWEST_REPEATS * np.median(thinned(sizes))
    for index in np.argsort(-counts)[:3]:
        if counts[index] >= max(long, counts.sum() / 20):
            same = levels == names[index]
            if 2 * counts[index] >= sizes[same].sum():
                # Whole pixels also take this value in passing.
                found |= same & (leaps[:-1] | leaps[1:] | (sizes >= long) | (levels % 1 > 0).any())
    return found


def _stuck(levels: np.ndarray, seconds: np.ndarray, leaps: np.ndarray) -> np.ndarray:
    """An animal that rests moves on from where it was. A tracker that finds it again leaps."""
    # The end of a virtual track is left by a leap too.
    is_inner = (levels > levels.min()) & (levels < levels.max())
    ends_in_leap = np.r_[leaps[1:-1], False] & is_inner
    # A wheel's counter stands still for long, but then does so often.
    is_exceptional = (seconds >= _STUCK) & (((seconds >= _STUCK / 6) & (seconds < _STUCK)).sum() < 3)
    return np.asarray(
        (ends_in_leap & (seconds >= max(_STUCK_BEFORE_LEAP, 10 * np.median(seconds)))) | is_exceptional
    )


def _wild(levels: np.ndarray) -> np.ndarray:
    """Excursions that begin and end with a leap across the usual range, if any of them goes very far."""
    low, high = np.quantile(thinned(levels), [0.05, 0.95])
    span, beyond = high - low, np.maximum(levels - high, low - levels)
    found = np.zeros(len(levels), bool)
    if span > 0 and beyond.max() > 2 * span:
        found = _excursions(levels, beyond > span / 4, span / 2)
    return found & (beyond[found].max(initial=0) > 2 * span)


def _excursions(values: np.ndarray, outside: np.ndarray, leap: float) -> np.ndarray:
    """The runs of `outside` that begin and end with a step of more than `leap`."""
    found, steps = np.zeros(len(values), bool), np.r_[np.inf, np.abs(np.diff(values)), np.inf]
    runs = np.flatnonzero(np.diff(np.r_[False, outside, False])).reshape(-1, 2)
    for first, last in runs[(steps[runs] > leap).all(axis=1)]:
        found[first:last] = True
    return found


def _without(signal: Signal, lost: np.ndarray, what: str, code: str) -> tuple[Signal, list[Note]]:
    note = Note(
        f"{signal.name} {what} in {lost.sum()} of {len(lost)} samples, first at "
        f"{signal.times[lost.argmax()]:.1f} s. They count as a gap. If they are real, give ",
        Remedy("tracking_errors", "include"),
        ".",
        code=code,
        signal=signal.name,
    )
    return replace(signal, values=np.where(lost, np.nan, signal.values)), [note]
