"""Verdicts on our numbers against the paper's."""

import math

import pytest

from neotuning.paper.claims import claims_table
from neotuning.paper.comparison import compare, side_by_side, tally
from neotuning.paper.measures import Value


@pytest.mark.parametrize(
    ("subject", "value", "verdict"),
    [
        ("joe", Value("p_correct", 2, "preparation", 0.190), "agrees"),
        ("lili", Value("p_correct", 2, "preparation", 0.190), "higher by 0.008"),
        ("joe", Value("corr_z_deviation", 1, "task", -0.95), "lower by 0.09"),
        ("joe", Value("population100_p_correct_peak", 1, "execution", 0.979, (100, 100)), "agrees"),
        ("joe", Value("population100_p_correct_peak", 1, "execution", 0.97, (100, 100)), "lower by 0.010"),
        ("joe", Value("population100_p_correct", 1, "delay", 0.9, (100, 97)), "reduced from 100 units"),
        ("joe", Value("significant_fraction", 1, "baseline", 0.03), "higher by 0.03"),
        ("joe", Value("rate_peak_ms", 1, "response", 140), "agrees"),
        ("joe", Value("plateau_onset_ms", 1, "delay", math.nan), "undefined in these data"),
        ("joe", Value("never_tuned_fraction", 1, "task", 0.05), "the paper pools both monkeys"),
        ("both", Value("never_tuned_fraction", 1, "task", 0.12), "higher by 0.02"),
        ("joe", Value("fano_factor", 1, "PS+500", 2.0), ""),
        ("another", Value("p_correct", 1, "preparation", 0.199), ""),
    ],
)
def test_verdicts(subject, value, verdict):
    assert compare(subject, [value])[0].verdict == verdict


def test_a_difference_is_listed_with_its_reason_or_the_lack_of_one():
    values = [Value("z_per_axis", c, "execution", z) for c, z in enumerate([1.33, 1.49, 2.0], 1)]
    rows = compare("joe", [*values, Value("n_units", 1, "task", 112)])
    (line,) = side_by_side(rows, only_differing=True).to_dict("records")
    assert line["Against the paper"].split() == ["three:", "higher", "by", "0.53"]
    assert line["Why"] == "The cause is not known."
    assert tally(rows) == "Of 4 numbers compared with the paper, 3 agree and 1 differ."


@pytest.mark.parametrize(
    ("factors", "verdict"), [([1, 2, 3], "yes"), ([3, 2, 1], "no"), ([1, math.nan, 3], "cannot tell")]
)
def test_a_claim_follows_from_the_numbers(factors, verdict):
    rows = compare("joe", [Value("fano_factor", c, "PS-250", f) for c, f in enumerate(factors, 1)])
    assert claims_table("joe", rows)["Do we?"].tolist() == [verdict]
