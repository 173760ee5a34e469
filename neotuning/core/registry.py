"""Named analyses and decoders. Built-ins register exactly as plugins do."""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from neotuning.core.errors import InputError, listing, unknown
from neotuning.core.plugins import LOADER

Entry = TypeVar("Entry", bound=type[Any])


class Registry(Generic[Entry]):
    """Subclasses of `base` by `name`. The built-ins are the modules of `package`, imported on first use.

    `check` refuses a plugin's class that could not be used.
    """

    def __init__(
        self, base: type, package: str, first: Sequence[str], check: Callable[[Entry], None]
    ) -> None:
        self.base, self.kind = base, base.__name__.lower()
        self.described = f"a subclass of {base.__name__}"
        self._package, self._first, self._check = package, first, check
        self._loaded = False
        self._entries: dict[str, Entry] = {}
        LOADER.registries.append(self)

    def takes(self, entry: object) -> bool:
        return isinstance(entry, type) and issubclass(entry, self.base)

    def module_of(self, entry: Entry) -> str:
        return entry.__module__

    def add(self, entry: Entry, module: str = "") -> Entry:
        """A class knows its own module."""
        if inspect.isabstract(entry):
            raise InputError(
                f"{entry.__name__} lacks the method {listing(sorted(entry.__abstractmethods__))}."
            )
        name = getattr(entry, "name", None)
        if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise InputError(
                f"{entry.__name__} needs a `name` of lower-case letters, digits and underscores."
            )
        if not self._is_built_in(entry):
            self._check(entry)
            self._load_built_in()
        taken = self._entries.get(name)
        # Defining a class again, as a notebook does, replaces it.
        if taken is not None and (taken.__module__, taken.__qualname__) != (
            entry.__module__,
            entry.__qualname__,
        ):
            raise InputError(f"The {self.kind} name {name!r} is taken by {taken.__module__}. Choose another.")
        self._entries[name] = entry
        return entry

    def all(self) -> dict[str, Entry]:
        """The built-ins in their usual order, then the others."""
        self._load_built_in()
        LOADER.load_once()
        order = {name: position for position, name in enumerate(self._first)}
        entries = sorted(
            self._entries.values(),
            key=lambda e: (not self._is_built_in(e), order.get(e.name, len(order)), e.name),
        )
        return {entry.name: entry for entry in entries}

    def added(self) -> dict[str, Entry]:
        """Those that are not built in."""
        return {name: entry for name, entry in self._entries.items() if not self._is_built_in(entry)}

    def discard(self, name: str) -> None:
        self._entries.pop(name, None)

    def get(self, name: str) -> Entry:
        entries = self.all()
        if name not in entries:
            raise unknown(self.kind, name, entries)
        return entries[name]

    def _is_built_in(self, entry: Entry) -> bool:
        return entry.__module__.startswith(f"{self._package}.")

    def _load_built_in(self) -> None:
        if not self._loaded:
            for module in pkgutil.iter_modules(importlib.import_module(self._package).__path__):
                importlib.import_module(f"{self._package}.{module.name}")
            self._loaded = True
