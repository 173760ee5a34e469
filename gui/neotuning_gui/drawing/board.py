"""Panels side by side, scrolling where they do not fit."""

from collections.abc import Sequence
from dataclasses import replace

from PyQt5.QtCore import QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QPalette, QResizeEvent
from PyQt5.QtWidgets import QFrame, QScrollArea, QWidget

from neotuning_gui.drawing.panel import Panel
from neotuning_gui.model.tiles import UPDATING, Tile

_MARGIN = 4


class Board(QScrollArea):
    """Shows placed tiles on panels that it keeps for the next ones."""

    time_picked = pyqtSignal(float)
    unit_picked = pyqtSignal(str)
    menu_wanted = pyqtSignal(Panel, QPoint)
    reflowed = pyqtSignal()
    """Another number of plots now fits in a row."""

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.NoFrame)
        self.setFocusPolicy(Qt.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.setBackgroundRole(QPalette.Base)
        self._sheet = QWidget()
        self._sheet.setBackgroundRole(QPalette.Base)
        self.setWidget(self._sheet)
        self._panels: list[Panel] = []
        self._count = self._columns = 0
        self._least_lines = 0.0
        self._time: float | None = None
        self._unit: str | None = None

    @property
    def panels(self) -> list[Panel]:
        return self._panels[: self._count]

    @property
    def columns(self) -> int:
        """How many ordinary plots fit in a row."""
        return max(self.width() // (23 * self.fontMetrics().height()), 1)

    def show_tiles(self, tiles: Sequence[Tile], least_lines: float = 0) -> None:
        """`least_lines` is the height, in lines of text, below which the board scrolls."""
        while len(self._panels) < len(tiles):
            self._add_panel()
        self._count, self._least_lines = len(tiles), least_lines
        for panel, tile in zip(self._panels, tiles, strict=False):
            # The last plot stays, greyed out, until its successor arrives: stepping would flicker otherwise.
            stays = tile.waiting and panel.tile.plot is not None and panel.tile.place == tile.place
            panel.show_tile(replace(panel.tile, veil=UPDATING, follow=None) if stays else tile)
            panel.set_marks(self._time, self._unit)
        self._arrange()
        for index, panel in enumerate(self._panels):
            panel.setVisible(index < len(tiles))
            if index >= len(tiles):
                panel.show_tile(Tile())

    def veil(self, words: str) -> None:
        """Mark all that is shown as not current."""
        for panel in self.panels:
            panel.show_tile(replace(panel.tile, veil=words))

    def set_marks(self, time: float, unit: str | None) -> None:
        """Move the cursor, and with it the plots that show one time."""
        moved, self._time, self._unit = time != self._time, time, unit
        for panel in self.panels:
            if moved and panel.tile.follow is not None:
                panel.show_tile(panel.tile.at(time))
            panel.set_marks(time, unit)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._arrange()
        if self.columns != self._columns:
            self._columns = self.columns
            self.reflowed.emit()

    def _add_panel(self) -> None:
        panel = Panel(self._sheet)
        panel.time_picked.connect(self.time_picked)
        panel.unit_picked.connect(self.unit_picked)
        panel.menu_wanted.connect(lambda point: self.menu_wanted.emit(panel, point))
        self._panels.append(panel)

    def _arrange(self) -> None:
        room = self.viewport().size()
        self._sheet.resize(
            room.width(), max(room.height(), int(self._least_lines * self.fontMetrics().height()))
        )
        inside = self._sheet.rect().adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        for panel in self.panels:
            left, top, width, height = panel.tile.place or (0, 0, 1, 1)
            xs = [inside.left() + round(share * inside.width()) for share in (left, left + width)]
            ys = [inside.top() + round(share * inside.height()) for share in (top, top + height)]
            panel.setGeometry(QRect(xs[0], ys[0], xs[1] - xs[0], ys[1] - ys[0]))
