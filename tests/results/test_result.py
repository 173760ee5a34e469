import errno
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.core.files import file_name
from tests.builders import poisson_trials

AWKWARD = ["=1+1", "<b>x", "../x", "a \"quoted\", 'text'", "方向", r"$\bad$", "_hidden"]


@pytest.fixture(scope="module")
def result():
    block = nt.simulate(n_units=3, n_trials=4, continuous=True)
    trials = nt.TrialSet.from_neo(block, label="direction", window="-300ms:1300ms", where={"condition": 1})
    return nt.TuningVector(seed=7, step="50ms").run(trials)


def test_saving_and_loading_keeps_everything(result, tmp_path):
    result.save(tmp_path / "größe 方向.nc")
    loaded = nt.load_result(tmp_path / "größe 方向.nc")
    xr.testing.assert_identical(loaded.data, result.data)
    assert loaded.parameters["seed"] == 7
    assert loaded.provenance["trials"]["selection"] == ["condition=1"]
    assert {"neotuning", "neo", "elephant"} <= set(loaded.provenance["versions"])
    assert len(loaded.drop_log) == 48
    assert [plot.title for plot in loaded.plots(unit="sim1")] == [
        plot.title for plot in result.plots(unit="sim1")
    ]


def test_the_csv_is_tidy_and_says_that_it_is_simulated(result, tmp_path):
    main, by_unit = result.to_csv(tmp_path / "tuning.csv")
    table = pd.read_csv(main)
    assert list(table.columns[:3]) == ["unit", "time", "preferred_direction"]
    np.testing.assert_allclose(table["z"], result.data["z"].values.ravel())
    assert table["simulated"].all()
    assert pd.read_csv(by_unit)["unit"].tolist() == ["sim1", "sim2", "sim3"]


@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"Simulated data")]
)
def test_figures(result, tmp_path, ending, mark):
    result.plot(tmp_path / f"unit.{ending}", unit="sim1")
    assert mark in (tmp_path / f"unit.{ending}").read_bytes()


def test_nothing_is_overwritten_unasked_or_harmed_by_a_full_disk(result, tmp_path, monkeypatch):
    path = tmp_path / "result.nc"
    path.write_text("older")
    with pytest.raises(nt.InputError, match="exists already"):
        result.save(path)

    def fill_disk(self, content):
        self.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    with pytest.raises(nt.InputError, match="No space left"):
        result.save(path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


def test_a_newer_format_is_refused(result, tmp_path):
    result.save(tmp_path / "result.nc")
    with h5py.File(tmp_path / "result.nc", "r+") as file:
        file.attrs["neotuning_format"] = 99
    with pytest.raises(nt.InputError, match=r"format 99.*Upgrade"):
        nt.load_result(tmp_path / "result.nc")


@pytest.mark.parametrize("kept", [0, 0.01, 0.6])
def test_a_damaged_file_gets_one_message(result, tmp_path, kept):
    result.save(tmp_path / "whole.nc")
    content = (tmp_path / "whole.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(nt.InputError, match=r"cut\.nc is not a neotuning result, or is damaged"):
        nt.load_result(tmp_path / "cut.nc")


def test_a_result_whose_plugin_is_absent_still_opens_and_plots(result, tmp_path):
    nt.Result(result.data.assign_attrs(analysis="gone")).save(tmp_path / "result.nc")
    assert nt.load_result(tmp_path / "result.nc").plots(unit="sim1")


def test_users_text_stays_text(tmp_path):
    rates = nt.Rates(step="100ms").run(poisson_trials(np.full((14, 1), 9), AWKWARD * 2))
    rates.to_csv(tmp_path / "rates.csv")
    assert set(pd.read_csv(tmp_path / "rates.csv")["label"]) == {"'=1+1", *AWKWARD[1:]}
    curves = [nt.plots.Curve([0, 1], [0, 1], label=text) for text in AWKWARD]
    ticks = nt.plots.Axis(AWKWARD[5], ticks=dict(enumerate(AWKWARD)))
    nt.save_plots([nt.plots.Plot(AWKWARD[5], curves, ticks)], tmp_path / "legend.svg")
    assert list(ElementTree.parse(tmp_path / "legend.svg").getroot().itertext()).count("_hidden") == 2
    rates.plot(tmp_path / "rates.svg", unit="0")
    texts = set(ElementTree.parse(tmp_path / "rates.svg").getroot().itertext())
    assert {f"label {text}" for text in AWKWARD} <= texts


@given(st.text(max_size=300) | st.sampled_from([*AWKWARD, "CON", "..", "a:b"]))
def test_any_text_makes_one_harmless_file_name(text):
    name = file_name(text)
    assert name.upper() not in ("", "CON")
    assert not set(name) & set('/\\:*?"<>|. ')
    assert len(name.encode()) < 220


def test_notes_come_back_as_data(tmp_path):
    class Noting(nt.Rates):
        def caution(self, trials, job):
            way_out = nt.Remedy("time_unit", choices=("s", "ms"))
            job.note(nt.Note("Give ", way_out, ".", code="no_unit", file=Path("a.csv"), line=np.int64(3)))

    Noting(step="500ms").run(poisson_trials(np.ones((4, 1)), [0, 1] * 2)).save(tmp_path / "result.nc")
    loaded = nt.load_result(tmp_path / "result.nc")
    note = loaded.notes[-1]
    assert (note.code, note.where) == ("no_unit", {"file": "a.csv", "line": 3})
    assert note.remedies == (nt.Remedy("time_unit", choices=("s", "ms")),)
    del loaded.data.attrs["note_data"]
    assert (loaded.notes[-1], loaded.notes[-1].code) == (note, "")
