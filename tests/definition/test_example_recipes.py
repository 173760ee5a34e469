"""The recipes in resources/, on the real data. With -s they print the figures of docs/trials.md."""

from pathlib import Path

import pytest

from neotuning import Recipe

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.errors.NeotuningWarning")

RECIPES = Path(__file__).resolve().parents[2] / "resources" / "recipes"


@pytest.mark.parametrize(
    ("name", "path", "units", "classes", "period", "least"),
    [
        ("nwb_lick_direction", "nwb/sub-anm372904_ses-20170619.nwb", 66, 2, (0, 0.5), 0.99),
        ("rasters_objects", "rasters", 132, 7, (0.1, 0.4), 0.85),
        ("matlab_reaches", "matlab/ex1_spikecounts.mat", 61, 7, (0, 0.4), 0.9),
    ],
)
def test_decoding(shared, name, path, units, classes, period, least):
    recipe = Recipe.load(RECIPES / f"{name}.toml").with_paths(shared / "data" / path)
    trials = recipe.trials()
    assert (len(trials.units), len(trials.classes)) == (units, classes)
    accuracy = recipe.run(trials, jobs=1)["population_decoding"].data["accuracy"].sel(n_units=units)
    mean = accuracy.sel(time=slice(period[0] - 1e-6, period[1] + 1e-6)).mean().item()
    print(f"{name}: accuracy {mean:.3f} from {period[0]} to {period[1]} s")
    assert mean >= least
    if name == "rasters_objects":
        assert accuracy.sel(time=slice(None, -0.15)).mean() == pytest.approx(1 / 7, abs=0.04)


def test_trials_from_the_codes_of_a_gdf_file(shared):
    recipe = Recipe.load(RECIPES / "gdf_event_codes.toml").with_paths(shared / "data/gdf/winny131_23.gdf")
    trials = recipe.trials()
    assert (trials.units, trials.n_trials) == (("2", "3"), 128)
    assert trials.table["delay"].value_counts()[list(trials.classes)].tolist() == [30, 34, 28, 36]
    stated = trials.table["delay"].str.removesuffix(" ms").astype(int) / 1000
    assert (trials.events["RS"] - stated).abs().max() < 0.01
    assert set(recipe.run(trials, jobs=1)) == {"rates", "unit_decoding"}
