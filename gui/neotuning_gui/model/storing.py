"""A session as a project or a recipe, and back."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import neotuning as nt
from neotuning_gui.model.entries import SMOOTHING, Entry, Order
from neotuning_gui.model.result_pages import is_of_other_condition
from neotuning_gui.model.selection import with_value
from neotuning_gui.model.session import Session

# A list, a comparison or a range.
_SEVERAL = re.compile(r"^[\[(<>!]|\.\.")


def current_entries(session: Session) -> list[Entry]:
    """What reports and scripts hold: the user's current results, and the selected condition's overview."""
    return [
        entry
        for entry in session.results.entries
        if not session.results.why_stale(entry)
        and not (entry.automatic and is_of_other_condition(session, entry))
    ]


def by_title(entries: list[Entry]) -> dict[str, Entry]:
    named: dict[str, Entry] = {}
    for entry in entries:
        names = (entry.title if n == 1 else f"{entry.title} #{n}" for n in range(1, len(entries) + 1))
        named[next(name for name in names if name not in named)] = entry
    return named


def _step(entry: Entry, split_by: str | None = None) -> nt.Step:
    return nt.Step(analysis=entry.order.analysis, parameters=entry.result.parameters, split_by=split_by)


def recipe_of(session: Session) -> nt.Recipe:
    """The recipe that gives the current results. Where they are of several conditions, it runs on each."""
    if session.selection is None:
        return session.recipe
    entries = [entry for entry in current_entries(session) if entry.definition is not None]
    splits = any(entry.order.value != session.value for entry in entries)
    steps: list[nt.Step] = []
    for entry in entries:
        step = _step(entry, session.condition if splits and entry.order.value is not None else None)
        if step not in steps:
            steps.append(step)
    definition = with_value(session.definition, session.condition, None) if splits else session.definition
    return session.recipe.replace(definition=definition, analyses=steps)


def project_of(session: Session, view: Mapping[str, Any]) -> nt.Project:
    named = by_title(session.results.entries)
    recipe = session.recipe
    if session.selection is not None:
        own = [
            e for e in current_entries(session) if e.definition is not None and e.order.value == session.value
        ]
        recipe = recipe.replace(definition=session.definition, analyses=[_step(entry) for entry in own])
    state = {
        "condition": session.condition,
        "smoothing": session.smoothing,
        "unit": session.unit,
        "time": session.time,
        "entries": {name: entry.state() for name, entry in named.items()},
    }
    results = {name: entry.result for name, entry in named.items()}
    return nt.Project(recipe=recipe, results=results, view={**view, **state})


def _part(view: Mapping[str, Any], name: str, kind: type, otherwise: Any) -> Any:
    """A script may have written the project, with anything or nothing in its view."""
    return view[name] if isinstance(view.get(name), kind) else otherwise


def condition_in(project: nt.Project) -> str | None:
    return _part(project.view, "condition", str, None if project.view else condition_of(project.recipe))


def restore(session: Session, project: nt.Project) -> None:
    """Give a newly started session a project's results and choices."""
    view = project.view
    saved, states = _part(view, "smoothing", dict, {}), _part(view, "entries", dict, {})
    entries = [Entry.from_state(result, states.get(name), name) for name, result in project.results.items()]
    document = replace(
        session.document,
        condition=session.condition if session.selection else condition_in(project),
        smoothing={name: str(saved.get(name, text)) for name, text in session.smoothing.items()},
        results=tuple(entry for entry in entries if not entry.automatic),
    )
    session.history.amend(document)
    session.results.overview = [entry for entry in entries if entry.automatic]
    session.unit, session.time = _part(view, "unit", str, None), _part(view, "time", float, session.time)


def condition_of(recipe: nt.Recipe) -> str | None:
    """The column that a recipe splits by, or else selects a condition from."""
    where = recipe.definition.where
    selected = "condition" if "condition" in where else None
    column = next((step.split_by for step in recipe.analyses if step.split_by), selected)
    return None if column in where and _SEVERAL.search(str(where[column])) else column


def adopt_analyses(session: Session, recipe: nt.Recipe) -> list[Order]:
    """Take the smoothing of a recipe's analyses, and return the runs that it asks for."""
    assert session.selection is not None
    analyses = [step.build() for step in recipe.analyses]
    texts = [{one.name: one.text(getattr(a, one.name)) for one in a.parameters()} for a in analyses]
    if smoothed := [own for own, a in zip(texts, analyses, strict=True) if isinstance(a, nt.RateAnalysis)]:
        session.history.amend(
            replace(session.document, smoothing={name: smoothed[0][name] for name in SMOOTHING})
        )
    orders = []
    for step, analysis, given in zip(recipe.analyses, analyses, texts, strict=True):
        if step.split_by not in (None, session.condition):
            raise nt.InputError(
                f"The recipe splits by {step.split_by}, but the viewer has one condition at a time. "
                "Choose it as “Condition”, and run the analyses from their forms."
            )
        usual = {one.name: one.text(one.default) for one in analysis.parameters()}
        usual |= Order(step.analysis).inherited(session.smoothing)
        own = {name: text for name, text in given.items() if text != usual[name]}
        splits = step.split_by is not None and session.value is None
        values: list[str | None] = [*session.selection.values] if splits else [session.value]
        orders += [Order(step.analysis, own, value) for value in values]
    return orders
