"""From a sorter's rows to the seconds of the streams that it sorted end to end."""

from collections.abc import Sequence

import numpy as np

from neotuning.io.formats.rigs.placing import Part
from neotuning.io.formats.rigs.streams import Stream
from neotuning.recording import intervals


class RowTimes:
    """The runs of consecutive samples in some files, of which the rows between `limits` were sorted."""

    def __init__(self, parts: Sequence[Part], limits: tuple[float, float] = (0, np.inf)) -> None:
        starts = np.cumsum([0, *(part.file.n_rows for part in parts)])
        runs = [part.file.runs() + np.array([start, 0]) for part, start in zip(parts, starts, strict=False)]
        self._streams = list(dict.fromkeys(part.stream for part in parts))
        self._owners = np.repeat([self._streams.index(part.stream) for part in parts], list(map(len, runs)))
        self._firsts, samples = np.concatenate(runs).T
        self._stops = np.r_[self._firsts[1:], starts[-1]]
        self._shifts, self._limits = samples - self._firsts, limits
        # Triggered files can overlap, and the later one's spikes are then the earlier one's again.
        repeated = (self._stops + self._shifts)[:-1] - samples[1:]
        follows = (np.diff(self._owners) == 0) & (np.diff(samples) > 0)
        self._new_from = np.r_[-np.inf, self._firsts[1:] + np.maximum(repeated, 0) * follows]

    def seconds(self, rows: np.ndarray, stream: Stream, *, once: bool = True) -> np.ndarray:
        """The stream's own seconds for the rows in its files; with `once`, not for repeated samples."""
        if len(self._firsts) == 1:
            return (rows.astype(float) + self._shifts[0]) / stream.rate
        run = np.maximum(np.searchsorted(self._firsts, rows, "right") - 1, 0)
        own = (self._owners[run] == self._streams.index(stream)) & (
            rows >= self._new_from[run] if once else True
        )
        return (rows[own].astype(float) + self._shifts[run[own]]) / stream.rate

    def spans(self, stream: Stream) -> np.ndarray:
        """The intervals of the stream's own seconds that were sorted."""
        rows = np.clip(np.column_stack([self._firsts, self._stops]), *self._limits)
        samples = (rows + self._shifts[:, None])[self._owners == self._streams.index(stream)]
        return intervals.merged(samples) / stream.rate
