"""What is on screen, as plots for print."""

from collections.abc import Sequence
from dataclasses import replace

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
    placed = len(drawn) > _MOST_UNARRANGED and all(tile.place for tile, _ in drawn)
    if not placed:
        return [replace(plot, title=plot.title or tile.name, cell=None) for tile, plot in drawn]
    return [
        replace(
            plot,
            title=plot.title or tile.name,
            x=plot.x if tile.x_label and tile.x_numbers else replace(plot.x, label=""),
            place=tile.place,
        )
        for tile, plot in drawn
    ]
