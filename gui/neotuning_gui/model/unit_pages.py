"""The tiles of the two pages about one unit: by class, and by condition."""

from dataclasses import replace

import numpy as np

import neotuning as nt
from neotuning.plots import Plot
from neotuning_gui.model.activity import Activity
from neotuning_gui.model.arrangement import arrange, within
from neotuning_gui.model.comparison import on_one_scale
from neotuning_gui.model.session import Session
from neotuning_gui.model.tiles import Tile, in_rows, tiles_of
from neotuning_gui.model.unit_details import ACTIVITY, Part

MOST_CLASSES = 24
MOST_CONDITIONS = 6
_WAITING = "Computing…"


class UnitTiles:
    """Turns the parts of a unit into tiles, once each, and lists the parts that were asked for."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.asked: list[Part] = []
        self._made: dict[object, list[Tile]] = {}
        self._used: dict[object, list[Tile]] = {}

    def begin(self) -> None:
        self.asked, self._made, self._used = [], self._used, {}

    def activity(self, unit: str, value: str | None) -> Activity | Tile:
        self.asked.append(part := Part(unit, value, ACTIVITY))
        found = self._session.details.get(part)
        return found if isinstance(found, Activity) else Tile(message=str(found or _WAITING))

    def of(self, part: Part, count: int) -> list[Tile]:
        """The first plots of an analysis of the unit, or as many messages."""
        self.asked.append(part)
        found = self._session.details.get(part)
        if not isinstance(found, nt.Result):
            return [Tile(message=str(found or _WAITING), waiting=found is None)] * count
        key = found, part.unit
        tiles = self._made.get(key) or tiles_of(found, self._session.time, unit=part.unit)
        if key not in self._made and part.name == "significance":
            level = f"p \N{LESS-THAN OR EQUAL TO} {found.data['alpha'].item():g}"
            tiles = [tile.changed(lambda plot: _with_level(plot, level)) for tile in tiles]
        self._used[key] = tiles
        return [tile.at(self._session.time) for tile in [*tiles, *tiles[-1:] * count][:count]]

    def by_class(self, activity: Activity, sort_by: str | None, single_trials: bool) -> list[Tile]:
        """A raster and a rate for each class, in turn. Very many classes share one of each."""
        key = activity, sort_by, single_trials
        codes = list(range(len(activity.classes)))
        groups = [[code] for code in codes] if len(codes) <= MOST_CLASSES else [codes]
        self._used[key] = self._made.get(key) or [
            tile
            for group in groups
            for tile in (
                activity.raster(_title(activity, group), group, sort_by),
                replace(
                    activity.curves("", group, single_trials=single_trials), name=_title(activity, group)
                ),
            )
        ]
        return self._used[key]

    def together(self, activity: Activity, title: str, sort_by: str | None) -> list[Tile]:
        key, codes = (activity, title, sort_by), list(range(len(activity.classes)))
        self._used[key] = self._made.get(key) or [
            activity.raster(title, codes, sort_by),
            activity.curves("Rate, mean ± SEM", codes),
        ]
        return self._used[key]


def _with_level(plot: Plot, level: str) -> Plot:
    layers = [replace(layer, label=level) if layer.label == "significant" else layer for layer in plot.layers]
    return replace(plot, layers=layers)


def _title(activity: Activity, codes: list[int]) -> str:
    label = activity.axes.attrs["label"]
    if len(codes) > 1 or not label:
        return "All trials"
    name = activity.classes[codes[0]]
    if "angle" not in activity.axes:
        return name if name[0].isalpha() and len(name) > 2 else f"{label} {name}"
    angle = f"{activity.axes['angle'].values[codes[0]]:g}"
    return f"{label} {name}°" if name == angle else f"{label} {name} ({angle}°)"


def _stacked(tiles: list[Tile]) -> list[Tile]:
    """Plots over time, one above the other, name their events at the top and their time at the bottom."""
    return [
        replace(tile, event_names=index == 0, x_label=index == len(tiles) - 1)
        for index, tile in enumerate(tiles)
    ]


def _statistics(source: UnitTiles, session: Session, unit: str, value: str | None, count: int) -> list[Tile]:
    assert session.selection is not None
    trials = session.selection.every_unit[value]
    if len(trials.classes) < 2:
        return []
    vectors = source.of(Part(unit, value, "tuning_vector"), count) if trials.angles is not None else []
    if vectors and vectors[0].plot is None and not vectors[0].waiting:
        vectors = vectors[:1]
    return [*vectors, *source.of(session.details.decoding(unit, value), 1)]


def class_page(
    source: UnitTiles, session: Session, unit: str, sort_by: str | None, single_trials: bool
) -> tuple[list[Tile], float] | None:
    """The classes round their tuning curve, beside the statistics; and the lines of height needed."""
    activity = source.activity(unit, session.value)
    if isinstance(activity, Tile):
        return None if activity.message == _WAITING else ([activity], 0)
    value, several = session.value, len(activity.classes) > 1
    pairs = source.by_class(activity, sort_by, single_trials)
    over_time = _statistics(source, session, unit, value, 3)
    if several and len(over_time) < 3 and len(pairs) > 2:
        over_time.insert(0, source.together(activity, "", None)[1])
    places, centre, rows = arrange(len(pairs) // 2, activity.angles, with_centre=several)
    ring = (0, 0, 0.665 if several else 1, 1)
    lowest = max(place[1] for place in places)
    tiles = []
    for place, raster, rate in zip(places, pairs[::2], pairs[1::2], strict=True):
        rate = replace(rate, event_names=False, x_label=bool(np.isclose(place[1], lowest)))
        split = 0.53 if rate.x_label else 0.56
        tiles.append(replace(raster, place=within(within(ring, place), (0, 0, 1, split))))
        tiles.append(replace(rate, place=within(within(ring, place), (0, split, 1, 1 - split))))
    if centre is not None:
        curve = source.of(Part(unit, value, "tuning_curve"), 1)[0]
        tiles.append(replace(curve, place=within(ring, centre), legend=False))
        density = replace(source.of(Part(unit, value, "class_densities"), 1)[0], legend=False)
        column = [[tile] for tile in [*_stacked(over_time), density]]
        heights = [1.15, *[0.88] * (len(column) - 3), 1.3, 1.15][-len(column) :]
        for tile in in_rows(column, heights):
            tiles.append(replace(tile, place=within((0.675, 0, 0.325, 1), tile.place or ring)))
    return tiles, max(9.7 * rows, 29 * several)


def condition_page(
    source: UnitTiles, session: Session, unit: str, sort_by: str | None
) -> tuple[list[Tile], float] | None:
    """A column for each condition, with every row on one scale."""
    assert session.selection is not None
    values = session.selection.values
    # With many conditions, the selected one and those after it are shown.
    first = min(values.index(session.value) if session.value else 0, max(len(values) - MOST_CONDITIONS, 0))
    values = values[first : first + MOST_CONDITIONS]
    activities = [source.activity(unit, value) for value in values]
    if any(isinstance(one, Tile) and one.message == _WAITING for one in activities):
        return None
    columns = []
    for value, activity in zip(values, activities, strict=True):
        title = f"{session.condition} {value}"
        if isinstance(activity, Tile):
            columns.append([Tile(message=f"{title}: {activity.message}")])
        else:
            columns.append(
                _stacked(
                    [
                        *source.together(activity, title, sort_by),
                        *_statistics(source, session, unit, value, 1),
                    ]
                )
            )
    depth = max(map(len, columns))
    rows = [[column[row] if row < len(column) else Tile() for column in columns] for row in range(depth)]
    return in_rows([rows[0], *map(on_one_scale, rows[1:])], [1.35, 1, 0.85, 1.05][:depth]), 30
