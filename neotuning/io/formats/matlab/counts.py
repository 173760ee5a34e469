"""Counts in bins: of each trial, or of a whole session."""

from dataclasses import dataclass

import neo
import numpy as np
import quantities as pq

from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS
from neotuning.io.formats.build import make_block, make_train
from neotuning.io.formats.layout import TrialSpikes, spikes_of_counts
from neotuning.io.formats.matlab.axes import (
    AXES,
    axes_of,
    by_trial_and_unit,
    conditions_in,
    has_trials,
    label_conditions,
)
from neotuning.io.formats.matlab.blocks import count_of_labels, described, trials_block, with_table
from neotuning.io.formats.matlab.likeness import rate_step
from neotuning.io.formats.matlab.variables import Named
from neotuning.io.mat.values import EMPTY, is_duration
from neotuning.io.option_values import time_option
from neotuning.recording.intervals import merged

_LONGEST_TRIAL = 20.0
"""Seconds. A matrix of units and bins that is no longer, and has no events, is one trial."""
_BIN_TIMES = Remedy("options.bin_times")


@dataclass(frozen=True)
class _Bins:
    starts: np.ndarray
    stops: np.ndarray
    width: float

    def spikes(self, counts: np.ndarray, named: Named) -> tuple[np.ndarray, np.ndarray]:
        """The row and time of each spike."""
        path = named.request.path
        if np.array_equal(self.starts[1:], self.stops[:-1]):
            return spikes_of_counts(counts, np.r_[self.starts, self.stops[-1]], path)
        rows, times = spikes_of_counts(counts, np.arange(len(self.starts) + 1) * self.width, path)
        within, bins = np.modf(times / self.width)
        at = bins.astype(int)
        return rows, self.starts[at] + within * (self.stops - self.starts)[at]


def _timed_bins(named: Named, n_bins: int, width: float | None) -> _Bins:
    (name, times), *others = named.columns("bin_times").items()
    if others or times.dtype.kind == "U" or len(times) - n_bins not in (0, 1) or len(times) < 2:
        raise named.error(_BIN_TIMES, f" must name one vector with a time for each of the {n_bins} bins.")
    if not np.all(np.diff(times) > 0):
        raise named.error(f"the times in {name} must rise from bin to bin.")
    values = named["bin_times"].values()
    # Beside a time unit, a sampling rate is meant for events that count bins.
    unit = None if all(map(is_duration, values)) else named.request.time_unit
    times = times * (SECONDS[unit] if unit else named.scale(values, times))
    step = float(np.median(np.diff(times)))
    if width is not None and not 0.98 < width / step < 1.02:
        raise named.error(
            f"the times in {name} lie {step:g} s apart, but the bins are said to be {width:g} s wide. Check ",
            Remedy("time_unit"),
            " and ",
            Remedy("options.bin_width"),
            ". Bins that overlap cannot be read.",
        )
    if len(times) > n_bins:
        return _Bins(times[:-1], times[1:], step)
    start = time_option(named.request.options, "start")
    if start is None:
        # Edges fall on whole numbers of bins far more often than on halves.
        are_centres = abs(times[0] / step % 1 - 0.5) < 1e-3
        start = times[0] - are_centres * step / 2
        named.notes.append(
            Note(
                f"The times in {name} were taken for the bins' {'centres' if are_centres else 'beginnings'}, "
                f"so the first bin begins at {start:.10g} s; ",
                Remedy("options.start"),
                " sets another time.",
                code="bin_times",
            )
        )
    starts = times + (start - times[0])
    is_last = np.r_[np.diff(starts) > 1.5 * step, True]
    return _Bins(starts, np.where(is_last, starts + step, np.roll(starts, -1)), step)


def _bins(named: Named, n_bins: int, width: float | None) -> _Bins:
    if named["bin_times"]:
        return _timed_bins(named, n_bins, width)
    if width is None or width <= 0:
        raise named.error(Remedy("options.bin_width"), " must be above zero.")
    edges = (time_option(named.request.options, "start") or 0.0) + np.arange(n_bins + 1) * width
    return _Bins(edges[:-1], edges[1:], width)


def _events(named: Named, bins: _Bins) -> dict[str, np.ndarray]:
    events = named.events()
    for name, numbers in named.columns("event_bins").items():
        known = np.isfinite(numbers) if numbers.dtype.kind != "U" else None
        if known is None or not np.isin(numbers[known], np.arange(1, len(bins.starts) + 1)).all():
            raise named.error(f"{name} must hold numbers of bins, from 1 to {len(bins.starts)}.")
        events[name] = np.where(known, bins.starts[np.where(known, numbers, 1).astype(int) - 1], np.nan)
    return events


def _one_array(named: Named, grid: np.ndarray) -> tuple[np.ndarray, list[str]]:
    arrays = [np.atleast_1d((EMPTY if item is None else item).squeeze()) for item in grid.flat]
    typical = max(arrays, key=np.size)
    alike = [item.shape for item in arrays if item.size and item.ndim == typical.ndim]
    shape = tuple(np.max(alike or [typical.shape], axis=0).tolist())
    n_labels = None if named.request.options.get("axes") else count_of_labels(named)
    axes = axes_of(named, grid.shape + shape, n_labels, ["time"])
    inner, free = axes[grid.ndim :], ("time", *(["trials"] if conditions_in(axes[: grid.ndim]) else []))
    if "trials" in free and "trials" in inner:
        # A condition with a single repeat has lost that axis.
        arrays = [np.expand_dims(a, inner.index("trials")) if a.ndim == len(shape) - 1 else a for a in arrays]
    fixed = [at for at, axis in enumerate(inner) if axis not in free]
    if (
        "time" not in inner
        or not alike
        or any(
            item.ndim != len(shape) or any(item.shape[at] != shape[at] for at in fixed)
            for item in arrays
            if item.size
        )
    ):
        raise named.error("the cells may differ only in their number of bins or repeats. Check ", AXES, ".")
    if not grid.ndim:
        return typical, axes
    # Trials of unequal length are padded with NaN, which is also how people store them in one array.
    padded = np.full((len(arrays), *shape), np.nan, dtype=np.float32)
    for row, item in zip(padded, arrays, strict=True):
        if item.size:
            row[tuple(map(slice, item.shape))] = item
    return padded.reshape(grid.shape + shape), axes


def _known(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The counts with zero for NaN, and which were there."""
    if counts.dtype.kind != "f":
        return counts, np.ones(counts.shape, bool)
    known = ~np.isnan(counts)
    return np.where(known, counts, 0), known


def _as_counts(named: Named, values: np.ndarray, width: float) -> np.ndarray:
    """Rates in Hz, which are whole counts divided by the bins' width, as those counts."""
    step = rate_step(values[values > 0])
    if step is None or (step < 1 and abs(step * width - 1) > 1e-3):
        return values
    if abs(step * width - 1) > 1e-3:
        raise named.error(
            f"all values are multiples of {step:g}, so they are no counts of spikes. They would be rates in "
            f"bins of {1000 / step:g} ms, not {1000 * width:g} ms. Save the counts, or if that is the "
            "width, give ",
            Remedy("options.bin_width", f"{1000 / step:.6g}ms"),
            *(" in place of ", _BIN_TIMES) * bool(named["bin_times"]),
            ".",
        )
    sentence = f"All values are multiples of {step:g}, so they were taken for rates in Hz, not for counts."
    named.notes.append(Note(sentence, code="rates_as_counts"))
    return np.round(values / step)


def _session(named: Named, counts: np.ndarray, bins: _Bins, events: dict[str, np.ndarray]) -> neo.Block:
    """Units x bins on the recording's clock. A unit was not recorded where it has NaN."""
    intervals = np.column_stack([bins.starts, bins.stops])
    segment = neo.Segment()
    if len(recorded := merged(intervals)) > 1:
        segment.annotate(recorded=recorded * pq.s)
    units = [
        TrialSpikes(str(number), *bins.spikes(_known(row)[0][np.newaxis], named))
        for number, row in enumerate(counts, 1)
    ]
    for unit, row in zip(described(named, units), counts, strict=True):
        train = make_train(unit.unit, unit.times, bins.starts[0], bins.stops[-1], unit.annotations)
        if not (known := _known(row)[1]).all():
            train.annotate(recorded=merged(intervals[known]) * pq.s)
        segment.spiketrains.append(train)
    return with_table(named, make_block(named.request.path, [segment], named.notes), events)


def counts_block(named: Named, grid: np.ndarray) -> neo.Block:
    width = time_option(named.request.options, "bin_width")
    array, axes = _one_array(named, grid)
    if conditions_in(axes):
        label_conditions(named, array.shape, axes)
    counts = by_trial_and_unit(array, axes)
    bins = _bins(named, counts.shape[2], width)
    counts = _as_counts(named, counts, bins.width)
    events, n_labels = _events(named, bins), count_of_labels(named)
    is_long = bins.stops[-1] - bins.starts[0] > _LONGEST_TRIAL
    if not has_trials(axes) and (is_long if n_labels is None else n_labels > 1):
        return _session(named, counts[0], bins, events)
    if np.any(bins.starts[1:] != bins.stops[:-1]):
        raise named.error("the bins of a trial must follow each other without a gap. Check ", _BIN_TIMES, ".")
    lengths = (~np.isnan(counts).any(axis=1)).cumprod(axis=1).sum(axis=1)
    if np.any(lengths != (~np.isnan(counts)).any(axis=1).sum(axis=1)):
        raise named.error("NaN or empty cells may only pad the end of a trial, alike for all units.")
    # Conditions with fewer repeats are filled up with trials that never were.
    kept = lengths > 0 if conditions_in(axes) else np.ones(len(lengths), bool)
    units = [
        TrialSpikes(str(unit + 1), *bins.spikes(_known(counts[kept, unit])[0], named))
        for unit in range(counts.shape[1])
    ]
    stops = np.r_[bins.starts[0], bins.stops][lengths[kept]]
    block = trials_block(named, units, kept, bins.starts[0], stops, events)
    block.segments[0].epochs[0].annotate(limits_inferred=False)
    return block
