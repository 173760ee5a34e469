"""A folder of output that changes only once all of the new files are complete."""

import contextlib
import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from neotuning.core.errors import InputError
from neotuning.core.files import write_text
from neotuning.core.notes import Note, Remedy

MANIFEST = ".neotuning-output.json"
EARLIER = "earlier"
FORMAT_VERSION = 1
ELSEWHERE = Note("Choose another folder (", Remedy("out"), ")")
_STAGING = ".neotuning-partial-"


def sha256_of(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


class OutputFolder:
    """Knows, from a hidden list in the folder, which of its files an earlier run wrote."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record: dict[str, Any] = {}
        with contextlib.suppress(OSError, ValueError):
            record = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
            if isinstance(record, dict) and isinstance(record.get("files"), dict):
                self.record = record

    @property
    def written(self) -> list[str]:
        """The earlier run's files that are still there. The list never reaches outside the folder."""
        return [name for name in self.names() if name in self.record.get("files", ()) and name != MANIFEST]

    def names(self) -> list[str]:
        return sorted(file.name for file in self.path.iterdir()) if self.path.is_dir() else []

    def is_intact(self, name: str) -> bool:
        """Whether a file is just as the earlier run wrote it."""
        file, known = self.path / name, self.record.get("files", {})
        return name in known and file.is_file() and sha256_of(file) == known[name]

    def require_writable(self) -> None:
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. ", ELSEWHERE, ".")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"You may not write in {nearest}. ", ELSEWHERE, ".")
        if self.record.get("format", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f"A newer neotuning wrote {self.path}. ", ELSEWHERE, ", or upgrade.")

    def new_staging(self) -> Path:
        """A hidden folder to write into. It is on the same disk, so that its files can simply be renamed."""
        staging = self.path / f"{_STAGING}{secrets.token_hex(4)}"
        with self.explained():
            staging.mkdir(parents=True)
        return staging

    @contextlib.contextmanager
    def staging(self) -> Iterator[Path]:
        staging = self.new_staging()
        try:
            with self.explained():
                yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        """Name the file that the user knows, and not its hidden stand-in."""
        try:
            yield
        except OSError as error:
            hint = (
                "Close any of its files that are open in another program, and check that you may write there."
            )
            hint = hint if isinstance(error, PermissionError) else "Check the disk and its free space."
            raise InputError(
                f"{self.path} could not be written: {error.strerror or error}. {hint}"
            ) from error
        except InputError as error:
            hidden = re.compile(re.escape(_STAGING) + ".{8}.?")
            parts = (hidden.sub("", part) if isinstance(part, str) else part for part in error.note.parts)
            raise InputError(*parts, code=error.note.code, **error.note.where) from error.__cause__

    def sweep(self) -> None:
        """Remove what killed runs left half done."""
        for name in self.names():
            if name.startswith(_STAGING):
                shutil.rmtree(self.path / name, ignore_errors=True)

    def commit(
        self,
        staged: Iterable[Path],
        about: Mapping[str, Any],
        *,
        keep: Collection[str] = (),
        spare: Collection[str] = (),
        earlier: Path | None = None,
    ) -> list[str]:
        """Put the staged files in place of the earlier run's, all or none, and return their names.

        Parameters
        ----------
        about
            Stored in the list, for a later run.
        keep
            Files of the earlier run that belong to this one too.
        spare
            Files that are now the user's, and stay.
        earlier
            Where the files that make way are kept. Without it they are deleted.
        """
        with self.staging() as own:
            new = {file.name: file for file in staged}
            digests = {name: self.record["files"][name] for name in keep}
            digests |= {name: sha256_of(file) for name, file in new.items()}
            record = {"format": FORMAT_VERSION, "files": dict(sorted(digests.items())), **about}
            write_text(own / MANIFEST, json.dumps(record, indent=1))
            known = self.record.get("files", {})
            arriving = {MANIFEST: own / MANIFEST} | {
                name: file
                for name, file in new.items()
                if known.get(name) != digests[name] or not self.is_intact(name)
            }
            if folders := [name for name in arriving if (self.path / name).is_dir()]:
                raise InputError(f"{self.path / folders[0]} is a folder. ", ELSEWHERE, ", or move it.")
            replaced = [name for name in arriving if os.path.lexists(self.path / name)]
            stale = [name for name in self.written if name not in digests and name not in spare]
            unwanted = [*replaced, *filter(self.is_intact, stale)] if earlier is None else [MANIFEST]
            aside = earlier or self.path / f"{EARLIER}-{secrets.token_hex(3)}"
            leaving = [(self.path / name, aside / name) for name in reversed([*replaced, *stale])]
            try:
                if leaving:
                    aside.mkdir(parents=True, exist_ok=True)
                _move_all([*leaving, *((file, self.path / name) for name, file in arriving.items())])
                # A stale file that the user has edited is not ours to delete, so it stays aside.
                for name in unwanted:
                    (aside / name).unlink(missing_ok=True)
            finally:
                _remove_if_empty(aside, self.path)
        self.record = record
        self.sweep()
        return sorted(digests)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """On Windows a file that is open in Excel cannot move, and then everything goes back."""
    try:
        for source, target in moves:
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.rename(source)
        raise


def _remove_if_empty(folder: Path, within: Path) -> None:
    for one in (folder, *folder.parents):
        if within.is_relative_to(one):
            return
        try:
            one.rmdir()
        except OSError:
            return
