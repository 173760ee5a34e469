"""The options with which a MATLAB file might be read. They are only ever proposed, with what they assume."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from neotuning.core.notes import Note
from neotuning.core.quantity import SECONDS
from neotuning.io.formats.matlab.axes import grid_of
from neotuning.io.formats.matlab.likeness import (
    SPIKES,
    is_regular,
    likely_spikes,
    rises,
    samples_of,
    shape_of,
    words,
)
from neotuning.io.mat.loading import load_mat
from neotuning.io.mat.tree import leaves, select, short_name
from neotuning.io.mat.values import (
    as_column,
    contents,
    is_cell,
    is_duration,
    is_empty,
    is_numeric,
    is_vector,
)
from neotuning.io.mat.wanted import HEAD
from neotuning.io.tables import names
from neotuning.io.tables.matlab import vectors_by_length
from neotuning.recording.time_base import runs_on

_LABEL = words(r"dir|angle|ori|cond|stim|targ|label|type|choice|class|categ|side|freq|contrast|odou?r")
_ONSET = words(r"on(set)?(_?times?|s)?$|stim|cue|go|trig|align")
_TIME = words(r"time|on(set)?s?$|start|cue|trig|event|stamp|(^|_)t(_|$)")
_RATE = words(r"(fs|sr|srate|samp(le|ling)?_?(rate|freq(uency)?))$")
_WIDTH = words(r"(dt|bin_?(size|width|w)?|time_?base)(_?m?s)?$")
_UNIT_DOUBT = "guessed_time_unit"
_TYPICAL_HZ = 6.0
_MOST_CLASSES = 50
_MOST_TRIALS = 20_000


@dataclass(frozen=True)
class Guess:
    options: dict[str, str]
    time_unit: str | None = None
    doubts: list[str] = field(default_factory=list)
    """What the file does not say, and these options assume."""

    def with_options(self, *doubts: str, **options: str | None) -> "Guess":
        given = {name: value for name, value in options.items() if value}
        return replace(self, options=self.options | given, doubts=[*self.doubts, *doubts])

    def in_unit(self, time_unit: str) -> "Guess":
        """With the user's word in place of the guess."""
        options = {name: value for name, value in self.options.items() if name != "sampling_rate"}
        return Guess(options, time_unit, [doubt for doubt in self.doubts if Note(doubt).code != _UNIT_DOUBT])


def _scalar(variables: Mapping[str, Any], pattern: re.Pattern[str]) -> tuple[str, float] | None:
    for name, value in variables.items():
        if pattern.match(short_name(name)) and is_numeric(value) and value.size == 1 and value.item() > 0:
            return name, float(value.item())
    return None


def _with_unit(guess: Guess, name: str, trains: list[np.ndarray], held: Mapping[str, Any]) -> Guess:
    """The unit in which the neurons fire at the most usual rates."""
    if name in held and is_duration(held[name]):
        return guess
    steps = np.concatenate([np.empty(0), *map(np.diff, trains)])
    interval = float(np.mean(steps[steps > 0])) if np.any(steps > 0) else 1 / _TYPICAL_HZ
    scales = {unit: SECONDS[unit] for unit in ("s", "ms", "us")}
    is_whole = all(np.all(train % 1 == 0) for train in trains)
    stated = _scalar(held, _RATE)
    if is_whole:
        rate = stated[1] if stated and stated[1] > 5000 else 30_000
        scales = {"ms": scales["ms"], "us": scales["us"], f"{rate:.10g}Hz": 1 / rate}
    unit = min(scales, key=lambda unit: abs(np.log(interval * scales[unit] * _TYPICAL_HZ)))
    if is_whole and stated and stated[1] > 5000 and 0.5 < stated[1] / interval < 50:
        unit = f"{stated[1]:.10g}Hz"
    if (suffix := names.split_unit(short_name(name))[1]) in SECONDS:
        return replace(guess, time_unit=suffix)
    called = unit if unit in SECONDS else f"samples at {unit}"
    doubt = Note(
        f"The file does not state the unit of its times. This command assumes {called}, which makes the "
        f"units fire at about {1 / (interval * scales[unit]):.2g} Hz.",
        code=_UNIT_DOUBT,
    )
    if unit in SECONDS:
        return replace(guess.with_options(doubt), time_unit=unit)
    return guess.with_options(doubt, sampling_rate=unit)


def _best_label(vectors: Mapping[str, Any], spikes: str) -> str | None:
    def rank(name: str) -> tuple[bool, int]:
        return not _LABEL.search(short_name(name)), len(set(columns[name].tolist()))

    columns = {name: column for name, value in vectors.items() if (column := as_column(value)) is not None}
    usable = [n for n in columns if n != spikes and 1 < rank(n)[1] <= min(len(columns[n]) / 2, _MOST_CLASSES)]
    return min(usable, key=rank, default=None)


def _labels(vectors: Mapping[int, Mapping[str, Any]], lengths: Any, spikes: str) -> list[tuple[int, str]]:
    """The best label of each length, the most promising first."""
    found = [(n, label) for n in lengths if (label := _best_label(vectors.get(n, {}), spikes))]
    return sorted(found, key=lambda one: (not _LABEL.search(short_name(one[1])), -one[0]))


def _on_one_clock(guess: Guess, vectors: Mapping[int, Mapping[str, Any]], but: int) -> Iterator[Guess]:
    """With each likely vector of the trials' times, and then without any."""
    found = []
    for length, values in vectors.items():
        label = _best_label(values, "")
        for name, value in values.items() if length != but and 4 < length <= _MOST_TRIALS else ():
            times, short = as_column(value), short_name(name)
            if times is None or not is_numeric(times) or not rises(times) or SPIKES.search(short):
                continue
            # Labels repeat, counters step by one, and the samples of a signal come at a steady rate.
            if (
                len(set(times)) < 0.8 * length
                or np.median(np.diff(times)) == 1
                or (is_regular(times) and not label)
            ):
                continue
            if label or _TIME.search(short):
                found.append(
                    (
                        (
                            not label,
                            not _TIME.search(short),
                            not _ONSET.search(short),
                            "off" in short.lower(),
                        ),
                        name,
                        label,
                    )
                )
    for _, name, label in sorted(found, key=lambda one: one[0])[:2]:
        if re.search("bin|idx|index", short_name(name), re.IGNORECASE) and "axes" in guess.options:
            doubt = f"It takes {name} for the bin of each trial, counted from 1."
            yield guess.with_options(doubt, event_bins=name, labels=label)
        else:
            doubt = f"It takes {name} for each trial's time, in the unit and on the clock of the spikes."
            timed = guess.with_options(doubt, events=name, labels=label)
            if guess.time_unit or "bin_width" not in guess.options:
                yield timed
            else:
                for unit in ("s", "ms"):
                    doubt = Note(f"It assumes that the unit of {name} is {unit}.", code=_UNIT_DOUBT)
                    yield replace(timed.with_options(doubt), time_unit=unit)
    yield guess


def _with_axes(guess: Guess, axes: list[str], **options: str | None) -> Guess:
    doubt = f"It takes the axes of the spikes for {' x '.join(axes)}."
    return guess.with_options(doubt, axes=",".join(axes), **options)


def _by_trial(guess: Guess, shape: tuple[int, ...], vectors: Any) -> Iterator[Guess]:
    """`shape` is without the axis of time."""
    spikes = guess.options["spikes"]
    for length, label in _labels(vectors, dict.fromkeys(shape), spikes) if len(shape) < 3 else ():
        axes = ["units"] * len(shape)
        axes[shape.index(length)] = "trials"
        yield _with_axes(guess, axes, labels=label)
    if len(shape) > 1:
        levels = [(n, name) for n in shape for name in vectors.get(n, {}) if _LABEL.search(short_name(name))]
        for length, name in levels[:2]:
            axes = ["units", "trials"][3 - len(shape) :]
            axes.insert(1 if shape[1:2] == (length,) else shape.index(length), short_name(name))
            yield _with_axes(guess, axes, labels=name)
    if len(shape) == 3:
        yield _with_axes(guess, ["units", "condition", "trials"])


def _of_counts(name: str, value: Any, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    shape, guess = shape_of(value), Guess({"spikes": name})
    inner = shape[len(shape) - len(shape_of(next(c for c in contents(value) if not is_empty(c)))) :]
    clocks = {
        length: one
        for one, times in held.items()
        if not is_cell(times)
        and (samples := samples_of(times))
        and is_regular(samples[0])
        and is_vector(times)
        for length in inner
        if max(times.shape) - length in (0, 1) and re.search("time|^t$|bin|edge", short_name(one), re.I)
    }
    n_bins = max(clocks, default=max(inner))
    at = len(shape) - 1 - shape[::-1].index(n_bins)
    if clocks:
        step = float(np.median(np.diff(samples_of(held[clocks[n_bins]])[0])))
        unit = "s" if step < 0.5 else "ms"
        doubt: str = Note(
            f"It takes {clocks[n_bins]} for the bins' times, which lie {step:g} {unit} apart.",
            code=_UNIT_DOUBT,
        )
        guess = replace(guess.with_options(doubt, bin_times=clocks[n_bins]), time_unit=unit)
    else:
        stated = _scalar(held, _WIDTH)
        counts = np.concatenate(samples_of(value))
        fitting = min((5, 10, 20, 50, 100), key=lambda ms: abs(counts.mean() * 1000 / ms - _TYPICAL_HZ))
        width = f"{fitting if np.mean(counts > 1) > 1e-3 else 1}ms"
        width = f"{stated[1]:g}{'s' if stated[1] < 0.5 else 'ms'}" if stated else width
        source = f"as {stated[0]} suggests" if stated else "which is a mere guess"
        doubt = f"It takes the bins to begin at 0 s, and to be {width} wide, {source}."
        guess = guess.with_options(doubt, bin_width=width)

    def placed(one: Guess) -> Guess:
        axes = one.options["axes"].split(",")
        axes.insert(at, "time")
        return _with_axes(replace(one, doubts=one.doubts[:-1]), axes)

    rest = shape[:at] + shape[at + 1 :]
    if len(rest) == 3 and len(inner) == 2:
        # A matrix for each repeat of each condition has the units in it.
        outer = ["trials", "condition"] if rest[0] > rest[1] else ["condition", "trials"]
        if _LABEL.search(levels := next(iter(vectors.get(min(rest[:2]), ())), "")):
            outer[outer.index("condition")], guess = short_name(levels), guess.with_options(labels=levels)
        yield placed(_with_axes(guess, [*outer, "units"]))
    yield from map(placed, _by_trial(guess, rest, vectors))
    if len(rest) == 2:
        yield placed(_with_axes(guess, ["trials", "units"] if rest[0] > rest[1] else ["units", "trials"]))
    elif len(rest) < 2:
        of_units = _with_axes(guess, ["units"] * len(rest))
        whole = placed(of_units) if rest else guess.with_options(axes="time")
        yield from _on_one_clock(whole, vectors, n_bins)


def _of_list(guess: Guess, columns: Mapping[str, Any], held: Any, vectors: Any) -> Iterator[Guess]:
    """`columns` has the time of each spike, and perhaps its unit and its trial."""
    times, *groups = (np.ravel(columns[role]) for role in ("time", "unit", "trial") if role in columns)
    order = np.lexsort([times, *groups])
    changes = np.any([group[order][1:] != group[order][:-1] for group in groups], axis=0)
    trains = np.split(times[order].astype(float), np.flatnonzero(changes) + 1)
    if not is_duration(columns["time"]):
        guess = _with_unit(guess, guess.options.get("time", guess.options["spikes"]), trains[:HEAD], held)
    if "trial" not in columns or runs_on(times, np.ravel(columns["trial"])):
        yield from _on_one_clock(guess, vectors, len(times))
        return
    last = int(np.nanmax(columns["trial"])) if is_numeric(columns["trial"]) else 0
    for _, label in _labels(vectors, [n for n in vectors if last <= n <= 1.2 * last + 1], ""):
        yield guess.with_options(labels=label)
    yield guess


def _of_matrix(path: Path, name: str, held: Any, vectors: Any) -> Iterator[Guess]:
    matrix = select(load_mat(path, [name]), name)
    if by_trial := is_cell(matrix):
        sizes = [len(item) * bool(item.size) for item in matrix.flat]
        matrix = np.concatenate([item for item in matrix.flat if item.size])
    if not is_numeric(matrix):
        return
    columns = np.asarray(matrix.T if matrix.shape[0] > matrix.shape[1] else matrix, float)
    counts = [len(np.unique(column)) for column in columns]
    fractional = [bool(np.any(column % 1 > 0)) for column in columns]
    time = max(range(len(columns)), key=lambda at: (fractional[at], counts[at]))
    whole = [
        at for at in range(len(columns)) if at != time and not fractional[at] and counts[at] < counts[time]
    ]
    # The trials are as many as some labels, or else more than the units.
    whole.sort(key=lambda at: (bool(_labels(vectors, [int(columns[at].max())], "")), counts[at]))
    roles = {time: "time"} | dict(zip(whole[:1] + whole[1:][-1:], ("unit", "trial"), strict=False))
    if len(whole) == 1 and _labels(vectors, [int(columns[whole[0]].max())], ""):
        roles[whole[0]] = "trial" if not rises(columns[time]) or counts[whole[0]] > 20 else "unit"
    if whole and by_trial:
        roles = {time: "time", whole[0]: "unit"}
    if whole:
        headers = ",".join(roles.get(at, f"column{at + 1}") for at in range(len(columns)))
        guess = Guess({"spikes": name, "columns": headers}, doubts=[f"It takes the columns for {headers}."])
        found = {role: columns[at] for at, role in roles.items()}
        if by_trial:
            guess = guess.with_options("It takes each cell for a trial.")
            found["trial"] = np.repeat(np.arange(len(sizes)) + 1, sizes)
        yield from _of_list(guess, found, held, vectors)


def _of_vector(path: Path, name: str, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    """One vector of times: of all units, beside vectors of their unit and trial, or of one among its like."""
    alike = {n: v for n, v in held.items() if n != name and getattr(v, "shape", None) == held[name].shape}
    roles = {"time": name}
    for (role, usual), other in product(
        (("trial", "trial|^tr$"), ("unit", "unit|clu|neuron|cell|id")), alike
    ):
        if role not in roles and other not in roles.values() and re.search(usual, short_name(other), re.I):
            roles[role] = other
    if len(roles) > 1:
        variables = load_mat(path, list(roles.values()))
        columns = {role: as_column(select(variables, one)) for role, one in roles.items()}
        parent = name.rpartition(".")[0]
        if any(column is None for column in columns.values()):
            return
        guess = Guess({"spikes": name}).with_options(unit=roles.get("unit"), trial=roles.get("trial"))
        if parent and all(one.rpartition(".")[0] == parent for one in roles.values()):
            # As a table, its other columns describe the trials and the units.
            whole = Guess({"spikes": parent} | {role: short_name(one) for role, one in roles.items()})
            if "trial" in roles:
                yield from _of_list(whole, columns | {"time": select(variables, name)}, held, vectors)
        yield from _of_list(guess, columns | {"time": select(variables, name)}, held, vectors)
        return
    parent = name.rpartition(".")[0]
    pattern = f"{parent}.*" if SPIKES.search(parent) else re.sub(r"\d[^.]*", "*", name)
    series = [one for one in held if fnmatchcase(one, pattern)]
    if not all(samples_of(held[one]) and rises(samples_of(held[one])[0]) for one in series):
        series = [name]
    guess = Guess({"spikes": pattern if len(series) > 1 else name})
    trains = [train for one in series for train in samples_of(held[one])]
    others = {
        n: {k: v for k, v in values.items() if k not in (name, *series)} for n, values in vectors.items()
    }
    yield from _on_one_clock(_with_unit(guess, name, trains, held), others, 0)


def _of_cells(name: str, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    trains, shape = samples_of(held[name]), shape_of(held[name])[:-1]
    guess = _with_unit(Guess({"spikes": name}), name, trains, held)
    steps = np.concatenate([np.diff(train) for train in trains])
    # Trains of a whole recording are long.
    is_long = np.median([len(train) for train in trains]) > 200 and np.all(steps >= 0)
    own = (one for one in held if one != name and one.rpartition(".")[0] == name.rpartition(".")[0] != "")
    for label in (one for one in own if len(shape) == 2 and _LABEL.search(short_name(one))):
        if is_cell(held[label]) and shape_of(held[label]) == shape and held[label].size == shape[0]:
            yield guess.with_options("It takes each element for a unit with trials of its own.", labels=label)
    if len(shape) > 1 or not is_long:
        yield from _by_trial(guess, shape, vectors)
    if len(shape) == 2:
        yield _with_axes(guess, ["trials", "units"] if shape[0] > shape[1] else ["units", "trials"])
    elif len(shape) < 2:
        doubt = ["It takes each cell of the spikes for a unit."] * bool(shape and not is_long)
        yield from _on_one_clock(guess.with_options(*doubt), vectors, shape[0] if shape else 0)


def guesses(path: Path, variables: Mapping[str, Any]) -> Iterator[Guess]:
    """Readings of a surveyed file, the likeliest first."""
    held, vectors = leaves(variables), vectors_by_length(variables)
    for name, value in held.items():
        if any(
            is_numeric(item) and not is_vector(item) and not np.all(item % 1 == 0) for item in contents(value)
        ):
            trains = grid_of(value, of_times=True)
            if all(is_numeric(train) and is_vector(train) for train in trains.flat):
                held[name] = trains
    for name, layout in islice(likely_spikes(variables, held).items(), 4):
        # Files hold anything, and a guess that fails on one variable must not keep the user from their list.
        with suppress(ValueError, TypeError, LookupError):
            match layout:
                case "counts":
                    yield from _of_counts(name, held[name], held, vectors)
                case "matrix" | "matrices":
                    yield from _of_matrix(path, name, held, vectors)
                case "vector":
                    yield from _of_vector(path, name, held, vectors)
                case "cells":
                    yield from _of_cells(name, held, vectors)
