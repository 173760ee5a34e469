"""Small recordings on disk, and fixtures that keep the tests of commands and batches quick."""

import contextlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from neotuning.analyses.common.base import ANALYSES
from neotuning.cli import main
from neotuning.workflow import batch, summary, tasks
from tests.builders import forget_plugins

PROBE = Path(__file__).parent / "probe"
PATIENCE = 300
"""Seconds after which a test gives up on another process. It measures nothing."""
TRIALS = ("--trials", "{folder}/{stem}_trials.csv", "--label", "direction", "--align", "go")
QUICK = (*TRIALS, "--window=0ms:500ms", "--set", "step=100ms")
DEFINITION = nt.TrialDefinition(table=TRIALS[1], label="direction", align="go", window="0ms:500ms")
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


def write_recording(path, seed=0, units=("a", "b", "c", "d"), labels=(0, 90, 180, 270)):
    """A spike list, and its table of 12 trials for each label. Unit i fires fastest for label i."""
    path, random = Path(path), np.random.default_rng(seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    classes = np.concatenate([random.permutation(len(labels)) for _ in range(12)])
    go = 1.0 + 2 * np.arange(len(classes))
    rows = [
        (unit, round(moment + offset, 4))
        for index, unit in enumerate(units)
        for moment, kind in zip(go, classes, strict=True)
        for offset in np.sort(random.uniform(-1, 1, random.poisson(60 if kind == index else 20)))
    ]
    pd.DataFrame(rows, columns=["unit", "time (s)"]).to_csv(path, index=False)
    trials = {"go (s)": go, "direction": np.array(labels)[classes], "half": 1 + (go > go.mean())}
    pd.DataFrame(trials).to_csv(path.with_stem(f"{path.stem}_trials"), index=False)
    return path


def contents(folder, hidden=True):
    """Every file below a folder, with its bytes."""
    files = {file.relative_to(folder).as_posix(): file for file in Path(folder).rglob("*") if file.is_file()}
    return {name: file.read_bytes() for name, file in files.items() if hidden or "/." not in f"/{name}"}


def wait_for(condition, is_alive=lambda: True):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert is_alive(), "what was awaited has ended"
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def waiting_process(signals, is_alive):
    """The id of a process that the probe is holding."""
    return int(wait_for(lambda: next(signals.glob("*.waiting"), None), is_alive).stem)


@contextlib.contextmanager
def started(*words):
    """The command in a process of its own."""
    command = [sys.executable, "-m", "neotuning", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process and in a fresh folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        returned = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run


@pytest.fixture
def recording(tmp_path):
    return write_recording(tmp_path / "data" / "one.csv")


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr(nt.Result, "plots", lambda *_, **__: [])
    monkeypatch.setattr(summary, "_curves", lambda *_: "")


@pytest.fixture
def plugins(monkeypatch):
    """Forgets the plugins that a test has loaded."""
    before = set(nt.available_analyses())
    monkeypatch.setenv("NEOTUNING_PLUGINS", "")
    forget_plugins(monkeypatch)
    yield
    for name in set(nt.available_analyses()) - before:
        ANALYSES.discard(name)


@pytest.fixture
def signals(plugins, tmp_path):
    """Loads the probe, and gives the folder through which it is held."""
    nt.load_plugins(PROBE)
    folder = tmp_path / "signals"
    folder.mkdir()
    return folder


@pytest.fixture
def computed(monkeypatch):
    """Makes batches run in this process, and lists the (folder, step) that they compute."""
    steps = []

    def submit(task):
        steps.extend((Path(task["folder"]).name, step) for step in task.get("steps", ()))
        future = Future()
        future.set_result(json.loads(json.dumps(tasks.perform(json.loads(json.dumps(task))))))
        return future

    executor = SimpleNamespace(submit=submit, outcome=Future.result)
    monkeypatch.setattr(batch, "open_executor", lambda *_: contextlib.nullcontext(executor))
    return steps
