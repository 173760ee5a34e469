"""The unit table's rows and columns, for Qt."""

from typing import Any

import numpy as np
from PyQt5.QtCore import QAbstractTableModel, QModelIndex, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QPainter, QPen, QPixmap

from neotuning.plots import Direction
from neotuning_gui import theme
from neotuning_gui.model.session import Session
from neotuning_gui.model.unit_columns import UnitColumn
from neotuning_gui.widgets import as_tooltip

_ROOT = QModelIndex()


def _needle(degrees: float, period: float) -> QPixmap:
    picture = QPixmap(26, 26)
    picture.setDevicePixelRatio(2)
    picture.fill(Qt.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.translate(6.5, 6.5)
        painter.rotate(-degrees)
        # A disc keeps a blue arrow visible in the selected row.
        painter.setPen(Qt.NoPen)
        painter.setBrush(QColor(theme.current().ground))
        painter.drawEllipse(QRectF(-6.5, -6.5, 13, 13))
        painter.setPen(QPen(theme.current().color(Direction(degrees, period)), 2, cap=Qt.RoundCap))
        painter.drawLine(-5, 0, 5, 0)
        if period == 360:
            painter.drawLine(5, 0, 2, 3)
            painter.drawLine(5, 0, 2, -3)
    return picture


class UnitModel(QAbstractTableModel):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.columns: list[UnitColumn] = []
        self.rows = np.zeros(0, dtype=int)
        self.units: list[str] = []
        self._excluded: set[str] = set()

    def fill(self, columns: list[UnitColumn], rows: np.ndarray) -> None:
        self.beginResetModel()
        self.columns, self.rows, self.units = columns, rows, columns[0].values[rows].tolist()
        self._excluded = set(self._session.definition.exclude_units)
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.columns)

    def flags(self, index: QModelIndex) -> Qt.ItemFlags:
        flags = Qt.ItemFlags(Qt.ItemIsEnabled | Qt.ItemIsSelectable)
        return flags | Qt.ItemIsUserCheckable if index.column() == 0 and self._session.selection else flags

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.DisplayRole) -> Any:
        if orientation != Qt.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == Qt.DisplayRole:
            return f"{column.heading}\n{'stale' if column.stale else column.unit}"
        if role == Qt.TextAlignmentRole:
            return int((Qt.AlignRight if column.numeric else Qt.AlignLeft) | Qt.AlignTop)
        if role == Qt.ForegroundRole and column.stale:
            return QColor(theme.current().caution)
        return as_tooltip(column.help) if role == Qt.ToolTipRole else None

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        column, row = self.columns[index.column()], self.rows[index.row()]
        excluded = self.units[index.row()] in self._excluded
        if role == Qt.DisplayRole:
            return column.text(row)
        if role == Qt.TextAlignmentRole:
            return int((Qt.AlignRight if column.numeric else Qt.AlignLeft) | Qt.AlignVCenter)
        if role == Qt.CheckStateRole and index.column() == 0:
            return Qt.Unchecked if excluded else Qt.Checked
        if role == Qt.ForegroundRole and (column.stale or excluded):
            return QColor(theme.current().muted)
        if role == Qt.FontRole and column.stale:
            font = QFont()
            font.setStrikeOut(True)
            return font
        if (
            role == Qt.DecorationRole
            and column.period
            and not column.stale
            and np.isfinite(column.values[row])
        ):
            return _needle(column.values[row], column.period)
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = Qt.EditRole) -> bool:
        if role == Qt.CheckStateRole:
            self._session.include([self.units[index.row()]], value == Qt.Checked)
        return role == Qt.CheckStateRole
