"""The top folder of a batch: its table, its page, and the place for what has been superseded."""

import contextlib
import itertools
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.files import write_csv, write_text
from neotuning.core.notes import Remedy
from neotuning.workflow.output_folder import EARLIER, ELSEWHERE, MANIFEST, OutputFolder
from neotuning.workflow.outputs import RECIPE, REPORT, inputs_among, is_users_recipe
from neotuning.workflow.recipe import Recipe
from neotuning.workflow.summary import SUMMARY, Standing, summary_table, write_study_page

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

    def expect(self, folders: Mapping[str, str]) -> None:
        self._standings = {name: Standing(folder=folder) for name, folder in folders.items()}

    def folder_of(self, name: str) -> Path:
        return self.path / self._standings[name].folder

    def earlier(self, name: str) -> Path | None:
        """Where a recording's superseded files go, unless they are to be deleted."""
        return None if self._overwrite else self._earlier / self._standings[name].folder

    def succeeded(self, name: str, headlines: Mapping[str, Any]) -> None:
        self._standings[name] = Standing("done", self._standings[name].folder, headlines=headlines)

    def failed(self, name: str, problem: str) -> None:
        """Its older results are kept, even with `overwrite`, but not where they would pass as current."""
        place = self._standings.get(name, Standing()).folder
        self._standings[name] = Standing("failed", problem=problem)
        if place:
            folder = OutputFolder(self.path / place)
            with contextlib.suppress(InputError, OSError):
                folder.sweep()
                if folder.written:
                    folder.require_writable()
                    folder.commit([], {}, earlier=self._earlier / place)
                    (folder.path / MANIFEST).unlink()
                    self.update()
                folder.path.rmdir()

    def update(self) -> None:
        """Keep the table in step with the folders, in case the batch is interrupted."""
        is_due = self._updated is None or time.monotonic() - self._updated > _SECONDS_BETWEEN_UPDATES
        if is_due and any(standing.status == "pending" for standing in self._standings.values()):
            # If the disk stays full, `finish` will say so.
            with contextlib.suppress(InputError):
                self._write(finished=False)

    def finish(self) -> pd.DataFrame:
        self._write(finished=True)
        return summary_table(self._standings)

    def _write(self, *, finished: bool) -> None:
        folder = self._folder
        is_draft = folder.record.get("finished") is False and all(map(folder.is_intact, folder.written))
        with folder.staging() as staging:
            table = summary_table(self._standings)
            write_csv(staging / SUMMARY, table.map(_storable))
            write_study_page(self._standings, staging / REPORT, self.notes, figures=finished)
            if not self._spare:
                write_text(staging / RECIPE, self._recipe.to_toml(folder=self.path))
            earlier = None if self._overwrite or is_draft else self._earlier
            about = {"kind": "batch", "finished": finished}
            folder.commit(list(staging.iterdir()), about, spare=self._spare, earlier=earlier)
        self._updated = time.monotonic()


def _storable(cell: Any) -> Any:
    """A file name in another encoding holds lone surrogates, which UTF-8 cannot store."""
    return cell.encode(errors="replace").decode() if isinstance(cell, str) else cell
