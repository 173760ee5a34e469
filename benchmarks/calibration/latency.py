"""How often the interval of `population_significance` holds a known latency."""

import numpy as np
import xarray as xr

import neotuning as nt
from neotuning.stats.corrections import shuffles_needed
from tests.decoding.designs import mixed, recording, tuned_rates

RUNS = 100
HEADER = ["Trials in a class", "Modulation", "Intervals given", "Coverage", "Median width"]
CASES = ((20, 0.6), (8, 0.6), (20, 0.3))


def row(count: int, depth: float, scale: float) -> list[str]:
    """The truth is the latency that 1,000 trials of each class give."""
    analysis = nt.PopulationSignificance(
        shuffles=shuffles_needed(0.05), estimator="direct", step="50ms", repeats=2
    )

    def run(count: int, seed: int, **options: int) -> xr.Dataset:
        labels = mixed([count] * 4, seed)
        trials = recording(
            tuned_rates(labels, 12, depth * np.clip((np.arange(9) - 2) / 3, 0, 1)), labels, seed
        )
        return analysis.replace(seed=seed, **options).run(trials, jobs=1).data

    n_runs = max(round(scale * RUNS), 2)
    truth, found = (
        run(1000, RUNS, half_samples=0)["latency"].item(),
        [run(count, seed) for seed in range(n_runs)],
    )
    low, high = (np.array([data[f"latency_{end}"].item() for data in found]) for end in ("low", "high"))
    given = np.isfinite(low)
    return [
        str(count),
        f"{depth:.0%}",
        f"{given.sum()} of {n_runs}",
        f"{np.mean(((low <= truth) & (truth <= high))[given]):.0%}",
        f"{1000 * np.median((high - low)[given]):.0f} ms",
    ]
