"""Every command, with its key."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal

from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QAction, QMenu

import neotuning as nt
from neotuning_gui import theme
from neotuning_gui.dialogs.text import TextDialog
from neotuning_gui.widgets import without_mnemonic

if TYPE_CHECKING:
    from neotuning_gui.window import MainWindow

Need = Literal["nothing", "document", "trials", "files"]

_MOUSE = {
    "Click or drag in a plot over time": "Move the time cursor",
    "Click a unit's row or point in a plot": "See that unit's trials at that time",
    "Click a unit's onset or peak in the table": "Take the cursor there",
    "Point at a plot": "Read its values",
    "Right-click a plot": "Save it, or its numbers",
    "Ctrl+wheel, Ctrl+Shift+wheel": "Zoom in x, in y; a double click resets",
    "Right-click the table or its heading": "Include units, choose columns",
}
_ABOUT = [
    "Tuning and decoding of spike trains over time, built on Neo and Elephant.",
    "The methods are those of Rickert, Riehle, Aertsen, Rotter and Nawrot (2009), Journal of Neuroscience "
    "29:13870. Please cite that paper.",
    "neotuning has the BSD 3-clause licence. This window uses PyQt5, which has the GPL, version 3.",
]


class Menus:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self.actions: dict[str, QAction] = {}
        """By their text."""
        self._needs: dict[QAction, Need] = {}
        self._keys: dict[str, dict[str, object]] = {}
        for name, fill in (
            ("&File", self._fill_file),
            ("&Export", self._fill_export),
            ("&Analysis", self._fill_analysis),
            ("&Go", self._fill_go),
            ("&View", self._fill_view),
            ("&Help", self._fill_help),
        ):
            fill(window.menuBar().addMenu(name))

    def enable(self) -> None:
        session = self._window.session
        met = {
            "nothing": True,
            "document": session.selection is not None or bool(session.results.entries),
            "trials": session.selection is not None,
            "files": session.selection is not None and bool(session.recipe.sources),
        }
        for action, need in self._needs.items():
            action.setEnabled(met[need])

    def _add(
        self, menu: QMenu, text: str, do: Callable[[], object], key: str = "", need: Need = "document"
    ) -> QAction:
        action = self.actions[text] = menu.addAction(text, self._window.guarded(do))
        self._needs[action] = need
        if key:
            action.setShortcut(key)
            shown = action.shortcut().toString(QKeySequence.NativeText)
            self._keys.setdefault(menu.title().replace("&", ""), {})[text.removesuffix("…")] = shown
        return action

    def _fill_file(self, menu: QMenu) -> None:
        window, opener, add = self._window, self._window.opener, partial(self._add, menu)
        add("Open…", opener.browse, "Ctrl+O", "nothing")
        add("Open a folder…", lambda: opener.browse(folder=True), "Ctrl+Shift+O", "nothing")
        add("Open with options…", lambda: opener.browse(with_options=True), need="nothing")
        add(
            "Open a folder with options…",
            lambda: opener.browse(folder=True, with_options=True),
            need="nothing",
        )
        self.recent = menu.addMenu("Open recent")
        self.recent.aboutToShow.connect(self._fill_recent)
        add("Open the demo", opener.open_demo, need="nothing")
        menu.addSeparator()
        add("Define trials…", opener.define_trials, "Ctrl+T", "trials")
        add("Read again with other options…", opener.read_again, need="files")
        menu.addSeparator()
        add("Save project", window.saver.save, "Ctrl+S")
        add("Save project as…", window.saver.save_as, "Ctrl+Shift+S")
        add("Close", window.close_document, "Ctrl+W")
        add("Quit", window.close, "Ctrl+Q", "nothing")

    def _fill_recent(self) -> None:
        window = self._window
        self.recent.clear()
        for item in window.preferences.recent:
            self.recent.addAction(
                without_mnemonic(item.name), window.guarded(partial(window.opener.open_recent, item))
            )
        self.recent.addSeparator()
        self.recent.addAction("Clear the list", window.preferences.forget_recent)

    def _fill_export(self, menu: QMenu) -> None:
        exporter, add = self._window.exporter, partial(self._add, menu)
        add("This page as a figure…", exporter.page_figure, "Ctrl+E")
        add("This page's numbers…", exporter.page_numbers, "Ctrl+Shift+E")
        add("Unit table…", exporter.unit_table, "Ctrl+U")
        add("Selected result…", exporter.result)
        menu.addSeparator()
        add("Report…", exporter.report, "Ctrl+P")
        add("Recipe…", exporter.recipe, need="trials")
        add("Python script…", exporter.script, need="trials")

    def _fill_analysis(self, menu: QMenu) -> None:
        window, results, add = self._window, self._window.session.results, partial(self._add, menu)
        add("Run an analysis", window.run_analysis, "Ctrl+R", "trials")
        add("Update all results", results.update, "F5", "trials")
        add("Stop the work", window.status.stop, "Esc", "nothing")
        automatic: QAction = add(
            "Compute the views by themselves",
            lambda: window.set_automatic(automatic.isChecked()),
            need="nothing",
        )
        automatic.setCheckable(True)
        automatic.setChecked(results.automatic)
        add("Notes on the data…", window.show_notes)
        menu.addSeparator()
        add("Load a folder of plugins…", window.plugins.browse, need="nothing")
        add("Forget the plugin folders", window.plugins.forget, need="nothing")

    def _fill_go(self, menu: QMenu) -> None:
        units, time_bar, add = self._window.units, self._window.time_bar, partial(self._add, menu)
        add("Next unit", lambda: units.step(1), "Down")
        add("Previous unit", lambda: units.step(-1), "Up")
        add("Include or exclude the unit", units.toggle_included, "X", "trials")
        add("Filter the units", units.filter.setFocus, "Ctrl+F")
        add("Next condition", self._window.session.next_value, "C", "trials")
        menu.addSeparator()
        add("Later", lambda: time_bar.step(1), "Right")
        add("Earlier", lambda: time_bar.step(-1), "Left")
        add("Much later", lambda: time_bar.step(10), "Shift+Right")
        add("Much earlier", lambda: time_bar.step(-10), "Shift+Left")
        add("Play or pause", time_bar.toggle, "Space")

    def _fill_view(self, menu: QMenu) -> None:
        window, tabs, add = self._window, self._window.tabs, partial(self._add, menu)
        for index in range(tabs.count()):
            need: Need = "document" if tabs.widget(index) is window.analyses else "trials"
            add(tabs.tabText(index), partial(tabs.setCurrentIndex, index), f"Ctrl+{index + 1}", need)
        menu.addSeparator()
        dark: QAction = add("Dark", lambda: window.set_dark(dark.isChecked()), "Ctrl+D", "nothing")
        dark.setCheckable(True)
        dark.setChecked(theme.current().dark)
        add("Reset the layout", window.layout_keeper.reset, need="nothing")

    def _fill_help(self, menu: QMenu) -> None:
        window, add = self._window, partial(self._add, menu)
        add(
            "Keys and mouse",
            lambda: TextDialog(window, "Keys and mouse", {"Mouse": _MOUSE, **self._keys}),
            "F1",
            "nothing",
        )
        add(
            "About neotuning",
            lambda: TextDialog(window, "About", {f"neotuning {nt.__version__}": _ABOUT}),
            need="nothing",
        )
