"""Our numbers beside the paper's. Every verdict follows from the numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from neotuning.paper.catalogue import MEASURES, REASONS, Measure, Published, published
from neotuning.paper.measures import Value
from neotuning.paper.protocol import BOTH, CONDITIONS, period_text

AGREES = "agrees"


@dataclass(frozen=True)
class Compared:
    """One of our numbers, and the paper's if it has one."""

    subject: str
    ours: Value
    paper: Published | None

    @property
    def measure(self) -> Measure:
        return MEASURES[self.ours.measure]

    @property
    def label(self) -> str:
        return self.measure.label.format(*(self.ours.sizes or ())[1:])

    @property
    def difference(self) -> float:
        return self.paper.excess(self.ours.value) if self.paper else math.nan

    @property
    def obstacle(self) -> str:
        """Why the two cannot be held against each other, if they cannot."""
        if math.isnan(self.ours.value):
            return "undefined in these data"
        if self.ours.sizes and self.ours.reduced:
            return f"reduced from {self.ours.sizes[0]} units"
        if self.paper and self.paper.pooled and self.subject != BOTH:
            return "the paper pools both monkeys"
        return ""

    @property
    def judged(self) -> bool:
        return self.paper is not None and not self.obstacle

    @property
    def differs(self) -> bool:
        if self.paper is None or not self.judged:
            return False
        scale = self.measure.scale
        if self.paper.is_limit:
            # Rounded as the paper's numbers are: 0.979 does not contradict "> 0.98".
            style = ".2f" if scale.style == ".3f" else scale.style
            return self.paper.excess(float(format(self.ours.value, style))) != 0
        return abs(self.difference) > scale.margin + 1e-9

    @property
    def verdict(self) -> str:
        if not self.differs:
            return AGREES if self.judged else self.obstacle
        side = "higher" if self.difference > 0 else "lower"
        return f"{side} by {abs(self.difference):{self.measure.scale.style}}"

    @property
    def text(self) -> str:
        ours = "none" if math.isnan(self.ours.value) else format(self.ours.value, self.measure.scale.style)
        return f"{ours} ({self.paper.text})".replace(" ", "\N{NO-BREAK SPACE}") if self.paper else ours


def compare(subject: str, values: Iterable[Value]) -> list[Compared]:
    return [
        Compared(subject, value, published(subject, value.measure, value.condition, value.period))
        for value in values
    ]


def summary_table(rows: Iterable[Compared]) -> pd.DataFrame:
    """The main numbers. A reduced population is named by its own size, and listed once."""
    records = [
        (row.subject, row.ours.name, row.ours.condition, row.ours.period, row.ours.value)
        for row in rows
        if row.measure.in_summary and row.subject != BOTH
    ]
    columns = ["subject", "measure", "condition", "period", "value"]
    return pd.DataFrame(records, columns=columns).drop_duplicates(columns[:-1])


def comparison_table(rows: Iterable[Compared]) -> pd.DataFrame:
    """Every number with the paper's, as a tidy table."""
    return pd.DataFrame(
        {
            "subject": row.subject,
            "measure": row.ours.name,
            "condition": row.ours.condition,
            "period": row.ours.period,
            "value": row.ours.value,
            "paper": row.paper.text if row.paper else "",
            "difference": row.difference if row.judged else math.nan,
            "verdict": row.verdict,
        }
        for row in rows
    )


def side_by_side(rows: Sequence[Compared], *, only_differing: bool = False) -> pd.DataFrame:
    """A line for each subject, measure and period, with a column for each condition."""
    subjects, order = list(dict.fromkeys(row.subject for row in rows)), list(MEASURES)
    periods = list(dict.fromkeys(row.ours.period for row in rows))

    def line_of(row: Compared) -> tuple[int, int, int, str]:
        place = subjects.index(row.subject), order.index(row.ours.measure), periods.index(row.ours.period)
        return *place, row.label

    lines = []
    for _, grouped in groupby(sorted(rows, key=line_of), key=line_of):
        group = list(grouped)
        if only_differing and not any(row.differs for row in group):
            continue
        cells = dict.fromkeys(CONDITIONS.values(), "")
        cells |= {CONDITIONS[row.ours.condition]: row.text for row in group}
        first = group[0]
        line = {"Subject": first.subject, "Measure": first.label, "Period": period_text(first.ours.period)}
        line |= cells | {"Against the paper": _verdicts(group)}
        if only_differing:
            line["Period"] = first.ours.period
            line["Why"] = REASONS.get(first.ours.measure, "The cause is not known.")
        lines.append(line)
    table = pd.DataFrame(lines)
    if len(subjects) == 1:
        table = table.drop(columns="Subject", errors="ignore")
    return table.loc[:, (table != "").any()]


def _verdicts(group: Sequence[Compared]) -> str:
    verdicts = {row.verdict for row in group} - {""}
    if len(verdicts) <= 1 and (verdicts <= {AGREES} or all(row.verdict for row in group)):
        return "".join(verdicts)
    return "\n".join(
        f"{CONDITIONS[row.ours.condition].split()[0].lower()}: {row.verdict}".replace(
            " ", "\N{NO-BREAK SPACE}"
        )
        for row in group
        if row.verdict not in ("", AGREES)
    )


def tally(rows: Sequence[Compared]) -> str:
    """How many of a subject's comparisons agree, in a sentence."""
    judged, differing = sum(row.judged for row in rows), sum(row.differs for row in rows)
    unjudged = sum(row.paper is not None for row in rows) - judged
    if not judged:
        return "No published number can be compared."
    rest = f" Another {unjudged} cannot be compared; the tables say why." if unjudged else ""
    agreeing = judged - differing
    return f"Of {judged} numbers compared with the paper, {agreeing} agree and {differing} differ.{rest}"


def margins() -> str:
    scales = dict.fromkeys(measure.scale for measure in MEASURES.values() if measure.scale.margin)
    return ", ".join(f"{scale.margin:g} for {scale.kind}" for scale in scales)
