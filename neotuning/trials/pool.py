"""Several recordings joined once, to be shared by every trial set selected from them."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.labels import column_text
from neotuning.recording.recording import Recording, Unit
from neotuning.trials.trials import Trials


class Pool:
    """All trials in one table, and each unit with the recordings that it is in."""

    def __init__(self, trials: Sequence[Trials], shared_units: bool = False) -> None:
        if not trials:
            raise InputError("There are no recordings.")
        self.trials = tuple(trials)
        self.recordings = recordings = tuple(own.recording for own in trials)
        self.names = _distinct_names(recordings)
        lengths = [len(own.events) for own in trials]
        self.recording_of_row = np.repeat(np.arange(len(recordings)), lengths)
        self.first_rows = np.r_[0, np.cumsum(lengths)]
        self.events = pd.concat([own.events for own in trials], ignore_index=True)
        self.table = pd.concat([own.table for own in trials], ignore_index=True)
        if "recording" not in self.table:
            self.table.insert(0, "recording", np.repeat(self.names, lengths))
        self.trial_names = column_text(self.table["trial"])
        self.rejected = np.full(len(self.table), "", dtype=object)
        self.units: dict[str, list[tuple[int, Unit]]] = defaultdict(list)
        for index, recording in enumerate(recordings):
            for row, reason in trials[index].rejected.items():
                self.rejected[self.first_rows[index] + row] = reason
            # "Channel 1" on two days is two neurons unless the data say otherwise.
            is_shared = shared_units or recording.shared_units or len(recordings) == 1
            prefix = "" if is_shared else f"{self.names[index]}:"
            for unit in recording.units:
                self.units[prefix + unit.id].append((index, unit))
        self.units = dict(self.units)
        self.unit_table = pd.DataFrame(
            [
                {**found[0][1].metadata, "kind": found[0][1].kind, "recording": self.names[found[0][0]]}
                for found in self.units.values()
            ],
            index=pd.Index(list(self.units), name="unit", dtype=object),
        )


def _distinct_names(recordings: Sequence[Recording]) -> list[str]:
    counts = Counter(recording.name for recording in recordings)
    return [
        recording.name
        if recording.name and counts[recording.name] == 1
        else f"{recording.name or 'recording'}-{n}"
        for n, recording in enumerate(recordings, 1)
    ]
