"""Decoding from all spikes since one moment, and from none after the time that is read out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neotuning.decoding.engines import RatesOf
from neotuning.methods.rates import count_spikes
from neotuning.recording.recording import TIME_TOLERANCE
from neotuning.stats.running import Span
from neotuning.trials.unit_trials import UnitTrials


@dataclass(frozen=True, eq=False)
class Accumulation:
    """The spikes from `start` up to each of `times`, in bins of `width` that do not overlap, or in one."""

    start: float
    times: np.ndarray
    width: float | None

    @cached_property
    def _edges(self) -> np.ndarray:
        """Where bins begin. They count from the alignment, so that none mixes baseline and response."""
        if self.width is None:
            return np.array([self.start])
        multiples = np.arange(self.start // self.width, self.times[-1] // self.width + 1) * self.width
        inside = (multiples > self.start + TIME_TOLERANCE) & (multiples < self.times[-1] - TIME_TOLERANCE)
        return np.r_[self.start, multiples[inside]]

    @cached_property
    def _latest(self) -> np.ndarray:
        """The bin that each time lies in, or ends."""
        return np.searchsorted(self._edges[1:], self.times - TIME_TOLERANCE)

    def rates(self, cut: UnitTrials) -> np.ndarray:
        """In Hz, as (trials, bins): the finished bins, and then the one that is under way at each time."""
        edges = self._edges
        starts, stops = np.r_[edges[:-1], edges[self._latest]], np.r_[edges[1:], self.times]
        # A part of a bin is divided by the full width too, so that one exposure gives back every count.
        lengths = self.width or np.where(stops > starts, stops - starts, 1)
        return np.asarray(count_spikes(cut.spikes, cut.offsets, starts, stops) / lengths, dtype=np.float32)

    def summed(self, evidence: np.ndarray) -> np.ndarray:
        """From log likelihoods (..., bins) to (..., times)."""
        finished, latest = np.split(evidence, [len(self._edges) - 1], axis=-1)
        earlier = np.concatenate([np.zeros_like(latest[..., :1]), np.cumsum(finished, axis=-1)], axis=-1)
        return np.asarray(earlier[..., self._latest] + latest)

    def of_spans(self, rates: RatesOf, spikes: Callable[[str], UnitTrials]) -> Iterator[RatesOf]:
        """In place of `rates`, for each of its spans. A span models the earlier bins from its own trials."""
        for span in rates.spans:
            part = replace(self, times=self.times[span.times])

            def estimate(trials: object, unit: str, job: object, part: Accumulation = part) -> np.ndarray:
                return part.rates(spikes(unit))

            yield replace(
                rates,
                n_times=len(part.times),
                exposure=self.width or rates.exposure,
                estimate=estimate,
                derived=lambda unit, key, compute: compute(),
                spans=(Span(slice(None), span.kept),),
                summed=part.summed if self.width else None,
            )
