"""How the `Plan` of a predictor becomes the test of an effect in a linear model."""

import math
from dataclasses import dataclass

import numpy as np

from neotuning.core.job import random_stream
from neotuning.methods.glm import ColumnSpace
from neotuning.methods.partial_tests import Shuffled
from neotuning.stats.linear_model import Effect, LinearModel, effect_name, products
from neotuning.stats.nulls import Reordering
from neotuning.stats.plan import Plan
from neotuning.stats.running import Span

# The cosines that pass as much as a local linear fit does, for each of its SDs in the recording.
_COSINES_PER_WIDTH = 0.4


@dataclass(frozen=True, eq=False)
class EffectTest:
    """All that the test needs besides spikes."""

    rest: ColumnSpace | None
    """The other effects with the trends and strata of the plan; None if it has none."""
    added: np.ndarray
    shuffled: Shuffled


def effect_test(
    model: LinearModel, effect: Effect, rows: np.ndarray, span: Span, shuffles: int
) -> EffectTest | None:
    """For those of a unit's `rows` that the span keeps. None if nothing of the effect can be tested."""
    predictor = model.shuffled(effect)
    plan, design, own = model.plans[predictor], predictor.grouped.design, rows[span.among(rows)]
    if plan.name == "none" or not plan.can_test(predictor.grouped, own):
        return None
    strata, trends = _strata(plan, own), _trends(plan, own)
    slow, partners = np.hstack([strata, trends]), [one.columns[own] for one in effect if one is not predictor]
    # A drifting gain slowly changes a partner's effect, and a slow predictor must get no credit for that.
    keeps_partners = bool(partners) and plan.name != "permutation"
    fixed = products(block - block.mean(axis=0) for block in partners) if keeps_partners else None
    held = [slow] if fixed is None else [slow, products([slow, fixed])]
    rest = ColumnSpace.of(np.hstack([model.columns(own, model.beside(effect)), *held]))
    added = rest.added_by(model.columns(own, [effect]))
    if not 0 < added.shape[1] < len(own) - rest.rank:
        return None
    # Units that were recorded together share their draws, whichever others are analysed.
    random = random_stream(
        plan.request.seed, "shuffles", effect_name(effect), design.groups["recording"].iloc[rows[0]]
    )
    draws = plan.null.draw(design, rows, shuffles, random, kept=span.kept)[:, span.among(rows)]
    if plan.name == "given" or fixed is not None:
        moved = predictor.columns - predictor.columns[own].mean(axis=0)
        moved /= np.maximum(np.linalg.norm(moved[own], axis=0), 1e-100)
    else:
        # With its own trend left in: shifts of a detrended predictor are less slow than it, and too lenient.
        others = np.hstack([model.columns(own, model.beside(effect)), strata])
        part = ColumnSpace.of(others).added_by(model.columns(own, [effect])) if trends.size else added
        moved = np.zeros((len(design.order), part.shape[1]))
        moved[own] = part
    if fixed is not None:
        fixed = fixed / np.maximum(fixed.std(axis=0), 1e-100)
    return EffectTest(rest if slow.size else None, added, Shuffled.of(rest, moved, draws, fixed))


def _strata(plan: Plan, rows: np.ndarray) -> np.ndarray:
    """A column for each group but one that shuffles keep to."""
    strata = plan.null.strata if isinstance(plan.null, Reordering) else plan.control
    return np.empty((len(rows), 0)) if strata is None else strata[rows, None] == np.unique(strata[rows])[1:]


def _trends(plan: Plan, rows: np.ndarray) -> np.ndarray:
    """Columns for the drift that the plan allows for.

    Taken from the rates beforehand, it would distort the other predictors' effects, and leave no counts.
    """
    blocks: list[np.ndarray] = [np.empty((len(rows), 0))]
    for members, width in plan.trends:
        if (inside := np.isin(rows, members)).any():
            blocks += [inside[:, None]] * (not inside.all())
            if np.isfinite(width):
                by_row = np.argsort(members)
                place = by_row[np.searchsorted(members[by_row], np.where(inside, rows, members[0]))]
                progress = (place[:, None] + 0.5) / len(members)
                halves = np.arange(1, math.ceil(_COSINES_PER_WIDTH * len(members) / width - 1e-9) + 1)
                blocks.append(inside[:, None] * np.hstack([progress, np.cos(np.pi * progress * halves)]))
    return np.hstack(blocks)
