"""The report."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from neotuning.core.errors import listing
from neotuning.paper.claims import claims_table
from neotuning.paper.comparison import Compared, margins, side_by_side, tally
from neotuning.paper.population_figures import overview
from neotuning.paper.protocol import BOTH, EVENTS
from neotuning.paper.sections import PARTS, Part
from neotuning.paper.study import Study
from neotuning.report import Facts, Notes, Picture, Section, Table

_READING = "Our value, and the paper's in brackets."
_IRREGULAR_SECONDS = 0.05


def sections(studies: Sequence[Study], rows: Sequence[Compared], seed: int) -> list[Section]:
    """The whole report: the outcome first, then the data, then the paper figure by figure."""
    parts = [_part(part, studies, rows) for part in PARTS]
    return [_outcome(studies, rows), _data(studies, rows), *parts, _settings(studies, seed)]


def _table(rows: Sequence[Compared], section: str) -> list[Table]:
    kept = [row for row in rows if row.measure.section == section]
    caption = _READING if any(row.paper for row in kept) else "The paper prints no numbers for these."
    return [Table(side_by_side(kept), caption=caption)] if kept else []


def _outcome(studies: Sequence[Study], rows: Sequence[Compared]) -> Section:
    shortfalls = [sentence for study in studies for sentence in study.shortfalls]
    items: list = [Notes(shortfalls, title="Where these data did not allow what the paper did")]
    titles = {study.subject: study.title for study in studies} | {BOTH: "Both monkeys pooled"}
    for subject, title in titles.items():
        if not (own := [row for row in rows if row.subject == subject]):
            continue
        tables = {
            f"The numbers that differ. {_READING}": side_by_side(own, only_differing=True),
            "What the paper says in words. Where there are three lines, each is a condition. These compare "
            "means, and are no tests of significance.": claims_table(subject, own),
        }
        shown = [Table(table, caption=caption) for caption, table in tables.items() if len(table)]
        pictures = [Picture(overview(study)) for study in studies if study.subject == subject]
        items.append(Section(title, [tally(own), *pictures, *shown]))
    items.append(
        f"Two numbers are said to agree within these margins: {margins()}. Counts must be equal, and a "
        "bound, a range or a zero must be met after rounding."
    )
    return Section("Outcome", items)


def _data(studies: Sequence[Study], rows: Sequence[Compared]) -> Section:
    def described(study: Study) -> dict[str, object]:
        trials = study.trials
        events = trials.events.reindex(columns=["RS", "MO"])
        regular = (events["RS"] - EVENTS["RS"]).abs() <= _IRREGULAR_SECONDS
        return {
            "Subject": study.title,
            "Units": len(trials.units),
            "Recordings": trials.table["recording"].nunique(),
            "Trials used": trials.n_trials,
            "Of these, RS missing or over 50 ms off": int((~regular).sum()),
            "MO missing": int(events["MO"].isna().sum()),
        }

    credit = (
        "Single units of motor and premotor cortex in a delayed reaching task, recorded in Alexa Riehle's "
        "lab (CNRS, Marseille) and published under CC0 as psychoinformatics-de/joe_and_lili. The preparatory "
        "signal (PS) shows one, two or three possible targets. The response signal (RS) names one of them a "
        "second later, and the movement begins at MO. Periods count from PS, wherever a trial's RS fell. "
        "Reaction and movement times outside 0 to 1 s are left out of the means."
    )
    compared = side_by_side([row for row in rows if row.measure.section == "data"])
    table = Table(compared.drop(columns="Period", errors="ignore"), caption=_READING)
    return Section("Data", [credit, pd.DataFrame(map(described, studies)), table])


def _part(part: Part, studies: Sequence[Study], rows: Sequence[Compared]) -> Section:
    pictures, name = [], part.title.partition(":")[0]
    for figure in part.figures:
        for study in studies:
            if plots := figure.plots(study):
                title, columns = f"{name}{figure.letter}, {study.title}", -(-len(plots) // figure.rows)
                pictures.append(Picture(plots, title=title, caption=figure.caption, columns=columns))
    if part.pooled and (plots := part.pooled(studies)):
        pictures.append(Picture(plots, title=f"{name}, {' and '.join(study.title for study in studies)}"))
    content = [*pictures, *_table(rows, part.key)]
    return Section(part.title, [part.text, *(content or ["These data do not allow it; see Outcome."])])


def _settings(studies: Sequence[Study], seed: int) -> Section:
    facts = {
        "Rates": "Gaussian kernel with a sigma of 65 ms, every 10 ms",
        "Decoder": "Kernel densities with a bandwidth of 5 Hz (the paper gives none), one trial left out",
        "Periods": "In ms from PS, both ends included",
        "Seed": f"{seed}. Another gives slightly different populations, shuffles and sets of trials",
        "Files": "summary.csv has the main numbers, comparison.csv all of them beside the paper's, and "
        "results/ every analysis with its parameters and drop log, for neotuning.load_result.",
    }
    items: list = [Facts(facts)]
    for study in studies:
        steps = defaultdict(list)
        for step, results in study.results.items():
            for note in dict.fromkeys(note for result in results.values() for note in result.notes):
                steps[note].append(step)
        notes = [f"{note} [{listing(names, 4)}]" for note, names in steps.items()]
        items.append(Section(f"Notes of the analyses on {study.title}", [Notes(notes)], folded=True))
    return Section("Settings and notes", items)
