"""Looking up and adding analyses, decoders and readers, and loading the plugins that hold them."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from neotuning.analyses.common.base import ANALYSES, Analysis
from neotuning.core.errors import InputError
from neotuning.core.files import StrPath
from neotuning.core.plugins import LOADER, VARIABLE, Plugin, files_of, named_places
from neotuning.decoding.decoder import DECODERS, Decoder
from neotuning.io.finding import find_recordings
from neotuning.io.reader import Reader
from neotuning.io.registry import ADDED_READERS, matching

Extension = TypeVar("Extension", bound=type | Reader)


@dataclass(frozen=True)
class PluginReport:
    """The plugins that were `loaded`, and those that `failed`."""

    loaded: tuple[Plugin, ...]
    failed: tuple[Plugin, ...]


def register(extension: Extension) -> Extension:
    """Add an analysis, a decoder or a reader to Python, the command line and the viewer.

    Parameters
    ----------
    extension
        A subclass of `Analysis` or `Decoder`, for which this is a class decorator, or a `Reader`.

    Returns
    -------
    type or Reader
        The same object.
    """
    LOADER.register(extension, sys._getframe(1).f_globals.get("__name__", ""))
    return extension


def reader_plugins(path: StrPath, reader: str | None) -> dict[str, str]:
    """The plugin readers that may be used on a path, each with the name of its module."""
    LOADER.load_once()
    if not ADDED_READERS.added() or not (reader or Path(path).exists()):
        return {}
    used = (
        [reader.lower()]
        if reader
        else [one.name for found in find_recordings(path) for one in matching(found)]
    )
    return {name: ADDED_READERS.module_of(one) for name, one in ADDED_READERS.added().items() if name in used}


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
    with LOADER.lock:
        if places:
            os.environ[VARIABLE] = os.pathsep.join(map(str, dict.fromkeys([*named_places(), *places])))
        LOADER.load()
        plugins = list(LOADER.plugins.values())
    return PluginReport(
        loaded=tuple(plugin for plugin in plugins if plugin.error is None),
        failed=tuple(plugin for plugin in plugins if plugin.error is not None),
    )
