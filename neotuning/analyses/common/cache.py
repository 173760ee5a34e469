"""Arrays that several analyses need, kept up to a budget. Keys describe content, so none goes stale."""

import threading
from collections.abc import Callable, Hashable

import numpy as np
from cachetools import LRUCache

from neotuning.core.limits import available_memory


class SharedArrays:
    """An `LRUCache` for many threads. Its arrays are read-only, and are computed outside the lock."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._lock = most_bytes, threading.Lock()
        self.clear()

    def get(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        with self._lock:
            array = self._arrays.get(key)
        if array is None:
            array = compute()
            array.flags.writeable = False
            with self._lock:
                if array.nbytes <= self._arrays.maxsize:
                    self._arrays[key] = array
        return array

    def clear(self) -> None:
        budget = min(self._most_bytes, available_memory() // 5)
        with self._lock:
            self._arrays: LRUCache[Hashable, np.ndarray] = LRUCache(budget, lambda array: array.nbytes)


RATES = SharedArrays(768 * 2**20)
LIKELIHOODS = SharedArrays(256 * 2**20)


def clear_cache() -> None:
    """Free the rates and likelihoods that are kept for later analyses, at most 1 GiB."""
    RATES.clear()
    LIKELIHOODS.clear()
