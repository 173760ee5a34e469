"""The accuracy figures of docs/decoding.md: python -m benchmarks.decoders DATA."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import neotuning as nt
from benchmarks.common import print_table
from neotuning.analyses.common.parameter_groups import engine_of
from neotuning.analyses.common.periods import within
from neotuning.decoding.engines import Task
from neotuning.decoding.models.gaussian import Gaussian
from neotuning.decoding.samplers import PseudoTrials, random_populations
from neotuning.methods.marginals import log_sum
from neotuning.methods.posterior import score

RECIPES = Path(__file__).parents[1] / "resources" / "recipes"
UNITS = 25
POPULATIONS = 300


@dataclass(frozen=True)
class DataSet:
    name: str
    trials: nt.TrialSet
    period: tuple[float, float]


def data_sets() -> list[DataSet]:
    """From the folder that is the command's argument. Each period is one in which the class can be told."""
    if len(sys.argv) != 2 or not Path(sys.argv[1], "reaching").exists():
        sys.exit("Give the folder that holds reaching, rasters, nwb and matlab; see docs/decoding.md.")
    folder, where = Path(sys.argv[1]), {"subject": "joe", "condition": 1}
    reaching = nt.read(folder / "reaching")
    monkey = nt.TrialSet.from_neo(reaching, label="direction", window="-300ms:1300ms", where=where)

    def of_recipe(name: str, path: str) -> nt.TrialSet:
        return nt.Recipe.load(RECIPES / f"{name}.toml").with_paths(folder / path).trials()

    return [
        DataSet("monkey 1", monkey, (0.15, 1.0)),
        DataSet("rasters", of_recipe("rasters_objects", "rasters"), (0.1, 0.4)),
        DataSet("NWB", of_recipe("nwb_lick_direction", "nwb/sub-anm372904_ses-20170619.nwb"), (-1.0, 0.0)),
        DataSet("MATLAB", of_recipe("matlab_reaches", "matlab/ex1_spikecounts.mat"), (0.0, 0.4)),
    ]


class Cheating(Gaussian):
    """Fitted on the test trial too: more than any better estimate of gaussian's parameters could give."""

    name = "cheating"

    def leave_one_out(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        return np.array([self.log_likelihoods(rates, labels, rates) for labels in labellings])


def measures(data: DataSet, **options: Any) -> str:
    """p_correct, accuracy and log loss, on the populations and pseudo-trials of `population_decoding`."""
    analysis, trials = nt.PopulationDecoding(step="50ms", trial_type="pseudo", **options), data.trials
    source = PseudoTrials(len(trials.classes), analysis.pseudo_trials, seed=analysis.seed)
    inside = within(analysis.times(trials), data.period)

    def of_population(evidence: np.ndarray) -> list[float]:
        logs = evidence[..., inside]
        loss = log_sum(logs, 1) - logs[np.arange(len(logs)), source.labels]
        return [values.mean() for values in (*score(logs, source.labels), loss)]

    populations = random_populations(trials.units, UNITS, POPULATIONS, analysis.seed)
    task = Task(source, populations, lambda unit: trials.labels(unit)[None])
    rates = analysis._rates_of(trials, nt.Job())
    found = engine_of(analysis).held_out(rates, task, of_population)
    return " / ".join(f"{value:.3f}" for value in np.mean(found, axis=0))


def rows(sets: list[DataSet]) -> Iterator[list[str]]:
    cases: dict[str, dict[str, str]] = {
        "`kde`, `bandwidth=5Hz`": {"decoder": "kde", "bandwidth": "5Hz"},
        **{f"`{name}`": {"decoder": name} for name in ("kde", "poisson", "gaussian", "student")},
        "`gaussian` fitted on its test trials": {"decoder": "cheating"},
        **{f"`student`, `sigma={ms}ms`": {"decoder": "student", "sigma": f"{ms}ms"} for ms in (130, 250)},
    }
    for name, options in cases.items():
        yield [name, *(measures(data, **options) for data in sets)]


if __name__ == "__main__":
    nt.register(Cheating)
    every = data_sets()
    print_table(
        [f"{UNITS} units: p_correct / accuracy / log loss", *(data.name for data in every)], rows(every)
    )
