import struct

import pytest

from neotuning.core.errors import InputError
from tests.io.opening import channels, kinds, limits, notes, open_one, read_quietly, spike_times
from tests.io.system_writers import write_axona, write_axona_part

SPIKES = {(2, 0): [48000], (2, 3): [96000, 192000], (5, 0): [288000]}
TIMES = {"tetrode2#0": [0.5], "tetrode2#3": [1, 2], "tetrode5#0": [3]}


@pytest.mark.parametrize("name", ["", "rat.set", "rat.5", "rat_2.cut"])
def test_any_file_opens_the_trial_whichever_tetrodes_it_has(tmp_path, name):
    write_axona(tmp_path, SPIKES)
    block = open_one(tmp_path / name)
    assert (block.name, spike_times(block), limits(block), notes(block)) == ("rat", TIMES, (0, 200), "")
    assert [unit for unit, kind in kinds(block).items() if kind == "sorted"] == ["tetrode2#3"]


def test_trials_whose_names_begin_alike_stay_apart(tmp_path):
    write_axona(tmp_path, SPIKES, "rat_2")
    write_axona(tmp_path, {(2, 1): [96000]}).unlink()
    found = {block.name: spike_times(block) for block in read_quietly(tmp_path)}
    assert found == {"rat": {"tetrode2#1": [1]}, "rat_2": TIMES}


def test_klustakwiks_clusters_serve_where_there_is_no_cut(tmp_path):
    write_axona(tmp_path, SPIKES)
    (tmp_path / "rat.clu.2").write_text("2\n1\n1\n2\n")
    (tmp_path / "rat.fet.2").write_text("1\n1\n1\n2\n")
    assert spike_times(open_one(tmp_path)) == TIMES
    (tmp_path / "rat_2.cut").unlink()
    assert spike_times(open_one(tmp_path)) == {"tetrode2#0": [0.5, 1], "tetrode2#2": [2], "tetrode5#0": [3]}


@pytest.mark.parametrize(
    "text", ["Exact_cut_for: rat spikes: 3\n0 3", "n_clusters: 3", "Exact_cut_for\n0 x 3"]
)
def test_a_cut_that_does_not_fit_is_refused(tmp_path, text):
    write_axona(tmp_path, SPIKES)
    (tmp_path / "rat_2.cut").write_text(text)
    with pytest.raises(InputError, match=r"rat_2\.cut .*cut short"):
        read_quietly(tmp_path)


def test_lost_spikes_are_noticed(tmp_path):
    write_axona(tmp_path, SPIKES)
    (tmp_path / "rat.2").write_bytes((tmp_path / "rat.2").read_bytes()[:-100])
    assert spike_times(open_one(tmp_path, options={"allow_truncated": True}))["tetrode2#3"] == [1]
    (tmp_path / "rat.2").unlink()
    assert "rat_2.cut" in notes(open_one(tmp_path))


def test_inputs_keys_and_stimulation(tmp_path):
    write_axona(tmp_path, SPIKES)
    rows = [(1000, b"I", 0x0804), (1500, b"K", ord("a")), (2000, b"I", 4), (2500, b"O", 1)]
    content = b"".join(struct.pack(">IcH", *row) for row in rows)
    write_axona_part(tmp_path / "rat.inp", content, timebase="1000 hz", num_inp_samples=3)
    write_axona_part(tmp_path / "rat.stm", struct.pack(">2I", 250, 750), timebase="1000 hz")
    found = channels(open_one(tmp_path))
    assert found["input"] == [(1, "3"), (1, "12"), (2, "-12")]
    assert found["input word"] == [(1, "2052"), (2, "4")]
    assert (found["output"], found["keys"]) == ([(2.5, "1")], [(1.5, "a")])
    assert found["stimulation"] == [(0.25, ""), (0.75, "")]
