"""The paper's first monkey, against an independent computation."""

import pandas as pd
import pytest

import neotuning as nt

PERIODS = {"preparation": slice(0.15, 0.85), "delay": slice(0.15, 1.0), "execution": slice(1.0, 1.3)}


@pytest.fixture(scope="module")
def trials(read_once):
    blocks = read_once("reaching")
    return nt.TrialSet.from_neo(blocks, label="direction", window="-300ms:1300ms", where={"subject": "joe"})


@pytest.mark.parametrize("condition", [1, 2, 3])
def test_tuning_and_decoding_meet_the_reference(shared, trials, condition):
    trials = trials.select(condition=condition)
    tuning = nt.TuningVector().run(trials).data
    paper = {"decoder": "kde", "bandwidth": "5Hz", "step": "50ms"}
    single = nt.UnitDecoding(**paper | {"step": "10ms"}).run(trials).data["p_correct"]
    population = nt.PopulationDecoding(sizes=[10, 100], shuffles=0, **paper).run(trials).data["p_correct"]
    curves = {
        "z_per_axis": tuning["z_per_axis"],
        "angular_deviation": tuning["angular_deviation"],
        "p_correct": single,
        "population10_p_correct": population.sel(n_units=10),
        "population100_p_correct": population.sel(n_units=100),
        "population100_p_correct_peak": population.sel(n_units=100),
    }
    reference = pd.read_csv(shared / "reference/monkey1.csv")
    rows = reference[reference["measure"].isin(curves) & (reference["condition"] == condition)]
    assert len(rows) == 9
    for row in rows.itertuples():
        curve = curves[row.measure].sel(time=PERIODS[row.period])
        value = curve.max() if row.measure.endswith("peak") else curve.mean("time").mean()
        assert value.item() == pytest.approx(row.independent, abs=row.tolerance), row
