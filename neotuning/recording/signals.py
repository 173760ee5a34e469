"""Behaviour that varies in time, such as position, speed or head direction."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neotuning.core.labels import label_text
from neotuning.core.quantity import seconds_per

MOST_COLUMNS = 64
"""A series with more is a raw recording, and no behaviour."""
MOST_VALUES = 10_000_000
"""Readers leave a longer series alone, as it is likely a raw voltage."""

_AXES = ("x", "y", "z")
_SPATIAL = re.compile(r"pos|vel|acc|xy|coord|loc|hand|eye|gaze|cursor|finger|led|track", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Signal:
    """One column of numbers at its own sample times."""

    name: str
    times: np.ndarray
    """Seconds on the recording's clock, rising and distinct."""
    values: np.ndarray
    """NaN where missing."""
    unit: str = ""
    """As the source gives it; "degrees" or "radians" for an angle."""
    series: str = ""
    """The name that it shares with the other columns of its series, if there are any."""


def column_names(series: str, count: int, given: Sequence[Any] = ()) -> list[str]:
    """What the columns of a series are called: position_x and position_y, or emg_1 and emg_2."""
    if count == 1:
        return [series or (label_text(given[0]) if len(given) else "") or "signal"]
    own = [label_text(name) for name in given]
    if not (all(own) and len(set(own)) == count):
        is_spatial = count <= len(_AXES) and (not series or _SPATIAL.search(series))
        own = list(_AXES[:count]) if is_spatial else [str(n + 1) for n in range(count)]
    return [f"{series}_{name}" if series else name for name in own]


def column_of_series(names: Iterable[str], column: str) -> str | None:
    """The signal that "x" means where position_x is the only one of its kind."""
    found = {name for name in names if name.casefold().endswith(f"_{column.casefold()}")}
    return found.pop() if len(found) == 1 else None


class Signals(Mapping[str, Signal]):
    """The signal objects of Segments, by column. Each is converted only when it is asked for."""

    def __init__(self, segments: Sequence[Any] = (), shifts: Sequence[float] | np.ndarray = ()) -> None:
        self._pieces: dict[str, list[tuple[Any, int, float]]] = defaultdict(list)
        self._made: dict[str, Signal] = {}
        self.series: dict[str, list[str]] = {}
        """The columns of each series that has several."""
        for segment, shift in zip(segments, shifts, strict=True):
            taken: set[str] = set()
            for item in (*segment.analogsignals, *segment.irregularlysampledsignals):
                if not item.shape[0] or item.shape[1] > MOST_COLUMNS or item.dtype.kind not in "biuf":
                    continue
                stem, given = label_text(item.name), item.array_annotations.get("channel_names", ())
                series, number = stem, 1
                while taken & {*(names := column_names(series, item.shape[1], given)), series} - {""}:
                    series = f"{stem or 'signal'}-{(number := number + 1)}"
                taken |= {*names, series}
                if len(names) > 1 and series:
                    self.series[series] = names
                for column, name in enumerate(names):
                    self._pieces[name].append((item, column, float(shift)))
        self._pieces = dict(self._pieces)
        # A table writes a series as columns of their own.
        for stem in (name[:-2] for name in self if name.endswith("_x") and name[:-2] not in self):
            if len(axes := [f"{stem}_{axis}" for axis in _AXES if f"{stem}_{axis}" in self]) > 1:
                self.series.setdefault(stem, axes)

    def __iter__(self) -> Iterator[str]:
        return iter(self._pieces)

    def __len__(self) -> int:
        return len(self._pieces)

    def __contains__(self, name: object) -> bool:
        return name in self._pieces

    def __getitem__(self, name: str) -> Signal:
        if name not in self._made:
            items = [
                (item.load() if hasattr(item, "proxy_for") else item, column, shift)
                for item, column, shift in self._pieces[name]
            ]
            first, times, values = items[0][0], [], []
            for item, column, shift in items:
                times.append(np.asarray(item.times.magnitude, float) * seconds_per(item.times) + shift)
                scale = float(item.units.rescale(first.units).magnitude)
                values.append(np.asarray(item.magnitude[:, column], float) * scale)
            series = next((series for series, names in self.series.items() if name in names), "")
            samples = _in_order(np.concatenate(times), np.concatenate(values))
            self._made[name] = Signal(name, *samples, _unit_of(first), series)
        return self._made[name]

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        for signal in map(self.__getitem__, sorted(self)):
            digest.update(repr((signal.name, signal.unit)).encode())
            digest.update(signal.times.tobytes() + signal.values.tobytes())
        return digest.digest()


def _unit_of(item: Any) -> str:
    """Readers keep a unit as text, since quantities knows no pixels and evaluates what it is given."""
    unit = label_text(item.annotations.get("unit")) or item.dimensionality.string
    return {"dimensionless": "", "deg": "degrees", "rad": "radians"}.get(unit, unit)


def _in_order(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of samples with one time, the first that has a value is kept: a mean would be wrong for angles."""
    values = np.where(np.isfinite(values), values, np.nan)
    if not (np.diff(times) > 0).all() or not np.isfinite(times).all():
        order = np.lexsort([np.isnan(values), times])
        order = order[np.isfinite(times[order])]
        order = order[np.diff(times[order], prepend=-np.inf) > 0]
        times, values = times[order], values[order]
    times.flags.writeable = values.flags.writeable = False
    return times, values
