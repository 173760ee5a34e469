"""How often `population_significance` finds untuned units significant, and covers a known latency."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import neotuning as nt
from benchmarks.common import print_table
from neotuning.stats.corrections import shuffles_needed
from tests.decoding.designs import mixed, recording, tuned_rates

UNTUNED_RUNS = 1000
LATENCY_RUNS = 200
SMOOTHED = {"estimator": "direct", "step": "50ms", "repeats": 2}
# The test is exact with any number of shuffles, so the fewest serve.
FEW = {"shuffles": shuffles_needed(0.05), **SMOOTHED}


def untuned(counts: list[int], shared: bool, seed: int) -> nt.TrialSet:
    """Eight units whose gain varies by 50% from trial to trial, in common or each by itself."""
    gains = np.random.default_rng(seed).gamma(4, 0.25, (sum(counts), 1 if shared else 8, 1))
    return recording(20 * gains * np.ones((8, 8)), mixed(counts, seed), seed)


def false_positives() -> Iterator[list[str]]:
    unequal = [4, 6, 10, 20]
    cases: dict[str, tuple[list[int], bool, dict[str, Any]]] = {
        "Independent units, equal classes": ([10] * 4, False, {}),
        "Shared gain, unequal classes": (unequal, True, {}),
        "The same as pseudo-trials": (unequal, True, {"trial_type": "pseudo"}),
    }
    for index, (name, (counts, shared, options)) in enumerate(cases.items()):
        found = []
        for seed in range(index * UNTUNED_RUNS, (index + 1) * UNTUNED_RUNS):
            trials = untuned(counts, shared, seed)
            analysis = nt.PopulationSignificance(half_samples=0, seed=seed, **FEW, **options)
            both = analysis, analysis.replace(correction="cluster")
            best, cluster = (one.compute(trials, nt.Job(jobs=1)) for one in both)
            anywhere = (data["significant"].values.any() for data in (best, cluster))
            found.append([(best["p_value"].values <= 0.05).mean(), *anywhere])
        yield [name, *(f"{share:.3f}" for share in np.mean(found, axis=0))]


def coverage() -> Iterator[list[str]]:
    analysis = nt.PopulationSignificance(**FEW)
    for depth, count in ((0.6, 20), (0.6, 8), (0.3, 20)):

        def run(count: int, seed: int, depth: float = depth, **options: int) -> Any:
            labels = mixed([count] * 4, seed)
            rates = tuned_rates(labels, 12, depth * np.clip((np.arange(9) - 2) / 3, 0, 1))
            trials = recording(rates, labels, seed)
            return analysis.replace(seed=seed, **options).compute(trials, nt.Job(jobs=1))

        truth = run(2000, LATENCY_RUNS, half_samples=0)["latency"].item()
        found = [run(count, seed) for seed in range(LATENCY_RUNS)]
        low, high = (np.array([data[f"latency_{end}"].item() for data in found]) for end in ("low", "high"))
        given = np.isfinite(low)
        yield [
            f"{count} trials a class, rates modulated by up to {depth:.0%}",
            f"{given.sum()} of {LATENCY_RUNS}",
            f"{np.mean(((low <= truth) & (truth <= high))[given]):.3f}",
            f"{1000 * np.median((high - low)[given]):.0f} ms",
        ]


if __name__ == "__main__":
    print_table(
        ["Untuned units", "`none`, each time", "`max`, any time", "`cluster`, any time"], false_positives()
    )
    print_table(["Tuned units", "Intervals given", "Coverage", "Median width"], coverage())
