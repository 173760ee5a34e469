"""The HTML report of results."""

import pandas as pd
import pytest

import neotuning as nt
from tests.workflow.support import DEFINITION


@pytest.fixture
def result(recording):
    table = pd.read_csv(file := recording.with_name("one_trials.csv"))
    table.loc[0, "direction"] = None
    table.to_csv(file, index=False)
    return nt.UnitDecoding(step="250ms").run(DEFINITION.apply(nt.read(recording)))


def test_it_holds_the_summary_notes_drop_log_and_provenance(result, tmp_path, no_figures):
    nt.write_report({"First": result, "Second": result}, file := tmp_path / "report.html", title="My study")
    page = file.read_text(encoding="utf-8")
    parts = ["<h1>My study", "<h2>Second", "250 ms", result.summary[0], result.drop_log["reason"][0]]
    assert all(part in page for part in [*parts, result.provenance["fingerprint"]])
    assert page.count("Left out 1 of the trials") == 1
    assert "simulated" not in page.partition("<body>")[2].lower()
    assert "://" not in page
    with pytest.raises(nt.InputError, match="exists already"):
        nt.write_report(result, file)


def test_a_figure_that_cannot_be_drawn_costs_only_itself(result, tmp_path, monkeypatch):
    monkeypatch.setattr(nt.UnitDecoding, "plots", lambda *_: 1 / 0)
    monkeypatch.setattr(nt.UnitDecoding, "unit_plots", lambda *_: [])
    with pytest.warns(nt.NeotuningWarning, match="could not be drawn"):
        nt.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in page
    assert result.summary[0] in page


@pytest.mark.parametrize(("results", "message"), [([], "no results"), ([nt.Rates()], "not of Rates")])
def test_it_needs_results(tmp_path, results, message):
    with pytest.raises(nt.InputError, match=message):
        nt.write_report(results, tmp_path / "report.html")
