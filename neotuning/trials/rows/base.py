"""What the adapters hand to the builder, and what the user asked of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from neotuning.io.tables.table import Table
from neotuning.recording.clocks import Sync
from neotuning.recording.recording import TrialFacts

BY_ORDER = "order"


@dataclass(frozen=True)
class Wanted:
    """The settings that shape trials. They mean what the same names do in `TrialDefinition`."""

    label: str | None = None
    align: str | None = None
    events: Sequence[str] = ()
    from_start: Sequence[str] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    time_unit: str | None = None
    sampling_rate: float | None = None
    join: Sequence[str] = ()
    offset: float | None = None
    sync: Sync | None = None


@dataclass(frozen=True, eq=False)
class TrialRows:
    """A row for each would-be trial, as its source states it."""

    table: Table
    """The cells as they were written, from which times are read."""
    columns: pd.DataFrame
    """Their values, under the names that the user knows."""
    times: pd.DataFrame | None = None
    """The times that the recording states, with `start` and `stop`. A user's table has none yet."""
    origin: np.ndarray | float = 0.0
    """Where the zero of each trial's own clock lies in the recording."""
    align: str = "start"
    """The event that is time zero unless another is named."""
    facts: TrialFacts = field(default_factory=TrialFacts)
    pulses: str = ""
    """The event whose occurrences the rows are, if any. Unlike a stored trial, one may be lost or extra."""
    first_number: int = 0
    """What the first trial is called where no column numbers them."""
    rejected: Mapping[int, str] = field(default_factory=dict)
    """The reason why a row, by position, is not a valid trial."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.columns)
