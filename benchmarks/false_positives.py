"""How often each test of `significance` calls an untuned unit tuned."""

from collections.abc import Iterator

import numpy as np

import neotuning as nt
from benchmarks.common import print_table
from neotuning.stats.corrections import false_discovery_q

N_UNITS = 1000
UNITS_IN_A_STUDY = 5
DESIGNS = {"balanced": [15] * 6, "unbalanced": [4, 6, 10, 15, 25, 30]}


def untuned(counts: list[int], variability: float, seed: int) -> nt.TrialSet:
    block = nt.simulate(
        n_units=N_UNITS,
        n_trials=max(counts),
        conditions=[1],
        tuned_fraction=0,
        variability=variability,
        continuous=True,
        seed=seed,
    )
    trials = nt.TrialSet.from_neo(block, label="direction", window="-300ms:1300ms")
    kept = np.concatenate([np.flatnonzero(trials.labels() == code)[:n] for code, n in enumerate(counts)])
    return trials.select(trial=kept.tolist())


def rows() -> Iterator[list[str]]:
    base = nt.Significance(step="20ms", estimator="direct")
    cases = [(s, v, d) for s, v in (("Poisson", 0.0), ("overdispersed", 0.6)) for d in DESIGNS]
    for seed, (spikes, variability, design) in enumerate(cases):
        trials = untuned(DESIGNS[design], variability, seed)
        data = base.replace(correction="cluster").run(trials).data
        shortcut = base.replace(test="paper_shortcut", shuffles=100).run(trials).data
        p_values = data["p_value"].values
        studies = p_values.reshape(UNITS_IN_A_STUDY, -1, p_values.shape[1])
        shares = [
            (p_values <= 0.001).mean(),
            (p_values <= 0.05).mean(),
            (data["p_unit"].values <= 0.05).mean(),
            data["significant"].values.any(axis=1).mean(),
            (false_discovery_q(studies) <= 0.05).any(axis=0).mean(),
            shortcut["significant"].values.mean(),
        ]
        yield [f"{spikes}, {design}", *(f"{share:.4f}" for share in shares)]


if __name__ == "__main__":
    tests = [
        "exact (0.001)",
        "exact (0.05)",
        "max (0.05)",
        "cluster (0.05)",
        "fdr (0.05)",
        "shortcut (0.001)",
    ]
    print_table(["Units", *tests], rows())
