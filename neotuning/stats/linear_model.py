"""A formula on a trial set: its columns, the trials that it can use and a `Plan` for each predictor."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from math import prod
from weakref import WeakKeyDictionary

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.limits import require_memory
from neotuning.core.notes import Note, Remedy
from neotuning.stats.formula import Factor, parse_terms, with_lower_terms
from neotuning.stats.plan import Plan, Request, planned
from neotuning.stats.predictors import Predictor, is_missing, predictor_of
from neotuning.trials.targets import target_of
from neotuning.trials.trialset import TrialSet, set_aside, with_trials_of

INTERCEPT = "intercept"

Effect = tuple[Predictor, ...]
"""What is tested as one: a predictor, or the interaction of several."""


def effect_name(effect: Effect) -> str:
    return ":".join(predictor.name for predictor in effect)


def products(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """Every product of one column from each block (trials, k)."""
    return reduce(lambda left, right: (left[:, :, None] * right[:, None]).reshape(len(left), -1), blocks)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Its arrays have a row for each of the trials that `model_of` keeps."""

    effects: Sequence[Effect]
    plans: Mapping[Predictor, Plan]
    added: Sequence[Effect]
    """The effects that were not asked for, but which an interaction holds."""

    @cached_property
    def terms(self) -> list[tuple[str, Effect]]:
        """The name of each column, and the effect that it belongs to."""
        return [(INTERCEPT, ())] + [
            (":".join(names), effect)
            for effect in self.effects
            for names in product(*(predictor.column_names for predictor in effect))
        ]

    def columns(self, rows: np.ndarray, effects: Iterable[Effect]) -> np.ndarray:
        """The design matrix of the intercept and some effects."""
        blocks = (products(predictor.columns[rows] for predictor in effect) for effect in effects)
        return np.hstack([np.ones((len(rows), 1)), *blocks])

    def beside(self, effect: Effect) -> tuple[Effect, ...]:
        """What is held fixed in a type II test: all effects but this and the interactions that hold it."""
        return tuple(other for other in self.effects if not set(effect) <= set(other))

    def shuffled(self, effect: Effect) -> Predictor:
        """Of an interaction's predictors, the one whose design allows least."""
        return min(
            effect, key=lambda one: ("none", "given", "shift", "permutation").index(self.plans[one].name)
        )

    @cached_property
    def extent(self) -> np.ndarray | None:
        """Where each trial runs, if that depends on any predictor."""
        if not (extents := [plan.extent for plan in self.plans.values() if plan.extent is not None]):
            return None
        return np.column_stack([np.max(extents, axis=0)[:, 0], np.min(extents, axis=0)[:, 1]])


_KNOWN: WeakKeyDictionary[TrialSet, dict[tuple[str | None, Request], LinearModel]] = WeakKeyDictionary()


def model_of(trials: TrialSet, formula: str | None, request: Request) -> tuple[LinearModel, TrialSet]:
    """The model, and the trials that every predictor can use. Asked again with those, it gives the same."""
    while (formula, request) not in _KNOWN.setdefault(trials, {}):
        if isinstance(found := _model_or_other_trials(trials, formula, request), TrialSet):
            trials = found
        else:
            _KNOWN[trials][formula, request] = found
    return _KNOWN[trials][formula, request], trials


def _model_or_other_trials(trials: TrialSet, formula: str | None, request: Request) -> LinearModel | TrialSet:
    asked = _written_terms(trials, formula)
    control = request.control and target_of(trials, request.control).name
    if control and all(factor.column != control for term in asked for factor in term):
        asked.append((Factor(control),))
    terms = with_lower_terms(asked)
    factors = [term[0] for term in terms if len(term) == 1]
    if (reasons := _why_missing(trials, factors)).any():
        return set_aside(trials, reasons)
    predictors = {factor: predictor_of(trials, factor, _name(factor, factors)) for factor in factors}
    columns = [factor.column for factor in factors]
    given_for = trials.label if trials.label in columns else columns[0]
    plans = {}
    for factor, predictor in predictors.items():
        own = replace(request, control=None) if factor.column == control else request
        if request.null_labels and factor.column != given_for:
            own = replace(own, null="auto", null_labels=None)
        plans[predictor], kept = planned(predictor.grouped, own)
        if kept is not predictor.grouped:
            return with_trials_of(trials, kept)
    effects = [tuple(map(predictors.__getitem__, term)) for term in terms]
    n_columns = sum(prod(one.columns.shape[1] for one in effect) for effect in effects)
    most_rows = np.bincount(trials.design.recording_codes).max()
    require_memory(40.0 * n_columns * most_rows, f"{n_columns:,} terms", "Use fewer classes or interactions.")
    written = set(map(frozenset, asked))
    added = [effect for effect, term in zip(effects, terms, strict=True) if frozenset(term) not in written]
    return LinearModel(effects, plans, added)


def _written_terms(trials: TrialSet, formula: str | None) -> list[tuple[Factor, ...]]:
    """With the columns spelt as the trials spell them."""
    if formula is not None:
        terms = parse_terms(formula, map(str, [*trials.table, *trials.events]))
    elif trials.label is not None:
        terms = [(Factor(trials.label),)]
    else:
        raise InputError(
            "Name the columns that the rates may depend on with ",
            Remedy("predictors"),
            f". Columns: {', '.join(map(str, trials.table.columns[:40]))}.",
            code="no_predictors",
        )
    spelt = {name: target_of(trials, name).name for name in {one.column for term in terms for one in term}}
    return [tuple(replace(factor, column=spelt[factor.column]) for factor in term) for term in terms]


def _name(factor: Factor, factors: Sequence[Factor]) -> str:
    """The column's own, unless that would mislead or not be unique."""
    changing = ("log", "square")
    namesakes = [one for one in factors if one.column == factor.column and one.reading not in changing]
    return factor.column if namesakes == [factor] else str(factor)


def _why_missing(trials: TrialSet, factors: Sequence[Factor]) -> np.ndarray:
    reasons = np.full(trials.n_trials, "", dtype=object)
    for factor in factors:
        missing = is_missing(trials, factor) & (reasons == "")
        reasons[missing] = np.array(Note(f"no value for {factor.column}", code="no_value"), dtype=object)
        if (reasons != "").all():
            raise InputError(
                f"No trial has a value for {factor.column}"
                f"{' and for the predictors before it' * (not missing.all())}. Take it out of ",
                Remedy("predictors"),
                ".",
                code="no_value",
                column=factor.column,
            )
    return reasons
