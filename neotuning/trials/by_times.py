"""Pairing a table's rows with pulses by their times, on whatever clock the table is."""

import re
from dataclasses import dataclass

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy
from neotuning.recording.pulses import Match, match_pulses
from neotuning.recording.spans import Spans
from neotuning.trials.rows.base import BY_ORDER
from neotuning.trials.time_columns import TimeColumns

_LATE = re.compile(r"stop|(?<![a-z])(end|off|iti)|resp|rew|choice|feedback|outcome|lick|press", re.IGNORECASE)
"""Moments that end a trial. The next one often starts a fixed time later, and so has the same intervals."""


@dataclass(frozen=True)
class TimedPairs:
    """Rows paired with pulses by one column of times."""

    column: str
    times: np.ndarray
    pulse: np.ndarray
    """For each row the position of its pulse, or -1."""
    match: Match | None
    """How the clocks relate; None if the table is on the recording's."""

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.pulse >= 0))


def _spans(starts: np.ndarray) -> Spans:
    """From each start to the next. The last one lasts as long as the longer of the others."""
    known = np.unique(starts[np.isfinite(starts)])
    last = known[-1] + 2 * np.quantile(np.diff(known), 0.9)
    return Spans.of(starts, np.where(starts == known[-1], last, np.nan))


def _on_one_clock(times: np.ndarray, pulses: np.ndarray, rows_begin: bool) -> tuple[np.ndarray, float]:
    """Each row's pulse if the clocks agree, and the share of the pairs that have no third party."""
    if rows_begin:
        spans = _spans(times)
        pulse, counts = spans.nth(pulses), spans.locate(pulses)[1]
    else:
        order, spans = np.argsort(times), _spans(pulses)
        first, counts = spans.nth(times[order]), spans.locate(times[order])[1]
        pulse = np.full(len(times), -1)
        pulse[order[first[first >= 0]]] = np.flatnonzero(first >= 0)
    return pulse, float(np.sum(counts == 1) / max(np.sum(counts > 0), 1))


def _spare_at_opposite_ends(times: np.ndarray, n_pulses: int, pulse: np.ndarray) -> tuple[bool, bool]:
    """Whether the first pulse and last row lack partners, and whether the first row and last pulse do."""
    first, last = pulse[np.nanargmin(times)] < 0, pulse[np.nanargmax(times)] < 0
    return bool(last and 0 not in pulse), bool(first and n_pulses - 1 not in pulse)


def pair_by_times(
    source: TimeColumns, column: str, times: np.ndarray, pulses: np.ndarray, name: str, *, rows_begin: bool
) -> TimedPairs | None:
    """Weigh one clock against two. None means that this column cannot tell.

    On one clock either each row begins a trial that holds its pulse (`rows_begin`), or the other way round.
    """
    if min(len(np.unique(side[np.isfinite(side)])) for side in (times, pulses)) < 3:
        return None
    # Several in each trial are licks or frames, among which some always fit.
    if rows_begin and np.sum((pulses >= np.nanmin(times)) & (pulses <= np.nanmax(times))) > 2.5 * len(times):
        return None
    inside, alone = _on_one_clock(times, pulses, rows_begin)
    shared = TimedPairs(column, times, inside, None)
    fewer = min(np.isfinite(times).sum(), len(pulses))
    is_credible = alone >= 0.9 and not any(_spare_at_opposite_ends(times, len(pulses), inside))
    if not rows_begin and shared.count and not _LATE.search(column):
        # Times just before each pulse are its own, not a late event of the trial before.
        since = (times - pulses[inside])[inside >= 0]
        until = (np.r_[pulses, np.inf][inside + 1] - times)[inside >= 0]
        is_credible &= bool(np.median(since) < 2 * np.median(until))
    if (
        is_credible
        and shared.count == len(pulses) == np.isfinite(times).sum()
        and (rows_begin or column != source.start)
    ):
        return shared
    match = match_pulses(times, pulses)
    if match is not None:
        forward, backward = _spare_at_opposite_ends(times, len(pulses), match.pulse)
        if (forward and _LATE.search(column)) or (backward and _LATE.search(name)):
            match = None
    if match is None:
        return shared if is_credible and shared.count >= 0.9 * fewer else None

    paired, at_once = match.pulse >= 0, abs(match.lag) < 0.05
    if rows_begin:
        spans = _spans(times)
        is_own = (pulses[match.pulse] >= spans.first) & (pulses[match.pulse] < spans.last)
    else:
        is_own = match.pulse == inside
    if is_own[paired].all() and (rows_begin or not match.drifts):
        return shared
    if match.certain and not match.drifts and (at_once or is_own[paired].mean() > 0.5):
        return TimedPairs(column, times, match.pulse, None)
    # On one clock, a pulse that ends a trial can lie a fixed time before the next row.
    ends_trial = not at_once and (abs(match.lag) > 0.25 or column == source.start)
    if is_credible and shared.count >= match.count and not match.drifts and (ends_trial or not match.certain):
        return shared
    is_whole = not rows_begin and match.count == len(times) == len(pulses)
    if match.certain and (match.drifts or not match.regular or is_whole or shared.count < 0.8 * match.count):
        return TimedPairs(column, times, match.pulse, match)
    raise InputError(
        f"The times in {column!r} of {source.table.path} and the {len(pulses)} pulses of {name} are so "
        f"evenly spaced that their intervals fit several pairings of its {len(times)} rows. Leave out what "
        "has no partner with ",
        Remedy("drop_pulses"),
        " or ",
        Remedy("drop_rows"),
        " and give ",
        Remedy("join", BY_ORDER),
        *(", or state the table's clock with ", Remedy("trials.offset")) * rows_begin,
        ".",
        code="pairing_unclear",
        file=source.table.path,
        column=column,
    )


def best_pairs(source: TimeColumns, pulses: np.ndarray, name: str) -> TimedPairs | None:
    """The pairs of whichever column of the table tells most."""
    found, doubts = [], []
    for column, times in source.clocks(float(np.ptp(pulses))).items():
        try:
            found.append(pair_by_times(source, column, times, pulses, name, rows_begin=False))
        except InputError as doubt:
            doubts.append(doubt)

    def merit(pairs: TimedPairs) -> tuple[object, ...]:
        precise = pairs.match is None or pairs.match.precise
        return (
            pairs.count,
            precise,
            pairs.column == source.start,
            pairs.match is None,
            -np.nanmin(pairs.times),
        )

    if not any(found) and doubts:
        raise doubts[0]
    return max(filter(None, found), key=merit, default=None)
