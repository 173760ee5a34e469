"""How units that were recorded together vary together from trial to trial."""

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from neotuning.analyses.common import ANALYSES, Column, RateAnalysis, coordinates
from neotuning.analyses.common.counting import Period
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.core.quantity import Window
from neotuning.methods.classes import class_means
from neotuning.methods.correlations import PairSums, normalized_residuals, pair_correlations, pair_p_values
from neotuning.plots import Axis, Curve, Guide, HeatMap, Layer, Plot, Points, time_axis
from neotuning.results.default_plots import count_bars, unit_axis
from neotuning.stats.shared_trials import Ensemble, ensembles, note_left_out
from neotuning.trials.trialset import TrialSet

_NOISE = "Noise correlation"
_MOST_POINTS = 5000


@ANALYSES.add
class NoiseCorrelations(RateAnalysis):
    """Correlations of trial-to-trial noise between units recorded together, by pair and over time."""

    name = "noise_correlations"

    count_window: Window | None = Field(
        None, description="Where each pair's spikes are counted. Empty: from the alignment event on."
    )
    within: Column | None = Field(
        None, description="A further column, such as the condition, whose effect is signal and not noise."
    )

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        self._period(usable)
        self._groups(usable)
        n_pairs = sum(len(ensemble.units) ** 2 // 2 for ensemble in ensembles(usable, self.name))
        require_memory(600 * n_pairs, f"{n_pairs:,} pairs of units", "Select fewer units.")
        return usable

    def _period(self, trials: TrialSet) -> Period:
        return Period.of(trials, "count_window", self.count_window)

    def _groups(self, trials: TrialSet) -> np.ndarray:
        if self.within is None:
            return trials.labels()
        return np.asarray(
            pd.factorize(trials.design.column(self.within))[0] * len(trials.classes) + trials.labels()
        )

    def compute(self, trials: TrialSet, job: Job) -> xr.Dataset:
        found = ensembles(trials, self.name)
        note_left_out(trials, found, job)
        tables, totals = zip(*(self._of_ensemble(trials, ensemble, job) for ensemble in found), strict=True)
        pairs, (n_pairs, total, variance) = pd.concat(tables, ignore_index=True), np.sum(totals, axis=0)
        n_pairs[n_pairs == 0] = np.nan
        mean, margin = total / n_pairs, 1.96 * np.sqrt(variance) / n_pairs
        both = pd.concat([pairs.set_index(side)["noise_correlation"] for side in ("unit_a", "unit_b")])
        by_unit = both.groupby(level=0).mean().reindex(trials.units).to_numpy()
        names = {name: ("pair", pairs.pop(name).to_numpy(str)) for name in ("recording", "unit_a", "unit_b")}
        return xr.Dataset(
            {str(name): ("pair", column.to_numpy()) for name, column in pairs.items()}
            | {
                "mean_correlation": ("time", mean, {"long_name": "Mean noise correlation"}),
                "mean_correlation_low": ("time", mean - margin),
                "mean_correlation_high": ("time", mean + margin),
                "unit_correlation": ("unit", by_unit, {"long_name": "Mean noise correlation"}),
            },
            coords=coordinates(trials, self.times(trials)) | names,
            attrs={"count_window": str(self._period(trials))},
        )

    def _of_ensemble(self, trials: TrialSet, ensemble: Ensemble, job: Job) -> tuple[pd.DataFrame, np.ndarray]:
        period, groups = self._period(trials), self._groups(trials)[ensemble.rows]

        def of_unit(unit: str) -> tuple[np.ndarray, np.ndarray]:
            shared = np.isin(trials.rows(unit), ensemble.rows)
            residuals = normalized_residuals(self.rates(trials, unit, job)[shared], groups)
            return period.counts(trials, unit)[shared], residuals

        sums, columns = PairSums(groups, len(self.times(trials))), []
        for column, residuals in job.map(of_unit, ensemble.units, ensemble.recording):
            columns.append(column)
            sums.add(residuals)
        counts, n_classes = np.column_stack(columns), len(trials.classes)
        tuning = class_means(counts, trials.labels()[ensemble.rows], n_classes)
        first, second = np.array(ensemble.units)[np.array(np.triu_indices(len(ensemble.units), 1))]
        table = {
            "recording": ensemble.recording,
            "unit_a": first,
            "unit_b": second,
            "noise_correlation": pair_correlations(counts, groups),
            "p_value": pair_p_values(counts, groups),
            # Two points always correlate perfectly.
            "signal_correlation": pair_correlations(tuning, np.zeros(n_classes)) if n_classes > 2 else np.nan,
            "n_trials": len(groups),
            "n_units": len(ensemble.units),
        }
        return pd.DataFrame(table), sums.totals()

    def summarize(self, data: xr.Dataset) -> list[str]:
        noise = data["noise_correlation"].values
        noise = noise[np.isfinite(noise)]
        if not len(noise):
            return [
                f"No two units both vary from {data.attrs['count_window']}, so there are no correlations."
            ]
        low, high = np.quantile(noise, [0.05, 0.95])
        return [
            f"Mean noise correlation of {len(noise)} pair{'s' * int(len(noise) > 1)}, counting spikes from "
            f"{data.attrs['count_window']}: {noise.mean():.3f} (90% of pairs: {low:.3f} to {high:.3f}). "
            f"{(data['p_value'].values <= 0.05).sum() / len(noise):.0%} differ from zero at p <= 0.05, where "
            "chance gives 5%."
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        noise, signal = data["noise_correlation"].values, data["signal_correlation"].values
        mean, low, high = (data[f"mean_correlation{end}"].values for end in ("", "_low", "_high"))
        course: list[Layer] = [Curve(data["time"].values, mean, low=low, high=high), Guide(0)]
        bars = count_bars(noise, 30)
        plots = [
            Plot("Mean of pairs (band: 95% interval over trials)", course, time_axis(data), Axis(_NOISE)),
            Plot(data.attrs["count_window"], [bars, Guide(0, axis="x")], Axis(_NOISE), Axis("Pairs")),
            _matrix(data),
        ]
        if np.isfinite(signal).any():
            every = -(-len(noise) // _MOST_POINTS)
            title = "Noise against signal" + f", one pair in {every}" * (every > 1)
            points: list[Layer] = [Points(signal[::every], noise[::every]), Guide(0)]
            plots.append(Plot(title, points, Axis("Signal correlation"), Axis(_NOISE)))
        return plots

    def unit_plots(self, data: xr.Dataset, time: float | None) -> list[Plot]:
        first, second, unit = data["unit_a"].values, data["unit_b"].values, data["unit"].item()
        own = np.flatnonzero((first == unit) | (second == unit))
        own = own[np.argsort(-data["noise_correlation"].values[own], kind="stable")]
        partners = np.where(first[own] == unit, second[own], first[own]).tolist()
        points = Points(np.arange(1, len(own) + 1), data["noise_correlation"].values[own], units=partners)
        return [Plot("With each unit recorded beside it", [points, Guide(0)], Axis("Rank"), Axis(_NOISE))]


def _matrix(data: xr.Dataset) -> Plot:
    """The pairs of the recording with the most units."""
    recording = data["recording"].values[data["n_units"].values.argmax()]
    own = data["recording"].values == recording
    size = int(data["n_units"].max())
    units = [data["unit_a"].values[own][0], *data["unit_b"].values[own][: size - 1]]
    values, noise = np.full((size, size), np.nan), data["noise_correlation"].values[own]
    values[np.triu_indices(size, 1)] = values.T[np.triu_indices(size, 1)] = noise
    reach = max(float(np.nan_to_num(np.abs(noise)).max()), 0.05)
    places, rows = np.arange(size), unit_axis(units)
    image = HeatMap(places, places, values, label=_NOISE, limits=(-reach, reach), colors="diverging")
    return Plot(f"Pairs of {recording}", [image], Axis("Other unit", ticks=rows.ticks), rows)
