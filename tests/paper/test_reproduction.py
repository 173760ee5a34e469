"""The reproduction on what monkey 1 cannot show: a second monkey, flawed files and mistakes."""

import ast
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import neotuning as nt
from neotuning import paper
from neotuning.paper import reproduction
from neotuning.report import Notes, Picture
from tests.paper.published_layout import write


def undrawn(data, out, **options):
    """The report's sections by title, without the cost of drawing them."""
    with mock.patch.object(reproduction, "write_page") as write_page:
        paper.reproduce(data, out, jobs=1, **options)
    return {section.title.partition(":")[0]: section for section in write_page.call_args.args[0]}


def of_kind(section, kind):
    return [item for item in section.items if isinstance(item, kind)]


def values(path, measure, period="task"):
    table = pd.read_csv(path)
    return table["value"][(table["measure"] == measure) & (table["period"] == period)].tolist()


@pytest.fixture(scope="module")
def lili(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lili")
    return paper.reproduce(write(folder / "data"), folder / "out", subjects="Lili", jobs=1).parent


def test_monkey_2_gets_every_figure(lili):
    page = (lili / "report.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 19
    assert "Not computed" not in page
    assert "joe (monkey 1)" not in page
    assert "Only 5 units have enough trials, so they stand in for 10 and 20 and 50 and 100." in page


def test_units_that_are_unlisted_absent_or_short_of_trials_are_left_out(lili):
    assert values(lili / "summary.csv", "n_units") == [5, 5, 4]
    log = nt.load_result(lili / "results" / "lili" / "summary_condition3.nc").drop_log
    assert {"lili-008", "lili-009"} <= set(log["unit"])
    assert log["reason"].str.contains("no event PS").any()


def test_a_small_population_is_never_passed_off_as_the_papers(lili):
    summary, comparison = (pd.read_csv(lili / name) for name in ("summary.csv", "comparison.csv"))
    assert list(summary) == ["measure", "condition", "period", "value"]
    assert summary["value"].notna().all()
    assert not summary["measure"].str.contains("10|50").any()
    errors = comparison[comparison["measure"] == "time_error5_ms"].set_index(["condition", "period"])
    assert errors.loc[(1, "waiting"), ["paper", "verdict"]].tolist() == ["112", "reduced from 100 units"]


def test_finds_what_was_simulated(lili):
    one, two, three = values(lili / "summary.csv", "p_correct", "preparation")
    assert one > two > three > 1 / 6
    assert values(lili / "comparison.csv", "reaction_time_ms") == pytest.approx([200] * 3, abs=15)
    assert max(values(lili / "summary.csv", "significant_fraction", "baseline")) < 0.02


def test_both_monkeys_are_analysed_apart_and_pooled_for_figure_6(tmp_path):
    out = tmp_path / "out"
    sections = undrawn(write(tmp_path / "data", conditions=[1]), out)
    assert [values(out / f"summary_{name}.csv", "n_units") for name in ("joe", "lili")] == [[3], [5]]
    assert set(pd.read_csv(out / "summary.csv")["subject"]) == {"joe", "lili"}
    table = pd.read_csv(out / "comparison.csv").query("measure == 'never_tuned_fraction'")
    share = table.set_index("subject")["value"]
    assert share["both"] == pytest.approx((3 * share["joe"] + 5 * share["lili"]) / 8)
    assert share["both"] >= 1 / 8
    assert table["difference"].notna().tolist() == [False, False, True]
    (episodes,) = of_kind(sections["Fig. 6"], Picture)
    assert episodes.plots[-1].layers[0].label == "one target (8 units)"
    assert len(of_kind(sections["Fig. 7"], Picture)) == 2


def test_what_the_data_do_not_allow_is_said_and_the_rest_is_done(tmp_path):
    data = write(tmp_path / "data", absent=["lili"], conditions=[2], lost_events=["MO", "ME"])
    sections = undrawn(data, tmp_path / "out")
    shortfalls = "\n".join(of_kind(sections["Outcome"], Notes)[0].sentences)
    assert "joe has no trials in condition 1." in shortfalls
    assert "(context): Not computed." in shortfalls
    assert sections["Fig. 8"].items[-1] == "These data do not allow it; see Outcome."
    assert of_kind(sections["Fig. 9"], Picture)
    assert values(tmp_path / "out" / "summary.csv", "n_units") == [3]


@pytest.mark.parametrize(
    ("data", "out", "options", "message"),
    [
        ("nowhere", "out", {}, "has no data/toc.npz. Get them with: git clone"),
        ("data", "out", {"subjects": "lili"}, "no usable files of the subject 'lili'. It has: joe"),
        ("data", "out", {"subjects": ["joe", "jo"]}, "subject 'jo'"),
        ("data", "out", {"seed": -1}, "seed"),
        ("data", "out", {"jobs": 0}, "jobs"),
        ("data", ".", {}, "summary.csv exists already"),
        ("data", "summary.csv", {}, "cannot be written to"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, data, out, options, message):
    write(tmp_path / "data", absent=["lili"], conditions=[1])
    (tmp_path / "summary.csv").write_text("mine")
    progress = mock.Mock()
    with pytest.raises(nt.InputError, match=message):
        paper.reproduce(tmp_path / data, tmp_path / out, progress=progress, **options)
    assert not progress.called
    assert not (tmp_path / "out").exists()
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_it_reads_and_computes_through_the_public_api_only():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(paper.__file__).parent.glob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    inner = {name.replace(".core.", ".").split(".")[1] for name in imported if name.startswith("neotuning.")}
    assert inner <= {"paper", "plots", "report", "errors", "files", "job", "notes", "progress"}
    used = {n.attr for n in nodes if isinstance(n, ast.Attribute) and getattr(n.value, "id", "") == "nt"}
    assert used <= set(nt.__all__)
