"""When each unit is significantly tuned."""

from typing import ClassVar, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator
from scipy.special import ndtr

from neotuning.analyses import significance_plots
from neotuning.analyses.common.base import ANALYSES
from neotuning.analyses.common.decoding_analysis import DecodingAnalysis
from neotuning.analyses.common.episodes import episode_variables
from neotuning.analyses.common.provenance import coordinates
from neotuning.analyses.common.rate_analysis import within
from neotuning.analyses.common.shuffling import ShufflingAnalysis, require_shuffles
from neotuning.analyses.unit_decoding import P_CORRECT
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.core.quantity import Window
from neotuning.methods.density import bandwidths
from neotuning.methods.inference import TIE, cluster_p, false_discovery_q, max_statistic_p, pointwise_p
from neotuning.methods.posterior import score
from neotuning.plots import Plot
from neotuning.trials.trialset import TrialSet

_LABELLINGS_AT_ONCE = 16


@ANALYSES.add
class Significance(ShufflingAnalysis, DecodingAnalysis):
    """When each unit decodes better than with shuffled labels, and its episodes of tuning."""

    name: ClassVar[str] = "significance"

    shuffles: int = Field(
        999, ge=2, le=MAX_SHUFFLES, description="Shuffles of the labels, the same at all times."
    )
    alpha: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The level. Empty: 0.001 without a correction, as in the paper, and 0.05 with.",
    )
    correction: Literal["none", "max", "cluster", "fdr"] = Field(
        "none",
        description="Over time by the max statistic or by cluster mass, or over units at each time (fdr).",
    )
    test: Literal["exact", "paper_shortcut"] = Field(
        "exact",
        description="The paper's shortcut shuffles period means only, and finds too many tuned units.",
    )
    shortcut_periods: tuple[Window, ...] | None = Field(
        None,
        description="The periods of the paper's shortcut; each time uses the nearest. Empty: the window.",
    )
    episode_window: Window | None = Field(
        None, description="Where episodes are counted. Empty: the whole window."
    )

    @property
    def _level(self) -> float:
        return self.alpha or (0.001 if self.correction == "none" else 0.05)

    @model_validator(mode="after")
    def _can_reach_level(self) -> Self:
        if self.test == "exact":
            require_shuffles(self.shuffles, self._level)
        elif self.correction in ("max", "cluster"):
            raise InputError(
                "The paper's shortcut has no shuffles over time to correct with. Use test=exact."
            )
        return self

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        times = self.times(usable)
        for window in [*(self.shortcut_periods or ()), self.episode_window]:
            within(times, window)
        longest = max(len(usable.rows(unit)) for unit in usable.units)
        require_memory(
            80 * self.shuffles * (len(times) + longest), "The shuffles", "Use fewer, or a longer step."
        )
        return usable

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, blocks = self.times(trials), self._blocks(trials)

        def of_unit(unit: str) -> np.ndarray:
            rates = self.rates(trials, unit, job)
            labellings = self._labellings(trials, unit, self.shuffles, blocks, job)
            test = self._exact if self.test == "exact" else self._shortcut
            return test(trials, rates, labellings, job)

        rows = np.array(list(job.map(of_unit, trials.units, "Shuffling")))
        p_correct, baseline, p_value, p_adjusted, p_max = rows.swapaxes(0, 1)
        if self.correction == "fdr":
            p_adjusted = false_discovery_q(p_value)
        significant = p_adjusted <= self._level * (1 + 1e-9)
        dims = ("unit", "time")
        data = xr.Dataset(
            {
                "p_correct": (dims, p_correct, P_CORRECT),
                "p_correct_shuffled": (dims, baseline),
                "p_value": (dims, p_value),
                "p_adjusted": (dims, p_adjusted),
                "significant": (dims, significant),
                "significant_fraction": ("time", significant.mean(axis=0), {"long_name": "Tuned fraction"}),
                "mean_p_correct": ("time", p_correct.mean(axis=0), {"long_name": "Mean P(correct)"}),
                "peak_p_correct": ("unit", p_correct.max(axis=1), {"long_name": "Peak P(correct)"}),
                "chance": 1 / len(trials.classes),
                "alpha": self._level,
            },
            coords=coordinates(trials, times),
        )
        if self.test == "exact":
            data["p_unit"] = "unit", p_max.min(axis=1), {"long_name": "p, corrected over time"}
            data["q_unit"] = (
                "unit",
                false_discovery_q(p_max.min(axis=1)),
                {"long_name": "q, over time and units"},
            )
        inside = within(times, self.episode_window)
        episodes = episode_variables(significant[:, inside], times[inside], self.step, trials.units)
        return data.assign(episodes | _distribution(p_correct))

    def _scores(self, trials: TrialSet, rates: np.ndarray, labellings: np.ndarray, job: Job) -> np.ndarray:
        """p_correct as (labellings, times)."""
        decoder = self._decoder(trials, job)
        if self.decoder == "kde":
            from neotuning.methods.shuffle_kernel import p_correct_of_labellings

            widths = bandwidths(rates, decoder.n_classes, decoder.bandwidth)
            return p_correct_of_labellings(rates, labellings, widths, job.check)
        scores = []
        for first in range(0, len(labellings), _LABELLINGS_AT_ONCE):
            job.check()
            some = labellings[first : first + _LABELLINGS_AT_ONCE]
            scores += [score(*pair)[0] for pair in zip(decoder.leave_one_out(rates, some), some, strict=True)]
        return np.array(scores)

    def _exact(self, trials: TrialSet, rates: np.ndarray, labellings: np.ndarray, job: Job) -> np.ndarray:
        scores = self._scores(trials, rates, labellings, job)
        # Where all trials are alike there is no evidence, whatever the round-off.
        scores[:, np.ptp(rates, axis=0) == 0] = 1 / len(trials.classes)
        p_value, p_max = pointwise_p(scores), max_statistic_p(scores)
        adjusted = p_max if self.correction == "max" else p_value
        if self.correction == "cluster":
            adjusted = cluster_p(scores)
        return np.array([scores[0], scores[1:].mean(axis=0), p_value, adjusted, p_max])

    def _shortcut(self, trials: TrialSet, rates: np.ndarray, labellings: np.ndarray, job: Job) -> np.ndarray:
        times = self.times(trials)
        periods = np.array(self.shortcut_periods or [trials.window], dtype=float)
        means = np.column_stack([rates[:, within(times, period)].mean(axis=1) for period in periods])
        chance = self._scores(trials, means, labellings[1:], job)
        nearest = np.abs(times - np.clip(times, periods[:, :1], periods[:, 1:])).argmin(axis=0)
        centre, spread = chance.mean(axis=0)[nearest], chance.std(axis=0, ddof=1)[nearest]
        observed = self._scores(trials, rates, labellings[:1], job)[0]
        informative = (np.ptp(rates, axis=0) > 0) & (spread > TIE)
        p_value = np.where(informative, ndtr((centre - observed) / np.maximum(spread, TIE)), 1.0)
        return np.array([observed, centre, p_value, p_value, p_value])

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if self.test == "paper_shortcut":
            job.note(
                "The paper's shortcut is not a valid test: it finds tuning even before the cue. "
                "Use it only to compare with the paper."
            )
        elif self.correction == "fdr" and len(trials.units) / (1 + self.shuffles) > self._level:
            job.note(
                f"With {self.shuffles} shuffles a unit that is tuned alone cannot pass the correction over "
                f"{len(trials.units)} units; that needs {int(np.ceil(len(trials.units) / self._level)) - 1}."
            )

    def summarize(self, data: xr.Dataset) -> list[str]:
        fraction, n_units = data["significant_fraction"], data.sizes["unit"]
        how = "uncorrected" if self.correction == "none" else f"correction: {self.correction}"
        lines = [
            f"{int((data['n_episodes'] > 0).sum())} of {n_units} units are tuned at some time "
            f"(p <= {self._level:g}, {how}); at most {fraction.max().item():.0%} at once, "
            f"at {fraction.idxmax().item():g} s."
        ]
        if "q_unit" in data:
            tuned = int((data["q_unit"] <= 0.05).sum())
            lines.append(f"Corrected over time and units, {tuned} are tuned (false discovery rate 0.05).")
        return lines

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return significance_plots.overview(data)

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        return significance_plots.of_unit(data, self.step)


def _distribution(p_correct: np.ndarray) -> dict[str, xr.DataArray]:
    """The share of units in each bin of p_correct, at each time (Fig. 5 of the paper)."""
    edges = np.linspace(0, 1, 101)
    counts = np.array([np.histogram(np.clip(values, 0, 1), edges)[0] for values in p_correct.T])
    shares = counts.T / len(p_correct)
    centres = {"p_correct_bin": np.round(edges[:-1] + 0.005, 3)}
    return {"unit_share": xr.DataArray(shares, centres, ("p_correct_bin", "time"))}
