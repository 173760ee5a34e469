"""Periods of the trial as parameters, and the columns that divide trials into conditions."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import in_natural_order
from neotuning.core.quantity import Seconds
from neotuning.trials.trialset import TrialSet

Span = tuple[float, float]
FROM_ZERO_HELP = "Empty: from the alignment event on."
_MOST_CONDITIONS = 24


def within(times: np.ndarray, window: Any) -> np.ndarray:
    """Mark the times in a window, ends included; all of them if there is none."""
    if window is None:
        return np.ones(len(times), dtype=bool)
    inside = (times >= window[0] - 1e-9) & (times <= window[1] + 1e-9)
    slack = times[1] - times[0] if len(times) > 1 else 0
    if not inside.any() or window[0] < times[0] - slack - 1e-9 or window[1] > times[-1] + slack + 1e-9:
        raise InputError(
            f"The period {Seconds(window[0])} to {Seconds(window[1])} does not lie on the analysed times, "
            f"{Seconds(times[0])} to {Seconds(times[-1])}. Change it, or the trials' window or the step."
        )
    return inside


def period_or_default(times: np.ndarray, period: Any) -> Span:
    """A period checked against the times; by default from zero on, or all if they end before it."""
    if period is None:
        later = times[times >= 0] if times[-1] > 0 else times
        return float(later[0]), float(times[-1])
    within(times, period)
    return float(period[0]), float(period[1])


def periods_or_default(times: np.ndarray, periods: Sequence[Any] | None) -> list[Span]:
    return list(dict.fromkeys(period_or_default(times, period) for period in periods or [None]))


def in_period(data: xr.Dataset, period: Any) -> tuple[xr.Dataset, str]:
    """A result's times in a period, and the period's name."""
    span = period_or_default(data["time"].values, period)
    return data.isel(time=within(data["time"].values, span)), period_name(span)


def period_name(period: Span) -> str:
    return f"{period[0]:g} to {period[1]:g} s"


def period_coordinates(periods: Sequence[Span]) -> dict[str, Any]:
    starts, stops = np.array(periods).T
    return {
        "period": [period_name(period) for period in periods],
        "period_start": ("period", starts, {"units": "s"}),
        "period_stop": ("period", stops, {"units": "s"}),
    }


def require_conditions(trials: TrialSet, column: str, parameter: str) -> list[str]:
    """The values of a column that divides the trials into conditions."""
    others = listing((name for name in trials.table if name not in (column, trials.label, "trial")), 40)
    advice = f"Set {parameter} to another column: {others}."
    if column not in trials.table:
        raise InputError(f"The trials have no column {column!r} to tell their conditions apart. {advice}")
    if column == trials.label:
        raise InputError(f"{column} is the label, so it cannot also be the {parameter}. {advice}")
    values = [value for value in in_natural_order(trials.design.column(column)) if value]
    if len(values) < 2:
        raise InputError(
            f"At least two values of {column} are needed, but the selected trials have {listing(values)}. "
            f"Do not select by {column}. {advice}"
        )
    if len(values) > _MOST_CONDITIONS:
        raise InputError(
            f"{column} has {len(values)} values; at most {_MOST_CONDITIONS} can be compared. {advice}"
        )
    return values


def context_cells(trials: TrialSet, column: str) -> tuple[list[str], np.ndarray]:
    """The contexts, and each trial's context and class as one number; -1 without a context."""
    names = require_conditions(trials, column, "context")
    contexts = pd.Index(names).get_indexer(trials.design.column(column))
    return names, np.where(contexts < 0, -1, contexts * len(trials.classes) + trials.labels())


def scarce_cells(trials: TrialSet, column: str, fewest: int) -> dict[str, tuple[str, str]]:
    """The units with too few trials of some class in some context, and the rarest such context and class."""
    names, cells = context_cells(trials, column)
    pairs, scarce = list(product(names, trials.classes)), {}
    for unit in trials.units:
        counts = np.bincount(cells[trials.rows(unit)] + 1, minlength=1 + len(pairs))[1:]
        if counts.min() < fewest:
            scarce[unit] = pairs[counts.argmin()]
    return scarce
