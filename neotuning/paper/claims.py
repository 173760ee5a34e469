"""What the paper says in words rather than numbers, put to the test."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from neotuning.paper.catalogue import PROBABILITY
from neotuning.paper.comparison import Compared
from neotuning.paper.protocol import CONDITIONS, MONKEYS

Key = tuple[str, int, str]
"""A measure, a condition and a period."""


@dataclass(frozen=True)
class Claim:
    """A statement that holds if each group of numbers passes a test."""

    statement: str
    groups: Sequence[Sequence[Key]]
    test: Callable[[Sequence[float]], bool]
    subjects: Sequence[str] = tuple(MONKEYS)


def _falling(values: Sequence[float]) -> bool:
    return all(first > second for first, second in pairwise(values))


def _rising(values: Sequence[float]) -> bool:
    return _falling(values[::-1])


def _first_lowest(values: Sequence[float]) -> bool:
    return values[0] < min(values[1:])


def _alike(values: Sequence[float]) -> bool:
    return max(values) - min(values) <= PROBABILITY.margin


def _by_condition(measure: str, period: str) -> list[list[Key]]:
    return [[(measure, condition, period) for condition in CONDITIONS]]


def _in_each_condition(period: str, *measures: str) -> list[list[Key]]:
    return [[(measure, condition, period) for measure in measures] for condition in CONDITIONS]


_CONTEXTS = [f"context_{training}50_p_correct" for training in ("known", "unknown", "generalized")]
_CLAIMS = (
    Claim(
        "Fig. 4: in preparation, P(correct) falls from one to three targets.",
        _by_condition("p_correct", "preparation"),
        _falling,
    ),
    Claim(
        "Fig. 4: in execution, its peak is lowest with one target.",
        _by_condition("p_correct_peak", "execution"),
        _first_lowest,
    ),
    Claim(
        "Fig. 5: in the delay, the tuned share falls from one to three targets.",
        _by_condition("significant_fraction", "delay"),
        _falling,
    ),
    Claim(
        "Fig. 5: in execution, its peak is lowest with one target.",
        _by_condition("significant_fraction_peak", "execution"),
        _first_lowest,
    ),
    Claim(
        "Fig. 8: decoding is best with the context known, then unknown, and worst generalized.",
        _in_each_condition("MO", *_CONTEXTS),
        _falling,
    ),
    Claim(
        "Fig. 9: decoding is better with the time known than inferred.",
        _in_each_condition("informed", "time_known50_p_correct", "two_step50_p_correct"),
        _falling,
        ["joe"],
    ),
    Claim(
        "Suppl. Fig. 2: the share tuned to the cue falls from one to three targets.",
        _by_condition("cue_significant_fraction", "delay"),
        _falling,
    ),
    Claim(
        f"Suppl. Fig. 4: the best 10 units decode like 50 random ones (here: within {PROBABILITY.margin:g}).",
        _in_each_condition("delay", "best10_p_correct", "population50_p_correct"),
        _alike,
        ["joe"],
    ),
    Claim(
        "Suppl. Fig. 5: before the cue, the Fano factor rises from one to three targets.",
        _by_condition("fano_factor", "PS-250"),
        _rising,
        ["joe"],
    ),
    Claim(
        "Suppl. Fig. 5: in preparation, it is lowest with one target.",
        _by_condition("fano_factor", "PS+500"),
        _first_lowest,
    ),
)


def claims_table(subject: str, rows: Sequence[Compared]) -> pd.DataFrame:
    """Each statement about this subject, our numbers in its order, and whether they bear it out."""
    found = {(row.ours.measure, row.ours.condition, row.ours.period): row for row in rows}
    lines = []
    for claim in _CLAIMS:
        if subject not in claim.subjects or any(key not in found for group in claim.groups for key in group):
            continue
        groups = [[found[key] for key in group] for group in claim.groups]
        numbers = [[row.ours.value for row in group] for group in groups]
        passed = sum(claim.test(values) for values in numbers)
        verdict = "yes" if passed == len(groups) else f"in {passed} of 3 conditions" if passed else "no"
        if any(math.isnan(value) for values in numbers for value in values):
            verdict = "cannot tell"
        elif any(row.ours.reduced for group in groups for row in group):
            verdict += ", with fewer units than the paper"
        style = groups[0][0].measure.scale.style
        text = "\n".join(", ".join(format(value, style) for value in values) for values in numbers)
        lines.append({"The paper finds": claim.statement, "Our numbers": text, "Do we?": verdict})
    return pd.DataFrame(lines)
