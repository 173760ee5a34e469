"""A recording with 100 GB of raw signal opens without reading it. The files are sparse."""

import os
import struct
import sys

import h5py
import numpy as np
import psutil
import pytest
from neo.rawio.openephysrawio import continuous_dtype

from neotuning.core.errors import InputError
from tests.io import system_writers as systems
from tests.io import writers
from tests.io.mat_writers import save_v73
from tests.io.opening import limits, open_one, read_quietly, recorded, spike_times

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files, and counts of reads")

HUGE = 10**11
TICKS = {(1, 2): [30000, 60000]}


@pytest.fixture(autouse=True)
def little_is_read(tmp_path):
    import resource

    def touched():
        usage = resource.getrusage(resource.RUSAGE_SELF)
        return psutil.Process().io_counters().read_chars + (usage.ru_minflt + usage.ru_majflt) * 4096

    before = touched()
    yield
    assert touched() - before < HUGE / 200
    for path in tmp_path.iterdir():
        path.unlink()


def grown(path):
    path.touch()
    os.truncate(path, HUGE)
    return path


def n_spikes(path, **settings):
    return sum(map(len, spike_times(open_one(path, **settings)).values()))


def test_blackrock(tmp_path):
    writers.write_nev(tmp_path / "a.nev", {(1, 1): [1, 6000]})
    n_channels, n_samples = 256, HUGE // 512
    size = 314 + 66 * n_channels
    header = struct.pack("<8sBBI16s256sII16xI", b"NEURALCD", 2, 3, size, b"", b"", 1, 30000, n_channels)
    (tmp_path / "a.ns6").write_bytes(header.ljust(size, b"\0") + struct.pack("<BII", 1, 0, n_samples))
    os.truncate(tmp_path / "a.ns6", size + 9 + HUGE)
    for path in (tmp_path, tmp_path / "a.nev", tmp_path / "a.ns6"):
        assert limits(open_one(path)) == pytest.approx((0, n_samples / 30000))


@pytest.mark.parametrize(
    ("write", "signal"),
    [
        (lambda folder: writers.write_phy(folder, {1: [1, 2]}), "raw data.bin"),
        (lambda folder: writers.write_phy(folder, {1: [1, 2]}), "temp_wh.dat"),
        (lambda folder: writers.write_nev(folder / "a.nev", {(1, 1): [1, 2]}), "a.ns5"),
        (lambda folder: systems.write_klusters(folder, TICKS), "rat.dat"),
        (lambda folder: systems.write_neuralynx(folder, TICKS), "CSC1.ncs"),
        (lambda folder: systems.write_tsq(folder, TICKS), "tank.tev"),
        (lambda folder: systems.write_openephys(folder, TICKS, records=[0]), "100_CH1.continuous"),
    ],
)
def test_signals_in_files_of_their_own(tmp_path, write, signal):
    write(tmp_path)
    grown(tmp_path / signal)
    assert n_spikes(tmp_path) == 2


def test_open_ephys_pauses_are_found_by_halving(tmp_path):
    records = np.r_[0:700, 1000:1003, 2000:2500] * 1024
    block = open_one(systems.write_openephys(tmp_path, TICKS, records=records))
    np.testing.assert_allclose(recorded(block) * 30000 / 1024, [[0, 700], [1000, 1003], [2000, 2500]])
    systems.write_openephys(tmp_path, TICKS, records=[0])
    size = np.dtype(continuous_dtype).itemsize
    with (tmp_path / "100_CH1.continuous").open("r+b") as file:
        file.seek(1024 + HUGE // size * size)
        file.write(systems.filled(continuous_dtype, timestamp=HUGE // size * 1024))
    assert limits(open_one(tmp_path)) == pytest.approx((0, (HUGE // size + 1) * 1024 / 30000))


def test_nwb(tmp_path):
    from pynwb import H5DataIO, TimeSeries

    nwb = writers.new_nwb()
    nwb.add_unit(spike_times=[1.0, 2.0])
    signal = H5DataIO(shape=(HUGE // 200, 100), dtype=np.int16, chunks=(10000, 100))
    nwb.add_acquisition(TimeSeries(name="raw", data=signal, unit="V", rate=30000.0))
    assert n_spikes(writers.save_nwb(tmp_path / "a.nwb", nwb)) == 2


def test_matlab_lists_signals_and_leaves_them_alone(tmp_path):
    path = tmp_path / "a.mat"
    save_v73(path, {"day": {"spikes": np.array([1.0, 2.5])}})
    with h5py.File(path, "r+") as file:
        for channel in range(100):
            file["day"].create_dataset(f"raw{channel}", (HUGE // 800, 1), "f8", chunks=(10**5, 1))
    with pytest.raises(InputError, match=r"day\.raw0: 1x125000000 double"):
        read_quietly(path)
    assert n_spikes(path, time_unit="s", options={"spikes": "day.spikes"}) == 2


@pytest.mark.parametrize("name", ["a.dat", "a.csv", "a.txt", "a.gdf", "a.xlsx", "a.mat", "a.evt.cue"])
def test_raw_data_alone_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=name):
        read_quietly(grown(tmp_path / name))
