"""What programs may rely on, as lines. `python -m tests.public_api` adds new ones to the record."""

import enum
import importlib
import inspect
from functools import cached_property
from pathlib import Path

import numpy as np
import pydantic
import typer.main

import neotuning as nt
from neotuning.cli.commands import app
from tests.questions.behaviour import frames, recording, turning

RECORD = Path(__file__).with_name("public_api.txt")
MODULES = ("neotuning", "neotuning.plots", "neotuning.paper", "neotuning.testing", "neotuning_gui")


def _shown(default):
    if isinstance(default, enum.Enum):
        return repr(default.value)
    if isinstance(default, pydantic.BaseModel):
        return "..."
    return "..." if " at 0x" in repr(default) or "<factory>" in repr(default) else repr(default)


def _arguments(name, function):
    """One line each. A position counts only where the argument can be passed by it."""
    own = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    for position, parameter in enumerate(own):
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        place = "" if stars or parameter.kind == parameter.KEYWORD_ONLY else f"{position}: "
        default = "" if parameter.default is parameter.empty else f"={_shown(parameter.default)}"
        yield f"{name}({place}{stars}{parameter.name}{default})"


def _members(name, kind, public_classes):
    """Those that it does not simply inherit from another public class."""
    parents = [base for base in kind.__mro__[1:] if base in public_classes]
    for base in parents:
        yield f"{name} is a {base.__name__}"
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name}={member.value}" for member in kind)
        return
    if issubclass(kind, pydantic.BaseModel):
        for field, declared in kind.model_fields.items():
            default = declared.get_default(call_default_factory=True)
            yield f"{name}({field}{'' if declared.is_required() else f'={_shown(default)}'})"
    elif kind is not nt.TrialSet and inspect.isfunction(kind.__init__):
        yield from _arguments(name, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("neotuning")]
    for member in {member for base in ours for member in vars(base)}:
        if member.startswith(("_", "model_")) or any(hasattr(base, member) for base in parents):
            continue
        found = inspect.getattr_static(kind, member)
        if isinstance(found, property | cached_property):
            yield f"{name}.{member}"
        elif inspect.isroutine(found):
            yield f"{name}.{member}"
            yield from _arguments(f"{name}.{member}", getattr(kind, member))


def _python():
    modules = [importlib.import_module(name) for name in MODULES]
    things = {
        f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__
    }
    classes = [thing for thing in things.values() if inspect.isclass(thing)]
    for name, thing in things.items():
        yield name
        if inspect.isclass(thing):
            yield from _members(name, thing, classes)
        elif inspect.isfunction(thing):
            yield from _arguments(name, thing)


def _command_line():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"$ neotuning {name}"
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                if flag.startswith("-"):
                    yield f"$ neotuning {name} {flag}"


def _built_in(registry):
    return [(name, kind) for name, kind in registry.items() if kind.__module__.startswith("neotuning.")]


def _registries():
    for name, kind in _built_in(nt.available_analyses()):
        yield f"analysis {name}"
        for parameter in kind.parameters():
            yield from (f"analysis {name} {parameter.name}={choice}" for choice in parameter.choices)
    yield from (f"decoder {name}" for name, _ in _built_in(nt.available_decoders()))


def _results():
    block = nt.simulate(n_units=6, n_trials=8, continuous=True)
    for number, train in enumerate(block.segments[0].spiketrains):
        train.annotate(area="AB"[number % 2])
    times = frames(float(block.segments[0].t_stop), 20)
    heading = recording([times], {"heading": (times, turning(np.random.default_rng(0), times))}).segments[0]
    block.segments[0].irregularlysampledsignals.extend(heading.irregularlysampledsignals)
    trials = nt.TrialSet.from_neo(block, label="direction", align="PS", window="-300ms:900ms")
    quick = {"step": "300ms", "repeats": 2, "estimator": "direct"}
    quick["model"] = nt.FitDecoder().run(trials.select(condition=1))
    for name, kind in _built_in(nt.available_analyses()):
        result = kind(**{key: value for key, value in quick.items() if key in kind.model_fields}).run(trials)
        for variable, values in result.data.variables.items():
            yield f"result {name} {variable}({', '.join(values.dims)})"


def current():
    return {*_python(), *_command_line(), *_registries(), *_results()}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | current())), encoding="utf-8")
