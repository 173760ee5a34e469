"""What the trials cannot tell about a linear model, whatever the spikes."""

from collections.abc import Iterator

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy
from neotuning.methods.glm import ColumnSpace
from neotuning.stats.linear_model import Effect, LinearModel, effect_name
from neotuning.stats.shared_trials import groups_of_units
from neotuning.trials.trialset import TrialSet

# A predictor with less variance of its own has standard errors more than four times as large as alone.
_LEAST_OWN_VARIANCE = 0.05
_NAMED = 5


def with_enough_freedom(model: LinearModel, trials: TrialSet) -> TrialSet:
    """Without the units whose every trial the model would fit exactly. An error if nothing can be tested."""
    short, most = [], 0
    for group in groups_of_units(trials):
        rows = trials.rows(group[0])
        most = max(most, len(rows))
        if len(rows) <= len(model.terms) and ColumnSpace.of(model.columns(rows, model.effects)).rank == len(
            rows
        ):
            short += group
    if len(short) == len(trials.units):
        largest = max(model.effects, key=[effect for _, effect in model.terms].count)
        raise InputError(
            f"The model has {len(model.terms)} terms, most of them for {effect_name(largest)}, and no unit "
            f"has more than {most} trials, so it would fit any rates exactly. Give fewer ",
            Remedy("predictors"),
            ", or ones with fewer classes.",
            code="too_many_terms",
        )
    rows = _most_rows(trials)
    if not any(_added(model, effect, rows).size for effect in model.effects):
        everywhere = np.arange(trials.n_trials)
        if not any(_added(model, effect, everywhere).size for effect in model.effects):
            cause = _why_untestable(model, model.effects[0], everywhere)
            raise InputError(cause, " Change ", Remedy("predictors"), " or the selection.", code=cause.code)
    return trials.drop_units(dict.fromkeys(short, Note("no more trials than terms", code="too_many_terms")))


def model_findings(model: LinearModel, trials: TrialSet) -> Iterator[Note]:
    """Constant and collinear predictors and empty cells, in the trials of the unit that has most."""
    rows = _most_rows(trials)
    if model.added:
        yield Note(
            f"An interaction is what remains beyond its parts, so the model also has "
            f"{listing(map(effect_name, model.added), _NAMED)}.",
            code="lower_terms_added",
        )
    for effect in model.effects:
        name, columns = effect_name(effect), model.columns(rows, [effect])[:, 1:]
        if not (freedom := _added(model, effect, rows).shape[1]):
            cause = _why_untestable(model, effect, rows)
            yield Note(cause, " Its p values and coefficients are left empty.", code=cause.code, column=name)
        elif freedom < columns.shape[1]:
            lack = "overlaps with other predictors"
            if ColumnSpace.of(model.columns(rows, [effect])).rank <= columns.shape[1] or len(effect) > 1:
                lack = f"lacks trials of some {'combinations' if len(effect) > 1 else 'classes'}"
            yield Note(
                f"{name} {lack}, so it is tested with {freedom} of its {columns.shape[1]} degrees of "
                "freedom. Coefficients that the trials do not settle are left empty.",
                code="empty_cells",
                column=name,
            )
        elif len(effect) == 1 and (own := _own_share(model, effect, rows)) < _LEAST_OWN_VARIANCE:
            yield Note(
                f"The other predictors explain {1 - own:.1%} of {name}. Its coefficients are therefore "
                "uncertain, and a unit that follows it may be significant for none of them.",
                code="nearly_collinear",
                column=name,
            )


def _most_rows(trials: TrialSet) -> np.ndarray:
    return max((trials.rows(group[0]) for group in sorted(map(sorted, groups_of_units(trials)))), key=len)


def _added(model: LinearModel, effect: Effect, rows: np.ndarray, without: Effect = ()) -> np.ndarray:
    others = (other for other in model.beside(effect) if not (without and set(without) <= set(other)))
    return ColumnSpace.of(model.columns(rows, others)).added_by(model.columns(rows, [effect]))


def _own_share(model: LinearModel, effect: Effect, rows: np.ndarray) -> float:
    """Of the variance of a main effect. Its own square or logarithm is expected to go with it."""
    column = effect[0].grouped.label
    others = [other for other in model.beside(effect) if all(one.grouped.label != column for one in other)]
    alone = ColumnSpace.of(model.columns(rows, [])).added_by(model.columns(rows, [effect]))
    return float((ColumnSpace.of(model.columns(rows, others)).residuals(alone) ** 2).sum() / alone.shape[1])


def _why_untestable(model: LinearModel, effect: Effect, rows: np.ndarray) -> Note:
    name = effect_name(effect)
    if constant := [one.name for one in effect if not np.ptp(one.columns[rows], axis=0).any()]:
        return Note(
            f"{constant[0]} has the same value in every trial of a unit, so {name} can explain nothing.",
            code="constant_predictor",
        )
    if len(effect) > 1:
        return Note(
            f"Too few combinations have trials to tell {name} from the other effects.", code="empty_cells"
        )
    beside = model.beside(effect)
    needed = [other for other in beside if _added(model, effect, rows, other).size] or beside
    return Note(
        f"{name} is collinear with {listing(map(effect_name, needed), _NAMED)}: it follows exactly from "
        "them, so no effect can be credited to it alone.",
        code="collinear",
    )
