"""What is on screen, as plots for print."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import neotuning as nt
from neotuning.plots import Plot
from neotuning_gui.model.tiles import OUT_OF_DATE, UPDATING, Tile

_MOST_UNARRANGED = 6


def for_print(tiles: Sequence[Tile]) -> list[Plot]:
    """The plots, arranged about as on screen. On paper nothing could mark one as stale, so it is refused."""
    if any(tile.waiting or tile.veil in (OUT_OF_DATE, UPDATING) for tile in tiles):
        raise nt.InputError("This is out of date, so it is not exported. Wait for the update, or press F5.")
    drawn = [(tile, tile.plot) for tile in tiles if tile.plot is not None]
    if not drawn:
        raise nt.InputError("There is no plot to export yet.")
    cells = _cells([tile for tile, _ in drawn])
    return [
        replace(plot, title=plot.title or tile.name, cell=cell)
        for (tile, plot), cell in zip(drawn, cells, strict=True)
    ]


def _cells(tiles: Sequence[Tile]) -> Sequence[tuple[int, int] | None]:
    """The smallest grid in which every tile's middle has a cell to itself."""
    places = [tile.place for tile in tiles if tile.place]
    if len(places) == len(tiles) > _MOST_UNARRANGED:
        for n_rows, n_columns in sorted(
            product(range(1, 15), range(1, 9)), key=lambda size: size[0] * size[1]
        ):
            cells = [(int((y + h / 2) * n_rows), int((x + w / 2) * n_columns)) for x, y, w, h in places]
            if len(set(cells)) == len(cells):
                return cells
    return [None] * len(tiles)
