"""What the fields of acquisition files mean, where a plain reading of them gives wrong spikes or events."""

import struct

import numpy as np
import pytest
from neo.rawio import tdtrawio

from neotuning.io.formats.build import ends_of
from tests.io import system_writers as systems
from tests.io.opening import channels, kinds, notes, open_one, recorded, spike_times
from tests.io.writers import write_nev


def patched(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)
    return path


def appended(path, *parts):
    path.write_bytes(b"".join([path.read_bytes(), *parts]))
    return path


class TestPlexon:
    def write(self, folder, spikes, wires, version=106):
        return open_one(systems.write_plx(folder / "a.plx", spikes, Version=version, Trodalness=wires))

    @pytest.mark.parametrize(("wires", "firsts"), [(1, range(1, 9)), (2, [1, 3, 5, 7]), (4, [1, 5])])
    def test_the_wires_of_an_electrode_are_one(self, tmp_path, wires, firsts):
        spikes = {(wire, code): [400 * code, 40000] for wire in range(1, 9) for code in (0, 1)}
        block = self.write(tmp_path, spikes, wires)
        assert spike_times(block) == {f"ch{n}#{code}": [code / 100, 1] for n in firsts for code in (0, 1)}
        assert notes(block) == ""

    def test_only_equal_trains_are_merged(self, tmp_path):
        spikes = {(2, 1): [1, 2, 3], (3, 1): [1, 2, 3], (4, 1): [1, 2, 4], (3, 2): [1, 2, 3], (1, 2): [9]}
        block = self.write(tmp_path, spikes, 4)
        assert set(spike_times(block)) == {"ch2#1", "ch4#1", "ch3#2", "ch1#2"}
        assert "ch4#1 share most" in notes(block)

    def test_early_headers_have_no_such_field(self, tmp_path):
        assert len(spike_times(self.write(tmp_path, {(1, 1): [5], (2, 1): [5]}, 2, version=102))) == 2


class TestNev:
    @pytest.mark.parametrize(
        ("version", "flags", "count"),
        [(3, "01", 1), (3, "10", 1), (3, "0011", 2), (3, "0101", 2), (3, "00", 2), (3, "1", 1), (2, "01", 2)],
    )
    def test_a_comment_that_is_written_twice_is_one(self, tmp_path, version, flags, count):
        layout = f"<{'Q' if version == 3 else 'I'}HBBI20s"
        packets = [
            struct.pack(layout, tick, 0xFFFF, 0, int(flag), 7, b"go")
            for tick in (30000, 60000)
            for flag in flags
        ]
        path = appended(write_nev(tmp_path / "a.nev", {(1, 1): [1]}, version=(version, 0)), *packets)
        assert channels(open_one(path))["comments"] == [(1, "go")] * count + [(2, "go")] * count

    def test_ripple_inputs_rise_and_fall(self, tmp_path):
        rows = [(30000, 2, 32767, 0), (60000, 17, 32767, 32767), (90000, 18, 0, 0), (99000, 64, 0, 0)]
        packets = [struct.pack("<IHBxHh4xh14x", tick, 0, why, 9, one, four) for tick, why, one, four in rows]
        path = appended(write_nev(tmp_path / "a.nev", {(1, 1): [1]}, version=(2, 2)), *packets)
        assert channels(open_one(path))["analog_input_channel_1"] == [(1, ""), (3, "")]
        assert channels(open_one(patched(path, 44, b"Trellis v1.14"))) == {
            "digital_input_port": [(2, "9")],
            "analog_input_channel_1": [(1, "onset"), (3, "offset")],
            "analog_input_channel_4": [(2, "onset"), (3, "offset")],
        }

    def test_ripple_stimulation_is_no_unit(self, tmp_path):
        path = write_nev(tmp_path / "a.nev", {(1, 1): [1], (5121, 0): [2], (5632, 0): [3]}, version=(2, 2))
        block = open_one(appended(path, struct.pack("<IH26x", 0xFFFFFFFF, 5121)))
        assert spike_times(block) == {"ch1#1": [1]}
        assert channels(block) == {"stimulation": [(2, "1"), (3, "512")]}

    def test_the_patients_button(self, tmp_path):
        path = appended(
            write_nev(tmp_path / "a.nev", {(1, 1): [1]}), struct.pack("<IHH24x", 60000, 0xFFFC, 1)
        )
        assert channels(open_one(path)) == {"button_trigger": [(2, "1")]}


@pytest.mark.parametrize(("starts_low", "labels"), [(1, "onset offset onset"), (0, "offset onset offset")])
def test_spike2_levels_begin_as_the_header_says(tmp_path, starts_low, labels):
    path = systems.write_smr(tmp_path / "a.smr", [(4, "lever", [[(1, 0)], [(2, 0), (3, 0)]])])
    block = open_one(patched(path, 512 + 124, bytes([starts_low, not starts_low])))
    assert [label for _, label in channels(block)["lever"]] == labels.split()


def test_spike2_ticks_are_unsigned(tmp_path):
    path = systems.write_smr(tmp_path / "a.smr", [(6, "n", [[(25, 1)]])])
    assert spike_times(open_one(patched(path, 20, struct.pack("<H", 40000)))) == {"ch1#1": [pytest.approx(1)]}


@pytest.mark.parametrize(
    ("names", "kind", "is_doubtful"),
    [
        ("SPK01i SPK01U", "sorted", False),
        ("SPK01i SPK01h SPK01j", "sorted", False),
        ("sig001i sig001a sig002U", "unsorted", False),
        ("SPK_SPKC01U", "unsorted", False),
        ("sig001i sig001h", "unsorted", True),
    ],
)
def test_neuroexplorers_ninth_unit(tmp_path, names, kind, is_doubtful):
    block = open_one(systems.write_nex(tmp_path / "a.nex", [(0, name, [4]) for name in names.split()]))
    assert kinds(block)[names.split()[0]] == kind
    assert ("ninth" in notes(block)) == is_doubtful


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
def test_open_ephys_before_version_0_4(tmp_path, version):
    header = (
        f"header.format = 'Open Ephys Data Format'; header.version = {version}; header.sampleRate = 1024;"
    )
    number = b"" if version == "0.1" else bytes(2)

    def write(name, records):
        (tmp_path / name).write_bytes(header.encode().ljust(1024) + b"".join(records))

    start = b"\4" + (struct.pack("<Iq", 388, 7) if version == "0.3" else b"")
    write(
        "TT1.spikes", (start + struct.pack("<q3H", n, 1, 4, 40) + b"\1" * 336 + number for n in (512, 4096))
    )
    write("all_channels.events", (struct.pack("<qh4B", n, 0, 3, 100, 1, 2) + number for n in (256, 768)))
    write("100_CH1.continuous", (struct.pack("<qH", n, 1024) + number + bytes(2058) for n in (0, 4096)))
    block = open_one(tmp_path)
    assert (spike_times(block), kinds(block)) == ({"TT1#0": [0.5, 4]}, {"TT1#0": "unsorted"})
    assert [time for time, _ in channels(block)["TTL"]] == [0.25, 0.75]
    assert recorded(block).tolist() == [[0, 1], [4, 5]]


def test_neuralynx_spikes_with_longer_waveforms(tmp_path):
    header = b"######## Neuralynx\r\n-RecordSize 560\r\n".ljust(16384, b"\0")
    records = (struct.pack("<QII544x", second * 10**6, 0, 1) for second in range(19))
    (tmp_path / "TT1.ntt").write_bytes(header + b"".join(records))
    assert spike_times(open_one(tmp_path)) == {"TT1#1": list(range(19))}


def test_tdt_marks_and_epochs_that_touch(tmp_path):
    stores = [
        (1024, b"Stim", 1),
        (2048, b"Sti/", 0),
        (2048, b"Stim", 2),
        (3072, b"Sti/", 0),
        (4096, b"Mark", 5),
    ]
    (index,) = systems.write_tsq(tmp_path, {(1, 1): [1]}, stores).iterdir()
    records = np.fromfile(index, tdtrawio.tsq_dtype)
    offsets = records["evname"] == b"Sti/"
    records["evtype"][offsets], records["evtype"][records["evname"] == b"Mark"] = 0x102, 0x8801
    records["channel"][offsets], records["sortcode"][offsets] = struct.unpack("<2H", b"Stim")
    records.tofile(index)
    block = open_one(tmp_path)
    assert block.segments[0].epochs[0].durations.magnitude.tolist() == [1, 1]
    assert channels(block)["Mark"] == [(4, "5")]


@pytest.mark.parametrize(
    ("starts", "stops", "ends"),
    [
        ([1, 2], [2, 3], [2, 3]),
        ([1, 2], [1, 2], [1, 2]),
        ([1, 3], [0, 2], [2, np.nan]),
        ([1, 2, 4], [3, 5], [3, 3, 5]),
        ([1, 4], [2, 3, 5], [2, 5]),
        ([], [1], []),
    ],
)
def test_each_start_gets_its_own_stop(starts, stops, ends):
    np.testing.assert_array_equal(ends_of(np.array(starts, float), np.array(stops, float)), ends)
