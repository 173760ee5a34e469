"""`regression` of all units of the contrast recording, against loops over statsmodels.

python -m benchmarks.regression DATA/questions/contrast

Both sides fit each unit's rate in each 50 ms bin on both contrasts and the choice, and give coefficients,
standard errors, R² and a p value for each predictor. Both have one thread. neotuning is timed from a fresh
trial set to its result, with counting spikes, judging the design and all notes. The loops are handed their
rates, and are timed on a sample of the units.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import neotuning as nt
from benchmarks.common import print_table
from neotuning.core.job import serial_blas

PREDICTORS = "contrast_right + contrast_left + choice"
WIDTH = 0.05
STEPS = (0.05, 0.01)
_SAMPLE = 20
_COLUMNS = {"contrast_right": [1], "contrast_left": [2], "choice": [3, 4]}


def with_formulas(table: pd.DataFrame, rates: np.ndarray) -> list[float]:
    fitted = sm.OLS.from_formula(f"rate ~ {PREDICTORS}", table.assign(rate=rates)).fit()
    _ = fitted.params, fitted.bse, fitted.rsquared
    return list(sm.stats.anova_lm(fitted, typ=2)["PR(>F)"][list(_COLUMNS)])


def with_arrays(columns: np.ndarray, rates: np.ndarray) -> list[float]:
    fitted = sm.OLS(rates, columns).fit()
    _ = fitted.params, fitted.bse, fitted.rsquared
    smaller = (sm.OLS(rates, np.delete(columns, own, axis=1)).fit() for own in _COLUMNS.values())
    return [fitted.compare_f_test(one)[1] for one in smaller]


def poisson_with_arrays(columns: np.ndarray, rates: np.ndarray) -> list[float]:
    def fit(own: np.ndarray) -> sm.GLM:
        return sm.GLM(np.rint(rates * WIDTH), own, sm.families.Poisson()).fit()

    fitted = fit(columns)
    _ = fitted.params, fitted.bse
    return [fit(np.delete(columns, own, axis=1)).deviance - fitted.deviance for own in _COLUMNS.values()]


def main() -> None:
    if len(sys.argv) != 2 or not (folder := Path(sys.argv[1])).is_dir():
        sys.exit("Give the folder of the contrast recording.")
    blocks, table = (
        nt.read(folder / "spikes.csv", time_unit="s", unit_table=folder / "units.csv"),
        pd.read_csv(folder / "trials.csv"),
    )
    choices = pd.get_dummies(table["choice"], drop_first=True)
    columns = np.column_stack([np.ones(len(table)), table[list(_COLUMNS)[:2]], choices]).astype(float)

    def fresh() -> nt.TrialSet:
        nt.clear_cache()
        return nt.TrialSet.from_neo(
            blocks, trials=table, time_unit="s", align="stimulus", window="25ms:375ms"
        )

    def ours(step: float, **settings: str) -> tuple[float, nt.Result]:
        trials = fresh()
        analysis = nt.Regression(predictors=PREDICTORS, bin_width=f"{WIDTH}s", step=f"{step}s", **settings)
        began = time.process_time()
        result = analysis.run(trials, jobs=1)
        return time.process_time() - began, result

    trials, counting = fresh(), nt.Regression(predictors=PREDICTORS, bin_width=f"{WIDTH}s", step=f"{WIDTH}s")
    units = trials.units[:: len(trials.units) // _SAMPLE]
    rates = np.concatenate([counting.rates(trials, unit).T for unit in units]).astype(float)
    varies = rates.any(axis=1)

    def each(loop: Callable[..., list[float]], design: object) -> tuple[float, np.ndarray]:
        """The seconds for a unit and time, where a silent one costs nothing."""
        loop(design, rates[varies][0])
        began = time.process_time()
        with serial_blas:
            found = np.array([loop(design, one) for one in rates[varies]])
        return (time.process_time() - began) / len(rates), found

    (formulas, _), (arrays, p_values) = each(with_formulas, table), each(with_arrays, columns)
    poisson = each(poisson_with_arrays, columns)[0]
    # This first run also loads what is imported on first use.
    own = (
        ours(WIDTH, test="f")[1].data["p_value"].sel(unit=list(units)).transpose("unit", "time", "predictor")
    )
    np.testing.assert_allclose(own.values.reshape(-1, len(_COLUMNS))[varies], p_values, rtol=1e-5)

    def row(step: float, family: str, test: str) -> list[str]:
        taken, result = ours(step, family=family, test=test)
        fits = result.data["r_squared"].size
        loops = [arrays, formulas] if family == "gaussian" else [poisson, None]
        return [
            f"{result.data.sizes['unit']} x {result.data.sizes['time']}",
            family,
            "F test" if test == "f" else "999 shuffles",
            f"{taken:.2f} s",
            *(f"{fits * loop:.0f} s, {fits * loop / taken:.0f} x" if loop else "" for loop in loops),
        ]

    print_table(
        [
            "Units x times",
            "Family",
            "neotuning's test",
            "neotuning",
            "Loop with arrays",
            "Loop with formulas",
        ],
        (
            row(step, family, test)
            for step in STEPS
            for family in ("gaussian", "poisson")
            for test in ("f", "shuffle")
        ),
    )


if __name__ == "__main__":
    main()
