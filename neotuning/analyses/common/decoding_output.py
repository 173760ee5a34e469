"""What the results of decoding share: attributes, words and axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from neotuning.decoding.engines import Engine
from neotuning.decoding.samplers import Sampler
from neotuning.plots import Axis, Guide, Layer, Plot, Spans, time_axis
from neotuning.stats.corrections import runs

P_CORRECT = {"long_name": "P(correct)"}
MEASURES = {"p_correct": "P(correct)", "accuracy": "Hit rate"}
CORRECTED = {
    "max": "corrected over time by the max statistic",
    "cluster": "corrected over time by cluster mass",
    "none": "uncorrected",
}


def measures(dims: Any, scores: Any, suffix: str = "") -> dict[str, Any]:
    """The variables p_correct and accuracy, from `scores` with these two along the first axis."""
    p_correct, accuracy = scores
    return {f"p_correct{suffix}": (dims, p_correct, P_CORRECT), f"accuracy{suffix}": (dims, accuracy)}


def described(data: xr.Dataset, sampler: Sampler, engine: Engine) -> xr.Dataset:
    """Add chance, and how populations of one size were decoded."""
    n_classes = data.sizes["label"]
    return data.assign(chance=1 / n_classes, n_units=sampler.sizes[0]).assign_attrs(
        trial_type=sampler.trial_type, repeats=sampler.repeats, **engine.provenance(n_classes)
    )


def population_text(data: xr.Dataset) -> str:
    """What a `described` result decoded, such as "30 units on real trials"."""
    return f"{units_text(data['n_units'].item())} on {trials_text(data)}"


def trials_text(data: xr.Dataset) -> str:
    """The kind of trials that populations were decoded on."""
    kinds = {"real": "real trials", "mixed": "pseudo-trials that keep each recording's real ones"}
    return kinds.get(data.attrs.get("trial_type", ""), "pseudo-trials")


def main_measure(data: xr.Dataset) -> str:
    """p_correct, or accuracy for a classifier that gives no probabilities."""
    return "accuracy" if data["p_correct"].isnull().all() else "p_correct"


def chance_line(data: xr.Dataset) -> Guide:
    return Guide(data["chance"].item(), label="chance")


def measure_axis(name: str = "p_correct") -> Axis:
    return Axis(MEASURES[name], limits=(0, 1.02))


def against_chance(data: xr.Dataset, title: str, curves: Sequence[Layer], name: str = "p_correct") -> Plot:
    """Curves of a measure over time, above the line of chance."""
    return Plot(title, [*curves, chance_line(data)], time_axis(data), measure_axis(name))


def significant_spans(data: xr.Dataset, step: float) -> Spans:
    """The runs of significant times, each of which lasts one step."""
    times, (firsts, ends) = data["time"].values, runs(data["significant"].values).T
    return Spans(times[firsts] - step / 2, times[ends - 1] + step / 2, label="significant")


def stretches_text(data: xr.Dataset) -> str:
    """When a result is significant, such as "above shuffled from 0.1 to 0.3 s"."""
    times = data["time"].values
    spans = [f"{times[first]:g} to {times[last - 1]:g} s" for first, last in runs(data["significant"].values)]
    if not spans:
        return "not above shuffled at any time"
    more = f" and in {len(spans) - 3} more stretches" if len(spans) > 4 else ""
    return f"above shuffled from {', '.join(spans[:3] if more else spans)}{more}"


def size_axis(sizes: np.ndarray) -> Axis:
    """Of two sizes whose labels would touch, the smaller is named."""
    apart = np.diff(np.log(sizes), prepend=-np.inf) >= 0.06 * np.log(sizes[-1] / sizes[0])
    return Axis("Units", log=True, ticks={int(size): str(size) for size in sizes[apart]})


def units_text(size: int) -> str:
    return f"{size} unit{'s' * int(size != 1)}"
