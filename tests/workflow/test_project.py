"""Projects keep everything, wherever they and their data are moved."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import neotuning as nt
from neotuning.workflow import project as projects
from tests.workflow.support import DEFINITION

VIEW = {"unit": "<b>左", "time": 0.25, "tabs": [1, 2]}


@pytest.fixture
def project(recording):
    definition = DEFINITION.replace(table=recording.with_name("one_trials.csv"))
    recipe = nt.Recipe(sources=recording, definition=definition, analyses=nt.Rates(step="250ms"))
    return nt.Project(recipe=recipe, results={"../=my rates": recipe.run()["rates"]}, view=VIEW)


def test_it_opens_whole_without_its_data_or_its_plugin(project, tmp_path):
    absent = nt.Step(analysis="absent_plugin", parameters={"name": "x", "width": [1, 2]})
    recipe, file = project.recipe.replace(analyses=[absent]), tmp_path / "work.ntproj"
    nt.Project(recipe=recipe, results=project.results, view=VIEW).save(file)
    shutil.rmtree(tmp_path / "data")
    opened = nt.Project.load(file)
    assert (opened.recipe.analyses, opened.view) == ((absent,), VIEW)
    xr.testing.assert_identical(opened.results["../=my rates"].data, project.results["../=my rates"].data)
    assert [Path(path).name for path in opened.missing()] == ["one.csv", "one_trials.csv"]


@pytest.mark.parametrize("moving", [["work.ntproj"], ["work.ntproj", "data"]])
def test_it_finds_its_data_after_a_move(project, tmp_path, moving):
    project.save(tmp_path / "work.ntproj")
    (tmp_path / "new").mkdir()
    for name in moving:
        shutil.move(tmp_path / name, tmp_path / "new")
    assert nt.Project.load(tmp_path / "new" / "work.ntproj").recipe.trials().n_trials == 48


def test_relinking_one_file_finds_those_that_moved_with_it(project, tmp_path):
    (tmp_path / "data").rename(tmp_path / "archive")
    with pytest.raises(nt.InputError, match="does not exist"):
        project.relink(project.missing()[0], tmp_path / "wrong.csv")
    mended = project.relink(project.missing()[0], tmp_path / "archive" / "one.csv")
    assert mended.missing() == []
    assert mended.recipe.trials().n_trials == 48


def test_a_refused_save_leaves_the_file_as_it_was(project, tmp_path):
    project.save(file := tmp_path / "work.ntproj")
    before = file.read_bytes()
    with pytest.raises(nt.InputError, match="exists already"):
        nt.Project().save(file)
    with pytest.raises(nt.InputError, match="plain JSON"):
        nt.Project(view={"work": print}).save(file, overwrite=True)
    assert file.read_bytes() == before


def test_a_damaged_or_oversized_file_is_refused(project, tmp_path, monkeypatch):
    project.save(file := tmp_path / "work.ntproj")
    whole = file.read_bytes()
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(40) + whole[middle + 40 :]):
        file.write_bytes(content)
        with pytest.raises(nt.InputError, match=r"work\.ntproj.*damaged"):
            nt.Project.load(file)
    file.write_bytes(whole)
    monkeypatch.setattr(projects, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(nt.InputError, match="the limit is"):
        nt.Project.load(file)
