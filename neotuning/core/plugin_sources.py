"""Where plugins come from: entry points, and the folders that the user names. Nothing here runs one."""

import hashlib
import os
import site
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path

from neotuning.core.errors import InputError

GROUP = "neotuning.plugins"
VARIABLE = "NEOTUNING_PLUGINS"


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
            files = sorted(file for file in place.iterdir() if _is_python(file) and file.name[0] not in "._")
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
    module = f"neotuning.folder_plugins.{file.stem.replace('.', '_')}_{tag}"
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
