"""The columns of the unit table, and its filter."""

import operator
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

import neotuning as nt
from neotuning_gui.model.entries import Entry
from neotuning_gui.model.results import OVERVIEW
from neotuning_gui.model.session import Session
from neotuning_gui.model.wording import title_of

_FIRST = {
    ("rates", "mean_rate"): "Rate",
    ("tuning_vector", "peak_direction"): "PD",
    ("unit_decoding", "peak_p_correct"): "Peak P",
    ("significance", "onset"): "Onset",
    ("significance", "p_unit"): "p",
}
_TEST = re.compile(r"([^\s<>=!]+)\s*(<=|>=|!=|<|>|=)\s*([^\s<>=!]+)")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}


@dataclass(frozen=True, eq=False)
class UnitColumn:
    key: str
    """Its name in an exported table and in the filter."""
    heading: str
    values: np.ndarray
    """Floats with NaN, or text."""
    unit: str = ""
    help: str = ""
    stale: bool = False
    period: float | None = None
    """Set where the values are directions."""
    minor: bool = False
    """It is shown only on request."""
    bounds: np.ndarray | None = None
    """Marks the values that are only upper bounds."""

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @cached_property
    def _decimals(self) -> int:
        """The same for every row, so that the digits line up."""
        known = self.values[np.isfinite(self.values)]
        if self.unit == "°" or np.all(known % 1 == 0):
            return 0
        return (
            2 if self.unit == "s" else 1 if np.abs(known).max() > 10 else 2 if np.abs(known).max() > 1 else 3
        )

    def text(self, row: int) -> str:
        value = self.values[row]
        if not self.numeric:
            return str(value)
        if not np.isfinite(value):
            return ""
        if self.period:
            value = round(value) % self.period
        text = f"{value:.{self._decimals}f}"
        if self.bounds is not None and self.bounds[row]:
            return f"≤{text}"
        return f"{value:.1g}" if value and not float(text) and self.unit != "°" else text


def _cells(values: pd.Series, units: tuple[str, ...]) -> np.ndarray:
    if values.dtype.kind in "iuf":
        return np.asarray(values.reindex(units), dtype=float)
    texts = values.map({True: "yes", False: "no"}) if values.dtype.kind == "b" else values
    return np.array(
        ["" if pd.isna(cell) else str(cell) for cell in texts.astype(object).reindex(units)], dtype=object
    )


def _shown_entries(session: Session) -> list[tuple[Entry, bool]]:
    results = session.results
    if session.selection is None:
        return [
            (entry, False) for entry in {entry.order.analysis: entry for entry in results.entries}.values()
        ]
    shown = []
    for name in dict.fromkeys(entry.order.analysis for entry in results.entries):
        order = results.order(name, session.value)
        if entry := results.latest(order):
            shown.append((entry, entry is not results.current(order)))
    return shown


def unit_columns(session: Session) -> list[UnitColumn]:
    """The unit's id, every result's variables by unit alone, and then what the recordings say."""
    units = session.units
    columns = []
    for entry, stale in _shown_entries(session):
        data, analysis = entry.result.data, entry.order.analysis
        periods = {"direction": data.attrs.get("period"), "orientation": 180.0}
        for name, variable in data.data_vars.items():
            if variable.dims == ("unit",):
                unit = str(variable.attrs.get("units", "")).replace("degrees", "°")
                meaning = variable.attrs.get("long_name") or title_of(str(name))
                flags = data.get(f"{name}_is_bound")
                column = UnitColumn(
                    f"{analysis}.{name}",
                    _FIRST.get((analysis, str(name)), title_of(str(name))),
                    _cells(pd.Series(variable.values, entry.result.units), units),
                    unit,
                    f"{meaning}, from {entry.title}" + "\nOut of date" * stale,
                    stale,
                    periods.get(str(name).rpartition("_")[2]) if unit == "°" else None,
                    analysis in OVERVIEW and (analysis, name) not in _FIRST,
                    None if flags is None else np.isin(units, flags["unit"][flags.astype(bool)]),
                )
                columns.append(column)
    first = [f"{analysis}.{name}" for analysis, name in _FIRST]
    columns.sort(key=lambda column: first.index(column.key) if column.key in first else len(first))
    if session.selection is not None:
        table = session.selection.every_unit[session.selection.value].unit_table
        columns += [
            UnitColumn(
                str(name),
                title_of(str(name).removeprefix("n_")),
                _cells(values, units),
                help="From the recording",
            )
            for name, values in table.items()
            if (
                session.has("trials")
                if name == "n_trials"
                else values.nunique() > 1 and not str(name).startswith("true_")
            )
        ]
    return [
        UnitColumn("unit", "Unit", np.array(units, dtype=object), help="Untick a unit to exclude it"),
        *columns,
    ]


def _simple(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def matching_rows(columns: list[UnitColumn], text: str) -> np.ndarray:
    """Mark the rows that pass every test, such as "rate>5", and hold every other word in some text."""
    kept = np.ones(len(columns[0].values), dtype=bool)
    for name, sign, wanted in _TEST.findall(text):
        named = (
            c for c in columns if _simple(name) in map(_simple, (c.heading, c.key, c.key.rpartition(".")[2]))
        )
        column = next(named, None)
        if column is None:
            raise nt.InputError(f"There is no column “{name}”.")
        if not column.numeric:
            kept &= _COMPARE[sign](np.char.lower(column.values.astype(str)), wanted.lower())
            continue
        try:
            kept &= _COMPARE[sign](column.values, float(wanted.replace(",", ".")))
        except ValueError:
            raise nt.InputError(f"“{wanted}” is not a number.") from None
    texts = [np.char.lower(column.values.astype(str)) for column in columns if not column.numeric]
    for word in _TEST.sub(" ", text).lower().split():
        kept &= np.any([np.char.find(cells, word) >= 0 for cells in texts], axis=0)
    return kept


def sorted_rows(column: UnitColumn, descending: bool) -> np.ndarray:
    """Empty cells go last, and "unit2" comes before "unit10"."""
    if column.numeric:
        return np.argsort(-column.values if descending else column.values, kind="stable")
    keys = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()) for text in column.values]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__, reverse=descending), dtype=int)


def as_frame(columns: list[UnitColumn], rows: np.ndarray, session: Session) -> pd.DataFrame:
    """The table for export. A column that is out of date says so in its name."""
    frame = pd.DataFrame({c.key + " (out of date)" * c.stale: c.values[rows] for c in columns})
    frame.insert(1, "included", ~frame["unit"].isin(session.definition.exclude_units), allow_duplicates=True)
    return frame.assign(simulated=True) if session.simulated else frame
