"""Counting periods in trials that start or end at times that depend on the label."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from neotuning.analyses.common.base import Analysis
from neotuning.analyses.common.counting import Period
from neotuning.core.errors import InputError
from neotuning.core.notes import Note, Remedy
from neotuning.stats.plan import Exclusion
from neotuning.stats.running import (
    cells_of,
    cells_text,
    is_running,
    uneven_extent,
    usual_extent,
    with_short_trials,
)
from neotuning.trials.trialset import TrialSet

ENDED_METHODS = (
    "Because trials started or ended at times that depended on their kind, the periods were cut to the "
    "time that most trials shared, and only trials under way throughout were counted."
)

# Rather than cut a period to less than this, fewer trials are counted.
_LEAST_SHARE = 0.25
_INCLUDE = Note("To count outside the trials too, give ", Remedy("ended_trials", "include"), ".")


class PeriodAnalysis(Analysis):
    """For analyses that compare counting periods within each trial."""

    ended_trials: Exclusion = Field(
        "auto",
        description="Trials that are not under way, where their start or stop depends on the label. "
        "auto: exclude.",
    )

    @property
    def _condition(self) -> str | None:
        """A column whose values are compared too."""
        return None

    def prepare(self, trials: TrialSet) -> TrialSet:
        excludes = self.ended_trials != "include"
        return super().prepare(with_short_trials(trials, self._condition) if excludes else trials)


def while_running(
    trials: TrialSet, periods: Sequence[Period], condition: str | None = None
) -> tuple[list[Period], np.ndarray | None]:
    """The periods cut to their `usual_extent`, and the trials that run throughout them.

    Those are None, and the periods as they were, unless the trials' ends within one depend on the label.
    """
    cut = [_cut(trials, period, condition) for period in periods]
    masks = [running for _, running in cut if running is not None]
    return [period for period, _ in cut], np.all(masks, axis=0) if masks else None


def _cut(trials: TrialSet, period: Period, condition: str | None) -> tuple[Period, np.ndarray | None]:
    design = replace(trials.design, extent=trials.design.extent - period.shifts[:, None])
    if (extent := uneven_extent(design, period.start, period.stop, condition)) is None:
        return period, None
    start, stop = usual_extent(extent, cells_of(design, condition), period.start, period.stop)
    start, stop = np.ceil(round(start * 1e3, 6)) / 1e3, np.floor(round(stop * 1e3, 6)) / 1e3
    if stop - start >= _LEAST_SHARE * period.duration:
        period = replace(period, start=float(start), stop=float(stop))
    running = is_running(extent, np.array([period.start, period.stop])).all(axis=1)
    if np.count_nonzero(running) < 2:
        raise InputError(
            f"Hardly a trial is under way throughout {period}. ", _INCLUDE, code="no_trials_running"
        )
    return period, np.asarray(running)


def running_note(
    trials: TrialSet, periods: Sequence[Period], running: np.ndarray, condition: str | None = None
) -> Note:
    cause = cells_text(trials.label, condition)
    named = " and ".join(dict.fromkeys(map(str, periods)))
    return Note(
        f"Trials start or end at times that depend on {cause}, so spikes are counted in {named}, in "
        f"the {running.sum()} of {len(running)} trials that are under way throughout. ",
        _INCLUDE,
        code="trial_lengths_differ",
    )
