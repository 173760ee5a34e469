"""Which time around the trials was recorded. What was never stored must not count as silence."""

from dataclasses import dataclass, replace

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.fields import ALL, WITHIN_TRIALS, parse_intervals
from neotuning.core.labels import column_text
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Seconds
from neotuning.io.tables import names
from neotuning.recording.intervals import LONGEST_MARGIN, inside, merged, without
from neotuning.recording.recording import TIME_TOLERANCE, TrialFacts, extent_around
from neotuning.recording.silences import AFTER, BEFORE, SUSPICIOUS, Edge, Silences
from neotuning.trials.rows.base import Wanted
from neotuning.trials.trials import Trials

_MOST_EVENTS = 50
_FEWEST_TO_PAUSE = 8
_FAR = 1e12
"""Beyond any clock, and yet a number."""


def with_recorded_time(trials: Trials, facts: TrialFacts, wanted: Wanted) -> Trials:
    """Take from the units what the user says, or the spikes show, was not recorded."""
    if wanted.recorded == ALL or not any(len(unit.spikes) for unit in trials.recording.units):
        return trials
    if wanted.recorded:
        edges = np.r_[-_FAR, merged(_stated(trials, facts, wanted), TIME_TOLERANCE).ravel(), _FAR]
        return _less(trials, edges.reshape(-1, 2))
    if facts.separate:
        for event in (event for event in trials.events if names.key(event) in names.STOP):
            trials = until_stops(trials, trials.events[event].to_numpy(float), wanted)
        if not facts.limits_inferred:
            return trials
        known, silences = np.isfinite(trials.bounds[:, 0]), Silences(trials.recording.units)
        (starts, stops), zeros = trials.bounds[known].T, np.resize(trials.origin, len(known))[known]
        # Units that fire only once a stimulus is on also stop with it.
        is_spontaneous = silences.count(starts, np.maximum(zeros, starts) + 0.005).any()
        return _until_spikes_end(trials, silences, starts, stops, wanted) if is_spontaneous else trials
    silences = Silences(trials.recording.units)
    align = wanted.align if wanted.align and wanted.align in trials.events else trials.align
    return _without_pauses(_between_trials(trials, silences, align, wanted), silences, align, wanted)


def with_recorded_stretches(whole: Trials, wanted: Wanted) -> Trials:
    """The same for a recording without trials. A few place cells may well be silent together for long."""
    if wanted.recorded:
        return with_recorded_time(whole, TrialFacts(), wanted)
    units = whole.recording.units
    if sum(len(unit.spikes) > 0 for unit in units) < _FEWEST_TO_PAUSE:
        return whole
    pauses = Silences(units).pauses(recorded := whole.recording.recorded, most=5)
    # A short one at either end is only the margin of limits that were guessed.
    is_margin = np.isin(pauses, recorded.ravel()[[0, -1]]).any(axis=1) & (
        np.diff(pauses)[:, 0] <= LONGEST_MARGIN
    )
    return _paused(_less(whole, pauses[is_margin]), pauses[~is_margin], wanted)


def _stated(trials: Trials, facts: TrialFacts, wanted: Wanted) -> np.ndarray:
    """The intervals that the user gave. For separate trials they count within each."""
    if wanted.recorded != WITHIN_TRIALS:
        spans = np.array(parse_intervals(wanted.recorded), dtype=float)
        return (np.reshape(trials.origin, (-1, 1, 1)) + spans).reshape(-1, 2) if facts.separate else spans
    if np.isnan(trials.bounds).any(axis=1).all():
        raise InputError(
            Remedy("recorded", WITHIN_TRIALS),
            " needs each trial's start and stop. Add such columns to the table, or give intervals.",
            code="no_stops",
        )
    return trials.bounds


def _less(trials: Trials, holes: np.ndarray) -> Trials:
    recording, holes = trials.recording, merged(holes)
    distinct = {unit.recorded.tobytes(): unit.recorded for unit in recording.units}
    left = {key: without(recorded, holes) for key, recorded in distinct.items()}
    units = tuple(replace(unit, recorded=left[unit.recorded.tobytes()]) for unit in recording.units)
    return replace(trials, recording=replace(recording, units=units))


def inferred(trials: Trials, holes: np.ndarray, cause: str, wanted: Wanted) -> Trials:
    """The trials without some recorded time, and with the reason."""
    note = Note(
        f"{cause}, so that time counts as not recorded. If the units were silent then, give ",
        wanted.all_recorded,
        ".",
        code="not_recorded",
    )
    return replace(_less(trials, holes), unrecorded=(*trials.unrecorded, note))


@dataclass(frozen=True)
class _Limit:
    """One end of what was stored around each trial."""

    event: str
    edge: Edge
    times: np.ndarray

    def __str__(self) -> str:
        offset = self.edge.rounded
        return (
            f"{Seconds(abs(offset))} {'before' if offset < 0 else 'after'} {self.event}"
            if offset
            else self.event
        )


def _limit(trials: Trials, silences: Silences, events: list[str], reach: float, side: int) -> _Limit | None:
    """The first of these events at which the spikes are cut off, or at a fixed distance from which."""
    for event in dict.fromkeys(events):
        times = trials.events[event].to_numpy(float)
        edge = silences.edge(times, reach, side) if np.isfinite(times).mean() > 0.9 else None
        if edge and (edge.rounded == 0 or (edge.sharp and side * edge.time > 0)):
            return _Limit(event, edge, times + edge.rounded)
    return None


def _between_trials(trials: Trials, silences: Silences, align: str, wanted: Wanted) -> Trials:
    """Spikes that begin abruptly at one time in each trial, by its onset, were stored trial by trial."""
    events = trials.events
    starts = np.unique(events["start" if events["start"].notna().any() else align].dropna())
    reach = float(np.median(np.diff(starts))) if len(starts) > 1 else 0.0
    if (first := _limit(trials, silences, ["start", align], reach, BEFORE)) is None:
        return trials
    latest_first = events.sub(events[first.event], axis=0).median().dropna().sort_values().index[::-1]
    last = _limit(trials, silences, ["stop", *latest_first[:_MOST_EVENTS]], reach, AFTER)
    # A late first spike may be a response. Only an end at one of the trial's events then tells.
    is_late = first.edge.time > 0 and (first.edge.slack > 0.01 or first.edge.time > 0.002 + first.edge.slack)
    if is_late and not (last and last.edge.rounded == 0):
        return trials

    begins = first.times[np.isfinite(first.times)]
    ends = last.times[np.isfinite(first.times)] if last else begins + _longest(begins, silences, first.edge)
    # Only silences that touch a limit are gaps: others lie within trials that the table lacks.
    touched = silences.around(np.r_[begins - 0.05, ends[np.isfinite(ends)] + 0.05])
    gaps = np.clip(silences.gaps[np.unique(touched[touched >= 0])], -_FAR, _FAR)
    holes = without(merged(gaps), merged(np.column_stack([begins, ends])))
    if not inside(trials.recording.recorded, holes.mean(axis=1)[1:-1]).any():
        return trials
    cause = f"No unit has a spike from {last or 'the end'} of one trial until {first} of the next"
    trials = inferred(trials, holes, cause, wanted)
    return trials if last else _until_spikes_end(trials, silences, begins, ends, wanted)


def _longest(begins: np.ndarray, silences: Silences, edge: Edge) -> float:
    """How long the longest trial's spikes last, and an interval more."""
    begins = np.unique(begins)
    before = silences.around(begins[1:] - 0.05)
    lengths = (silences.gaps[before, 0] - begins[:-1])[before >= 0]
    # A few may include a trial that the table lacks.
    usual = lengths[lengths < np.median(np.diff(begins))]
    return float(usual.max(initial=0) + edge.interval)


def _without_pauses(trials: Trials, silences: Silences, align: str, wanted: Wanted) -> Trials:
    """A few long silences of all units, which keep to no time in the trial, are pauses of the recording."""
    onsets = np.unique(trials.events[align].dropna())
    pauses = silences.pauses(trials.recording.recorded, most=max(5, len(onsets) // 5))
    # Before the first trial and after the last it makes no difference.
    pauses = pauses[
        (pauses[:, 1] > onsets.min(initial=np.inf)) & (pauses[:, 0] < onsets.max(initial=-np.inf))
    ]
    if wanted.label in trials.table and sum(len(unit.spikes) > 0 for unit in trials.recording.units) < 3:
        pauses = pauses[[not _is_one_block(trials, pause, align, str(wanted.label)) for pause in pauses]]
    if not len(pauses):
        return trials
    next_onsets = np.searchsorted(onsets, pauses + 0.1)
    latencies = pauses[:, 0] - onsets[np.maximum(next_onsets[:, 0] - 1, 0)]
    if len(pauses) >= 3 and np.ptp(latencies) < 0.2 and not np.diff(next_onsets).any():
        return trials
    return _paused(trials, pauses, wanted)


def _paused(trials: Trials, pauses: np.ndarray, wanted: Wanted) -> Trials:
    if not len(pauses):
        return trials
    spans = listing((f"{start:.1f} to {stop:.1f} s" for start, stop in pauses), 5)
    return inferred(trials, pauses, f"All units pause together, with no spike from {spans}", wanted)


def _is_one_block(trials: Trials, pause: np.ndarray, align: str, label: str) -> bool:
    """Whether a silence covers a run of one class and no more, as a neuron's own answer to it would."""
    onsets = trials.events[align].dropna().sort_values()
    labels = column_text(trials.table[label].loc[onsets.index])
    first, last = np.searchsorted(onsets, pause + 0.1)
    around = {*labels[max(first - 1, 0) : first], *labels[last : last + 1]}
    return len(set(labels[first:last])) == 1 and labels[first] not in around


def holds_all_spikes(trials: Trials, limits: np.ndarray) -> bool:
    """Spikes outside the trials' limits show that more was recorded than the trials proper."""
    return all(inside(merged(limits), unit.spikes, TIME_TOLERANCE).all() for unit in trials.recording.units)


def until_stops(trials: Trials, stops: np.ndarray, wanted: Wanted) -> Trials:
    """End separate trials at these times, if the units fire up to them and never after."""
    starts = trials.bounds[:, 0]
    ends = starts + extent_around(trials.recording.recorded, starts)[:, 1]
    early = (stops < ends - TIME_TOLERANCE) & (stops > starts)
    if not early.any():
        return trials
    holes = np.column_stack([stops, ends + TIME_TOLERANCE])[early]
    silences, last_part = Silences(trials.recording.units), np.minimum((stops - starts)[early] / 4, 0.25)
    # A stimulus may simply have ended there, and its response before.
    rate = silences.count(stops[early] - last_part, stops[early]).sum() / last_part.sum()
    if (
        rate * np.diff(holes).sum() < SUSPICIOUS
        or silences.count(holes[:, 0] + TIME_TOLERANCE, holes[:, 1]).any()
    ):
        return trials
    trials = replace(trials, events=trials.events.assign(stop=np.where(early, stops, trials.bounds[:, 1])))
    return inferred(trials, holes, "No unit has a spike after its trial's stop", wanted)


def _until_spikes_end(
    trials: Trials, silences: Silences, starts: np.ndarray, stops: np.ndarray, wanted: Wanted
) -> Trials:
    """Trials whose common length is a guess may differ in it: then several units all stop at once."""
    if sum(len(unit.spikes) >= 3 * len(starts) for unit in trials.recording.units) < 2:
        return trials
    found = silences.around(stops - TIME_TOLERANCE)
    ends = np.where(found < 0, stops, np.maximum(silences.gaps[found, 0], starts))
    half = np.maximum((ends - starts) / 2, 0.1)
    rates = silences.count(ends - half, ends) / half
    missing = rates * (stops - ends)
    sure = missing >= SUSPICIOUS
    # Ends at one time in the trial are more likely an inhibition.
    if sure.sum() < 3 or np.ptp((ends - starts)[sure]) < 0.2 + 5 / np.median(rates[sure]):
        return trials
    early = missing >= SUSPICIOUS / 3
    holes = np.column_stack([ends[early] + 1 / rates[early], stops[early] + TIME_TOLERANCE])
    return inferred(
        trials, holes, f"In {early.sum()} trials all units stop before the longest trial ends", wanted
    )
