import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import loadmat, savemat

from neotuning.core.errors import InputError
from neotuning.io.mat.values import cell_array
from neotuning.io.read import read
from neotuning.trials.definition import TrialDefinition
from tests.io.mat_writers import save_v73

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.core.errors.NeotuningWarning")

COUNTS = np.random.default_rng(0).poisson(0.2, (4, 3, 50)).astype(float)
TIMES = [(np.repeat(np.arange(50), row.astype(int)) * 10.0 + 5) for row in COUNTS.reshape(12, 50)]
SIDES = cell_array(["left", "right", "right", "left"], (1, 4))


def counts_of(trials):
    return np.array([np.diff(trials.spikes(unit).offsets) for unit in trials.units]).T


BINNED = {"bin_width": "10ms"}
LAYOUTS = {
    "3-D": ({"x": COUNTS}, BINNED),
    "3-D, units first": ({"x": COUNTS.transpose(1, 0, 2)}, BINNED),
    "3-D, time first": ({"x": COUNTS.T}, BINNED | {"axes": "time,units,trials"}),
    "a matrix for each trial": ({"x": cell_array(list(COUNTS), (1, 4))}, BINNED),
    "a matrix for each unit": ({"x": cell_array(list(COUNTS.transpose(1, 0, 2)), (3, 1))}, BINNED),
    "cells of times": ({"x": cell_array(TIMES, (4, 3))}, {}),
    "cells of times, units first": ({"x": cell_array(TIMES, (4, 3)).T}, {}),
    "vectors": (
        {
            "x": np.concatenate(TIMES),
            "u": np.repeat([1, 2, 3] * 4, list(map(len, TIMES))),
            "k": np.repeat([1, 2, 3, 4], COUNTS.sum(axis=(1, 2)).astype(int)),
        },
        {"unit": "u", "trial": "k"},
    ),
}


@pytest.mark.parametrize("save", [savemat, save_v73])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_trials(tmp_path, save, layout):
    variables, options = LAYOUTS[layout]
    save(tmp_path / "a.mat", variables | {"task": {"side": SIDES, "go": np.array([100.0, 200, 100, 200])}})
    options = options | {"spikes": "x", "labels": "task.side", "events": "task.go"}
    trials = TrialDefinition(label="side").apply(read(tmp_path / "a.mat", time_unit="ms", options=options))
    np.testing.assert_array_equal(counts_of(trials), COUNTS.sum(axis=2))
    assert trials.labels().tolist() == [0, 1, 1, 0]
    assert trials.events["go"].tolist() == [0.1, 0.2, 0.1, 0.2]


def test_a_continuous_recording_with_event_times(tmp_path):
    spikes = cell_array([np.array([1.1, 5.2, 9.0]), np.array([5.3])], (1, 2))
    savemat(tmp_path / "a.mat", {"s": spikes, "go": [1.0, 5.0, 7.0], "angle": [0, 180, 0]})
    blocks = read(
        tmp_path / "a.mat", time_unit="s", options={"spikes": "s", "events": "go", "labels": "angle"}
    )
    trials = TrialDefinition(label="angle", window="0s:1s").apply(blocks)
    assert counts_of(trials).tolist() == [[1, 0], [1, 1], [0, 0]]


def test_a_short_trial_is_not_padded_with_silence(tmp_path):
    savemat(tmp_path / "a.mat", {"x": cell_array([*COUNTS[:3], COUNTS[3, :, :20]], (1, 4)), "side": SIDES})
    blocks = read(tmp_path / "a.mat", options={"spikes": "x", "labels": "side", **BINNED})
    assert TrialDefinition(window="0s:0.5s").apply(blocks).n_trials == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"(?s)x: 4x3x50 double.*side: 1x4 cell.*option spikes"),
        ({"spikes": "y"}, "no array called 'y'"),
        ({"spikes": "x"}, "bin_width"),
        ({"spikes": "x", **BINNED}, "Say what these axes are"),
        ({"spikes": "x", "bin_width": "10"}, "with its unit"),
        (
            {"spikes": "x", "labels": "side", "axes": "units,trials,time", **BINNED},
            "3 trials of spikes but 4",
        ),
        ({"spikes": "rates", "labels": "side", **BINNED}, "not a count"),
    ],
)
def test_messages(tmp_path, options, message):
    savemat(tmp_path / "a.mat", {"x": COUNTS, "rates": COUNTS / 3, "side": SIDES})
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.mat", time_unit="ms", options=options)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_a_damaged_raster_in_a_folder_is_an_error(tmp_path, save):
    for site in "abc":
        save(tmp_path / f"{site}.mat", {"raster_data": COUNTS[:, 0], "raster_labels": {"side": SIDES}})
    assert TrialDefinition(label="side").apply(read(tmp_path)).units == ("a", "b", "c")
    (tmp_path / "c.mat").write_bytes((tmp_path / "c.mat").read_bytes()[:700])
    with pytest.raises(InputError, match=r"c\.mat is damaged"):
        read(tmp_path)


@given(counts=arrays(np.uint8, (3, 8), elements=st.integers(0, 3)), onset=st.integers(1, 8))
def test_a_rasters_spikes_fall_in_their_bins(tmp_path_factory, counts, onset):
    path = tmp_path_factory.mktemp("raster") / "site.mat"
    savemat(path, {"raster_data": counts, "raster_site_info": {"alignment_event_time": onset}})
    edges = (np.arange(9) - onset + 1) / 1000
    trains = TrialDefinition().apply(read(path)).spikes("site").trains()
    np.testing.assert_array_equal([np.histogram(train, edges)[0] for train in trains], counts)


def test_a_real_raster_is_the_same_in_both_forms(shared):
    definition = TrialDefinition(label="stimulus_ID")
    from_mat = definition.apply(read(shared / "data/rasters/bp1001spk_01A_raster_data.mat"))
    from_csv = definition.apply(read(shared / "data/tables/bp1001spk_01A_raster_data.csv"))
    assert from_mat.window == (-0.5, 0.5)
    assert from_mat.fingerprint == from_csv.fingerprint
    raster = loadmat(shared / "data/rasters/bp1001spk_01A_raster_data.mat")["raster_data"]
    assert (from_csv.spikes("bp1001spk_01A").spikes > 0).sum() == raster[:, 500:].sum()
