"""The trials of one recording, as the builder leaves them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from neotuning.recording.recording import Recording
from neotuning.trials.occurrences import Occurrences

NOT_SELECTED = "not selected"
"""How the drop log's reason begins for whatever the user left out."""


@dataclass(frozen=True, eq=False)
class Trials:
    """A recording and its trials, before any is selected or aligned."""

    recording: Recording
    """With the builder's notes, and with any time that it found to be unrecorded taken from the units."""
    table: pd.DataFrame
    """A row for each trial. The column `trial` names them."""
    events: pd.DataFrame
    """The same rows, a column for each event, NaN where it is missing. `start` and `stop` bound a trial."""
    align: str = "start"
    """The event that is time zero unless another is named."""
    rejected: Mapping[int, str] = field(default_factory=dict)
    """The reason why a row, by position, is not a valid trial."""
    origin: np.ndarray | float = 0.0
    """Where the zero of each trial's own clock lies in the recording."""
    occurrences: Occurrences | None = None
    """Finds further events."""
    unrecorded: tuple[str, ...] = ()
    """Why some time was taken as not recorded; said only where that costs trials."""

    @property
    def bounds(self) -> np.ndarray:
        """(trials, 2): each one's start and stop."""
        return self.events[["start", "stop"]].to_numpy(float)

    def written(self, event: str) -> np.ndarray:
        """The numbers that an event was made from, in seconds: a delay or a duration may be the label."""
        times = self.events[event].to_numpy(float)
        origin = np.resize(self.origin, len(times))
        readings = (np.round(times - base, 9) for base in (origin, self.events["start"].to_numpy(float)))
        return min(
            readings, key=lambda values: len(np.unique(values.round(6))) + len(times) * np.isnan(values).all()
        )
