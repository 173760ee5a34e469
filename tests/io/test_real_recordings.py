"""Real files of each system, against counts made without Neo and against Neo where it is right."""

import csv
import hashlib
import json
import shutil
import warnings
from collections import Counter

import numpy as np
import pytest

from neotuning.cli import main
from neotuning.core.errors import InputError
from neotuning.io.finding import find_recordings, source_files
from tests.io.opening import (
    channels,
    kinds,
    limits,
    notes,
    open_one,
    read_quietly,
    recorded,
    spike_times,
    trains,
)

NEV, PLX, NEX = "blackrock/example_1.nev", "plexon/explore1.plx", "neuroexplorer/File_neuroexplorer_2.nex"
SMR, TSQ = "spike2/File_spike2_1.smr", "tdt/DEMOTANK2/Block-13/DEMOTANK2_Block-13.tsq"
LICKS, EVENTS = "nwb/sub-anm372904_ses-20170619.nwb", "neuralynx/R050-2014-04-02-Events.nev"


@pytest.fixture
def data(shared):
    return shared / "data"


def state(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and hashlib.sha1(path.read_bytes()).digest())
        for path in folder.rglob("*")
    }


def test_every_reference_count_is_met_and_no_file_changes(shared, data, tmp_path, capsys):
    with (shared / "reference" / "file_counts.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    # Copies, because they can be written to.
    for folder in {row["path"].split("/")[0] for row in rows}:
        shutil.copytree(data / folder, tmp_path / folder, copy_function=shutil.copyfile)
    before = state(tmp_path)
    for row in rows:
        assert main(["info", str(tmp_path / row["path"]), "--json"]) == 0, row
        summary = json.loads(capsys.readouterr().out)
        assert summary["n_spikes"] == int(row["n_spikes"]), row
        assert summary["n_trials"] == (int(row["n_trials"]) if row["n_trials"] else None), row
        assert len(summary["units"]) == summary["n_units"] + summary["n_unsorted"] + summary["n_noise"]
    assert len(rows) == 15
    assert state(tmp_path) == before


@pytest.mark.parametrize(
    ("path", "name"),
    [(NEV, "BlackrockIO"), (PLX, "PlexonIO"), (NEX, "NeuroExplorerIO"), (SMR, "Spike2IO"), (TSQ, "TdtIO")],
)
def test_times_agree_with_neo(data, path, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = open_one(data / path, reader=name)
    ours = open_one(data / path, options={"waveforms": True} if path == NEX else {})
    for first, second in zip(*(sorted(spike_times(block).values()) for block in (ours, theirs)), strict=True):
        np.testing.assert_allclose(first, second, atol=1e-9)
    marks = [
        {round(time, 8) for rows in channels(block).values() for time, _ in rows} for block in (ours, theirs)
    ]
    assert marks[0] == marks[1]
    assert f"reader={ours.annotations['reader']!r}" in notes(theirs)
    assert not theirs.segments[0].analogsignals


def test_blackrock(data):
    block = open_one(data / NEV)
    assert Counter(kinds(block).values()) == {"sorted": 144, "unsorted": 95, "noise": 85}
    assert [code for _, code in channels(block)["digital_input_port"]][:2] == ["65280", "65296"]


def test_plexon(data):
    assert list(channels(open_one(data / PLX))) == ["Start", "Stop"]
    block = open_one(data / "plexon/File_plexon_1.plx")
    assert set(kinds(block).values()) == {"unsorted"}
    assert "unsorted spikes only" in notes(block)


def test_neuroexplorer(data):
    block = open_one(data / NEX)
    assert len(trains(block)) == 6
    assert [len(channels(block)[f"Event0{number}"]) for number in (4, 5, 6)] == [862, 752, 385]
    assert len(recorded(block)) == 105
    assert kinds(open_one(data / NEX, options={"waveforms": "yes"}))["sig01i_wf"] == "unsorted"


def test_spike2(data):
    block = open_one(data / SMR)
    assert len(trains(block)) == 15
    assert limits(block)[0] == pytest.approx(220, abs=0.01)
    assert len(channels(open_one(data / "spike2/Burst Data as Events.smr"))["Spikes"]) == 972


def test_tdt_labels_are_values(data):
    assert [code for _, code in channels(open_one(data / TSQ))["Tick"]] == [str(tick) for tick in range(32)]


def test_open_ephys(data):
    block = open_one(data / "openephys")
    assert (len(trains(block)), len(channels(block)["TTL"])) == (8, 128)
    # The first edge was also logged in words, which number the lines from 1.
    assert (251635 / 40000, "TTL Line=1 State=0") in channels(block)["messages"]
    assert channels(block)["TTL"][:2] == [(251635 / 40000, "1"), (251635 / 40000, "-1")]


def test_phy(data):
    labels = Counter(train.annotations["quality"] for train in trains(open_one(data / "phy")).values())
    assert labels == {"good": 253, "mua": 150}


def test_neuroscope(data):
    block = open_one(data / "neuroscope/A2929-200711.xml")
    assert channels(block)["py.rip"][0] == (pytest.approx(0.7344), "PyRip start 1")
    assert len(channels(block)["py.rip"]) == 1284
    assert min(min(times) for times in spike_times(block).values()) == 169 / 20000


def test_neuralynx_keeps_its_clock(data):
    block = open_one(data / EVENTS)
    assert sum(map(len, channels(block).values())) == 458
    assert channels(block)["messages"][0] == (4371.441635, "Starting Recording")
    assert len(recorded(block)) == 3


def test_gdf(data):
    block = open_one(data / "gdf/winny131_23.gdf")
    assert {unit: len(train) for unit, train in trains(block).items()} == {"2": 11737, "3": 8307}
    starts = [time for time, code in channels(block)["codes"] if code == "700"]
    assert (len(starts), starts[0]) == (128, 2.0)


def test_nwb_cue_lands_where_the_licking_starts(data):
    block = open_one(data / LICKS)
    (table,) = block.segments[0].epochs
    assert np.isnan(table.durations).all()
    assert "cue_start_time" in notes(block)
    cues = table.array_annotations["cue_start_time"].magnitude
    licks = np.sort([time for rows in channels(block).values() for time, _ in rows])
    before, after = np.diff([np.searchsorted(licks, cues + lag).sum() for lag in (-0.5, 0, 0.5)])
    assert after > 4 * before
    # No unit fires in the first trial's first six seconds: they are not in the file.
    assert limits(block)[0] > table.magnitude[0] + 5


@pytest.mark.parametrize("path", [NEV, PLX, NEX, SMR, TSQ, LICKS, EVENTS])
@pytest.mark.parametrize("kept", [0, 0.0001, 0.013, 0.517])
def test_a_truncated_file_is_refused(data, tmp_path, path, kept):
    content = (data / path).read_bytes()
    copy = tmp_path / (data / path).name
    copy.write_bytes(content[: int(len(content) * kept) | bool(kept)])
    with pytest.raises(InputError, match=copy.name):
        read_quietly(copy)


@pytest.mark.parametrize("path", [NEV, PLX, NEX, SMR, TSQ, EVENTS])
def test_damaged_headers_never_escape_as_another_error(data, tmp_path, path):
    random = np.random.default_rng(0)
    content = np.fromfile(data / path, "u1")
    copy, refused = tmp_path / (data / path).name, 0
    for _ in range(12):
        damaged = content.copy()
        for start in (2 ** random.uniform(0, 13, 12)).astype(int):
            damaged[start : start + 4] = random.choice([0, 127, 255])
        damaged.tofile(copy)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                read_quietly(copy)
        except InputError as error:
            assert "MemoryError" not in str(error)
            refused += 1
    assert refused


def test_the_recordings_of_a_study(data):
    found = {path.relative_to(data).as_posix() for path in find_recordings(data)}
    assert {NEV, PLX, NEX, SMR, LICKS, "phy", "neuroscope", "tdt/DEMOTANK2/Block-13"} <= found
    assert not [path for path in found if path.startswith(("phy/", "neuroscope/", "rasters/", "reaching/"))]
    names = {path.name for path in source_files(data / "phy")}
    assert {"params.py", "cluster_group.tsv", "spike_times.npy"} <= names
    assert "amplitudes.npy" not in names
