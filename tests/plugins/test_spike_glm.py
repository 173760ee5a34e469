"""The example of a spike-train GLM, on the textbook's neuron and on trains with a known history."""

import ast

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from neotuning.testing import check_analysis
from tests.plugins.test_examples import PLUGINS
from tests.questions.recordings import question_trials

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.NeotuningWarning")


@pytest.fixture
def glm():
    pytest.importorskip("statsmodels")
    nt.load_plugins(PLUGINS / "spike_glm.py")
    return nt.get_analysis("spike_glm")


def test_it_meets_the_reference(glm, shared):
    trials = question_trials(shared, "subthalamic", align="go", window="-1s:1s", label="direction")
    plain, whole = (glm(history=history).run(trials).data.isel(unit=0) for history in ("0ms", "70ms"))
    assert plain["term"].values.tolist() == ["intercept", "after go", "direction[right]"]
    np.testing.assert_allclose(plain["factor"], [48.667, 1.410678, 0.601091], rtol=1e-3)
    np.testing.assert_allclose(plain["standard_error"][1:], [0.02962, 0.03014], rtol=0.01)
    assert plain["deviance"] == pytest.approx(28293.5, abs=1)
    np.testing.assert_allclose(whole["factor"][1:], [1.3913, 0.6078], rtol=0.01)
    lags = whole["history_factor"].sel(lag=[0.001, 0.002, 0.006])
    np.testing.assert_allclose(lags, [0.2108, 0.2913, 1.7629], rtol=0.01)
    assert whole["history_gain"] == pytest.approx(671.3, abs=3)


def test_it_keeps_the_contract(glm):
    block = nt.simulate(n_units=2, n_trials=3, conditions=[1], continuous=True)
    trials = nt.TrialSet.from_neo(block, label="direction", align="PS", window="-300ms:500ms")
    check_analysis(glm(bin_width="10ms", history="30ms"), trials)


def test_refractory_bursting_and_silent_units(glm):
    firsts = 0.0005 + np.flatnonzero(np.random.default_rng(0).random(4000) < 0.05) * 0.01
    spikes = {"bursts": np.sort(np.r_[firsts, firsts[::2] + 0.002]), "silent": []}
    table = pd.DataFrame({"go": np.arange(1.0, 39)})
    trials = nt.TrialSet.from_arrays(
        spikes, recorded="0s:40s", trials=table, time_unit="s", align="go", window="0ms:500ms"
    )
    result = glm(history="2ms").run(trials)
    bursts = result.data.sel(unit="bursts")
    assert bursts["history_factor"][0] == 0
    # A third of the spikes are followed by another two bins later.
    assert bursts["history_factor"][1] * bursts["factor"][0] * 0.001 == pytest.approx(1 / 3, abs=0.05)
    assert result.data["factor"].sel(unit="silent").isnull().all()
    assert "no_fit" in {note.code for note in result.notes}


def test_it_uses_only_public_names():
    nodes = list(ast.walk(ast.parse((PLUGINS / "spike_glm.py").read_text(encoding="utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.startswith("neotuning")} <= {"neotuning.plots"}
    owners = [(ast.unparse(node.value), node.attr) for node in nodes if isinstance(node, ast.Attribute)]
    assert {name for owner, name in owners if owner == "nt"} <= {*nt.__all__, "plots"}
    assert not [name for owner, name in owners if name.startswith("_") and owner != "self"]
