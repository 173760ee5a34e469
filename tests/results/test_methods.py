"""The methods of results, and their references."""

import pytest

from neotuning.results.references import REFERENCES, references_in


def test_each_cited_work_is_listed_once_in_alphabetical_order():
    cited = references_in(["Welch (1951) and shifts (Harris 2020; Welch 1951).", "Not Meyers et al. 2009."])
    assert cited == [REFERENCES["Harris 2020"], REFERENCES["Welch 1951"]]


@pytest.mark.parametrize("citation", REFERENCES)
def test_a_reference_has_the_author_and_year_of_its_citation(citation):
    assert REFERENCES[citation].startswith(citation.split()[0])
    assert f"({citation.split()[-1]})" in REFERENCES[citation]
