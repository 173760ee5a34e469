"""When each unit is significantly tuned."""

from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator
from scipy.special import ndtr

from neotuning.analyses.common import ANALYSES, RateAnalysis, coordinates
from neotuning.analyses.common.decoding_output import P_CORRECT, chance_line, significant_spans
from neotuning.analyses.common.parameter_groups import DecoderParameters, NullParameters, additive_of, null_of
from neotuning.analyses.common.periods import within
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.limits import MAX_SHUFFLES, require_memory
from neotuning.core.quantity import Window
from neotuning.decoding.decoder import Decoder
from neotuning.plots import Axis, Curve, HeatMap, Layer, Plot, time_axis
from neotuning.results.default_plots import histogram, unit_map
from neotuning.stats.corrections import TIE, Correction, correct, false_discovery_q, require_shuffles
from neotuning.stats.episodes import episode_variables
from neotuning.stats.nulls import true_and_drawn
from neotuning.stats.requirements import most_trials
from neotuning.trials.trialset import TrialSet


@ANALYSES.add
class Significance(NullParameters, DecoderParameters, RateAnalysis):
    """Permutation test of single-unit decoding at each time.

    Returns `p_value` (unit, time), `p_adjusted` after `correction`, and each unit's episodes of tuning.
    """

    name = "significance"

    shuffles: int = Field(
        999, ge=2, le=MAX_SHUFFLES, description="Shuffles of the labels, the same at all times."
    )
    alpha: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The level. Empty: 0.001 without a correction, as in the paper, and 0.05 with.",
    )
    correction: Correction = Field(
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
        null_of(self, trials)
        usable = super().prepare(trials)
        times = self.times(usable)
        for window in [*(self.shortcut_periods or ()), self.episode_window]:
            within(times, window)
        require_memory(
            80 * self.shuffles * (len(times) + most_trials(usable)),
            "The shuffles",
            "Use fewer, or a longer step.",
        )
        return usable

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        times, null = self.times(trials), null_of(self, trials)
        rates = self._rates_of(trials, job)
        decoder = additive_of(self, job).decoder(rates)
        test = self._exact if self.test == "exact" else self._shortcut

        def of_unit(unit: str) -> np.ndarray:
            random = self.random("shuffles", unit)
            labellings = true_and_drawn(null, trials.design, trials.rows(unit), self.shuffles, random, job)
            return test(trials, rates(unit), labellings, decoder)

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
            p_unit = p_max.min(axis=1)
            data["p_unit"] = "unit", p_unit, {"long_name": "p, corrected over time"}
            data["q_unit"] = "unit", false_discovery_q(p_unit), {"long_name": "q, over time and units"}
        inside = within(times, self.episode_window)
        episodes = episode_variables(significant[:, inside], times[inside], self.step, trials.units)
        return data.assign(episodes | _distribution(p_correct))

    def _exact(
        self, trials: TrialSet, rates: np.ndarray, labellings: np.ndarray, decoder: Decoder
    ) -> np.ndarray:
        scores = decoder._p_correct(rates, labellings)
        # Where all trials are alike there is no evidence, whatever the round-off.
        scores[:, np.ptp(rates, axis=0) == 0] = 1 / len(trials.classes)
        methods: set[Correction] = {"none", "max", self.correction}
        p = {method: correct(scores[None], method)[0] for method in methods}
        return np.array([scores[0], scores[1:].mean(axis=0), p["none"], p[self.correction], p["max"]])

    def _shortcut(
        self, trials: TrialSet, rates: np.ndarray, labellings: np.ndarray, decoder: Decoder
    ) -> np.ndarray:
        times = self.times(trials)
        periods = np.array(self.shortcut_periods or [trials.window], dtype=float)
        means = np.column_stack([rates[:, within(times, period)].mean(axis=1) for period in periods])
        chance = decoder._p_correct(means, labellings[1:])
        nearest = np.abs(times - np.clip(times, periods[:, :1], periods[:, 1:])).argmin(axis=0)
        centre, spread = chance.mean(axis=0)[nearest], chance.std(axis=0, ddof=1)[nearest]
        observed = decoder._p_correct(rates, labellings[:1])[0]
        informative = (np.ptp(rates, axis=0) > 0) & (spread > TIE)
        p_value = np.where(informative, ndtr((centre - observed) / np.maximum(spread, TIE)), 1.0)
        return np.array([observed, centre, p_value, p_value, p_value])

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if self.test == "paper_shortcut":
            job.note(
                "The paper's shortcut is not a valid test: it finds tuning even before the cue. "
                "Use it only to compare with the paper.",
                code="invalid_test",
            )
        elif self.correction == "fdr" and len(trials.units) / (1 + self.shuffles) > self._level:
            job.note(
                f"With {self.shuffles} shuffles a unit that is tuned alone cannot pass the correction over "
                f"{len(trials.units)} units; that needs {int(np.ceil(len(trials.units) / self._level)) - 1}.",
                code="too_few_shuffles",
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
        curve = Curve(data["time"].values, data["significant_fraction"].values)
        title = f"Tuned fraction (p \N{LESS-THAN OR EQUAL TO} {data['alpha'].item():g})"
        tuned = data["p_correct"].where(data["significant"])
        limits = data["chance"].item(), max(data["p_correct"].max().item(), data["chance"].item() + 0.01)
        order = np.argsort(data["onset"].values, kind="stable")
        most = int(data["n_episodes"].max())
        return [
            Plot(title, [curve], time_axis(data), Axis("Fraction of units", limits=(0, 1.02))),
            unit_map(data, tuned, title="Significant episodes, by onset", limits=limits, order=order),
            _distribution_plot(data),
            histogram(
                data["n_episodes"], title="Episodes of each unit", bins=np.arange(-0.5, max(most, 4) + 1)
            ),
            histogram(data["mean_duration"], title="Mean duration of a unit's episodes", bins=15),
            histogram(data["onset"], title="Onset of tuning", bins=15),
        ]

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        times = data["time"].values
        layers: list[Layer] = [
            significant_spans(data, self.step),
            Curve(times, data["p_correct"].values),
            Curve(times, data["p_correct_shuffled"].values, label="shuffled", color="grey"),
            chance_line(data),
        ]
        return [Plot("Decoding probability", layers, time_axis(data), Axis("P(correct)"))]


def _distribution(p_correct: np.ndarray) -> dict[str, xr.DataArray]:
    """The share of units in each bin of p_correct, at each time (Fig. 5 of the paper)."""
    edges = np.linspace(0, 1, 101)
    counts = np.array([np.histogram(np.clip(values, 0, 1), edges)[0] for values in p_correct.T])
    shares = counts.T / len(p_correct)
    centres = {"p_correct_bin": np.round(edges[:-1] + 0.005, 3)}
    return {"unit_share": xr.DataArray(shares, centres, ("p_correct_bin", "time"))}


def _distribution_plot(data: xr.Dataset) -> Plot:
    shares = data["unit_share"].values
    used = np.flatnonzero(shares.any(axis=1))
    rows = slice(max(used[0] - 1, 0), used[-1] + 2)
    shown = np.where(shares > 0, shares, np.nan)[rows]
    image = HeatMap(data["time"].values, data["p_correct_bin"].values[rows], shown, label="Share of units")
    return Plot("Distribution of P(correct) over units", [image], time_axis(data), Axis("P(correct)"))
