"""Our reading of MATLAB's files, against SciPy's and on files that MATLAB wrote."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.sparse import csc_array, issparse

from neotuning.core.errors import InputError
from neotuning.io.mat import objects
from neotuning.io.mat.loading import load_mat, variable_fields
from neotuning.io.mat.tree import describe, leaves, select
from neotuning.io.mat.values import Unread, as_column
from neotuning.io.read import read
from tests.io.mat_writers import both_versions, cells, save_v7, structs

SAMPLES = Path(scipy.io.matlab.__file__).parent / "tests/data"


def assert_same(ours, theirs):
    theirs = theirs.toarray() if issparse(theirs) else theirs
    if isinstance(ours, Unread):
        assert type(theirs) is not np.ndarray or theirs.dtype.kind in "cO"
    elif theirs.dtype.names:
        for own, other in zip([ours] if isinstance(ours, dict) else ours.flat, theirs.flat, strict=True):
            for name in theirs.dtype.names:
                assert_same(own[name], other[name])
    elif theirs.dtype.kind == "U":
        assert as_column(ours).tolist() == ([row.strip() for row in theirs.flat] or [""])
    elif theirs.dtype == object:
        assert ours.shape == theirs.shape
        for own, other in zip(ours.flat, theirs.flat, strict=True):
            assert_same(own, other)
    elif theirs.size:
        np.testing.assert_array_equal(ours, theirs)


def assert_as_scipy(path):
    theirs, ours = scipy.io.loadmat(path), load_mat(path, list(variable_fields(path)))
    assert set(ours) == {name for name in theirs if not name.startswith("__")}
    for name, value in ours.items():
        assert_same(value, theirs[name])


def test_files_of_old_versions_and_either_byte_order():
    paths = sorted(SAMPLES.glob("test*_[5-8].*.mat"))
    if not paths:
        pytest.skip("SciPy was installed without its samples")
    for path in (path for path in paths if "hdf5" not in path.name):
        assert_as_scipy(path)


def test_real_files_are_read_as_scipy_reads_them(shared):
    for pattern in ("labs/bpod/*.mat", "labs/matlab/Ex*.mat", "labs/matlab/m1*.mat", "matlab/*.mat"):
        assert_as_scipy(next((shared / "data").glob(pattern)))


@both_versions
def test_names_lead_through_structs_cells_and_indices(tmp_path, save):
    trials = structs(
        [{"go": 1.0, "info": np.array([[1.0, 2], [3, 4]])}, {"go": np.empty((0, 0)), "info": 5.0}]
    )
    mixed = cells([{"a": 7.0}, "text"])
    save(
        tmp_path / "a.mat", {"d": {"trials": trials, "raster": csc_array(np.eye(3, 40) > 0)}, "mixed": mixed}
    )
    variables = load_mat(tmp_path / "a.mat", ["d", "mixed"])
    np.testing.assert_array_equal(as_column(select(variables, "d.trials(i).go")), [1, np.nan])
    assert select(variables, "d.trials(1).info(:,2)").ravel().tolist() == [2, 4]
    np.testing.assert_array_equal(select(variables, "d.raster"), np.eye(3, 40))
    assert select(variables, "d.trials(3).go") is select(variables, "d.trials.stop") is None
    assert "mixed{1}.a" in leaves(variables)
    assert all(select(variables, name) is not None for name in leaves(variables))


def test_a_signal_in_the_struct_of_the_spikes_is_not_loaded(tmp_path):
    save_v7(tmp_path / "a.mat", {"day": {"lfp": np.zeros((4, 10**6)), "spikes": [1.0, 2.5]}})
    tracemalloc.start()
    listed, named = load_mat(tmp_path / "a.mat"), load_mat(tmp_path / "a.mat", ["day.spikes"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6
    assert describe(listed["day"]["lfp"]) == "4x1000000 double"
    assert named["day"]["spikes"].tolist() == [[1.0, 2.5]]


def test_damage_within_a_packed_variable_is_noticed(tmp_path):
    save_v7(path := tmp_path / "a.mat", {"x": np.random.default_rng(0).random(500)})
    content = bytearray(path.read_bytes())
    content[2000] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load_mat(path, ["x"])


@pytest.mark.filterwarnings("ignore:.*infer_string")
def test_objects_that_matlab_wrote(shared):
    pytest.importorskip("matio")
    before = pd.get_option("future.infer_string")
    held = leaves(load_mat(shared / "data/labs/matlab/test_tables_v7.mat"))
    assert pd.get_option("future.infer_string") == before
    assert as_column(held["table_numeric.Var1"]).tolist() == [1.1, 2.2, 3.3]
    assert as_column(held["table_strings.Var1"]).tolist() == ["apple", "banana", "cherry"]
    assert as_column(held["table_time.Duration"]).tolist() == [30, 60, 90]
    assert describe(held["table_time.Time"]) == "3x1 datetime"
    assert describe(load_mat(shared / "data/labs/matlab/test_string_v7.mat")["string_array"]) == "2x3 string"


def test_without_mat_io_objects_are_listed_and_hide_nothing(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(objects, "can_decode", lambda: False)
    save_v7(path := tmp_path / "a.mat", {"spikes": [1.0, 2.0]})
    path.write_bytes((shared / "data/labs/matlab/test_tables_v7.mat").read_bytes() + path.read_bytes()[128:])
    assert load_mat(path)["table_numeric"].matlab_class == "table"
    assert len(read(path, time_unit="s", options={"spikes": "spikes"})[0].segments[0].spiketrains[0]) == 2
    with pytest.raises(InputError, match="needs the package mat-io"):
        read(path, options={"spikes": "table_numeric"})
