"""The paper's task and the settings that reproduce it. Times are seconds from the preparatory signal PS."""

from typing import Any

import xarray as xr

from neotuning import Seconds

MONKEYS = {"joe": "monkey 1", "lili": "monkey 2"}
BOTH = "both"
"""The subject of values that pool the two monkeys."""
CONDITIONS = {1: "One target", 2: "Two targets", 3: "Three targets"}
EVENTS = {"PS": 0.0, "RS": 1.0}

PERIODS = {
    "baseline": (-0.3, -0.15),
    "response": (0.0, 0.4),
    "preparation": (0.15, 0.85),
    "delay": (0.15, 1.0),
    "waiting": (0.0, 0.95),
    "execution": (1.0, 1.3),
    "task": (0.0, 1.3),
    "informed": (0.15, 1.3),
    "PS-250": (-0.25, -0.25),
    "PS+150": (0.15, 0.15),
    "PS+500": (0.5, 0.5),
    "RS-150": (0.85, 0.85),
    "RS": (1.0, 1.0),
    "RS+150": (1.15, 1.15),
    # In results that are aligned to movement onset.
    "MO": (0.0, 0.0),
}

WINDOW = "-300ms:1300ms"
CUE_WINDOW = "-300ms:1000ms"
MOVEMENT_WINDOW = "-1300ms:200ms"

SIZES = (1, 5, 10, 20, 50, 100)
COMPARED_SIZES = (10, 50)

# The direct sum gives Elephant's rates, and is quick enough to repeat for every alignment and step.
RATES: dict[str, Any] = {"sigma": "65 ms", "step": "10 ms", "estimator": "direct"}
UNITS = RATES | {"decoder": "kde", "bandwidth": "5 Hz"}
POPULATIONS = UNITS | {"step": "50 ms"}
METHODS: dict[str, Any] = {
    "null": "permutation",
    "detrend": False,
    "ended_trials": "include",
    "close_trials": "include",
    "trial_type": "pseudo",
    "onset_test": "smoothed",
    "onset_of": "decoding",
    "equal_trials": False,
    "sample": "unit",
}
"""The paper's ways where the defaults differ, for every analysis that has the parameter."""


def span(period: str) -> tuple[Seconds, Seconds]:
    """A period as an analysis takes it."""
    start, stop = PERIODS[period]
    return Seconds(start), Seconds(stop)


def during(curve: xr.DataArray, period: str) -> xr.DataArray:
    start, stop = PERIODS[period]
    return curve.sel(time=slice(start - 1e-6, stop + 1e-6))


def period_text(period: str) -> str:
    """A period's name, with its times unless the name gives them."""
    start, stop = PERIODS[period]
    return period if start == stop else f"{period}, {1000 * start:.0f} to {1000 * stop:.0f} ms"
