"""A plugin in one file: a Poisson GLM of each spike train with its own history, fitted by statsmodels.

neotuning run spike_glm DATA --plugins plugins --label direction --align go --window=-1s:1s --out results
"""

import importlib.util
import warnings

import numpy as np
import xarray as xr
from pydantic import Field

import neotuning as nt

# Bins times columns, of eight bytes each.
_MOST_CELLS = 10**8


@nt.register
class SpikeGLM(nt.Analysis):
    """A Poisson GLM of spikes in fine bins, on the label, the time from the alignment on, and earlier spikes.

    `factor` (unit, term) is what each term multiplies the rate by; for the intercept it is the rate in Hz.
    `history_factor` (unit, lag) is the same for a spike that long ago.
    """

    name = "spike_glm"
    needs = "nothing"

    bin_width: nt.Seconds = Field(
        nt.Seconds(0.001), gt=0, description="Of the bins that spikes are counted in."
    )
    history: nt.Seconds = Field(
        nt.Seconds(0.07), ge=0, description="How far back spikes matter. So much of each trial is not fitted."
    )

    @property
    def _n_lags(self) -> int:
        return round(self.history / self.bin_width)

    def _n_bins(self, trials: nt.TrialSet) -> int:
        return int((trials.window[1] - trials.window[0]) / self.bin_width + 1e-6)

    def prepare(self, trials: nt.TrialSet) -> nt.TrialSet:
        if importlib.util.find_spec("statsmodels") is None:
            raise nt.InputError("spike_glm needs statsmodels: pip install statsmodels")
        if self._n_bins(trials) <= self._n_lags:
            raise nt.InputError(
                "The window is no longer than the history. Shorten ", nt.Remedy("history"), "."
            )
        usable = super().prepare(trials)
        n_bins = self._n_bins(usable) * max(len(usable.rows(unit)) for unit in usable.units)
        if n_bins * (self._n_lags + len(usable.classes) + 1) > _MOST_CELLS:
            raise nt.InputError(f"{n_bins:,} bins are too many. Give a longer ", nt.Remedy("bin_width"), ".")
        return usable

    def _starts(self, trials: nt.TrialSet) -> np.ndarray:
        """Of the bins that have a whole history, and are fitted."""
        return np.round(trials.window[0] + self.bin_width * np.arange(self._n_lags, self._n_bins(trials)), 9)

    def _task_terms(self, trials: nt.TrialSet, labels: np.ndarray) -> dict[str, np.ndarray]:
        """Each term's value in every fitted bin of every trial."""
        after = self._starts(trials) >= 0
        terms = {"intercept": np.ones(len(labels) * len(after))}
        if after.any() and not after.all():
            terms[f"after {trials.align}"] = np.tile(after, len(labels))
        for code, name in list(enumerate(trials.classes))[1:]:
            terms[f"{trials.label}[{name}]"] = np.repeat(labels == code, len(after))
        return terms

    def compute(self, trials: nt.TrialSet, job: nt.Job) -> xr.Dataset:
        from scipy.stats import chi2

        n_lags, names = self._n_lags, list(self._task_terms(trials, trials.labels()[:1]))
        edges = np.round(trials.window[0] + self.bin_width * np.arange(self._n_bins(trials) + 1), 9)

        def of_unit(unit: str) -> tuple[np.ndarray, np.ndarray, float, float]:
            cut = trials.spikes(unit)
            counts = np.array([np.diff(np.searchsorted(train, edges)) for train in cut.trains()], dtype=float)
            # Each row: a bin's count, then those 1, 2, ... bins earlier.
            lagged = np.lib.stride_tricks.sliding_window_view(counts, n_lags + 1, axis=1)[..., ::-1]
            lagged = lagged.reshape(-1, n_lags + 1)
            task = np.column_stack(list(self._task_terms(trials, cut.labels).values()))
            plain = _fit(lagged[:, 0], task, job)
            whole = _fit(lagged[:, 0], np.hstack([task, lagged[:, 1:]]), job) if n_lags else plain
            return *whole, plain[2] - whole[2]

        # statsmodels warns where a fit fails. That is noted below.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fits = list(job.map(of_unit, trials.units, "Fitting"))
        coefficient, error, deviance, gain = (np.array(values) for values in zip(*fits, strict=True))
        coefficient[:, 0] -= np.log(self.bin_width)
        if failed := int(np.isnan(deviance).sum()):
            job.note(f"{failed} units have too few spikes for a fit, and are left empty.", code="no_fit")
        task, by_term, by_lag = slice(len(names)), ("unit", "term"), ("unit", "lag")
        variables = {
            "factor": (by_term, np.exp(coefficient[:, task]), {"long_name": "Factor on the rate"}),
            "standard_error": (by_term, error[:, task], {"long_name": "Standard error of its logarithm"}),
            "deviance": ("unit", deviance, {"long_name": "Deviance"}),
        }
        coords: dict[str, object] = {"unit": list(trials.units), "term": names}
        if n_lags:
            variables |= {
                "history_factor": (by_lag, np.exp(coefficient[:, task.stop :]), {"long_name": "Factor"}),
                "history_error": (by_lag, error[:, task.stop :], {"long_name": "SE of its logarithm"}),
                "history_gain": ("unit", gain, {"long_name": "Fall in deviance with the history"}),
                "history_p": ("unit", chi2.sf(gain, n_lags), {"long_name": "p of that fall"}),
            }
            coords["lag"] = ("lag", np.round(self.bin_width * np.arange(1, n_lags + 1), 9), {"units": "s"})
        return xr.Dataset(variables, coords)

    def summarize(self, data: xr.Dataset) -> list[str]:
        if "history_p" not in data:
            return []
        count = int((data["history_p"] <= 0.01).sum())
        return [f"Spike history improves the fit of {count} of {data.sizes['unit']} units (p <= 0.01)."]

    def describe_methods(self, trials: nt.TrialSet, data: xr.Dataset) -> list[str]:
        terms = [
            *data["term"].values,
            *[f"the counts in the {self._n_lags} bins before"] * bool(self._n_lags),
        ]
        return [
            *super().describe_methods(trials, data),
            f"Spike counts in bins of {self.bin_width} were fitted by a Poisson GLM with a log link "
            f"(statsmodels) on: {', '.join(terms)}. Errors and tests took trials as independent and stable.",
        ]

    def plots(self, data: xr.Dataset, time: float | None) -> list[nt.plots.Plot]:
        from neotuning.plots import Axis, Bundle, Guide, Plot, Points

        terms, factors = data["term"].values[1:], np.atleast_2d(data["factor"].values)[:, 1:]
        points = Points(np.tile(np.arange(len(terms)), len(factors)), factors.ravel())
        names = Axis(ticks=dict(enumerate(map(str, terms))), limits=(-0.5, max(len(terms), 1) - 0.5))
        plots = [Plot("The task", [points, Guide(1)], names, Axis("Factor on the rate"))]
        if "lag" in data.dims:
            lines = Bundle(1000 * data["lag"].values, np.atleast_2d(data["history_factor"].values), color=0)
            plots.append(Plot("History", [lines, Guide(1)], Axis("Time since a spike (ms)"), plots[0].y))
        return plots

    unit_plots = plots


def _fit(counts: np.ndarray, columns: np.ndarray, job: nt.Job) -> tuple[np.ndarray, np.ndarray, float]:
    """The coefficients, their standard errors and the deviance; NaN if there is no fit."""
    # statsmodels takes seconds to import, and plugins load whenever neotuning starts.
    from statsmodels.discrete.discrete_model import Poisson
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    coefficients, errors = np.full((2, columns.shape[1]), np.nan)
    failure = coefficients.copy(), errors.copy(), np.nan
    if not counts.any():
        return failure
    # A term under which no spike ever falls, as in the refractory period, has the factor 0 and no logarithm.
    is_free = counts @ columns > 0
    coefficients[~is_free & columns.any(axis=0)] = -np.inf
    if not is_free.all():
        possible = ~columns[:, ~is_free].any(axis=1)
        counts, columns = counts[possible], columns[possible][:, is_free]
    if np.linalg.matrix_rank(columns.T @ columns) < columns.shape[1]:
        return failure
    start = np.r_[np.log(counts.mean()), np.zeros(columns.shape[1] - 1)]
    try:
        model = Poisson(counts, columns, check_rank=False)
        fitted = model.fit(start, method="newton", maxiter=15, disp=False, callback=lambda _: job.check())
        converged = fitted.mle_retvals["converged"] and np.isfinite(fitted.params).all()
    except np.linalg.LinAlgError:
        converged = False
    if not converged:
        # Newton's method is several times as quick, but overshoots for a unit that fires in bursts.
        fitted = GLM(counts, columns, families.Poisson()).fit()
        if not fitted.converged:
            return failure
    coefficients[is_free], errors[is_free] = fitted.params, fitted.bse
    return coefficients, errors, float(families.Poisson().deviance(counts, fitted.predict()))
