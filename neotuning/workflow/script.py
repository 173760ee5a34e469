"""A recipe as Python. Users' text enters only through `repr`, so it can never become code."""

import keyword
import math
from collections.abc import Mapping
from typing import Any

import neotuning
from neotuning.core.errors import InputError
from neotuning.extensions import available_analyses
from neotuning.workflow.recipe import Recipe, given, step_names
from neotuning.workflow.step import Step, plugins_of

_ENDING = """
if hasattr(sys.stdout, "reconfigure"):  # a console may lack some of the letters
    sys.stdout.reconfigure(errors="backslashreplace")
for name, result in results.items():
    print(name, *result.summary, sep="\\n  ")

# The numbers are in result.data. To keep them:
# result.save("result.nc")
# result.to_csv("result.csv")
# result.plot("result.pdf")
# nt.write_report(results, "report.html")
"""


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_literal(key)}: {_literal(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if type(value) is float and not math.isfinite(value):
        return f"float('{value}')"
    if value is not None and type(value) not in (str, int, float, bool):
        raise InputError(f"The value {value!r} cannot be written in a script. Give it as text.")
    return repr(value)


def _call(function: str, arguments: Mapping[str, Any]) -> str:
    words = [
        f"{name}={_literal(value)}"
        if name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        else f"**{_literal({name: value})}"
        for name, value in arguments.items()
    ]
    if len(line := f"{function}({', '.join(words)})") <= 70:
        return line
    return f"{function}(\n" + "".join(f"    {word},\n" for word in words) + ")"


def _class_of(step: Step) -> str:
    if kind := available_analyses().get(step.analysis):
        name = kind.__name__
        if getattr(neotuning, name, None) is kind:
            return f"nt.{name}"
    return f"nt.get_analysis({step.analysis!r})"


def _reading(recipe: Recipe) -> list[str]:
    if recipe.simulation is not None:
        arguments = recipe.simulation.model_dump(mode="json") | {"continuous": True}
        return ["# Simulated data.", f"blocks = {_call('nt.simulate', arguments)}"]
    sources = [given(source) for source in recipe.sources] or [{}]
    calls = [_call("nt.Source", {"path": "PATH/TO/RECORDING"} | source) for source in sources]
    if len(calls) == 1:
        return [f"blocks = {calls[0]}.read()"]
    listed = "".join("    " + call.replace("\n", "\n    ") + ",\n" for call in calls)
    return [f"sources = [\n{listed}]", "blocks = nt.Recipe(sources=sources).read()"]


def script_of(recipe: Recipe) -> str:
    lines = [
        f'"""An analysis written by neotuning {neotuning.__version__}."""',
        "",
        "import sys",
        "",
        "import neotuning as nt",
        "",
    ]
    if any(step.analysis not in available_analyses() or plugins_of(step) for step in recipe.analyses):
        lines += ["# This uses a plugin. Unless it is installed, first call nt.load_plugins(FOLDER).", ""]
    lines += _reading(recipe)
    lines += [f"definition = {_call('nt.TrialDefinition', given(recipe.definition))}"]
    lines += ["trials = definition.apply(blocks)", "results = {}"]
    for name, step in zip(step_names(recipe), recipe.analyses, strict=True):
        lines += ["", f"analysis = {_call(_class_of(step), step.parameters)}"]
        if step.split_by is None:
            lines.append(f"results[{name!r}] = analysis.run(trials)")
        else:
            lines.append(f"for value, part in trials.split({step.split_by!r}).items():")
            lines.append(f"    results[{f'{name}-{step.split_by}-'!r} + value] = analysis.run(part)")
    return "\n".join(lines) + "\n" + _ENDING
