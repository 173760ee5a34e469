"""A batch accounts for every file: none vanishes, and no stale result passes as current."""

import os
import shutil
import warnings
from pathlib import Path

import pytest

import neotuning as nt
from tests.workflow.support import DEFINITION, QUICK, write_recording

pytestmark = pytest.mark.usefixtures("no_figures", "computed")
SPOILT = {
    "empty": b"",
    "cut short": b"unit,ti",
    "no header": b"a,0.5,M1\nb,0.7,M1\na,0.9,M1\n",
    "zeros": bytes(4096),
}


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording("study/day1.csv", seed=1)
    write_recording("study/day2.csv", seed=2)
    Path("study/README.txt").write_text("Two days of recording.\n")
    Path("study/animals.csv").write_text("animal,weight\nrex,20\n")
    Path("study/day1_licks.csv").write_text("")
    return nt.Recipe(sources="study", definition=DEFINITION, analyses=[nt.FanoFactor(step="250ms")])


def run(recipe, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nt.NeotuningWarning)
        table = nt.run_batch(recipe, "out", **options)
    told = [str(one.message) for one in caught if one.category is nt.NeotuningWarning]
    return dict(zip(table["recording"], table["status"], strict=True)), " ".join(told)


def test_by_products_are_no_failures_and_are_listed(recipe):
    assert run(recipe) == ({"day1.csv": "done", "day2.csv": "done"}, "")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("README.txt", "animals.csv", "day1_licks.csv"))
    assert len(nt.read("study")) == 2


@pytest.mark.parametrize("name", ["day3.csv", "rex.csv"])
@pytest.mark.parametrize("kind", SPOILT)
def test_a_spoilt_list_fails_and_is_not_passed_over(recipe, name, kind):
    Path("study", name).write_bytes(SPOILT[kind])
    statuses, told = run(recipe)
    assert statuses == {"day1.csv": "done", "day2.csv": "done", name: "failed"} and name in told
    with pytest.raises(nt.InputError, match=name):
        nt.read("study")


@pytest.mark.parametrize("reader", [None, "spike_table"])
@pytest.mark.parametrize("text", ["Zelle,Wert\n1,0.5\n2,0.7\n", "1,0.5\n2,0.7\n1,0.9\n"])
def test_a_file_with_a_table_of_its_own_is_a_recording(recipe, reader, text):
    Path("study/condition_b.csv").write_text(text)
    shutil.copy("study/day1_trials.csv", "study/condition_b_trials.csv")
    statuses, _ = run(recipe.replace(sources=nt.Source(path="study", reader=reader)), pooled=True)
    assert statuses == {"pooled": "done", "condition_b.csv": "failed"}


def test_tables_in_a_folder_of_their_own_are_no_recordings(recipe):
    Path("study/task").mkdir()
    for day in ("day1", "day2"):
        Path(f"study/{day}_trials.csv").rename(f"study/task/{day}.csv")
    shutil.copy("study/task/day1.csv", "study/task/day9.csv")
    moved = recipe.replace(definition=DEFINITION.replace(table="{folder}/task/{stem}.csv"))
    assert run(moved) == ({"day1.csv": "done", "day2.csv": "done"}, "")


@pytest.mark.skipif(os.name != "posix", reason="it needs links")
def test_a_link_to_nothing_fails(recipe):
    Path("study/day3.csv").symlink_to("unmounted.csv")
    assert run(recipe)[0]["day3.csv"] == "failed"


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("fate", ["emptied", "deleted", "renamed"])
def test_results_of_a_lost_recording_are_retired(recipe, fate, pooled):
    run(recipe)
    lost = Path("study/day2.csv")
    {"emptied": lambda: lost.write_text(""), "deleted": lost.unlink, "renamed": lambda: lost.rename("x")}[
        fate
    ]()
    statuses, told = run(recipe, pooled=pooled, overwrite=True)
    assert statuses["day2.csv"] == ("failed" if fate == "emptied" else "missing") and "day2.csv" in told
    assert [path.name for path in Path("out/recordings").iterdir()] == ["day1"]
    assert Path("out/earlier/1/recordings/day2/fano_factor.nc").exists()


def test_a_pool_stays_only_while_its_inputs_do(recipe):
    run(recipe, pooled=True)
    assert not run(recipe.with_paths("study/day1.csv"))[1] and Path("out/pooled").exists()
    write_recording("study/day2.csv", seed=3)
    assert "pooled were out of date" in run(recipe)[1] and not Path("out/pooled").exists()


def test_a_deleted_recording_is_told_but_is_no_failure(recipe, cli):
    words = ["batch", "rates", "study", *QUICK, "--out", "out"]
    cli(*words)
    Path("study/day2.csv").unlink()
    assert "Missing: day2.csv" in cli(*words).err


def test_a_path_with_placeholders_can_also_lead_to_one_table(recipe):
    shared = recipe.replace(definition=DEFINITION.replace(table="{folder}/day1_trials.csv"))
    assert "day1_trials.csv is used for 2 recordings" in run(shared)[1]
