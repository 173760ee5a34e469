"""Which numbers of a file are loaded."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

from neotuning.io.limits import MEGABYTE
from neotuning.io.mat.tree import without_indices
from neotuning.io.mat.values import Unread

MAX_ARRAY = 2000 * MEGABYTE
DEEPEST = 24
HEAD = 2000
"""How many numbers show what a long array holds."""
_FEW = 16
_GLANCE = 200_000


class Wanted:
    """The names that are asked for, within which everything is loaded.

    Without any, all variables are surveyed: short arrays are loaded, and the heads of long ones.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._patterns = [without_indices(name) for name in names]
        self._loaded = Counter[str]()
        self.asks_for = cache(self._asks_for)
        self.objects: list[tuple[str, str]] = []
        """The name and class of each object that was met and is wanted."""
        self.passed = Counter[str]()
        """For each variable, how many numbers were left on disk."""

    def _asks_for(self, name: str) -> bool:
        return any(fnmatchcase(f"{name}.", f"{pattern}.*") for pattern in self._patterns)

    def reaches(self, name: str) -> bool:
        """Whether a variable or field is wanted, or leads to something that is."""
        depth = name.count(".") + 1
        return not self._patterns or any(
            fnmatchcase(f"{name}.", ".".join(pattern.split(".")[:depth]) + ".*") for pattern in self._patterns
        )

    def count(self, name: str, size: int, itemsize: int) -> int:
        """How many of an array's numbers to load."""
        if size <= _FEW or (self.asks_for(name) and size * itemsize <= MAX_ARRAY):
            return size
        room = 0 if self._patterns else max(_GLANCE - self._loaded[name], 0)
        count = size if size <= room else min(HEAD, room)
        self._loaded[name] += count
        self.passed[name.partition(".")[0]] += size - count
        return count

    def object(self, name: str, matlab_class: str) -> Unread:
        if self.reaches(name):
            self.objects.append((name, matlab_class))
        return Unread(matlab_class)

    def sparse(self, name: str, shape: tuple[int, ...], rows: Any, starts: Any, values: np.ndarray) -> Any:
        """A sparse matrix as a full one, in single bytes if it holds counts."""
        values = values[: starts[-1]]
        if values.dtype != bool and np.all((values >= 0) & (values < 256) & (values % 1 == 0)):
            values = values.astype(np.uint8)
        size = shape[0] * shape[1]
        if self.count(name, size, values.itemsize) < size:
            return Unread("sparse", shape, np.r_[0, values[:HEAD]])
        full = np.zeros(shape, values.dtype)
        full[rows[: len(values)], np.repeat(np.arange(shape[1]), np.diff(starts).astype(int))] = values
        return full
