"""The pages about the selected unit."""

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QCheckBox

from neotuning_gui.model import unit_pages
from neotuning_gui.model.session import Session
from neotuning_gui.model.tiles import UPDATING, Tile
from neotuning_gui.model.unit_details import ACTIVITY, Part
from neotuning_gui.views.page import Page
from neotuning_gui.widgets import Choice, ShortLabel, column, label, row

# Greying out for less than this would only flicker.
_PATIENCE_MS = 120


class _UnitPage(Page):
    needs = "trials"

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.unit_changed)
        self.shown_unit: str | None = None
        self._source = unit_pages.UnitTiles(session)
        self._heading, self._facts = ShortLabel("heading"), ShortLabel()
        self._excluded = label("Excluded", "caution")
        self.sort_by = Choice("Sorting by the movement's onset sorts by reaction time.", "Trial order", 9)
        self.sort_by.chosen.connect(self.invalidate)
        self.bar = row(
            self._heading, self._excluded, self._facts, None, "Sort trials by", self.sort_by, spacing=8
        )
        self.bar.setContentsMargins(10, 3, 6, 3)
        self.setLayout(column(self.bar, self.board, spacing=0))
        self._patience = QTimer(self)
        self._patience.setSingleShot(True)
        self._patience.timeout.connect(lambda: self.board.veil(UPDATING))
        session.details.changed.connect(lambda part: self.invalidate() if part.unit == session.unit else None)

    def _tiles(self, unit: str) -> tuple[list[Tile], float] | None:
        raise NotImplementedError

    def refresh(self) -> None:
        session, unit = self.session, self.session.unit
        if session.selection is None or unit is None:
            self.board.show_tiles([])
            return
        self.sort_by.offer(
            session.selection.events,
            self.sort_by.value if self.sort_by.value in session.selection.events else None,
        )
        self._source.begin()
        page = self._tiles(unit) if session.settled else None
        if page is None:
            self._wait()
        else:
            self._show(unit, page)
        asked = self._source.asked
        session.details.want([*asked, *self._for_neighbours(unit, asked)])
        session.results.need([])

    def _wait(self) -> None:
        if not self.board.panels:
            self.board.show_tiles([Tile(message="Computing…")])
        if not self._patience.isActive():
            self._patience.start(_PATIENCE_MS)

    def _show(self, unit: str, page: tuple[list[Tile], float]) -> None:
        session = self.session
        self._patience.stop()
        self.shown_unit = unit
        self._heading.setText(f"Unit {unit}")
        self._excluded.setVisible(unit in session.definition.exclude_units)
        self._facts.setText(self._describe(unit))
        self.show_marks()
        self.board.show_tiles(*page)
        # Drawing takes twice as long once the work for the next unit competes for the interpreter.
        self.board.widget().repaint()

    def _describe(self, unit: str) -> str:
        return ""

    def _for_neighbours(self, unit: str, asked: list[Part]) -> list[Part]:
        """The next unit in the table is the likeliest to be wanted."""
        order = self.table_order()
        following = order[order.index(unit) + 1 :][:1] if unit in order else []
        ahead = [part._replace(unit=other) for other in following for part in asked]
        return sorted(ahead, key=lambda part: part.name != ACTIVITY)


class UnitView(_UnitPage):
    """Rasters and rates round the tuning curve, and the statistics over time."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.single_trials = QCheckBox("Single-trial rates")
        self.single_trials.toggled.connect(self.invalidate)
        self.bar.addWidget(self.single_trials)

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [f"Unit {self.shown_unit}", self.condition_text()]))

    def _tiles(self, unit: str) -> tuple[list[Tile], float] | None:
        singles = self.single_trials.isChecked()
        return unit_pages.class_page(self._source, self.session, unit, self.sort_by.value, singles)

    def _describe(self, unit: str) -> str:
        assert self.session.selection is not None
        count = len(self.session.selection.every_unit[self.session.value].rows(unit))
        return " · ".join(filter(None, [self.condition_text(), f"{count:,} trials", "rates: mean ± SEM"]))


class ConditionsView(_UnitPage):
    """The selected unit in every condition, side by side."""

    @property
    def title(self) -> str:
        return f"Unit {self.shown_unit} by {self.session.condition}"

    def _tiles(self, unit: str) -> tuple[list[Tile], float] | None:
        if self.session.condition is None:
            return [
                Tile(
                    message="Choose a column as “Condition” in the bar above to see its values side by side."
                )
            ], 0
        return unit_pages.condition_page(self._source, self.session, unit, self.sort_by.value)

    def _describe(self, unit: str) -> str:
        assert self.session.selection is not None
        count, most = len(self.session.selection.values), unit_pages.MOST_CONDITIONS
        return (
            f"{most} of {count} conditions, from the selected one on"
            if count > most
            else "each row on one scale" * (count > 1)
        )
