"""Each flag and each key of a recipe reaches what it is meant for."""

import runpy
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import neotuning as nt
from tests.workflow.support import DEFINITION, QUICK

pytestmark = pytest.mark.usefixtures("no_figures")
RATES = nt.Rates(step="100ms")


@pytest.fixture
def expected(recording):
    return (
        nt.Recipe(sources=recording, definition=DEFINITION, analyses=RATES).run()["rates"].data["rate"].values
    )


def rates_in(folder):
    return nt.load_result(Path(folder, "rates.nc")).data["rate"].values


def rewrite(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def test_the_events_and_the_table_have_an_offset_each(cli, recording, expected):
    table = recording.with_stem("one_trials")
    go = pd.read_csv(table)["go (s)"]
    pd.DataFrame({"time (s)": go + 100, "event": "ttl"}).to_csv("ttl.csv", index=False)
    events = ["--events", "ttl.csv", "--offset=-100s"]
    rewrite(table, lambda rows: rows.assign(**{"go (s)": go + 7}))
    cli("run", "rates", recording, *QUICK, *events, "--trials-offset=-7s", "--out", "both")
    cli("run", "rates", recording, *QUICK, "--offset=-7s", "--out", "table")
    rewrite(table, lambda rows: rows.assign(**{"go (s)": go + 100}))
    cli("run", "rates", recording, *QUICK, *events, "--out", "shared")
    rewrite(table, lambda rows: rows.drop(columns="go (s)"))
    cli("run", "rates", recording, *QUICK, *events, "--align", "ttl", "--out", "events")
    for folder in ("both", "table", "shared", "events"):
        assert rates_in(folder) == pytest.approx(expected, abs=1e-3)


def test_a_sources_time_unit_serves_its_table(cli, recording, expected, computed):
    for path, name in ((recording, "time"), (recording.with_stem("one_trials"), "go")):
        rows = pd.read_csv(path)
        rows.assign(**{name: 1000 * rows.pop(f"{name} (s)")}).to_csv(path, index=False)
    recipe = nt.Recipe(
        sources=nt.Source(path=recording, time_unit="ms"), definition=DEFINITION, analyses=RATES
    )
    recipe.save("ms.toml")
    cli("run", "ms.toml", "--out", "run")
    cli("batch", "ms.toml", "--pooled", "--out", "batch")
    Path("script.py").write_text(recipe.to_script(), encoding="utf-8")
    results = recipe.run()["rates"], runpy.run_path("script.py")["results"]["rates"]
    for rates in (rates_in("run"), rates_in("batch/pooled"), *(one.data["rate"].values for one in results)):
        assert rates == pytest.approx(expected, abs=1e-3)
    assert recipe.to_toml().count("time_unit =") == 1


@pytest.mark.parametrize(("sources", "own", "used"), [(["ms"], "s", "s"), (["ms", "us"], None, None)])
def test_a_tables_time_unit_is_never_guessed(sources, own, used):
    listed = [nt.Source(path=f"{unit}.csv", time_unit=unit) for unit in sources]
    recipe = nt.Recipe(sources=listed, definition=DEFINITION.replace(time_unit=own))
    assert recipe.full_definition.time_unit == used


def test_a_repeated_flag_is_pointed_out(cli, recording):
    printed = cli("run", "rates", recording, "--label", "half", *QUICK, "--set", "sigma=50ms", "--out", "out")
    assert "--label takes one value" in printed.err and "--set takes" not in printed.err


def test_what_is_left_out_and_what_was_recorded_reach_recipe_script_and_project(cli, recording, expected):
    table = recording.with_stem("one_trials")
    go = pd.read_csv(table)["go (s)"]
    pulses = {"ttl": [0.1, *go], "cue": go - 0.3}
    rows = [(time, name) for name, times in pulses.items() for time in times]
    pd.DataFrame(sorted(rows), columns=["time (s)", "event"]).to_csv("ttl.csv", index=False)
    rewrite(table, lambda rows: pd.concat([rows, rows[:1]]).drop(columns="go (s)"))
    flags = ["--events", "ttl.csv", "--drop-pulses", "1", "--drop-rows=-1", "--recorded", "0s:50s,50s:97s"]
    cli("run", "rates", recording, *QUICK, "--align", "ttl", *flags, "--out", "out")
    recipe = nt.Recipe.load("out/recipe.toml")
    definition = recipe.definition
    assert (definition.drop_pulses, definition.drop_rows, len(definition.recorded)) == ((1,), (-1,), 2)
    nt.Project(recipe=recipe).save("work.ntproj")
    assert nt.Project.load("work.ntproj").recipe == recipe
    Path("script.py").write_text(recipe.to_script(), encoding="utf-8")
    script = runpy.run_path("script.py")
    assert script["definition"] == definition
    for rates in (rates_in("out"), script["results"]["rates"].data["rate"].values):
        assert rates == pytest.approx(expected, abs=1e-3)


def test_a_recipe_holds_only_the_trial_settings_that_were_given():
    written = tomllib.loads(nt.Recipe(definition=DEFINITION).to_toml())
    assert list(written["trials"]) == ["label", "align", "window", "table"]
