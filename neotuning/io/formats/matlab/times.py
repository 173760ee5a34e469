"""Spike times in cells, or in one vector beside vectors of each spike's unit and trial."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import neo
import numpy as np
import pandas as pd

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats.bare_spikes import continuous_block, limits
from neotuning.io.formats.layout import TrialSpikes
from neotuning.io.formats.matlab.axes import (
    GUESSED_AXES,
    LONGEST_TRIAL,
    axes_of,
    by_trial_and_unit,
    conditions_in,
    has_trials,
    label_conditions,
    with_places_as_units,
)
from neotuning.io.formats.matlab.blocks import count_of_labels, described, trials_block, with_table
from neotuning.io.formats.matlab.lists import list_blocks
from neotuning.io.formats.matlab.variables import Named
from neotuning.io.mat.tree import describe
from neotuning.io.mat.values import classed, is_numeric, is_vector
from neotuning.io.option_values import choice
from neotuning.io.tables.numbers import as_text
from neotuning.recording.plausibility import looks_like_counts
from neotuning.recording.time_base import runs_on

_NEVER_SILENT = 7
"""With so many spikes in the mean, fewer than one trial in a thousand has none."""


def trials_run_on(times: np.ndarray, trials: np.ndarray) -> bool:
    """Whether each trial's spikes come after the last one's, as on the session's clock."""
    by_trial = pd.Series(times).groupby(trials)
    if by_trial.ngroups < 3:
        return False
    # Trials of a spike or two can always be put in such an order, so theirs must be the file's.
    is_telling = by_trial.count().median() > 2 or np.mean(np.diff(by_trial.median()) > 0) > 0.9
    return bool(is_telling) and runs_on(times, trials)


def _are_on_one_clock(named: Named, times: np.ndarray, trials: np.ndarray) -> bool:
    clock = choice(named.request.options, "clock", ("trial", "recording"))
    return clock == "recording" or (clock is None and trials_run_on(times, trials))


def _anchor(named: Named, units: Sequence[TrialSpikes], events: Mapping[str, np.ndarray]) -> str:
    """The event from which trials on the session's clock are counted: the one that most of them have."""
    by_trial = pd.concat([pd.Series(unit.times, unit.trials) for unit in units]).groupby(level=0)
    middles, longest = by_trial.median(), (by_trial.max() - by_trial.min()).max()
    astray = [
        name
        for name, times in events.items()
        if not (middles - times[middles.index]).abs().median() <= max(2 * longest, 1.0)
    ]
    if astray:
        raise named.error(
            "the spikes' times run on from trial to trial, so they are on the session's clock, but those "
            f"in {listing(astray)} lie far from their trials' spikes. Name only times on that clock as ",
            Remedy("options.events"),
            ", and their unit, if it is another, as ",
            Remedy("options.event_unit"),
            ". If the times do count from each trial's own zero, give ",
            Remedy("options.clock", "trial"),
            ".",
        )
    return min(events, key=lambda name: np.isnan(events[name]).sum())


def _among(unit: TrialSpikes, chosen: np.ndarray) -> TrialSpikes:
    """The spikes of the chosen trials, which are counted anew."""
    own = chosen[unit.trials]
    return replace(unit, trials=(np.cumsum(chosen) - 1)[unit.trials[own]], times=unit.times[own])


def _as_list(named: Named, units: Sequence[TrialSpikes], kept: np.ndarray) -> neo.Block:
    """Trials on the session's clock that no event places, as a list of their spikes in seconds is read."""
    units = described(named, units)
    # A row without a time says that the unit exists.
    columns = {
        "time": classed(np.concatenate([np.r_[unit.times, np.nan] for unit in units]), "duration"),
        "unit": np.repeat([unit.unit for unit in units], [len(unit.times) + 1 for unit in units]),
        "trial": np.concatenate([np.r_[unit.trials, 0] for unit in units]) + 1,
    }
    labels = {name: column[kept] for name, column in named.columns("labels").items()}
    (block,) = list_blocks(replace(named, values={"labels": labels}), columns)
    of_units = {unit.unit: unit.annotations for unit in units}
    for train in block.segments[0].spiketrains:
        train.annotations.update(of_units.get(train.name, {}))
    return block


def _block(named: Named, units: Sequence[TrialSpikes], kept: np.ndarray | None) -> neo.Block:
    """`kept` is None where the spikes are not divided by trial."""
    request, pooled = named.request, np.concatenate([unit.times for unit in units])
    events, scale = named.events(), named.scale(named["spikes"].values(), pooled)
    units = [replace(unit, times=unit.times * scale) for unit in units]
    if kept is None:
        # Trains that last for minutes are no trials, so nobody needs to be asked.
        if np.median([np.ptp(unit.times) for unit in units if len(unit.times)] or [0]) > LONGEST_TRIAL:
            named.notes = [note for note in named.notes if Note(note).code != GUESSED_AXES]
        units = described(named, units)
        trains, columns = {u.unit: u.times for u in units}, {u.unit: u.annotations for u in units}
        return with_table(named, continuous_block(request, trains, named.notes, columns), events)
    anchor = None
    is_running = _are_on_one_clock(named, pooled, np.concatenate([unit.trials for unit in units]))
    if is_running and count_of_labels(named, by_trial=True) in (None, len(kept)):
        if not events:
            return _as_list(named, units, kept)
        anchor = _anchor(named, units, {name: times[kept] for name, times in events.items()})
        zeros = events[anchor]
        events = {name: times - zeros for name, times in events.items()}
        if not (placed := np.isfinite(zeros[kept])).all():
            named.notes.append(f"{np.sum(~placed)} trials have no time in {anchor}, and were left out.")
            units, kept = [_among(unit, placed) for unit in units], kept & np.isfinite(zeros)
        units = [replace(unit, times=unit.times - zeros[kept][unit.trials]) for unit in units]
    start, stop = limits(request, [unit.times for unit in units], named.notes, within_trials=True)
    block = trials_block(named, units, kept, start, stop, events)
    if anchor:
        block.annotate(align=anchor)
    block.segments[0].epochs[0].annotate(limits_inferred="stop" not in request.options)
    return block


def _without_padding(named: Named, counts: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Which trials, as repeats x conditions, took place: the last ones of a condition may be mere filling."""
    trailing = present & (counts[::-1].cumsum(axis=0)[::-1] == 0)
    if not trailing.any():
        return present
    said = choice(named.request.options, "missing_trials", ("silent", "skip"))
    usual = counts.sum(axis=0) / np.maximum((present & ~trailing).sum(axis=0), 1)
    lively = np.where(usual > 0, usual, usual[usual > 0].min(initial=np.inf)) >= _NEVER_SILENT
    is_padding = said == "skip" or (said is None and bool(lively[trailing.any(axis=0)].all()))
    if said is None:
        taken = "never to have taken place" if is_padding else "as silent"
        named.notes.append(
            Note(
                f"{trailing.sum()} repeats at the end of their conditions have no spike in any unit, and "
                f"were taken {taken}. If not, give ",
                Remedy("options.missing_trials", "silent" if is_padding else "skip"),
                ".",
                code="empty_repeats",
            )
        )
    return present & ~trailing if is_padding else present


def cells_block(named: Named, grid: np.ndarray) -> neo.Block:
    for item in (item for item in grid.flat if item is not None):
        times = item.ravel()
        if not is_vector(item) or ((times[1:] < times[:-1]).any() and looks_like_counts(times)):
            raise named.error(
                f"the spikes hold {describe(item)}, which is no vector of spike times. For counts in "
                "bins give ",
                Remedy("options.bin_width", "1ms"),
                ", or the true width. For a row for each spike, name the columns, as in ",
                Remedy("options.columns", "unit,time"),
                ".",
            )
    n_labels = None if named.request.options.get("axes") else count_of_labels(named)
    grid, axes = with_places_as_units(named, grid, axes_of(named, grid.shape, n_labels, []))
    cells = by_trial_and_unit(grid, axes)
    present = np.array([item is not None for item in cells.flat]).reshape(cells.shape)
    kept, recorded = np.asarray(present.any(axis=1)), np.flatnonzero(present.any(axis=0))
    if not present[np.ix_(kept, recorded)].all():
        raise named.error(
            "the units differ in their number of trials. If each was recorded in trials of its own, name the "
            "labels that each has, or read one by its number, as in ",
            Remedy("options.spikes", "neuron(2).spikes"),
            ".",
        )
    if conditions_in(axes):
        label_conditions(named, grid.shape, axes)
        counts = np.array([sum(item.size for item in row if item is not None) for row in cells])
        shape = (grid.shape[axes.index("trials")] if "trials" in axes else 1, -1)
        kept = _without_padding(named, counts.reshape(shape), kept.reshape(shape)).ravel()
    elif not kept.all():
        named.notes.append(f"{np.sum(~kept)} trials have no cells of spikes, and were left out.")
    if len(recorded) < cells.shape[1]:
        named.notes.append(
            f"{cells.shape[1] - len(recorded)} units have no cells of spikes, and were left out."
        )
    units = []
    for unit in recorded:
        times = [np.asarray(item[np.isfinite(item)], float) for item in cells[kept, unit]]
        trials = np.repeat(np.arange(len(times)), [len(item) for item in times])
        units.append(TrialSpikes(str(unit + 1), trials, np.concatenate(times)))
    return _block(named, units, kept if has_trials(axes) else None)


def vectors_blocks(named: Named) -> list[neo.Block]:
    vectors = {
        option: next(iter(named.columns(option).values()))
        for option in ("spikes", "unit", "trial")
        if named[option]
    }
    if len(set(map(len, vectors.values()))) > 1 or not is_numeric(vectors["spikes"]):
        raise named.error("the options spikes, unit and trial must name vectors of one length.")
    times, n_trials = vectors["spikes"].astype(float), count_of_labels(named)
    trials = vectors.get("trial", np.ones(len(times), dtype=int))
    if trials.dtype.kind != "i" or trials.min() < 1 or trials.max() > (n_trials or 10**6):
        raise named.error("trials must be numbered from 1, as MATLAB does, up to the number of labels.")
    if "trial" in vectors and _are_on_one_clock(named, times, trials):
        time = next(iter(named["spikes"].values()))
        return list_blocks(named, {"time": time} | {c: vectors[c] for c in vectors if c != "spikes"})
    rows = pd.Series(times).groupby(vectors.get("unit", np.ones(len(times), dtype=int))).indices
    rows = {unit: at[np.isfinite(times[at])] for unit, at in rows.items()}
    units = [TrialSpikes(as_text(unit), trials[at] - 1, times[at]) for unit, at in rows.items()]
    return [
        _block(named, units, np.ones(n_trials or int(trials.max()), bool) if "trial" in vectors else None)
    ]
