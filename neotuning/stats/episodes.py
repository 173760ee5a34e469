"""Episodes: unbroken runs of significant times (Rickert et al. 2009, Fig. 6)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from neotuning.stats.corrections import runs


def episode_variables(
    significant: np.ndarray, times: np.ndarray, step: float, units: Sequence[str]
) -> dict[str, xr.DataArray]:
    """Each episode, and each unit's count, first onset and mean duration. Every time lasts one step."""
    found = [runs(flags) for flags in significant]
    counts = np.array([len(unit_runs) for unit_runs in found])
    bounds = np.concatenate(found)
    tuned = counts > 0
    owners = {"episode_unit": ("episode", np.repeat(np.array(units, dtype=str), counts))}
    seconds = {"units": "s"}
    mean_durations = significant.sum(axis=1) * step / np.maximum(counts, 1)
    return {
        "n_episodes": xr.DataArray(counts, dims="unit", attrs={"long_name": "Episodes"}),
        "onset": xr.DataArray(
            np.where(tuned, times[significant.argmax(axis=1)], np.nan), dims="unit", attrs=seconds
        ),
        "mean_duration": xr.DataArray(
            np.where(tuned, np.round(mean_durations, 9), np.nan), dims="unit", attrs=seconds
        ),
        "episode_onset": xr.DataArray(times[bounds[:, 0]], owners, "episode", attrs=seconds),
        "episode_duration": xr.DataArray(
            np.round(np.diff(bounds)[:, 0] * step, 9), owners, "episode", attrs=seconds
        ),
    }
