"""Batches: the study's table, bad recordings and resuming. They compute in this process."""

import os
import shutil
import threading
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import neotuning as nt
from neotuning.workflow import batch_item, summary
from neotuning.workflow.summary import _curves as draw_curves
from tests.workflow.support import DEFINITION, PROBE, QUICK, contents, write_recording

pytestmark = pytest.mark.usefixtures("no_figures", "computed")
FANO, DECODING = nt.FanoFactor(step="250ms"), nt.UnitDecoding(step="250ms")
BOTH = ["fano_factor", "unit_decoding"]


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording("study/a.csv", seed=1)
    write_recording("study/b.csv", seed=2, units=["x", "y"])
    return nt.Recipe(sources="study", definition=DEFINITION, analyses=[FANO, DECODING])


@pytest.fixture
def redone(recipe, computed, no_figures):
    """Runs the batch once, and gives a function that runs it again and says what that computed."""

    def run(recipe=recipe, out="out", **options):
        computed.clear()
        nt.run_batch(recipe, out, **options)
        return list(computed)

    assert run() == [(name, step) for name in "ab" for step in BOTH]
    return run


def test_the_table_agrees_with_each_recording_run_alone(recipe):
    table = nt.run_batch(recipe, "out")
    assert table[["recording", "analysis"]].to_numpy().tolist() == [
        [f"{name}.csv", step] for name in "ab" for step in BOTH
    ]
    saved = pd.read_csv("out/summary.csv")
    for row in saved.query("analysis == 'unit_decoding'").itertuples():
        alone = recipe.with_paths(f"study/{row.recording}").run()["unit_decoding"]
        xr.testing.assert_identical(nt.load_result(f"out/{row.folder}/unit_decoding.nc").data, alone.data)
        curve = alone.data["p_correct"].values.mean(axis=0)
        assert (row.status, row.n_units, row.n_trials) == ("done", len(alone.units), 48)
        expected = (curve.max(), 0.25 * curve.argmax(), curve.mean(), 1 / 4)
        assert (row.peak, row.peak_time, row.mean, row.chance) == pytest.approx(expected)
        assert table["peak"][row.Index] == pytest.approx(row.peak)
        assert nt.Recipe.load(f"out/{row.folder}/recipe.toml").trials().units == alone.units
        assert f'href="./{row.folder}/report.html"' in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("n_recordings", [2, 9])
def test_the_page_has_a_curve_for_each_recording(recipe, n_recordings):
    result = recipe.with_paths("study/b.csv").run()["unit_decoding"]
    standing = summary.Standing("done", headlines={"unit_decoding": summary.headline(result)})
    standings = dict.fromkeys(map(str, range(n_recordings)), standing)
    picture = draw_curves("unit_decoding", standings, summary.summary_table(standings))
    *curves, chance = picture.plots[0].layers
    assert (len(curves), chance.value) == (n_recordings, 1 / 4)
    assert picture.as_file("svg").startswith(b"<?xml")


def test_a_pool_equals_one_run_of_all_and_says_what_it_lacks(recipe, computed):
    together = recipe.with_paths("study/a.csv", "study/b.csv").run()["unit_decoding"]
    Path("study/bad.nev").write_bytes(b"NEURALEV")
    with pytest.warns(nt.NeotuningWarning, match="bad.nev failed"):
        table = nt.run_batch(recipe, "out", pooled=True)
    assert table["status"].tolist() == ["done", "done", "failed"]
    assert (table["n_recordings"][0], table["n_units"][0]) == (2, 6)
    xr.testing.assert_identical(nt.load_result("out/pooled/unit_decoding.nc").data, together.data)
    assert "not in the pool: bad.nev" in Path("out/pooled/report.html").read_text(encoding="utf-8")
    computed.clear()
    nt.run_batch(recipe, "out", pooled=True)
    assert computed == []


def test_a_bad_recording_is_reported_and_the_rest_finish(recipe, cli):
    Path("study/a_trials.csv").rename("kept.csv")
    words = ["batch", "rates", "study", *QUICK, "--out", "study/out"]
    printed = cli(*words, status=1)
    assert "Failed: a.csv" in printed.err
    assert "1 done, 1 failed" in printed.out
    table = pd.read_csv("study/out/summary.csv")
    assert table["status"].tolist() == ["failed", "done"]
    assert "a_trials.csv" in table["problem"][0]

    before = contents("study")
    cli(*words, status=1)
    assert contents("study") == before
    Path("kept.csv").rename("study/a_trials.csv")
    assert cli(*words).out.startswith("b.csv: unchanged\na.csv: done\n")


def test_nothing_is_redone_for_a_new_date_or_after_a_move(redone, recipe):
    before = contents("out")
    os.utime("study/a.csv", (0, 0))
    assert redone(jobs=1) == []
    assert contents("out") == before
    for folder in ("study", "out"):
        shutil.move(folder, f"moved/{folder}")
    assert redone(recipe.with_paths("moved/study"), "moved/out") == []


def test_a_changed_input_redoes_its_recording(redone):
    with Path("study/a.csv").open("a") as spikes:
        spikes.write("a,1.25\n")
    assert redone() == [("a", step) for step in BOTH]
    table = Path("study/b_trials.csv")
    table.write_text(table.read_text().replace("\n3.0,", "\n3.1,"))
    write_recording("study/day 2/a.csv")
    assert [name for name, _ in redone()] == ["b", "b", *[next(Path("out").glob("*/day*")).name] * 2]


def test_a_changed_parameter_redoes_its_step_and_keeps_what_it_supersedes(redone, recipe):
    before = contents("out/recordings/a")
    assert redone(recipe.replace(analyses=[FANO, DECODING.replace(sigma="30ms")])) == [
        (name, "unit_decoding") for name in "ab"
    ]
    assert Path("out/earlier/1/recordings/a/unit_decoding.nc").read_bytes() == before["unit_decoding.nc"]
    assert "<h2>fano_factor" in Path("out/recordings/a/report.html").read_text(encoding="utf-8")
    assert redone(recipe.replace(analyses=[FANO]), overwrite=True) == []
    assert not list(Path("out/recordings").rglob("unit_decoding*"))
    assert not Path("out/earlier/2").exists()


def test_other_trials_or_another_version_redo_everything(redone, recipe, monkeypatch):
    changed = recipe.replace(definition=DEFINITION.replace(where={"half": 1}))
    assert len(redone(changed)) == 4
    versions = batch_item.versions() | {"neotuning": "99"}
    monkeypatch.setattr(batch_item, "versions", lambda: versions)
    assert len(redone(changed)) == 4


def test_a_damaged_result_is_redone(redone):
    before = contents("out/recordings")
    Path("out/recordings/a/unit_decoding.nc").write_bytes(b"half")
    Path("out/recordings/b/report.html").unlink()
    assert redone() == [("a", "unit_decoding")]
    assert contents("out/recordings") == before


def test_an_edited_plugin_redoes_its_steps(recipe, plugins, computed):
    file = Path(shutil.copy(PROBE / "probe.py", "probe.py"))
    nt.load_plugins(file)
    recipe = recipe.with_paths("study/b.csv").replace(analyses=[FANO, nt.get_analysis("probe")(step="250ms")])
    nt.run_batch(recipe, "out")
    file.write_text(file.read_text() + "# mended\n")
    nt.run_batch(recipe, "out")
    assert [step for _, step in computed] == ["fano_factor", "probe", "probe"]


def test_old_results_of_a_recording_that_now_fails_are_kept_but_not_as_current(redone):
    before = contents("out/recordings/a", hidden=False)
    Path("study/a_trials.csv").write_text("")
    redone(overwrite=True)
    assert not Path("out/recordings/a").exists()
    assert contents("out/earlier/1/recordings/a", hidden=False) == before


def test_an_interrupted_batch_resumes_and_ends_as_an_unbroken_one(redone, recipe):
    cancel = threading.Event()

    def progress(stage, done, total):
        if (stage, done) == ("Recordings", 1):
            cancel.set()

    with pytest.raises(nt.Cancelled):
        nt.run_batch(recipe, "broken", progress=progress, cancel=cancel)
    assert pd.read_csv("broken/summary.csv")["status"].tolist() == ["done", "done", "pending"]
    assert redone(out="broken") == [("b", step) for step in BOTH]
    assert contents("broken") == contents("out")


def test_a_folder_that_holds_something_else_is_refused(recipe):
    Path("out").mkdir()
    Path("out/summary.csv").write_text("mine")
    with pytest.raises(nt.InputError, match="not from a batch"):
        nt.run_batch(recipe, "out")
    assert contents("out") == {"summary.csv": b"mine"}


def test_one_table_for_several_recordings_is_a_warning(recipe):
    shared = recipe.replace(definition=DEFINITION.replace(table="study/a_trials.csv"), analyses=[FANO])
    with pytest.warns(nt.NeotuningWarning, match="a_trials.csv is used for 2 recordings"):
        nt.run_batch(shared, "out")


def test_files_of_the_papers_data(cli, shared):
    files = sorted((shared / "data" / "reaching" / "data").glob("joe011_*.npz"))
    flags = ["--label", "direction", "--window=0s:1s", "--set", "step=250ms"]
    cli("batch", "unit_decoding", *files, *flags, "--out", "out")
    table = pd.read_csv("out/summary.csv")
    assert table["recording"].tolist() == [file.name for file in files]
    assert table["n_trials"].tolist() == [128] * 3
