"""What holds for every format: damage gets one message, and reading leaves no trace."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.io import savemat

from neotuning.cli import main
from neotuning.core.errors import InputError
from neotuning.io.registry import matching_readers, readers
from neotuning.testing import check_reader
from tests.io import system_writers as systems
from tests.io import writers
from tests.io.mat_writers import save_v73
from tests.io.opening import open_one, read_quietly, spike_times
from tests.io.test_neo_files import save_mat

TICKS = list(range(1000, 90000, 1000))
SPIKES, SECONDS = {(1, 2): TICKS}, {1: np.array(TICKS) / 1000}
LISTED = pd.DataFrame({"unit": 1, "time (ms)": TICKS})
RASTER = {"raster_data": np.ones((1, 89)), "raster_labels": {"side": np.ones(1)}}
BINS = pd.DataFrame([[1] * 89], columns=[f"time.{n}_{n + 1}" for n in range(89)])
ALF = {"spikes.times": SECONDS[1], "spikes.clusters": np.ones(89, int)}
STREAMS = {"spikes/SE": {"sample_numbers": TICKS, "clusters": np.ones(89, int)}}

# The file that holds the spikes, and how to write the recording, given that file's path.
FORMATS = {
    "a.nev": lambda path: writers.write_nev_packets(path, systems.in_time_order(SPIKES)),
    "a.plx": lambda path: systems.write_plx(path, SPIKES),
    "a.nex": lambda path: systems.write_nex(path, [(0, "n", TICKS)]),
    "a.nex5": lambda path: systems.write_nex(path, [(0, "n", TICKS)]),
    "a.smr": lambda path: systems.write_smr(path, [(6, "n", [[(tick, 1) for tick in TICKS]])]),
    "tank_day.tsq": lambda path: systems.write_tsq(path.parent, SPIKES),
    "TT1.ntt": lambda path: systems.write_neuralynx(path.parent, SPIKES),
    "rat.1": lambda path: systems.write_axona(path.parent, SPIKES),
    "SE1.spikes": lambda path: systems.write_openephys(path.parent, SPIKES),
    "spikes/SE/sample_numbers.npy": lambda path: systems.write_oebin(path.parents[2], STREAMS),
    "spike_times.npy": lambda path: writers.write_phy(path.parent, SECONDS),
    "probe00/spikes.times.npy": lambda path: systems.write_arrays(path.parent, ALF),
    "TT1_1.t64": lambda path: systems.write_t(path, TICKS, ">u8"),
    "a.npz": lambda path: np.savez(path, spike_times_ms=TICKS, units=np.ones(89, int)),
    "rat.res.1": lambda path: systems.write_klusters(path.parent, SPIKES),
    "a.gdf": lambda path: path.write_text("".join(f"2\t{tick}\n" for tick in TICKS)),
    "a.nwb": lambda path: writers.write_nwb(path, SECONDS),
    "a.nix": lambda path: writers.write_nix(path, SECONDS),
    "neo.mat": lambda path: save_mat(path, writers.continuous_block(SECONDS)),
    "raster.mat": lambda path: savemat(path, RASTER),
    "raster73.mat": lambda path: save_v73(path, RASTER),
    "times_ch1.mat": lambda path: savemat(path, {"cluster_class": np.c_[np.ones(89), TICKS]}),
    "a.spikes.cellinfo.mat": lambda path: save_v73(
        path, {"spikes": {"times": SECONDS[1], "UID": 1, "cluID": 2}}
    ),
    "fieldtrip.mat": lambda path: savemat(
        path, {"s": {"label": "a", "timestamp": TICKS, "hdr": {"ADFrequency": 1e3}}}
    ),
    "raster.csv": lambda path: BINS.to_csv(path, index=False),
    "a.csv": lambda path: LISTED.to_csv(path, index=False),
    "a.xlsx": lambda path: LISTED.to_excel(path, index=False),
}
# Text does not say how long it is, so it can be cut between any two rows unseen.
UNDECLARED = ("a.gdf", "a.csv")
# Random damage can crash the compiled libraries that parse these.
NOT_OURS = (".nwb", ".nix", ".mat")
FOREIGN = {
    "empty": b"",
    "random": np.random.default_rng(0).bytes(30000),
    "zeros": bytes(30000),
    "web page": b"<html>\n<body>Not found</body>\n</html>\n",
    "git-lfs pointer": b"version 1\noid sha256:4d7a\nsize 12345\n",
}
every_format = pytest.mark.parametrize("name", FORMATS)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    root = tmp_path_factory.mktemp("formats")
    for index, (name, write) in enumerate(FORMATS.items()):
        (root / str(index) / "day").mkdir(parents=True)
        write(root / str(index) / "day" / name)
    return {name: root / str(index) / "day" for index, name in enumerate(FORMATS)}


@pytest.fixture
def recording(originals, name, tmp_path):
    """A copy in an awkward place: the path to open, and the file that holds its spikes."""
    copy = Path(shutil.copytree(originals[name], tmp_path / "Müller's [1] 実験"))
    return (copy if "/" in name else copy / name), copy / name


def held_files(folder):
    """Windows would not let the user move or replace these."""
    process = psutil.Process()
    mapped = process.memory_maps() if hasattr(process, "memory_maps") else []
    return [file.path for file in (*process.open_files(), *mapped) if str(folder) in file.path]


@every_format
def test_reading_changes_nothing_and_holds_nothing_open(recording, tmp_path):
    def state():
        return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in tmp_path.rglob("*")}

    before = state()
    block = open_one(recording[0])
    assert sum(map(len, spike_times(block).values())) == len(TICKS)
    assert held_files(tmp_path) == []
    assert state() == before


@every_format
def test_the_contract_is_kept(recording):
    (name,) = matching_readers(recording[0])
    check_reader(readers()[name], recording[0])


def test_the_contract_of_formats_that_need_more(tmp_path):
    (tmp_path / "rows.txt").write_text(" ".join(map(str, TICKS)) + "\n")
    check_reader(readers()["spike_rows"], tmp_path / "rows.txt", time_unit="ms")
    savemat(tmp_path / "lab.mat", {"st": SECONDS[1]})
    check_reader(readers()["matlab"], tmp_path / "lab.mat", time_unit="s", options={"spikes": "st"})


def test_neos_own_readers_hold_nothing_open_either(tmp_path):
    assert open_one(writers.write_nev(tmp_path / "a.nev", {(1, 1): [1, 2]}), reader="BlackrockIO")
    assert held_files(tmp_path) == []


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.endswith(".npy")])
def test_names_in_capitals(recording):
    path = recording[1].rename(recording[1].with_suffix(recording[1].suffix.upper()))
    assert sum(map(len, spike_times(open_one(path)).values())) == len(TICKS)


@every_format
def test_empty_and_foreign_content_gets_one_message(recording, capsys):
    path, file = recording
    for kind, content in FOREIGN.items():
        file.write_bytes(content)
        assert main(["info", str(path)]) == 2, kind
        message = capsys.readouterr().err
        assert message.startswith("Error: ") and message.count("Error") == 1, message
        assert file.name in "".join(message.split()) and len(message) < 900, message
        assert file.read_bytes() == content


@every_format
def test_a_file_cut_short_is_refused(recording):
    path, file = recording
    content = file.read_bytes()
    for kept in (0.002, 0.1, 0.5, 0.9)[: 1 if file.name in UNDECLARED else None]:
        file.write_bytes(content[: int(len(content) * kept) | 1])
        with pytest.raises(InputError) as caught:
            read_quietly(path)
        assert file.name in str(caught.value) and "Error" not in str(caught.value)


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.endswith(NOT_OURS)])
def test_flipped_bytes_give_a_recording_or_a_message(recording):
    path, file = recording
    content, random = np.fromfile(file, "u1"), np.random.default_rng(0)
    for _ in range(10):
        damaged = content.copy()
        damaged[random.integers(len(content), size=4)] = random.integers(256, size=4)
        damaged.tofile(file)
        try:
            assert read_quietly(path)
        except InputError as error:
            assert "MemoryError" not in str(error)
