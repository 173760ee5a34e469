"""When a unit counts as having a preferred direction, for the analyses that report one."""

import math

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common.design_parameters import NullParameters
from neotuning.methods.harmonics import HarmonicTest

_FEWEST_DRAWS = 199


class DirectionParameters(NullParameters):
    """For `significant`."""

    direction_alpha: float = Field(
        0.05,
        ge=0.001,
        le=1,
        description="A preferred direction or orientation is given only up to this p value. 1: always.",
    )


def draws_over_time(given: DirectionParameters) -> int:
    """Enough to decide at `direction_alpha`. A test at every time is too slow for many more."""
    return max(_FEWEST_DRAWS, math.ceil(10 / given.direction_alpha) - 1)


def significant(given: DirectionParameters, p_values: np.ndarray) -> np.ndarray:
    """What could not be tested passes only where no test is asked for."""
    return np.asarray(np.nan_to_num(p_values, nan=1) <= given.direction_alpha)


def significant_times(given: DirectionParameters, test: HarmonicTest, *, known: bool = False) -> np.ndarray:
    """The significant times of a unit that is `known` to be tuned, or that passes a test over all times."""
    return np.asarray(significant(given, test.p) & (known or significant(given, test.p_adjusted).any()))


def angle_name(data: xr.Dataset) -> str:
    """What the angles of a result are."""
    return "orientation" if data.attrs["period"] == 180 else "direction"
