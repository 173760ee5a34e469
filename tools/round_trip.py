"""Writes and reads each kind of file once, in the working folder, and opens the project in the viewer.

It needs no test library, so that it runs in a plain installation.
"""

import datetime
import time
import warnings
from pathlib import Path

import neo
import numpy as np
import pandas as pd
import pynwb

import neotuning as nt
from neotuning_gui.application import application
from neotuning_gui.preferences import Preferences
from neotuning_gui.window import MainWindow

PATIENCE = 300


def recordings() -> list[str]:
    """The same spikes as a list, as NWB and as NIX."""
    spikes = np.sort(np.random.default_rng(0).uniform(0, 42, 800)).round(4)
    pd.DataFrame({"unit": 1, "time (s)": spikes}).to_csv("spikes.csv", index=False)
    nwb = pynwb.NWBFile("session", "session", datetime.datetime.now(datetime.UTC))
    nwb.add_unit(spike_times=spikes)
    with pynwb.NWBHDF5IO("spikes.nwb", "w") as file:
        file.write(nwb)
    block = neo.Block()
    block.segments.append(neo.Segment())
    block.segments[0].spiketrains.append(neo.SpikeTrain(spikes, units="s", t_stop=42))
    with neo.io.NixIO("spikes.nix", "ow") as file:
        file.write_block(block)
    return ["spikes.csv", "spikes.nwb", "spikes.nix"]


def show(project: str) -> None:
    qt = application()
    window = MainWindow(Preferences(Path("settings.ini")))
    window.show()
    window.opener.open([project])
    deadline = time.monotonic() + PATIENCE
    while window.session.busy or not window.unit_view.shown_unit:
        assert time.monotonic() < deadline and not window.error.isVisible(), window.error.message.text()
        qt.processEvents()
        time.sleep(0.01)
    for page in window.pages.values():
        window.tabs.setCurrentWidget(page)
        assert page.board.panels and not window.grab().isNull()
    window.session.close()


def main() -> None:
    warnings.simplefilter("ignore", nt.NeotuningWarning)
    pd.DataFrame({"go (s)": range(1, 41), "side": ["left", "right"] * 20}).to_csv("trials.csv", index=False)
    definition = nt.TrialDefinition(table="trials.csv", label="side", align="go", window="0s:0.5s")
    recipes = [nt.Recipe(sources=path, definition=definition, analyses="rates") for path in recordings()]
    results = [recipe.run()["rates"] for recipe in recipes]
    results[0].save("rates.nc")
    nt.Project(recipe=recipes[0], results={"rates": results[0]}).save("work.ntproj")
    results += [nt.load_result("rates.nc"), nt.Project.load("work.ntproj").results["rates"]]
    for result in results[1:]:
        np.testing.assert_allclose(result.data["rate"], results[0].data["rate"], atol=1e-4)
    show("work.ntproj")


if __name__ == "__main__":
    main()
