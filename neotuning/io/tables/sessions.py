"""Finding a recording among the sessions and animals that a table names."""

import re
from collections.abc import Sequence
from pathlib import Path

import neo

from neotuning.core.errors import InputError, listing
from neotuning.io.tables import names
from neotuning.io.tables.table import Table


def session_of(sessions: Sequence[str], block: neo.Block, *, loosely: bool) -> str | None:
    """A recording's session: by its name in any case or form, or `loosely` by a part or its folder."""
    name, origin = str(block.name), Path(block.file_origin or "")
    tests = [
        lambda text: bool(origin.name) and names.key(text) == names.key(origin.parent.name + name),
        lambda text: text == name,
        lambda text: name.endswith(f"-{text}"),
        lambda text: names.key(text) in (names.key(name), names.key(origin.name)),
    ]
    if loosely:
        words = [names.key(word) for word in re.split(r"[\s_.-]+", name)]
        parts = {"".join(words[i:j]) for j in range(len(words) + 1) for i in range(j)}
        parts = {part for part in parts if not part.isdigit() or len(part) > 3}
        tests += [
            lambda text: names.key(text) in parts,
            lambda text: names.key(text) == names.key(origin.parent.name),
        ]
    for test in tests:
        own = [text for text in sessions if names.key(text) and test(text)]
        longest = max(own, key=len, default=None)
        if longest and all(text in longest for text in own):
            return longest
    return None


def of_animal(table: Table, block: neo.Block) -> Table:
    """Several animals may each have a "day1". Then the recording's path has to say whose it is."""
    words = {
        names.key(word)
        for part in Path(block.file_origin or "").parts
        for word in (part, *re.split(r"[\s_.-]+", part))
    }
    for column in table.matching(names.ANIMAL):
        if len(animals := set(table.text(column)) - {""}) > 1:
            if len(own := [animal for animal in animals if names.key(animal) in words]) != 1:
                raise InputError(
                    f"{table.path} has rows for {block.name} of several animals "
                    f"({listing(sorted(animals))}). "
                    "Put each recording in a folder that is named after its animal.",
                    code="no_rows_for_recording",
                )
            table = table.rows(table.text(column) == own[0])
    return table


def alike(text: str) -> str:
    """Equal for names that differ only in their numbers."""
    return re.sub(r"\d+", "0", names.key(text))
