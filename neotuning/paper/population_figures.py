"""The figures of populations: the overview, Fig. 7 to 9, and supplemental Fig. 3 and 4."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from neotuning.paper.catalogue import published
from neotuning.paper.measures import size_for
from neotuning.paper.panels import (
    P_CORRECT,
    chance,
    condition_color,
    condition_curve,
    curve,
    grouped_bars,
    one_legend,
    over_time,
)
from neotuning.paper.protocol import COMPARED_SIZES, CONDITIONS, EVENTS, PERIODS, SIZES, during
from neotuning.paper.study import Study
from neotuning.paper.unit_figures import population_means
from neotuning.plots import Axis, Color, Curve, Guide, Layer, Plot

# As in the paper: black, green and red.
_TRAINING_COLORS: dict[str, Color] = {"known": "ink", "unknown": 2, "generalized": 1}
# From light to dark, one for each of SIZES.
_SIZE_COLORS = ("#d9b310", "#7cc242", "#22a884", "#2a788e", "#414487", "#2b0140")


def _by_size(values: xr.DataArray) -> list[Layer]:
    """A curve for each size, largest first, whose colour is the same in every figure."""
    curves: list[Layer] = []
    for size in values["n_units"].values[::-1]:
        label, color = f"{size} unit{'s' * int(size > 1)}", _SIZE_COLORS[np.searchsorted(SIZES, size)]
        curves.append(curve(values.sel(n_units=size), label, color))
    return curves


def _bound(study: Study, condition: int, align: str = "PS") -> list[Layer]:
    """The best P(correct) that the cue allows, from PS to RS."""
    if (result := study.results["population"].get(condition)) is None:
        return []
    zero = study.trials.select(condition=condition).events[align].median()
    times, level = [time - zero for time in EVENTS.values()], result.data["bound"].item()
    return [Curve(times, [level, level], label="the cue's bound", color=3, style="dashed")]


def _compared(data: xr.Dataset, variants: Mapping[str, tuple[xr.DataArray, Color]]) -> list[Layer]:
    """Each variant for the larger size as a solid line, and for the smaller as a dashed one."""
    sizes = sorted({size_for(data, size) for size in COMPARED_SIZES}, reverse=True)
    return [
        curve(values.sel(n_units=size), f"{name}, {size}", color, style=style)
        for size, style in zip(sizes, ("solid", "dashed"), strict=False)
        for name, (values, color) in variants.items()
    ]


def overview(study: Study) -> list[Plot]:
    """The paper's main finding: single units say little, and together all that the monkey knows."""
    results = study.each("population")
    layers: list[Layer] = [condition_curve(n, data["p_correct"].isel(n_units=-1)) for n, data in results]
    for condition, data in results:
        level = published(study.subject, "population100_p_correct", condition, "delay")
        if level and size_for(data, 100) == 100:
            label = "published mean" if condition == results[-1][0] else ""
            levels = [float(level.text)] * 2
            layers.append(Curve(PERIODS["delay"], levels, label=label, color="ink", style="dashed"))
    if not results or not (means := population_means(study)):
        return []
    sizes = "/".join(dict.fromkeys(str(size_for(data, 100)) for _, data in results))
    # The first panel's legend names the conditions.
    layers[: len(results)] = [replace(layer, label="") for layer in layers[: len(results)]]
    return [
        replace(means[0], title="Decoding direction from one unit, mean \N{PLUS-MINUS SIGN} SEM"),
        over_time(f"From {sizes} units together", [*layers, chance(data)], data, P_CORRECT),
    ]


def against_size(study: Study) -> list[Plot]:
    """Fig. 7A."""
    plots = []
    for condition, data in study.each("population"):
        shuffled = curve(data["p_correct_shuffled"][-1], f"{data['n_units'].values[-1]}, shuffled", "grey")
        layers = [*_by_size(data["p_correct"]), shuffled, *_bound(study, condition), chance(data)]
        plots.append(over_time(CONDITIONS[condition], layers, data, P_CORRECT))
    return one_legend(plots)


def contexts(study: Study, training: str) -> list[Plot]:
    """Fig. 7B and 7C."""
    if (result := study.whole("context")) is None:
        return []
    data, plots = result.data, []
    for context in data["context"].values:
        variants = {
            name: (data["p_correct"].sel(context=context, training=name), _TRAINING_COLORS[name])
            for name in ("known", training)
        }
        title = f"Tested with {CONDITIONS[int(context)].lower()}"
        layers = [*_compared(data, variants), *_bound(study, int(context), "MO"), chance(data)]
        plots.append(over_time(title, layers, data, P_CORRECT))
    return one_legend(plots)


def contexts_against_size(study: Study) -> list[Plot]:
    """Fig. 8."""
    if (result := study.whole("context")) is None:
        return []
    means = during(result.data["p_correct"], "MO").mean(["context", "time"])
    bars = [
        grouped_bars(place, means.sel(training=name).values, name, color)
        for place, (name, color) in enumerate(_TRAINING_COLORS.items())
    ]
    units = Axis("Units", ticks=dict(enumerate(map(str, means["n_units"].values))))
    return [Plot("At movement onset, mean over conditions", [*bars, chance(result.data)], units, P_CORRECT)]


def time_errors(study: Study) -> list[Plot]:
    """Fig. 9A."""
    plots = []
    for condition, data in study.each("time"):
        guess = curve(1000 * data["time_error_chance"], "chance", "grey", style="dotted")
        layers = [*_by_size(1000 * data["time_error"]), guess]
        axis = Axis("Mean absolute error (ms)", limits=(0, 1.02 * guess.y.max()))
        plots.append(over_time(CONDITIONS[condition], layers, data, axis))
    return one_legend(plots)


def two_step(study: Study) -> list[Plot]:
    """Fig. 9B."""
    plots = []
    for condition, data in study.each("two_step"):
        if "p_correct" in data:
            known, inferred = data["p_correct_time_known"], data["p_correct"]
            layers = _compared(data, {"time known": (known, "ink"), "inferred": (inferred, 0)})
            layers += [*_bound(study, condition), chance(data)]
            plots.append(over_time(CONDITIONS[condition], layers, data, P_CORRECT))
    return one_legend(plots)


def cue_decoding(study: Study) -> list[Plot]:
    """Supplemental Fig. 3."""
    layers: list[Layer] = []
    for condition, data in study.each("cue_population"):
        line = condition_curve(condition, data["p_correct"].isel(n_units=-1).sel(time=slice(None, 1.0)))
        layers.append(replace(line, label=f"{line.label}, {data['n_units'].values[-1]} units"))
        layers.append(Guide(data["chance"].item(), color=condition_color(condition)))
    return [over_time("Decoding the cue (dotted: chance)", layers, data, P_CORRECT)] if layers else []


def best_units(study: Study) -> list[Plot]:
    """Supplemental Fig. 4."""
    plots = []
    for condition, data in study.each("best"):
        layers: list[Layer] = [curve(data["p_correct"][0], f"best {data['n_units'].item()}, all trials")]
        if held_out := study.results["best_held_out"].get(condition):
            values = held_out.data["p_correct"][0]
            layers.append(curve(values, f"best {values['n_units'].item()}, held out", 1))
        if population := study.results["population"].get(condition):
            layers += _compared(population.data, {"random": (population.data["p_correct"], 0)})
        plots.append(over_time(CONDITIONS[condition], [*layers, chance(data)], data, P_CORRECT))
    return one_legend(plots)
