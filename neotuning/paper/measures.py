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
# What is read off a curve over time: the measure, its step and variable, its periods, and the population.
_CURVES = (
    ("corr_rate_p_correct", "summary", "rate_correlation", ["PS+150", "RS+150"], None),
    ("fano_factor", "fano", "population_fano_factor", ["PS-250", "PS+500", "RS+150"], None),
    ("significant_fraction", "significance", "significant_fraction", ["baseline", "delay"], None),
    ("significant_fraction_at", "significance", "significant_fraction", ["PS+150", "RS-150"], None),
    ("significant_fraction_peak", "significance", "significant_fraction", ["execution"], None),
    ("shortcut_significant_fraction", "shortcut", "significant_fraction", ["baseline", "delay"], None),
    ("cue_significant_fraction", "cue_significance", "significant_fraction", ["delay"], None),
    *(("population{}_p_correct", "population", "p_correct", ["delay"], size) for size in (10, 50, 100)),
    ("population{}_p_correct_peak", "population", "p_correct", ["execution"], 100),
    ("population{}_p_correct_shuffled", "population", "p_correct_shuffled", ["delay"], 100),
    ("cue_population{}_p_correct", "cue_population", "p_correct", ["delay"], 100),
    ("best{}_p_correct", "best", "p_correct", ["delay"], 10),
    ("best{}_held_out_p_correct", "best_held_out", "p_correct", ["delay"], 10),
    ("time_error{}_ms", "time", "time_error", ["waiting", "execution"], 100),
    ("two_step{}_p_correct", "two_step", "p_correct", ["informed"], 50),
    ("time_known{}_p_correct", "two_step", "p_correct_time_known", ["informed"], 50),
)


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


def _read(measure: str, condition: int, curve: xr.DataArray, period: str, size: int | None = None) -> Value:
    """A curve's mean in a period. The name tells if it is the peak instead, and if it is in milliseconds."""
    sizes = None if size is None else (size, size_for(curve, size))
    if sizes:
        curve = curve.sel(n_units=sizes[1])
    curve = during(1000 * curve if measure.endswith("_ms") else curve, period)
    value = curve.max() if measure.endswith("_peak") else curve.mean()
    return Value(measure.format(size), condition, period, value.item(), sizes)


def values_of(study: Study) -> list[Value]:
    """Every number of one subject, by condition."""
    parts = (_behaviour, _example, _tables, _curves, _across_conditions)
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
                yield _read("example_p_correct_peak", condition, data["p_correct"].sel(unit=unit), period)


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


def _curves(study: Study) -> Iterator[Value]:
    for measure, step, variable, periods, size in _CURVES:
        for condition, data in study.each(step):
            # Without two directions, two_step decodes nothing.
            if variable not in data:
                continue
            curve = data[variable]
            if step.startswith("best"):
                # Population curves are read every 50 ms.
                curve = curve.isel(time=np.rint(data["time"].values * 1000) % 50 == 0)
            yield from (_read(measure, condition, curve, period, size) for period in periods)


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


def _across_conditions(study: Study) -> Iterator[Value]:
    if context := study.whole("context"):
        for name in context.data["context"].values:
            for training in context.data["training"].values:
                curves = context.data["p_correct"].sel(context=name, training=training)
                yield _read(f"context_{training}{{}}_p_correct", int(name), curves, "MO", 50)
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
