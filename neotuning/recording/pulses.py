"""What the intervals between pulses tell: which time of another clock each one is, and which are faulty."""

from dataclasses import dataclass, replace

import numpy as np

from neotuning.recording.clocks import Clock, nearest

_SAME_MOMENT = 0.05
"""Seconds by which the timestamps of a busy computer miss its pulses."""
_USUAL_DRIFT = 5e-4
_NEIGHBOURS = 8
_FEWEST = 5
_MOST_SHIFTS = 100


@dataclass(frozen=True)
class Match:
    """Times on another clock, paired with pulses."""

    clock: Clock
    pulse: np.ndarray
    """For each time the position of its pulse, or -1."""
    lag: float
    """How much later than its time the typical pulse is, if both were on one clock."""
    precise: bool
    """Each time keeps a fixed distance from its pulse, rather than merely lying near it."""
    drifts: bool
    """The distance grows as only that between two clocks does."""
    regular: bool = False
    """The intervals are so alike that the neighbouring pulses fit nearly as well."""
    certain: bool = True
    """No other pairing fits as well."""

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.pulse >= 0))


def _partners(expected: np.ndarray, pulses: np.ndarray, tolerance: float) -> np.ndarray:
    """One to one: for each sorted time the pulse within reach that has no nearer time, or -1."""
    found = nearest(pulses, expected)
    mutual = nearest(expected, pulses[found]) == np.arange(len(expected))
    return np.where(mutual & (np.abs(pulses[found] - expected) <= tolerance), found, -1)


def _refined(times: np.ndarray, pulses: np.ndarray, clock: Clock, spacing: float, among: slice) -> Match:
    """Fit the clock again to the pairs that it makes `among` the times."""
    expected = clock(times[among])
    found = _partners(expected, pulses, spacing / 4)
    away, misses = times[among][found >= 0], (pulses[found] - expected)[found >= 0]
    scatter, error = spacing, np.inf
    if len(away) > 2:
        deviations = np.abs(misses - np.median(misses))
        close = deviations <= max(9 * np.median(deviations), _SAME_MOMENT)
        middle, away, misses = away[close].mean(), away[close] - away[close].mean(), misses[close]
        slope = away @ misses / (away @ away)
        scatter = float(np.std(misses - slope * away)) + 1e-6
        error = scatter / np.sqrt(away @ away)
        # A few imprecise pulses cannot show a drift as small as clocks have.
        drift = (clock.rate - 1 + slope) / (1 + (error / _USUAL_DRIFT) ** 2)
        clock = Clock(float(clock(middle) + misses.mean() - (1 + drift) * middle), float(1 + drift), scatter)
    # A pulse that came a frame or two late is still its trial's.
    pulse = _partners(clock(times), pulses, min(max(6 * scatter, _SAME_MOMENT), spacing / 4))
    drift = abs(clock.rate - 1)
    drifts = bool(drift > 4 * error and drift * np.ptp(times) > 0.002)
    lag = float(np.median(clock(times) - times))
    return Match(clock, pulse, lag, precise=scatter < min(0.03, spacing / 20), drifts=drifts)


def _seeds(times: np.ndarray, pulses: np.ndarray) -> list[tuple[int, float]]:
    """A few times, each with the offset at which its neighbours lie closest to pulses; the best first."""
    seeds = []
    for anchor in np.unique(np.linspace(0, len(times) - 1, 9).astype(int)):
        first = np.clip(anchor - _NEIGHBOURS, 0, max(len(times) - 2 * _NEIGHBOURS - 1, 0))
        expected = pulses[:, None] + times[first : first + 2 * _NEIGHBOURS + 1] - times[anchor]
        misses = np.quantile(np.abs(pulses[nearest(pulses, expected)] - expected), 0.6, axis=1)
        seeds.append((misses.min(), int(anchor), float(pulses[misses.argmin()] - times[anchor])))
    return [seed[1:] for seed in sorted(seeds)]


def _is_fit(match: Match, fewer: int, spacing: float) -> bool:
    """Chance pairs few times closely, but half of them loosely."""
    scatter = match.clock.residual or spacing
    return scatter < spacing / 10 and match.count >= max(_FEWEST, fewer * (0.6 if match.precise else 0.9))


def _readings(times: np.ndarray, pulses: np.ndarray, spacing: float) -> list[Match]:
    """One clock that fits, and those that fit as it does but through neighbouring pulses."""
    fewer, whole = min(len(times), len(pulses)), slice(None)
    for anchor, offset in _seeds(times, pulses):
        clock, reach = Clock(offset), _NEIGHBOURS
        while reach < 4 * len(times):
            match = _refined(times, pulses, clock, spacing, slice(max(anchor - reach, 0), anchor + reach + 1))
            clock, reach = match.clock, 2 * reach
        if match.count >= 0.3 * fewer and (match.clock.residual or spacing) < spacing / 10:
            expected, home = clock(times), int(nearest(pulses, clock(times[anchor])))
            shifts = pulses[max(home - _MOST_SHIFTS, 0) : home + _MOST_SHIFTS + 1] - pulses[home]
            # Among like intervals the seed may be far off, and the ends show by how much.
            ends = (pulses[[0, -1]] - expected[[0, -1]])[:, None] + spacing * np.arange(-3, 4)
            ends = pulses[nearest(pulses, expected[anchor] + ends.ravel())] - pulses[home]
            shifts = np.unique(np.r_[shifts, ends, pulses[nearest(pulses, times[anchor])] - pulses[home]])
            counts = np.array(
                [np.sum(_partners(expected + shift, pulses, spacing / 4) >= 0) for shift in shifts]
            )
            likely = shifts[
                np.argsort(counts.max() - counts, kind="stable")[
                    : min(np.sum(counts >= 0.75 * counts.max()), 25)
                ]
            ]
            clocks = (Clock(clock.offset + shift, clock.rate) for shift in {0.0, *likely})
            matches = (
                _refined(times, pulses, _refined(times, pulses, one, spacing, whole).clock, spacing, whole)
                for one in clocks
            )
            if fitting := [one for one in matches if _is_fit(one, fewer, spacing)]:
                return fitting
    return []


def match_pulses(times: np.ndarray, pulses: np.ndarray) -> Match | None:
    """Pair times, in any order and on any clock, with sorted pulses. Either side may lack some.

    None means that the times do not repeat the pulses' intervals.
    """
    known, first = np.unique(times, return_index=True)
    known, first = known[np.isfinite(known)], first[np.isfinite(known)]
    if min(len(known), len(pulses)) < _FEWEST:
        return None
    # Edges that bounce do not count towards the spacing.
    spacing = min(float(np.median(np.diff(known))), float(np.quantile(np.diff(pulses), 0.75)))
    if not (readings := _readings(known, pulses, spacing)):
        return None
    tightest = min(one.clock.residual or 0 for one in readings)
    readings = [one for one in readings if (one.clock.residual or 0) <= 2 * tightest + 3e-4]
    best = max(readings, key=lambda one: (one.count, -one.lag))
    readings = [one for one in readings if one.count >= 0.8 * best.count]
    # Where both edges of each pulse were saved, the first marks the trial, even if more of those are lost.
    has_both_edges = len(pulses) > 1.6 * len(known)
    same_pulse = float(np.median(np.diff(known))) / 2 if has_both_edges else spacing / 4
    rivals = [one for one in readings if abs(one.lag - best.lag) >= same_pulse]
    best = (
        min((one for one in readings if abs(one.lag - best.lag) < same_pulse), key=lambda one: one.lag)
        if has_both_edges
        else best
    )
    if rivals:
        one_clock = [one for one in (best, *rivals) if abs(one.lag) < _SAME_MOMENT and not one.drifts]
        # Among like intervals only the ends can tell, and only if neither has a pulse to spare.
        expected = best.clock(known)
        ends = _partners(np.r_[expected[0] - spacing, expected, expected[-1] + spacing], pulses, spacing / 4)
        certain = (
            ends[0] < 0 <= ends[1]
            and ends[-1] < 0 <= ends[-2]
            and all(one.count < best.count for one in rivals)
        )
        if one_clock:
            best, certain = one_clock[0], one_clock[0].count == best.count
        best = replace(best, regular=True, certain=bool(certain))
    pulse = np.full(len(times), -1)
    pulse[first] = best.pulse
    return replace(best, pulse=pulse)


def keep_step(times: np.ndarray, pulses: np.ndarray) -> bool:
    """Whether times and pulses, paired in order, stay together, or part only where a clock jumps."""
    known = np.isfinite(times)
    lags, spacing = (pulses - times)[known], np.median(np.diff(pulses))
    if len(lags) < 2 * _FEWEST:
        return True
    steady = np.median(np.lib.stride_tricks.sliding_window_view(lags, _FEWEST), axis=1)
    jumps = np.flatnonzero(np.abs(np.diff(lags)) > _SAME_MOMENT)
    isolated = len(jumps) <= len(lags) / 10 and np.all(np.diff(np.r_[-1, jumps, len(lags) - 1]) > 1)
    varied = np.ptp(np.quantile(np.diff(pulses), [0.25, 0.75])) > 4 * _SAME_MOMENT
    return bool(np.ptp(steady) < 0.7 * spacing or (isolated and varied))


def bounces(pulses: np.ndarray) -> np.ndarray:
    """The positions of the few pulses that follow another far too soon to be trials."""
    intervals = np.diff(pulses)
    if len(intervals) < _FEWEST:
        return np.empty(0, int)
    short = intervals < np.median(intervals) / 20
    # Events that come at random have short intervals too, and then every length in between.
    apart = not short.all() and intervals[~short].min() > 5 * intervals[short].max(initial=0)
    paced = np.quantile(intervals[~short], 0.1) > np.median(intervals) / 3
    return np.flatnonzero(short & (apart and paced)) + 1


def out_of_step(pulses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a steady pace shows: the positions of extra pulses, and of those that follow a lost one."""
    intervals, nothing = np.diff(pulses), np.empty(0, int)
    if len(intervals) <= _FEWEST:
        return nothing, nothing
    # In few trials the faults are too large a share, and only a machine's pace stands out from them.
    alike = intervals[np.abs(intervals / np.median(intervals) - 1) < 0.02]
    is_exact = len(alike) > len(intervals) / 2
    low, high = np.quantile(alike if is_exact else intervals, [0.1, 0.9], method="nearest")
    if high > 1.7 * low or (len(intervals) < 2 * _FEWEST and not is_exact):
        return nothing, nothing
    slack = 0.25 * (high - low) + 0.02 * low
    usual = (intervals >= low - slack) & (intervals <= high + slack)
    lost = ~usual & (intervals >= 2 * (low - slack)) & (intervals <= 2 * (high + slack))
    both = intervals[:-1] + intervals[1:]
    split = (both >= low - slack) & (both <= high + slack)
    extra = np.r_[not (usual | lost)[0], split, not (usual | lost)[-1]]
    explained = usual | lost | extra[:-1] | extra[1:] | (intervals > 2 * high)
    # Intervals of yet other lengths mean that the pace is not steady after all.
    return (
        (np.flatnonzero(extra), np.flatnonzero(lost) + 1)
        if explained.all() and (is_exact or lost.sum() <= 3)
        else (nothing, nothing)
    )


def has_slipped(pulses: np.ndarray, *, has_every_row: bool) -> bool:
    """Whether pulses that agree with a table in number show that they do so by accident.

    Unless the table `has_every_row`, a lost pulse may have been offset by a lost row.
    """
    extra, lost = out_of_step(pulses)
    if len(bounces(pulses)) or (len(extra) and len(lost)):
        return True
    # A break or an aborted trial explains either fault alone, unless a machine set the pace.
    if len(pulses) < 3:
        return False
    inner = extra[(extra > 0) & (extra < len(pulses) - 1)]
    low, high = np.quantile(np.diff(pulses), [0.1, 0.9])
    return bool(high < 1.05 * low and 0 < len(inner) + (0 if has_every_row else len(lost)) <= 2)
