import numpy as np
import pytest

from neotuning.core.errors import InputError
from neotuning.io.finding import find_recordings
from tests.io.opening import channels, kinds, limits, notes, open_one, read_quietly, spike_times, trains
from tests.io.system_writers import write_neuralynx, write_t

EVENTS = [(5000 * 10**6, 0, "Starting Recording"), (5009 * 10**6, 0, "Stopping Recording")]


@pytest.mark.parametrize(
    "ticks", [[], [7], [0, 10, 2570], [100, 200], [5, 9, 11, 2**31], [2**32 - 2, 2**32 + 1]]
)
@pytest.mark.parametrize(("ending", "layout"), [("t", ">u4"), ("t", ">u8"), ("t32", ">u4"), ("T64", ">u8")])
def test_times_of_either_width(tmp_path, ending, layout, ticks):
    ticks = [tick for tick in ticks if tick < np.iinfo(layout).max]
    write_t(tmp_path / f"TT1_1.{ending}", ticks, layout, b"\r\n" if len(ticks) % 2 else b"\n")
    assert spike_times(open_one(tmp_path)) == {"TT1_1": [tick / 1e4 for tick in ticks]}


@pytest.mark.parametrize("cell", [0, 1])
def test_clusters_replace_the_tetrode_files_and_share_the_events(tmp_path, cell):
    write_neuralynx(tmp_path / "day", {(1, cell): [5001 * 10**6, 5002 * 10**6]}, EVENTS)
    for name in ("TT1_10.t", "TT1_2.t", "TT1_3._t"):
        write_t(tmp_path / "day" / name, [5001 * 10**4])
    write_t(tmp_path / "day" / "TT1_2.t64", [5001 * 10**4], ">u8")
    block = open_one(tmp_path)
    assert list(kinds(block).items()) == [("TT1_2", "sorted"), ("TT1_3", "unsorted"), ("TT1_10", "sorted")]
    assert (spike_times(block)["TT1_2"], limits(block)) == ([5001], (5000, 5009))
    assert trains(block)["TT1_10"].annotations["cluster"] == 10
    assert "TT1.ntt" in notes(block) if cell else notes(block) == ""
    assert list(kinds(open_one(tmp_path, reader="neuralynx"))) == [f"TT1#{cell}"]
    assert channels(open_one(tmp_path / "day" / "TT1_2.t")) == channels(block)


def test_what_cannot_be_right_is_refused(tmp_path):
    with pytest.raises(InputError, match="too large"):
        read_quietly(write_t(tmp_path / "R1-2020-01-01-TT1_1.t", [5, 9, 2**32 - 1]))
    path = write_t(tmp_path / "R1-2020-01-02-TT1_1.t", [5, 9, 12], ">u8")
    with pytest.raises(InputError, match="several recordings"):
        read_quietly(tmp_path)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        read_quietly(path)


def test_a_real_session(shared):
    folder = shared / "data" / "labs" / "mclust"
    block = open_one(folder)
    for kind, counts in (("sorted", (92, 192_695)), ("unsorted", (36, 126_572))):
        own = [train for train in trains(block).values() if train.annotations["unit_kind"] == kind]
        assert (len(own), sum(map(len, own))) == counts
    assert channels(block) == channels(open_one(folder / "R050-2014-04-02-Events.nev"))
    assert limits(block) == pytest.approx((4371, 8977), abs=1)
    assert (notes(block), find_recordings(folder)) == ("", [folder])
