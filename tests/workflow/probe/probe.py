"""A plugin for tests: population decoding that draws nothing, and that a test can hold at a known point."""

import os
import time
from pathlib import Path

import neotuning as nt


@nt.register
class Probe(nt.PopulationDecoding):
    """Waits while the folder `signals` holds a file named after a stage, and says so with its process id."""

    name = "probe"
    signals: str = ""

    def _pause(self, stage):
        hold = Path(self.signals) / stage
        if self.signals and hold.exists():
            (hold.parent / f"{os.getpid()}.waiting").touch()
            while hold.exists():
                time.sleep(0.05)

    def compute(self, trials, job):
        # Like a thread that is compiling, these never ask whether they are still wanted.
        list(job.map(self._pause, ["computing"] * 2, "Waiting"))
        return super().compute(trials, job)

    def plots(self, data, time):
        self._pause("writing")
        return []
