"""Trials that start or end at times that depend on the label. Only those under way can be compared."""

from dataclasses import dataclass, replace

import numpy as np

from neotuning.recording.recording import TIME_TOLERANCE
from neotuning.stats.structure import codes_of, depends_on_label
from neotuning.trials.design import Design
from neotuning.trials.trialset import TrialSet, with_partial_trials
from neotuning.trials.unit_trials import UnitTrials

SIDES = ("start", "stop")
FEWEST_RUNNING = 5
"""Trials of each class, below which a time is not analysed."""

# Each span is decoded on its own, so a few trials are given up to keep the spans few.
_GIVEN_UP = 0.1


@dataclass(frozen=True, eq=False)
class Span:
    """Adjacent times, and the trials of the design that run throughout them; None for all."""

    times: slice
    kept: np.ndarray | None = None

    def among(self, rows: np.ndarray) -> np.ndarray:
        """Mark those of some trials that it keeps."""
        return np.ones(len(rows), dtype=bool) if self.kept is None else self.kept[rows]


def cells_of(design: Design, condition: str | None) -> np.ndarray:
    """Each trial's class, within its condition if conditions are compared too."""
    labels = design.targets[0].values
    return codes_of(labels, design.column(str(condition))) if condition in design.columns else labels


def cells_text(label: str | None, condition: str | None) -> str:
    """What `cells_of` tells the trials apart by."""
    return " or ".join(filter(None, [label, condition]))


def uneven_extent(
    design: Design, first: float, last: float, condition: str | None = None
) -> np.ndarray | None:
    """Each trial's start and stop, if either depends on the label between two times; else infinite there.

    A missing one is NaN, unless most of its class lacks it: trials without a response may never stop.
    No trial runs for longer than it was recorded.
    """
    labels, extent = cells_of(design, condition), np.tile([-np.inf, np.inf], (len(design.order), 1))
    for side, times in enumerate(design.extent.T):
        known = np.isfinite(times)
        if depends_on_label(np.clip(times[known], first, last), labels[known], design.recording_codes[known]):
            usually_known = 2 * np.bincount(labels, known) > np.bincount(labels)
            extent[:, side] = np.where(known | usually_known[labels], times, extent[:, side])
    recorded = design.recorded.T
    extent = np.column_stack([np.maximum(extent[:, 0], recorded[0]), np.minimum(extent[:, 1], recorded[1])])
    return extent if np.isfinite(extent).any() else None


def with_short_trials(trials: TrialSet, condition: str | None = None) -> TrialSet:
    """Also the trials whose recording begins or ends within the window, if that depends on the label.

    Otherwise those that are left are a fair sample.
    """
    every = with_partial_trials(trials)
    if every.n_trials < trials.n_trials + FEWEST_RUNNING:
        return trials
    ends, cells = np.clip(every.design.recorded, *every.window).T, cells_of(every.design, condition)
    recordings = every.design.recording_codes
    return every if any(depends_on_label(times, cells, recordings) for times in ends) else trials


def classes_under_way(running: np.ndarray, labels: np.ndarray, enough: int) -> np.ndarray:
    """Mark the times at which every class has `enough` of its trials under way, or all that it has."""
    members = labels == np.unique(labels)[:, None]
    needed = np.minimum(members.sum(axis=1, keepdims=True), enough)
    return np.asarray((members.astype(int) @ running >= needed).all(axis=0))


def is_running(extent: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(trials, times)."""
    return np.asarray((extent[:, :1] - TIME_TOLERANCE <= times) & (times <= extent[:, 1:] + TIME_TOLERANCE))


def usual_extent(extent: np.ndarray, labels: np.ndarray, first: float, last: float) -> np.ndarray:
    """The part of a period with the most data, if only trials that run throughout it can be used.

    That is its length times the share that is left of the class that loses most.
    """
    ends = np.clip(extent, first, last)
    starts, stops = (
        np.unique(np.nanquantile(side, np.linspace(0, 1, 21), method="nearest")) for side in ends.T
    )
    members = labels == np.unique(labels)[:, None]
    shares = np.einsum(
        "ct,ts,te->cse",
        members / members.sum(axis=1, keepdims=True),
        ends[:, :1] <= starts,
        ends[:, 1:] >= stops,
    )
    amount = shares.min(axis=0) * (stops - starts[:, None])
    start, stop = np.unravel_index(amount.argmax(), amount.shape)
    return np.array([starts[start], stops[stop]])


def spans_of(running: np.ndarray, labels: np.ndarray) -> list[Span]:
    """Divide the times wherever a class would otherwise give up too many of its running trials."""
    members = (labels == np.unique(labels)[:, None]).astype(int)
    at_each, spans, first = members @ running, [], 0
    while first < running.shape[1]:
        throughout = np.logical_and.accumulate(running[:, first:], axis=1)
        most = np.maximum.accumulate(at_each[:, first:], axis=1)
        fits = (members @ throughout >= (1 - _GIVEN_UP) * most).all(axis=0)
        length = int(np.argmin(np.r_[fits, False]))
        spans.append(Span(slice(first, first + length), throughout[:, length - 1]))
        first += length
    return spans


def within_extent(cut: UnitTrials, extent: np.ndarray) -> UnitTrials:
    """A unit's trials as if nothing had been recorded outside each one's own start and stop."""
    own, trial = extent[cut.rows], np.repeat(np.arange(len(cut.rows)), np.diff(cut.offsets))
    inside = (cut.spikes >= own[trial, 0]) & (cut.spikes < own[trial, 1])
    offsets = np.r_[0, np.cumsum(np.bincount(trial[inside], minlength=len(own)))]
    recorded = np.clip(own, cut.recorded[:, :1], cut.recorded[:, 1:])
    return replace(cut, spikes=cut.spikes[inside], offsets=offsets, recorded=recorded)
