"""One analysis of a recipe."""

import contextlib
import threading
from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from neotuning.analyses.common.base import Analysis
from neotuning.core.errors import InputError
from neotuning.core.progress import Progress
from neotuning.core.settings import Settings
from neotuning.extensions import available_analyses, available_decoders, get_analysis
from neotuning.results.result import Result
from neotuning.trials.trialset import TrialSet

_OWN_KEYS = ("analysis", "name", "split_by")


class Step(Settings):
    """An analysis by name, with its parameters as plain data. It is a recipe's ``[[analyses]]`` table.

    It can be kept and saved while its plugin is absent; `build` says whether it can run.

    Examples
    --------
    >>> step = Step.of(PopulationDecoding(sizes=[10]), name="ten", split_by="condition")
    """

    analysis: str = Field(description="The analysis, as `neotuning list` names it.")
    parameters: dict[str, Any] = Field({}, description="Its parameters. Defaults are filled in.")
    name: str | None = Field(None, min_length=1, description="What to call the result.")
    split_by: str | None = Field(None, min_length=1, description="Run once for each value of this column.")

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or not isinstance(values.get("analysis"), str):
            return values
        if isinstance(given := values.get("parameters", {}), Mapping):
            with contextlib.suppress(InputError):
                return {**values, "parameters": _spelt_out(get_analysis(values["analysis"])(**given))}
        return values

    @classmethod
    def of(cls, analysis: Analysis, *, name: str | None = None, split_by: str | None = None) -> Self:
        """The step that runs an analysis object."""
        return cls(analysis=analysis.name, parameters=_spelt_out(analysis), name=name, split_by=split_by)

    def build(self) -> Analysis:
        """The analysis object, or an `InputError` that says what is missing or wrong."""
        kind = get_analysis(self.analysis)
        try:
            return kind(**self.parameters)
        except InputError as error:
            raise InputError(f"{self.name or self.analysis}: ", error.note) from None


def is_built_in(kind: type | None) -> bool:
    """Whether an analysis or a decoder comes with neotuning."""
    return kind is not None and kind.__module__.startswith(("neotuning.analyses.", "neotuning.decoding."))


def plugins_of(step: Step) -> list[type]:
    """Those of a step's analysis and decoder that plugins provide."""
    decoder = available_decoders().get(str(step.parameters.get("decoder")))
    return [kind for kind in (get_analysis(step.analysis), decoder) if kind and not is_built_in(kind)]


def takes_whole_recordings(step: Step) -> bool:
    """Whether a step has no use for trials unless it is given some."""
    kind, within = available_analyses().get(step.analysis), step.parameters.get("within")
    return bool(kind and kind.needs == "spikes" and not step.split_by and within not in ("trials", "windows"))


def files_of(step: Step) -> dict[str, str]:
    """The files that a step reads, by parameter."""
    names = kind._paths if (kind := available_analyses().get(step.analysis)) else ()
    return {name: str(step.parameters[name]) for name in names if step.parameters.get(name)}


def _spelt_out(analysis: Analysis) -> dict[str, Any]:
    values = analysis.model_dump(mode="json")
    return {parameter.name: values[parameter.name] for parameter in analysis.parameters()}


def step_table(step: Step) -> dict[str, Any]:
    """As a recipe holds it. TOML has no null, so an empty parameter is empty text."""
    own = {key: value for key in _OWN_KEYS if (value := getattr(step, key)) is not None}
    given = {name: "" if value is None else value for name, value in step.parameters.items()}
    if clashing := {name: given.pop(name) for name in (*_OWN_KEYS, "parameters") if name in given}:
        given["parameters"] = clashing
    return own | given


def step_from_table(table: Any) -> Step:
    if not isinstance(table, Mapping) or "analysis" not in table:
        raise InputError('Each [[analyses]] table needs a line such as analysis = "rates".')
    parameters = {name: value for name, value in table.items() if name not in _OWN_KEYS}
    if isinstance(parameters.get("parameters"), Mapping):
        parameters |= parameters.pop("parameters")
    return Step(**{key: table[key] for key in _OWN_KEYS if key in table}, parameters=parameters)


def plan_step(step: Step, name: str, trials: TrialSet) -> dict[str, TrialSet]:
    """The trials of each of a step's results, checked as far as is possible without computing."""
    analysis, parts = step.build(), {name: trials}
    if step.split_by is not None:
        parts = {f"{name}-{step.split_by}-{v}": part for v, part in trials.split(step.split_by).items()}
        if not parts:
            raise InputError(f"{name} is split by {step.split_by!r}, but that column is empty.")
    for key, part in parts.items():
        try:
            analysis.prepare(part)
        except InputError as error:
            raise (error if key in str(error) else InputError(f"{key}: ", error.note)) from None
    return parts


def run_steps(
    steps: Mapping[str, Step],
    trials: TrialSet,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> dict[str, dict[str, Result]]:
    """The results of each named step. A mistake in the last is reported before the first is run."""
    plans = {name: plan_step(step, name, trials) for name, step in steps.items()}
    keys = [key for parts in plans.values() for key in parts]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"Two results would be called {repeated[0]!r}. Give one analysis another name.")

    def run(step: Step, key: str, part: TrialSet) -> Result:
        def report(stage: str, done: int, total: int) -> None:
            if progress is not None:
                progress(f"{key}: {stage}", done, total)

        return step.build().run(part, jobs=jobs, progress=report, cancel=cancel)

    return {
        name: {key: run(steps[name], key, part) for key, part in parts.items()}
        for name, parts in plans.items()
    }
