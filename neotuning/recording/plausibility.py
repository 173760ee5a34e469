"""Whether numbers that were given as spike times can be that. Every reader and every array is checked here.

`check_spike_times` takes each unit's trains as given, before any sorting, and `check_block` a Block. They
refuse counts or rates in bins, padding, times that start again and an impossible time unit, and return notes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import neo
import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note
from neotuning.core.quantity import seconds_per
from neotuning.recording.identity import unit_ids

Units = Mapping[str, Sequence[np.ndarray]]
"""For each unit one train, or one for each trial: seconds, in the order in which they were given."""

_SAMPLE = 5000
_UNLIKELY_HZ = (0.1, 1000)
_IMPOSSIBLE_HZ = 2000
_SPAN_RATIO = 200
"""Well below the 1000 between two units of time, as a task need not fill its recording."""
_NO_MARKS = np.empty(0)


@dataclass(frozen=True)
class _Trains:
    """One unit's trains, end to end."""

    times: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, trains: Sequence[np.ndarray]) -> "_Trains":
        times = trains[0] if len(trains) == 1 else np.concatenate([np.empty(0), *trains])
        return cls(np.asarray(times, float), np.array([len(train) for train in trains], dtype=int))

    @property
    def firsts(self) -> np.ndarray:
        """Where each train that has spikes begins."""
        return (np.cumsum(self.lengths) - self.lengths)[self.lengths > 0]

    def steps(self) -> np.ndarray:
        """From each time to the next; NaN from one train to the next."""
        steps = np.diff(self.times)
        steps[self.firsts[1:] - 1] = np.nan
        return steps


def _is_binned(unit: _Trains, equal_lengths: bool) -> bool:
    """Whether the numbers go up and down among a few multiples of one step, or smoothly."""
    values, steps = unit.times[:_SAMPLE], unit.steps()[: _SAMPLE - 1]
    train = np.r_[0, np.cumsum(np.isnan(steps))]
    levels, level = np.unique(values.round(9), return_inverse=True)
    falls, n_trains = np.sum(steps < 0), train[-1] + 1
    if len(values) < max(10, 3 * n_trains) or not falls:
        return False
    if 1 < len(levels) <= 200:
        multiples = (levels - levels[0]) / np.diff(levels).min()
        repeats = 1 - len(np.unique(train * len(levels) + level)) / len(values)
        if np.allclose(multiples, multiples.round(), atol=0.01) and repeats > (
            0.25 if equal_lengths else 0.5
        ):
            return True
    if not equal_lengths or len(values) < 20 * n_trains or falls < 0.2 * len(values):
        return False
    # Trials in order whose spikes are shuffled go up and down too, but on the whole they rise.
    place = np.arange(len(values)) - np.searchsorted(train, train)
    smooth = np.nanmean(steps**2) < 0.5 * np.var(
        values - (np.bincount(train, values) / np.bincount(train))[train]
    )
    return bool(
        smooth and abs(np.corrcoef(place, values)[0, 1]) < 0.8 and np.sum(steps > 0) > 0.2 * len(values)
    )


def looks_like_counts(values: np.ndarray) -> bool:
    """Whether one array holds counts in bins, for a reader that can then say how to read those."""
    return _is_binned(_Trains.of([values]), False)


def _padding(unit: _Trains, equal_lengths: bool) -> float | None:
    """The value that fills up the trains at one end, if there is one."""
    steps = unit.steps()
    runs = np.flatnonzero(np.r_[True, steps != 0])
    sizes, values = np.diff(np.r_[runs, len(unit.times)]), unit.times[runs]
    before = np.r_[np.nan, steps][runs]
    last = np.r_[np.isnan(before[1:]), True]
    at_end = np.isnan(before) | last
    fallen = last & (before < 0) & (values <= 0) & (values == values.min())
    if sizes[fallen].sum() >= (1 if equal_lengths else 3) and fallen.sum() > 0.9 * np.sum(steps < 0):
        return float(values.min())
    # Coarse times coincide by chance, but no more often at a train's ends than within it.
    by_chance = at_end.sum() * (np.sum(sizes[~at_end] - 1) + 0.5) / (np.sum(~at_end) + 1)
    is_long = sizes[at_end].max() >= max(10, 5 * sizes[~at_end].max(initial=1))
    # Simulations put a count of spikes at one time. Padding follows some real ones.
    if len(runs) == len(unit.firsts) and np.all(values > 0):
        return None
    if is_long or (equal_lengths and np.sum(sizes[at_end] - 1) >= max(3, 5 * by_chance)):
        return float(values[at_end][np.argmax(sizes[at_end])])
    return None


def _restarts(times: np.ndarray) -> np.ndarray | None:
    """The last time before each restart and at the end, if like stretches lie over each other."""
    steps, low = np.diff(times), times.min()
    back = -steps > np.maximum((times[:-1] - low) / 2, 10 * np.ptp(times) / len(times))
    # In a shuffled train every other step goes back.
    if not back.any() or np.mean(steps < 0) > 0.42:
        return None
    stretch = np.r_[0, np.cumsum(back)]
    ends = np.maximum.reduceat(times, np.flatnonzero(np.r_[True, back]))
    order = np.argsort(times)
    order = order[times[order] <= np.sort(ends)[-2]]
    shares = np.bincount(stretch[order], minlength=len(ends)) / len(order)
    gaps, changes = np.diff(times[order]), np.diff(stretch[order]) != 0
    # Conditions or trials that are listed out of order keep to their own parts of the recording.
    if changes.sum() < 10 or changes.mean() < 0.7 * (1 - shares @ shares):
        return None
    if np.quantile(gaps[changes], 0.1) > 0.5 * np.median(gaps):
        return None
    return ends if shares.max() < 0.7 else None


def _check_restarts(units: Mapping[str, _Trains], disordered: Sequence[str], starts: np.ndarray) -> None:
    long = [name for name, unit in units.items() if len(unit.times) >= 30 and len(unit.lengths) == 1]
    suspects = [name for name in long if name in disordered]
    # A clock restarts for all units, whereas a sorter merges the clusters of only some.
    if not suspects or len(suspects) < len(long) / 2:
        return
    tried = sorted(suspects, key=lambda name: -len(units[name].times))[:9]
    found = {name: ends for name in tried if (ends := _restarts(units[name].times)) is not None}
    if len(found) <= len(tried) / 2:
        return
    name, ends = next(iter(found.items()))
    margin = 0.1 * np.ptp(units[name].times)
    if len(starts) > 4 and np.all(np.diff(starts) > 0) and abs(starts[-1] - ends).max() < margin:
        # Each stretch lasts as long as the task, so they are spikes of one time from several sources.
        return
    raise InputError(
        f"The spike times of unit {listing(suspects, 5)} start again ({len(ends)} stretches in unit "
        f"{name}, the first up to {ends[0]:g} s), so sorting them would lay several trials or recordings "
        "over each other. Put all times on one clock, or say which trial or session each spike is from.",
        code="times_restart",
        unit=name,
    )


def _time_unit_notes(units: Mapping[str, _Trains], marks: np.ndarray, are_trials: bool) -> list[Note]:
    rates, low, high = {}, np.inf, -np.inf
    for name, unit in units.items():
        if len(unit.times):
            firsts, lasts = (end.reduceat(unit.times, unit.firsts) for end in (np.minimum, np.maximum))
            low, high = min(low, firsts.min()), max(high, lasts.max())
            if (n_intervals := len(unit.times) - len(firsts)) >= 19 and np.any(lasts > firsts):
                rates[name] = (n_intervals, n_intervals / np.sum(lasts - firsts))
    if max(-low, high) > 1e10:
        raise InputError(f"A spike lies at {max(-low, high):g} s. Check the time unit.", code="time_unit")
    if not rates:
        return []
    (n_intervals, rate), highest = max(rates.values()), max(rate for _, rate in rates.values())
    span = float(np.ptp(np.quantile(marks, [0.1, 0.9]))) / 0.8 if len(marks) > 4 else 0.0
    if span and (span > _SPAN_RATIO * (high - low) or (high - low > _SPAN_RATIO * span and highest < 0.5)):
        doubt = Note(
            f"The spikes run from {low:g} to {high:g} s, but the {'trials' if are_trials else 'events'} "
            f"from {marks.min():g} to {marks.max():g} s. Check the time unit of both.",
            code="time_unit",
        )
        if are_trials:
            raise InputError(doubt)
        return [doubt]
    if highest > _UNLIKELY_HZ[0] and rate < _UNLIKELY_HZ[1]:
        return []
    doubt = Note(
        f"The most active unit fires at {rate:.3g} Hz on average. Check the time unit.", code="time_unit"
    )
    if rate > _IMPOSSIBLE_HZ and n_intervals >= 100:
        raise InputError(doubt)
    # Trials that fit the spikes vouch for their unit.
    return [] if are_trials and span > (high - low) / 10 and rate < 1 else [doubt]


def require_finite(unit: str, times: np.ndarray) -> None:
    if not np.isfinite(times).all():
        raise InputError(
            f"Unit {unit!r} has spike times that are NaN or infinite. Remove any NaN that pads its trains.",
            code="padding",
            unit=unit,
        )


def _check(units: Mapping[str, _Trains], marks: np.ndarray, are_trials: bool) -> list[Note]:
    for name, unit in units.items():
        require_finite(name, unit.times)
    alike = len(units) > 1 and len({unit.lengths.tobytes() for unit in units.values()}) == 1
    disordered = {
        name: alike or (len(unit.lengths) > 1 and np.ptp(unit.lengths) == 0)
        for name, unit in units.items()
        if np.any(unit.steps() <= 0)
    }
    for name, equal_lengths in disordered.items():
        if _is_binned(units[name], equal_lengths):
            first = listing(f"{value:g}" for value in units[name].times[:6])
            raise InputError(
                f"Unit {name!r} holds counts or rates in bins, not spike times: its numbers ({first} s, "
                "...) go up and down. Give the time of each spike, without any padding.",
                code="counts_as_times",
                unit=name,
            )
    for name, equal_lengths in disordered.items():
        if (value := _padding(units[name], equal_lengths)) is not None:
            raise InputError(
                f"The spike times of unit {name!r} are padded with a repeated value, such as {value:g} s, "
                "which would count as spikes. Remove the padding; trains may differ in length.",
                code="padding",
                unit=name,
            )
    marks = marks[np.isfinite(marks)]
    _check_restarts(units, list(disordered), marks if are_trials else _NO_MARKS)
    return _time_unit_notes(units, marks, are_trials)


def check_spike_times(units: Units, trial_starts: np.ndarray = _NO_MARKS) -> list[Note]:
    """Refuse what cannot be spike times, and return notes on what is unlikely.

    `trial_starts` are seconds on the spikes' clock, if that runs through the recording.
    """
    return _check({name: _Trains.of(trains) for name, trains in units.items()}, trial_starts, True)


def doubts_time_unit(trains: Sequence[np.ndarray], trial_starts: np.ndarray) -> bool:
    """Whether the spikes of a recording are hard to believe in seconds."""
    units = {str(number): _Trains.of([train]) for number, train in enumerate(trains)}
    try:
        return bool(_time_unit_notes(units, trial_starts[np.isfinite(trial_starts)], True))
    except InputError:
        return True


def _seconds(item: neo.SpikeTrain | neo.Event | neo.Epoch) -> np.ndarray:
    item = item.load() if hasattr(item, "proxy_for") else item
    values, scale = np.asarray(item.magnitude, float).ravel(), seconds_per(item)
    return values if scale == 1 else values * scale


def _by_trial(times: np.ndarray, trials: neo.Epoch) -> _Trains:
    """The trains that a reader laid end to end, each on its trial's clock again."""
    starts = _seconds(trials)
    if np.all(times[1:] > times[:-1]):
        return _Trains(times, np.diff(np.r_[0, np.searchsorted(times, starts[1:]), len(times)]))
    trial = np.maximum(np.searchsorted(starts, times, "right") - 1, 0)
    zeros = np.asarray(trials.array_annotations.get("time_zero", starts))
    order = np.argsort(trial, kind="stable")
    return _Trains((times - zeros[trial])[order], np.bincount(trial, minlength=len(starts)))


def check_block(block: neo.Block, trial_starts: np.ndarray | None = None) -> list[Note]:
    """`check_spike_times` for a Block, by default with its own trials or events."""
    trains = [list(segment.spiketrains) for segment in block.segments]
    given: dict[str, list[np.ndarray]] = {}
    for own, ids in zip(trains, unit_ids(trains, block.groups), strict=True):
        for train, name in zip(own, ids, strict=True):
            given.setdefault(name, []).append(_seconds(train))
    units = {name: _Trains.of(pieces) for name, pieces in given.items()}
    if len(block.segments) != 1:
        return _check(units, _NO_MARKS, False)
    (segment,) = block.segments
    tables = [e for e in segment.epochs if e.annotations.get("is_trials") or str(e.name).lower() == "trials"]
    if tables and tables[0].annotations.get("separate"):
        return _check(
            {name: _by_trial(unit.times, tables[0]) for name, unit in units.items()}, _NO_MARKS, False
        )
    if trial_starts is not None:
        return _check(units, trial_starts, True)
    marks = [_seconds(item) for item in tables[:1] or [*segment.events, *segment.epochs]]
    return _check(units, np.concatenate([_NO_MARKS, *marks]), bool(tables))
