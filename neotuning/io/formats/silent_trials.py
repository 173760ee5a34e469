"""A list of spikes has no row for a trial without any: telling those from trials that were not recorded."""

import numpy as np
import pandas as pd

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.option_values import choice
from neotuning.io.reader import Request

_FEW_SPIKES = 3
"""Where some trial has no more spikes than this, another may well have had none."""


def _policy(request: Request) -> str | None:
    return choice(request.options, "missing_trials", ("silent", "skip"))


def unlisted_are_silent(request: Request, counts: np.ndarray) -> bool:
    """The user's word, or else what the listed trials' spike counts make plausible."""
    return _policy(request) == "silent" or bool(_policy(request) is None and counts.min() <= _FEW_SPIKES)


def with_silent_trials(
    request: Request, trials: pd.DataFrame, keys: list[str], counts: np.ndarray, notes: list[str]
) -> pd.DataFrame:
    """Append the trials whose numbers are skipped, where they may have passed without a spike."""
    policy = _policy(request)
    numbers = trials[keys[-1]]
    if numbers.dtype.kind not in "iuf" or (numbers % 1 != 0).any() or np.ptp(numbers) > 50 * len(numbers):
        return trials
    every = np.arange(
        min(int(numbers.min()), 1 if numbers.min() < 10 else int(numbers.min())), int(numbers.max()) + 1
    )
    sets = (
        [at for _, at in trials.groupby(keys[:-1], dropna=False).indices.items()]
        if keys[:-1]
        else [np.arange(len(trials))]
    )
    added, skipped = [], 0
    for at in sets:
        absent = np.setdiff1d(every, numbers.iloc[at])
        if unlisted_are_silent(request, counts[at]):
            shared = {
                c: trials[c].iloc[at[0]]
                for c in trials
                if c in keys or (len(at) > 1 and trials[c].iloc[at].nunique() == 1)
            }
            added += [shared | {keys[-1]: number} for number in absent]
        else:
            skipped += int((absent < numbers.iloc[at].max()).sum())
    if added:
        notes.append(
            Note(
                f"{len(added)} trial numbers have no row, and were taken as trials without spikes. If they "
                "were not recorded, give ",
                Remedy("options.missing_trials", "skip"),
                ".",
            )
        )
    if skipped and policy is None:
        notes.append(
            Note(
                f"{skipped} trial numbers have no row. As all other trials have spikes to spare, they were "
                "taken as not recorded. If they had no spikes, give ",
                Remedy("options.missing_trials", "silent"),
                ".",
            )
        )
    return pd.concat([trials, pd.DataFrame(added)], ignore_index=True) if added else trials


def note_absent_units(trials_of_rows: dict[str, np.ndarray], n_trials: int, notes: list[str]) -> None:
    """Note the units that are busy in one stretch of trials, and have no rows before or after it."""
    absent = []
    for unit, at in trials_of_rows.items():
        present = np.flatnonzero(np.bincount(at))
        stretch = present[-1] - present[0] + 1
        if len(present) > 0.9 * stretch and len(at) > 5 * stretch and n_trials - stretch >= 5:
            absent.append(unit)
    if absent:
        notes.append(
            f"Units {listing(absent)} have no rows in the first or last trials, which count as silent. If "
            "they were not recorded then, add a session column, or leave those units or trials out."
        )
