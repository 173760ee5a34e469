"""`run`: what it writes, and what its flags mean."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from tests.workflow.support import DEFINITION, QUICK, contents, write_recording


def test_it_writes_every_form_and_its_recipe_repeats_it_byte_for_byte(cli, recording):
    printed = cli(
        "run", "population_decoding", recording, *QUICK, "--set", "sizes=2,4", "--seed=7", "--out=a"
    )
    assert "4 units, 48 trials, 4 classes of direction" in printed.out
    assert "p_correct" in printed.out
    written = contents("a", hidden=False)
    starts = {"nc": b"\x89HDF", "png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml", "csv": b"n_units,time,"}
    assert set(written) == {"recipe.toml", "report.html", *(f"population_decoding.{end}" for end in starts)}
    for ending, start in starts.items():
        assert written[f"population_decoding.{ending}"].startswith(start)

    table = pd.read_csv("a/population_decoding.csv")
    assert table["time"].unique().tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5]
    expected = nt.PopulationDecoding(sizes=[2, 4], step="100ms", seed=7).run(
        DEFINITION.apply(nt.read(recording))
    )
    for column in ("p_correct", "accuracy"):
        np.testing.assert_allclose(table[column], expected.data[column].values.ravel(), rtol=1e-12)

    cli("run", "a/recipe.toml", "--jobs", 1, "--out", "b")
    assert contents("b") == contents("a")


@pytest.mark.usefixtures("no_figures")
class TestFlags:
    def test_the_tuning_table_has_the_true_directions_in_degrees(self, cli, recording):
        cli("run", "tuning_vector", recording, *QUICK, "--out", "out")
        table = pd.read_csv("out/tuning_vector.csv")
        vectors = np.exp(1j * np.radians(table["preferred_direction"])).groupby(table["unit"]).mean()
        errors = np.angle(vectors / np.exp(1j * np.radians([0, 90, 180, 270])), deg=True)
        assert abs(errors).max() < 15

    def test_the_recipe_works_after_a_move_and_on_another_recording(self, cli, recording, tmp_path):
        cli("run", "rates", "data/one.csv", *QUICK, "--out", "out")
        for folder in ("data", "out"):
            shutil.move(folder, tmp_path / "moved" / folder)
        cli("run", "moved/out/recipe.toml", "--out", "again")
        assert Path("again/rates.csv").read_bytes() == Path("moved/out/rates.csv").read_bytes()
        other = write_recording("elsewhere/two.csv", units=["x", "y"])
        cli("run", "moved/out/recipe.toml", other, "--set", "sigma=20ms", "--out", "other")
        result = nt.load_result("other/rates.nc")
        assert (result.units, result.parameters["sigma"]) == (("x", "y"), "20 ms")

    @pytest.mark.parametrize(
        ("flags", "n_trials", "units"),
        [
            (["--where", "half=1"], 24, "abcd"),
            (["--where", "direction=0", "--where", "direction=90"], 24, "abcd"),
            (["--where", "direction>=90", "--where", "half!=1"], 18, "abcd"),
            (["--where", "direction=80..190"], 24, "abcd"),
            (["--units", "a,c", "--units", "d"], 48, "acd"),
            (["--exclude-units", "b"], 48, "acd"),
        ],
    )
    def test_selecting(self, cli, recording, flags, n_trials, units):
        cli("run", "rates", recording, *QUICK, *flags, "--out", "out")
        used = nt.load_result("out/rates.nc").provenance["trials"]
        repeated = nt.Recipe.load("out/recipe.toml").trials()
        assert used["n_trials"] == repeated.n_trials == n_trials
        assert used["units"] == list(repeated.units) == list(units)

    @pytest.mark.parametrize(
        ("how", "angles"),
        [("targets", [0, 120, 240]), ("1=90,2=180,3=270", [90, 180, 270]), ("none", None)],
    )
    def test_angles(self, cli, how, angles):
        path = write_recording("targets.csv", labels=[1, 2, 3])
        cli("run", "rates", path, *QUICK, "--angles", how, "--out", "out")
        assert nt.load_result("out/rates.nc").provenance["trials"]["angles"] == angles

    def test_a_unit_as_an_event(self, cli, recording):
        cli("run", "rates", recording, "--as-events=d", "--align=d", "--window=0s:0.1s", "--out=out")
        assert nt.load_result("out/rates.nc").units == ("a", "b", "c")

    def test_earlier_output_in_a_folder_of_data_is_not_read_as_spikes(self, cli, recording):
        for out in ("data/first", "data/second"):
            cli("run", "rates", "data", *QUICK, "--time-unit=s", "--out", out)
        assert contents("data/second") == contents("data/first")

    def test_a_table_in_milliseconds_on_another_clock(self, cli, recording):
        table = pd.read_csv("data/one_trials.csv")
        table.assign(go=(table.pop("go (s)") + 150) * 1000).to_csv("late.csv", index=False, header=False)
        cli("run", "rates", recording, *QUICK, "--out", "a")
        shifted = ["--trials", "late.csv", "--time-unit", "ms", "--offset=-150s"]
        shifted += ["--trials-option", "columns=direction,half,go"]
        cli("run", "rates", recording, *QUICK, *shifted, "--out", "b")
        pd.testing.assert_frame_equal(pd.read_csv("a/rates.csv"), pd.read_csv("b/rates.csv"))

    def test_several_analyses_each_take_their_own_parameters(self, cli, recording):
        flags = ["--set", "rates.sigma=30ms", "--set", "bandwidth=5Hz", "--split-by", "half"]
        cli("run", "rates,unit-decoding", recording, *QUICK, *flags, "--out", "out")
        rates, decoding = (nt.load_result(f"out/{name}-half-2.nc") for name in ("rates", "unit_decoding"))
        assert (rates.parameters["sigma"], decoding.parameters["sigma"]) == ("30 ms", "65 ms")
        assert decoding.parameters["bandwidth"] == "5 Hz"
        assert decoding.provenance["trials"]["n_trials"] == 24

    def test_recordings_of_the_same_name_are_pooled_as_different_neurons(self, cli):
        paths = [write_recording(f"{day}/spikes.csv", seed) for seed, day in enumerate(["mon", "tue"])]
        cli("run", "rates", *paths, *QUICK, "--out", "out")
        assert len(set(nt.load_result("out/rates.nc").units)) == 8

    def test_a_note_is_printed_once_and_is_in_the_report(self, cli, recording):
        table = pd.read_csv("data/one_trials.csv")
        table.loc[3, "direction"] = None
        table.to_csv("data/one_trials.csv", index=False)
        printed = cli("run", "rates,unit_decoding", recording, *QUICK, "--out", "out")
        assert printed.err.count("Left out 1 of the trials") == 1
        assert Path("out/report.html").read_text(encoding="utf-8").count("Left out 1 of the trials") == 1

    def test_a_plugin_runs_when_its_folder_is_named(self, cli, recording, plugins):
        words = ["run", "probe", recording, *QUICK, "--out", "out"]
        assert "no analysis 'probe'" in cli(*words, status=2).err
        cli(*words, "--plugins", Path(__file__).parents[1] / "workflow" / "probe")
        assert nt.load_result("out/probe.nc").name == "probe"

    def test_the_main_job_on_the_papers_data(self, cli, shared):
        flags = (
            "--where subject=joe --where condition=1 --label direction --align PS --window=-300ms:1300ms "
            "--set sizes=100 --set decoder=kde --set bandwidth=5Hz --set step=50ms --out out"
        )
        printed = cli("run", "population_decoding", shared / "data" / "reaching", *flags.split())
        assert "100 units: mean p_correct" in printed.out
        table = pd.read_csv("out/population_decoding.csv")
        assert table.query("0.15 <= time <= 1.0")["p_correct"].mean() == pytest.approx(0.90, abs=0.04)
