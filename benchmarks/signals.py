"""`signal_tuning` and `signal_decoding` against pynapple, on the real track and on a simulated arena.

    python -m benchmarks.signals [FOLDER]

The folder has spikes.csv and behaviour.csv of the linear track. Both sides start from their own objects in
memory, run on one thread, and are called once beforehand, so that no compiling is timed. Both choose the
periods and use the same bins and the same number of shifts. Ours also checks its input and hashes it.
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pynapple as nap
from threadpoolctl import threadpool_limits

import neotuning as nt
from benchmarks.common import print_table
from tests.questions.behaviour import field, fire, foraging, frames, recording, track_arrays

WIDTH, FOLDS = 0.25, 5


@dataclass
class Case:
    name: str
    spikes: list[np.ndarray]
    times: np.ndarray
    places: np.ndarray
    speed: np.ndarray
    fastest_rest: float
    bins: int
    size: float
    shifts: int
    truth: np.ndarray | None = None
    """(units, bins, bins): the rates at the bins' centres."""

    def __post_init__(self) -> None:
        limits = self.times[0] - 0.5, self.times[-1] + 0.5
        spikes = [own[(own > limits[0]) & (own < limits[1])] for own in self.spikes]
        signals = {"position": (self.times, self.places), "speed": (self.times, self.speed)}
        self.block = recording(spikes, signals, limits)
        support = nap.IntervalSet(*limits)
        self.group = nap.TsGroup({n: nap.Ts(own) for n, own in enumerate(spikes)}, time_support=support)
        self.features, self.pace = nap.TsdFrame(self.times, self.places), nap.Tsd(self.times, self.speed)
        self.rate = 1 / np.median(np.diff(self.times))

    def ours(self, analysis: Any, **parameters: Any) -> Any:
        shared = {"where": f"speed>={self.fastest_rest}", "bins": self.bins, "range": (0, self.size)}
        return analysis(signal="position", **shared, **parameters).run(self.block, jobs=1).data

    def running(self) -> Any:
        return self.pace.threshold(self.fastest_rest, "aboveequal").time_support

    def curves(self, group: Any, epochs: Any) -> Any:
        ranges = [(0, self.size)] * self.places.shape[1]
        return nap.compute_tuning_curves(group, self.features, self.bins, ranges, epochs, self.rate)

    def their_tuning(self, shifts: int) -> np.ndarray:
        """The curves, and the information of the true spikes and of each shift."""
        epochs = self.running()
        curves = self.curves(self.group, epochs)
        nap.compute_mutual_information(curves)
        for _ in range(shifts):
            nap.compute_mutual_information(self.curves(nap.shift_timestamps(self.group), epochs))
        return np.asarray(curves.values)

    def their_decoding(self) -> float:
        """With rates of at least 0.01 Hz, and without the bins that were never visited, which both help."""
        epochs, errors = self.running(), []
        bounds = np.linspace(self.times[0], self.times[-1], FOLDS + 1)
        for first, last in pairwise(bounds):
            held_out = nap.IntervalSet(first, last)
            curves = self.curves(self.group, epochs.set_diff(held_out))
            curves.values = np.nan_to_num(np.maximum(curves.values, 0.01), nan=1e6)
            decoded = nap.decode_bayes(curves, self.group, epochs.intersect(held_out), WIDTH)[0]
            true = decoded.value_from(self.features).values
            errors.append(np.linalg.norm(decoded.values.reshape(true.shape) - true, axis=1))
        return float(np.median(np.concatenate(errors)))

    def curve_error(self, rates: np.ndarray, other: np.ndarray) -> str:
        """In the bins that both have: from the truth if it is known, and else from the other's."""
        both = np.isfinite(rates + other)
        errors = (rates - (other if self.truth is None else self.truth))[both]
        return f"{np.sqrt(np.mean(errors**2)):.2f} Hz {'apart' if self.truth is None else 'RMS'}"


def real_track(folder: Path) -> Case:
    spikes, table = track_arrays(folder)
    table = table.dropna().drop_duplicates("time")
    columns = table["time"].to_numpy(), table[["position"]].to_numpy(), table["speed"].to_numpy()
    return Case("Track, 31 units, 15 min", list(spikes.values()), *columns, 20, 44, 440, shifts=99)


def arena() -> Case:
    random, times = np.random.default_rng(0), frames(1800)
    places = np.column_stack([foraging(random, times), foraging(random, times)])
    speed = np.linalg.norm(np.gradient(places, times, axis=0), axis=1)
    centres, middles = random.uniform(0, 100, (100, 2)), np.arange(2, 100, 4)
    cells = np.stack(np.meshgrid(middles, middles, indexing="ij"), axis=-1).reshape(-1, 2)
    spikes = [fire(random, times, field(places, centre, sd=10)) for centre in centres]
    truth = np.reshape([field(cells, centre, sd=10) for centre in centres], (-1, 25, 25))
    return Case("Arena, 100 units, 30 min", spikes, times, places, speed, 5, 25, 100, shifts=19, truth=truth)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The shorter of two calls, which leaves compiling out, in seconds of this process's own time."""
    taken = []
    for _ in range(2):
        start = time.process_time()
        value = work()
        taken.append(time.process_time() - start)
    return value, min(taken)


def rows(case: Case) -> list[list[str]]:
    found = []

    def add(work: str, ours: float, theirs: float, *accuracy: str) -> None:
        found.append([case.name, work, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}", *accuracy])

    for shifts, smoothing in ((0, 0), (case.shifts, 0), (case.shifts, None))[
        : 2 if case.truth is None else 3
    ]:
        data, ours = timed(lambda: case.ours(nt.SignalTuning, shuffles=shifts, smoothing=smoothing))  # noqa: B023
        if smoothing == 0:
            curves, theirs = timed(lambda: case.their_tuning(shifts))  # noqa: B023
        rates = data["rate"].values
        work = f"Curves and information, {shifts} shifts" + ", ours smoothed" * (smoothing is None)
        add(work, ours, theirs, case.curve_error(rates, curves), case.curve_error(curves, rates))
    data, ours = timed(lambda: case.ours(nt.SignalDecoding, shuffles=0))
    error, theirs = timed(case.their_decoding)
    own = data.get("median_distance", data["median_error"]).item()
    add(f"Decoding, {FOLDS} folds", ours, theirs, f"{own:.1f} median", f"{error:.1f} median")
    for analysis in (nt.SignalTuning, nt.SignalDecoding):
        start = time.process_time()
        case.ours(analysis)
        work = f"`{analysis.name}` with its default {analysis().shuffles} shifts"
        found.append([case.name, work, f"{time.process_time() - start:.2f} s", "", "", "", ""])
    return found


def main() -> None:
    warnings.simplefilter("ignore")
    header = ["Data", "Work", "neotuning", "pynapple", "Ratio", "Our error", "Its error"]
    with threadpool_limits(1):
        cases = [*(real_track(Path(folder)) for folder in sys.argv[1:2]), arena()]
        print_table(header, (row for case in cases for row in rows(case)))


if __name__ == "__main__":
    main()
