"""The figures that docs/decoding.md gives for real recordings, on a coarser grid of times."""

from pathlib import Path

import pytest

import neotuning as nt

RECIPES = Path(__file__).resolve().parents[2] / "resources" / "recipes"
DELAY = slice(0.15, 1.0)


@pytest.fixture(scope="module")
def monkey(read_once):
    blocks, where = read_once("reaching"), {"subject": "joe", "condition": 1}
    return nt.TrialSet.from_neo(blocks, label="direction", window="-300ms:1300ms", where=where)


@pytest.fixture(scope="module")
def rasters(read_once):
    definition = nt.Recipe.load(RECIPES / "rasters_objects.toml").definition
    return definition.apply(read_once("rasters", bin_width="1ms"))


def test_the_default_decoder_beats_the_papers_with_half_the_units(monkey):
    data = nt.PopulationDecoding(sizes=[50, 100], step="50ms", shuffles=20).run(monkey).data
    means = data.sel(time=DELAY).mean("time")
    assert means["p_correct"].sel(n_units=50) >= 0.91
    assert means["p_correct"].sel(n_units=100) >= 0.98
    assert means["p_correct_shuffled"].values == pytest.approx(1 / 6, abs=0.01)


def test_student_gains_a_little_on_gaussian(monkey):
    gaussian, student = (
        nt.PopulationDecoding(decoder=name, sizes=25, step="50ms", shuffles=0)
        .run(monkey)
        .data.sel(time=DELAY)
        for name in ("gaussian", "student")
    )
    assert student["p_correct"].mean() > gaussian["p_correct"].mean()
    assert student["accuracy"].mean() > gaussian["accuracy"].mean()


def test_not_knowing_the_time_costs_little(monkey):
    data = nt.BlindDecoding(sizes=50, repeats=10).run(monkey).data.sel(time=slice(0.15, 1.3))
    assert data["p_correct"].mean() >= data["p_correct_time_known"].mean() - 0.02 > 0.89


def test_objects_from_the_rasters(rasters):
    analysis = nt.PopulationDecoding(sizes=132, sigma="43ms", step="50ms", shuffles=0, estimator="direct")
    assert analysis.run(rasters.realign(window="100ms:300ms")).data["accuracy"].max() >= 0.93


def test_the_set_up_of_neurodecoders_tutorial(rasters):
    options = {"decoder": "max_correlation", "bin_width": "150ms", "step": "50ms", "folds": 20}
    analysis = nt.PopulationDecoding(sizes=132, shuffles=0, repeats=10, **options)
    data = analysis.run(rasters.realign(window="125ms:325ms")).data
    assert data["accuracy"].max() == pytest.approx(0.89, abs=0.03)
