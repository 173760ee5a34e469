import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.core.errors import InputError
from neotuning.io.tables import text
from neotuning.io.tables import workbook as workbooks
from neotuning.io.tables.names import split_unit
from neotuning.io.tables.reading import read_table

CLEAN = "unit,onset (ms),side\n1.1,0.5,größer\n1.10,1250.25,left\n2,,left\n"
FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "german": "unit;onset (ms);side\n1.1;0,5;größer\n1.10;1.250,25;left\n2;;left".encode(),
    "sep line": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "titles": ("Session 3,,\nSubject,joe\nRate,30000\n\n" + CLEAN).encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "trailing separator": CLEAN.replace("\n", ",\n").encode(),
    "comments": ("# made by a script\n# " + CLEAN + "# the end\n").encode(),
    "total": (CLEAN + "Total,1250.75,\n").encode(),
    "header again": CLEAN.replace("2,,", "unit,onset (ms),side\n2,,").encode(),
    "unit row": CLEAN.replace(" (ms),side", ",side\n-,ms,-").encode(),
    "unit in cells": "unit,onset,side\n1.1,0.5 ms,größer\n1.10,1250.25 ms,left\n2,NaN,left\n".encode(),
    "spaces": "unit  onset (ms) side\n1.1   0.5  größer\n1.10 1250.25 left\n2 nan left\n".encode(),
    "pandas index": ",unit,onset (ms),side\n0,1.1,0.5,größer\n1,1.10,1250.25,left\n2,2,,left\n".encode(),
    "R": 'unit,onset (ms),side\n"1",1.1,0.5,größer\n"2",1.10,1250.25,left\n"3",2,NA,left\n'.encode(),
    "grouped": CLEAN.replace("1250.25", '"1,250.25"').encode(),
}


def table_of(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_read_like_the_clean_file(tmp_path, form):
    table = table_of(tmp_path, FORMS[form])
    assert table.columns == ["unit", "onset", "side"]
    assert table.text("unit").tolist() == ["1.1", "1.10", "2"]
    assert table.values("side").tolist() == ["größer", "left", "left"]
    np.testing.assert_array_equal(table.numbers("onset"), [0.5, 1250.25, np.nan])
    assert table.scale("onset", "s") == 1e-3


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "Вправо"), ("cp932", "みぎ方向"), ("cp949", "오른쪽")]
)
def test_other_code_pages_are_read_and_noted(tmp_path, encoding, word):
    table = table_of(tmp_path, f"t,side\n1,{word}\n2,{word}\n".encode(encoding))
    assert table.text("side").tolist() == [word, word]
    assert "not UTF-8" in table.notes[0]


def test_a_rare_spelling_is_a_slip_but_a_common_one_is_a_class(tmp_path):
    rows = zip(["left", "left", "LEFT", "left"], ["RED", "red"] * 2, "AAAa", strict=True)
    table = table_of(tmp_path, "n,side,word,letter\n" + "".join(f"1,{','.join(row)}\n" for row in rows))
    assert [len(set(table.text(column))) for column in ("side", "word", "letter")] == [1, 2, 2]
    assert "'LEFT' was read as 'left'" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t\tu\n1,500\ta\n2,250\tb\n", "line 2: '1,500'.*ambiguous"),
        ("t;u\n500;a\n1.500;b\n", "line 3: '1.500'.*ambiguous"),
        ("t,u\n1,a\n\nabout 2,b\n", "line 4: 'about 2'.*not a number"),
        ("t,u\n1,a\ninf,b\n", "not a number"),
        ("u,t\n1,0,5\n1,1,5\n", "line 2.*more values"),
        ("t,u\n" + "1,2\n" * 300 + "1,2,3\n", "line 302.*more values"),
        ("t,t\n1,2\n", "two columns"),
        ("1,2\n3,4\n", "no header"),
        ("t,u\n", "no rows"),
        (" \n", "empty"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"PK\x03\x04 cut short", "cut short"),
    ],
)
def test_what_cannot_be_read_names_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table_of(tmp_path, content).numbers("t")


def test_options_settle_what_the_file_leaves_open(tmp_path):
    assert table_of(tmp_path, "t\tu\n1,500\ta\n", decimal="comma").numbers("t") == [1.5]
    assert table_of(tmp_path, "t\tu\n1,500\ta\n", decimal="point").numbers("t") == [1500]
    assert table_of(tmp_path, "1 0.5\n2 0.7\n", columns="unit,time").numbers("time").tolist() == [0.5, 0.7]


def test_a_time_unit_is_never_guessed(tmp_path):
    table = table_of(tmp_path, "go,onset (samples)\n3,1\n9,2\n")
    with pytest.raises(InputError, match=r"from 3 to 9.*time_unit="):
        table.scale("go", None)
    with pytest.raises(InputError, match="sampling_rate"):
        table.scale("onset", "ms")


@pytest.mark.parametrize(
    "header", ["go (ms)", "go [msec]", "go_ms", "go in ms", "go/ms", "goMs", "go(in ms)"]
)
def test_units_in_headers(header):
    assert split_unit(header) == ("go", "ms")


@pytest.mark.parametrize("header", ["items", "contrast_min", "rate (Hz)", "onset_US", "status", "CS"])
def test_words_are_not_units(header):
    assert split_unit(header) == (header, None)


def test_workbooks(tmp_path):
    rows = [["My trials"], [], [None, "go (s)", "side"], [None, 1.5, "left"], [None, 500, 2]]
    table = read_table(workbook(tmp_path / "a.xlsx", notes=[["read me"], ["later"]], trials=rows))
    assert (table.numbers("go").tolist(), table.text("side").tolist()) == ([1.5, 500], ["left", "2"])
    assert table.lines.tolist() == [4, 5]
    both = workbook(tmp_path / "b.xlsx", monday=rows, tuesday=rows[:-1])
    with pytest.raises(InputError, match="several sheets: monday, tuesday"):
        read_table(both)
    assert len(read_table(both, {"sheet": "Tuesday"})) == 1


def test_sizes_are_bounded_before_reading(tmp_path, monkeypatch):
    path = workbook(tmp_path / "far.xlsx", trials=[["go"], [1]])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="stray cells"):
        read_table(path)
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK", 10**6)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2 * 10**6)
    with pytest.raises(InputError, match="unpacks to 2 MB"):
        read_table(tmp_path / "big.xlsx")
    monkeypatch.setattr(text, "MAX_TEXT", 10)
    with pytest.raises(InputError, match="limit for a text table"):
        table_of(tmp_path, CLEAN)


def test_a_label_that_is_also_a_word_for_totals_is_no_footer(tmp_path):
    table = table_of(tmp_path, "task,go\ncount,1\nlook,2\ncount,3\nTotal,6\n")
    assert table.numbers("go").tolist() == [1, 2, 3]


def test_a_table_that_would_not_fit_in_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("neotuning.core.limits.available_memory", lambda: 2**26)
    with pytest.raises(InputError, match="GiB of memory"):
        table_of(tmp_path, "unit,time\n" + "1,2\n" * 400_000)


def test_a_sheet_by_its_number(tmp_path):
    path = workbook(tmp_path / "a.xlsx", mon=[["go"], [1]], tue=[["go"], [2]])
    assert read_table(path, {"sheet": "2"}).numbers("go").tolist() == [2]


def test_cells_of_a_workbook_that_have_no_value_are_counted(tmp_path):
    path = workbook(tmp_path / "a.xlsx", trials=[["trial", "go"], [1, "#DIV/0!"], [2, "=1+1"], [3, 5]])
    assert "2 cells of a.xlsx" in read_table(path).notes[0]


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp932", "表ソ十アシ"), ("gbk", "früh 左边开始"), ("big5", "許功蓋")]
)
def test_two_byte_code_pages_never_cost_the_numbers(tmp_path, encoding, word):
    (tmp_path / "a.csv").write_bytes(f"side,go\n{word},1.5\nleft,2.5\n".encode(encoding))
    table = read_table(tmp_path / "a.csv")
    assert table.numbers("go").tolist() == [1.5, 2.5]
    assert "not UTF-8" in table.notes[0]


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        (["1.0", "2", "1.2e+01", "07"], ["1", "2", "12", "07"]),
        (["1.0", "1.1"], ["1.0", "1.1"]),
        (["1", "1.000"], ["1", "1.000"]),
        (["ua"] * 20 + ["UA"], ["ua"] * 21),
        (["aa"] * 4 + ["Aa"], ["aa"] * 4 + ["Aa"]),
    ],
)
def test_names_are_the_same_however_they_were_written(tmp_path, cells, texts):
    table = table_of(tmp_path, "unit;time\n" + "".join(f"{cell};5\n" for cell in cells))
    assert table.text("unit").tolist() == texts


@given(
    rows=st.lists(
        st.tuples(
            st.floats(-1e7, 1e7),
            st.text('ab ,;"é中', min_size=1, max_size=6).filter(lambda label: label.strip() not in ("", '"')),
        ),
        min_size=1,
        max_size=12,
    ),
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_whatever_a_csv_writer_saves_comes_back(tmp_path_factory, rows, style, encoding, newline):
    rows = [(0.5, "a"), *rows]
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=style[0], lineterminator=newline)
    writer.writerows([("time", "label"), *((repr(t).replace(".", style[1]), label) for t, label in rows)])
    table = table_of(tmp_path_factory.mktemp("csv"), buffer.getvalue().encode(encoding))
    assert table.numbers("time").tolist() == [time for time, _ in rows]
    assert table.text("label").tolist() == [label.strip() for _, label in rows]


@given(st.binary(max_size=60) | st.text('unit,;\t "#\n\r1.5-e', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, content):
    try:
        table = table_of(tmp_path_factory.mktemp("any"), content)
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert all(len(table.values(column)) == len(table) for column in table.columns)
