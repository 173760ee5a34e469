"""Write a small file of each format from simulated data: python tests/formats/make.py FOLDER

Run it into a new folder when a format's version rises. Existing folders are never made again: they stand for
the files that users already have.
"""

import sys
from pathlib import Path

import neotuning as nt

folder = Path(sys.argv[1])
recipe = nt.Recipe(
    simulation={"n_units": 3, "n_trials": 6, "conditions": [1, 2]},
    definition=nt.TrialDefinition(label="direction", align="PS", window="0s:1s", where={"condition": 1}),
    analyses=[
        nt.TuningVector(step="250ms", seed=1),
        nt.Step.of(
            nt.PopulationDecoding(sizes=[2], step="250ms", decoder="kde", bandwidth="5Hz"), name="pairs"
        ),
    ],
)
results = recipe.run()
recipe.save(folder / "recipe.toml")
results["tuning_vector"].save(folder / "result.nc")
results["tuning_vector"].tables()["tuning_vector"].to_csv(folder / "result.csv", index=False)
view = {"unit": "sim2", "time": 0.5}
nt.Project(recipe=recipe, results=results, view=view).save(folder / "project.ntproj")

nt.Recipe(
    sources=nt.Source(path=folder / "kilosort", events="{parent}/session.nev", offset="-1.5s"),
    definition=nt.TrialDefinition(
        codes={"start": 700, "events": {"cue": 11}, "columns": {"target": {111: "left", 112: "right"}}},
        label="target",
        angles={"left": 180, "right": 0},
        align="cue",
        window="-300ms:1300ms",
        unit_where={"quality": "good"},
    ),
    analyses=[nt.Step.of(nt.Rates(kernel="alpha", sigma="40ms"), split_by="target")],
).save(folder / "recipe_with_files.toml")
