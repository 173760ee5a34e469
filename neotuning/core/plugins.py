"""Finding and running plugins: entry points, and the folders that the user names."""

import hashlib
import os
import site
import sys
import threading
import traceback
import types
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.core.files import path_order
from neotuning.core.notes import one_of

GROUP = "neotuning.plugins"
VARIABLE = "NEOTUNING_PLUGINS"


class Registry(Protocol):
    """What the loader needs of a registry."""

    kind: str
    described: str

    def takes(self, entry: object) -> bool: ...

    def add(self, entry: Any, module: str) -> Any: ...

    def module_of(self, entry: Any) -> str: ...

    def added(self) -> dict[str, Any]: ...

    def discard(self, name: str) -> None: ...


@dataclass(frozen=True)
class Plugin:
    """A file or an installed package, and the names that it added or the `error` for which it was skipped."""

    source: str
    analyses: tuple[str, ...] = ()
    decoders: tuple[str, ...] = ()
    error: str | None = None
    readers: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """All that it added."""
        return (*self.analyses, *self.decoders, *self.readers)


@dataclass(frozen=True)
class PluginSource:
    """A plugin before it has run. Its code lies in the module `package`, or below it."""

    name: str
    package: str
    load: Callable[[], object]
    is_file: bool = False
    content: bytes = b""

    def owns(self, module: str) -> bool:
        return f"{module}.".startswith(f"{self.package}.")


def installed_sources() -> tuple[list[PluginSource], dict[str, str]]:
    """The entry points, and what is wrong with each package whose entry points cannot be read."""
    sources: dict[str, PluginSource] = {}
    unreadable = {}
    for distribution in metadata.distributions(path=_installation_folders()):
        try:
            if GROUP not in (distribution.read_text("entry_points.txt") or ""):
                continue
            for point in distribution.entry_points.select(group=GROUP):
                if _is_being_imported(point.value.split(":")[0].strip()):
                    continue
                name = f"{point.name} (package {distribution.name})"
                sources.setdefault(
                    name, PluginSource(name, point.value.split(":")[0].split(".")[0], point.load)
                )
        except (OSError, TypeError, ValueError) as error:
            unreadable[f"package {distribution.name}"] = f"Its entry points cannot be read: {error}"
    return [sources[name] for name in sorted(sources)], unreadable


def _is_being_imported(module: str) -> bool:
    """A plugin that the user imports may look something up before it has registered anything."""
    return bool(getattr(getattr(sys.modules.get(module), "__spec__", None), "_initializing", False))


def _installation_folders() -> list[str]:
    """Python's path without the working folder, which may be a folder of someone else's data."""
    try:
        here = {os.path.realpath(Path.cwd())} - set(map(os.path.realpath, site.getsitepackages()))
    except OSError:
        here = set()
    return [folder for folder in sys.path if folder and os.path.realpath(folder) not in here]


def named_places() -> list[Path]:
    """The paths in the environment variable. Unlike in PATH, an empty one is not the working folder."""
    texts = (text.strip().strip('"') for text in os.environ.get(VARIABLE, "").split(os.pathsep))
    return list(dict.fromkeys(Path(text).expanduser().resolve() for text in texts if text))


def files_of(place: Path) -> list[PluginSource]:
    """A Python file, or those directly in a folder whose names do not start with a dot or an underscore."""
    try:
        if place.is_dir():
            files = sorted(
                (file for file in place.iterdir() if _is_python(file) and file.name[0] not in "._"),
                key=path_order,
            )
        elif _is_python(place):
            files = [place]
        else:
            raise InputError(f"{place} is neither a folder of plugins nor a .py file.")
    except OSError as error:
        raise InputError(f"The plugin folder {place} cannot be read: {error.strerror}.") from error
    return [_file_source(file) for file in files]


def _is_python(file: Path) -> bool:
    return file.suffix.lower() == ".py" and file.is_file()


def _file_source(file: Path) -> PluginSource:
    # The same in every process, and never that of a real module, whatever the file is called.
    tag = hashlib.sha256(os.fsencode(file)).hexdigest()[:8]
    module = f"neotuning.core.folder_plugins.{file.stem.replace('.', '_')}_{tag}"
    try:
        content = file.read_bytes()
    except OSError:
        content = b""
    return PluginSource(str(file), module, partial(_run_file, file, module), is_file=True, content=content)


def _run_file(file: Path, name: str) -> types.ModuleType:
    """Run the text itself: cached bytecode could be stale, and would litter the user's folder."""
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(file)
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    return module


class Loader:
    """Runs each plugin once, and takes back what a broken one had added."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.registries: list[Registry] = []
        """Each adds itself as it is made, which may be while a plugin is being imported."""
        self._started = False
        self.plugins: dict[str, Plugin] = {}
        self._busy = False
        self._digests: dict[str, bytes] = {}

    def register(self, extension: object, module: str) -> None:
        """Add a class or a reader, which `module` registers, to the registry of its kind."""
        for registry in self.registries:
            if registry.takes(extension):
                registry.add(extension, module)
                return
        kinds = one_of(sorted(registry.described for registry in self.registries))
        raise InputError(f"Only {kinds} can be registered, not {extension!r}.")

    def load_once(self) -> None:
        """What the registries call before each look-up: only the first call does anything."""
        with self.lock:
            if not self._started:
                self.load()

    def load(self) -> None:
        # A plugin may look something up, or load plugins, while it is being imported.
        if self._busy:
            return
        self._started = self._busy = True
        before = list(self.plugins.values())
        try:
            for source in self._sources():
                digest = hashlib.sha256(source.content).digest()
                known = self.plugins.get(source.name)
                if known is None or known.error or self._digests[source.name] != digest:
                    self.plugins[source.name], self._digests[source.name] = self._run(source), digest
        finally:
            self._busy = False
        for plugin in self.plugins.values():
            if plugin.error and plugin not in before:
                message = f"The plugin {plugin.source} was skipped. {plugin.error}"
                warnings.warn(message, NeotuningWarning, stacklevel=3)

    def _sources(self) -> list[PluginSource]:
        self.plugins = {name: plugin for name, plugin in self.plugins.items() if plugin.error is None}
        sources, unreadable = installed_sources()
        for place in named_places():
            try:
                sources += files_of(place)
            except InputError as error:
                unreadable[str(place)] = f"{error} It is named in {VARIABLE}."
        self.plugins |= {name: Plugin(name, error=error) for name, error in unreadable.items()}
        return sources

    def _run(self, source: PluginSource) -> Plugin:
        if source.is_file:
            self._discard(source, ())
        entries = [entry for registry in self.registries for entry in registry.added().values()]
        modules = set(sys.modules)
        try:
            target = source.load()
            if isinstance(target, type) or any(registry.takes(target) for registry in self.registries):
                self.register(target, source.package)
            names = {
                registry.kind: tuple(
                    name
                    for name, entry in sorted(registry.added().items())
                    if source.owns(registry.module_of(entry)) or entry not in entries
                )
                for registry in self.registries
            }
            if not any(names.values()):
                raise InputError(
                    "It adds nothing: put @neotuning.register above its analysis or decoder, or call that "
                    "with its reader."
                )
        except BaseException as error:
            # Another package that it imported stays imported, and so keeps what it registered.
            self._discard(source, entries)
            for module in set(sys.modules) - modules:
                if source.owns(module):
                    del sys.modules[module]
            if isinstance(error, KeyboardInterrupt):
                raise
            return Plugin(source.name, error=_explain(error, source))
        return Plugin(
            source.name, names.get("analysis", ()), names.get("decoder", ()), readers=names.get("reader", ())
        )

    def _discard(self, source: PluginSource, kept: Sequence[object]) -> None:
        for registry in self.registries:
            for name, entry in registry.added().items():
                if entry not in kept and source.owns(registry.module_of(entry)):
                    registry.discard(name)


def _explain(error: BaseException, source: PluginSource) -> str:
    """The cause in one line, with the plugin's last line that ran."""
    text = " ".join(str(error).split())
    if isinstance(error, SystemExit):
        text = f"It tried to end the program (exit {error.code})."
    elif not isinstance(error, InputError):
        text = f"{type(error).__name__}: {text}"
    lines = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if source.owns(frame.f_globals.get("__name__", ""))
    ]
    return text + "".join(lines[-1:])


LOADER = Loader()
