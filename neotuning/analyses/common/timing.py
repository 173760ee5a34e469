"""What onsets and latencies are read from: rates that see only the past, and distances between classes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np
import xarray as xr

from neotuning.analyses.common.design_parameters import DesignParameters
from neotuning.core.quantity import Seconds
from neotuning.decoding.engines import RatesOf
from neotuning.decoding.scoring import Labellings
from neotuning.methods.class_distance import evidence_of_tuning, squared_distance, standardised
from neotuning.methods.rates import estimate_rates
from neotuning.stats.latency import ONSET_LEVEL, ONSET_SHUFFLES

OnsetTest = Literal["causal", "smoothed"]
TimedCurve = Literal["distance", "decoding"]
ONSET_HELP = "causal: an onset has to show in earlier spikes alone. smoothed: the first significant time."


def looks_ahead(analysis: DesignParameters) -> bool:
    """Whether later spikes enter its rates."""
    return analysis._smoothing.reach[1] > 0


def causal_kernel_text(analysis: DesignParameters) -> str:
    return f"a causal exponential kernel (time constant {Seconds(analysis._smoothing.causal.sigma)})"


def onset_methods(analysis: DesignParameters, test: OnsetTest, data: xr.Dataset) -> str:
    if test == "smoothed" or not looks_ahead(analysis):
        return "The onset was the first significant time."
    bound = (
        " Where there was none, the start of the stretch plus "
        f"{1000 * analysis._smoothing.look_ahead:.0f} ms was given as an upper bound."
    )
    return (
        "Because the smoothing looked ahead, the onset was the first time from the start of a significant "
        f"stretch at which rates from {causal_kernel_text(analysis)} differed between the classes "
        f"(cross-validated distance against {ONSET_SHUFFLES} draws of the same null model, p <= "
        f"{ONSET_LEVEL:g} by the maximum statistic over the reach of the smoothing)."
        + bound
        * bool(data["onset_is_bound"].any())
    )


@dataclass(frozen=True)
class Timing:
    """Statistics of one unit under many labellings, each time from the trials that are under way."""

    analysis: DesignParameters
    rates: RatesOf

    def evidence(self, unit: str, labellings: Labellings, wanted: np.ndarray) -> np.ndarray:
        """Of tuning in causal rates, as (labellings, times); zero but at the times that are `wanted`."""
        rates = self._causal_rates(unit)
        return np.nan_to_num(self._by_span(unit, rates, evidence_of_tuning, labellings, wanted))

    def distances(self, unit: str, labellings: Labellings) -> np.ndarray:
        """Squared distances (kernels, labellings, times): of the rates, then causal if those look ahead."""
        every = [self.rates(unit), *([self._causal_rates(unit)] if looks_ahead(self.analysis) else [])]
        wanted = np.ones(self.rates.n_times, dtype=bool)
        return np.array(
            [
                self._by_span(unit, standardised(rates), squared_distance, labellings, wanted)
                for rates in every
            ]
        )

    def _causal_rates(self, unit: str) -> np.ndarray:
        analysis, trials = self.analysis, self.rates.trials
        cut = analysis._spikes(trials, unit)
        times, smoothing = analysis.times(trials), analysis._smoothing.causal
        rates = estimate_rates(cut.spikes, cut.offsets, cut.recorded, times, analysis.step, smoothing)
        return self.rates.levelled(unit, rates)

    def _by_span(
        self,
        unit: str,
        rates: np.ndarray,
        statistic: Callable[[np.ndarray, np.ndarray], np.ndarray],
        labellings: Labellings,
        wanted: np.ndarray,
    ) -> np.ndarray:
        found = []
        for span in self.rates.spans:
            times = np.arange(len(wanted))[span.times][wanted[span.times]]
            if len(times) and (own := self.rates.running(unit, span)) is not None:
                found.append((times, statistic(rates[:, times][own], labellings(unit, span.kept)[:, own])))
        values = np.full((len(found[0][1] if found else labellings(unit, None)), len(wanted)), np.nan)
        for times, part in found:
            values[:, times] = part
        return values


def summed(terms: Iterable[np.ndarray]) -> np.ndarray:
    """The sum of units' terms; NaN only where every one is."""
    return reduce(lambda total, term: np.where(np.isnan(total), term, total + np.nan_to_num(term)), terms)
