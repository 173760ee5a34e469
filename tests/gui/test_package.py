"""What the viewer may import, and what it says where it cannot start."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import neotuning
import neotuning_gui
from neotuning_gui import system

SOURCES = sorted(Path(neotuning_gui.__file__).parent.rglob("*.py"))
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Qt's wheels are complete elsewhere")


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None, alias.asname) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name, alias.asname) for alias in node.names)


def test_only_the_librarys_public_names_are_used():
    public = {"neotuning": neotuning.__all__, "neotuning.plots": neotuning.plots.__all__}
    for file in SOURCES:
        tree = ast.parse(file.read_text(encoding="utf-8"))
        for module, name, alias in imports(tree):
            if module.partition(".")[0] == "neotuning":
                assert (module, alias) == ("neotuning", "nt") or name in public.get(module, ()), file
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.Attribute)):
            owner = ast.unparse(node.value)
            if owner == "nt":
                assert node.attr in [*neotuning.__all__, "__version__"], (file, node.attr)
            elif node.attr.startswith("_") and not node.attr.endswith("__"):
                assert owner in ("self", "Rule") or node.attr == "_replace", (file, node.attr)


def test_the_model_needs_no_qt():
    for file in (file for file in SOURCES if file.parent.name == "model"):
        for module, _, _ in imports(ast.parse(file.read_text(encoding="utf-8"))):
            assert not module.startswith(("PyQt5", "pyqtgraph")), file
            assert not module.startswith("neotuning_gui") or module.startswith("neotuning_gui.model"), file


@on_linux
def test_without_a_display_it_says_so(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert neotuning_gui.main([]) == 2
    assert "no display" in capsys.readouterr().err


@on_linux
def test_missing_libraries_are_named_as_packages(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], -6, b"", b""))
    monkeypatch.setattr(system, "_loads", lambda library: "icccm" not in library)
    assert neotuning_gui.problem().endswith("sudo apt-get install libxcb-icccm4")


@on_linux
def test_an_abort_of_qt_becomes_a_message(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    assert "absent" in neotuning_gui.problem()
