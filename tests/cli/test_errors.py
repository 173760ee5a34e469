"""Bad input gives one message, exit status 2, no traceback and no output."""

import shlex
from pathlib import Path

import pytest

from tests.workflow.support import QUICK, contents

GOOD = f"data/one.csv {shlex.join(QUICK)} --out out"
MISTAKES = {
    "run rates --out out": ["No recording is named"],
    "run rates '' --out out": ["empty"],
    "run rates absent.nev --out out": ["absent.nev", "does not exist"],
    "run rates empty.csv --out out": ["empty.csv", "empty"],
    "run rates noise.nev --out out": ["noise.nev"],
    "run rates data/one.csv --out out": ["one.csv", "trials"],
    "run data/one.csv --out out": ["Name the analysis first"],
    "run absent.toml --out out": ["absent.toml", "Check the path"],
    "run broken.toml data/one.csv --out out": ["broken.toml", "The line is: [trials"],
    "run huge.toml --out out": ["memory", "fewer units"],
    f"run rate {GOOD}": ["Did you mean 'rates'"],
    f"run rates data/one.csv {GOOD}": ["one.csv", "twice"],
    f"run rates {GOOD} --label colour": ["one.csv", "'colour'", "direction"],
    f"run rates {GOOD} --align cue": ["one", "cue", "go"],
    f"run rates {GOOD} --window=0:500": ["no unit"],
    f"run rates {GOOD} --window=1s:0s": ["before it starts"],
    f"run rates {GOOD} --window=-300s:1300s": ["one.csv", "outside the recording", "unit"],
    f"run rates {GOOD} --where half=3": ["one.csv", "'3'", "1, 2"],
    f"run rates {GOOD} --where half": ["--where condition=1"],
    f"run rates {GOOD} --where 'direction>10' --where 'direction<100'": ["range"],
    f"run rates {GOOD} --units z": ["'z'", "a, b, c, d"],
    f"run rates {GOOD} --split-by day": ["'day'", "half"],
    f"run rates {GOOD} --angles clockwise": ["degrees", "left=180"],
    f"run rates {GOOD} --set sigma=50": ["sigma", "no unit"],
    f"run rates {GOOD} --set sigmaa=50ms": ["Did you mean 'sigma'"],
    f"run rates {GOOD} --set other.sigma=50ms": ["'other'", "rates"],
    f"run rates {GOOD} --set step=1us": ["limit", "longer step"],
    f"run rates {GOOD} --seed=-1": ["seed"],
    f"run rates {GOOD} --jobs 0": ["jobs", "at least 1"],
    f"run rates {GOOD} --time-unit days": ["'ms'"],
    f"run rates {GOOD} --trials absent.csv": ["absent.csv"],
    f"run rates {GOOD} --reader plexxon": ["Did you mean 'plexon'"],
    f"run rates {GOOD} --option colour=red": ["one.csv", "'colour'"],
    f"run rates {GOOD} --plugins absent": ["absent"],
    f"run rates {GOOD} --out empty.csv": ["empty.csv", "not a folder"],
    "run rates data/one.csv --offset 1s --out out": ["--trials"],
    "run rates data/one.csv --trials-offset 1s --out out": ["--trials"],
    f"run rates {GOOD} --offset 1s --trials-offset 2s": ["Give one"],
    f"run rates {GOOD} --units ''": ["names no unit"],
    "run huge.toml --option unit=none --out out": ["huge.toml", "do not apply"],
    "info noise.nc --time-unit ms": ["noise.nc", "do not apply"],
    f"run significance {GOOD} --set shuffles=100000000": ["shuffles", "100000"],
    f"run tuning_vector {GOOD} --angles none": ["--angles"],
    f"run unit_decoding {GOOD} --label 'go (s)'": ["one.csv"],
    f"run unit_decoding {GOOD} --set decoder=best": ["'best'", "kde"],
    f"run rates,population_decoding {GOOD} --set sizes=50": ["one.csv", "50 units", "4"],
    "batch rates absent --out out": ["absent", "does not exist"],
    "batch rates nothing --out out": ["nothing", "no recording"],
    f"batch rates {GOOD} --workers 0": ["workers"],
    f"batch rates {GOOD} --scheduler ''": ["address is empty"],
    "info absent": ["absent", "does not exist"],
    "info empty.csv --json": ["empty.csv"],
    "info noise.nc": ["noise.nc", "not a neotuning result"],
    "list rate": ["Did you mean 'rates'"],
    "gui absent.nwb": ["absent.nwb", "does not exist"],
    "reproduce nothing --out out": ["nothing", "toc.npz"],
}


@pytest.mark.parametrize("command", MISTAKES, ids=lambda command: command.replace(GOOD, "..."))
def test_a_mistake_gets_one_message(cli, recording, command):
    Path("nothing").mkdir()
    files = {
        "empty.csv": b"",
        "noise.nev": bytes(range(256)),
        "noise.nc": bytes(range(256)),
        "broken.toml": b"[trials",
        "huge.toml": b"[simulation]\nn_units = 10000\nn_trials = 10000\n[[analyses]]\nanalysis = 'rates'",
    }
    for name, content in files.items():
        Path(name).write_bytes(content)
    before = contents(".")
    printed = cli(*shlex.split(command), status=2)
    first, *rest = printed.err.splitlines()
    assert first.startswith("Error: ")
    assert all(line.startswith("  Note: ") for line in rest)
    for part in MISTAKES[command]:
        assert part in first
    assert not printed.out
    assert contents(".") == before
    assert not Path("out").exists()


@pytest.mark.parametrize("command", ["run", "run rates data", "run rates --colour --out out", "dance"])
def test_a_mistake_in_the_command_points_to_the_help(cli, command):
    assert "for help" in cli(*command.split(), status=2).err


def test_a_warning_that_explains_an_error_is_part_of_its_message(cli, recording):
    Path("late.csv").write_text("go (s),direction\n" + "".join(f"{500 + i},{i % 2}\n" for i in range(20)))
    message = cli("run", "rates", recording, *QUICK, "--trials", "late.csv", "--out", "out", status=2).err
    assert message.startswith("Error: ")
    assert "--trials-offset" in message
