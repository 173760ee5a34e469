"""Which row of a table describes which unit."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note
from neotuning.io.tables import names
from neotuning.io.tables.table import Table

ID, OWN_ID, POOLED_ID = "\0id", "\0own id", "\0pooled id"
"""A unit's id in its recording, in its file, and among several recordings."""
Facts = Mapping[str, str]
"""What a unit goes by: its ids, and its columns under the `names.key` of each."""
Key = tuple[str, ...]

_ENDINGS = r"(s|id|no|nr|num|number|index|idx|name|label)?"
_PLACES = {
    "probe|imec": ("probe",),
    "file": ("file",),
    "port": ("port",),
    "channel|chan|ch": ("channel", "ch", "channelname", "electrode"),
    "electrode|elec": ("electrode", "channel", "ch", "tetrode"),
    "tetrode|tt": ("tetrode", "electrode", "shank"),
    "shank": ("shank", "sh", "shankid"),
}
"""What a table may call a place, and the columns of a unit that can mean the same."""
_WORDS = re.compile(
    r"(unit|cluster|clu|neuron|cell|channel|chan|ch|electrode|tetrode|tt|shank|probe|imec)[ _#-]*(\d+|[a-f])"
)
_IDS = (ID, POOLED_ID, OWN_ID)
_PERHAPS_ID = (*names.PERHAPS_UNIT, "uid")
_SYNONYMS = (
    re.compile(f"(original|orig|ks|phy|spike)?clu(st|ster)?{_ENDINGS}|(ks|phy)(unit)?id|sortcode"),
    re.compile(f"(cell|neurone?){_ENDINGS}"),
    re.compile(f"unit{_ENDINGS}|uid"),
)
"""The names of one numbering: the sorter's, the lab's, and the file's."""


def loosely(text: str) -> str:
    """One spelling for 7, 7.0, 007 and "Unit 7"."""
    text = re.sub(r"(?<=^\d)(\d*)[.,]0+$", r"\1", text.casefold())
    text = re.sub(r"(?<![\d.])0+(?=\d)", "", text)
    return match[2] if (match := _WORDS.fullmatch(text)) else text


@dataclass(frozen=True)
class Pairing:
    """Columns of a table, the facts that they are compared with, and the values on both sides."""

    columns: tuple[str, ...]
    facts: tuple[str, ...]
    of_rows: list[Key]
    of_units: list[Key]
    names_units: bool
    """Otherwise a row is a channel or a probe, and applies to all its units."""

    @property
    def rows(self) -> list[int | None]:
        """Each unit's row."""
        row_of = {key: row for row, key in enumerate(self.of_rows)}
        return [row_of.get(key) for key in self.of_units]

    @property
    def is_sound(self) -> bool:
        return self.n_matched > 0 and not self.repeated_rows and not self.repeated_units

    @property
    def likeness(self) -> int:
        """How plainly the name of the column of ids means its fact: 2 as the same name, 1 as a synonym."""
        column, fact = names.key(self.columns[-1]), "unit" if self.facts[-1] in _IDS else self.facts[-1]
        return 2 if column == fact else any(s.fullmatch(column) and s.fullmatch(fact) for s in _SYNONYMS)

    def contradicts(self, other: "Pairing") -> bool:
        """Whether a unit gets another row, or a row another unit."""
        own, others = ({(u, row) for u, row in enumerate(p.rows) if row is not None} for p in (self, other))
        only_own, only_others = own - others, others - own
        return any({pair[at] for pair in only_own} & {pair[at] for pair in only_others} for at in (0, 1))

    @property
    def n_matched(self) -> int:
        return len(set(self.of_rows) & set(self.of_units))

    @property
    def repeated_rows(self) -> list[Key]:
        return [key for key, count in Counter(self.of_rows).items() if count > 1]

    @property
    def repeated_units(self) -> list[Key]:
        """The rows that fit several units, but are meant for one."""
        counts = Counter(self.of_units)
        return [key for key in self.of_rows if counts[key] > 1 and self.names_units]


def id_columns(table: Table) -> list[str]:
    return table.matching(names.UNIT) or table.matching(_PERHAPS_ID)


def _is_numbering(name: str) -> bool:
    return name in (*names.UNIT, "id", "uid") or any(words.fullmatch(name) for words in _SYNONYMS)


def place_columns(table: Table) -> dict[str, tuple[str, ...]]:
    """The columns that say where a unit was recorded, each with the facts that it may be compared with."""
    return {
        column: (names.key(column), *facts)
        for column in table.columns
        for words, facts in _PLACES.items()
        if re.fullmatch(f"({words}){_ENDINGS}", names.key(column))
    }


def _pairings(table: Table, units: Sequence[Facts], ids: list[str]) -> Iterator[Pairing]:
    """Every way to compare, the plainest first."""
    known = {fact for unit in units for fact in unit}
    texts = {column: table.text(column) for column in (*ids, *place_columns(table))}

    def fits(column: str, fact: str) -> bool:
        return not {loosely(unit.get(fact, "")) for unit in units}.isdisjoint(map(loosely, texts[column]))

    # Electrode 1 is channel 1 where the electrodes have names such as "CSC1".
    places = [
        (column, max(present, key=lambda fact: fits(column, fact)))
        for column, facts in place_columns(table).items()
        if (present := [fact for fact in facts if fact in known])
    ]
    numbers = [
        [(column, fact)]
        for column in ids
        for fact in dict.fromkeys((*_IDS, *sorted(filter(_is_numbering, known)), "file", names.key(column)))
        if fact in known
    ]
    for size in range(not ids, min(len(places), 3) + 1):
        for where in combinations(places, size):
            for number in numbers or [[]]:
                columns, facts = zip(*where, *number, strict=True)
                for spell in (str, loosely):
                    of_rows = list(zip(*(map(spell, texts[column]) for column in columns), strict=True))
                    of_units = [tuple(spell(unit.get(fact, "")) for fact in facts) for unit in units]
                    yield Pairing(columns, facts, of_rows, of_units, bool(ids))


def _shown(keys: Sequence[Key]) -> str:
    return listing(dict.fromkeys(" ".join(key) for key in keys), 6)


def pairing_of(table: Table, units: Sequence[Facts], are_sorted: Sequence[bool]) -> Pairing:
    """The one way in which a table names these units. An error says why there is none."""
    theirs = {fact for unit in units for fact in unit}
    ids = id_columns(table)
    ids += [column for column in table.matching(filter(_is_numbering, theirs)) if column not in ids]
    # A running number beside cluster_id may fit even more units, but it is not theirs.
    ids = [column for column in ids if names.key(column) in theirs] or ids
    tried = list(_pairings(table, units, ids))
    if not table.matching(names.UNIT) and place_columns(table):
        by_place = list(_pairings(table, units, []))
        # A column "id" beside "channel" may number the units, or only the rows.
        tried = tried if any(one.n_matched for one in tried) else by_place or tried
    whole_id = ID if len({unit[ID] for unit in units}) == len(units) else POOLED_ID
    their_ids = listing((unit[whole_id] for unit in units), 6)
    if not tried:
        lacking = "The units do not say their" if place_columns(table) else "It has no column of ids among"
        raise InputError(
            f"{table.path} cannot be joined to the units. {lacking} "
            f"{listing(place_columns(table) or table.columns)}. Add a column 'unit' with their ids: "
            f"{their_ids}.",
            code="no_unit_column",
            file=table.path,
        )
    best = max(
        tried,
        key=lambda one: (
            one.is_sound,
            one.n_matched,
            # One probe's table must not describe the clusters of another.
            "probe" in one.facts,
            one.likeness,
        ),
    )
    _require_filled(table, best)
    _require_sound(table, best, their_ids)
    _require_no_rival(table, best, tried)
    _require_same_start(table, best, are_sorted)
    if best.names_units and 2 * best.n_matched < min(len(best.of_rows), sum(are_sorted)):
        raise InputError(
            f"Only {best.n_matched} of the {len(table)} rows of {table.path} name a unit. Check that it is "
            f"this recording's table, and of this sorting. The units are {their_ids}.",
            code="no_unit_matches",
            file=table.path,
        )
    return best


def _require_filled(table: Table, best: Pairing) -> None:
    units = set(best.of_units)
    for at, column in enumerate(best.columns):
        rows = zip(table.lines, best.of_rows, strict=True)
        if lines := [line for line, key in rows if not key[at] and key not in units]:
            raise InputError(
                f"{table.path} has empty cells in the column {column!r} ({table.row_word}s "
                f"{listing(lines, 5)}). Fill in each, even where it repeats the one above.",
                code="empty_key",
                file=table.path,
                column=column,
            )


def _require_sound(table: Table, best: Pairing, their_ids: str) -> None:
    by = " and ".join(map(repr, best.columns))
    if not best.n_matched:
        raise InputError(
            f"{table.path} names none of the units. By {by} it has {_shown(best.of_rows)}, and the units are "
            f"{their_ids}. Write those ids in a column 'unit'.",
            code="no_unit_matches",
            file=table.path,
        )
    if repeated := best.repeated_rows:
        lines = [line for line, key in zip(table.lines, best.of_rows, strict=True) if key == repeated[0]]
        raise InputError(
            f"{table.path} has {by} {_shown(repeated[:1])} more than once ({table.row_word}s "
            f"{listing(lines, 4)}). Keep one row for each, or add a column 'recording', 'probe' or 'channel' "
            "that tells them apart.",
            code="repeated_unit",
            file=table.path,
        )
    if repeated := best.repeated_units:
        raise InputError(
            f"In {table.path}, {by} {_shown(repeated[:1])} fits several units. Add a column 'recording', "
            f"'probe' or 'channel', or write the whole ids: {their_ids}.",
            code="ambiguous_unit",
            file=table.path,
        )


def _require_no_rival(table: Table, best: Pairing, tried: list[Pairing]) -> None:
    """Refuse if another column of the table, or another numbering of the units, may as well be meant."""
    column = best.columns[-1]
    for other in tried if best.names_units else ():
        if 2 * other.n_matched <= best.n_matched or not best.contradicts(other):
            continue
        if other.columns[-1] != column:
            if other.is_sound:
                raise InputError(
                    f"In {table.path}, both {column!r} and {other.columns[-1]!r} could be the units' ids, "
                    "and they name different units. Keep the one that has the ids, and delete the other or "
                    "call it 'note'.",
                    code="ambiguous_unit",
                    file=table.path,
                )
        elif other.columns == best.columns and _may_be_meant(other, best):
            one, another = ("unit" if p.facts[-1] in _IDS else p.facts[-1] for p in (best, other))
            raise InputError(
                f"The units are numbered in two ways, and {column!r} in {table.path} could be either: "
                f"{one!r} ({_shown(best.of_units)}) or {another!r} ({_shown(other.of_units)}). Give the "
                "column the name of the one that it holds, and give every unit a row.",
                code="ambiguous_numbering",
                file=table.path,
                column=column,
            )


def _may_be_meant(other: Pairing, best: Pairing) -> bool:
    if other.facts == best.facts or other.likeness < best.likeness:
        return False
    if other.likeness > best.likeness:
        return other.is_sound or other.facts[-1] not in _IDS
    return other.is_sound and (other.n_matched == best.n_matched or best.n_matched < len(best.of_rows))


def _shifts(best: Pairing, are_sorted: Sequence[bool]) -> Iterator[tuple[str, int, set[Key], set[Key]]]:
    """For each column and step of 1: the units without a row as it is, and with its numbers moved."""
    counted = zip(best.of_units, are_sorted, strict=True)
    units = {tuple(map(loosely, key)) for key, is_sorted in counted if is_sorted or not any(are_sorted)}
    rows = {tuple(map(loosely, key)) for key in best.of_rows}

    def moved(key: Key, at: int, step: int) -> Key:
        text = re.sub(r"\d+$", lambda number: str(int(number[0]) + step), key[at])
        return (*key[:at], text, *key[at + 1 :])

    for at, column in enumerate(best.columns):
        for step in (-1, 1):
            yield column, step, units - rows, units - {moved(key, at, step) for key in rows}


def _require_same_start(table: Table, best: Pairing, are_sorted: Sequence[bool]) -> None:
    """A table that counts from 1 fits all but one unit of a file that counts from 0, and each wrongly."""
    for column, step, lacking, lacking_then in _shifts(best, are_sorted):
        if len(lacking_then) < len(lacking):
            raise InputError(
                f"{table.path} seems to count {column!r} from {max(-step, 0)}, and the recording from "
                f"{max(step, 0)}: it has no row for {_shown(sorted(lacking))}, and fits better with "
                f"every number {'lowered' if step < 0 else 'raised'} by 1. Correct the numbers. If they "
                "are right, add the rows that it lacks.",
                code="counts_from_another",
                file=table.path,
                column=column,
            )


def doubts_on_start(table: Table, best: Pairing, are_sorted: Sequence[bool]) -> list[str]:
    """A note if the table lacks number 0, and would fit as well if it counted from 1."""
    return [
        Note(
            f"{table.path.name} may count {column!r} from 1, while the recording counts from 0. If so, its "
            "rows went to the wrong units: lower every number by 1. If not, add a row for 0.",
            code="may_count_from_1",
            file=table.path,
            column=column,
        )
        for column, step, lacking, lacking_then in _shifts(best, are_sorted)
        if step < 0
        and len(lacking_then) == len(lacking)
        and any(re.search(r"(?<!\d)0$", key[best.columns.index(column)]) for key in lacking - lacking_then)
    ]
