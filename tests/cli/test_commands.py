"""Help, `info`, `list`, `demo`, `gui` and `reproduce`."""

import io
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import neotuning as nt
from neotuning.cli import reference, terminal, viewer
from tests.workflow.support import QUICK

ROOT = Path(__file__).parents[2]


def test_help_is_quick_because_it_loads_no_scientific_library():
    code = """
import sys
from neotuning.cli import main
for command in ("", "demo", "gui", "info", "list", "run", "batch", "reproduce"):
    assert main([*command.split(), "--help"]) == 0
assert not {"numpy", "pandas", "neo", "elephant", "matplotlib", "numba", "PyQt5"} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("Usage:") == 8


def test_the_version_and_the_bare_command(cli):
    assert cli("--version").out == f"neotuning {nt.__version__}\n"
    assert "reproduce" in cli().out


def test_info_counts_a_spike_list(cli, recording):
    n_spikes = len(pd.read_csv(recording))
    summary = json.loads(cli("info", recording, "--json").out)
    assert (summary["n_units"], summary["n_spikes"], summary["n_trials"]) == (4, n_spikes, None)
    printed = cli("info", recording).out
    assert f"4 sorted units, {n_spikes:,} spikes" in printed
    assert "--trials" in printed


@pytest.mark.skipif(sys.platform == "win32", reason="the suggestion is quoted for another shell")
def test_info_shows_event_codes_and_suggests_a_command_that_runs(cli, shared, no_figures):
    printed = cli("info", shared / "data" / "gdf" / "winny131_23.gdf").out
    assert "11 (128)" in printed
    suggestion = next(line for line in printed.splitlines() if line.startswith("  neotuning run"))
    assert "128 trials" in cli(*shlex.split(suggestion)[1:]).out


def test_info_describes_a_result(cli, recording, no_figures):
    cli("run", "unit_decoding", recording, *QUICK, "--out", "out")
    printed = cli("info", "out/unit_decoding.nc").out
    assert all(part in printed for part in ("48 trials", "100 ms", "p_correct"))
    assert json.loads(cli("info", "out/unit_decoding.nc", "--json").out)["parameters"]["step"] == "100 ms"


def test_list_names_every_analysis_and_parameter(cli):
    everything = cli("list").out
    for name, analysis in nt.available_analyses().items():
        detail = cli("list", name).out
        assert name in everything
        for parameter in analysis.model_fields:
            assert parameter in everything
            assert f"\n{parameter} " in detail
    assert "--set decoder=kde" in cli("list", "kde").out
    assert "sampling_rate" in cli("list", "phy").out


def test_the_reference_page_is_current():
    is_current = (ROOT / "docs" / "analyses.md").read_text(encoding="utf-8") == reference.markdown()
    assert is_current, "Regenerate it: neotuning list --markdown > docs/analyses.md"


def test_without_a_display_the_demo_writes_a_report_marked_as_simulated(cli, monkeypatch, no_figures):
    monkeypatch.setattr(viewer, "problem", lambda: "There is no display.")
    Path("neotuning-demo").mkdir()
    printed = cli("demo")
    assert "no display" in printed.err
    assert "simulated" in printed.out
    assert "Simulated data" in Path("neotuning-demo-2/report.html").read_text(encoding="utf-8")
    table = pd.read_csv("neotuning-demo-2/population_decoding.csv")
    assert table["simulated"].all()
    assert table["p_correct"].max() > 0.9
    assert "--overwrite" in cli("demo", "--out", "neotuning-demo-2", status=2).err
    assert "no display" in cli("gui", status=2).err


def test_with_a_display_the_viewer_is_started(cli, recording, monkeypatch):
    opened = []
    monkeypatch.setattr(viewer, "problem", lambda: None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("neotuning_gui.main", lambda arguments: opened.append(arguments) or 0)
    cli("demo")
    cli("gui", "data/one.csv")
    assert opened == [["--demo"], ["data/one.csv"]]


def test_reproduce_passes_its_flags_on(cli, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "neotuning.paper.reproduce", lambda *a, **k: calls.append((a, k)) or "out/report.html"
    )
    printed = cli("reproduce", "data", "--subject", "joe", "--seed", 3, "--jobs", 1, "--out", "out")
    ((paths, options),) = calls
    assert paths == (Path("data"), Path("out"))
    assert [options[name] for name in ("subjects", "seed", "jobs", "overwrite")] == [["joe"], 3, 1, False]
    assert "out/report.html" in printed.out


def test_a_terminal_gets_a_progress_bar_and_a_log_file_none(monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    for is_terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr(sys, "stderr", stream)
        with terminal.progress_bars() as progress:
            progress("[bold]Units", 1, 4)
        assert ("[bold]Units" in stream.getvalue() and "25%" in stream.getvalue()) == is_terminal
