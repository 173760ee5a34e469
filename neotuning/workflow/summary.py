"""One table and one page for a whole study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neotuning.core.wording import AS_PYTHON, Wording
from neotuning.plots import Axis, Bundle, Curve, Guide, Layer, Plot
from neotuning.report.page import Facts, Item, Notes, Picture, Section, Table, write_page
from neotuning.results.result import Result

SUMMARY = "summary.csv"
_FIGURES = ("peak", "peak_time", "mean", "chance")
COLUMNS = (
    *("recording", "status", "analysis", "n_recordings", "n_units", "n_trials"),
    *("measure", *_FIGURES, "summary", "notes", "problem", "simulated", "folder"),
)
# Only for these is it known that a mean over units and a peak over time mean something.
_MEASURES = ("significant_fraction", "population_rate", "p_correct", "z", "r_squared")
# Of results with one score, or one for each signal.
_SCORES = ("accuracy", "r_squared")
_MOST_NAMED_CURVES = 8


@dataclass
class Standing:
    """How far one recording, or the pool, has got."""

    status: str = "pending"
    folder: str = ""
    problem: str = ""
    headlines: Mapping[str, Any] = field(default_factory=dict)


def headline(result: Result, wording: Wording = AS_PYTHON) -> dict[str, Any]:
    """A result's row of the table, and the curve that its figures are taken from."""
    trials = result.provenance["trials"]
    row = {
        "n_recordings": len(trials["recordings"]),
        "n_units": len(trials["units"]),
        "n_trials": trials["n_trials"],
        "summary": " ".join(result.summary),
        "notes": " ".join(map(wording, result.notes)),
        "simulated": bool(result.data.attrs.get("simulated")),
    }
    for key in _SCORES:
        score = result.data.get(key)
        if (
            score is not None
            and score.dims in ((), ("signal",))
            and np.isfinite(value := score.mean().item())
        ):
            measure = key + (f" of {', '.join(score['signal'].values)}" if score.dims else "")
            return row | {"measure": measure + ", mean" * (score.size > 1), "peak": value, "mean": value}
    name = next((name for name in _MEASURES if name in result.data), None)
    if name is None or set(result.data[name].dims) - {"unit", "n_units"} != {"time"}:
        return row
    curve, measure = result.data[name].astype(float), name
    if "n_units" in curve.dims:
        size = curve["n_units"].max().item()
        curve, measure = curve.sel(n_units=size), f"{name} of {size} units"
    if "unit" in curve.dims:
        curve, measure = curve.mean("unit"), f"{name}, mean over units"
    if not np.isfinite(curve.values).any():
        return row
    chance = result.data.get("chance")
    return row | {
        "measure": measure,
        "peak": curve.max().item(),
        "peak_time": curve.idxmax().item(),
        "mean": curve.mean().item(),
        "chance": chance.item() if name == "p_correct" and chance is not None and not chance.dims else None,
        "curve": {
            "name": name,
            "align": trials["align"],
            "time": curve["time"].values.tolist(),
            "values": [value if math.isfinite(value) else None for value in curve.values.tolist()],
        },
    }


def summary_table(standings: Mapping[str, Standing]) -> pd.DataFrame:
    """A row for each result of each recording, and one for each recording that has none."""
    rows = [
        {"recording": name, "status": one.status, "problem": one.problem, "folder": one.folder}
        | {"analysis": analysis, **values}
        for name, one in standings.items()
        for analysis, values in (one.headlines or {"": {}}).items()
    ]
    texts = dict.fromkeys(("measure", "summary", "notes"), "")
    kinds = dict.fromkeys(("n_recordings", "n_units", "n_trials"), "Int64") | {"simulated": "boolean"}
    table = pd.DataFrame([texts | row for row in rows], columns=list(COLUMNS))
    return table.astype(kinds | dict.fromkeys(_FIGURES, "float"))


def write_study_page(
    standings: Mapping[str, Standing], path: Path, notes: list[str], unused: list[str], *, figures: bool
) -> None:
    table = summary_table(standings)
    statuses = pd.Series([one.status for one in standings.values()]).value_counts()
    problems: list[Item] = [
        Notes([f"{name}: {one.problem}" for name, one in standings.items() if one.status == status], title)
        for status, title in (("failed", "Failed"), ("missing", "Missing"))
    ]
    opening: list[Item] = [Facts({f"{status}".capitalize(): count for status, count in statuses.items()})]
    sections = [Section("Overview", [*opening, *problems, Notes(notes)])]
    for analysis, rows in table[table["status"] == "done"].groupby("analysis", sort=False):
        measured = rows["peak"].notna().any()
        columns = ["recording", *["n_recordings"] * any(rows["n_recordings"] > 1), "n_units", "n_trials"]
        columns += (
            ["measure", *(name for name in _FIGURES if rows[name].notna().any())] if measured else ["summary"]
        )
        links = {"recording": [f"{folder}/report.html" for folder in rows["folder"]]}
        items: list[Item] = [Table(rows[columns + ["notes"] * any(rows["notes"])], links=links)]
        if figures and rows["peak_time"].notna().any():
            items.insert(0, _curves(str(analysis), standings, rows))
        sections.append(Section(str(analysis), items))
    if unused:
        sections.append(Section("Files that were not used", [pd.DataFrame({"File": unused})], folded=True))
    write_page(sections, path, title="Summary of the study", simulated=bool(table["simulated"].any()))


def _curves(analysis: str, standings: Mapping[str, Standing], rows: pd.DataFrame) -> Picture:
    curves = {
        name: curve
        for name, one in standings.items()
        if (curve := one.headlines.get(analysis, {}).get("curve"))
    }
    layers: list[Layer] = [
        Curve(curve["time"], np.array(curve["values"], dtype=float), label=name, color=index)
        if len(curves) <= _MOST_NAMED_CURVES
        else Bundle(curve["time"], np.array([curve["values"]], dtype=float), color="ink")
        for index, (name, curve) in enumerate(curves.items())
    ]
    layers += [Guide(chance, label="chance") for chance in rows["chance"].dropna().unique()]
    first = next(iter(curves.values()))
    time = Axis(f"Time from {first['align']} (s)", role="time")
    measure = Axis("population_rate (Hz)" if first["name"] == "population_rate" else first["name"])
    simulated = bool(rows["simulated"].any())
    return Picture([Plot("A line for each recording", layers, time, measure, simulated=simulated)])
