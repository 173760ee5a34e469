"""The figures that summarize single units: Fig. 4 to 6, and supplemental Fig. 1, 2 and 5."""

from collections.abc import Sequence

import numpy as np

from neotuning.paper.catalogue import published
from neotuning.paper.measures import pooled
from neotuning.paper.panels import (
    chance,
    condition_color,
    condition_curve,
    curve,
    grouped_bars,
    one_legend,
    over_time,
)
from neotuning.paper.protocol import CONDITIONS, EVENTS, PERIODS, during
from neotuning.paper.study import Study
from neotuning.plots import Axis, Curve, Guide, HeatMap, Layer, Plot, Points

_DURATION_EDGES = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, np.inf])
_DURATION_NAMES = ("< 100", "100-300", "300-500", "500-700", "700-900", "900+")
_MOST_EPISODES = 5


def population_means(study: Study) -> list[Plot]:
    """Fig. 4."""
    if (result := study.whole("comparison")) is None:
        return []
    data, plots = result.data, []
    for name, title, label in (
        ("mean_p_correct", "A. Decoding probability of single units", "P(correct)"),
        ("mean_rate", "B. Rate", "Rate (Hz)"),
    ):
        layers: list[Layer] = [
            condition_curve(int(value), *(data[key].sel(condition=value) for key in (name, f"{name}_sem")))
            for value in data["condition"].values
        ]
        guides = [chance(data)] if name == "mean_p_correct" else []
        plots.append(over_time(title, layers + guides, data, Axis(label)))
    return plots


def tuned_units(study: Study, prefix: str = "") -> list[Plot]:
    """Fig. 5, or with the prefix "cue_" supplemental Fig. 2: distributions above, tuned shares below."""
    until = slice(None, EVENTS["RS"] if prefix else None)
    results = {condition: data.sel(time=until) for condition, data in study.each(f"{prefix}significance")}
    values = np.concatenate([[], *(data["p_correct"].values.ravel() for data in results.values())])
    distributions, shares = [], []
    for condition, data in results.items():
        shown = data["unit_share"].sel(p_correct_bin=slice(values.min() - 0.02, values.max() + 0.02))
        bins, occupied = shown["p_correct_bin"].values, shown.where(shown > 0).values
        image = HeatMap(data["time"].values, bins, occupied, label="Share of units", limits=(0, 0.3))
        distributions.append(over_time(CONDITIONS[condition], [image], data, Axis("P(correct)")))
        layers = [curve(data["significant_fraction"], "exact test")]
        if not prefix and (shortcut := study.results["shortcut"].get(condition)):
            fraction = shortcut.data["significant_fraction"]
            layers.append(curve(fraction, "the paper's shortcut", 1, style="dashed"))
        if level := published(study.subject, f"{prefix}significant_fraction", condition, "delay"):
            layers.append(Curve(PERIODS["delay"], [float(level.text)] * 2, label="published", color=0))
        title = "Tuned at p \N{LESS-THAN OR EQUAL TO} 0.001"
        shares.append(over_time(title, layers, data, Axis("Share of units", limits=(0, 1))))
    return distributions + one_legend(shares)


def episodes(studies: Sequence[Study]) -> list[Plot]:
    """Fig. 6."""
    numbers: list[Layer] = []
    durations: list[Layer] = []
    for condition, name in CONDITIONS.items():
        counts, means = (pooled(studies, condition, key) for key in ("n_episodes", "mean_duration"))
        if not len(counts):
            continue
        by_number = np.bincount(np.minimum(counts, _MOST_EPISODES).astype(int), minlength=_MOST_EPISODES + 1)
        by_duration = np.histogram(means[np.isfinite(means)], _DURATION_EDGES)[0]
        label, color = f"{name.lower()} ({len(counts)} units)", condition_color(condition)
        for bars, heights in ((numbers, by_number), (durations, by_duration)):
            bars.append(grouped_bars(condition - 1, heights / len(counts), label, color))
    if not numbers:
        return []
    ticks = {n: f"{n}{'+' * (n == _MOST_EPISODES)}" for n in range(_MOST_EPISODES + 1)}
    lengths = Axis("Mean duration (ms)", ticks=dict(enumerate(_DURATION_NAMES)))
    return one_legend(
        [
            Plot("A. Number of episodes", numbers, Axis("Episodes", ticks=ticks), Axis("Share of units")),
            Plot("B. Their duration", durations, lengths, Axis("Share of units")),
        ]
    )


def rate_against_tuning(study: Study) -> list[Plot]:
    """Supplemental Fig. 1."""
    panels: dict[str, list[Points]] = {"PS+150": [], "RS+150": []}
    for condition, data in study.each("summary"):
        for period, layers in panels.items():
            rate, p_correct = (during(data[name], period).values[:, 0] for name in ("rate", "p_correct"))
            label, color, shown = CONDITIONS[condition].lower(), condition_color(condition), rate > 0.1
            layers.append(Points(rate[shown], p_correct[shown], label=label, color=color))
    values = np.concatenate([[], *(points.y for layers in panels.values() for points in layers)])
    if not all(any(len(points.x) for points in layers) for layers in panels.values()):
        return []
    ticks = {value: f"{value:g}" for value in (0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1)}
    y = Axis("P(correct)", log=True, ticks=ticks, limits=(0.95 * values.min(), 1.05 * values.max()))
    rates = Axis("Rate (Hz)", log=True)
    return one_legend(
        [Plot(f"At {period} ms", [*layers, chance(data)], rates, y) for period, layers in panels.items()]
    )


def variability(study: Study) -> list[Plot]:
    """Supplemental Fig. 5."""
    results = dict(study.each("fano"))
    curves = [
        condition_curve(condition, data["population_fano_factor"], data["population_fano_factor_sem"])
        for condition, data in results.items()
    ]
    if not curves:
        return []
    layers: list[Layer] = [*curves, Guide(1.0, label="Poisson")]
    return [over_time("Counts in 450 ms", layers, next(iter(results.values())), Axis("Fano factor"))]
