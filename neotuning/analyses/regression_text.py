"""The notes, summary and methods of `regression`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from neotuning.analyses.regression_fits import Arrays, Fitting
from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.core.settings import Settings
from neotuning.stats.confounds import confounds_left
from neotuning.stats.corrections import Correction
from neotuning.stats.linear_model import LinearModel, effect_name
from neotuning.stats.plan_text import correction_text, findings, null_sentence, null_summary, preparation
from neotuning.stats.predictors import Predictor
from neotuning.stats.running import SIDES
from neotuning.trials.targets import target_of

_NAMED = 5
_OVERDISPERSED = 1.5


def design_findings(model: LinearModel, shuffles: int, analysis: Settings) -> Iterator[Note]:
    """What each predictor's plan found, and the columns that go with a predictor but are not in the model."""
    varying = {one: plan for one, plan in model.plans.items() if one.kind != "constant"}
    for predictor, plan in varying.items():
        yield from map(Note, target_of(predictor.grouped).notes)
        for note in findings(plan, predictor.grouped):
            if shuffles or note.code not in ("labels_in_blocks", "fast_stream", "unequal_recordings"):
                yield note
            else:
                yield Note(
                    f"The trials are not independent of one another in {predictor.name}, as the F test "
                    "assumes, so its p values may be far too small. Give ",
                    Remedy("test", "shuffle"),
                    ".",
                    code="invalid_test",
                )
    yield from _omitted_columns(list(varying), analysis)


def _omitted_columns(predictors: list[Predictor], analysis: Settings) -> Iterator[Note]:
    held = {*(one.grouped.label for one in predictors), *SIDES}
    for predictor in predictors:
        related = (
            one.name for one in confounds_left(predictor.grouped, analysis) if one.relation == "partial"
        )
        if omitted := [name for name in related if name not in held]:
            yield Note(
                f"{predictor.name} goes with {listing(omitted, _NAMED)}, which the model leaves out, so "
                f"units that follow only that can look tuned to {predictor.name}. To hold a column fixed, "
                "add it to ",
                Remedy("predictors"),
                ".",
                code="confound",
                columns=omitted,
            )


def fit_findings(fitting: Fitting, found: Arrays, level: float) -> Iterator[Note]:
    """What only the fits show."""
    n_units = len(found["p_value"])
    if count := np.count_nonzero((found["is_unbounded"] == 1).any(axis=1)):
        yield Note(
            f"At some time, {count} of {n_units} units have no spike in a class, or spikes only at one end "
            "of a number's range (perfect separation). The log rate there has no finite estimate, so the "
            "coefficients concerned are left empty. The p values and shares of deviance hold.",
            code="separation",
        )
    dispersion = found["dispersion"][np.isfinite(found["dispersion"])]
    if fitting.family == "poisson" and len(dispersion) and (usual := np.median(dispersion)) > _OVERDISPERSED:
        yield Note(
            f"Counts typically vary {usual:.1f} times as much as Poisson's, so standard_error is too small: "
            "use robust_standard_error. The p values allow for that.",
            code="overdispersed",
        )
    if fitting.correction == "fdr" and fitting.shuffles and n_units / (1 + fitting.shuffles) > level:
        yield Note(
            f"With {fitting.shuffles} shuffles a unit that is tuned alone cannot pass the correction over "
            f"{n_units} units; that needs {int(np.ceil(n_units / level)) - 1}.",
            code="too_few_shuffles",
        )


def null_attributes(model: LinearModel, shuffles: int) -> dict[str, str]:
    """`null` names each null model in use, and `tested` says which predictor has which."""
    if not shuffles:
        return {"null": "f", "tested": "Tested by F, which takes the trials as independent."}
    names: dict[str, list[str]] = {}
    for predictor, plan in model.plans.items():
        names.setdefault(null_summary(plan), []).append(predictor.name)
    each = (f"{text.removesuffix('.')} ({', '.join(own)})." for text, own in names.items())
    return {
        "null": ", ".join(dict.fromkeys(plan.name for plan in model.plans.values())),
        "tested": " ".join(each if len(names) > 1 else names),
    }


def summary(data: xr.Dataset, correction: Correction) -> list[str]:
    how = "uncorrected" if correction == "none" else f"correction: {correction}"
    level, lines = f"p <= {data['alpha'].item():g}, {how}", []
    for name in data["predictor"].values:
        own = data.sel(predictor=name)
        if own["p_value"].isnull().all():
            lines.append(f"{name}: not tested.")
            continue
        peak = own.isel(time=int(np.nanargmax(own["significant_fraction"].values)))
        tuned = f"{int(peak['significant'].sum())} of {int(peak['p_value'].count())} units are tuned"
        if data.sizes["time"] == 1:
            lines.append(f"{name}: {tuned} ({level}).")
            continue
        lines.append(f"{name}: at most {tuned} at once, at {peak['time'].item():g} s ({level}).")
        if "q_unit" in own:
            count = int((own["q_unit"] <= 0.05).sum())
            lines[-1] += f" Corrected over time and units, {count} are (false discovery rate 0.05)."
    return lines


def methods(fitting: Fitting, data: xr.Dataset) -> Iterator[str]:
    model, when = fitting.model, " at each time" * (data.sizes["time"] > 1)
    interactions = [effect_name(effect) for effect in model.effects if len(effect) > 1]
    described = ", ".join(
        [*map(_described, model.plans), *(f"the interaction {one}" for one in interactions)]
    )
    if fitting.family == "poisson":
        spread = "deviance"
        yield f"Each unit's spike count{when} was fitted by a Poisson model with a log link on {described}."
    else:
        spread = "variance"
        yield f"Each unit's rate{when} was fitted by least squares on {described}."
    for predictor, plan in model.plans.items():
        yield from preparation(replace(plan, trends=(), control=None), predictor.grouped)
    yield (
        f"A predictor's unique share of the {spread} was what it added to a model of all other predictors, "
        "without the interactions that held it (type II)."
    )
    if fitting.shuffles:
        yield from _shuffle_methods(fitting)
    else:
        yield "That gain was tested by F" + ", allowing for overdispersion" * (spread == "deviance") + "."
    yield f"A p value was significant at {data['alpha'].item():g}, {correction_text(fitting.correction)}."


def _shuffle_methods(fitting: Fitting) -> Iterator[str]:
    robust = ", studentised to allow for unequal variances" * fitting.is_robust
    yield (
        f"It was tested by its score statistic{robust}. The part of the predictor that the others did not "
        "explain was reordered (the Smith method; Winkler et al. 2014), and p was the share of orders, the "
        "true one included, with at least the observed statistic (Phipson and Smyth 2010)."
    )
    names: dict[str, list[str]] = {}
    for predictor, plan in fitting.model.plans.items():
        sentence = null_sentence(plan, predictor.grouped, fitting.shuffles)
        if any(np.isfinite(width) for _, width in plan.trends):
            sentence += (
                " A line and slow cosines over the trials were held fixed in this test, to allow for drift."
            )
        names.setdefault(sentence, []).append(predictor.name)
    for sentence, own in names.items():
        yield f"For {listing(own, 40)}, {sentence[0].lower()}{sentence[1:]}"


def _described(predictor: Predictor) -> str:
    kinds = {
        "numeric": "as a number",
        "constant": "which was constant",
        "categorical": f"{len(predictor.column_names) + 1} classes, counted from {predictor.reference}",
        "circular": f"as a cosine and a sine with a period of {predictor.period or 0:g}°",
    }
    return f"{predictor.name} ({kinds[predictor.kind]})"
