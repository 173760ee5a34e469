"""One input, and what has to be said to read it."""

import warnings
from pathlib import Path

import neo
from pydantic import Field

from neotuning.core.errors import InputError, NeotuningWarning, naming
from neotuning.core.fields import PathText, Texts, TimeUnit, Values, beside
from neotuning.core.notes import Note, Remedy, renamed
from neotuning.core.quantity import Seconds
from neotuning.core.settings import Settings
from neotuning.io.combining import add_events, events_to_units, units_to_events
from neotuning.io.event_table import read_event_table
from neotuning.io.option_values import UNUSED_TIME_UNIT
from neotuning.io.read import read_beside_others
from neotuning.io.rig_clocks import RIG_READERS, with_rig_events
from neotuning.io.tables.reading import EXTENSIONS
from neotuning.recording.clock_check import check_clock
from neotuning.recording.clocks import Clock, Sync, fit_clock
from neotuning.recording.convert import as_recording
from neotuning.recording.markers import Markers
from neotuning.recording.recording import Recording


class Source(Settings):
    """A recording's file or folder, perhaps with events from a second one.

    Examples
    --------
    >>> source = Source(path="kilosort", events="{parent}/session.nev", offset="-150 s")
    """

    path: PathText | None = Field(None, description="The file or folder. A recipe may leave it open.")
    reader: str | None = Field(None, description="The reader's name, if not to be chosen by content.")
    options: Values = Field({}, description="The reader's options.")
    time_unit: TimeUnit | None = Field(None, description="The unit of times in files that state none.")
    events: PathText | None = Field(
        None, description="A second file for events; may use {folder} and {stem}."
    )
    events_reader: str | None = Field(None, description="The reader of the events file.")
    events_options: Values = Field({}, description="The options for reading the events file.")
    events_time_unit: TimeUnit | None = Field(None, description="The events file's unit, if it differs.")
    offset: Seconds | None = Field(
        None, description="Added to the events file's times to reach the spikes' clock."
    )
    sync: Sync | None = Field(None, description="Fit the events file's clock from pulses that both have.")
    pulses: PathText | None = Field(
        None, description="A table of the sync pulses on the spikes' clock, for a sorter that keeps none."
    )
    as_units: Texts = Field((), description="Event channels or codes that are really spikes.")
    as_events: Texts = Field((), description="Units that are really events.")

    def model_post_init(self, context: object, /) -> None:
        for name in ("events_reader", "events_options", "events_time_unit", "offset", "sync"):
            if self.events is None and getattr(self, name):
                raise InputError(
                    f"{name} describes a second file of events, but none is given. Add ",
                    Remedy("events"),
                    ".",
                )

    def read(self, *, trust: bool = False) -> list[neo.Block]:
        """Read a Block for each recording. `trust` allows readers that run or download code."""
        if self.path is None:
            raise InputError("No recording is named. Give the path of a file or folder.")
        blocks = read_beside_others(
            self.path, reader=self.reader, time_unit=self.time_unit, options=self.options, trust=trust
        )
        if self.as_events:
            units_to_events(blocks, self.as_events)
        paths = [self.events_path(block) for block in blocks]
        for block, path in zip(blocks, paths, strict=True):
            if path is not None and paths.count(path) > 1:
                raise InputError(
                    f"{self.path} holds {len(blocks)} recordings, and {path} cannot have the events of all. "
                    f"Open one recording, or put {{name}} in the path of the events."
                )
            if path or self.pulses:
                notes = block.annotations["notes"]
                block.annotations["notes"] = [note for note in notes if Note(note).code != UNUSED_TIME_UNIT]
            if path and (whole := self._with_its_rig(block, path)):
                blocks[blocks.index(block)], block, path = whole, whole, None
            if pulses := self.pulses_path(block):
                self._add_pulses(block, pulses)
            if path is not None:
                self._add_events(block, path, trust)
            if self.as_units:
                events_to_units(block, self.as_units)
        return blocks

    def events_path(self, block: neo.Block) -> Path | None:
        """The events file that is read for a Block."""
        return None if self.events is None else beside(self.events, block)

    def pulses_path(self, block: neo.Block) -> Path | None:
        """The file of sync pulses that is read for a Block."""
        return None if self.pulses is None else beside(self.pulses, block)

    def _with_its_rig(self, block: neo.Block, events: Path) -> neo.Block | None:
        """A sorting on the clock of the rig that has its events, unless the user matches the clocks."""
        if self.offset is not None or self.sync or self.pulses or self.events_reader not in RIG_READERS:
            return None
        with naming({"options": "events_options"}):
            return with_rig_events(block, events, self.events_options)

    def _add_pulses(self, block: neo.Block, path: Path) -> None:
        rate = {name: value for name, value in self.options.items() if name == "sampling_rate"}
        pulses = read_event_table(path, self.time_unit, rate, channel="pulses")
        notes = add_events(block, _on_one_clock(block), _on_one_clock(pulses), Clock(), path.stem)
        block.annotations["notes"] += [*pulses.annotations["notes"], *notes]

    def _read_events(self, path: Path, trust: bool) -> neo.Block:
        unit = self.events_time_unit or self.time_unit
        if self.events_reader is None and path.suffix.lower() in EXTENSIONS:
            return read_event_table(path, unit, self.events_options)
        blocks = read_beside_others(
            str(path), reader=self.events_reader, time_unit=unit, options=self.events_options, trust=trust
        )
        if len(blocks) != 1:
            raise InputError(f"{path} holds {len(blocks)} recordings. Take the events from one.")
        return blocks[0]

    def _add_events(self, block: neo.Block, path: Path, trust: bool) -> None:
        with naming({"options": "events_options"}):
            second = self._read_events(path, trust)
        own, other = _on_one_clock(block), _on_one_clock(second)
        if not other.events and not other.epochs:
            raise InputError(
                f"{path} holds no events. Give ",
                Remedy("events"),
                " the acquisition system's file, or a table.",
            )
        clock = Clock(self.offset or 0.0)
        if self.sync:
            pulses = [
                Markers(recording.events).require([marker], f"the sync pulses of {name}")["time"].to_numpy()
                for recording, marker, name in (
                    (other, self.sync.other, path.name),
                    (own, self.sync.recording, block.name),
                )
            ]
            clock = fit_clock(pulses[0], pulses[1], self.sync.tolerance, self.offset)
        notes = [*(renamed(note, {"options": "events_options"}) for note in other.notes), *clock.notes]
        for note in clock.notes:
            warnings.warn(Note(f"{block.name}: ", note), NeotuningWarning, stacklevel=3)
        if not self.sync:
            busiest = max([*other.events.values(), *other.epochs.values()], key=len)
            notes += check_clock(
                f"The events of {path.name}", clock(busiest.starts), own, offset=clock.offset
            )
        notes += add_events(block, own, other, clock, path.stem)
        if self.offset is not None:
            block.annotate(events_offset=float(self.offset))
        block.annotations["notes"] = [*block.annotations.get("notes", ()), *notes]


def _on_one_clock(block: neo.Block) -> Recording:
    recording = as_recording(block)
    if recording.restarts or any(rows.facts.separate for rows in recording.epochs.values()):
        raise InputError(
            f"{block.file_origin} has separate trials or a clock that restarts, so it cannot be matched "
            "with the clock of another file. Add a table of trials instead, with ",
            Remedy("table"),
            ".",
        )
    return recording
