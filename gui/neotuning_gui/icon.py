"""The icon: a tuning curve among its targets. It is drawn, so it is sharp at any size and needs no file."""

import cmath
import math

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap, QPolygonF

from neotuning.plots import Direction
from neotuning_gui.theme import DARK


def _point(radius: float, degrees: float) -> QPointF:
    place = cmath.rect(radius, math.radians(degrees))
    return QPointF(place.real, -place.imag)


def picture(pixels: int) -> QPixmap:
    image = QPixmap(pixels, pixels)
    image.fill(Qt.transparent)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setWindow(-50, -50, 100, 100)
        painter.setPen(Qt.NoPen)
        painter.setBrush(QColor("#16283c"))
        painter.drawRoundedRect(QRectF(-48, -48, 96, 96), 21, 21)
        for degrees in range(0, 360, 45):
            painter.setBrush(DARK.color(Direction(degrees, 360)))
            painter.drawEllipse(_point(36, degrees), 5.5, 5.5)
        painter.setBrush(QColor("white"))
        radii = {d: 8 + 25 * math.exp(3.2 * (math.cos(math.radians(d - 45)) - 1)) for d in range(0, 360, 3)}
        painter.drawPolygon(QPolygonF([_point(r, d) - _point(7, 45) for d, r in radii.items()]))
    return image


def icon() -> QIcon:
    drawn = QIcon()
    for pixels in (16, 32, 48, 128, 256):
        drawn.addPixmap(picture(pixels))
    return drawn
