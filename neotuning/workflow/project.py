"""The viewer's work in one file: a zip of the recipe, the results and the state of the window."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Any, ClassVar, Self

from neotuning.analyses.common.loading import restore
from neotuning.core.errors import InputError, unknown
from neotuning.core.files import StrPath, atomic_path
from neotuning.core.limits import require_memory
from neotuning.results import netcdf
from neotuning.results.result import Result
from neotuning.version import __version__
from neotuning.workflow.paths import PLACEHOLDER, absolute, for_folder, from_folder
from neotuning.workflow.recipe import Recipe, change_paths, paths_of
from neotuning.workflow.toml_text import MAX_RECIPE_BYTES

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 16 * 2**30
_INDEX, _RECIPE = "project.json", "recipe.toml"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


@dataclass(frozen=True, kw_only=True, eq=False)
class Project:
    """A recipe, results and the viewer's state. It opens whole even where the data or a plugin are absent.

    Attributes
    ----------
    results
        By any names. They need not come from the recipe as it now stands.
    view
        Anything that JSON can hold.
    """

    SUFFIX: ClassVar[str] = ".ntproj"

    recipe: Recipe = field(default_factory=Recipe)
    results: Mapping[str, Result] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write it atomically. The recordings are referred to, not copied."""
        folder = Path(path).absolute().parent
        files = {name: f"results/{number}.nc" for number, name in enumerate(self.results, 1)}
        index = {
            "neotuning_project": FORMAT_VERSION,
            "written_by": __version__,
            "results": files,
            # Finds the data again when the project has moved without them.
            "paths": {for_folder(one, folder): absolute(one) for one in paths_of(self.recipe)},
            "view": dict(self.view),
        }
        try:
            texts = {_INDEX: json.dumps(index, indent=1), _RECIPE: self.recipe.to_toml(folder=folder)}
        except TypeError as error:
            raise InputError(f"The project's view must be plain JSON data: {error}.") from None
        if any(len(text.encode()) > MAX_RECIPE_BYTES for text in texts.values()):
            raise InputError(f"A project's view and recipe can each hold {MAX_RECIPE_BYTES >> 20} MiB.")
        with atomic_path(path, overwrite=overwrite) as partial, zipfile.ZipFile(partial, "w") as archive:
            for name, text in texts.items():
                archive.writestr(name, text, zipfile.ZIP_DEFLATED)
            for name, result in self.results.items():
                archive.writestr(files[name], netcdf.to_bytes(result.data), zipfile.ZIP_DEFLATED, 1)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Open a project. No recording is read, and nothing in it is run."""
        file = Path(path).expanduser()
        try:
            with zipfile.ZipFile(file) as archive:
                return cls._from_archive(archive, file.absolute().parent)
        except InputError as error:
            raise InputError(f"{file}: ", error.note) from None
        except OSError as error:
            raise InputError(f"{file} cannot be opened: {error.strerror or error}. Check the path.") from None
        except (*_DAMAGE, AttributeError) as error:
            raise InputError(f"{file} is not a neotuning project, or is damaged ({error}).") from None

    @classmethod
    def _from_archive(cls, archive: zipfile.ZipFile, folder: Path) -> Self:
        index = json.loads(_member(archive, _INDEX, MAX_RECIPE_BYTES))
        if index["neotuning_project"] > FORMAT_VERSION:
            raise InputError(
                f"It has project format {index['neotuning_project']}, and this neotuning reads up to "
                f"{FORMAT_VERSION}. Upgrade neotuning."
            )
        size = sum(archive.getinfo(member).file_size for member in index["results"].values())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"It unpacks to {size >> 30} GiB; the limit is {MAX_UNPACKED_BYTES >> 30} GiB.")
        require_memory(size, "Its results", "Open it on a larger machine.")

        def located(written: str) -> str:
            here, before = from_folder(written, folder), index["paths"].get(written, written)
            return before if not _exists(here) and Path(before).is_absolute() and _exists(before) else here

        recipe = Recipe.from_toml(_member(archive, _RECIPE, MAX_RECIPE_BYTES).decode())
        results = {
            name: restore(netcdf.read(_member(archive, member, MAX_UNPACKED_BYTES), f"The result {name}"))
            for name, member in index["results"].items()
        }
        return cls(recipe=change_paths(recipe, located), results=results, view=dict(index["view"]))

    def missing(self) -> list[str]:
        """The recordings, event files and tables that are no longer where the recipe says."""
        return [path for path in paths_of(self.recipe) if not _exists(path)]

    def relink(self, old: StrPath, new: StrPath) -> Self:
        """A copy in which `old` has moved to `new`. Other missing files that moved with it are found too."""
        before, after = os.fspath(old), absolute(os.fspath(new))
        if before not in paths_of(self.recipe):
            raise unknown("path in this project", before, paths_of(self.recipe))
        if not _exists(after):
            raise InputError(f"{after} does not exist. Choose the place that {before} has moved to.")
        moves = {path: _moved_along(path, before, after) for path in self.missing()} | {before: after}
        return replace(self, recipe=change_paths(self.recipe, lambda path: moves.get(path, path)))


def _member(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    size = archive.getinfo(name).file_size
    if size > most:
        raise InputError(f"Its part {name} unpacks to {size >> 20} MiB; the limit is {most >> 20} MiB.")
    with archive.open(name) as file:
        return file.read(size)


def _exists(path: str) -> bool:
    """A path with placeholders counts as there if the folder before them is."""
    first, *rest = PLACEHOLDER.split(path)
    return os.path.exists(Path(f"{first}x").parent if rest else Path(path).expanduser())  # noqa: PTH110


def _moved_along(path: str, old: str, new: str) -> str:
    """Where `path` is, if it has kept its place relative to the file that moved."""
    parts, old_parts = (one.replace("\\", "/").split("/") for one in (path, old))
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(parts, old_parts, strict=False))))
    places = [Path(new), *Path(new).parents]
    if (up := len(old_parts) - shared) >= len(places):
        return path
    candidate = str(places[up].joinpath(*parts[shared:]))
    return candidate if _exists(candidate) else path
