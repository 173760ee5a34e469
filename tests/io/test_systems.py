"""Acquisition systems: what is written comes back, and their known traps."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.core.errors import InputError
from neotuning.io.finding import source_files
from neotuning.recording import intervals as extent
from tests.io import system_writers as systems
from tests.io.opening import channels, kinds, limits, notes, open_one, read_quietly, recorded, spike_times
from tests.io.writers import nev_packets, write_nev, write_nev_packets

TICKS = st.lists(st.integers(0, 10**7), min_size=1, max_size=8).map(sorted)
SPIKES = st.dictionaries(st.tuples(st.integers(1, 5), st.integers(0, 4)), TICKS, min_size=1, max_size=5)
STEADY = {(1, 1): np.arange(1, 100, 0.05), (2, 1): np.arange(1.02, 100, 0.05)}


def nev(version):
    def write(folder, spikes):
        rows = systems.in_time_order(spikes)
        return write_nev_packets(folder / "a.nev", rows, version=version)

    return write


def nex(ending):
    def write(folder, spikes):
        variables = [(0, f"ch{channel}#{code}", ticks) for (channel, code), ticks in spikes.items()]
        return systems.write_nex(folder / f"a{ending}", variables)

    return write


def smr(folder, spikes):
    rows = systems.in_time_order(spikes)
    own = [[(tick, code) for tick, channel, code in rows if channel == number] for number in range(1, 6)]
    return systems.write_smr(
        folder / "a.smr", [(6, "n", [part for part in (r[:3], r[3:]) if part]) for r in own]
    )


FORMATS = {
    "nev 2.1": (nev((2, 1)), 30000, "ch"),
    "nev 3.0": (nev((3, 0)), 30000, "ch"),
    "plx": (lambda folder, spikes: systems.write_plx(folder / "a.plx", spikes), 40000, "ch"),
    "nex": (nex(".nex"), 40000, "ch"),
    "nex5": (nex(".nex5"), 40000, "ch"),
    "smr": (smr, 1e5, "ch"),
    "tdt": (systems.write_tsq, 1024, "eNeu_ch"),
    "neuralynx": (systems.write_neuralynx, 1e6, "TT"),
    "openephys": (systems.write_openephys, 30000, "SE"),
    "axona": (systems.write_axona, 96000, "tetrode"),
    "klusters": (systems.write_klusters, 20000, "shank"),
}


@pytest.mark.parametrize("name", FORMATS)
@given(spikes=SPIKES)
def test_spikes_come_back(tmp_path_factory, name, spikes):
    write, rate, prefix = FORMATS[name]
    found = spike_times(open_one(write(tmp_path_factory.mktemp("system"), spikes)))
    assert found == {
        f"{prefix}{channel}#{code}": pytest.approx(np.array(ticks) / rate, abs=1e-9)
        for (channel, code), ticks in spikes.items()
    }


@pytest.mark.parametrize("name", ["nev 3.0", "plx", "nex", "nex5", "smr", "tdt"])
@given(spikes=SPIKES, lost=st.integers(1, 35))
def test_a_lost_end_is_noticed(tmp_path_factory, name, spikes, lost):
    path = source_files(FORMATS[name][0](tmp_path_factory.mktemp("system"), spikes))[0]
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match="cut short"):
        read_quietly(path)


@given(
    intervals=st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6),
    holes=st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6),
)
def test_interval_arithmetic_agrees_with_sets(intervals, holes):
    def cells(rows):
        return {cell for start, stop in rows for cell in range(int(start), int(stop))}

    left = extent.without(extent.merged(intervals), extent.merged(holes))
    assert cells(left) == cells(intervals) - cells(holes)
    assert (np.diff(left.ravel()) > 0).all()


class TestBlackrock:
    def test_capitals_and_a_folder_named_like_a_nev(self, tmp_path):
        (tmp_path / "day.nev.files").mkdir()
        path = write_nev(
            tmp_path / "day.nev.files" / "A.NEV", {(1, 0): [1], (1, 255): [2], (2, 1): [3]}, [(1, 65535)]
        )
        block = open_one(path)
        assert kinds(block) == {"ch1#0": "unsorted", "ch1#255": "noise", "ch2#1": "sorted"}
        assert channels(block) == {"digital_input_port": [(1.0, "65535")]}

    @pytest.mark.parametrize("back", [1, 90000, 10**6, -(10**6)])
    @pytest.mark.parametrize("row", [1500, -1])
    def test_one_timestamp_out_of_order_splits_nothing(self, tmp_path, back, row):
        packets = nev_packets(STEADY)
        packets[row] = (packets[row - 1][0] - back, *packets[row][1:])
        (segment,) = open_one(write_nev_packets(tmp_path / "a.nev", packets)).segments
        assert sum(map(len, segment.spiketrains)) == len(packets)

    def test_a_file_written_channel_by_channel_has_one_clock(self, tmp_path):
        packets = sorted(nev_packets(STEADY, [(time, 5) for time in range(9)]), key=lambda row: -row[1])
        assert len(open_one(write_nev_packets(tmp_path / "a.nev", packets)).segments) == 1

    def test_a_clock_reset_starts_a_stretch(self, tmp_path):
        packets = nev_packets(STEADY, [(5, 1)]) + nev_packets({(1, 1): [1, 2, 3]}, [(6, 2)])
        block = open_one(write_nev_packets(tmp_path / "a.nev", packets))
        assert [channels(block, index)["digital_input_port"] for index in (0, 1)] == [[(5, "1")], [(6, "2")]]
        assert block.annotations["segments_are_trials"] is False
        assert spike_times(block, 1) == {"ch1#1": [1, 2, 3], "ch2#1": []}
        assert "clock restarts" in notes(block)

    def test_first_and_last_trials_are_within_the_limits(self, tmp_path):
        cues = np.arange(2.0, 60, 3)
        path = write_nev(tmp_path / "a.nev", {(1, 1): cues + 0.2}, [(cue, 1) for cue in cues])
        start, stop = limits(open_one(path))
        assert start == 0
        assert cues[-1] + 2 < stop < cues[-1] + 4

    def test_a_clock_that_starts_late_is_not_taken_for_silence(self, tmp_path):
        spikes = {key: times + 5000 for key, times in STEADY.items()}
        assert limits(open_one(write_nev(tmp_path / "a.nev", spikes))) == pytest.approx((5001, 5100), abs=0.1)

    def test_signal_files_give_the_pauses(self, tmp_path):
        write_nev(tmp_path / "a.nev", {(1, 1): [1, 9, 21, 24]})
        systems.write_nsx(tmp_path / "a.NS2", [(0, 10000), (600000, 5000)])
        assert recorded(open_one(tmp_path / "a.NS2")).tolist() == [[0, 10], [20, 25]]
        assert [path.name for path in source_files(tmp_path / "a.nev")] == ["a.NS2", "a.nev"]

    @pytest.mark.parametrize("blocks", [[(0, 2000)], [(0, 50000), (0, 50000)], [(0, 900000)], []])
    def test_signal_files_that_disagree_cost_nothing(self, tmp_path, blocks):
        alone = open_one(write_nev(tmp_path / "a.nev", STEADY))
        systems.write_nsx(tmp_path / "a.ns2", blocks)
        block = open_one(tmp_path / "a.nev")
        assert (spike_times(block), limits(block)) == (spike_times(alone), limits(alone))
        assert "a.ns2" in notes(block)

    def test_nanosecond_clocks(self, tmp_path):
        origin = 1_700_000_000
        write_nev(tmp_path / "a.nev", {(1, 1): [origin + 1, origin + 2]}, rate=10**9, version=(3, 0))
        header = struct.pack("<8sBBI272xII16xI", b"BRSMPGRP", 3, 0, 314, 30, 10**9, 1)
        samples = (struct.pack("<BQIh", 1, origin * 10**9 + n * 10**6, 1, 0) for n in range(3001))
        (tmp_path / "a.ns2").write_bytes(header + b"".join(samples))
        assert limits(open_one(tmp_path / "a.nev")) == (origin, origin + 3)

    def test_comments_and_the_serial_port(self, tmp_path):
        path = write_nev(tmp_path / "a.nev", {(1, 1): [1]})
        comment = struct.pack("<IHBBI20s", 30000, 0xFFFF, 0, 0, 0, b"go\0left over")
        wide = struct.pack("<IHBBI20s", 60000, 0xFFFF, 1, 0, 0, "grün".encode("utf-16-le"))
        path.write_bytes(path.read_bytes() + comment + wide + struct.pack("<IHBBH22x", 90000, 0, 129, 0, 65))
        assert channels(open_one(path)) == {
            "serial_input_port": [(3, "65")],
            "comments": [(1, "go"), (2, "grün")],
        }

    def test_a_truncated_file_opens_on_request(self, tmp_path):
        path = write_nev(tmp_path / "a.nev", {(1, 1): [1, 2, 3]})
        path.write_bytes(path.read_bytes()[:-3])
        block = open_one(path, options={"allow_truncated": "True"})
        assert spike_times(block) == {"ch1#1": [1, 2]}
        assert "cut short" in notes(block)


def test_plexon_strobes_pauses_and_long_recordings(tmp_path):
    marks = [(0, 258, 0), (400, 257, 1234), (40000, 260, 0), (2**32, 261, 0), (2**32 + 40000, 259, 0)]
    block = open_one(systems.write_plx(tmp_path / "a.plx", {(1, 1): [800, 2**32 + 4]}, marks))
    assert channels(block)["Strobed"] == [(0.01, "1234")]
    np.testing.assert_allclose(recorded(block), np.array([[0, 40000], [2**32, 2**32 + 40000]]) / 40000)


def test_plexon_cut_between_blocks(tmp_path):
    path = systems.write_plx(tmp_path / "a.plx", {(1, 1): [1, 2, 3]})
    path.write_bytes(path.read_bytes()[:-24])
    with pytest.raises(InputError, match="2 of 3 spikes"):
        read_quietly(path)


def test_neuroexplorer_names_and_silent_neurons(tmp_path):
    variables = [(0, "sig001a", [4]), (0, "sig001a", []), (0, "SPK01U", [8]), (3, "sig001a_wf", [4])]
    block = open_one(systems.write_nex(tmp_path / "a.nex", variables, stop=400000))
    assert kinds(block) == {"sig001a": "sorted", "sig001a (2)": "sorted", "SPK01U": "unsorted"}
    assert (limits(block), notes(block)) == ((0, 10), "")


def test_spike2_pauses_sweeps_and_markers(tmp_path):
    signal = (1, "lfp", [(0, 500), (50000, 500), (300000, 1000)])
    spikes, marks = (6, "n", [[(10000, 1), (350000, 1)]]), (5, "DigMark", [[(20000, 0x0107)]])
    block = open_one(systems.write_smr(tmp_path / "a.smr", [signal, spikes, marks]))
    np.testing.assert_allclose(recorded(block), [[0, 1], [3, 4]])
    assert channels(block) == {"DigMark": [(pytest.approx(0.2), "7")]}
    between_sweeps = (6, "n", [[(10000, 1), (200000, 1)]])
    block = open_one(systems.write_smr(tmp_path / "b.smr", [signal, between_sweeps]))
    assert spike_times(block) == {"ch2#1": pytest.approx([0.1, 2])}
    assert "recorded" not in block.segments[0].annotations


def test_spike2_chain_that_loops(tmp_path):
    path = systems.write_smr(tmp_path / "a.smr", [(2, "e", [[(1, 0)]])])
    content = bytearray(path.read_bytes())
    content[656:660] = (652).to_bytes(4, "little")
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_quietly(path)


def test_tdt_tank_values_and_offline_sorts(tmp_path):
    spikes = {(1, 1): [1024], (1, 31): [2048]}
    first = systems.write_tsq(tmp_path / "Block-1", spikes, [(512, b"Dirn", 22.5)])
    systems.write_tsq(tmp_path / "Block-2", spikes)
    blocks = read_quietly(tmp_path)
    assert [block.name for block in blocks] == ["tank_Block-1", "tank_Block-2"]
    assert channels(blocks[0]) == {"Dirn": [(0.5, "22.5")]}
    assert kinds(blocks[0]) == {"eNeu_ch1#1": "sorted", "eNeu_ch1#31": "noise"}
    (first / "sort" / "mine").mkdir(parents=True)
    (first / "sort" / "mine" / "eNeu.SortResult").write_bytes(bytes(1024) + bytes([0, 0, 2, 3]))
    assert "sortname" in notes(open_one(first))
    assert spike_times(open_one(first, options={"sortname": "mine"})) == {
        "eNeu_ch1#2": [1],
        "eNeu_ch1#3": [2],
    }


def test_neuralynx_spikes_and_events_share_the_true_clock(tmp_path):
    port = "TTL Input on AcqSystem1_0 board 0 port 1"
    events = [(5000 * 10**6, 0, "Starting Recording"), (5001 * 10**6, 0x8001, f"{port} value (0x8001).")]
    events += [(5003 * 10**6, 4, "Feeder"), (5009 * 10**6, 0, "Stopping Recording")]
    systems.write_neuralynx(tmp_path, {(1, 2): [5002 * 10**6], (2, 0): [5004 * 10**6]}, events)
    block = open_one(tmp_path)
    assert spike_times(block) == {"TT1#2": [5002], "TT2#0": [5004]}
    assert (channels(block)[port], channels(block)["TTL"]) == ([(5001, "32769")], [(5003, "4")])
    assert limits(block) == (5000, 5009)
    assert list(spike_times(open_one(tmp_path / "TT1.ntt"))) == ["TT1#2"]
    assert "Open its folder" in notes(open_one(tmp_path / "Events.nev"))
    systems.write_neuralynx(tmp_path, {}, events, "Other.nev")
    with pytest.raises(InputError, match="several Neuralynx recordings"):
        read_quietly(tmp_path)


def test_open_ephys_words_pauses_and_experiments(tmp_path):
    edges = [(300, 1, 1), (300, 3, 1), (600, 1, 0)]
    systems.write_openephys(tmp_path, {(1, 1): [30, 300030]}, edges, [0, 1024, 300000])
    systems.write_openephys(tmp_path, {(1, 1): [60]}, records=[0], suffix="_2")
    first, second = read_quietly(tmp_path)
    assert channels(first)["TTL"] == [(0.01, "1"), (0.01, "3"), (0.02, "-1")]
    assert channels(first)["TTL word"] == [(0.01, "5"), (0.02, "4")]
    np.testing.assert_allclose(recorded(first) * 30000, [[0, 2048], [300000, 301024]])
    assert spike_times(second) == {"SE1#1": [0.002]}


def test_open_ephys_binary_since_version_0_6(tmp_path):
    samples = np.array([60000, 90000])
    streams = {
        "continuous/Rhythm": {"sample_numbers": np.arange(30000, 120000), "timestamps": np.full(90000, -1.0)},
        "events/Rhythm/TTL": {"sample_numbers": samples, "states": [2, -2], "full_words": [3, 1]},
        "events/MessageCenter": {
            "sample_numbers": samples,
            "timestamps": [2.5, 3.5],
            "text": [b"go ", b"end"],
        },
    }
    systems.write_oebin(tmp_path / "Record Node 101" / "experiment1" / "recording1", streams)
    block = open_one(tmp_path)
    assert channels(block) == {
        "Rhythm TTL": [(2, "2"), (3, "-2")],
        "Rhythm TTL word": [(2, "3"), (3, "1")],
        "MessageCenter": [(2.5, "go"), (3.5, "end")],
    }
    assert "first sample is at 1.000000 s" in notes(block)


def test_open_ephys_binary_before_version_0_6(tmp_path):
    samples = np.array([60000, 90000])
    streams = {
        "continuous/Rhythm": {"timestamps": np.arange(30000, 120000)},
        "events/Rhythm/TTL_1": {
            "timestamps": samples,
            "channel_states": [2, -2],
            "full_words": np.ones((2, 2)),
        },
        "spikes/Sorter/group": {
            "spike_times": samples,
            "spike_clusters": [1, 1],
            "spike_electrode_indices": [1, 2],
        },
    }
    block = open_one(systems.write_oebin(tmp_path, streams) / "structure.oebin")
    assert spike_times(block) == {"group_1#1": [2], "group_2#1": [3]}
    assert channels(block)["Rhythm TTL_1 word"] == [(2, "2"), (3, "0")]
    assert limits(block) == pytest.approx((1, 4))
