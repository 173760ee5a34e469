"""The top folder of a batch: its table, its page, and the place for what has been superseded."""

import contextlib
import itertools
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from neotuning.core.errors import InputError, NeotuningWarning, listing
from neotuning.core.files import write_csv, write_text
from neotuning.core.notes import Remedy
from neotuning.io.source import Source
from neotuning.workflow.batch_item import is_outdated
from neotuning.workflow.output_folder import EARLIER, ELSEWHERE, MANIFEST, OutputFolder
from neotuning.workflow.outputs import RECIPE, REPORT, inputs_among, is_users_recipe
from neotuning.workflow.paths import for_folder, from_folder
from neotuning.workflow.recipe import Recipe
from neotuning.workflow.summary import SUMMARY, Standing, summary_table, write_study_page

POOL, RECORDINGS = "pooled", "recordings"
_SECONDS_BETWEEN_UPDATES = 5


class StudyFolder:
    def __init__(self, path: Path, recipe: Recipe, overwrite: bool, recipe_file: Path | None) -> None:
        self.path, self.notes = path, list[str]()
        self._folder, self._recipe, self._overwrite = OutputFolder(path), recipe, overwrite
        self._folder.require_writable()
        self._spare = [RECIPE] if is_users_recipe(self._folder, recipe_file, recipe) else []
        taken = [n for n in (SUMMARY, REPORT, RECIPE) if (path / n).exists() and n not in self._spare]
        if inputs := inputs_among(self._folder, taken, recipe):
            raise InputError(f"{path / inputs[0]} is an input, and would be replaced. ", ELSEWHERE, ".")
        if taken and self._folder.record.get("kind") != "batch" and not overwrite:
            raise InputError(
                f"{path} already holds {listing(taken)}, and not from a batch. ",
                ELSEWHERE,
                ", or add ",
                Remedy("overwrite", True),
                ".",
            )
        self._earlier = next(p for n in itertools.count(1) if not (p := path / EARLIER / str(n)).exists())
        self._standings: dict[str, Standing] = {}
        self._updated: float | None = None
        self._recordings: dict[str, str] = {}
        self._missing: dict[str, Standing] = {}
        self._unused: list[str] = []

    def account_for(self, sources: Mapping[str, Source], unused: Mapping[str, Path]) -> None:
        """Take this batch's recordings and its other files, and find which of the last batch's are gone."""
        self._recordings = {name: for_folder(str(one.path), self.path) for name, one in sources.items()}
        self._unused, passed_over = list(unused), set(unused.values())
        for name, written in self._folder.record.get("recordings", {}).items():
            path = Path(from_folder(written, self.path))
            if name not in sources and (path in passed_over or not path.exists()):
                cause = "It is no longer recognised" if path.exists() else "It was moved, renamed or deleted"
                self._missing[name] = Standing("missing", problem=f"The last batch had it. {cause}.")

    def expect(self, folders: Mapping[str, str]) -> None:
        self._standings = {name: Standing(folder=folder) for name, folder in folders.items()}
        others = {POOL, *(f"{RECORDINGS}/{name}" for name in OutputFolder(self.path / RECORDINGS).names())}
        for place in sorted(others - set(folders.values())):
            is_ours = OutputFolder(self.path / place).record.get("kind") == "recording"
            if is_ours and is_outdated(self.path / place) and self._retire(place):
                note = (
                    f"The results in {place} were out of date, and are now in {EARLIER}/{self._earlier.name}."
                )
                self.notes.append(note)
                warnings.warn(note, NeotuningWarning, stacklevel=5)

    def folder_of(self, name: str) -> Path:
        return self.path / self._standings[name].folder

    def earlier(self, name: str) -> Path | None:
        """Where a recording's superseded files go, unless they are to be deleted."""
        return None if self._overwrite else self._earlier / self._standings[name].folder

    def succeeded(self, name: str, headlines: Mapping[str, Any]) -> None:
        self._standings[name] = Standing("done", self._standings[name].folder, headlines=headlines)

    def failed(self, name: str, problem: str) -> None:
        place = self._standings.get(name, Standing()).folder
        self._standings[name] = Standing("failed", problem=problem)
        if place and self._retire(place):
            self.update()

    def _retire(self, place: str) -> bool:
        """Older results are kept, even with `overwrite`, but not where they would pass as current."""
        folder, moved = OutputFolder(self.path / place), False
        with contextlib.suppress(InputError, OSError):
            folder.sweep()
            if folder.written:
                folder.require_writable()
                folder.commit([], {}, earlier=self._earlier / place)
                (folder.path / MANIFEST).unlink()
                moved = True
            folder.path.rmdir()
        return moved

    def update(self) -> None:
        """Keep the table in step with the folders, in case the batch is interrupted."""
        is_due = self._updated is None or time.monotonic() - self._updated > _SECONDS_BETWEEN_UPDATES
        if is_due and any(standing.status == "pending" for standing in self._standings.values()):
            # If the disk stays full, `finish` will say so.
            with contextlib.suppress(InputError):
                self._write(finished=False)

    def finish(self) -> pd.DataFrame:
        self._write(finished=True)
        return summary_table(self._all)

    @property
    def _all(self) -> dict[str, Standing]:
        return self._standings | self._missing

    def _write(self, *, finished: bool) -> None:
        folder = self._folder
        is_draft = folder.record.get("finished") is False and all(map(folder.is_intact, folder.written))
        with folder.staging() as staging:
            table = summary_table(self._all)
            write_csv(staging / SUMMARY, table.map(_storable))
            write_study_page(self._all, staging / REPORT, self.notes, self._unused, figures=finished)
            if not self._spare:
                write_text(staging / RECIPE, self._recipe.to_toml(folder=self.path))
            earlier = None if self._overwrite or is_draft else self._earlier
            about = {"kind": "batch", "finished": finished, "recordings": self._recordings}
            folder.commit(list(staging.iterdir()), about, spare=self._spare, earlier=earlier)
        self._updated = time.monotonic()


def _storable(cell: Any) -> Any:
    """A file name in another encoding holds lone surrogates, which UTF-8 cannot store."""
    return cell.encode(errors="replace").decode() if isinstance(cell, str) else cell
