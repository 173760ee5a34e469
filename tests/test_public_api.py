"""Programs written against a release keep working."""

import subprocess
import sys

import pytest

from tests import public_api


@pytest.fixture(scope="module")
def current():
    return public_api.current()


def test_nothing_is_taken_away_or_changed(current):
    assert sorted(public_api.recorded() - current) == []


def test_additions_are_deliberate(current):
    assert sorted(current - public_api.recorded()) == [], "Record them with: python -m tests.public_api"


def modules_loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return {name.partition(".")[0] for name in done.stderr.split()}


def test_the_library_loads_no_qt():
    loaded = modules_loaded_by("from neotuning import *\nimport neotuning_gui")
    assert "neo" in loaded
    assert not loaded & {"PyQt5", "pyqtgraph"}
