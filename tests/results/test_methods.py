"""The methods of results, and their references."""

from pathlib import Path

import pytest

import neotuning as nt
from neotuning.cli.running import describe
from neotuning.results.references import REFERENCES, references_in
from tests.builders import poisson_trials


def test_each_cited_work_is_listed_once_in_alphabetical_order():
    cited = references_in(["Welch (1951) and shifts (Harris 2020; Welch 1951).", "Not Meyers et al. 2009."])
    assert cited == [REFERENCES["Harris 2020"], REFERENCES["Welch 1951"]]


@pytest.mark.parametrize("citation", REFERENCES)
def test_a_reference_has_the_author_and_year_of_its_citation(citation):
    assert REFERENCES[citation].startswith(citation.split()[0])
    assert f"({citation.split()[-1]})" in REFERENCES[citation]


class Described(nt.Rates):
    """Rates that cite a work, and name their own setting."""

    def describe_methods(self, trials, data):
        return ["All were tested alike (Welch 1951).", f"The kernel was {self.sigma} wide."]


@pytest.fixture(scope="module")
def trials():
    return poisson_trials([[10, 10, 10]] * 13, ["<a>", "b&b"] * 6 + [None]).select_units(["0", "1"])


def test_the_text_has_the_software_the_data_what_was_left_out_and_the_references(trials):
    result = Described(step="250ms").run(trials)
    text, versions = nt.methods_text(result), result.provenance["versions"]
    parts = [f"Neo {versions['neo']}", "from 1 recording.", "(<a> and b&b)"]
    parts += [
        "12 trials, after 1 had been excluded (no value for label)",
        "2 units, after 1 had been excluded (not selected)",
        "to 500 ms",
    ]
    assert [part for part in [*parts, *result.methods] if part not in text] == []
    cited = [REFERENCES[name] for name in ("Denker et al. 2018", "Garcia et al. 2014", "Welch 1951")]
    assert text.splitlines()[-4:] == ["References", *cited]


def test_shared_sentences_are_said_once_and_the_others_say_whose_they_are(trials):
    results = {
        key: Described(step="250ms", sigma=f"{ms}ms").run(trials)
        for key, ms in zip("xyz", (30, 60, 30), strict=True)
    }
    first, *others, _ = nt.methods_text(results).split("\n\n")
    assert first.count("tested alike") == 1
    assert others == [
        "Rates (x) and rates (z). The kernel was 30 ms wide.",
        "Rates (y). The kernel was 60 ms wide.",
    ]


def test_the_report_ends_with_the_methods_as_text(trials, tmp_path, monkeypatch):
    monkeypatch.setattr(nt.Result, "plots", lambda *_, **__: [])
    nt.write_report(Described(step="250ms").run(trials), tmp_path / "report.html")
    methods = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<h2>Methods")[2]
    assert "(&lt;a&gt; and b&amp;b)" in methods and REFERENCES["Welch 1951"] in methods


def test_a_result_of_the_first_release_is_described_by_its_parameters():
    result = nt.load_result(Path(__file__).parents[1] / "formats/version1/result.nc")
    assert result.methods == []
    assert f"The analysis {result.name} was run with " in nt.methods_text(result)


def test_the_command_line_gives_the_methods_where_the_summary_names_no_test(trials):
    result = Described(step="250ms").run(trials)
    assert "Welch" not in describe("rates", result)
    result.data["p_value"] = 0.5
    assert "Methods: All were tested alike" in describe("rates", result)
    result.data.attrs["tested"] = "As the summary says."
    assert "Welch" not in describe("rates", result)
