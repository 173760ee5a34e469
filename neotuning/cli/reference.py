"""The reference of analyses and decoders, from their declarations."""

import inspect
import re
from typing import Any

from neotuning.analyses.common.base import Analysis
from neotuning.analyses.common.parameters import Parameter
from neotuning.extensions import available_analyses, available_decoders, get_analysis
from neotuning.workflow.step import is_built_in

COLUMNS = ("Parameter", "Default", "Takes", "Meaning")
NEEDS = {
    "nothing": "It needs no label.",
    "classes": "It needs a label with two or more classes.",
    "angles": "It needs a label whose classes are angles.",
    "numbers": "It needs a label that is a number or an angle.",
    "signals": "It needs behaviour in time, and no trials.",
    "spikes": "It runs with or without trials.",
}
_KINDS = {
    "bool": "true, false",
    "int": "whole number",
    "float": "number",
    "column": "column of the trials",
    "time": "time with unit",
    "rate": "rate with unit",
    "window": "start:stop",
}
_INTRODUCTION = """\
# Analyses

Generated from the declarations by `neotuning list --markdown`. Set a parameter with `--set NAME=VALUE`, in a
[recipe](command-line.md#recipes), or as a keyword argument in Python. Times and rates carry their unit
(`50ms`, `5Hz`), and lists have commas (`10,50`). `--set NAME=` leaves a parameter empty.
"""


def first_paragraph(kind: type) -> str:
    return " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].split())


def parameter_row(parameter: Parameter) -> list[str]:
    takes = ", ".join(parameter.choices) or _KINDS.get(parameter.kind, parameter.kind)
    if parameter.name == "decoder":
        takes = "name of a decoder"
    default = "required" if parameter.required else parameter.text(parameter.default) or "empty"
    return [parameter.name, default, f"list: {takes}" if parameter.many else takes, parameter.help]


def own_and_shared(analyses: dict[str, type[Analysis]]) -> tuple[dict[str, list[Parameter]], list[Parameter]]:
    """Each analysis's parameters, less those that most declare alike, and these."""
    declared = {name: analysis.parameters() for name, analysis in analyses.items()}
    every = [parameter for parameters in declared.values() for parameter in parameters]
    shared = {p.name: p for p in every if every.count(p) > max(1, len(analyses) / 2)}
    own = {name: [p for p in parameters if shared.get(p.name) != p] for name, parameters in declared.items()}
    return own, list(shared.values())


def _escaped(text: str) -> str:
    return re.sub(r"([|<*])", r"\\\1", " ".join(text.split()))


def _table(columns: tuple[str, ...], rows: list[list[str]]) -> list[str]:
    lines = [f"| {' | '.join([first, *map(_escaped, rest)])} |" for first, *rest in rows]
    return [f"| {' | '.join(columns)} |", "|---" * len(columns) + "|", *lines, ""] if rows else []


def _parameter_table(parameters: list[Parameter]) -> list[str]:
    return _table(COLUMNS, [[f"`{name}`", *rest] for name, *rest in map(parameter_row, parameters)])


def _built_in(kinds: dict[str, Any]) -> dict[str, Any]:
    return {name: kind for name, kind in kinds.items() if is_built_in(kind)}


def markdown(only: str | None = None) -> str:
    """The page of all that is built in, or the section of one analysis, which may be a plugin's."""
    analyses = _built_in(available_analyses()) if only is None else {only: get_analysis(only)}
    own, shared = own_and_shared(analyses)
    lines = []
    if only is None:
        rows = [[f"[`{name}`](#{name})", kind.description()] for name, kind in analyses.items()]
        lines += [_INTRODUCTION, *_table(("Analysis", "What it gives"), rows)]
        lines += ["## Shared parameters", "", *_parameter_table(shared), "## Decoders", ""]
        rows = [
            [f"`{name}`", first_paragraph(kind)] for name, kind in _built_in(available_decoders()).items()
        ]
        lines += _table(("Decoder", "Model"), rows)
    for name, kind in analyses.items():
        lines += [
            f"## {name}",
            "",
            f"`{kind.__name__}`. {_escaped(kind.description())} {NEEDS[kind.needs]}",
            "",
        ]
        lines += _parameter_table(own[name])
        if also := [f"`{p.name}`" for p in kind.parameters() if p not in own[name]]:
            lines += [f"Shared: {', '.join(also)}.", ""]
    return "\n".join(lines)
