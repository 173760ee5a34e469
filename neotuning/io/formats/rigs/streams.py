"""What a rig records: takes, made of streams, made of raw files."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import neo
import numpy as np

from neotuning.io.formats.build import Unit
from neotuning.io.reader import Request
from neotuning.recording.clocks import Clock


class Edges(NamedTuple):
    """A digital line, in its stream's own seconds."""

    rises: np.ndarray
    falls: np.ndarray


@dataclass(frozen=True, eq=False)
class RawFile:
    """A file of signals, which may since have been deleted. A sorter counts its rows."""

    path: Path
    n_rows: int
    first_sample: int

    def runs(self) -> np.ndarray:
        """(runs, 2): the first row of each run of consecutive samples, and that row's sample number."""
        return np.array([[0, self.first_sample]])


@dataclass(eq=False)
class Stream(ABC):
    """One device's samples. Its own seconds are its sample numbers over its rate."""

    name: str
    rate: float
    files: list[RawFile] = field(default_factory=list)
    is_probe: bool = False
    """Whether it is taken to have spikes, unless a sorting names another."""

    @property
    def start(self) -> float:
        """Its own seconds at the first sample that was saved."""
        return min((file.first_sample for file in self.files), default=0) / self.rate

    def spans(self) -> np.ndarray:
        """(files, 2): when it was saved, in its own seconds."""
        ends = [(file.first_sample, file.first_sample + file.n_rows) for file in self.files]
        return np.array(ends, float).reshape(-1, 2) / self.rate

    @property
    def edge_precision(self) -> float:
        """The seconds between the samples in which its lines were seen."""
        return 1 / self.rate

    @property
    def sync_line(self) -> str | None:
        """The line that is meant to carry the pulses which all streams share."""
        return None

    def marks_of(self, line: str) -> list[str]:
        """The channels and codes that a line's edges give rise to."""
        return [line]

    def stamps(self) -> tuple[str, Clock] | None:
        """The name of a clock on which the rig itself placed the samples, and where it placed them."""
        return None

    def shares_clock_with(self, other: "Stream") -> bool:
        """Whether the files show that one crystal drove both streams."""
        return False

    @abstractmethod
    def holds_marks(self, request: Request, notes: list[str]) -> bool:
        """Whether it has events or spikes of its own, for which it must be on the common clock."""

    @abstractmethod
    def lines(self, request: Request, notes: list[str]) -> dict[str, Edges]:
        """Its digital lines, each under the name by which its rises are aligned on."""

    @abstractmethod
    def events(self, clock: Clock, request: Request, notes: list[str]) -> list[neo.Event]:
        """Its event channels on the common clock."""

    def units(self, clock: Clock) -> list[Unit]:
        """The spikes that were detected while recording, on the common clock."""
        return []

    @abstractmethod
    def sources(self) -> list[Path]:
        """The files that its times depend on."""


@dataclass(eq=False)
class Take:
    """Streams that were saved together: an Open Ephys recording, or a gate of a SpikeGLX run."""

    name: str
    run: str
    """Equal for takes between which the clocks may have run on."""
    sitting: str
    """Equal for takes of a known order: those of one folder of Open Ephys, or of one SpikeGLX run."""
    folders: list[Path]
    streams: Sequence[Stream]
    counts_from_file: bool
    """Whether users count seconds from the first sample saved, rather than from the start of acquisition."""
    notes: list[str] = field(default_factory=list)
    adjusted_lists: list[Path] = field(default_factory=list)
    """Lists of times that TPrime moved onto one stream's clock."""
