"""Plots described once, to be drawn by matplotlib for print and by the viewer on screen."""

from neotuning.plots.colors import Color, Direction, color_map, hex_color
from neotuning.plots.description import (
    Axis,
    Bars,
    Bundle,
    Curve,
    Guide,
    HeatMap,
    Layer,
    Plot,
    Points,
    Raster,
    Spans,
    Vectors,
    class_axis,
    class_cells,
    class_colors,
    time_axis,
)

__all__ = [
    "Axis",
    "Bars",
    "Bundle",
    "Color",
    "Curve",
    "Direction",
    "Guide",
    "HeatMap",
    "Layer",
    "Plot",
    "Points",
    "Raster",
    "Spans",
    "Vectors",
    "class_axis",
    "class_cells",
    "class_colors",
    "color_map",
    "hex_color",
    "time_axis",
]
