"""Where the parts of a panel go, and the way between its data and its pixels."""

import math

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QFont, QFontMetricsF

from neotuning.plots import Bars, Curve, Guide, HeatMap, Layer, Plot, Points, Raster, Spans
from neotuning_gui.model import extents
from neotuning_gui.model.extents import Limits, floats
from neotuning_gui.model.tiles import Tile

PAD = 6.0
SWATCH = 18.0
_MOST_LEGEND_ROWS = 3


class Frame:
    """The layout of one plot at one size. Limits along a log axis are logarithms."""

    def __init__(self, tile: Tile, plot: Plot, size: QSize, font: QFont, zoom: dict[str, Limits]) -> None:
        self.plot, self.polar, self.size = plot, plot.polar, size
        self.font, self.title_font = QFont(font), QFont(font)
        self.font.setPointSizeF(max(font.pointSizeF() * 0.88, 7))
        self.title_font.setPointSizeF(max(font.pointSizeF() * 0.94, 7))
        self.title_font.setBold(True)
        self.metrics = QFontMetricsF(self.font)
        self.line = line = self.metrics.height()
        self.x = zoom.get("x") or self._on_scale(extents.limits(plot, "x"), plot.x.log)
        self.y = zoom.get("y") or self._on_scale(extents.limits(plot, "y"), plot.y.log)
        self.heat_map = next((layer for layer in plot.layers if isinstance(layer, HeatMap)), None)
        self.x_label = "" if self.polar or not tile.x_label or not tile.x_numbers else plot.x.label
        self.y_label = plot.y.label if tile.y_label else ""
        self.names_events = tile.event_names and plot.x.role == "time" and bool(plot.events)
        top = self._lay_out_header(tile) + (line if self.names_events else 3)
        if self.polar:
            self._lay_out_circle(top)
        else:
            self._lay_out_axes(tile, top)

    @staticmethod
    def _on_scale(limits: Limits, log: bool) -> Limits:
        return (math.log10(limits[0]), math.log10(limits[1])) if log else limits

    def width_of(self, text: str) -> float:
        return self.metrics.horizontalAdvance(text)

    def elided(self, text: str, width: float) -> str:
        return self.metrics.elidedText(text, Qt.ElideMiddle, width + 1)

    def _lay_out_header(self, tile: Tile) -> float:
        """Put the legend beside the title or under it, where it hides no data. Returns the height."""
        metrics, room = QFontMetricsF(self.title_font), self.size.width() - 2 * PAD
        wide = metrics.horizontalAdvance(self.plot.title)
        rows = 0 if not self.plot.title else 2 if wide > room and self.size.height() > 170 else 1
        self.title_rect = QRectF(PAD, 3, room, rows * metrics.height())
        self.title = metrics.elidedText(self.plot.title, Qt.ElideRight, room * (1.85 if rows == 2 else 1))
        named = {
            layer.label: layer
            for layer in self.plot.layers
            if tile.legend
            and layer.label
            and isinstance(layer, Curve | Points | Bars | Guide | Spans | Raster)
        }
        texts = [self.elided(label, room - SWATCH) for label in named]
        widths = [SWATCH + self.width_of(text) + 9 for text in texts]
        beside = rows == 1 and wide + 12 + sum(widths) <= room + 9
        left, top = (PAD + room + 9 - sum(widths), 4.0) if beside else (PAD, self.title_rect.bottom())
        self.legend: list[tuple[Layer, str, QPointF]] = []
        for layer, text, width in zip(named.values(), texts, widths, strict=True):
            if left + width > PAD + room + 10:
                left, top = PAD, top + self.line
            self.legend.append((layer, text, QPointF(left, top)))
            left += width
        # So long a legend would leave no room for the plot; hovering names the layers.
        if (
            top + self.line - self.title_rect.bottom()
            > min(_MOST_LEGEND_ROWS * self.line, self.size.height() / 3) + 1
        ):
            self.legend = []
        return max(self.title_rect.bottom(), top + self.line if self.legend else 0)

    def _lay_out_circle(self, top: float) -> None:
        top += self.line - 3
        height = self.size.height() - top - self.line - 2
        side = max(min(self.size.width() - 2 * self.width_of("180°") - 2 * PAD, height), 10)
        self.area = QRectF((self.size.width() - side) / 2, top + (height - side) / 2, side, side)
        self.y_ticks = extents.round_ticks(*self.y, max(int(side / 5 / self.line), 3))
        self.x_ticks: list[tuple[float, str]] = []
        radius = self.y[1] - self.y[0]
        self.view = (-radius, radius), (-radius, radius)

    def _lay_out_axes(self, tile: Tile, top: float) -> None:
        plot, line, width = self.plot, self.line, self.size.width()
        bottom = (line + 5 if tile.x_numbers else 3) + (line + 1 if self.x_label else 0)
        height = max(self.size.height() - top - bottom, 10)
        most = int(height / line / (1.05 if plot.y.ticks and not plot.y.role else 1.9))
        y_ticks = extents.ticks(plot.y, *self.y, most)
        self.y_ticks = [(at, self.elided(text, width / 4)) for at, text in y_ticks]
        # A common least width keeps the time axes of stacked panels in line.
        numbers = max(self.width_of(text) for text in ["0.00", *(text for _, text in self.y_ticks)])
        left = 2 + (line if self.y_label else 0) + numbers + 7
        right = self.width_of("0.0") / 2 + 4
        if self.heat_map is not None:
            self.color_limits = extents.color_limits(self.heat_map)
            self.color_ticks = extents.round_ticks(*self.color_limits, int(height / line / 2.5))
            widest = max(self.width_of(text) for text in ["0.00", *(text for _, text in self.color_ticks)])
            right = 24 + widest + (line if self.heat_map.label else 0) + 4
        self.area = QRectF(round(left), round(top), max(round(width - left - right), 10), round(height))
        self.view = self.x, self.y
        self.x_ticks = self._fitting_x_ticks(tile.x_numbers)

    def _fitting_x_ticks(self, with_text: bool) -> list[tuple[float, str]]:
        axis, room = self.plot.x, self.area.width()
        each = self.width_of("-0.00") + 14
        if axis.ticks:
            each = min(max(map(self.width_of, axis.ticks.values())), self.width_of("0" * 6)) + 4
        ticks = extents.ticks(axis, *self.x, int(room / each))
        if axis.ticks:
            ticks = [(at, self.elided(text, room / len(ticks) - 4)) for at, text in ticks]
        return ticks if with_text else [(at, "") for at, _ in ticks]

    @property
    def pixel(self) -> tuple[float, float]:
        """The size of a pixel along both axes."""
        (left, right), (low, high) = self.view
        return (right - left) / self.area.width(), (high - low) / self.area.height()

    def reach(self, name: str) -> Limits:
        """The data's values at both ends of an axis."""
        if self.polar and name == "x":
            return 0.0, 360.0
        low, high = getattr(self, name)
        return (10**low, 10**high) if getattr(self.plot, name).log else (low, high)

    def project(self, x: object, y: object) -> tuple[np.ndarray, np.ndarray]:
        """Data as the view box's coordinates."""
        xs, ys = floats(x), floats(y)
        if self.polar:
            radius = np.maximum(ys - self.y[0], 0)
            return radius * np.cos(np.radians(xs)), radius * np.sin(np.radians(xs))
        return _logged(xs) if self.plot.x.log else xs, _logged(ys) if self.plot.y.log else ys

    def to_pixel(self, x: float, y: float) -> QPointF:
        shares = [
            (float(value) - low) / (high - low)
            for value, (low, high) in zip(self.project(x, y), self.view, strict=True)
        ]
        across = 1 - shares[0] if self.plot.x.inverted else shares[0]
        down = shares[1] if self.plot.y.inverted else 1 - shares[1]
        return self.area.topLeft() + QPointF(across * self.area.width(), down * self.area.height())

    def to_view(self, point: QPointF) -> tuple[float, float]:
        across = point.x() - self.area.left() if not self.plot.x.inverted else self.area.right() - point.x()
        up = self.area.bottom() - point.y() if not self.plot.y.inverted else point.y() - self.area.top()
        return self.view[0][0] + across * self.pixel[0], self.view[1][0] + up * self.pixel[1]

    def to_data(self, point: QPointF) -> tuple[float, float]:
        x, y = self.to_view(point)
        if self.polar:
            return math.degrees(math.atan2(y, x)) % 360, math.hypot(x, y) + self.y[0]
        return 10**x if self.plot.x.log else x, 10**y if self.plot.y.log else y


def _logged(values: np.ndarray) -> np.ndarray:
    return np.log10(np.maximum(values, 1e-300))
