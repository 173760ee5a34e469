"""Trying each variable that looks like spikes."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from neotuning.core.errors import listing
from neotuning.core.notes import Note
from neotuning.io.formats.matlab.axes import grid_of
from neotuning.io.formats.matlab.guessing.cells import cells_beside, of_cells
from neotuning.io.formats.matlab.guessing.counts import of_counts
from neotuning.io.formats.matlab.guessing.guess import (
    Guess,
)
from neotuning.io.formats.matlab.guessing.lists import loaded_whole, of_matrix, of_vector
from neotuning.io.formats.matlab.likeness import (
    likely_spikes,
)
from neotuning.io.mat.tree import leaves, split_names
from neotuning.io.mat.values import (
    contents,
    is_numeric,
    is_vector,
)
from neotuning.io.tables.matlab import vectors_by_length


def guesses(path: Path, variables: Mapping[str, Any]) -> Iterator[Guess]:
    """Readings of a surveyed file, the likeliest first."""
    held, vectors = leaves(variables), vectors_by_length(variables)
    for name, value in held.items():
        if any(
            is_numeric(item) and not is_vector(item) and not np.all(item % 1 == 0) for item in contents(value)
        ):
            trains = grid_of(value, of_times=True)
            if all(is_numeric(train) and is_vector(train) for train in trains.flat):
                held[name] = trains
    likely = likely_spikes(variables, held)
    for name, layout in islice(likely.items(), 4):
        group = cells_beside(name, held, likely)
        found: Iterator[Guess]
        # Files hold anything, and a guess that fails on one variable must not keep the user from their list.
        with suppress(ValueError, TypeError, LookupError):
            match layout:
                case "counts":
                    found = of_counts(name, held[name], held, vectors)
                case "matrix" | "matrices":
                    found = of_matrix(path, name, held, vectors)
                case "vector":
                    found = of_vector(path, name, held, vectors)
                case _:
                    found = of_cells(
                        name, loaded_whole(path, held, [name]), vectors, group if name in group else []
                    )
            for guess in found:
                used = [one for value in guess.options.values() for one in split_names(value)]
                others = [
                    other
                    for other in likely
                    if likely[other] == layout and not any(fnmatchcase(other, one) for one in used)
                ]
                if others and guess.options["spikes"] != name.rpartition(".")[0]:
                    doubt = Note(
                        f"It leaves out {listing(others, 6)}, which may hold spikes too.", code="other_spikes"
                    )
                    guess = guess.with_options(doubt)
                    guess = guess.or_if(f"the spikes are in {others[0]}", spikes=others[0], unit_columns=None)
                yield guess
