"""A DataFrame is the same table as its file."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq

from neotuning.core.errors import InputError
from neotuning.io.tables.frame import frame_table
from neotuning.io.tables.reading import read_table


def sloppy_frame():
    return pd.DataFrame(
        {
            "Go (ms)": [100.5, 200, np.nan, 400],
            "cue_ms": [1, "N/A", "3", None],
            "side": pd.Categorical(["left", "left", "LEFT", None]),
            "delay": ["500 ms", "250 ms", None, "500 ms"],
            "block": pd.array([1, 1, None, 2], dtype="Int64"),
        },
        index=pd.Index([4, 5, 6, 7], name="trial"),
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_frame_reads_as_its_file(tmp_path, suffix):
    frame, path = sloppy_frame(), tmp_path / f"trials{suffix}"
    frame.to_csv(path) if suffix == ".csv" else frame.to_excel(path)
    table, file = frame_table(frame), read_table(path)
    assert table.columns == file.columns == ["trial", "Go", "cue_ms", "side", "delay", "block"]
    assert table.units == file.units == {"Go": "ms", "cue_ms": "ms", "delay": "ms"}
    for column in file.columns:
        np.testing.assert_array_equal(table.values(column), file.values(column))
        assert list(table.text(column) == "") == list(file.text(column) == "")
        assert table.is_numeric(column) == file.is_numeric(column)
    pd.testing.assert_frame_equal(frame, sloppy_frame())


def test_times_and_angles_that_carry_their_unit():
    cells = {
        "go_ms": pd.to_timedelta([1500, None], unit="ms"),
        "cue": pd.Series([500 * pq.ms, 2 * pq.s], dtype=object),
        "angle": pd.Series([90 * pq.deg, None], dtype=object),
    }
    table = frame_table(pd.DataFrame(cells))
    np.testing.assert_array_equal(table.numbers("go_ms") * table.scale("go_ms", None), [1.5, np.nan])
    np.testing.assert_array_equal(table.numbers("cue") * table.scale("cue", None), [0.5, 2])
    assert table.units["angle"] == "degrees"


def test_columns_that_are_not_text_keep_their_type():
    cells = {"contrast": np.float32([0.1, 0.2]), "hit": [True, False], "tags": [["a"], ["b", "c"]]}
    table = frame_table(pd.DataFrame(cells)).rows([1])
    assert table.values("contrast").dtype == np.float32
    assert list(table.text("contrast")) == ["0.2"]
    assert table.values("hit").tolist() == [False]
    assert table.values("tags").tolist() == [["b", "c"]]
    with pytest.raises(InputError, match="the table, row 1: 'False'"):
        table.numbers("hit")
    with pytest.raises(InputError) as caught:
        table.column("side")
    assert caught.value.note.where["columns"] == ["contrast", "hit", "tags"]
