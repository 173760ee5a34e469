"""A Neuropixels-sized recording, how the cost grows, and the two rate estimators."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import Any

import neo
import psutil

import neotuning as nt
from benchmarks.common import print_table, seconds

DIRECT = {"estimator": "direct"}


def recording(n_units: int, n_trials: int) -> neo.Block:
    return nt.simulate(
        n_units=n_units, n_trials=n_trials // 8, n_directions=8, conditions=[1], continuous=True
    )


def trials_of(block: neo.Block) -> nt.TrialSet:
    return nt.TrialSet.from_neo(block, label="direction", window="-300ms:1300ms")


def usual(**options: Any) -> list[nt.Analysis]:
    return [nt.Rates(**options), nt.TuningVector(**options), nt.PopulationDecoding(**options)]


def cold_seconds(block: neo.Block, analyses: list[nt.Analysis], where: Any = None, repeats: int = 2) -> float:
    """From the Block to the results, with nothing kept from before."""

    def work() -> None:
        nt.clear_cache()
        trials = trials_of(block).select(where)
        for analysis in analyses:
            analysis.run(trials)

    return seconds(work, repeats=repeats)


def large() -> Iterator[list[str]]:
    block, process, done, peak = recording(1000, 1000), psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.02):
            peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    for name, analyses in {
        "`rates`, `tuning_vector`, `population_decoding`; `estimator=direct`": usual(**DIRECT),
        "`population_decoding` alone; `decoder=kde`, `estimator=direct`": usual(**DIRECT)[2:],
    }.items():
        peak[0] = 0
        chosen = [analysis.replace(decoder="kde") for analysis in analyses] if "kde" in name else analyses
        yield [name, f"{cold_seconds(block, chosen, repeats=1):.0f} s", f"{peak[0] / 2**30:.1f} GiB"]
    done.set()


def ratio(name: str, slow: float, quick: float) -> list[str]:
    return [name, f"{slow:.2f} s / {quick:.2f} s", f"{slow / quick:.1f}"]


def ratios() -> Iterator[list[str]]:
    steady = [nt.Rates(single_trials=False, **DIRECT), *usual(**DIRECT)[1:]]
    times = (cold_seconds(recording(n, 400), steady) for n in (500, 50))
    yield ratio("500 units / 50", *times)
    first = {"trial": "<400"}
    times = (cold_seconds(recording(50, n), steady, first) for n in (4000, 400))
    yield ratio("400 trials of a recording ten times as long", *times)
    for name, n_units, analyses in (
        ("rates, tuning and population", 50, steady),
        ("kernel-density decoder", 20, [nt.UnitDecoding(**DIRECT)]),
        ("`significance`", 4, [nt.Significance(**DIRECT)]),
    ):
        times = (cold_seconds(recording(n_units, n), analyses) for n in (4000, 400))
        yield ratio(f"4,000 trials / 400: {name}", *times)

    trials = trials_of(recording(20, 1000))

    def all_rates(estimator: str) -> None:
        nt.clear_cache()
        for unit in trials.units:
            nt.Rates(estimator=estimator).rates(trials, unit)

    times = (seconds(all_rates, name, repeats=3) for name in ("elephant", "direct"))
    yield ratio("Elephant's estimator / the direct sum", *times)
    commands = (["-m", "neotuning", "--help"], ["-c", "pass"])
    times = (seconds(subprocess.check_output, [sys.executable, *c], repeats=5) for c in commands)
    yield ratio("`neotuning --help` / starting Python", *times)


if __name__ == "__main__":
    cold_seconds(recording(4, 400), [*usual(**DIRECT), nt.Significance(step="0.5s")], repeats=1)
    print_table(["1,000 units x 1,000 trials x 161 times", "Time", "Peak memory"], large())
    print_table(["Comparison", "Times", "Ratio"], ratios())
