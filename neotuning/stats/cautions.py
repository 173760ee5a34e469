"""Where trials can mislead an analysis. Each warning covers all units, and draws nothing at random."""

from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtrc

from neotuning.core.errors import listing
from neotuning.core.job import Job
from neotuning.core.notes import Note
from neotuning.core.quantity import Seconds
from neotuning.core.settings import Settings
from neotuning.methods.class_effects import anova_p
from neotuning.methods.classes import class_means
from neotuning.methods.smoothing import Smoothing
from neotuning.stats.confounds import note_confounds
from neotuning.stats.plan import Request, planned
from neotuning.stats.plan_text import length_finding, order_findings
from neotuning.stats.requirements import class_counts
from neotuning.trials.design import in_order
from neotuning.trials.trialset import TrialSet
from neotuning.trials.unit_trials import mean_rates

FEW_TRIALS = 5

# The chance that clean data give a warning, shared among all units or recordings.
_FALSE_ALARMS = 0.001
_DRIFT_STRETCHES = 4
_DRIFT_RATIO = 1.5
_DRIFT_HERTZ = 1.0
_MOST_LEAK_UNITS = 200
_NAMED = 3
_KNOWN: WeakKeyDictionary[TrialSet, dict[Hashable, Any]] = WeakKeyDictionary()


def note_design(trials: TrialSet, analysis: Settings, job: Job) -> None:
    """Few trials, drift, and labels in blocks. `analysis` tells which remedies can be offered."""
    drifting = _once(trials, "drift", lambda: drifting_units(trials))
    if getattr(analysis, "needs", "") != "nothing":
        _note_few_trials(trials, job)
        note_confounds(trials, analysis, job)
    if drifting:
        worst = (
            f"unit {unit} {low:.1f} and {high:.1f} Hz"
            for unit, (low, high) in list(drifting.items())[:_NAMED]
        )
        job.note(
            f"The rate of {len(drifting)} of {len(trials.units)} units drifts over the trials (lowest and "
            f"highest quarter: {', '.join(worst)}). That adds noise, and imitates tuning if the labels also "
            "change slowly. Check the sorting, or select the stable trials or units.",
            code="drift",
        )
    if not hasattr(analysis, "control") and len(trials.classes) > 1:
        plan = planned(trials, Request(null="permutation"))[0]
        for note in order_findings(plan, str(trials.label), Note(" significance allows for that.")):
            job.note(note)
        if not hasattr(analysis, "ended_trials"):
            note_lengths(trials, job)


def note_lengths(trials: TrialSet, job: Job) -> None:
    """Trials that end within the window at times that depend on the label."""
    if len(trials.classes) > 1:
        for note in length_finding(planned(trials, Request(null="permutation"))[0], str(trials.label)):
            job.note(note)


def _once(trials: TrialSet, key: Hashable, compute: Callable[[], Any]) -> Any:
    known = _KNOWN.setdefault(trials, {})
    if key not in known:
        known[key] = compute()
    return known[key]


def _note_few_trials(trials: TrialSet, job: Job) -> None:
    counts = _once(trials, "counts", lambda: class_counts(trials))
    fewest = np.where(counts > 0, counts, FEW_TRIALS).min(axis=1)
    short = [trials.units[index] for index in np.argsort(fewest, kind="stable") if fewest[index] < FEW_TRIALS]
    if not short:
        return
    who = (
        "There are"
        if len(short) == len(trials.units)
        else f"{len(short)} of {len(trials.units)} units ({listing(short, _NAMED)}) have"
    )
    job.note(
        f"{who} fewer than {FEW_TRIALS} trials in some class, down to {fewest.min()}. With so few trials, "
        "estimates are noisy, tuning looks deeper than it is, and decoding can fall below chance.",
        code="few_trials",
    )


def drifting_units(trials: TrialSet) -> dict[str, tuple[float, float]]:
    """The lowest and highest rate in the quarters of a recording, where they clearly differ; worst first.

    Each class is cut into quarters of its own, so that tuning is never taken for drift, in whatever order the
    trials are stored.
    """
    duration = trials.window[1] - trials.window[0]
    recording, position = trials.design.recording_codes, trials.design.order
    found = []
    for unit in trials.units if duration else ():
        cut = trials.spikes(unit)
        every_rate = mean_rates(cut)
        for own in in_order(recording[cut.rows], position[cut.rows]):
            rates, labels = every_rate[own], cut.labels[own]
            sizes, rank = np.bincount(labels), np.empty(len(own))
            rank[np.argsort(labels, kind="stable")] = np.arange(len(own))
            stretch = (
                (rank - (np.cumsum(sizes) - sizes)[labels] + 0.5) / sizes[labels] * _DRIFT_STRETCHES
            ).astype(int)
            freedom = len(own) - int(np.count_nonzero(sizes))
            if freedom < 3 * _DRIFT_STRETCHES:
                continue
            values = np.column_stack([np.sqrt(rates * duration + 0.375), rates])
            residuals = values - class_means(values, labels, len(sizes))[labels]
            levels = class_means(residuals[:, 1], stretch, _DRIFT_STRETCHES) + values[:, 1].mean()
            low, high = max(np.nanmin(levels), 0.0), np.nanmax(levels)
            clear = high >= max(_DRIFT_RATIO * low, low + _DRIFT_HERTZ)
            p_value = anova_p(residuals[:, :1], stretch, len(own) - freedom - 1)[0] if clear else 1.0
            found.append((p_value, unit, low, high))
    drifting: dict[str, tuple[float, float]] = {}
    for p_value, unit, low, high in sorted(found):
        if p_value * len(found) <= _FALSE_ALARMS:
            drifting.setdefault(unit, (low, high))
    return drifting


def note_smoothing(trials: TrialSet, smoothing: Smoothing, times: np.ndarray, job: Job) -> None:
    """Tuning that shows before time zero only because the smoothing looks ahead."""
    early = times[times < -1e-9]
    if len(trials.classes) < 2 or not len(early) or early[-1] + smoothing.reach[1] <= 0:
        return
    time = float(early[-1])
    if not _once(trials, (smoothing, time), lambda: leaks_tuning(trials, smoothing, time)):
        return
    cause = (
        f"Bins of {Seconds(smoothing.bin_width)} look"
        if smoothing.bin_width
        else f"The {smoothing.kernel} kernel looks"
    )
    job.note(
        f"{cause} ahead, so tuning shows before {trials.align} although the spikes before it show none. "
        "Onsets appear too early; for timing use a causal kernel (exponential or alpha).",
        code="smoothing_looks_ahead",
    )


def leaks_tuning(trials: TrialSet, smoothing: Smoothing, time: float) -> bool:
    """Whether the rates at `time` are tuned, while the part of them from spikes before zero is not."""
    before, after = smoothing.reach
    lags = np.linspace(-after, before, 501)
    kernel = np.ones(len(lags)) if smoothing.bin_width else smoothing.density(lags)
    p_values = []
    for unit in trials.units[:: -(-len(trials.units) // _MOST_LEAK_UNITS)]:
        cut = trials.spikes(unit, margin=Seconds(max(before, after)))
        trial = np.repeat(np.arange(len(cut.rows)), np.diff(cut.offsets))
        weights = np.interp(time - cut.spikes, lags, kernel, left=0, right=0)
        rates = np.column_stack(
            [np.bincount(trial, w, len(cut.rows)) for w in (weights, weights * (cut.spikes < 0))]
        )
        p_values.append(anova_p(np.sqrt(rates), cut.labels))
    # Fisher's sum notices one strongly tuned unit as well as many weakly tuned ones.
    with_later, without = chdtrc(2 * len(p_values), -2 * np.log(np.maximum(p_values, 1e-300)).sum(axis=0))
    return bool(with_later <= _FALSE_ALARMS / 10 and without > _FALSE_ALARMS * 10)
