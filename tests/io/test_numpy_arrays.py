import numpy as np
import pytest

from neotuning.core.errors import InputError
from neotuning.io.finding import find_recordings
from neotuning.io.registry import matching_readers
from tests.io.opening import open_one, read_quietly, spike_times, trains
from tests.io.system_writers import write_arrays

TIMES, UNITS = np.array([500, 1000, 2000]), np.array([7, 3, 7])
SECONDS = {"3": [1], "7": [0.5, 2]}


def npz(folder, **arrays):
    np.savez_compressed(folder / "day.npz", **arrays)
    return folder / "day.npz"


@pytest.mark.parametrize(
    ("time", "unit"), [("spike_times", "unit_ids"), ("times", "clusters"), ("spikes", "spike_labels")]
)
@pytest.mark.parametrize("form", ["npz", "{}", "rat1_{}"])
def test_a_pair_needs_its_time_unit_and_nothing_else(tmp_path, time, unit, form):
    arrays = {time: TIMES[:, None], unit: UNITS.astype(">f4"), "waveforms": np.zeros((3, 9))}
    if form == "npz":
        npz(tmp_path, **arrays)
    else:
        write_arrays(tmp_path, {form.format(name): values for name, values in arrays.items()})
    with pytest.raises(InputError) as caught:
        read_quietly(tmp_path)
    assert caught.value.note.code == "no_time_unit"
    assert spike_times(open_one(tmp_path, time_unit="ms")) == SECONDS


@pytest.mark.parametrize(
    ("arrays", "options"),
    [
        ({"spike_times_ms": TIMES, "units": UNITS.astype("S1")}, {}),
        ({"spike_samples": TIMES, "units": UNITS, "fs": 1000}, {}),
        ({"spike_times": TIMES, "spike_clusters": UNITS, "unit_ids": [3, 7]}, {"sampling_rate": "1kHz"}),
        ({"arr_0": TIMES, "arr_1": UNITS}, {"time": "arr_0", "unit": "arr_1", "sampling_rate": 1000}),
    ],
)
def test_what_the_file_or_the_user_states(tmp_path, arrays, options):
    assert spike_times(open_one(npz(tmp_path, **arrays), reader="numpy", options=options)) == SECONDS


def test_a_third_file_may_give_the_trials(tmp_path):
    write_arrays(tmp_path, {"spike_times": TIMES, "spike_neurons": UNITS, "spike_trials": [1, 2, 2]})
    assert len(open_one(tmp_path, time_unit="ms").segments[0].epochs[0]) == 2


def test_trials_and_spikes_without_a_cluster(tmp_path):
    arrays = {"trial": [1, 1, 2, 2], "side": ["l", "l", "r", "r"], "unit": [1, -1, 1, -1]}
    block = open_one(npz(tmp_path, time_ms=[10, 20, 5, 15], **arrays))
    assert [unit for unit, train in trains(block).items() if "unit_kind" in train.annotations] == ["-1"]
    assert block.segments[0].epochs[0].array_annotations["side"].tolist() == ["l", "r"]


def test_spikeinterface_states_its_rate_and_its_silent_units(tmp_path):
    segments = {"spike_indexes_seg0": TIMES, "spike_labels_seg0": UNITS}
    segments |= {"spike_indexes_seg1": [250], "spike_labels_seg1": [3]}
    block = open_one(npz(tmp_path, unit_ids=[3, 7], num_segment=[2], sampling_frequency=[1e3], **segments))
    assert (spike_times(block), spike_times(block, 1)) == (SECONDS, {"3": [0.25], "7": []})


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"spike_times": np.array([[1], [2, 3]], object), "units": [1, 2]}, "never opened"),
        ({"spike_times": TIMES, "units": np.array(list("aba"), object)}, "each of the 3 spikes"),
        ({"spike_times": TIMES, "units": [1, 2]}, "each of the 3 spikes"),
    ],
)
def test_what_is_no_pair_is_refused(tmp_path, arrays, cause):
    with pytest.raises(InputError, match=cause):
        read_quietly(npz(tmp_path, **arrays), time_unit="s")


def test_other_arrays_are_left_alone(tmp_path):
    npz(tmp_path, time=TIMES, position=TIMES)
    write_arrays(tmp_path, {"stim_times": TIMES, "stim_ids": UNITS})
    write_arrays(tmp_path / "online", {"timestamps": TIMES, "clusters": UNITS, "sample_numbers": TIMES})
    assert find_recordings(tmp_path) == []
    write_arrays(tmp_path, {"spike_times": TIMES, "spike_clusters": UNITS, "unit_ids": UNITS})
    assert matching_readers(tmp_path) == ["phy"]
    assert matching_readers(tmp_path / "unit_ids.npy") == []


def test_a_missing_time_unit_is_asked_for_in_the_terms_of_arrays(tmp_path):
    with pytest.raises(InputError, match="unit of its spike times") as caught:
        read_quietly(npz(tmp_path, spike_times=TIMES / 7, units=UNITS))
    assert caught.value.note.code == "no_time_unit"
