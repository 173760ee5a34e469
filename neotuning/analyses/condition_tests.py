"""What the sample of a comparison of conditions is, and the tests that follow from it."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from neotuning.core.errors import InputError, listing
from neotuning.core.job import Job
from neotuning.core.labels import in_natural_order
from neotuning.core.notes import Note, Remedy
from neotuning.methods.classes import one_hot
from neotuning.methods.comparison import rank_tests
from neotuning.methods.mean_differences import compared, shared_noise_p, t_test_p
from neotuning.methods.missing import known_mean
from neotuning.methods.trends import slow_trend
from neotuning.stats.corrections import runs
from neotuning.stats.sequences import orders_of
from neotuning.stats.shared_trials import groups_of_units
from neotuning.trials.trialset import TrialSet, subjects_of

Level = Literal["auto", "subject", "recording", "unit_and_trial", "unit"]
DIMS = ("measure", "period", "statistic")
SAMPLES = {"subject": "animals", "recording": "recordings", "unit_and_trial": "units", "unit": "units"}

FEWEST_RECORDINGS = 4
_MOST_STRETCHES = 16
_SWING_WIDTH = 1 / 40
_FEW_ANIMALS = 3
_UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Sample:
    """What a test takes as independent."""

    level: Level
    subjects: np.ndarray
    """Each unit's animal; empty if none is known."""
    recordings: np.ndarray
    """A number for each unit, the same for those that shared trials link."""
    stretches: int = 0
    """Of each condition's trials, for the jackknife of `unit_and_trial`."""
    order: str = "random"
    """Of the conditions in time: "random", "serial", or "sorted" if they are only listed so."""

    @property
    def groups(self) -> np.ndarray:
        """The sample that each unit belongs to."""
        own = {"subject": self.subjects, "recording": self.recordings}
        return own.get(self.level, np.arange(len(self.subjects)))


def sample_of(
    trials: TrialSet, condition: str, present: np.ndarray, level: Level, column: str | None
) -> Sample:
    """The highest level at which the study was repeated. `present` marks (units, conditions)."""
    subjects, recordings = named_subjects(trials, column, level), linked_recordings(trials)
    if level == "auto":
        in_several = (pd.DataFrame(present).groupby(recordings).any().sum(axis=1) > 1).any()
        by_recording = len(set(recordings)) >= FEWEST_RECORDINGS or not in_several
        level = "subject" if len(set(subjects)) > 1 else "recording" if by_recording else "unit_and_trial"
    if level != "unit_and_trial":
        return Sample(level, subjects, recordings)
    return Sample(level, subjects, recordings, *_stretches(trials, condition))


def named_subjects(trials: TrialSet, column: str | None, level: Level) -> np.ndarray:
    """Each unit's animal; empty if none is known."""
    subjects = subjects_of(trials, column)
    if any(subjects):
        subjects = np.where(subjects == "", _UNKNOWN, subjects)
    elif level == "subject":
        raise InputError(
            "No column or annotation is known to name the animal. Name one with ",
            Remedy("subject"),
            ".",
            code="no_subject",
        )
    return subjects


def linked_recordings(trials: TrialSet) -> np.ndarray:
    """For each unit, the first trial of all the units that shared trials link it with."""
    joined = np.arange(trials.n_trials)
    for unit, *_ in groups_of_units(trials):
        own = joined[trials.rows(unit)]
        joined[np.isin(joined, own)] = own.min()
    return np.asarray(joined[[trials.rows(unit)[0] for unit in trials.units]])


def _stretches(trials: TrialSet, condition: str) -> tuple[int, str]:
    """How many stretches of each condition's trials are independent, and the kind of their order."""
    by_condition = trials.relabel(condition, angles="none")
    labels, none = by_condition.labels(), np.zeros(by_condition.n_trials, dtype=np.intp)
    orders = orders_of(by_condition.design, [none], unequal=none == 0).values()
    if (kinds := {order.kind for order in orders}) <= {"random", "sorted"}:
        return min(_MOST_STRETCHES, int(np.bincount(labels).min())), max(kinds)
    blocks, swings = np.zeros((2, labels.max() + 1), dtype=int)
    for order in orders:
        members = one_hot(labels[order.rows], len(blocks))
        # Biased blocks and trends change their label often, but their share of it only a few times.
        common = slow_trend(members, max(2, len(members) * _SWING_WIDTH)) >= members.mean(axis=0) - 1e-9
        blocks += [len(runs(own)) for own in members.T]
        swings += np.array([len(runs(own)) for own in common.T]) * members.any(axis=0)
    return int(min(_MOST_STRETCHES, blocks.min(), max(2, swings.min()))), "serial"


def condition_tests(
    values: np.ndarray, replicates: np.ndarray, sample: Sample, names: list[str]
) -> xr.Dataset:
    """The tests between every two conditions.

    `values` is (measures, periods, statistics, conditions, units), and `replicates` adds the stretches.
    """
    pairs = list(combinations(range(len(names)), 2))
    means, grouped = known_mean(values, -1), _group_means(values, sample.groups)
    p_values = np.empty((3, *values.shape[:3], len(pairs)))
    tested = np.empty(p_values.shape[1:])
    for cell in np.ndindex(tested.shape):
        first, second = ((*cell[:3], side) for side in pairs[cell[3]])
        one, other, paired = compared(grouped[first], grouped[second])
        tested[cell] = known_mean(grouped[first][one], 0) - known_mean(grouped[second][other], 0)
        rank_sum, signed_rank = rank_tests(values[first], values[second])
        if sample.level == "unit":
            p_value = signed_rank if paired else rank_sum
        elif sample.level == "unit_and_trial":
            sides = replicates[first], replicates[second]
            p_value = shared_noise_p(values[first], values[second], sides, matched=sample.order == "random")
        else:
            p_value = t_test_p(grouped[first], grouped[second])
        p_values[:, *cell] = p_value, rank_sum, signed_rank
    used = [compared(*grouped[0, 0, 0, [a, b]]) for a, b in pairs]
    by_pair = (*DIMS, "pair")
    data = xr.Dataset(
        {
            "value": ((*DIMS, "condition"), means),
            "difference": (by_pair, np.stack([means[..., a] - means[..., b] for a, b in pairs], -1)),
            "sample_difference": (by_pair, tested, {"long_name": "Difference that p_value tests"}),
            "p_value": (by_pair, p_values[0]),
            "p_rank_sum": (by_pair, p_values[1]),
            "p_signed_rank": (by_pair, p_values[2]),
            "n_samples": ("pair", [int((one | other).sum()) for one, other, _ in used]),
            "paired": ("pair", [paired for *_, paired in used]),
        },
        coords={"pair": [f"{names[a]} vs {names[b]}" for a, b in pairs]},
        attrs={"sample": sample.level},
    )
    if len(set(sample.subjects)) > 1:
        data.coords["subject"] = in_natural_order(sample.subjects)
        data["subject_value"] = (*DIMS, "condition", "subject"), _group_means(values, sample.subjects)
        data["unit_subject"] = "unit", sample.subjects.astype(str)
    return data


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    names = in_natural_order(groups) if groups.dtype == object else np.unique(groups)
    return np.stack([known_mean(values[..., groups == name], -1) for name in names], axis=-1)


def note_sample(sample: Sample, tests: xr.Dataset, condition: str, job: Job) -> None:
    """Say what this sample cannot show."""
    untested = tests["p_value"].isnull().all(DIMS).values
    pairs, n_animals = listing(tests["pair"].values[untested]), len(set(sample.subjects))
    by_unit = Note(
        "To describe just these units, as if they were independent, give ", Remedy("sample", "unit")
    )
    if sample.level == "unit_and_trial" and sample.stretches < 2:
        cause = (
            f"A value of {condition} fills a single stretch of trials, so no test can tell it from a drift "
            "that the units share, and p_value is empty. That takes repeated blocks, or several recordings. "
        )
        job.note(Note(cause, by_unit, "."), code="condition_follows_time", column=condition)
    elif untested.any():
        who = SAMPLES[sample.level]
        cause = (
            f"{condition} {pairs} has no p_value: a test needs two {who} with both conditions, or two in "
            f"each. With fewer, the condition cannot be told from a difference between {who}. "
        )
        job.note(Note(cause, *[by_unit, "."] * (who != "units")), code="too_few_samples", column=condition)
    elif sample.level == "subject" and n_animals <= _FEW_ANIMALS:
        job.note(
            Note(
                f"The sample is {n_animals} animals, so only an effect that is nearly the same in each can "
                "be significant, and a large p_value does not show that there is none. To test within one "
                "animal, select it with ",
                Remedy("where"),
                ".",
            ),
            code="few_subjects",
        )
    if sample.order == "sorted":
        job.note(
            f"The trials are listed in blocks of equal {condition}. That does no harm if they were only "
            "sorted afterwards. If they were recorded in that order, a drift that the units share looks like "
            "a difference between the conditions.",
            code="labels_sorted",
            column=condition,
        )
    if sample.level == "subject" and (unknown := np.count_nonzero(sample.subjects == _UNKNOWN)):
        job.note(
            f"The animal of {unknown} units is not stated, so they count as one animal, {_UNKNOWN!r}.",
            code="unknown_subject",
        )


def name_of_test(level: str, paired: bool) -> str:
    """The test behind `p_value`."""
    if level == "unit":
        return "signed-rank test" if paired else "rank-sum test"
    return "paired t test" if paired else "Welch's t test"
