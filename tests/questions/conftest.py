import pytest

import neotuning as nt


@pytest.fixture(scope="session")
def contrast(shared):
    """A mouse compares two gratings. There is no label, and the window is all that was stored."""
    folder = shared / "data/questions/contrast"
    source = nt.Source(path=folder / "spikes.csv", time_unit="s", unit_table=folder / "units.csv")
    definition = nt.TrialDefinition(table=folder / "trials.csv", align="stimulus")
    return nt.Recipe(sources=[source], definition=definition).trials()


@pytest.fixture(scope="session")
def rasters(read_once):
    """Seven objects at three positions."""
    blocks = read_once("rasters", bin_width="1ms")
    return nt.TrialSet.from_neo(blocks, window="-400ms:500ms")
