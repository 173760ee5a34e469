"""The figures of example units: Fig. 2 and 3."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

import neotuning as nt
from neotuning.paper.examples import examples_of_kinds, main_example, shifting_example
from neotuning.paper.panels import chance, curve, over_time
from neotuning.paper.protocol import CONDITIONS, EVENTS, RATES
from neotuning.paper.study import Study
from neotuning.plots import Axis, Guide, Plot


def single_trials(study: Study) -> list[Plot]:
    """Fig. 2."""
    if (unit := main_example(study)) is None:
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nt.NeotuningWarning)
        result = nt.Rates(**RATES).run(study.trials.select(condition=1).select_units([unit]))
    return [
        replace(plot, title=plot.title and f"{unit}, {plot.title}", events=EVENTS)
        for plot in result.plots(unit=unit)
    ]


def _vector_panel(study: Study, condition: int, unit: str, title: str) -> Plot:
    return replace(study.results["vector"][condition].plots(unit=unit)[0], title=title, events=EVENTS)


def _panel(title: str, data: xr.Dataset, name: str, axis: Axis, *guides: Guide) -> Plot:
    return over_time(title, [curve(data[name]), *guides], data, axis)


def _axis(label: str, curves: Sequence[xr.DataArray], low: float = 0.0) -> Axis:
    highest = max(values.fillna(0).max().item() for values in curves)
    return Axis(label, limits=(low, 1.08 * highest) if highest > low else None)


def one_unit(study: Study) -> list[Plot]:
    """Fig. 3A."""
    if (unit := main_example(study)) is None:
        return []
    vector, summary = (study.results[step][1].data.sel(unit=unit) for step in ("vector", "summary"))
    degrees = Axis("Degrees", limits=(0, 90))
    uniform = Guide(vector["angular_deviation_chance"].mean().item(), label="chance")
    probability = _axis("P(correct)", [summary["p_correct"]], 0.1)
    return [
        _vector_panel(study, 1, unit, f"Tuning vector of {unit}"),
        _panel("Its SD over single trials", vector, "sigma", _axis("SD (Hz)", [vector["sigma"]])),
        _panel("Tuning strength", vector, "z_per_axis", _axis("z per axis", [vector["z_per_axis"]])),
        _panel("Angular deviation", vector, "angular_deviation", degrees, uniform),
        _panel("Decoding probability", summary, "p_correct", probability, chance(summary)),
        _panel("Mean rate", summary, "rate", _axis("Rate (Hz)", [summary["rate"]])),
    ]


def _profiles(study: Study, chosen: Sequence[tuple[int, str, str]]) -> list[Plot]:
    """A column of vector, p_correct and rate for each condition, unit and title, on common scales."""
    units = [study.results["summary"][condition].data.sel(unit=unit) for condition, unit, _ in chosen]
    reach = max(study.results["vector"][c].data["amplitude"].sel(unit=u).max().item() for c, u, _ in chosen)
    amplitude = Axis("Vector (Hz)", limits=(-1.05 * reach, 1.05 * reach))
    probability = _axis("P(correct)", [data["p_correct"] for data in units], 0.1)
    rate = _axis("Rate (Hz)", [data["rate"] for data in units])
    rows = [
        [replace(_vector_panel(study, *column), y=amplitude) for column in chosen],
        [_panel("", data, "p_correct", probability, replace(chance(data), label="")) for data in units],
        [_panel("", data, "rate", rate) for data in units],
    ]
    return [
        replace(plot, cell=(row, column), x=plot.x if plots is rows[-1] else replace(plot.x, label=""))
        for row, plots in enumerate(rows)
        for column, plot in enumerate(plots)
    ]


def kinds_of_unit(study: Study) -> list[Plot]:
    """Fig. 3B."""
    chosen = [(1, unit, f"{unit}: tuned {kind}") for kind, unit in examples_of_kinds(study).items()]
    return _profiles(study, chosen) if chosen else []


def unit_across_conditions(study: Study) -> list[Plot]:
    """Fig. 3C."""
    if (unit := shifting_example(study)) is None:
        return []
    return _profiles(study, [(n, unit, f"{unit}: {name.lower()}") for n, name in CONDITIONS.items()])
