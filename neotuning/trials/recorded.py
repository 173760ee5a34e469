"""Which time around the trials was recorded. What was never stored must not count as silence."""

from dataclasses import replace

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.fields import ALL, WITHIN_TRIALS, parse_intervals
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Seconds
from neotuning.io.formats.layout import GAP
from neotuning.recording.intervals import inside, merged, without
from neotuning.recording.recording import TIME_TOLERANCE, Recording, TrialFacts
from neotuning.recording.silences import Edge, Silences
from neotuning.recording.time_base import time_base
from neotuning.trials.placing import stops_of
from neotuning.trials.rows.base import TrialRows, Wanted
from neotuning.trials.time_columns import TimeColumns
from neotuning.trials.trials import Trials

_AT_THE_EVENT = 0.005
"""Seconds. No neuron answers sooner, and spikes placed within bins may begin this late."""
_MOST_EVENTS = 50


def _less(recording: Recording, holes: np.ndarray) -> Recording:
    """The recording without some time."""
    holes, left = merged(holes), dict[bytes, np.ndarray]()
    for unit in recording.units:
        if (key := unit.recorded.tobytes()) not in left:
            left[key] = without(unit.recorded, holes)
    units = tuple(replace(unit, recorded=left[unit.recorded.tobytes()]) for unit in recording.units)
    return replace(recording, units=units)


def _only(recording: Recording, kept: np.ndarray) -> Recording:
    edges = np.r_[-1e12, merged(kept, TIME_TOLERANCE).ravel(), 1e12]
    return _less(recording, edges.reshape(-1, 2))


def _inferred(trials: Trials, recording: Recording, cause: str, wanted: Wanted) -> Trials:
    way_out = (" If the units were silent then, give ", wanted.all_recorded, ".")
    note = Note(f"{cause}, so that time counts as not recorded.", *way_out, code="not_recorded")
    return replace(trials, recording=recording, unrecorded=(*trials.unrecorded, note))


def with_recorded_time(trials: Trials, facts: TrialFacts, wanted: Wanted) -> Trials:
    """Take from the units what the user says, or the spikes show, was not recorded."""
    recording = trials.recording
    if wanted.recorded == ALL:
        return trials
    bounds = trials.events[["start", "stop"]].to_numpy(float)
    if isinstance(wanted.recorded, str):
        if np.isnan(bounds).any(axis=1).all():
            raise InputError(
                Remedy("recorded", WITHIN_TRIALS),
                " needs each trial's start and stop. Add such columns to the table, or give intervals.",
                code="no_stops",
            )
        return replace(trials, recording=_only(recording, bounds))
    if wanted.recorded:
        spans = np.array(parse_intervals(wanted.recorded), dtype=float)
        if facts.separate:
            spans = (np.reshape(trials.origin, (-1, 1, 1)) + spans).reshape(-1, 2)
        return replace(trials, recording=_only(recording, spans))
    if not any(len(unit.spikes) for unit in recording.units):
        return trials
    if facts.separate:
        return _until_spikes_end(trials, wanted) if facts.limits_inferred else trials
    silences = Silences(recording.units)
    align = wanted.align if wanted.align and wanted.align in trials.events else trials.align
    return _without_pauses(_between_trials(trials, silences, align, wanted), silences, align, wanted)


def _outward(edge: Edge, side: int) -> float:
    """The roundest time at which an edge can lie."""
    if -side * edge.time <= _AT_THE_EVENT + edge.slack and side * edge.time <= TIME_TOLERANCE:
        return 0.0
    for step in (0.5, 0.1, 0.05, 0.01, 0.001):
        if (outer := np.ceil(side * edge.time / step - 1e-6) * step) <= side * edge.time + edge.slack:
            return side * round(outer, 3)
    return edge.time


def _between_trials(trials: Trials, silences: Silences, align: str, wanted: Wanted) -> Trials:
    """Spikes that begin abruptly at one time in each trial, by its onset, were stored trial by trial."""
    events = trials.events
    starts = np.unique(events["start"].dropna() if events["start"].notna().any() else events[align].dropna())
    if len(starts) < 5:
        return trials
    reach = float(np.median(np.diff(starts)))

    def limit(names: list[str], side: int) -> tuple[str, Edge] | None:
        for name in dict.fromkeys(names):
            edge = (
                silences.edge(events[name].to_numpy(float), reach, side)
                if events[name].notna().mean() > 0.9
                else None
            )
            if edge and (_outward(edge, side) == 0 or (edge.sharp and side * edge.time > 0)):
                return name, edge
        return None

    if (first := limit(["start", align], -1)) is None:
        return trials
    latest_first = events.sub(events[first[0]], axis=0).median().dropna().sort_values().index[::-1]
    last = limit(["stop", *latest_first[:_MOST_EVENTS]], 1)
    # In few spikes the first may be a response. Only an end at the trial's stop then tells.
    if first[1].time > 0 and first[1].slack > 0.01 and not (last and _outward(last[1], 1) == 0):
        return trials
    holes = np.full(silences.gaps.shape, np.nan)
    for found, side, choose in ((first, -1, np.fmax), (last, 1, np.fmin)):
        if found:
            times = events[found[0]].dropna().to_numpy(float) + _outward(found[1], side)
            gap = silences.around(times + side * 0.05)
            holes_of_side = holes[:, int(side < 0)]
            choose.at(holes_of_side, gap[gap >= 0], times[gap >= 0])
    between = ~np.isnan(holes).all(axis=1)
    gaps, holes = silences.gaps[between], holes[between]
    # Without an edge of its own, a silence begins about one interval after the last spike.
    interval = first[1].slack * len(starts) / 5
    holes = np.where(
        np.isnan(holes), gaps + np.array([interval, -interval]), np.clip(holes, gaps[:, :1], gaps[:, 1:])
    )
    # A trial without any spike lies within a silence, and was stored like the others.
    if last:
        stored = np.column_stack(
            [events[name] + _outward(edge, side) for (name, edge), side in ((first, -1), (last, 1))]
        )
        holes = without(merged(np.clip(holes, -1e12, 1e12)), merged(stored))
    holes = merged(np.clip(holes, -1e12, 1e12))
    if not any(inside(unit.recorded, holes.mean(axis=1)[1:-1]).any() for unit in trials.recording.units):
        return trials
    begin, end = (
        f"{Seconds(abs(time))} {word} {found[0]}" if (time := _outward(found[1], side)) else found[0]
        for found, side, word in ((first, -1, "before"), (last or first, 1 if last else -1, "after"))
    )
    cause = f"No unit has a spike from {end if last else 'the end'} of one trial until {begin} of the next"
    return _inferred(trials, _less(trials.recording, holes), cause, wanted)


def _without_pauses(trials: Trials, silences: Silences, align: str, wanted: Wanted) -> Trials:
    """A few long silences of all units, which keep to no time in the trial, are pauses of the recording."""
    onsets = np.unique(trials.events[align].dropna())
    spans = {unit.recorded.tobytes(): unit.recorded for unit in trials.recording.units}
    pauses = silences.pauses(merged(np.concatenate(list(spans.values()))), most=max(5, len(onsets) // 5))
    # Before the first trial and after the last it makes no difference.
    pauses = pauses[
        (pauses[:, 1] > onsets.min(initial=np.inf)) & (pauses[:, 0] < onsets.max(initial=-np.inf))
    ]
    if not len(pauses):
        return trials
    latencies = pauses[:, 0] - onsets[np.maximum(np.searchsorted(onsets, pauses[:, 0] + 0.1) - 1, 0)]
    holds_trials = np.diff(np.searchsorted(onsets, pauses + 0.1))[:, 0] > 0
    if len(pauses) >= 3 and np.ptp(latencies) < 0.2 and not holds_trials.any():
        return trials
    spans_text = listing((f"{start:.1f} to {stop:.1f} s" for start, stop in pauses), 5)
    cause = f"All units pause together, with no spike from {spans_text}"
    return _inferred(trials, _less(trials.recording, pauses), cause, wanted)


def _until_spikes_end(trials: Trials, wanted: Wanted) -> Trials:
    """Separate trials whose limit is a guess may differ in length: then all units stop at once."""
    recording = trials.recording
    known = trials.events["start"].notna()
    starts, stops = trials.events.loc[known, ["start", "stop"]].to_numpy(float).T
    if sum(len(unit.spikes) >= 3 * len(starts) for unit in recording.units) < 3:
        return trials
    silences = Silences(recording.units)
    found = silences.around(stops - TIME_TOLERANCE)
    ends = np.where(found < 0, stops, np.maximum(silences.gaps[found, 0], starts))
    half = np.maximum((ends - starts) / 2, 0.1)
    rates = silences.count(ends - half, ends) / half
    early = rates * (stops - ends) >= 15
    # Ends at one time in the trial are more likely an inhibition.
    if early.sum() < 3 or np.ptp((ends - starts)[early]) < 0.2 + 5 / np.median(rates[early]):
        return trials
    early = rates * (stops - ends) >= 5
    holes = np.column_stack([ends[early] + 1 / rates[early], stops[early] + TIME_TOLERANCE])
    cause = f"In {early.sum()} trials all units stop together before the longest trial ends"
    return _inferred(trials, _less(recording, holes), cause, wanted)


def within_stated_limits(
    trials: Trials,
    rows: TrialRows,
    source: TimeColumns,
    partner: np.ndarray,
    wanted: Wanted,
    notes: list[str],
) -> Trials:
    """End separate trials where a table says, if the spikes agree. Its limits replace a reader's guess."""
    if not rows.facts.separate or not all(source.has_unit(c) for c in (source.start, source.stop) if c):
        return trials
    recording, before = trials.recording, trials.events[["start", "stop"]].to_numpy(float)
    own = before - np.reshape(rows.origin, (-1, 1))
    starts = source.seconds(source.start) if source.start else np.zeros(len(source.table))
    first, last = (np.r_[times, np.nan][partner] for times in (starts, stops_of(source, starts, [])))
    if np.isnan(last).all() or (not source.start and time_base(last, *own.T) != "trial"):
        return trials
    runs_on = time_base(first, *own.T) == "recording"
    stated = (np.array([first if source.start else own[:, 0], last]) + rows.origin - runs_on * first).T
    stated = np.where(np.isnan(stated), before, stated)
    if wanted.recorded is not None:
        is_asked = wanted.recorded == WITHIN_TRIALS
        return (
            replace(trials, events=trials.events.assign(start=stated[:, 0], stop=stated[:, 1]))
            if is_asked
            else trials
        )

    def holds_all(limits: np.ndarray) -> bool:
        return all(inside(merged(limits), unit.spikes, TIME_TOLERANCE).all() for unit in recording.units)

    # Spikes outside the stated limits show that more was recorded than the trial proper.
    if not holds_all(stated):
        stated[:, 0] = before[:, 0]
        if not holds_all(stated):
            return trials
    if rows.facts.limits_inferred and source.start and source.stop:
        stated = np.clip(stated, before[:, :1] - GAP / 3, before[:, 1:] + GAP / 3)
        notes.append(
            f"Each trial's limits were taken from {source.table.path.name} instead of from its spikes."
        )
        units = tuple(replace(unit, recorded=merged(stated, TIME_TOLERANCE)) for unit in recording.units)
        trials = replace(trials, recording=replace(recording, units=units))
    else:
        # The units must fire up to each stop: a stimulus may simply have ended there.
        stated = np.column_stack([before[:, 0], np.minimum(stated[:, 1], before[:, 1])])
        last_part = np.clip(np.diff(stated)[:, 0] / 4, 0, 0.25)
        rate = Silences(recording.units).count(stated[:, 1] - last_part, stated[:, 1]).sum() / max(
            last_part.sum(), 1e-9
        )
        if rate * np.sum(before[:, 1] - stated[:, 1]) < 15:
            return trials
        trials = _inferred(
            trials, _only(recording, stated), "No unit has a spike after its trial's stop", wanted
        )
    return replace(trials, events=trials.events.assign(start=stated[:, 0], stop=stated[:, 1]))
