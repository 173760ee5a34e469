"""The estimates and p values of `regression`, for units that share their trials."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import fdtrc

from neotuning.core.job import Job
from neotuning.methods.glm import ColumnSpace, Family, Fit, fit
from neotuning.methods.partial_tests import score_statistics, trust_in_residuals
from neotuning.stats.corrections import Correction, correct
from neotuning.stats.effect_tests import EffectTest, effect_test
from neotuning.stats.linear_model import Effect, LinearModel
from neotuning.stats.running import Span

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Stretch:
    """The design of the trials that run throughout some adjacent times."""

    times: slice
    running: np.ndarray
    spaces: dict[frozenset[Effect], ColumnSpace]
    """Of the whole model and of each smaller one that is compared."""
    tests: list[EffectTest | None]


def stretches_of(model: LinearModel, rows: np.ndarray, spans: list[Span], shuffles: int) -> Iterator[Stretch]:
    """Those with more trials than terms."""
    smaller = ({*model.beside(effect), *own} for effect in model.effects for own in ((), (effect,)))
    wanted = set(map(frozenset, [(), model.effects, *smaller]))
    for span in spans:
        if not len(own := rows[span.among(rows)]):
            continue
        spaces = {
            some: ColumnSpace.of(model.columns(own, (effect for effect in model.effects if effect in some)))
            for some in wanted
        }
        if spaces[frozenset(model.effects)].rank < len(own):
            tests = [
                effect_test(model, one, rows, span, shuffles) if shuffles else None for one in model.effects
            ]
            yield Stretch(span.times, span.among(rows), spaces, tests)


@dataclass(frozen=True, eq=False)
class Fitting:
    """What is the same for all units."""

    model: LinearModel
    family: Family
    shuffles: int
    """Without any, the F test is used."""
    correction: Correction
    is_robust: bool

    def of(self, rates: np.ndarray, exposures: np.ndarray, stretches: list[Stretch], job: Job) -> Arrays:
        """From rates (units, times, trials) to arrays (units, ..., times).

        A rate times its exposure, which is (times,), varies like a count.
        """
        n_units, n_times = rates.shape[:2]
        found = self._blank(n_units, n_times)
        statistics = np.full(
            (len(self.model.effects), n_units, n_times, 1 + self.shuffles), np.nan, np.float32
        )
        for stretch in stretches:
            own = rates[:, stretch.times].compress(stretch.running, axis=2).astype(float)
            seconds = np.tile(exposures[stretch.times], n_units)
            for name, index, values in self._measures(own.reshape(len(seconds), -1), seconds, stretch, job):
                values = values.reshape(*own.shape[:2], *values.shape[1:])
                if name == "statistics":
                    statistics[index, :, stretch.times] = values
                else:
                    into = found[name] if index is None else found[name][:, index]
                    into[..., stretch.times] = np.moveaxis(values, 1, -1)
        if not self.shuffles:
            return found | {"p_adjusted": found["p_value"]}
        # False discoveries are corrected later, over all units.
        over_time: Correction = "none" if self.correction == "fdr" else self.correction
        methods: set[Correction] = {"none", "max", over_time}
        p = {
            method: np.stack([correct(one.swapaxes(1, 2), method) for one in statistics], axis=1)
            for method in methods
        }
        corrected = {"p_adjusted": p[over_time], "p_unit": np.fmin.reduce(p["max"], axis=2)}
        return found | {"p_value": p["none"]} | corrected

    def _blank(self, n_units: int, n_times: int) -> Arrays:
        names = {
            (len(self.model.effects),): ("p_value", "unique_variance", "preferred_angle"),
            (len(self.model.terms),): ("coefficient", "standard_error", "robust_standard_error"),
            (): ("r_squared", "dispersion", "n_trials", "is_unbounded"),
        }
        return {name: np.full((n_units, *size, n_times), np.nan) for size in names for name in names[size]}

    def _measures(
        self, rates: np.ndarray, seconds: np.ndarray, stretch: Stretch, job: Job
    ) -> Iterator[tuple[str, int | None, np.ndarray]]:
        """A name, the position of the effect that it is about, and a value for each response."""
        values = rates * seconds[:, None] if self.family == "poisson" else rates
        trust = trust_in_residuals(rates.mean(axis=1) * seconds) * self.is_robust
        varies = np.ptp(rates, axis=1) > 0

        @cache
        def fitted(*effects: Effect) -> Fit:
            job.check()
            return fit(stretch.spaces[frozenset(effects)], values, self.family)

        whole, total = fitted(*self.model.effects), np.where(varies, fitted().deviance, np.nan)
        yield from ((name, None, found) for name, found in self._estimates(whole, seconds, total).items())
        for index, (effect, test) in enumerate(zip(self.model.effects, stretch.tests, strict=True)):
            beside = self.model.beside(effect)
            with_it = [one for one in self.model.effects if one == effect or one in beside]
            smaller, larger = fitted(*beside), fitted(*with_it)
            if not (freedom := larger.space.rank - smaller.space.rank):
                continue
            gain = np.maximum(smaller.deviance - larger.deviance, 0)
            yield "unique_variance", index, gain / total
            if len(effect) == 1 and (period := effect[0].period):
                first = [of for _, of in self.model.terms if not of or of in with_it].index(effect)
                cosine, sine = larger.coefficients[:, first : first + 2].T
                turn = np.arctan2(sine, cosine) / (2 * np.pi)
                yield "preferred_angle", index, np.where(varies, np.round(turn * period, 9) % period, np.nan)
            if not self.shuffles:
                ratio = (
                    np.where(gain > 1e-10 * total, gain, 0) / freedom / np.maximum(self._noise(whole), 1e-200)
                )
                yield "p_value", index, fdtrc(freedom, whole.freedom, ratio)
            elif test is not None:
                rest = smaller if test.rest is None else fit(test.rest, values, self.family)
                yield "statistics", index, score_statistics(rest, test.added, test.shuffled, trust)

    def _noise(self, whole: Fit) -> np.ndarray:
        """Sparse counts can seem to vary less than Poisson's by chance, which would make p too small."""
        return np.maximum(whole.dispersion, 1) if self.family == "poisson" else whole.dispersion

    def _estimates(self, whole: Fit, seconds: np.ndarray, total: np.ndarray) -> Arrays:
        coefficients, (usual, robust) = whole.coefficients, whole.standard_errors()
        fires = whole.values.any(axis=1)
        if self.family == "poisson":
            coefficients[:, 0] -= np.log(seconds)
        return {
            "coefficient": coefficients,
            "standard_error": usual,
            "robust_standard_error": robust,
            "r_squared": 1 - whole.deviance / total,
            "dispersion": np.where(fires, whole.dispersion, np.nan),
            "n_trials": np.full(len(seconds), whole.values.shape[1]),
            "is_unbounded": whole.unbounded.any(axis=1) & fires,
        }
