"""Blocks from formats that hold spike times but not their unit, nor how long the recording lasted."""

import math
from collections.abc import Mapping
from typing import Any

import neo
import numpy as np
import quantities as pq

from neotuning.core.errors import InputError
from neotuning.io.option_values import sampling_rate, time_option
from neotuning.io.reader import Request
from neotuning.io.tables.names import SECONDS

TIMING_OPTIONS = {
    "start": "When the recording or each trial began, such as -500ms",
    "stop": "When the recording or each trial ended, such as 3s",
    "sampling_rate": "The rate of the clock, such as 30kHz, where times are counts of samples",
}


def time_scale(request: Request, times: np.ndarray) -> float:
    """Seconds for each unit of times whose file states none."""
    if rate := sampling_rate(request.options):
        return 1 / rate
    if request.time_unit:
        return SECONDS[request.time_unit]
    span = f" (from {np.nanmin(times):g} to {np.nanmax(times):g})" if np.isfinite(times).any() else ""
    raise InputError(
        f"{request.path} does not state the unit of its times{span}. Give --time-unit s, ms or us, or for "
        "counts of samples --option sampling_rate=30kHz."
    )


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`."""
    if low <= 0 <= high:
        return 0.0
    for power in range(6, -7, -1):
        for step in (10.0**power, 10.0**power / 2):
            if (value := math.ceil(low / step - 1e-9) * step) <= high:
                return max(round(value, 9), low)
    return high


def _upper_limit(ascending: np.ndarray, within_trials: bool) -> float:
    last, span = float(ascending[-1]), float(ascending[-1] - ascending[0])
    tail = ascending[-10:]
    # A silence of seven mean intervals is about the longest that chance leaves before the end.
    slack = 7 * max(span / len(ascending), float(tail[-1] - tail[0]) / len(tail))
    if within_trials:
        return _roundest(last, last + max(min(slack, span), 0.025 * span, 0.025 * abs(last), 1e-3))
    # The window round the last event may well outlast the last spike.
    return float(math.ceil(last + max(min(slack, span), 2.0)))


def limits(
    request: Request, times: np.ndarray, notes: list[str], *, within_trials: bool
) -> tuple[float, float]:
    """Start and stop in seconds, as given or else inferred from the spikes, with a note."""
    start, stop = time_option(request.options, "start"), time_option(request.options, "stop")
    if not len(times):
        raise InputError(f"{request.path} holds no spike times. Check that it was saved in full.")
    if np.abs(times).max() > 1e10:
        raise InputError(f"{request.path} has a spike at {np.abs(times).max():g} s. Check the time unit.")
    if start is None or stop is None:
        ascending = np.sort(times)
        if stop is None:
            stop = _upper_limit(ascending, within_trials)
            if stop <= ascending[-1]:
                # Counts leave out their window's end, and these times mark ticks of a clock.
                stop = round(stop + min(np.diff(np.unique(ascending)).min(initial=1.0), 1e-3), 9)
        if start is None:
            start = -_upper_limit(-ascending[::-1], within_trials) + 0.0
            if ascending[0] >= 0 and (start < 0 or (within_trials and start <= stop / 2)):
                start = 0.0
        what = "each trial" if within_trials else "the recording"
        notes.append(
            f"The file does not say how long {what} lasted. From its spikes, {start:.10g} to {stop:.10g} s "
            "is taken as recorded; the options start and stop set other limits."
        )
    if start >= stop:
        raise InputError(f"{request.path}: start ({start:g} s) must come before stop ({stop:g} s).")
    return start, stop


def check_rates(counts: list[int], seconds: float, notes: list[str]) -> None:
    """Note firing rates that a wrong time unit would explain."""
    highest = max(counts, default=0) / seconds
    if max(counts, default=0) >= 20 and not 0.2 < highest < 1000:
        notes.append(f"The most active unit fires at {highest:.3g} Hz on average. Check the time unit.")


def continuous_block(
    request: Request,
    spikes: Mapping[str, np.ndarray],
    notes: list[str],
    unit_columns: Mapping[str, Mapping[str, Any]] | None = None,
) -> neo.Block:
    """One Segment, from each unit's times in seconds on the recording's clock."""
    pooled = np.concatenate([np.empty(0), *spikes.values()])
    start, stop = limits(request, pooled, notes, within_trials=False)
    check_rates([len(times) for times in spikes.values()], float(np.ptp(pooled)) or 1.0, notes)
    if outside := int(((pooled < start) | (pooled > stop)).sum()):
        notes.append(f"{outside} spikes lie outside the options start and stop, and were left out.")
    segment = neo.Segment()
    trains = []
    for unit, times in spikes.items():
        kept = np.sort(times[(times >= start) & (times <= stop)])
        trains.append(neo.SpikeTrain(kept, units=pq.s, t_start=start, t_stop=stop, name=unit))
        trains[-1].annotations.update((unit_columns or {}).get(unit, {}), unit=unit)
    segment.spiketrains.extend(trains)
    block = neo.Block(
        name=request.path.stem, file_origin=str(request.path), notes=notes, segments_are_trials=False
    )
    block.segments.append(segment)
    return block
