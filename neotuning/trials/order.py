"""The order in which trials were recorded, as far as a file tells."""

import numpy as np
import pandas as pd

from neotuning.trials.trialset import TrialSet


def in_order(keys: np.ndarray, position: np.ndarray) -> list[np.ndarray]:
    """For each key, the indices that have it, in order of position."""
    order = np.lexsort([position, keys])
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def trial_order(trials: TrialSet) -> tuple[np.ndarray, np.ndarray]:
    """For each trial a number that grows through its recording, and whether that is known to follow time."""
    layout = trials._layout
    recording, position = layout.pool.recording_of_row[layout.rows], layout.onsets.copy()
    # Separately stored trials were laid end to end with gaps, so none of them reaches another.
    continuous = [
        recording[part.rows[0]]
        for part in {id(part.rows): part for parts in layout.parts.values() for part in parts}.values()
        if np.any(part.extent[:-1, 1] > np.abs(np.diff(layout.onsets[part.rows])))
    ]
    follows_time = np.isin(recording, continuous)
    numbers = pd.to_numeric(trials.table["trial"], errors="coerce").to_numpy(float)
    for own in in_order(recording, layout.onsets):
        # A file that was sorted afterwards may still number its trials as they came.
        distinct = np.isfinite(numbers[own]).all() and len(np.unique(numbers[own])) == len(own)
        if not follows_time[own[0]] and distinct and np.any(np.diff(numbers[own]) < 0):
            position[own], follows_time[own] = numbers[own], True
    return position, follows_time
