"""Looking up and adding analyses and decoders, and loading the plugins that hold them."""

import hashlib
import inspect
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from neotuning.analyses.common.base import ANALYSES, Analysis
from neotuning.analyses.common.parameters import describe
from neotuning.core.errors import InputError, NeotuningWarning, listing
from neotuning.core.files import StrPath
from neotuning.core.plugin_sources import VARIABLE, PluginSource, files_of, installed_sources, named_places
from neotuning.decoders.base import DECODERS, Decoder
from neotuning.decoders.classifiers import CLASSIFIERS

Extension = TypeVar("Extension", bound=type)

_NEEDS = ("nothing", "classes", "angles")


@dataclass(frozen=True)
class Plugin:
    """A file or an installed package, and the names that it added or the `error` for which it was skipped."""

    source: str
    analyses: tuple[str, ...] = ()
    decoders: tuple[str, ...] = ()
    error: str | None = None


@dataclass(frozen=True)
class PluginReport:
    """The plugins that were `loaded`, and those that `failed`."""

    loaded: tuple[Plugin, ...]
    failed: tuple[Plugin, ...]


def register(extension: Extension) -> Extension:
    """A class decorator that adds an analysis or a decoder to Python, the command line and the viewer."""
    if not (isinstance(extension, type) and issubclass(extension, Analysis | Decoder)):
        raise InputError(f"Only a subclass of Analysis or Decoder can be registered, not {extension!r}.")
    if inspect.isabstract(extension):
        raise InputError(
            f"{extension.__name__} lacks the method {listing(sorted(extension.__abstractmethods__))}."
        )
    if issubclass(extension, Analysis):
        _check_declaration(extension)
        ANALYSES.add(extension)
    else:
        name = getattr(extension, "name", None)
        if isinstance(name, str) and name in CLASSIFIERS and name not in DECODERS.all():
            raise InputError(f"The decoder name {name!r} is taken by a classifier. Choose another.")
        DECODERS.add(extension)
    return extension


def _check_declaration(analysis: type[Analysis]) -> None:
    """Fail now, and not when a form is built from it."""
    if analysis.needs not in _NEEDS:
        raise InputError(f"{analysis.__name__}.needs is {analysis.needs!r}. Available: {listing(_NEEDS)}.")
    try:
        analysis.model_rebuild()
    except Exception as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"A parameter of {analysis.__name__} has a type that cannot be used: {cause}"
        ) from error
    for name, field in analysis.model_fields.items():
        try:
            describe(name, field, with_choices=False)
        except InputError as error:
            raise InputError(f"The default of {analysis.__name__}.{name} cannot be used. {error}") from error


def available_analyses() -> dict[str, type[Analysis]]:
    """Every analysis by name."""
    return ANALYSES.all()


def get_analysis(name: str) -> type[Analysis]:
    """The analysis of this name, or an error that lists all."""
    return ANALYSES.get(name)


def available_decoders() -> dict[str, type[Decoder]]:
    """Every decoder by name."""
    return DECODERS.all()


def load_plugins(*folders: StrPath) -> PluginReport:
    """Run the Python files in these folders as plugins, and report on every plugin so far.

    Installed plugins, and the folders in the environment variable NEOTUNING_PLUGINS, load by themselves.
    A broken plugin gives a warning and adds nothing. Calling again loads new and edited files.

    Parameters
    ----------
    folders
        Folders, or single ``.py`` files. They are added to NEOTUNING_PLUGINS in this process, so that the
        processes that it starts have the same plugins.
    """
    places = [Path(folder).expanduser().resolve() for folder in folders]
    for folder, place in zip(folders, places, strict=True):
        if not os.fspath(folder).strip():
            raise InputError("The name of a plugin folder is empty. For the working folder, write a dot.")
        if os.pathsep in str(place):
            raise InputError(
                f"The path of the plugin folder {place} holds {os.pathsep!r}. Move or rename it."
            )
        files_of(place)
    with _LOADER.lock:
        if places:
            os.environ[VARIABLE] = os.pathsep.join(map(str, dict.fromkeys([*named_places(), *places])))
        _LOADER.load()
        plugins = list(_LOADER.plugins.values())
    return PluginReport(
        loaded=tuple(plugin for plugin in plugins if plugin.error is None),
        failed=tuple(plugin for plugin in plugins if plugin.error is not None),
    )


def load_installed_plugins() -> None:
    """What the registries call before each look-up: only the first call does anything."""
    with _LOADER.lock:
        if not _LOADER.started:
            _LOADER.load()


class _Loader:
    """Runs each plugin once, and takes back what a broken one had added."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.started = False
        self.plugins: dict[str, Plugin] = {}
        self._busy = False
        self._digests: dict[str, bytes] = {}

    def load(self) -> None:
        # A plugin may look something up, or load plugins, while it is being imported.
        if self._busy:
            return
        self.started = self._busy = True
        before = list(self.plugins.values())
        try:
            for source in self._sources():
                digest = hashlib.sha256(source.content).digest()
                known = self.plugins.get(source.name)
                if known is None or known.error or self._digests[source.name] != digest:
                    self.plugins[source.name], self._digests[source.name] = _run(source), digest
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


def _run(source: PluginSource) -> Plugin:
    if source.is_file:
        _discard(lambda entry: source.owns(entry.__module__))
    entries = [*ANALYSES.all().values(), *DECODERS.all().values()]
    modules = set(sys.modules)
    try:
        target = source.load()
        if isinstance(target, type):
            register(target)
        analyses, decoders = (
            tuple(
                name for name, entry in found.items() if source.owns(entry.__module__) or entry not in entries
            )
            for found in (ANALYSES.all(), DECODERS.all())
        )
        if not analyses and not decoders:
            raise InputError("It adds nothing: put @neotuning.register above its analysis or decoder.")
    except BaseException as error:
        # Another package that it imported stays imported, and so keeps what it registered.
        _discard(lambda entry: entry not in entries and source.owns(entry.__module__))
        for module in set(sys.modules) - modules:
            if source.owns(module):
                del sys.modules[module]
        if isinstance(error, KeyboardInterrupt):
            raise
        return Plugin(source.name, error=_explain(error, source))
    return Plugin(source.name, analyses, decoders)


def _discard(unwanted: Callable[[type], bool]) -> None:
    for registry in (ANALYSES, DECODERS):
        for name, entry in registry.all().items():
            if unwanted(entry):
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


_LOADER = _Loader()
