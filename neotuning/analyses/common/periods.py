"""Periods of the trial as parameters, and the columns that divide trials into conditions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neotuning.analyses.common.rate_analysis import within
from neotuning.core.errors import InputError, listing
from neotuning.core.labels import in_natural_order
from neotuning.trials.trialset import TrialSet

Span = tuple[float, float]
FROM_ZERO_HELP = "Empty: from the alignment event on."
_MOST_CONDITIONS = 24


def period_or_default(times: np.ndarray, period: Any) -> Span:
    """A period checked against the times; by default from zero on, or all if they end before it."""
    if period is None:
        later = times[times >= 0] if times[-1] > 0 else times
        return float(later[0]), float(times[-1])
    within(times, period)
    return float(period[0]), float(period[1])


def periods_or_default(times: np.ndarray, periods: Sequence[Any] | None) -> list[Span]:
    return list(dict.fromkeys(period_or_default(times, period) for period in periods or [None]))


def period_name(period: Span) -> str:
    return f"{period[0]:g} to {period[1]:g} s"


def period_coordinates(periods: Sequence[Span]) -> dict[str, Any]:
    starts, stops = np.array(periods).T
    return {
        "period": [period_name(period) for period in periods],
        "period_start": ("period", starts, {"units": "s"}),
        "period_stop": ("period", stops, {"units": "s"}),
    }


def nearest_time(times: np.ndarray, time: float) -> int:
    return int(np.abs(times - time).argmin())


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
