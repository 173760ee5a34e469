"""One output folder of a batch: what in it is still valid, and putting the rest in place."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neotuning.analyses.common.provenance import versions
from neotuning.core.errors import InputError
from neotuning.core.files import path_order, write_text
from neotuning.extensions import reader_plugins
from neotuning.io.source import Source
from neotuning.workflow.inputs import fingerprint, key_of
from neotuning.workflow.output_folder import OutputFolder, sha256_of
from neotuning.workflow.outputs import RECIPE, REPORT
from neotuning.workflow.paths import from_folder
from neotuning.workflow.recipe import Recipe, named_steps
from neotuning.workflow.step import Step, files_of, plugins_of, step_table
from neotuning.workflow.tasks import Outcome


def _files_read(step: Step) -> list[str]:
    return [sha256_of(path) for path in map(Path, files_of(step).values()) if path.is_file()]


def plugin_code(step: Step) -> list[str]:
    """A hash of each file of a step's plugins, which have no version that could be relied on."""
    return _code_of({kind.__name__: kind.__module__ for kind in plugins_of(step)})


def reader_code(source: Source) -> list[str]:
    """Likewise for the plugin that reads a source."""
    return _code_of(reader_plugins(str(source.path), source.reader))


def _code_of(modules: Mapping[str, str]) -> list[str]:
    files: set[Path] = set()
    for name, module in modules.items():
        file = getattr(sys.modules.get(module), "__file__", None)
        if module == "__main__" or file is None:
            raise InputError(
                f"{name} is defined in this script or notebook, where workers cannot find it. "
                "Move it to a file of its own, and load that with load_plugins."
            )
        files.update(Path(file).parent.glob("*.py"))
    return [sha256_of(file) for file in sorted(files, key=path_order)]


def is_outdated(path: Path) -> bool:
    """Whether an output folder's own recipe would no longer give its results, or cannot be followed."""
    try:
        return bool(BatchItem(Recipe.load(path / RECIPE), path, "", []).missing)
    except (InputError, OSError):
        return True


class BatchItem:
    """A recording, or the pool, with the steps that have to be computed for it."""

    def __init__(self, recipe: Recipe, path: Path, title: str, notes: list[str]) -> None:
        self.recipe, self.folder = recipe, OutputFolder(path)
        self.folder.require_writable()
        self._title, self._notes = title, notes
        # Paths are taken as seen from the output, so that a study can be moved as a whole.
        reading = recipe.replace(analyses=()).to_toml(folder=path)
        inputs = [fingerprint(Path(str(source.path)), source.reader) for source in recipe.sources]
        inputs += [code for source in recipe.sources for code in reader_code(source)]
        software = {name: version for name, version in versions().items() if name != "python"}
        self._keys = {
            name: key_of(reading, inputs, software, step_table(step), plugin_code(step), *_files_read(step))
            for name, step in named_steps(recipe).items()
        }
        self._report_key = key_of(list(self._keys.items()), title, notes)
        earlier = self.folder.record.get("steps", {})
        self._entries = {
            name: earlier[name] for name in self._keys if self._is_valid(name, earlier.get(name))
        }
        self._staged: list[Path] = []
        self._kept = [file for entry in self._entries.values() for file in entry["files"]]

    @property
    def missing(self) -> list[str]:
        """The steps that have no valid results."""
        return [name for name in self._keys if name not in self._entries]

    @property
    def is_current(self) -> bool:
        same = self.folder.record.get("report") == self._report_key
        return same and not self.missing and all(map(self.folder.is_intact, (REPORT, RECIPE)))

    @property
    def headlines(self) -> dict[str, Any]:
        return {key: row for name in self._keys for key, row in self._entries[name]["headlines"].items()}

    def task(self, steps: list[str], *, report: bool) -> dict[str, Any]:
        places = {file.name: file for file in self._staged}
        stored = {
            name: {
                key: str(places.get(file, self.folder.path / file)) for key, file in entry["results"].items()
            }
            for name, entry in self._entries.items()
        }
        return {
            "kind": "analyse",
            "recipe": self.recipe.to_toml(),
            "folder": str(self.folder.path),
            "steps": steps,
            "report": {"title": self._title, "notes": self._notes, "stored": stored} if report else None,
        }

    def receive(self, outcome: Outcome) -> None:
        staging = self.folder.path / outcome["staging"]
        if not staging.is_dir():
            raise InputError(
                f"What the worker wrote is not in {self.folder.path}. All must share that folder."
            )
        staged = sorted(staging.iterdir())
        if twice := {file.name for file in staged} & {*self._kept, *(file.name for file in self._staged)}:
            raise InputError(f"Two analyses would both write {min(twice)}. Give one another name.")
        self._staged += staged
        self._entries |= {name: entry | {"key": self._keys[name]} for name, entry in outcome["steps"].items()}

    def commit(self, earlier: Path | None) -> None:
        with self.folder.staging() as staging:
            write_text(staging / RECIPE, self.recipe.to_toml(folder=self.folder.path))
            about = {"kind": "recording", "report": self._report_key, "steps": self._entries}
            self.folder.commit([*self._staged, staging / RECIPE], about, keep=self._kept, earlier=earlier)

    def _is_valid(self, name: str, entry: Any) -> bool:
        with contextlib.suppress(InputError, OSError, KeyError, TypeError):
            side = {
                Path(from_folder(path, self.folder.path)): key for path, key in entry["companions"].items()
            }
            return (
                entry["key"] == self._keys[name]
                and all(fingerprint(path) == key for path, key in side.items())
                and all(map(self.folder.is_intact, entry["files"]))
            )
        return False
