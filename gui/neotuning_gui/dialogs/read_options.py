"""Saying what a file does not say itself: its reader, its time unit, its variables."""

from pathlib import Path

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QDialog, QFormLayout, QFrame, QLineEdit, QScrollArea, QWidget

import neotuning as nt
from neotuning_gui.dialogs.files import PathField
from neotuning_gui.model.wording import assignments, explain, parse_assignments, parse_names, title_of
from neotuning_gui.widgets import TIME_UNITS, Banner, Choice, as_tooltip, button, column, form, label, row

_BETWEEN_PATHS = " | "
_TOGETHER = {"yes": "Yes: the files are one recording", "no": "No: each file is a recording"}


class ReadOptions(QDialog):
    """What is changed here applies to all of a recipe's sources."""

    chosen = pyqtSignal(object, bool)
    """With the recipe, and whether the reader may run code."""

    def __init__(self, parent: QWidget, recipe: nt.Recipe, matching: list[str], problem: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Open with options")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._recipe, self._first, self._matching = recipe, recipe.sources[0], matching
        source, readers = self._first, nt.readers()
        self.problem = Banner("caution")
        self.reader = Choice("The file's format.", "By the content", 30)
        self.reader.setMaxVisibleItems(24)
        named = source.reader if source.reader in readers else None
        self.reader.offer([*matching, *readers], named, lambda name: f"{name}: {readers[name].description}")
        self.reader.chosen.connect(self._show_options)
        self.time_unit = Choice("The unit of times in a file that states none.", "As the file states")
        self.time_unit.offer(TIME_UNITS, source.time_unit, TIME_UNITS.__getitem__)
        self.together = Choice(
            "Whether the files are one recording, such as a file for each channel or probe.",
            "Where the files make that plain",
        )
        said = None if source.together is None else "yes" if source.together else "no"
        self.together.offer(_TOGETHER, said, _TOGETHER.__getitem__)
        self._said_together = said
        folder = str(Path(str(source.path)).parent)
        self.events = PathField(
            "Events from", folder, "A second file with the events, as for a sorter's output."
        )
        self.events.line.setText(source.events or "")
        self.unit_table = PathField(
            "Unit table", folder, "A table of the units' areas, depths or cell types."
        )
        self.unit_table.line.setText(source.unit_table or "")
        self.signals = PathField(
            "Behaviour", folder, "A table with a column of times and one for each signal, such as position."
        )
        self.signals.line.setText(_BETWEEN_PATHS.join(source.signals))
        self.signals_options = QLineEdit(assignments(source.signals_options))
        self.signals_options.setPlaceholderText("Such as time_unit = ms, offset = 2.5 s")
        self.offset = QLineEdit("" if source.offset is None else str(source.offset))
        self.offset.setPlaceholderText("Added to that file's times, such as -150 s")
        self.as_units, self.as_events = (
            QLineEdit(", ".join(source.as_units)),
            QLineEdit(", ".join(source.as_events)),
        )
        self.as_units.setPlaceholderText("Event channels or codes, with commas")
        self.as_events.setPlaceholderText("Units, with commas")
        self.trust = QCheckBox("Allow this reader to run code from the file, or to download its maker's")
        self.options: dict[str, QLineEdit] = {}
        self._scroll = QScrollArea()
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.NoFrame)
        self.open_button = button("Open", self._choose, "primary")
        self.open_button.setDefault(True)
        names = ", ".join(Path(str(one.path)).name for one in recipe.sources)
        fields = {
            "Reader": self.reader,
            "Time unit": self.time_unit,
            "Recorded together": self.together,
            "Events from": self.events,
            "Offset": self.offset,
            "Unit table": self.unit_table,
            "Behaviour": self.signals,
            "Behaviour's options": self.signals_options,
            "Treat as units": self.as_units,
            "Treat as events": self.as_events,
        }
        actions = row(None, button("Cancel", self.reject), self.open_button)
        heading = label(names[:160], "heading", wrap=True)
        self.setLayout(
            column(
                heading, self.problem, form(fields), self._scroll, self.trust, actions, margin=12, spacing=8
            )
        )
        self._show_options()
        self.problem.say(problem)
        line = self.fontMetrics().height()
        self.resize(
            44 * line, min((34 + problem.count("\n") + 10 * (len(self.options) > 3)) * line, parent.height())
        )

    def _show_options(self) -> None:
        name = self.reader.value or (self._matching[0] if len(self._matching) == 1 else None)
        helps = {} if name is None else nt.readers()[name].options
        given = {
            n: ",".join(map(str, v)) if isinstance(v, list) else str(v)
            for n, v in self._first.options.items()
        }
        typed = given | {option: line.text() for option, line in self.options.items()}
        self.options, sheet = {}, QWidget()
        layout = QFormLayout(sheet)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
        if helps:
            layout.addRow(label(f"Options of {name}; fill in only what is needed", "muted"))
        for option, text in helps.items():
            line = self.options[option] = QLineEdit(typed.get(option, ""))
            line.setPlaceholderText(text)
            line.setToolTip(as_tooltip(text))
            layout.addRow(label(title_of(option)), line)
        self._scroll.setWidget(sheet)
        # Consent is given to one reader, by name. Only some of Neo's need it.
        self.trust.setChecked(False)
        chosen = self.reader.value
        self.trust.setVisible(chosen is not None and nt.readers()[chosen].rank == nt.Rank.NEO)

    def _choose(self) -> None:
        wanted = {
            "reader": self.reader.value,
            "time_unit": self.time_unit.value,
            "options": {name: text for name, line in self.options.items() if (text := line.text().strip())},
            "events": self.events.line.text().strip() or None,
            "offset": self.offset.text().strip() or None,
            "unit_table": self.unit_table.line.text().strip() or None,
            "signals": [
                *filter(None, map(str.strip, self.signals.line.text().split(_BETWEEN_PATHS.strip())))
            ],
            "as_units": parse_names(self.as_units.text()),
            "as_events": parse_names(self.as_events.text()),
        }
        if self.together.value != self._said_together:
            wanted["together"] = self.together.value
        try:
            wanted["signals_options"] = parse_assignments(self.signals_options.text())
            first = self._first.replace(**wanted)
            changes = {n: getattr(first, n) for n in wanted if getattr(first, n) != getattr(self._first, n)}
            recipe = self._recipe.replace(sources=[one.replace(**changes) for one in self._recipe.sources])
        except nt.InputError as error:
            self.problem.say(explain(error))
            return
        self.accept()
        self.chosen.emit(recipe, self.trust.isChecked())
