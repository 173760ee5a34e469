"""Telling the views that something changed."""

from collections.abc import Callable
from typing import Any


class Signal:
    """Calls its listeners in the order in which they connected, on the caller's thread."""

    def __init__(self) -> None:
        self._listeners: list[Callable[..., object]] = []

    def connect(self, listener: Callable[..., object]) -> None:
        self._listeners.append(listener)

    def emit(self, *values: Any) -> None:
        for listener in list(self._listeners):
            listener(*values)
