"""The compiled parser gives what splitting each line gives, and leaves anything odd to that."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neotuning.core.errors import InputError
from neotuning.io import grouping
from neotuning.io.tables import plain, reading
from tests.io.opening import read_quietly, spike_times

COLUMNS = ["unit time", "time unit amp", "unit trial side time", "trial time", "channel unit time", "time"]
STYLES = [(",", "."), ("\t", "."), (";", ","), ("\t", ","), (" ", ".")]
ODD_CELLS = [
    "",
    "NaN",
    "null",
    "inf",
    "True",
    "x",
    '"',
    '"7',
    '"7"',
    "1,5",
    "1.5",
    "1_0",
    " 7 ",
    "5 ms",
    "#7",
    "\ufeff7",
    "7\0",
]
ODD_LINES = [
    "",
    "# paused, then fed",
    "7",
    "Total{0}12",
    "{0}{0}",
    "1{0}2{0}3{0}4{0}5",
    "unit{0}time",
    "1{0}2\r1{0}3",
]


def lines_of(columns, style=(",", "."), form=".4f", name="{}", n_rows=240):
    rng = np.random.default_rng(0)
    trial = np.arange(n_rows) // 20 + 1
    times = rng.random(n_rows) if "side" in columns else np.sort(rng.uniform(0, 30, n_rows))
    cells = {
        "unit": [name.format(unit) for unit in rng.integers(1, 12, n_rows)],
        "channel": rng.integers(2, size=n_rows),
        "time": [f"{time:{form}}".replace(".", style[1]) for time in times],
        "amp": [f"{size:.2f}".replace(".", style[1]) for size in rng.normal(0, 90, n_rows)],
        "trial": trial,
        "side": np.where(trial % 2, "left", "größer"),
    }
    rows = zip(*(cells[column] for column in columns.split()), strict=True)
    return [columns.split(), *([str(cell) for cell in row] for row in rows)]


def outcome(path, quick):
    """All that reading gives, and whether the compiled parser read it."""
    tables = []

    def recorded(*arguments):
        tables.append(plain.read_plain(*arguments))
        return tables[-1]

    with pytest.MonkeyPatch.context() as patch:
        if quick:
            patch.setattr(reading, "read_plain", recorded)
            for module, name, value in (
                (reading, "_LONG", 0),
                (reading, "_HEAD_ROWS", 120),
                (plain, "PART", 900),
                (grouping, "_PART", 50),
            ):
                patch.setattr(module, name, value)
        try:
            blocks = read_quietly(path, time_unit="s", reader="spike_table")
        except InputError as error:
            return str(error), False
    found = [
        (
            spike_times(block),
            repr(
                [(train.annotations, train.t_start, train.t_stop) for train in block.segments[0].spiketrains]
            ),
            repr([epoch.array_annotations for epoch in block.segments[0].epochs]),
            block.annotations["notes"],
        )
        for block in blocks
    ]
    return found, any(table is not None for table in tables)


FILES = {
    "columns": st.sampled_from(COLUMNS),
    "style": st.sampled_from(STYLES),
    "form": st.sampled_from([".3f", ".6f", ".17g", ".18e"]),
    "name": st.sampled_from(["{}", "ch1#{}", '"n{}"', "0{}"]),
    "newline": st.sampled_from(["\n", "\r\n"]),
    "ends": st.integers(0, 2),
}


def written(folder, rows, style, newline, ends):
    path = folder / "spikes.csv"
    text = newline.join(style[0].join(row) for row in rows) + newline * ends
    path.write_bytes(text.encode("utf-8-sig" if newline == "\r\n" else "utf-8"))
    return path


@settings(max_examples=25, deadline=None)
@given(**FILES)
def test_plain_lists_go_the_quick_way_to_the_same_result(
    tmp_path_factory, columns, style, form, name, newline, ends
):
    path = written(
        tmp_path_factory.mktemp("plain"), lines_of(columns, style, form, name), style, newline, ends
    )
    found, was_quick = outcome(path, quick=True)
    assert found == outcome(path, quick=False)[0]
    assert was_quick or (columns == "time" and style[1] == ",")


@settings(max_examples=60, deadline=None)
@given(
    **FILES,
    row=st.integers(1, 240) | st.just(240),
    place=st.integers(0, 3),
    odd=st.sampled_from(ODD_CELLS) | st.sampled_from(ODD_LINES).map(lambda line: [line]),
)
def test_anything_odd_anywhere_gives_the_careful_result(
    tmp_path_factory, columns, style, form, name, newline, ends, row, place, odd
):
    rows = lines_of(columns, style, form, name)
    if isinstance(odd, list):
        rows.insert(row + 1, [odd[0].format(style[0])])
    else:
        rows[row][place % len(rows[row])] = odd
    path = written(tmp_path_factory.mktemp("odd"), rows, style, newline, ends)
    assert outcome(path, quick=True)[0] == outcome(path, quick=False)[0]


def test_spike_times_with_too_few_digits_are_noted(tmp_path):
    times = np.sort(np.random.default_rng(0).uniform(0, 3000, 3000))
    for form, noted in ((".5g", True), (".1f", False)):
        (tmp_path / "a.csv").write_text("time_s\n" + "".join(f"{time:{form}}\n" for time in times))
        (block,) = read_quietly(tmp_path / "a.csv")
        assert any("rounded to 100 ms" in note for note in block.annotations["notes"]) == noted
