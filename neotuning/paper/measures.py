"""The numbers that are read off the results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from neotuning.paper.examples import shifting_example
from neotuning.paper.protocol import CONDITIONS, during
from neotuning.paper.study import Study

_TABLE_MEASURES = ("z_per_axis", "angular_deviation", "p_correct")
_CORRELATIONS = {
    "corr_z_deviation": "z vs angular_deviation",
    "corr_z_p_correct": "z vs p_correct",
    "corr_deviation_p_correct": "angular_deviation vs p_correct",
}


@dataclass(frozen=True)
class Value:
    """One number of one subject."""

    measure: str
    """Its name in the catalogue, with the population size that the paper used."""
    condition: int
    period: str
    value: float
    sizes: tuple[int, int] | None = None
    """The population size that was wanted, and the one that the data allowed."""

    @property
    def reduced(self) -> bool:
        return self.sizes is not None and self.sizes[0] != self.sizes[1]

    @property
    def name(self) -> str:
        """The measure's name with the size that was really used."""
        return self.measure.replace(str(self.sizes[0]), str(self.sizes[1])) if self.sizes else self.measure


def size_for(data: xr.Dataset | xr.DataArray, wanted: int) -> int:
    """The size that stands for a wanted one in a result: itself, or all the units that there were."""
    return min(wanted, int(data["n_units"].max()))


def _mean(measure: str, condition: int, curve: xr.DataArray, period: str) -> Value:
    return Value(measure, condition, period, during(curve, period).mean().item())


def _of_size(
    measure: str, condition: int, curves: xr.DataArray, wanted: int, period: str, *, peak: bool = False
) -> Value:
    used = size_for(curves, wanted)
    curve = during(curves.sel(n_units=used), period)
    value = (curve.max() if peak else curve.mean()).item()
    return Value(measure.format(wanted), condition, period, value, (wanted, used))


def values_of(study: Study) -> list[Value]:
    """Every number of one subject, by condition."""
    parts = (_behaviour, _example, _tables, _significance, _populations, _across_conditions)
    values = [value for part in parts for value in part(study)]
    return sorted([*values, *episode_values([study])], key=lambda value: value.condition)


def _behaviour(study: Study) -> Iterator[Value]:
    events = study.trials.events.reindex(columns=["RS", "MO", "ME"])
    conditions = study.trials.table["condition"].to_numpy()
    for condition in CONDITIONS:
        if len(own := events[conditions == condition]):
            for measure, start, stop in (("reaction_time_ms", "RS", "MO"), ("movement_time_ms", "MO", "ME")):
                # A misplaced event would swamp the mean.
                taken = (own[stop] - own[start]).loc[lambda seconds: seconds.between(0, 1)]
                yield Value(measure, condition, "task", 1000 * taken.mean())


def _example(study: Study) -> Iterator[Value]:
    if (unit := shifting_example(study)) is not None:
        for condition, data in study.each("summary"):
            for period in ("waiting", "execution"):
                peak = during(data["p_correct"].sel(unit=unit), period).max().item()
                yield Value("example_p_correct_peak", condition, period, peak)


def _tables(study: Study) -> Iterator[Value]:
    for prefix, periods in (("", ["preparation", "execution"]), ("cue_", ["preparation"])):
        for condition, data in study.each(f"{prefix}summary"):
            for index, period in enumerate(periods):
                means = data["period_mean"].isel(period=index).to_series()
                for measure in _TABLE_MEASURES:
                    yield Value(prefix + measure, condition, period, means.get(measure, np.nan))
    for condition, data in study.each("summary"):
        yield Value("n_units", condition, "task", data.sizes["unit"])
        for measure, pair in _CORRELATIONS.items():
            yield Value(measure, condition, "task", data["correlation"].to_series().get(pair, np.nan))
        for period in ("PS+150", "RS+150"):
            yield _mean("corr_rate_p_correct", condition, data["rate_correlation"], period)
    for condition, data in study.each("fano"):
        for period in ("PS-250", "PS+500", "RS+150"):
            yield _mean("fano_factor", condition, data["population_fano_factor"], period)


def _significance(study: Study) -> Iterator[Value]:
    for condition, data in study.each("significance"):
        fraction = data["significant_fraction"]
        for period in ("baseline", "delay"):
            yield _mean("significant_fraction", condition, fraction, period)
        for period in ("PS+150", "RS-150"):
            yield _mean("significant_fraction_at", condition, fraction, period)
        yield Value(
            "significant_fraction_peak", condition, "execution", during(fraction, "execution").max().item()
        )
    for condition, data in study.each("shortcut"):
        for period in ("baseline", "delay"):
            yield _mean("shortcut_significant_fraction", condition, data["significant_fraction"], period)
    for condition, data in study.each("cue_significance"):
        yield _mean("cue_significant_fraction", condition, data["significant_fraction"], "delay")


def pooled(studies: Sequence[Study], condition: int, variable: str) -> np.ndarray:
    """A variable of the significance test, for the units of all these subjects."""
    results = [study.results["significance"].get(condition) for study in studies]
    return np.concatenate([[], *(result.data[variable].values for result in results if result)])


def episode_values(studies: Sequence[Study]) -> Iterator[Value]:
    """Fig. 6, over the units of all these subjects."""
    for condition in CONDITIONS:
        if not all(condition in study.results["significance"] for study in studies):
            continue
        counts, durations = (pooled(studies, condition, name) for name in ("n_episodes", "mean_duration"))
        shares = {
            "never_tuned_fraction": counts == 0,
            "one_or_two_episodes_fraction": (counts == 1) | (counts == 2),
            "short_episodes_fraction": durations < 0.3,
            "long_episodes_fraction": durations >= 0.9,
        }
        for measure, units in shares.items():
            yield Value(measure, condition, "task", float(units.mean()))


def _populations(study: Study) -> Iterator[Value]:
    for condition, data in study.each("population"):
        for size in (10, 50, 100):
            yield _of_size("population{}_p_correct", condition, data["p_correct"], size, "delay")
        yield _of_size(
            "population{}_p_correct_peak", condition, data["p_correct"], 100, "execution", peak=True
        )
        yield _of_size("population{}_p_correct_shuffled", condition, data["p_correct_shuffled"], 100, "delay")
    for condition, data in study.each("cue_population"):
        yield _of_size("cue_population{}_p_correct", condition, data["p_correct"], 100, "delay")
    for step, measure in (("best", "best{}_p_correct"), ("best_held_out", "best{}_held_out_p_correct")):
        for condition, data in study.each(step):
            # Population curves are read every 50 ms.
            curves = data["p_correct"].isel(time=np.rint(data["time"].values * 1000) % 50 == 0)
            yield _of_size(measure, condition, curves, 10, "delay")
    for condition, data in study.each("time"):
        for period in ("waiting", "execution"):
            yield _of_size("time_error{}_ms", condition, 1000 * data["time_error"], 100, period)
    for condition, data in study.each("two_step"):
        if "p_correct" in data:
            yield _of_size("two_step{}_p_correct", condition, data["p_correct"], 50, "informed")
            yield _of_size("time_known{}_p_correct", condition, data["p_correct_time_known"], 50, "informed")


def _across_conditions(study: Study) -> Iterator[Value]:
    if context := study.whole("context"):
        for name in context.data["context"].values:
            for training in context.data["training"].values:
                curves = context.data["p_correct"].sel(context=name, training=training)
                yield _of_size(f"context_{training}{{}}_p_correct", int(name), curves, 50, "MO")
    if comparison := study.whole("comparison"):
        data = comparison.data
        _, execution, response = (data.isel(period=index) for index in range(3))
        peaks = execution.sel(measure="p_correct", statistic="peak")
        for name in data["condition"].values:
            condition, own = int(name), {"condition": name}
            yield Value("plateau_onset_ms", condition, "delay", 1000 * data["plateau_onset"].sel(own).item())
            for measure in ("p_correct", "rate"):
                peak_time = response["peak_time"].sel(own).sel(measure=measure).item()
                yield Value(f"{measure}_peak_ms", condition, "response", 1000 * peak_time)
            yield Value("p_correct_peak", condition, "execution", peaks["value"].sel(own).item())
            if (pair := f"1 vs {name}") in data["pair"].values:
                for test in ("rank_sum", "signed_rank"):
                    yield Value(
                        f"peak_{test}_p", condition, "execution", peaks[f"p_{test}"].sel(pair=pair).item()
                    )
