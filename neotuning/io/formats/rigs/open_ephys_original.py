"""The takes of Open Ephys in the original format, whose signals are joined into one file to be sorted."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import neo
import numpy as np

from neotuning.core.notes import Note
from neotuning.io.formats import openephys
from neotuning.io.formats.rigs.streams import Edges, RawFile, Stream, Take
from neotuning.io.reader import Request
from neotuning.recording.clocks import Clock

SIGNAL = ".continuous"


@dataclass(eq=False)
class _Experiment(Stream):
    """One run of the clock. Each stretch between pauses counts as a file, since it may be sorted alone."""

    number: int = 1
    paths: list[Path] = field(default_factory=list)

    def holds_marks(self, request: Request, notes: list[str]) -> bool:
        return True

    def lines(self, request: Request, notes: list[str]) -> dict[str, Edges]:
        return {}

    def events(self, clock: Clock, request: Request, notes: list[str]) -> list[neo.Event]:
        marks = [path for path in self.paths if path.suffix.lower() != ".spikes"]
        block = openephys.read_experiment(request, self.paths[0].parent, self.number, marks)
        notes += [note for note in block.annotations["notes"] if Note(note).code != openephys.FIRST_SAMPLE]
        return list(block.segments[0].events)

    def sources(self) -> list[Path]:
        return [self.files[0].path, *(path for path in self.paths if path.suffix.lower() != SIGNAL)]


def takes(folder: Path) -> Iterator[Take]:
    for number, paths in openephys.experiments(folder).items():
        for signal in [path for path in paths if path.suffix.lower() == SIGNAL][:1]:
            spans = openephys.sampled_intervals(signal).astype(np.int64).tolist()
            if spans and (rate := openephys.header_rate(signal)):
                raws = [RawFile(signal, stop - first, first) for first, stop in spans]
                name = folder.name + f"_{number}" * (number > 1)
                stream = _Experiment(signal.stem.partition("_")[0], rate, raws, True, number, paths)
                yield Take(name, str(folder / name), str(folder), [folder], [stream], counts_from_file=False)
