"""The distinct texts of a column as labels: which mean "no value", and which are slips of another."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from neotuning.io.tables.numbers import MISSING, is_number

PERHAPS_CLASSES = ("null", "none", "na")
"""Marks for a missing value that people also use as names, so that the user is told of the choice."""
_SHORT_WORDS = ("up", "go", "no", "on", "in", "ok", "hi", "lo", "cw")


def missing_marks(counts: Mapping[str, int]) -> set[str]:
    """The texts that mean "no value", given how often each occurs in the column."""
    marks = {text for text in counts if text.lower() in MISSING}
    others = [text for text in counts if text not in marks]
    if others and all(map(is_number, others)):
        return marks
    classes = {"none", "-"} if "+" in counts else {"none"}
    # The null direction is shown about as often as the preferred one, and the syllable "na" as "ba".
    usual = np.median([counts[text] for text in others]) if others else np.inf
    for word in ("null", "na"):
        if sum(counts[text] for text in marks - {"NA"} if text.lower() == word) >= usual / 2:
            classes.add(word)
    return {text for text in marks if text.lower() not in classes or text == "NA"}


def slips(counts: Mapping[str, int]) -> dict[str, str]:
    """A rare "LEFT" or "left." among many "left" is a slip. "A" and "a", or two common forms, are not."""
    forms: dict[str, Counter[str]] = defaultdict(Counter)
    for text, count in counts.items():
        if len(text) > 1 and not is_number(text):
            forms[text.casefold().removesuffix(".").strip('"')][text] += count
    usual: dict[str, str] = {}
    for alike in forms.values():
        (common, most), *rare = alike.most_common()
        # Short names, such as the genotypes "Aa" and "aa", more often differ on purpose.
        is_word = len(common) > 2 or common.lower() in _SHORT_WORDS
        usual |= {text: common for text, n in rare if n <= most / (2 if is_word else 10)}
    return usual
