"""Every analysis of the paper, run on one subject."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import xarray as xr

import neotuning as nt
from neotuning.core.progress import Progress
from neotuning.paper import protocol
from neotuning.paper.protocol import CONDITIONS, MONKEYS, POPULATIONS, RATES, UNITS, span

ALL_CONDITIONS = 0


@dataclass
class Study:
    """A subject's results, by the name of the step and then by condition."""

    subject: str
    trials: nt.TrialSet
    results: dict[str, dict[int, nt.Result]] = field(default_factory=lambda: defaultdict(dict))
    shortfalls: list[str] = field(default_factory=list)
    """Where the data did not allow what the paper did."""

    @property
    def title(self) -> str:
        return f"{self.subject} ({MONKEYS[self.subject]})" if self.subject in MONKEYS else self.subject

    def each(self, step: str) -> list[tuple[int, xr.Dataset]]:
        """A step's arrays in each condition in which it could run."""
        found = self.results[step]
        # With one target the cue is the direction, which is not analysed twice.
        if step.startswith("cue_") and 1 in (same := self.results[step.removeprefix("cue_")]):
            found = {1: same[1]} | found
        return [(condition, result.data) for condition, result in found.items()]

    def whole(self, step: str) -> nt.Result | None:
        """The result of a step that runs on all conditions together."""
        return self.results[step].get(ALL_CONDITIONS)


@dataclass(frozen=True)
class _Step:
    name: str
    analysis: nt.Analysis
    condition: int
    trials: Callable[[], nt.TrialSet]
    """Called late, because irregular events can make a new alignment impossible."""


def _of_direction() -> dict[str, nt.Analysis]:
    task, execution = span("task"), span("execution")
    exact = nt.Significance(shuffles=999, alpha=0.001, episode_window=task, **UNITS)
    timing = nt.TaskTime(sizes=protocol.COMPARED_SIZES, test_step=POPULATIONS["step"], **UNITS)
    return {
        "summary": nt.TuningSummary(
            periods=[span("preparation"), execution], correlation_period=task, average="classes", **UNITS
        ),
        "vector": nt.TuningVector(direction_alpha=1, **RATES),
        "significance": exact,
        "shortcut": exact.replace(test="paper_shortcut", shortcut_periods=["0s:1s", execution], shuffles=100),
        "population": nt.PopulationDecoding(sizes=protocol.SIZES, repeats=100, bound_by="cue", **POPULATIONS),
        "best": nt.BestUnits(sizes=[10], selection="paper", period=task, **UNITS),
        "best_held_out": nt.BestUnits(sizes=[10], selection="held_out", period=task, **POPULATIONS),
        "time": timing.replace(sizes=protocol.SIZES[1:], two_step=False),
        "two_step": timing,
        "fano": nt.FanoFactor(width="450 ms"),
    }


def _of_cue() -> dict[str, nt.Analysis]:
    return {
        "cue_summary": nt.TuningSummary(periods=[span("preparation")], average="classes", **UNITS),
        "cue_significance": nt.Significance(shuffles=999, alpha=0.001, **UNITS),
        "cue_population": nt.PopulationDecoding(sizes=[100], repeats=20, shuffles=0, **POPULATIONS),
    }


def _by_cue(trials: nt.TrialSet) -> nt.TrialSet:
    return trials.relabel("cue").realign(window=protocol.CUE_WINDOW)


def _steps(trials: nt.TrialSet, conditions: list[int]) -> Iterator[_Step]:
    for condition in conditions:
        own = cache(partial(trials.select, condition=condition))
        yield from (_Step(*entry, condition, own) for entry in _of_direction().items())
        if condition > 1:
            cued = cache(partial(_by_cue, own()))
            yield from (_Step(*entry, condition, cued) for entry in _of_cue().items())
    periods = [span(period) for period in ("delay", "execution", "response")]
    yield _Step(
        "comparison", nt.ConditionComparison(periods=periods, **UNITS), ALL_CONDITIONS, lambda: trials
    )
    context = nt.ContextDecoding(sizes=protocol.SIZES, repeats=50, **POPULATIONS)
    at_movement = partial(trials.realign, "MO", window=protocol.MOVEMENT_WINDOW)
    yield _Step("context", context, ALL_CONDITIONS, at_movement)


def _within_reach(analysis: nt.Analysis, trials: nt.TrialSet) -> tuple[nt.Analysis, str]:
    """The analysis with no population larger than the usable units, and what that changed, if anything."""
    if not (sizes := getattr(analysis, "sizes", None)):
        return analysis, ""
    available = len(analysis.replace(sizes=[1]).prepare(trials).units)
    if not (too_large := [str(size) for size in sizes if size > available]):
        return analysis, ""
    return analysis.replace(sizes=[min(size, available) for size in sizes]), (
        f"Only {available} units have enough trials, so they stand in for {' and '.join(too_large)}."
    )


def analyse(
    subject: str, trials: nt.TrialSet, seed: int, jobs: int | None, progress: Progress | None
) -> Study:
    """Run everything on a subject's trials, which are labelled by direction and aligned to PS.

    A step that these trials do not allow is recorded as a shortfall, and the others go on.
    """
    study, present = Study(subject, trials), set(trials.table["condition"])
    study.shortfalls += [f"{subject} has no trials in condition {c}." for c in CONDITIONS if c not in present]
    steps = list(_steps(trials, [condition for condition in CONDITIONS if condition in present]))
    affected: dict[tuple[int, str], list[str]] = defaultdict(list)
    for number, step in enumerate(steps, 1):
        stage = f"{subject}, step {number} of {len(steps)}: {step.analysis.name}"
        report = None if progress is None else partial(_report, progress, stage)
        try:
            chosen = step.trials()
            fields = type(step.analysis).model_fields
            methods = {name: value for name, value in protocol.METHODS.items() if name in fields}
            analysis, shortfall = _within_reach(step.analysis.replace(seed=seed, **methods), chosen)
            with warnings.catch_warnings():
                # The report lists them once, and not again for every step.
                warnings.simplefilter("ignore", nt.NeotuningWarning)
                study.results[step.name][step.condition] = analysis.run(chosen, jobs=jobs, progress=report)
        except nt.InputError as error:
            shortfall = f"Not computed. {error}"
        if shortfall:
            affected[step.condition, shortfall].append(step.name)
    for (condition, shortfall), names in affected.items():
        where = f"condition {condition}" if condition else "all conditions"
        study.shortfalls.append(f"{subject}, {where} ({', '.join(names)}): {shortfall}")
    nt.clear_cache()
    return study


def _report(progress: Progress, stage: str, _detail: str, done: int, total: int) -> None:
    progress(stage, done, total)
