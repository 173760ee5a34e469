"""Telling time that was never stored from time in which the units were silent.

Only what all units share counts, and only on strong evidence: neurons do fall silent, even together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neotuning.recording.intervals import merged
from neotuning.recording.recording import TIME_TOLERANCE, Unit

_SHORTEST = 0.1
"""Seconds. Shorter silences are ordinary, and so is the blanking of an artefact."""
_SHORTEST_PAUSE = 2.0
_DWARFS = 6
SUSPICIOUS = 15
"""Spikes that a silence must lack before it is more than chance. Bursty units need several times as many."""
_AT_THE_EVENT = 0.005
"""Seconds. No neuron answers sooner, and spikes placed within bins may begin this late."""
BEFORE, AFTER = -1, 1


@dataclass(frozen=True)
class Edge:
    """Where the spikes begin, or end, in every trial."""

    time: float
    """From the event."""
    side: int
    """Whether the silence lies `BEFORE` the spikes or `AFTER` them."""
    interval: float
    """Between the spikes of all units, near the edge."""
    slack: float
    """How much further out the true edge may lie."""
    sharp: bool
    """The spikes are at their full rate from the start, as those of no response are."""

    @property
    def rounded(self) -> float:
        """The roundest time at which the true edge can lie."""
        outward = self.side * self.time
        if -_AT_THE_EVENT - self.slack <= outward <= TIME_TOLERANCE:
            return 0.0
        for step in (0.5, 0.1, 0.05, 0.01, 0.001):
            if (outer := np.ceil(outward / step - 1e-6) * step) <= outward + self.slack:
                return float(self.side * round(outer, 3))
        return self.time


class Silences:
    """The stretches in which no unit fires, from before the first spike to after the last."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self._trains = sorted((unit.spikes for unit in units if len(unit.spikes)), key=len, reverse=True)
        gaps = np.array([[-np.inf, np.inf]])
        for train in self._trains:
            # Only spikes within the silences so far can divide them, so a dense recording costs little.
            first, last = np.searchsorted(train, gaps[:, 0], "right"), np.searchsorted(train, gaps[:, 1])
            counts = last - first
            within = train[np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)]
            gaps = np.column_stack([np.sort(np.r_[side, within]) for side in gaps.T])
            gaps = gaps[np.diff(gaps)[:, 0] >= _SHORTEST]
        self.gaps = gaps

    def count(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The spikes of all units in each interval."""
        counts = (
            np.searchsorted(train, stops, "right") - np.searchsorted(train, starts) for train in self._trains
        )
        return sum(counts, np.zeros(len(starts), int))

    def around(self, times: np.ndarray) -> np.ndarray:
        """The position in `gaps` of the silence that holds each time, or -1."""
        found = np.searchsorted(self.gaps[:, 0], times) - 1
        return np.where(times < self.gaps[found, 1], found, -1)

    def edge(self, events: np.ndarray, reach: float, side: int) -> Edge | None:
        """Where a silence that nearly all events have ends `BEFORE` them or begins `AFTER` them.

        One that holds the events themselves counts too, and then its edge lies on their other side.
        """
        events = events[np.isfinite(events)]
        if len(events) < 5 or len(self.gaps) < len(events) / 2:
            return None
        # Walk outwards until all but a few stragglers are in a silence that is long enough.
        for distance in np.arange(_SHORTEST / 2, reach, max(_SHORTEST / 4, reach / 400)):
            found = self.around(events + side * distance)
            if np.sum(found < 0) > len(events) // 50:
                continue
            own, gaps = events[found >= 0], self.gaps[found[found >= 0]]
            near, far = (side * (gaps[:, ::side] - own[:, None])).T
            # Trials in which nothing fires at all have no say in where the edge is.
            if np.isfinite(near.max()) and far.min() - near.max() >= _SHORTEST:
                break
        else:
            return None
        waits, edge = near.max() - near, float(near.max())
        low, typical, high = np.quantile(waits, [0.25, 0.5, 0.75], method="lower")
        if not np.isfinite(high):
            return None
        inward = max(4 * typical, 0.25)
        rate = self.count(*np.sort([own + side * edge, own + side * (edge - inward)], axis=0)).mean() / inward
        lengths = np.minimum(far, edge + reach) - edge
        if rate * np.median(lengths) < 2 or rate * lengths.min() * len(own) < 2 * SUSPICIOUS:
            return None
        # A cut falls anywhere between two spikes. A first spike that is always on time was evoked.
        if rate * high < 0.05 and rate < 200:
            return None
        # A stored stretch holds several spikes, on both sides of its event, unlike a burst before it.
        across = self.count(*np.sort([own, own - side * inward], axis=0)).mean() / inward
        is_stretch = across >= rate / 10 and self.count(own - reach / 2, own + reach / 2).mean() >= 3
        sharp = is_stretch and low <= 0.45 * high + 0.002 and typical <= 6 / rate + 0.005
        interval = float(max(1 / rate, typical / np.log(2)))
        return Edge(side * edge, side, interval, 5 * interval / len(own), bool(sharp))

    def pauses(self, recorded: np.ndarray, most: int) -> np.ndarray:
        """Up to `most` silences within merged intervals that lie amid activity and dwarf all others."""
        edges = np.unique(np.r_[recorded.ravel(), self.gaps.ravel()])
        pieces = np.column_stack([edges[:-1], edges[1:]])[1:-1]
        middles = pieces.mean(axis=1)
        pieces = pieces[(self.around(middles) >= 0) & (np.searchsorted(recorded.ravel(), middles) % 2 == 1)]
        lengths = np.diff(pieces)[:, 0]
        is_inner = np.isfinite(self.gaps[self.around(pieces.mean(axis=1))]).all(axis=1)
        longest = np.r_[np.sort(lengths[is_inner])[::-1], _SHORTEST][: most + 1]
        breaks = np.flatnonzero((longest[:-1] >= _DWARFS * longest[1:]) & (longest[:-1] >= _SHORTEST_PAUSE))
        ordinary = longest[breaks[-1] + 1] if len(breaks) else longest[0]
        long = lengths >= max(_DWARFS * ordinary, _SHORTEST_PAUSE)
        # A stray spike or an artefact does not end a pause.
        pieces = merged(pieces[long], _SHORTEST)
        lengths, is_inner = np.diff(pieces)[:, 0], np.isin(pieces, self.gaps).all(axis=1)
        near = np.clip(lengths, 5, 30)
        before, after = (
            self.count(pieces[:, 0] - near, pieces[:, 0]),
            self.count(pieces[:, 1], pieces[:, 1] + near),
        )
        rates = np.where(is_inner, np.minimum(before, after), np.maximum(before, after)) / near
        # One neuron alone can be switched off for a while.
        needed = SUSPICIOUS * (6 if len(self._trains) > 1 else 15)
        sure = rates * lengths >= needed
        # The recording ran on for about one interval after the last spike, and likewise before the next.
        margins = np.isin(pieces, self.gaps)[sure] * [1, -1] / rates[sure, None]
        return np.asarray(pieces[sure] + margins)
