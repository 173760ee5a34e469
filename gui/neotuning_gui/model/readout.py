"""What lies under the pointer."""

import numpy as np

from neotuning.plots import Axis, Bars, Curve, HeatMap, Layer, Plot, Points, Vectors
from neotuning_gui.model.extents import floats
from neotuning_gui.model.tiles import Tile

_MOST_LINES = 14
_NEAR_PIXELS = 9


def _nearest(values: object, at: float) -> int:
    return int(np.nan_to_num(np.abs(floats(values) - at), nan=np.inf).argmin())


def _named(axis: Axis, value: float) -> str:
    text = axis.ticks.get(value) if axis.ticks else None
    return f"{axis.label or ('Time (s)' if axis.role == 'time' else 'At')}: {text or _number(value)}"


def _number(value: float) -> str:
    return f"{value:.4g}" if np.isfinite(value) else "none"


def _point_at(layer: Points, plot: Plot, x: float, y: float, pixel: tuple[float, float]) -> int | None:
    xs, ys = floats(layer.x), floats(layer.y)
    if plot.polar:
        distances = abs(ys * np.exp(1j * np.radians(xs)) - y * np.exp(1j * np.radians(x))) / pixel[1]
    else:
        distances = np.hypot((xs - x) / pixel[0], (ys - y) / pixel[1])
    index = _nearest(distances, 0) if len(distances) else None
    return index if index is not None and distances[index] <= _NEAR_PIXELS else None


def unit_at(plot: Plot, x: float, y: float, pixel: tuple[float, float]) -> str | None:
    """The unit behind a place in a plot. `pixel` is a pixel's size along both axes."""
    for axis, value in ((plot.y, y), (plot.x, x)):
        if axis.role == "unit" and axis.ticks:
            return list(axis.ticks.values())[_nearest(list(axis.ticks), value)]
    for layer in plot.layers:
        if isinstance(layer, Points) and layer.units is not None:
            index = _point_at(layer, plot, x, y, pixel)
            if index is not None:
                return str(layer.units[index])
    return None


def _lines(layer: Layer, plot: Plot, x: float, y: float, pixel: tuple[float, float]) -> list[str]:
    if not isinstance(layer, HeatMap | Points | Curve | Bars | Vectors) or not np.size(layer.x):
        return []
    xs = floats(layer.x)
    index = _nearest((xs - x + 180) % 360, 180) if plot.polar else _nearest(xs, x)
    where = f"{xs[index]:.4g}°" if plot.polar else _named(plot.x, xs[index])
    if isinstance(layer, HeatMap):
        row = _nearest(layer.y, y)
        value = _number(floats(layer.values[row])[index])
        return [where, _named(plot.y, floats(layer.y)[row]), f"{layer.label or 'Value'}: {value}"]
    if isinstance(layer, Vectors):
        length, degrees = floats(layer.length)[index], floats(layer.degrees)[index]
        return [where, _named(plot.y, length), f"Direction: {_number(degrees)}°"]
    if isinstance(layer, Points):
        near = _point_at(layer, plot, x, y, pixel)
        if near is None:
            return []
        unit = [] if layer.units is None else [f"Unit {layer.units[near]}"]
        return [*unit, _named(plot.x, xs[near]), _named(plot.y, floats(layer.y)[near])]
    text = f"{layer.label or plot.y.label or 'Value'}: {_number(floats(layer.y)[index])}"
    if isinstance(layer, Curve) and layer.low is not None and layer.high is not None:
        text += f" ({_number(floats(layer.low)[index])} to {_number(floats(layer.high)[index])})"
    return [where, text]


def values_at(tile: Tile, x: float, y: float, pixel: tuple[float, float]) -> list[str]:
    """The values at a place in a plot, a line for each."""
    plot = tile.plot
    if plot is None:
        return []
    lines = list(dict.fromkeys(line for layer in plot.layers for line in _lines(layer, plot, x, y, pixel)))
    if not lines and not plot.polar:
        lines = [_named(plot.x, x)]
        if 1 <= round(y) <= len(tile.row_names):
            lines.append(tile.row_names[round(y) - 1])
        elif plot.y.ticks and round(y) in plot.y.ticks:
            lines.append(plot.y.ticks[round(y)])
    return [*filter(None, [tile.veil, plot.title]), *lines][:_MOST_LINES]
