"""NIX and MATLAB files that users wrote with Neo, and Neo's other readers."""

import pickle
import sys

import neo
import nixio
import numpy as np
import pytest
import quantities as pq
from scipy.io import savemat

from neotuning.core.errors import InputError
from neotuning.io.registry import matching_readers, readers
from tests.io.opening import channels, notes, open_one, read_quietly, spike_times
from tests.io.writers import continuous_block, save_nix, write_nev, write_nix


def save_mat(path, block):
    neo.NeoMatlabIO(str(path)).write_block(block)
    return path


def trial_block():
    """A Segment for each trial, in ms, where only Groups say which train is which."""
    block = neo.Block(name="day", notes="went well")
    block.groups.extend([neo.Group(name="a"), neo.Group(name="b")])
    for trial in range(3):
        segment = neo.Segment(direction=90 * trial)
        own = [neo.SpikeTrain([100.0 + trial], 900, "ms"), neo.SpikeTrain([], 900, "ms")]
        signal = neo.AnalogSignal(np.zeros((9, 2)), units="mV", sampling_rate=1 * pq.kHz)
        segment.spiketrains.extend(own[:: -1 if trial == 1 else 1])
        segment.analogsignals.append(signal)
        segment.events.append(neo.Event([50, 80] * pq.ms, np.array(["GO", "REWARD"])))
        segment.events.append(neo.Event([0.06] * pq.s, np.array(["MOVE"])))
        segment.epochs.append(neo.Epoch([10] * pq.ms, [20] * pq.ms, np.array(["hold"]), name="hold"))
        block.groups[0].add(own[0], signal)
        block.groups[1].add(own[1])
        block.segments.append(segment)
    return block


@pytest.mark.parametrize(("name", "save"), [("a.h5", save_nix), ("a.mat", save_mat)])
def test_a_segment_for_each_trial(tmp_path, name, save):
    path = save(tmp_path / name, trial_block())
    before = path.read_bytes(), path.stat().st_mtime_ns
    block = open_one(path)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    assert [segment.annotations["direction"] for segment in block.segments] == [0, 90, 180]
    assert spike_times(block, 1) == {"a": [pytest.approx(0.101)], "b": []}
    assert [len(group.spiketrains) for group in block.groups] == [3, 3]
    assert channels(block) == {"events": [(0.05, "GO"), (0.06, "MOVE"), (0.08, "REWARD")]}
    assert block.segments[0].epochs[0].durations.tolist() == [20 * pq.ms]
    assert "segments_are_trials" not in block.annotations
    assert (block.annotations["notes"], block.annotations["notes_in_file"]) == ([], "went well")
    assert not block.segments[0].analogsignals


@pytest.mark.parametrize("reader", [None, "NixIOFr", "NixIO"])
def test_continuous_nix_keeps_its_table(tmp_path, reader):
    table = {"start_time": [0, 2], "stop_time": [1, 3], "go_time": [0.5, 2.5], "side": ["l", "r"]}
    block = open_one(write_nix(tmp_path / "a.nix", {"n": [0.1]}, {"codes": [(1, 7)]}, table), reader=reader)
    columns = block.segments[0].epochs[0].array_annotations
    assert (columns["go_time"].tolist(), columns["side"].tolist()) == ([0.5 * pq.s, 2.5 * pq.s], ["l", "r"])
    assert (spike_times(block), channels(block)) == ({"n": [0.1]}, {"codes": [(1, "7")]})


def test_nix_signals_and_waveforms_are_never_read(tmp_path, monkeypatch):
    block = continuous_block({"n": [0.1]})
    signal = neo.AnalogSignal(np.zeros((9, 2)), units="mV", sampling_rate=1 * pq.kHz)
    block.segments[0].analogsignals.append(signal)
    block.segments[0].spiketrains[0].waveforms = np.zeros((1, 1, 4)) * pq.mV
    block.groups.append(neo.Group([neo.ChannelView(signal, [0])]))
    save_nix(tmp_path / "a.nix", block, continuous_block({"n": [0.2]}))
    monkeypatch.setattr(neo.NixIO, "_nix_to_neo_analogsignal", None)
    blocks = read_quietly(tmp_path / "a.nix")
    assert [(block.name, spike_times(block)) for block in blocks] == [
        ("a", {"n": [0.1]}),
        ("a (2)", {"n": [0.2]}),
    ]
    assert blocks[0].segments[0].spiketrains[0].waveforms is None


def test_nix_from_another_tool_is_refused_unchanged(tmp_path):
    path = tmp_path / "a.nix"
    with nixio.File.open(str(path), nixio.FileMode.Overwrite) as file:
        file.create_block("session", "relacs")
    before = path.read_bytes()
    with pytest.raises(InputError, match="without Neo's layout"):
        read_quietly(path)
    assert path.read_bytes() == before


def test_matlab_is_told_apart_by_content(tmp_path):
    train = {"times": [0.1, 0.2], "times_units": "s", "name": "n", "t_stop": 1.0, "t_stop_units": "s"}
    variables = {"block": {"segments": [{"spiketrains": [train]}]}}
    savemat(tmp_path / "packed.mat", {"first": np.ones(5), **variables}, do_compression=True)
    assert spike_times(open_one(tmp_path / "packed.mat")) == {"n": [0.1, 0.2]}
    savemat(tmp_path / "rig.mat", {"block": {"trials": np.ones(5)}})
    assert matching_readers(tmp_path / "rig.mat") == ["matlab"]


@pytest.mark.parametrize(("name", "save"), [("a.nix", save_nix), ("a.mat", save_mat)])
def test_truncated(tmp_path, name, save):
    path = save(tmp_path / name, continuous_block({"n": np.arange(999.0)}))
    path.write_bytes(path.read_bytes()[:-4000])
    with pytest.raises(InputError, match="cut short"):
        read_quietly(path)


def test_all_of_neos_readers_are_listed():
    assert len([name for name in readers() if "IO" in name]) == len(neo.io.iolist)


def test_options_reach_neo_as_values(tmp_path):
    (tmp_path / "a.txt").write_text("1;2\n3;4\n")
    with pytest.raises(InputError, match="time_unit="):
        read_quietly(tmp_path / "a.txt", reader="AsciiSpikeTrainIO")
    settings = {"delimiter": ";", "t_start": "0.5 ms"}
    block = open_one(tmp_path / "a.txt", reader="AsciiSpikeTrainIO", options=settings, time_unit=pq.ms)
    assert spike_times(block)["1"] == pytest.approx([0.003, 0.004])
    assert block.segments[0].spiketrains[0].t_start == 0.5 * pq.ms
    path = write_nev(tmp_path / "a.nev", {(1, 0): [1, 2]})
    block = open_one(path, reader="BlackrockIO", options={"gap_tolerance_ms": "1.5", "load_nev": "true"})
    assert block.segments[0].spiketrains[0].annotations["unit_kind"] == "unsorted"


def test_the_real_error_and_the_missing_package_are_shown(tmp_path, monkeypatch):
    (tmp_path / "a.abf").write_bytes(b"ABF2" + bytes(9))
    with pytest.raises(InputError, match=r"a\.abf could not be read as AxonIO \(\w+: \w+"):
        read_quietly(tmp_path / "a.abf")
    monkeypatch.setitem(sys.modules, "sonpy", None)
    (tmp_path / "a.smrx").write_bytes(b"S64")
    with pytest.raises(InputError, match="pip install sonpy"):
        read_quietly(tmp_path / "a.smrx")


def test_invented_data_are_marked(tmp_path):
    (tmp_path / "a.fake").write_text("x")
    assert matching_readers(tmp_path / "a.fake") == []
    blocks = read_quietly(tmp_path / "a.fake", reader="ExampleIO")
    assert [block.annotations["simulated"] for block in blocks] == [True, True]
    assert "makes its data up" in notes(blocks[0])


@pytest.mark.parametrize(("name", "reader"), [("a.pkl", "PickleIO"), ("a.pl2", "Plexon2IO")])
def test_readers_that_run_code_need_their_name_and_trust(tmp_path, monkeypatch, name, reader):
    readers()
    opened = []

    def refuse(self, filename):
        opened.append(filename)
        raise RuntimeError("a stand-in")

    monkeypatch.setattr(getattr(neo.io, reader), "__init__", refuse)
    path = tmp_path / name
    path.write_bytes(b"content")
    for settings in ({}, {"trust": True}, {"reader": reader}):
        with pytest.raises(InputError, match=f"reader=.{reader}. and trust=True"):
            read_quietly(path, **settings)
    with pytest.raises(InputError):
        read_quietly(tmp_path, trust=True)
    assert not opened
    with pytest.raises(InputError, match="a stand-in"):
        read_quietly(path, reader=reader, trust=True)


def test_a_trusted_pickle_opens(tmp_path):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(continuous_block({"n": [0.1]})))
    assert spike_times(open_one(tmp_path / "a.pkl", reader="PickleIO", trust=True)) == {"n": [0.1]}
