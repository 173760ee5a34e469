"""A recording has the same units, order and fingerprint on every platform."""

import unicodedata

import numpy as np
import pytest

import neotuning as nt
from neotuning.core.files import path_order
from tests.io.opening import read_quietly, trains
from tests.io.test_together import write_times, write_trials

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.NeotuningWarning")
IN_ORDER = ["B", "Z", "_c", "a/x", "a b", "a-b", "az", "ä"]


def test_capitals_come_first_and_folders_part_by_part():
    assert sorted(set(IN_ORDER), key=path_order) == IN_ORDER


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_recordings_in_a_folder(tmp_path, form):
    for at, name in enumerate(IN_ORDER):
        write_times(tmp_path / "study" / unicodedata.normalize(form, f"{name}.csv"), np.arange(at, 400) / 4)
    blocks = read_quietly(tmp_path / "study")
    assert [block.name for block in blocks] == [name.removeprefix("a/") for name in IN_ORDER]
    table = write_trials(tmp_path / "trials.csv")
    definition = nt.TrialDefinition(table=table, label="side", align="go", window="0s:1s")
    trials = definition.apply(nt.read(tmp_path / "study", together=True))
    assert trials.units[-1] == "ä:1"
    assert trials.fingerprint.startswith("ea44db8516a1e684")


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_units_that_are_named_after_files(tmp_path, form):
    for name in ("b", "Z", "äb"):
        text = "time.0_1,time.1_2,labels.side\n" + "1,0,left\n0,1,right\n"
        (tmp_path / unicodedata.normalize(form, f"{name}.csv")).write_text(text)
    units = [unit for block in read_quietly(tmp_path) for unit in trains(block)]
    assert units == ["Z", "b", "äb"]
