"""Earlier output and inputs survive a rerun, a full disk, a kill and Ctrl-C."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import neotuning as nt
from tests.workflow.support import PATIENCE, QUICK, contents, posix_only, started, waiting_process

pytestmark = pytest.mark.usefixtures("no_figures")
RUN = ("run", "unit_decoding", "data/one.csv", *QUICK, "--out", "out")
AGAIN = (*RUN, "--set", "sigma=30ms", "--overwrite")


@pytest.fixture
def earlier(cli, recording, no_figures):
    cli(*RUN)
    return contents("out")


def test_nothing_is_overwritten_unasked(cli, earlier):
    for analysis in ("unit_decoding", "rates"):
        assert "--overwrite" in cli("run", analysis, *RUN[2:], "--set", "sigma=30ms", status=2).err
    assert contents("out") == earlier
    Path("mine").mkdir()
    Path("mine/unit_decoding.csv").write_text("mine")
    assert "unit_decoding.csv" in cli(*RUN, "--out", "mine", status=2).err
    assert contents("mine") == {"unit_decoding.csv": b"mine"}


def test_overwriting_leaves_no_stale_result_and_keeps_what_is_the_users(cli, earlier):
    Path("out/notes.txt").write_text("mine")
    Path("out/unit_decoding.csv").write_text("edited")
    cli("run", "rates", *RUN[2:], "--overwrite")
    assert not list(Path("out").glob("unit_decoding*"))
    assert Path("out/notes.txt").read_text() == "mine"
    assert [file.read_text() for file in Path("out").glob("earlier-*/*")] == ["edited"]


def test_an_input_is_never_replaced_even_when_asked(cli, recording):
    for name in ("rates.csv", "rates_trials.csv"):
        Path("data", name.replace("rates", "one")).rename(Path("data", name))
    before = contents("data")
    refusal = cli("run", "rates", "data/rates.csv", *QUICK, "--out", "data", "--overwrite", status=2).err
    assert "is an input" in refusal
    assert contents("data") == before


def test_a_recipe_that_the_user_edited_is_never_replaced(cli, earlier):
    recipe = Path("out/recipe.toml")
    text = "# My remarks\n" + recipe.read_text().replace("65 ms", "30 ms")
    recipe.write_text(text)
    cli("run", recipe, "--out", "out", "--overwrite")
    assert nt.load_result("out/unit_decoding.nc").parameters["sigma"] == "30 ms"
    assert "your recipe" in cli("run", recipe, "--seed=1", "--out", "out", "--overwrite", status=2).err
    assert recipe.read_text() == text


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "No space left on device")),
        (Path, "rename", PermissionError(errno.EACCES, "It is open in Excel")),
    ],
    ids=["full disk", "open file"],
)
def test_a_failure_at_any_file_leaves_the_earlier_run_whole(cli, earlier, monkeypatch, owner, name, error):
    real, calls, failing = getattr(owner, name), [], None

    def unreliable(*arguments):
        calls.append(arguments)
        if len(calls) == failing:
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, name, unreliable)
    cli(*AGAIN)
    n_calls = len(calls)
    cli(*RUN, "--overwrite")
    assert n_calls >= len(earlier)
    for failing in range(1, n_calls + 1, 1 + n_calls // 8):  # noqa: B007
        calls.clear()
        message = cli(*AGAIN, status=2).err
        assert error.strerror in message
        assert "partial" not in message
        assert contents("out") == earlier


def test_a_kill_between_any_two_renames_would_neither_lose_nor_mix_runs(cli, earlier, monkeypatch):
    moments, rename = [], Path.rename
    monkeypatch.setattr(Path, "rename", lambda *paths: (rename(*paths), moments.append(contents("out")))[0])
    cli(*AGAIN)
    later = contents("out")
    assert len(moments) == 2 * len(later)
    for files in moments:
        assert set(earlier.values()) <= set(files.values())
        visible = {name: content for name, content in files.items() if "/" not in name}
        assert visible.items() <= earlier.items() or visible.items() <= later.items()


@posix_only
@pytest.mark.parametrize(("stage", "stop"), [("writing", "SIGKILL"), ("computing", "SIGINT")])
def test_a_run_that_is_stopped_harms_nothing(cli, earlier, signals, stage, stop):
    words = ["run", "probe", *RUN[2:], "--set", f"signals={signals}", "--jobs", 2, "--overwrite"]
    (signals / stage).touch()
    with started(*words) as process:
        waiting_process(signals, lambda: process.poll() is None)
        process.send_signal(getattr(signal, stop))
        # The work is never released, so ending at all means not waiting for it.
        printed = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == (130 if stop == "SIGINT" else -signal.SIGKILL)
    assert printed.strip() == ("Stopped." if stop == "SIGINT" else "")
    assert earlier.items() <= contents("out").items()
    assert contents("out", hidden=False).keys() <= earlier.keys()
    assert any(Path("out").glob(".*/probe.nc")) == (stage == "writing")
    (signals / stage).unlink()
    cli(*words)
    assert not any(path.is_dir() for path in Path("out").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_under_real_caps_on_memory_and_file_size(earlier):
    Path("big.toml").write_text(
        "[simulation]\nn_units = 50\n[trials]\nlabel = 'direction'\nwindow = '-300ms:1300ms'\n"
        "[[analyses]]\nanalysis = 'rates'\nsingle_trials = true\nstep = '0.1ms'"
    )
    code = """
import resource, sys, elephant, psutil, neotuning.cli.running
from neotuning.cli import main

def capped(kind, most, *words):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (most, before[1]))
    assert main(words) == 2
    resource.setrlimit(kind, before)

capped(resource.RLIMIT_FSIZE, 4096, *sys.argv[1:])
room = psutil.Process().memory_info().vms + 2**29
capped(resource.RLIMIT_AS, room, "run", "big.toml", "--jobs=1", "--out=out", "--overwrite")
"""
    run = subprocess.run([sys.executable, "-B", "-c", code, *AGAIN], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    disk, memory = (line for line in run.stderr.splitlines() if line.startswith("Error: "))
    assert "could not be written" in disk
    assert "GiB of memory" in memory
    assert contents("out") == earlier
