"""No import circles, not even through the imports that import-linter cannot see."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import find_spec
from pathlib import Path

import grimp
import pytest

import neotuning as nt


def imported_by_name(source, modules):
    """Code that imports by name is taken to import every module or package that one of its texts names."""
    nodes = list(ast.walk(ast.parse(source)))
    called = {ast.unparse(node.func).rpartition(".")[2] for node in nodes if isinstance(node, ast.Call)}
    if called.isdisjoint(["import_module", "__import__"]):
        return set()
    named = {node.value for node in nodes if isinstance(node, ast.Constant)} & modules
    return {module for module in modules if module in named or module.rpartition(".")[0] in named}


@pytest.fixture
def imports():
    graph = grimp.build_graph("neotuning", "neotuning_gui", cache_dir=None)
    found = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    folders = {name: Path(find_spec(name).origin).parents[1] for name in ("neotuning", "neotuning_gui")}
    for module, own in found.items():
        path = folders[module.partition(".")[0]].joinpath(*module.split("."))
        file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        own |= imported_by_name(file.read_text(encoding="utf-8"), set(found)) - {module}
    # The package's public names are imported on first use.
    stub = ast.parse(Path(nt.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    found["neotuning"] |= {f"neotuning.{line.module or line.names[0].name}" for line in stub.body}
    return found


def test_there_are_no_circles(imports):
    assert "neotuning.workflow.recipe" in imports["neotuning"]
    TopologicalSorter(imports).prepare()


def test_a_circle_through_import_module_would_be_found(imports):
    source = 'importlib.import_module("neotuning.extensions")'
    imports["neotuning.core.registry"] |= imported_by_name(source, set(imports))
    with pytest.raises(CycleError):
        TopologicalSorter(imports).prepare()


def test_a_script_can_name_every_built_in_analysis():
    for kind in nt.available_analyses().values():
        assert not kind.__module__.startswith("neotuning.") or getattr(nt, kind.__name__) is kind
