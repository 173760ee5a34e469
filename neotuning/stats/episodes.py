"""Episodes: unbroken runs of significant times (Rickert et al. 2009, Fig. 6)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from neotuning.stats.corrections import runs
from neotuning.stats.latency import Onsets


def episode_variables(
    significant: np.ndarray,
    times: np.ndarray,
    step: float,
    units: Sequence[str],
    onsets: Sequence[Onsets],
) -> dict[str, xr.DataArray]:
    """Each episode, and each unit's count, first onset and mean duration. Every time lasts one step."""
    found = [runs(flags) for flags in significant]
    counts = np.array([len(unit_runs) for unit_runs in found])
    bounds = np.concatenate(found)
    tuned, starts = counts > 0, times[bounds[:, 0]]
    each, onset, is_bound = zip(*onsets, strict=True)
    owners = {"episode_unit": ("episode", np.repeat(np.array(units, dtype=str), counts))}
    seconds = {"units": "s"}
    mean_durations = significant.sum(axis=1) * step / np.maximum(counts, 1)
    return {
        "n_episodes": xr.DataArray(counts, dims="unit", attrs={"long_name": "Episodes"}),
        "onset": xr.DataArray(np.array(onset), dims="unit", attrs=seconds),
        "onset_is_bound": xr.DataArray(
            np.array(is_bound), dims="unit", attrs={"long_name": "Onset is an upper bound"}
        ),
        "mean_duration": xr.DataArray(
            np.where(tuned, np.round(mean_durations, 9), np.nan), dims="unit", attrs=seconds
        ),
        "episode_onset": xr.DataArray(np.concatenate(each), owners, "episode", attrs=seconds),
        "episode_start": xr.DataArray(starts, owners, "episode", attrs=seconds),
        "episode_duration": xr.DataArray(
            np.round(np.diff(bounds)[:, 0] * step, 9), owners, "episode", attrs=seconds
        ),
    }
