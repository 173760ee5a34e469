"""Tables as people leave them are read rightly, or refused with the line."""

from itertools import zip_longest

import numpy as np
import openpyxl
import pandas as pd
import pytest

from neotuning.core.errors import InputError
from neotuning.io.tables.frame import frame_table
from neotuning.io.tables.reading import read_table
from tests.io.opening import open_one, spike_times

ONSETS = np.round(7 + 3.217 * np.arange(18), 3)
SIDES = ["left", "right", "right"] * 6


def table_of(folder, lines, end="\n", **options):
    path = folder / "table.txt"
    path.write_text("\n".join(lines) + end, encoding="utf-8")
    return read_table(path, options)


def rows(pattern="{go:.3f},{side}", **changed):
    """`row3="..."` gives that row another pattern."""
    return [
        changed.get(f"row{row}", pattern).format(go=go, side=side, n=row + 1, rt=0.2 + row / 97)
        for row, (go, side) in enumerate(zip(ONSETS, SIDES, strict=True))
    ]


REMARKS = "{go},{side},"
FORMS = {
    "ditto marks": ["go,side,remark", *rows(REMARKS, row2=REMARKS + '"', row9=REMARKS + '"')],
    "ditto marks in turn": ["go,side,remark", *rows(REMARKS, row2=REMARKS + '"', row3=REMARKS + '"')],
    "ditto for a label": ["go,side", *rows(row2='{go},"', row5='{go},"')],
    "two dittos in a row": ["go,side,remark", *rows(REMARKS + "ok", row2='{go},","')],
    "inch signs": ["go,size,side", *rows('{go},5" disc,{side}')],
    "open quotes": ["go,side,remark", *rows(REMARKS, row1=REMARKS + '"so', row8=REMARKS + 'at 3"')],
    "open quote in a label": ["go,side", *rows(row4='{go},"{side}')],
    "remark over lines": ["go,side,remark", *rows(REMARKS, row1=REMARKS + '"slow,\nlate, sleepy, fed"')],
    "remarks left off": ["go,side,remark", *rows(row3=REMARKS + "sleepy")],
    "last cell left off": ["go,side,rt", *rows("{go},{side},{rt}", row3="{go},{side}")],
    "inner cell left off": ["go,rt,side", *rows("{go},{rt},{side}", row3="{go},{side}")],
    "comments": ["go,side", "# fed, then began", *rows(row5='# 5" away, or so, "\n{go},{side}')],
    "comment saved by Excel": ["go,side", *rows(row5='"# paused, fed",\n{go},{side}')],
    "rows commented out": [
        "n,go,side",
        *rows("{n},{go},{side}", row5="#99,1.5,left\n% 98,2,up\n{n},{go},{side}"),
    ],
    "comment after a row": ["go,side", *rows(row5="{go},{side}  # late, sleepy")],
    "remark between rows": ["go,side", *rows(row5="BREAK\n{go},{side}")],
    "names that begin like comments": ["n,go,side", *rows("#{n},{go},{side}")],
    "colours": ["colour,go,side", *rows("red,{go},{side}", row2="#ff0000,{go},{side}")],
    "numbers as names": ["go,side,1,2", *rows("{go},{side},{n},0")],
    "aligned with gaps": [
        "go       rt    side",
        *rows("{go:<8} {rt:.2f}  {side}", row4="{go:<8}       {side}"),
    ],
    "aligned with spaces in cells": ["go       cue      side", *rows("{go:<8} low tone  {side}")],
    "commented header over spaces": ["# go side", *rows("{go} {side}", row3="# a b c\n{go} {side}")],
}


@pytest.mark.parametrize("end", ["\n", ""])
@pytest.mark.parametrize("form", FORMS)
def test_every_row_keeps_its_time_and_label(tmp_path, form, end):
    table = table_of(tmp_path, FORMS[form], end)
    assert table.numbers("go").tolist() == ONSETS.tolist()
    assert table.values("side").tolist() == SIDES


def test_a_short_row_that_fits_two_ways_is_refused_until_the_user_says(tmp_path):
    lines = ["go,side,hit", *(f"{go},{n % 2},{n // 2 % 2}" for n, go in enumerate(ONSETS)), "90.5,1"]
    with pytest.raises(InputError, match="line 20: this row has 2 cells") as caught:
        table_of(tmp_path, lines)
    (remedy,) = caught.value.note.remedies
    assert table_of(tmp_path, lines, short_rows=remedy.value).numbers("side")[-1] == 1


def test_an_event_that_a_row_lacks_is_known_by_its_delay(tmp_path):
    lines = ["start,cue,lick", *(f"{go},{go + 0.5:.3f},{go + 1.5 + go % 0.2:.3f}" for go in ONSETS)]
    table = table_of(tmp_path, [*lines, "70.1,71.7", "75.1,75.6"])
    np.testing.assert_array_equal(table.numbers("cue")[-2:], [np.nan, 75.6])
    np.testing.assert_array_equal(table.numbers("lick")[-2:], [71.7, np.nan])


@pytest.mark.parametrize("header", [["unit1", "unit2", "unit3"], ["1", "2", "3"]])
@pytest.mark.parametrize("cell", ["{:>9}", "{:<9}"])
def test_aligned_columns_of_unequal_length_keep_their_spikes(tmp_path, cell, header):
    spikes = {
        name: (ONSETS[:n] * n / 7 + 0.011).round(3).tolist()
        for name, n in zip(header, (6, 18, 11), strict=True)
    }
    grid = [header, *zip_longest(*spikes.values(), fillvalue="")]
    (tmp_path / "a.txt").write_text("".join("".join(map(cell.format, row)).rstrip() + "\n" for row in grid))
    assert spike_times(open_one(tmp_path / "a.txt", time_unit="s")) == spikes


@pytest.mark.parametrize(
    "lines",
    [
        ["go,side", *rows(), "70.125,ri"],
        ["go,side", *rows(), "70.1"],
        ["go,side", *rows('{go},"{side}"'), '70.125,"right'],
        ["side,go", *rows("{side},{go:.3f}"), "left,70.1"],
        ["side,go", *rows("{side},{go}"), "left,7"],
        ["go,angle", *rows("{go},180"), "70.125,18"],
    ],
)
def test_a_last_line_cut_short_is_refused(tmp_path, lines):
    with pytest.raises(InputError, match="line 20: the file seems cut short"):
        table_of(tmp_path, lines, end="")


def test_a_cell_merged_over_rows_holds_for_each(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Day 1"], ["go", "side"], [1, "left"], [2], [3], [4, "right"], [5]]:
        book.active.append(row)
    for cells in ("A1:B1", "B3:B4", "B6:B7"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx").text("side").tolist() == ["left", "left", "", "right", "right"]


@pytest.mark.parametrize(
    ("cells", "missing", "classes", "noted"),
    [
        (["0", "90", "null", "N/A", "#N/A", "-", "NaN"], None, {"0", "90"}, False),
        (["0", "90", "None"], None, {"0", "90"}, True),
        (["0", "90", "none"], "NaN", {"0", "90", "none"}, False),
        (["0", "90", "-1"], "-1", {"0", "90"}, False),
        (["pref", "null", "ortho"] * 4, None, {"pref", "null", "ortho"}, False),
        (["pref", "null", "ortho"] * 4, "null", {"pref", "ortho"}, False),
        (["tone", "light"] * 6 + ["none"], None, {"tone", "light", "none"}, False),
        (["left", "right"] * 6 + ["null"], None, {"left", "right"}, True),
        (["DA", "NA"] * 4, None, {"DA"}, True),
        (["DA", "NA"] * 4, "NaN", {"DA", "NA"}, False),
        (["+", "-"] * 4, None, {"+", "-"}, False),
    ],
)
def test_which_words_are_missing_in_a_file_and_in_a_frame(tmp_path, cells, missing, classes, noted):
    file = table_of(tmp_path, ["go,label", *(f"1,{cell}" for cell in cells)], missing=missing)
    for table in (file, frame_table(pd.DataFrame({"label": cells}), missing=missing)):
        assert set(table.text("label")) - {""} == classes
        assert len(set(pd.Series(table.values("label")).dropna()) - {""}) == len(classes)
        assert [note.code for note in table.notes] == ["missing_word"] * noted
    assert [note.remedies[0].setting for note in file.notes] == ["options.missing"] * noted


@pytest.mark.parametrize(
    ("form", "scale", "step"),
    [(".5g", 40, 0.1), (".6g", 40, 0.01), (".4e", 40_000, 100), (".5g", 1, 0.001)]
    + [(form, 40, None) for form in (".3f", ".1f", ".0f", ".17g")],
)
def test_too_few_significant_digits_are_told_from_fixed_decimals(tmp_path, form, scale, step):
    times = np.random.default_rng(1).uniform(0.5, 60, 80) * scale
    table = table_of(tmp_path, ["go,side", *(f"{time:{form}},a" for time in times)])
    assert table.rounding("go") == pytest.approx(step)


def test_round_onsets_of_a_regular_design_are_not_rounded():
    frame = pd.DataFrame({"a": 2.5 * np.arange(900), "b": [0.25, *range(10, 9000, 10)]})
    assert [frame_table(frame).rounding(column) for column in frame] == [None, None]


def test_columns_of_unequal_length_without_a_header_are_not_a_unit_in_each_row(tmp_path):
    lines = (f"{go} {go + 1:.3f}" if row < 9 else f"{go}" for row, go in enumerate(ONSETS))
    (tmp_path / "a.txt").write_text("\n".join(lines))
    with pytest.raises(InputError, match="2 columns and no header"):
        open_one(tmp_path / "a.txt", time_unit="s")
