"""Choosing a reader, and finding recordings in folders."""

import subprocess
import sys
from dataclasses import replace

import pytest
import quantities as pq

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.io import registry
from neotuning.io.finding import find_recordings, source_files
from neotuning.io.read import read
from neotuning.io.reader import Rank
from neotuning.io.registry import matching_readers, readers
from tests.io.opening import notes, open_one, read_quietly, spike_times
from tests.io.system_writers import write_klusters, write_neuralynx, write_nsx, write_plx
from tests.io.writers import write_nev, write_phy

SPIKES = {(1, 1): [1, 2]}


def test_content_decides_rather_than_the_name(tmp_path):
    assert open_one(write_plx(tmp_path / "a.nev", SPIKES)).annotations["reader"] == "plexon"
    assert matching_readers(write_nev(tmp_path / "no ending", SPIKES)) == ["blackrock"]


def test_mistakes_are_named(tmp_path):
    path = write_nev(tmp_path / "a.nev", SPIKES)
    for settings, message in [
        ({"reader": "blakrock"}, "Did you mean 'blackrock'"),
        ({"reader": "plexon"}, "is not a Plexon"),
        ({"options": {"rate": 1}}, "Available: allow_truncated"),
        ({"options": {"allow_truncated": "maybe"}}, "true or false"),
        ({"time_unit": pq.Hz}, "time unit"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path, **settings)
    with pytest.raises(InputError, match="path is empty"):
        read("")
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "b.nwb")
    with pytest.raises(InputError, match="no spikes and no events"):
        read(write_nev(tmp_path / "c.nev", {}))


def test_notes_are_warnings(tmp_path):
    with pytest.warns(NeotuningWarning, match="a: It holds unsorted spikes only"):
        read(write_nev(tmp_path / "a.nev", {(1, 0): [1]}))


def test_an_ambiguous_folder_asks(tmp_path):
    write_klusters(write_phy(tmp_path, {5: [1]}), {(1, 2): [1]})
    assert matching_readers(tmp_path) == ["phy", "klusters"]
    with pytest.raises(InputError, match="'phy' or 'klusters'"):
        read(tmp_path)
    assert spike_times(open_one(tmp_path, reader="Phy")) == {"5": [1]}


def test_a_folder_of_one_format_gives_a_block_each(tmp_path):
    for day in ("mon", "tue"):
        write_phy(tmp_path / day / "kilosort4", {1: [1]})
    assert [block.name for block in read(tmp_path)] == ["mon_kilosort4", "tue_kilosort4"]
    write_nev(tmp_path / "mon" / "raw.nev", SPIKES)
    with pytest.raises(InputError, match=r"raw\.nev \(blackrock\)"):
        read(tmp_path)
    assert open_one(tmp_path, reader="blackrock").name == "raw"


def test_other_recordings_in_a_recordings_folder_are_mentioned(tmp_path):
    write_phy(write_neuralynx(tmp_path, SPIKES) / "sorted", {1: [1]})
    assert "also holds sorted" in notes(open_one(tmp_path))


def test_a_reader_of_sessions_owns_their_parts(tmp_path, monkeypatch):
    phy = readers()["phy"]
    whole = replace(
        phy,
        name="whole",
        recognises=lambda path: (path / "raw.nev").is_file(),
        read=lambda request: phy.read(replace(request, path=request.path / "sorted")),
        rank=Rank.SESSION,
        owns_folder=True,
    )
    monkeypatch.setattr(registry, "_built_in", lambda known=registry._built_in: [*known(), whole])
    write_phy(tmp_path / "day" / "sorted", {1: [1]})
    write_nev(tmp_path / "day" / "raw.nev", SPIKES)
    assert find_recordings(tmp_path) == [tmp_path / "day"]
    assert notes(open_one(tmp_path)) == ""
    for part in ("phy", "blackrock"):
        assert open_one(tmp_path, reader=part).annotations["reader"] == part


def test_a_folder_without_recordings(tmp_path):
    (tmp_path / "readme.md").write_text("nothing")
    with pytest.raises(InputError, match=r"holds no recording.*readme\.md"):
        read(tmp_path)


def test_the_recordings_of_a_study(tmp_path):
    write_nev(tmp_path / "a.nev", SPIKES)
    write_nsx(tmp_path / "a.ns2", [(0, 3000)])
    write_phy(tmp_path / "b", {1: [1]})
    write_neuralynx(tmp_path / "c", SPIKES, [(1, 1, "")])
    for name, content in {
        "a_trials.csv": "start,direction\n0,90\n",
        "a_log.mat": "MATLAB",
        "b/trials.csv": "start,direction\n0,90\n",
        "d.plx": "",
        "e.nwb": "damaged",
        "f.csv": "unit,spike_time (s)\n1,0.5\n",
        "._a.nev": "left by macOS",
        "results.pkl": "never opened",
    }.items():
        (tmp_path / name).write_text(content)
    assert [path.name for path in find_recordings(tmp_path)] == ["a.nev", "b", "c", "d.plx", "e.nwb", "f.csv"]
    assert find_recordings(tmp_path / "b") == [tmp_path / "b"]
    assert [path.name for path in source_files(tmp_path / "c")] == ["Events.nev", "TT1.ntt"]
    assert source_files(tmp_path / "d.plx") == [tmp_path / "d.plx"]
    assert tmp_path / "b" / "trials.csv" not in source_files(tmp_path)
    with pytest.raises(InputError, match=r"d\.plx is empty"):
        read_quietly(tmp_path)


def test_our_own_output_is_no_recording(tmp_path):
    write_nev(tmp_path / "a.nev", SPIKES)
    (tmp_path / "results" / "earlier").mkdir(parents=True)
    for name in ("results/rates.csv", "results/earlier/rates.csv"):
        (tmp_path / name).write_text("unit,time,rate\n1,0.5,3\n")
    (tmp_path / "results" / ".neotuning-output.json").write_text('{"files": ["rates.csv"]}')
    assert find_recordings(tmp_path) == [tmp_path / "a.nev"]


def test_every_reader_describes_itself():
    for name, reader in readers().items():
        assert reader.name == name
        assert reader.description
        assert all(reader.options.values())


def test_reading_imports_no_other_formats_library(tmp_path):
    code = (
        "import sys, neotuning as nt; nt.read(sys.argv[1]);"
        "print(*{'pynwb', 'nixio', 'hdmf', 'pymatreader'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, str(write_nev(tmp_path / "a.nev", SPIKES))]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == ""
