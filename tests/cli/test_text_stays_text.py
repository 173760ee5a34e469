"""Labels and names that look like formulas, markup, paths or code."""

import base64
import contextlib
import csv
import io
import re
import runpy
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import neotuning as nt
from neotuning.cli import main
from tests.workflow.support import QUICK, contents, write_recording

NAMES = ("=1+1", "<b>x", "../x", 'it\'s "so"', "左手", "$[red]$")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def on_a_cp1252_console(work):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with contextlib.redirect_stdout(console), contextlib.redirect_stderr(console):
        value = work()
    return value, console.buffer.getvalue().decode("cp1252")


@pytest.fixture
def odd(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return str(write_recording("=данные 'a' & b/=記録.csv", units=NAMES, labels=NAMES))


def test_in_tables_pages_and_figures(odd):
    status, _ = on_a_cp1252_console(lambda: main(["run", "fano_factor", odd, *QUICK, "--out", "out"]))
    assert status == 0
    assert set(nt.load_result("out/fano_factor.nc").units) == set(NAMES)

    cells = set()
    for file in Path("out").glob("*.csv"):
        with file.open(encoding="utf-8-sig", newline="") as opened:
            cells.update(cell for row in csv.reader(opened) for cell in row)
    assert {"'=1+1", *NAMES[1:]} <= cells
    assert not any(cell.startswith("=") for cell in cells)

    page = Page("out/report.html")
    assert all(name in page.text for name in NAMES)
    assert not {"b", "script"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert all(source.startswith("data:image/svg+xml;base64,") for source in sources)
    figures = [base64.b64decode(source.partition(",")[2]) for source in sources]
    drawn = " ".join(" ".join(ElementTree.fromstring(figure).itertext()) for figure in figures)
    assert all(name in drawn for name in NAMES)


def test_in_file_names(odd, cli, no_figures):
    before = set(contents("."))
    cli("run", "rates", odd, *QUICK, "--split-by", "direction", "--out", "out")
    assert all(re.fullmatch(r"out/\w[\w-]*\.\w+", name) for name in set(contents(".", False)) - before)
    results = [nt.load_result(file) for file in Path("out").glob("*.nc")]
    assert sorted(result.data["label"].item() for result in results) == sorted(NAMES)


def test_in_recipes_and_scripts(odd, cli, no_figures):
    chosen = [word for name in NAMES[2:5] for word in ("--where", f"direction={name}")]
    flags = [*chosen, "--exclude-units", ",".join(NAMES[:2]), "--split-by", "direction"]
    cli("run", "rates", odd, *QUICK, *flags, "--out", "out")
    Path("script.py").write_text(nt.Recipe.load("out/recipe.toml").to_script(), encoding="utf-8")
    script, printed = on_a_cp1252_console(lambda: runpy.run_path("script.py"))
    assert set(script["results"]) == {f"rates-direction-{name}" for name in NAMES[2:5]}
    assert set(script["trials"].units) == set(NAMES[2:])
    assert r"\u5de6\u624b" in printed


def test_in_a_study(odd, computed, no_figures):
    words = ["batch", "rates", ".", *QUICK, "--out", "out"]
    assert on_a_cp1252_console(lambda: main(words))[0] == 0
    assert f"\n'{Path(odd).as_posix()},done," in Path("out/summary.csv").read_text(encoding="utf-8-sig")
    assert Path(odd).as_posix() in Page("out/report.html").text


def test_on_the_console(odd):
    status, printed = on_a_cp1252_console(lambda: main(["info", odd]))
    assert status == 0
    assert all(name in printed for name in (*NAMES[:4], r"\u5de6\u624b", NAMES[5]))
    status, printed = on_a_cp1252_console(lambda: main(["info", "左\x1b[2J.nev"]))
    assert status == 2
    assert r"\u5de6\x1b[2J.nev" in printed
