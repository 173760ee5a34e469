"""The base of the analyses that decode populations with any decoder."""

import json
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from neotuning.analyses.common.decoder_choice import AnyDecoder, EstimatorChoice, is_joint
from neotuning.analyses.common.decoding_analysis import DECODER_HELP, DecodingAnalysis
from neotuning.analyses.common.pseudo_populations import (
    Population,
    PopulationTrials,
    PseudoTrials,
    RealTrials,
    Score,
    random_populations,
)
from neotuning.analyses.common.requirements import class_counts
from neotuning.analyses.common.shared_trials import all_together
from neotuning.core.errors import InputError
from neotuning.core.job import Job
from neotuning.core.limits import require_memory
from neotuning.decoders.classifiers import Classifier, Estimator, make_classifier, require_sklearn
from neotuning.methods.posterior import score
from neotuning.plots import Axis
from neotuning.trials.trialset import TrialSet

PSEUDO_TRIALS_HELP = "Pseudo-trials of each class in a population. A classifier is cross-validated on these."
REPEATS_HELP = "Random populations{}. Empty: {}, or at most 5 for scikit-learn's slow classifiers."
MEASURES = {"p_correct": "P(correct)", "accuracy": "Hit rate"}

Labellings = Callable[[str], np.ndarray]
"""A unit's labels as (variants, trials), with -1 for a trial that a variant leaves out."""

_USUAL_FOLDS = 5
_FEWEST_TO_CORRELATE = 3


class PopulationAnalysis(DecodingAnalysis):
    """Models of single units are added up, leaving one trial out. Classifiers are trained in folds."""

    decoder: AnyDecoder = Field("gaussian", description=DECODER_HELP)
    folds: int | None = Field(
        None,
        ge=2,
        le=10_000,
        description="Stratified folds for max_correlation and scikit-learn's classifiers. Empty: 5.",
    )

    @property
    def _from_sklearn(self) -> bool:
        return is_joint(self.decoder) and self.decoder != "max_correlation"

    @property
    def _fewest_units(self) -> int:
        return _FEWEST_TO_CORRELATE if self.decoder == "max_correlation" else 1

    def prepare(self, trials: TrialSet) -> TrialSet:
        if self._from_sklearn:
            require_sklearn(self.decoder)
        return super().prepare(trials)

    def caution(self, trials: TrialSet, job: Job) -> None:
        super().caution(trials, job)
        if self.folds is not None and not is_joint(self.decoder):
            job.note(f"folds belongs to classifiers; {self.decoder} always leaves one trial out.")
        if not self._has_probabilities(trials):
            job.note(f"{self.decoder} gives no probabilities, so p_correct is left empty: read accuracy.")

    def _require_size(self, size: int) -> None:
        if size < self._fewest_units:
            raise InputError(
                f"max_correlation compares patterns across at least {_FEWEST_TO_CORRELATE} units, not "
                f"{size}. Use larger populations, or decoder=gaussian."
            )

    def _repeats(self, asked: int | None, usual: int) -> int:
        return asked or (min(usual, 5) if self._from_sklearn else usual)

    def _pseudo_trials(self, trials: TrialSet, count: int, job: Job | None = None) -> PseudoTrials:
        if is_joint(self.decoder):
            if count < (self.folds or 2):
                raise InputError(
                    f"{self.folds or 2} folds need as many pseudo-trials of each class, but "
                    f"pseudo_trials is {count}."
                )
            if job and (typical := int(np.median(class_counts(trials)))) >= 1.5 * count:
                job.note(
                    f"The classifier sees {count} of about {typical} trials of each class at a time. Raise "
                    "pseudo_trials to train it on more."
                )
        return PseudoTrials(len(trials.classes), count, self.seed)

    def _classifier(self, trials: TrialSet, job: Job | None = None) -> Classifier | None:
        if not is_joint(self.decoder):
            return None
        choice = self.decoder.estimator if isinstance(self.decoder, EstimatorChoice) else self.decoder
        return make_classifier(choice, len(trials.classes), self.seed, (job or Job()).check)

    def _has_probabilities(self, trials: TrialSet) -> bool:
        classifier = self._classifier(trials)
        return classifier is None or classifier.probabilistic

    def _scorer(self, trials: TrialSet, source: PopulationTrials) -> Callable[[np.ndarray], np.ndarray]:
        """From evidence to p_correct, which is NaN without probabilities, and accuracy."""
        known = 1.0 if self._has_probabilities(trials) else np.nan

        def scores(evidence: np.ndarray) -> np.ndarray:
            p_correct, accuracy = score(evidence, source.labels)
            return np.array([p_correct * known, accuracy])

        return scores

    def _provenance(self, trials: TrialSet) -> dict[str, str]:
        """An attribute with every setting of a scikit-learn classifier."""
        classifier = self._classifier(trials)
        if not isinstance(classifier, Estimator):
            return {}
        estimator = classifier.estimator
        described = {
            "class": f"{type(estimator).__module__}.{type(estimator).__qualname__}",
            "parameters": {name: repr(value) for name, value in estimator.get_params().items()},
            "scikit-learn": metadata.version("scikit-learn"),
        }
        return {"estimator": json.dumps(described)}

    def _decode(
        self,
        trials: TrialSet,
        source: PopulationTrials,
        populations: Sequence[Population],
        labellings: Labellings,
        summarize: Callable[[np.ndarray], Score],
        job: Job,
        *,
        across: bool = False,
        stage: str = "Decoding",
    ) -> list[Score]:
        """Summarize each population's evidence (trials, classes, times), with test times last if `across`."""
        n_classes, n_times = len(trials.classes), len(self.times(trials))
        shape = (n_classes, *[n_times] * (1 + across))
        if classifier := self._classifier(trials, job):
            evidence = self._cross_validation(trials, classifier, source, populations, labellings, shape, job)
            return list(job.map(lambda population: summarize(evidence(population)), populations, stage))

        def of_unit(unit: str) -> tuple[np.ndarray, list[np.ndarray]]:
            variants = labellings(unit)
            require_memory(
                4 * (job.jobs + 3) * variants.size * np.prod(shape, dtype=float),
                "The likelihoods of a few units",
                "Use a longer step, fewer shuffles or fewer jobs.",
            )
            return variants, self._unit_evidence(trials, unit, variants, across, job)

        return source.scores(populations, of_unit, shape, summarize, job, stage)

    def _unit_evidence(
        self, trials: TrialSet, unit: str, variants: np.ndarray, across: bool, job: Job
    ) -> list[np.ndarray]:
        decoder, rates = self._decoder(trials, job), self.rates(trials, unit, job)
        if not across and (variants >= 0).all():
            is_true = (variants == trials.labels(unit)).all(axis=1)
            shuffled = iter(() if is_true.all() else self._held_out(trials, unit, job, variants[~is_true]))
            return [self._held_out(trials, unit, job)[0] if true else next(shuffled) for true in is_true]
        values = []
        for labels in variants:
            used = labels >= 0
            if across:
                logs = decoder._across_times(rates[used], labels[used])
            else:
                logs = decoder.leave_one_out(rates[used], labels[used][None])[0]
            values.append(np.zeros((len(labels), *logs.shape[1:]), dtype=np.float32))
            values[-1][used] = self._comparable(logs, unit, 1)
        return values

    def _cross_validation(
        self,
        trials: TrialSet,
        classifier: Classifier,
        source: PopulationTrials,
        populations: Sequence[Population],
        labellings: Labellings,
        shape: tuple[int, ...],
        job: Job,
    ) -> Callable[[Population], np.ndarray]:
        units = sorted(frozenset().union(*(population.units for population in populations)))
        labels, fold_of = source.labels, source.fold_of(self.folds or _USUAL_FOLDS)
        folds, largest = int(fold_of.max()) + 1, max(len(population.units) for population in populations)
        at_work = job.jobs * len(labels) * (3 * largest * shape[1] + 6 * np.prod(shape, dtype=float))
        require_memory(
            4 * (shape[1] * sum(len(trials.rows(unit)) for unit in units) + at_work),
            "A classifier's rates",
            "Use a longer step, fewer units or fewer jobs, or decoder=gaussian.",
        )
        loaded = job.map(lambda unit: (self.rates(trials, unit, job), labellings(unit)), units, "Rates")
        known = dict(zip(units, loaded, strict=True))

        def evidence(population: Population) -> np.ndarray:
            members = sorted(population.units)
            draws = [
                source.draw_folds(unit, known[unit][1][population.variant], population.repeat, folds)
                for unit in members
            ]
            values = np.empty((len(labels), *shape), dtype=np.float32)
            for fold in range(folds):
                columns = [known[unit][0][rows[fold]] for unit, rows in zip(members, draws, strict=True)]
                rates, tested = np.array(columns).T, fold_of == fold
                values[tested] = classifier.evidence(
                    rates[:, ~tested], labels[~tested], rates[:, tested], across=len(shape) == 3
                )
            return values

        return evidence


class OneSizeAnalysis(PopulationAnalysis):
    """An analysis of populations of one size, on their real trials where they have them."""

    usual_repeats: ClassVar[int] = 10

    size: int | None = Field(None, ge=1, description="Units in a population. Empty: all.")
    trial_type: Literal["auto", "real", "pseudo"] = Field(
        "auto",
        description="Real trials, or pseudo-trials drawn unit by unit. auto: real if all units share theirs.",
    )
    repeats: int | None = Field(None, ge=1, le=10_000, description=REPEATS_HELP.format("", usual_repeats))
    pseudo_trials: int = Field(20, ge=1, le=10_000, description=PSEUDO_TRIALS_HELP)

    def prepare(self, trials: TrialSet) -> TrialSet:
        usable = super().prepare(trials)
        if (self.size or 0) > len(usable.units):
            raise InputError(
                f"size asks for {self.size} units, but only {len(usable.units)} are available with enough "
                "trials. Lower it, or add recordings."
            )
        self._require_size(self.size or len(usable.units))
        self._source(usable)
        return usable

    def _source(self, trials: TrialSet, job: Job | None = None) -> PopulationTrials:
        if self.trial_type != "pseudo" and all_together(trials):
            return RealTrials(tuple(np.bincount(trials.labels(trials.units[0])).tolist()), self.seed)
        if self.trial_type == "real":
            raise InputError(
                "trial_type=real needs units that all have the same trials, and these do not. Select one "
                "recording, or use trial_type=pseudo."
            )
        return self._pseudo_trials(trials, self.pseudo_trials, job)

    def _populations(self, trials: TrialSet, source: PopulationTrials) -> list[Population]:
        size = self.size or len(trials.units)
        # With all units on their real trials, only a classifier's folds are left to chance.
        fixed = isinstance(source, RealTrials) and size == len(trials.units)
        repeats = self._repeats(self.repeats, 1 if fixed else self.usual_repeats)
        return random_populations(
            trials.units, size, 1 if fixed and not is_joint(self.decoder) else repeats, self.seed
        )

    def _described(self, trials: TrialSet, source: PopulationTrials, data: xr.Dataset) -> xr.Dataset:
        """Add chance, and what was decoded."""
        attributes: dict[str, Any] = {
            "trial_type": "real" if isinstance(source, RealTrials) else "pseudo",
            "repeats": len(self._populations(trials, source)),
        }
        scalars = {"chance": 1 / len(trials.classes), "n_units": self.size or len(trials.units)}
        return data.assign(scalars).assign_attrs(attributes | self._provenance(trials))


def population_text(data: xr.Dataset) -> str:
    """What a `OneSizeAnalysis` decoded, such as "30 units on real trials"."""
    size, kind = (
        data["n_units"].item(),
        "real trials" if data.attrs["trial_type"] == "real" else "pseudo-trials",
    )
    return f"{size} unit{'s' * int(size != 1)} on {kind}"


def main_measure(data: xr.Dataset) -> str:
    """p_correct, or accuracy for a classifier that gives no probabilities."""
    return "accuracy" if data["p_correct"].isnull().all() else "p_correct"


def measure_axis(name: str) -> Axis:
    return Axis(MEASURES[name], limits=(0, 1.02))
