import json
import os
import shlex

import pytest

from neotuning import simulate
from neotuning.cli import main
from neotuning.io.source import Source
from neotuning.trials.summary import summarize
from tests.io.writers import write_nev, write_phy
from tests.trials.sessions import LATENCIES, STARTS, TRIALS, saved, session

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.core.errors.NeotuningWarning")


def test_counts_codes_and_a_command(tmp_path):
    spikes = {(1, 1): TRIALS.go, (1, 0): STARTS, (1, 255): STARTS[:5]}
    events = [(time, 7) for time in STARTS] + [(time, 12) for time in TRIALS.go[:9]]
    source = Source(path=write_nev(tmp_path / "monkey's day 1.nev", spikes, events))
    summary = json.loads(json.dumps(summarize(source.read(), source), allow_nan=False))
    counts = [summary[key] for key in ("n_units", "n_unsorted", "n_noise", "n_spikes", "n_trials")]
    assert counts == [1, 1, 1, 125, None]
    assert summary["events"][0]["codes"] == {"7": 60, "12": 9}
    if os.name != "nt":
        assert shlex.split(summary["command"])[:6] == [
            "neotuning",
            "run",
            "rates",
            source.path,
            "--align",
            "7",
        ]


def test_tables_and_their_columns():
    summary = summarize(
        session(
            trials={
                "start_time": STARTS,
                "stop_time": STARTS + 2,
                "go_time": TRIALS.go,
                "angle": TRIALS.direction,
            }
        )
    )
    (table,) = summary["tables"]
    assert summary["n_trials"] == table["n_rows"] == 60
    assert table["events"] == ["start", "stop", "go_time"]
    assert {"name": "angle", "n_values": 3, "values": {"0": 20, "120": 20, "240": 20}} in table["columns"]


def test_a_segment_for_each_trial():
    block = simulate(n_units=2, n_trials=2, conditions=(1,))
    assert summarize(block)["n_trials"] == len(block.segments) == 12


def test_no_command_is_offered_that_would_fail(tmp_path):
    summary = summarize(Source(path=write_phy(tmp_path, {1: STARTS})).read())
    assert summary["command"] is None
    assert "--trials" in summary["advice"]


@pytest.mark.skipif(os.name == "nt", reason="the command is split as a POSIX shell does")
@pytest.mark.parametrize("kind", ["codes", "list"])
def test_the_suggested_command_runs(tmp_path, monkeypatch, kind):
    if kind == "codes":
        source = Source(path=write_nev(tmp_path / "day 1.nev", {(1, 0): TRIALS.go}, [(t, 7) for t in STARTS]))
    else:
        listed = TRIALS[["trial", "direction"]].assign(spike_time=LATENCIES * 1000)
        source = Source(path=saved(tmp_path, listed, "it's.csv"), time_unit="ms", options={"start": "-0.1s"})
    words = shlex.split(summarize(source.read(), source)["command"])
    monkeypatch.chdir(tmp_path)
    assert main(words[1:]) == 0
    assert (tmp_path / "results" / f"{words[2]}.csv").is_file()
