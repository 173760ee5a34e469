"""Arrays that several analyses need, kept up to a budget. Keys describe content, so none goes stale."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np

from neotuning.core.limits import available_memory


class ArrayCache:
    """The most recently used arrays, read-only because they are shared."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._budget: int | None = None
        self._arrays: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
                return self._arrays[key]
        array = compute()
        array.flags.writeable = False
        with self._lock:
            if self._budget is None:
                self._budget = min(self._most_bytes, available_memory() // 5)
            if key not in self._arrays:
                self._arrays[key] = array
                self._bytes += array.nbytes
            while self._bytes > self._budget:
                self._bytes -= self._arrays.popitem(last=False)[1].nbytes
        return array

    def clear(self) -> None:
        with self._lock:
            self._arrays.clear()
            self._bytes, self._budget = 0, None


RATES = ArrayCache(768 * 2**20)
LIKELIHOODS = ArrayCache(256 * 2**20)


def clear_cache() -> None:
    """Free the rates and likelihoods that are kept for later analyses, at most 1 GiB."""
    RATES.clear()
    LIKELIHOODS.clear()
