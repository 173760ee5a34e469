"""What a trial definition would give, while it is being written."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

import neotuning as nt
from neotuning.plots import Axis, Bars, Direction, Plot, Raster, Spans
from neotuning_gui.model.markers import MOST_ROWS, rows_of_times
from neotuning_gui.model.selection import MOST_CONDITIONS, Selection, select
from neotuning_gui.model.session import Recordings
from neotuning_gui.model.wording import counted, explain, with_controls


@dataclass(frozen=True, eq=False)
class Preview:
    """Either the `selection` or the `problem`, and in both cases what there is to choose from."""

    selection: Selection | None = None
    problem: str = ""
    columns: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    tests: list[str] = field(default_factory=list)
    """Such as "response = correct"."""
    headline: str = ""
    remarks: list[str] = field(default_factory=list)
    classes: Plot | None = None
    within_trials: Plot | None = None


def preview(recordings: Recordings, definition: nt.TrialDefinition, condition: str | None) -> Preview:
    try:
        selection = select(recordings.blocks, definition, condition)
    except nt.InputError as error:
        return replace(_offers_despite(recordings, definition), problem=explain(error))
    trials = selection.included[None]
    parts = [counted(trials.n_trials, "trial"), counted(len(trials.units), "unit")]
    if condition is not None:
        parts.append(counted(len(selection.values), "condition"))
    return replace(
        _offers(trials),
        selection=selection,
        headline=", ".join(parts),
        remarks=_remarks(trials),
        classes=_classes(trials),
        within_trials=_within_trials(trials, selection.events),
    )


def _offers(trials: nt.TrialSet) -> Preview:
    table = trials.table.drop(columns="trial", errors="ignore")
    values = {str(name): column.dropna().unique() for name, column in table.items()}
    few = {name: own for name, own in values.items() if 1 < len(own) <= MOST_CONDITIONS}
    tests = [
        f"{name} = {value}" for name, own in few.items() for value in sorted(own, key=str) if value != ""
    ]
    events = [str(name) for name in trials.events.dropna(axis=1, how="all") if name != "zero"]
    return Preview(columns=[name for name, own in values.items() if len(own) > 1], events=events, tests=tests)


def _offers_despite(recordings: Recordings, definition: nt.TrialDefinition) -> Preview:
    """The columns and events of the same trials, with nothing asked of them."""
    bare = definition.replace(label=None, angles=None, where={}, window="0ms:0ms", include_unsorted=True)
    named: list[str] = []
    for align in dict.fromkeys([definition.align, None]):
        try:
            return _offers(bare.replace(align=align).apply(recordings.blocks))
        except nt.InputError as error:
            # A table that cannot be placed in time yet shows its columns only in its error.
            named = list(error.note.where.get("columns", named))
    return Preview(columns=named, events=named)


def _remarks(trials: nt.TrialSet) -> list[str]:
    log = trials.drop_log
    of_trial, of_unit = (log[name].notna() & (log[name] != "") for name in ("trial", "unit"))
    lines = []
    for noun, rows in (("trial", of_trial & ~of_unit), ("unit", of_unit & ~of_trial)):
        reasons = Counter(log["reason"][rows])
        lines += [f"Left out {counted(count, noun)}: {reason}" for reason, count in reasons.most_common()]
    needless = ["left_out", *["unsorted_only"] * ("unsorted" in set(trials.unit_table["kind"]))]
    notes = [with_controls(note) for note in trials.notes if nt.Note(note).code not in needless]
    return [*(lines or ["Nothing is left out."]), *notes]


def _classes(trials: nt.TrialSet) -> Plot:
    counts, angles = np.bincount(trials.labels(), minlength=len(trials.classes)), trials.angles
    layers = [
        Bars([code], [count], color=code if angles is None else Direction(angles[code], trials.period))
        for code, count in enumerate(counts)
    ]
    names = list(trials.classes)
    if angles is not None:
        names = [f"{a:g}°" if n == f"{a:g}" else f"{n}: {a:g}°" for n, a in zip(names, angles, strict=True)]
    kind = " (not angles)" if angles is None and trials.label else ""
    fewest = f", fewest {counts.min():,}" * (len(counts) > 1)
    x = Axis(
        f"{trials.label or 'No label'}{kind}", ticks=dict(enumerate(names)), limits=(-0.6, len(names) - 0.4)
    )
    return Plot(f"Trials in each class{fewest}", layers, x, Axis("Trials"))


def _within_trials(trials: nt.TrialSet, events: list[str]) -> Plot:
    (start, stop), table = trials.window, trials.events
    nearest = sorted(events, key=lambda name: (name.isdigit(), abs(table[name].median())))[:MOST_ROWS]
    times = {name: table[name].dropna().unique() for name in events if name in nearest}
    typical = [start, stop, *(np.median(own) for own in times.values())]
    margin = max(np.ptp(typical), 0.1) / 10
    x = Axis(f"Time from {trials.align} (s)", limits=(min(typical) - margin, max(typical) + margin))
    plot = rows_of_times("Events within the trials", times, x)
    ticks = [replace(layer, color="ink") for layer in plot.layers if isinstance(layer, Raster)]
    return replace(plot, layers=[Spans([start], [stop], label="window"), *ticks])
