"""The real recordings with trials among the questions."""

import pandas as pd

import neotuning as nt


def question_trials(shared, name, **options):
    folder = shared / "data/questions" / name
    blocks = nt.read(folder / "spikes.csv", time_unit="s")
    return nt.TrialSet.from_neo(blocks, trials=pd.read_csv(folder / "trials.csv"), time_unit="s", **options)
