"""Which row of a table describes which unit."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from neotuning.core.errors import InputError, listing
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
    "channel|chan|ch": ("channel", "ch", "channelname", "electrode"),
    "electrode|elec": ("electrode", "channel", "ch", "tetrode"),
    "tetrode|tt": ("tetrode", "electrode", "shank"),
    "shank": ("shank", "sh", "shankid"),
}
"""What a table may call a place, and the columns of a unit that can mean the same."""
_WORDS = re.compile(
    r"(unit|cluster|clu|neuron|cell|channel|chan|ch|electrode|tetrode|tt|shank|probe|imec)[ _#-]*(\d+|[a-f])"
)
_NUMBERS_OF_A_UNIT = (ID, POOLED_ID, OWN_ID, "clusterid", "sortcode", "cluster", "file")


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
    return table.matching(names.UNIT) or table.matching(names.PERHAPS_UNIT)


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
    places = [
        (column, fact)
        for column, facts in place_columns(table).items()
        for fact in [fact for fact in facts if fact in known][:1]
    ]
    numbers = [
        [(column, fact)]
        for column in ids
        for fact in dict.fromkeys((*_NUMBERS_OF_A_UNIT, names.key(column)))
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
    ids = id_columns(table)
    # A running number beside cluster_id may fit even more units, but it is not theirs.
    ids = [column for column in ids if any(names.key(column) in unit for unit in units)] or ids
    tried = list(_pairings(table, units, ids))
    if not table.matching(names.UNIT) and place_columns(table):
        by_place = list(_pairings(table, units, []))
        # A column "id" beside "channel" may number the units, or only the rows.
        tried = tried if any(one.n_matched for one in tried) else by_place or tried
    their_ids = listing((unit[ID] for unit in units), 6)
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
            one.n_matched > 0 and not one.repeated_rows and not one.repeated_units,
            one.n_matched,
            # One probe's table must not describe the clusters of another.
            "probe" in one.facts,
        ),
    )
    _require_sound(table, best, tried, their_ids)
    _require_same_start(table, best, are_sorted)
    if best.names_units and 2 * best.n_matched < min(len(best.of_rows), sum(are_sorted)):
        raise InputError(
            f"Only {best.n_matched} of the {len(table)} rows of {table.path} name a unit. Check that it is "
            f"this recording's table, and of this sorting. The units are {their_ids}.",
            code="no_unit_matches",
            file=table.path,
        )
    return best


def _require_sound(table: Table, best: Pairing, tried: list[Pairing], their_ids: str) -> None:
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
    for other in tried:
        is_sound = not (other.repeated_rows or other.repeated_units) and 2 * other.n_matched > best.n_matched
        if is_sound and best.names_units and other.columns[-1] != best.columns[-1]:
            pairs = zip(best.rows, other.rows, strict=True)
            if any(None not in pair and pair[0] != pair[1] for pair in pairs):
                raise InputError(
                    f"In {table.path}, both {best.columns[-1]!r} and {other.columns[-1]!r} could be the "
                    "units' ids. Give the one that is not another name.",
                    code="ambiguous_unit",
                    file=table.path,
                )


def _require_same_start(table: Table, best: Pairing, are_sorted: Sequence[bool]) -> None:
    """A table that counts from 1 fits all but one unit of a file that counts from 0, and each wrongly."""
    counted = zip(best.of_units, are_sorted, strict=True)
    units = {tuple(map(loosely, key)) for key, is_sorted in counted if is_sorted or not any(are_sorted)}
    rows = {tuple(map(loosely, key)) for key in best.of_rows}

    def moved(key: Key, at: int, step: int) -> Key:
        text = re.sub(r"\d+$", lambda number: str(int(number[0]) + step), key[at])
        return (*key[:at], text, *key[at + 1 :])

    for at, column in enumerate(best.columns):
        for step in (-1, 1):
            if len(units & {moved(key, at, step) for key in rows}) > len(units & rows):
                raise InputError(
                    f"{table.path} seems to count {column!r} from {max(-step, 0)}, and the recording from "
                    f"{max(step, 0)}: it has no row for {_shown(sorted(units - rows))}, and fits better with "
                    f"every number {'lowered' if step < 0 else 'raised'} by 1. Correct the numbers. If they "
                    "are right, add the rows that it lacks.",
                    code="counts_from_another",
                    file=table.path,
                    column=column,
                )
