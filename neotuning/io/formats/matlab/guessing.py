"""The options with which a MATLAB file might be read. They are only ever proposed, with what they assume."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from neotuning.core.notes import Note
from neotuning.core.quantity import SECONDS
from neotuning.io.formats.matlab.axes import grid_of
from neotuning.io.mat.loading import load_mat
from neotuning.io.mat.tree import branches, leaves, select, short_name
from neotuning.io.mat.values import (
    NUMBER_TYPES,
    Unread,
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


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_SPIKES = _words(r"spik|spk|raster|(^|\.)(st|ts)$")
_PERHAPS_SPIKES = _words(r"unit|neuron|cell|clu|mua|count|sig\d")
_NOT_SPIKES = _words(
    r"lfp|eeg|emg|wave|wf|amp|eye|pupil|lick|pos|vel|depth|templ|stim|event|frame|onset|isi$"
)
_LABEL = _words(r"dir|angle|ori|cond|stim|targ|label|type|choice|class|categ|side|freq|contrast|odou?r")
_ONSET = _words(r"on(set)?(_?times?|s)?$|stim|cue|go|trig|align")
_TIME = _words(r"time|on(set)?s?$|start|cue|trig|event|stamp|(^|_)t(_|$)")
_RATE = _words(r"(fs|sr|srate|samp(le|ling)?_?(rate|freq(uency)?))$")
_WIDTH = _words(r"(dt|bin_?(size|width|w)?|time_?base)(_?m?s)?$")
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


def _samples(value: Any) -> list[np.ndarray]:
    """The first numbers of each array, or nothing if there is anything but numbers."""
    samples = []
    for item in contents(value):
        if isinstance(item, Unread) and item.matlab_class in (*NUMBER_TYPES, "sparse"):
            samples.append(np.asarray(item.head, float))
        elif is_numeric(item):
            samples.append(np.asarray(item.T.flat[:HEAD], float))
        elif not is_empty(item):
            return []
    return [known for sample in samples[:HEAD] if len(known := sample[np.isfinite(sample)])]


def _shape(value: Any) -> tuple[int, ...]:
    """The lengths of the cells' axes and then the arrays', without those of one."""
    own = tuple(length for length in value.shape if length != 1)
    inner = [item for item in value.flat if item is not None and not is_empty(item)] if is_cell(value) else []
    return own + max(map(_shape, inner), key=np.prod, default=())


def _rises(numbers: np.ndarray) -> bool:
    return len(numbers) > 2 and bool(np.mean(np.diff(numbers) > 0) > 0.7)


def _is_regular(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return _rises(numbers) and np.mean(np.isclose(steps, np.median(steps), rtol=0.02)) > 0.95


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
    if is_whole:
        stated = _scalar(held, _RATE)
        rate = stated[1] if stated and stated[1] > 5000 else 30_000
        scales = {"ms": scales["ms"], "us": scales["us"], f"{rate:.10g}Hz": 1 / rate}
    unit = min(scales, key=lambda unit: abs(np.log(interval * scales[unit] * _TYPICAL_HZ)))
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
            if times is None or not is_numeric(times) or not _rises(times) or _SPIKES.search(short):
                continue
            # Labels repeat, counters step by one, and the samples of a signal come at a steady rate.
            if (
                len(set(times)) < 0.8 * length
                or np.median(np.diff(times)) == 1
                or (_is_regular(times) and not label)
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


def _by_trial(guess: Guess, shape: tuple[int, ...], vectors: Any, last: list[str]) -> Iterator[Guess]:
    """`shape` is without the axis of time."""
    spikes = guess.options["spikes"]
    for length, label in _labels(vectors, dict.fromkeys(shape), spikes) if len(shape) < 3 else ():
        axes = ["units"] * len(shape)
        axes[shape.index(length)] = "trials"
        yield _with_axes(guess, axes + last, labels=label)
    if len(shape) == 3:
        steps: list[tuple[int, str | None]] = [
            (n, name) for n in shape for name in vectors.get(n, {}) if _LABEL.search(short_name(name))
        ]
        for length, levels in [*steps[:2], (shape[1], None)]:
            axes = ["units", "trials"]
            axes.insert(1 if shape[1] == length else shape.index(length), short_name(levels or "condition"))
            yield _with_axes(guess, axes + last, labels=levels)


def _of_counts(name: str, value: Any, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    shape, guess = _shape(value), Guess({"spikes": name})
    inner = shape[len(shape) - len(_shape(next(c for c in contents(value) if not is_empty(c)))) :]
    clocks = {
        length: one
        for one, times in held.items()
        if not is_cell(times)
        and (samples := _samples(times))
        and _is_regular(samples[0])
        and is_vector(times)
        for length in inner
        if max(times.shape) - length in (0, 1) and re.search("time|^t$|bin|edge", short_name(one), re.I)
    }
    n_bins = max(clocks, default=max(inner))
    at = len(shape) - 1 - shape[::-1].index(n_bins)
    if clocks:
        step = float(np.median(np.diff(_samples(held[clocks[n_bins]])[0])))
        unit = "s" if step < 0.5 else "ms"
        doubt: str = Note(
            f"It takes {clocks[n_bins]} for the bins' times, which lie {step:g} {unit} apart.",
            code=_UNIT_DOUBT,
        )
        guess = replace(guess.with_options(doubt, bin_times=clocks[n_bins]), time_unit=unit)
    else:
        stated = _scalar(held, _WIDTH)
        width = f"{stated[1]:g}{'s' if stated[1] < 0.5 else 'ms'}" if stated else "1ms"
        source = f"as {stated[0]} suggests" if stated else "which is a mere guess"
        doubt = f"It takes the bins to begin at 0 s, and to be {width} wide, {source}."
        guess = guess.with_options(doubt, bin_width=width)

    def placed(one: Guess) -> Guess:
        axes = one.options["axes"].split(",")
        axes.insert(at, "time")
        return _with_axes(replace(one, doubts=one.doubts[:-1]), axes)

    rest = shape[:at] + shape[at + 1 :]
    yield from map(placed, _by_trial(guess, rest, vectors, []))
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
        roles[whole[0]] = "trial" if not _rises(columns[time]) or counts[whole[0]] > 20 else "unit"
    if whole:
        headers = ",".join(roles.get(at, f"column{at + 1}") for at in range(len(columns)))
        guess = Guess({"spikes": name, "columns": headers}, doubts=[f"It takes the columns for {headers}."])
        yield from _of_list(guess, {role: columns[at] for at, role in roles.items()}, held, vectors)


def _of_vector(path: Path, name: str, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    """One vector of times: of all units, beside vectors of their unit and trial, or of one among its like."""
    alike = {n: v for n, v in held.items() if n != name and getattr(v, "shape", None) == held[name].shape}
    roles = {"time": name}
    for (role, words), other in product(
        (("trial", "trial|^tr$"), ("unit", "unit|clu|neuron|cell|id")), alike
    ):
        if role not in roles and other not in roles.values() and re.search(words, short_name(other), re.I):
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
    pattern = re.sub(r"\d[^.]*$", "*", name)
    series = [one for one in held if "*" in pattern and re.sub(r"\d[^.]*$", "*", one) == pattern]
    guess = Guess({"spikes": pattern if len(series) > 1 else name})
    trains = [train for one in series or [name] for train in _samples(held[one])]
    others = {
        n: {k: v for k, v in values.items() if k not in (name, *series)} for n, values in vectors.items()
    }
    yield from _on_one_clock(_with_unit(guess, name, trains, held), others, 0)


def _of_cells(name: str, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
    trains, shape = _samples(held[name]), _shape(held[name])[:-1]
    guess = _with_unit(Guess({"spikes": name}), name, trains, held)
    steps = np.concatenate([np.diff(train) for train in trains])
    # Trains of a whole recording are long.
    is_long = np.median([len(train) for train in trains]) > 200 and np.all(steps >= 0)
    if len(shape) > 1 or not is_long:
        yield from _by_trial(guess, shape, vectors, [])
    if len(shape) == 2:
        yield _with_axes(guess, ["trials", "units"] if shape[0] > shape[1] else ["units", "trials"])
    elif len(shape) < 2:
        doubt = ["It takes each cell of the spikes for a unit."] * bool(shape and not is_long)
        yield from _on_one_clock(guess.with_options(*doubt), vectors, shape[0] if shape else 0)


def _layout(value: Any) -> str | None:
    """How a variable would hold spikes, if it could."""
    if isinstance(value, str) or not (samples := _samples(value)):
        return None
    arrays, numbers = [item for item in contents(value) if not is_empty(item)], np.concatenate(samples)
    largest = max(arrays, key=lambda array: np.prod(array.shape))
    are_counts = np.all((numbers >= 0) & (numbers < 256) & (numbers % 1 == 0)) and np.mean(numbers == 0) > 0.2
    is_bins = max(largest.shape) >= 10 and (not is_vector(largest) or is_cell(value) or len(numbers) > 1000)
    if are_counts and is_bins:
        return "counts"
    if not is_cell(value):
        if not is_vector(value):
            is_list = len(value.shape) == 2 and min(value.shape) <= 6 and max(value.shape) >= 50
            return "matrix" if is_list else None
        return (
            "vector" if len(numbers) >= 20 and not _is_regular(numbers) and len(set(numbers)) > 19 else None
        )
    steps = np.concatenate([np.diff(sample) for sample in samples])
    if not all(map(is_vector, arrays)) or len(steps) < 5 or np.mean(steps > 0) < 0.9:
        return None
    return "cells" if len({array.shape for array in arrays}) > 1 or not _is_regular(samples[0]) else None


def _promise(name: str, layout: str) -> int:
    """How surely a variable holds spikes, by its name. At zero or below it is not tried."""
    last = short_name(name)
    is_time = bool(names.spellings(last) & set(names.TIME))
    promise = (
        4 * bool(_SPIKES.search(name)) + 2 * bool(_PERHAPS_SPIKES.search(name)) + bool(_SPIKES.search(last))
    )
    promise += (is_time or "time" in last.lower()) * (promise > 0) + (layout in ("cells", "counts"))
    is_index = layout == "vector" and re.search("(clu(ster)?|unit|trial|id|idx|chan(nel)?)s?$", last, re.I)
    is_other = _NOT_SPIKES.search(last if _SPIKES.search(name) else name)
    return promise - 10 * bool(is_index or (is_other and not re.search("spi?ke?_?t|raster", last, re.I)))


def guesses(path: Path, variables: Mapping[str, Any]) -> Iterator[Guess]:
    """Readings of a surveyed file, the likeliest first."""
    held, vectors = leaves(variables), vectors_by_length(variables)
    for name, value in held.items():
        if any(is_numeric(item) and not is_vector(item) and np.isnan(item).any() for item in contents(value)):
            held[name] = grid_of(value, of_times=True)
    layouts = {name: layout for name, value in held.items() if (layout := _layout(value))}
    promises = {name: _promise(name, layout) for name, layout in layouts.items()}
    # A table of times is one of spikes if another of its columns names units.
    for parent, value, _ in branches(variables):
        if isinstance(value, dict) and any(names.key(column) in names.UNIT for column in value):
            for name in (
                f"{parent}.{column}" for column in value if names.spellings(column) & set(names.TIME)
            ):
                promises |= {name: max(promises[name], 3)} if name in promises else {}
    for name in sorted((name for name in promises if promises[name] > 0), key=lambda n: -promises[n])[:4]:
        match layouts[name]:
            case "counts":
                yield from _of_counts(name, held[name], held, vectors)
            case "matrix":
                yield from _of_matrix(path, name, held, vectors)
            case "vector":
                yield from _of_vector(path, name, held, vectors)
            case "cells":
                yield from _of_cells(name, held, vectors)
