"""Saving the project, and asking before work is lost."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import neotuning as nt
from neotuning_gui.dialogs.files import ask_to_save
from neotuning_gui.model.documents import project_of
from neotuning_gui.model.tasks import Task
from neotuning_gui.widgets import ask

if TYPE_CHECKING:
    from neotuning_gui.window import MainWindow


class Saver:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._session = window, window.session

    def unless_work_is_lost(self, go_on: Callable[[], object]) -> None:
        """Go on at once, or after the user has saved or given up what is unsaved."""
        if not self._session.unsaved:
            go_on()
            return
        question = f"Save your work on {self._session.name} as a project first?"
        ask(self._window, question, {"Save": lambda: self.save(go_on), "Discard": go_on})

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        if self._session.path is None:
            self.save_as(then)
        else:
            self._write(self._session.path, then, overwrite=True)

    def save_as(self, then: Callable[[], object] = lambda: None) -> None:
        def write(path: Path) -> None:
            # The dialog has asked only about the name as it was typed.
            whole = path if path.suffix.lower() == nt.Project.SUFFIX else Path(f"{path}{nt.Project.SUFFIX}")
            self._write(whole, then, overwrite=whole == path)

        folder, name = self._window.preferences.get("folder", ""), Path(self._session.name).stem
        ask_to_save(self._window, "Save project", folder, name, [f"Project (*{nt.Project.SUFFIX})"], write)

    def _write(self, path: Path, then: Callable[[], object], *, overwrite: bool) -> None:
        session, window = self._session, self._window
        project, edits, document = project_of(session, window.view_state()), session.edits, session.recipe

        def done(_: None) -> None:
            if session.recipe is document:
                session.path, session.saved_edits = path, edits
                window.opener.remember()
            window.show_saved(path)
            then()

        task = Task(
            f"Saving {path.name}", lambda _: project.save(path, overwrite=overwrite), done, window.show_error
        )
        session.lanes["files"].submit(task)
