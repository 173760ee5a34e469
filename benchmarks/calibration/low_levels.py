"""False positives of `significance` at its default level of 0.001, and of the paper's shortcut."""

import neotuning as nt

N_UNITS = 500
HEADER = ["Units", "Exact test", "The paper's shortcut"]
CASES = {"Poisson": 0.0, "Overdispersed": 0.6}


def row(name: str, scale: float) -> list[str]:
    block = nt.simulate(
        n_units=max(round(scale * N_UNITS), 2),
        n_trials=15,
        conditions=[1],
        tuned_fraction=0,
        variability=CASES[name],
        continuous=True,
    )
    trials = nt.TrialSet.from_neo(block, label="direction", window="-300ms:1300ms")
    exact = nt.Significance(step="50ms", estimator="direct")
    both = exact, exact.replace(test="paper_shortcut", shuffles=100)
    return [name, *(f"{test.run(trials, jobs=1).data['significant'].mean().item():.2%}" for test in both)]
