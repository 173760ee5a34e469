"""Files that the first release wrote open whole in every later one, and newer files are refused."""

import json
import shutil
import zipfile
from pathlib import Path

import h5py
import pandas as pd
import pytest
import xarray as xr

import neotuning as nt

FILES = Path(__file__).resolve().parent / "version1"


def test_the_result():
    result = nt.load_result(FILES / "result.nc")
    pd.testing.assert_frame_equal(
        result.tables()["tuning_vector"], pd.read_csv(FILES / "result.csv"), check_dtype=False
    )
    assert result.units == ("sim1", "sim2", "sim3")
    assert (result.name, result.parameters["seed"], result.parameters["step"]) == (
        "tuning_vector",
        1,
        "250 ms",
    )
    assert result.provenance["trials"]["n_trials"] == len(result.drop_log) == 36
    assert len(result.provenance["fingerprint"]) == 64
    assert result.summary
    plots = [*result.plots(), *result.plots(unit="sim1")]
    assert "Tuning vector" in [plot.title for plot in plots]
    assert all(plot.simulated for plot in plots)


def test_the_recipe_still_runs():
    recipe = nt.Recipe.load(FILES / "recipe.toml")
    assert recipe.definition.where == {"condition": 1}
    results = recipe.run()
    assert results["pairs"].data["p_correct"].shape == (1, 5)
    assert results["pairs"].parameters["bandwidth"] == "5 Hz"
    stored = nt.load_result(FILES / "result.nc")
    assert stored.parameters.items() <= results["tuning_vector"].parameters.items()


def test_the_recipe_with_files_and_codes():
    recipe = nt.Recipe.load(FILES / "recipe_with_files.toml")
    assert recipe.sources == (
        nt.Source(path=FILES / "kilosort", events="{parent}/session.nev", offset="-1.5s"),
    )
    trials, (step,) = recipe.definition, recipe.analyses
    assert (trials.label, trials.align, trials.window) == ("target", "cue", (-0.3, 1.3))
    assert (trials.codes.start, trials.codes.events) == (("700",), {"cue": ("11",)})
    assert trials.codes.columns == {"target": {"111": "left", "112": "right"}}
    assert (trials.angles.mapping, trials.unit_where) == ({"left": 180, "right": 0}, {"quality": "good"})
    assert (step.build().kernel, step.build().sigma, step.split_by) == ("alpha", 0.04, "target")


def test_the_project():
    project = nt.Project.load(FILES / "project.ntproj")
    assert project.recipe == nt.Recipe.load(FILES / "recipe.toml")
    assert project.view == {"unit": "sim2", "time": 0.5}
    assert list(project.results) == ["tuning_vector", "pairs"]
    xr.testing.assert_identical(
        project.results["tuning_vector"].data, nt.load_result(FILES / "result.nc").data
    )
    assert project.results["pairs"].plots()


def newer_result(path):
    shutil.copy(FILES / "result.nc", path)
    with h5py.File(path, "r+") as file:
        file.attrs["neotuning_format"] = 99


def newer_recipe(path):
    path.write_text("format = 99\n[a_part_yet_to_be_invented]", encoding="utf-8")


def newer_project(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("project.json", json.dumps({"neotuning_project": 99}))


@pytest.mark.parametrize(
    ("write", "load"),
    [(newer_result, nt.load_result), (newer_recipe, nt.Recipe.load), (newer_project, nt.Project.load)],
)
def test_a_newer_version_is_refused(tmp_path, write, load):
    write(tmp_path / "newer")
    with pytest.raises(nt.InputError, match=r"newer.* format 99.*Upgrade neotuning"):
        load(tmp_path / "newer")
