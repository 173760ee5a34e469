"""When each of several files was recorded. A quiet channel's last spike does not end the recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import neo
import numpy as np

from neotuning.core.quantity import seconds_per

_ENOUGH_SPIKES = 20
_MANY_UNITS = 3
"""So many do not all fall silent by themselves."""


@dataclass(frozen=True)
class Span:
    """A Segment's limits and what its spikes say of them. Pairs are of the start and the end, in seconds."""

    limits: np.ndarray
    inferred: np.ndarray
    """Whether each limit is only a guess from the spikes."""
    spikes: np.ndarray
    """The first and the last."""
    patience: float
    """The longest silence that is nothing special."""
    n_active: int

    @classmethod
    def of(cls, segment: neo.Segment) -> "Span":
        limits, spikes, patience, n_active = [np.inf, -np.inf], [np.inf, -np.inf], np.inf, 0
        for train in segment.spiketrains:
            times, scale = train.magnitude, seconds_per(train)
            start, stop = (
                float(limit.magnitude) * seconds_per(limit) for limit in (train.t_start, train.t_stop)
            )
            limits = [min(limits[0], start), max(limits[1], stop)]
            if len(times):
                spikes = [min(spikes[0], times[0] * scale), max(spikes[1], times[-1] * scale)]
            if len(times) >= _ENOUGH_SPIKES:
                patience, n_active = min(patience, 3 * np.diff(times).max() * scale), n_active + 1
        guessed = segment.annotations.get("inferred_limits", ())
        inferred = np.array(["start" in guessed, "stop" in guessed]) | np.equal(limits, spikes)
        return cls(np.array(limits), inferred, np.array(spikes), patience, n_active)


def _extent(spans: Sequence[Span]) -> np.ndarray:
    return np.array([min(span.spikes[0] for span in spans), max(span.spikes[1] for span in spans)])


def falls_short(spans: Sequence[Span]) -> np.ndarray:
    """(spans, 2): whether each begins later, and ends earlier, than the others by more than chance."""
    extent = _extent(spans)
    slack = max(0.02 * (extent[1] - extent[0]), 1.0)
    short = np.zeros((len(spans), 2), bool)
    for row, span in enumerate(spans):
        if np.isfinite(span.spikes).all():
            missing = (np.where(span.inferred, span.spikes, span.limits) - extent) * [1, -1]
            short[row] = missing > np.where(span.inferred, max(span.patience, slack), slack)
    return short


def agree(spans: Sequence[Span]) -> bool:
    """Whether most cover the same time. A unit may have been lost, but a stated end is an end."""
    short = falls_short(spans)
    stated = ~np.array([span.inferred for span in spans])
    return not (short & stated).any() and short.any(axis=1).mean() < 0.5


def common_limits(spans: Sequence[Span]) -> np.ndarray:
    """(spans, 2): the limits of each, with the guessed ones as if all units had come in one file."""
    limits, extent = np.array([span.limits for span in spans]), _extent(spans)
    inferred = np.array([span.inferred for span in spans])
    if not np.isfinite(extent).all():
        return limits
    # The busiest file has the closest guess; a quiet one's may lie far outside the recording.
    common = np.empty(2)
    for side, outwards in enumerate((-1, 1)):
        beyond = (limits[:, side] - extent[side]) * outwards
        best_first = ((beyond >= 0) & ~inferred[:, side], beyond > 0, beyond == beyond.max())
        holding = next(rows for rows in best_first if rows.any())
        common[side] = limits[holding, side][beyond[holding].argmin()]
    stopped = falls_short(spans) & np.array([[span.n_active >= _MANY_UNITS] for span in spans])
    return np.where(inferred & ~stopped, common, limits)
