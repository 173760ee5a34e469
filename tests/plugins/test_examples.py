"""The examples in plugins/, reached as users reach them."""

import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import neotuning as nt
from neotuning.testing import check_analysis, check_decoder
from tests.builders import one_unit

PLUGINS = Path(__file__).resolve().parents[2] / "plugins"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder into which pip has installed the example package, without a network."""
    folder = tmp_path_factory.mktemp("installed")
    source = shutil.copytree(PLUGINS / "neotuning-cv2", folder / "source")
    offline = [
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", source], check=True
    )
    return folder / "site"


@pytest.fixture
def cv2(installed, monkeypatch):
    monkeypatch.syspath_prepend(installed)
    return nt.get_analysis("cv2")


@pytest.fixture
def negative_binomial():
    nt.load_plugins(PLUGINS)
    return nt.available_decoders()["negative_binomial"]


def test_cv2_keeps_the_contract(cv2):
    block = nt.simulate(n_units=3, n_trials=4, conditions=[1], continuous=True)
    check_analysis(cv2(step="400ms"), nt.TrialSet.from_neo(block, label="direction", window="-300ms:1300ms"))


def test_cv2_tells_regular_from_poisson_spikes(cv2):
    random = np.random.default_rng(0)
    shapes = np.tile([1, 9], 60)
    trains = [np.cumsum(random.gamma(shape, 0.02 / shape, 300)) - 1 for shape in shapes]
    trains = [train[train < 2] for train in trains]
    data = cv2(step="400ms").run(one_unit(trains, shapes.tolist())).data["cv2"].isel(unit=0)
    np.testing.assert_allclose(data.sel(label="1"), 1, atol=0.06)
    assert data.sel(label="9").max() < 0.42
    plain = [
        2 * abs((c - b) - (b - a)) / (c - a)
        for train in trains[1::2]
        for (a, b), (_, c) in pairwise(pairwise(train))
        if 0.1 <= b < 0.5
    ]
    assert data.sel(label="9", time=0.3) == pytest.approx(np.mean(plain))


def test_negative_binomial_keeps_the_contract(negative_binomial):
    check_decoder(negative_binomial)


def test_negative_binomial_finds_the_true_distribution(negative_binomial):
    labels, means, shape = np.repeat([0, 1], 20_000), np.array([4, 9]), 3
    truth = stats.nbinom(shape, shape / (shape + means))
    counts = truth.rvs((20_000, 2), random_state=0).T.reshape(-1, 1)
    asked = np.arange(15)[:, None]
    logs = negative_binomial(n_classes=2, exposure=0.5).log_likelihoods(counts / 0.5, labels, asked / 0.5)
    np.testing.assert_allclose(logs[..., 0], truth.logpmf(asked), atol=0.08)


def test_both_reach_the_command_line_past_a_broken_plugin(installed, tmp_path):
    broken = tmp_path / "broken.py"
    broken.write_text("raise SystemExit(1)")

    def neotuning(*arguments):
        command = [sys.executable, "-m", "neotuning", *arguments, "--plugins", PLUGINS, "--plugins", broken]
        environment = os.environ | {"PYTHONPATH": str(installed), "COLUMNS": "300", "PYTHONUTF8": "1"}
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
        assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
        assert "was skipped" in run.stderr
        return run.stdout

    listed = neotuning("list", "plugins")
    assert all(words in listed for words in ("neotuning-cv2", "negative_binomial", "tried to end"))

    example = PLUGINS.parent / "resources/example"
    neotuning(
        *("run", "cv2,unit_decoding", example / "simulated_spikes.csv", "--out", "out"),
        *("--trials", example / "simulated_trials.csv", "--label", "direction"),
        *("--align", "cue", "--window=0s:0.8s", "--set", "decoder=negative_binomial", "--set", "step=400ms"),
    )
    assert pd.read_csv(tmp_path / "out/cv2.csv")["cv2"].mean() == pytest.approx(1, abs=0.1)
    decoded = nt.load_result(tmp_path / "out/unit_decoding.nc")
    assert decoded.parameters["decoder"] == "negative_binomial"
    assert decoded.data["p_correct"].max() > 1.3 / decoded.data.sizes["label"]
