import numpy as np
import pytest

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.io.formats import reaching
from neotuning.io.read import read
from neotuning.testing import check_reader
from neotuning.trials.definition import TrialDefinition

MISSING = np.iinfo(np.int64).min


@pytest.fixture
def root(tmp_path):
    """Two units of one recording: a trial without spikes, one without PS, and PS at odd times."""
    data = tmp_path / "data"
    data.mkdir()
    files = ["lili007_1.npz", "lili007_2.npz"]
    index = {"monkey": [b"lili"] * 2, "session": [7, 7], "neuron": [1, 2], "global_neuron": [113, 114]}
    np.savez(data / "toc.npz", files=files, condition=[3, 3], **index)
    for file in files:
        np.savez(
            data / file,
            spiketimes=[[900, np.nan, 700, 5], [0, 1, 0, 2], [6, 3, 6, 1]],
            eventtimes=[[0, 650], [0, 500], [0, MISSING]],
            event_names=[b"TS", b"PS"],
        )
    return tmp_path


@pytest.mark.parametrize("part", [".", "data", "data/toc.npz", "data/lili007_1.npz"])
def test_every_way_in(root, part):
    trials = TrialDefinition(label="cue", window="0s:1s").apply(read(root / part))
    assert [train.tolist() for train in trials.spikes("lili-113").trains()] == [[0.05, 0.25], []]
    assert dict(zip(trials.classes, trials.angles, strict=True)) == {"6+1+2": 0, "3+4+5": 180}
    assert trials.drop_log["reason"].tolist() == ["no event PS"]


def test_the_contract_is_kept(root):
    check_reader(reaching.READER, root)


def test_absent_files_give_one_warning_and_an_error_only_if_all_are(root):
    (root / "data/lili007_1.npz").unlink()
    with pytest.warns(NeotuningWarning, match="1 of the 2 files") as caught:
        read(root)
    assert len(caught) == 1
    (root / "data/lili007_2.npz").unlink()
    with pytest.raises(InputError, match="None of the 2 files"):
        read(root)


def test_damaged_and_oversized_files(root, monkeypatch):
    path = root / "data/lili007_2.npz"
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"lili007_2\.npz is empty, cut short"):
        read(root)
    monkeypatch.setattr(reaching, "MAX_UNPACKED", 100)
    with pytest.raises(InputError, match="unpacks to"):
        read(root)


def test_monkey_1(shared):
    with pytest.warns(NeotuningWarning, match="330 of lili"):
        blocks = read(shared / "data/reaching")
    trains = [train for block in blocks for train in block.segments[0].spiketrains]
    assert (len(blocks), len(trains), sum(map(len, trains))) == (98, 333, 1500975)
    assert len({train.annotations["unit"] for train in trains}) == 111
