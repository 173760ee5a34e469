"""The trials of one recording, as the builder leaves them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from neotuning.recording.recording import Recording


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
