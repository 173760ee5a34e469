import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning import plots
from neotuning.plots.figures import draw

X = np.array([0.0, 0.5, 1.0])
LAYERS = [
    plots.Curve(X, X**2, low=X - 1, high=X + 1, label="curve"),
    plots.Bundle(X, np.array([X, 2 * X]), label="bundle"),
    plots.Points(X, X, label="points", units=["a", "b", "c"]),
    plots.Bars(X, X, width=0.4, label="bars"),
    plots.Raster(X, [0, 0, 1], label="raster"),
    plots.Vectors(X, [1, np.nan, 2], [0, np.nan, 90], label="vectors"),
    plots.HeatMap(X, [0, 1], [[1, 2, 3], [4, np.nan, 6]], label="map"),
    plots.Guide(0.25, label="guide"),
    plots.Spans([0.1], [0.3], label="spans"),
]


def test_every_kind_of_layer_is_drawn_and_exported(tmp_path):
    panels = [plots.Plot(layer.label, [layer]) for layer in LAYERS]
    nt.save_plots(panels, tmp_path / "all.svg")
    nt.save_plots(panels, tmp_path / "all.csv")
    texts = {element.text for element in ET.parse(tmp_path / "all.svg").iter()}
    assert {layer.label for layer in LAYERS} <= texts
    rows = pd.read_csv(tmp_path / "all.csv").groupby("series").size().to_dict()
    threes = dict.fromkeys(["curve", "points", "bars", "raster", "vectors"], 3)
    assert rows == threes | {"bundle": 6, "map": 6, "guide": 1, "spans": 1}


def test_a_heat_maps_cells_lie_at_their_coordinates():
    image = draw([plots.Plot("", [LAYERS[6]])]).axes[0].images[0]
    assert image.get_extent() == [-0.25, 1.25, -0.5, 1.5]
    assert image.origin == "lower"
    assert image.get_array()[1, 0] == 4


def test_polar_angles_are_degrees():
    curve = plots.Curve([0, 90, 180], [1, 2, 3])
    line = draw([plots.Plot("", [curve], polar=True)]).axes[0].lines[0]
    np.testing.assert_allclose(line.get_xdata(), [0, np.pi / 2, np.pi])


@given(count=st.integers(1, 40), offset=st.floats(0, 360), are_angles=st.booleans())
def test_every_class_gets_a_cell_of_its_own(count, offset, are_angles):
    data = xr.Dataset(coords={"label": np.arange(count)})
    if are_angles:
        data.coords["angle"] = "label", offset + np.arange(count) * 360 / count
    assert len(set(plots.class_cells(data))) == count


def test_directions_lie_round_a_circle():
    data = xr.Dataset(coords={"label": list("rult"), "angle": ("label", [0, 90, 180, 270])})
    assert plots.class_cells(data) == [(1, 2), (0, 1), (1, 0), (2, 1)]


def test_the_colours_of_directions_are_cyclic():
    def color(*direction):
        return plots.hex_color(plots.Direction(*direction))

    assert color(0, 360) == color(360, 360) == color(180, 180)
    assert len({color(angle, 360) for angle in range(0, 360, 45)}) == 8


def test_an_unknown_figure_format_names_the_known_ones(tmp_path):
    with pytest.raises(nt.InputError, match=r"\.png, \.svg or \.pdf"):
        nt.save_plots([plots.Plot("", LAYERS[:1])], tmp_path / "figure.bmp")
    assert not list(tmp_path.iterdir())
