"""Files that have broken similar tools, from the command line to the preferred direction."""

import numpy as np
import pandas as pd
import pytest

from neotuning.cli import main
from tests.io.writers import nev_packets, write_nev_packets, write_phy
from tests.trials.sessions import STARTS, TRIALS

# A unit that fires twice as fast for 120 degrees as for the directions on either side.
SPIKES = pd.DataFrame(
    [
        (row.trial, row.start + time, time)
        for row in TRIALS.itertuples()
        for time in np.arange(0.005, 2, 0.025 if row.direction == 120 else 0.05)
    ],
    columns=["trial", "time", "within"],
)
IN_MS = TRIALS.assign(start=STARTS * 1000, go=TRIALS.go * 1000)


@pytest.fixture
def run(tmp_path, capsys):
    """Check the tuning of the one unit, and return what was printed."""

    def run(path, *flags):
        usual = ["--label", "direction", "--window=0ms:500ms", "--set", "step=250ms", "--overwrite"]
        status = main(["run", "tuning_vector", *map(str, [path, *usual, *flags, "--out", tmp_path / "out"])])
        printed = " ".join(" ".join(capsys.readouterr()).split())
        assert status == 0, printed
        table = pd.read_csv(tmp_path / "out" / "tuning_vector.csv")
        np.testing.assert_allclose(table["preferred_direction"], [120] * 3, atol=0.1)
        assert "60 trials" in printed
        return printed

    return run


def test_a_german_spike_list_and_a_workbook_with_a_title(tmp_path, run):
    listed = pd.DataFrame({"Neuron": "Zelle ä", "Spike Time": SPIKES.time * 1000 + 0.25})
    listed.to_csv(tmp_path / "spikes.CSV", sep=";", decimal=",", index=False, encoding="cp1252")
    with pd.ExcelWriter(tmp_path / "trials.xlsx", engine="openpyxl") as book:
        IN_MS.rename(columns=str.title).to_excel(book, index=False, startrow=2)
        book.book.active["A1"] = "Monday"
    run(tmp_path / "spikes.CSV", "--trials", tmp_path / "trials.xlsx", "--time-unit", "ms", "--align", "go")


def test_times_within_the_trial_beside_a_table_on_the_recordings_clock(tmp_path, run):
    listed = pd.DataFrame({"unit": 1.0, "trial": SPIKES.trial, "time": SPIKES.within * 1000})
    listed.to_excel(tmp_path / "spikes.xlsx", index=False)
    IN_MS.to_csv(tmp_path / "trials.txt", sep="\t", index=False, encoding="utf-16")
    run(tmp_path / "spikes.xlsx", "--trials", tmp_path / "trials.txt", "--time-unit", "ms", "--align", "go")


def test_an_unsorted_nev_in_capitals_with_a_timestamp_that_steps_back(tmp_path, run, capsys):
    packets = nev_packets({(1, 0): SPIKES.time}, [(time, 12) for time in TRIALS.go])
    packets[-3] = (packets[-4][0] - 1, *packets[-3][1:])
    path = write_nev_packets(tmp_path / "DAY.NEV", packets)
    TRIALS[["direction"]].to_csv(tmp_path / "trials.csv", index=False)
    flags = ["--trials", str(tmp_path / "trials.csv"), "--align", "12"]
    assert main(["run", "rates", str(path), *flags, "--window=0s:1s", "--out", str(tmp_path / "out")]) == 2
    assert "--include-unsorted" in capsys.readouterr().err
    run(path, *flags, "--include-unsorted")


def test_a_phy_folder_with_an_unlabelled_cluster_and_a_table_off_its_clock(tmp_path, run, capsys):
    folder = write_phy(tmp_path / "phy", {1: SPIKES.time, 2: STARTS}, {2: "noise"})
    TRIALS.assign(start=STARTS + 150, go=TRIALS.go + 150).to_csv(folder / "trials.csv", index=False)
    flags = ["--trials", str(folder / "trials.csv"), "--time-unit", "s", "--align", "go"]
    main(["run", "rates", str(folder), *flags, "--window=0s:0.1s", "--out", str(tmp_path / "off")])
    assert "offset between the two clocks" in " ".join(capsys.readouterr().err.split())
    assert "offset between" not in run(folder, *flags, "--offset=-150s")
