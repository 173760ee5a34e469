"""Loading folders of plugins, with the user's consent."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtWidgets import QFileDialog

import neotuning as nt
from neotuning_gui.dialogs.files import ask_to_open
from neotuning_gui.model.tasks import Task
from neotuning_gui.widgets import ask

if TYPE_CHECKING:
    from neotuning_gui.window import MainWindow


class Plugins:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window

    @property
    def remembered(self) -> list[str]:
        return list(map(str, self._window.preferences.get("plugins", [])))

    def browse(self) -> None:
        ask_to_open(
            self._window, "Folder of plugins", "", lambda paths: self._ask(paths[0]), QFileDialog.Directory
        )

    def forget(self) -> None:
        self._window.preferences.set("plugins", [])
        self._window.status.showMessage("No plugin folder will be loaded at the next start.", 6000)

    def load_remembered(self, then: Callable[[], object]) -> None:
        """Whatever is opened at the start may need them, so it waits."""
        self._load([folder for folder in self.remembered if Path(folder).is_dir()], then)

    def _ask(self, folder: str) -> None:
        def always() -> None:
            self._window.preferences.set("plugins", list(dict.fromkeys([*self.remembered, folder])))
            self._load([folder])

        question = (
            f"Every Python file in\n{folder}\nwill be run, and can do whatever you can. Do you trust them?"
        )
        ask(self._window, question, {"Load now": lambda: self._load([folder]), "Load at every start": always})

    def _load(self, folders: list[str], then: Callable[[], object] = lambda: None) -> None:
        window = self._window

        def done(report: nt.PluginReport) -> None:
            then()
            window.analyses.runner.invalidate()
            if names := [name for plugin in report.loaded for name in (*plugin.analyses, *plugin.decoders)]:
                window.status.showMessage(f"Plugins: {', '.join(names)}", 6000)
            if report.failed:
                window.error.say(
                    "\n".join(f"The plugin {one.source} was skipped. {one.error}" for one in report.failed)
                )

        def failed(error: BaseException) -> None:
            then()
            window.show_error(error)

        window.session.lanes["plugins"].submit(
            Task("Loading plugins", lambda _: nt.load_plugins(*folders), done, failed)
        )
