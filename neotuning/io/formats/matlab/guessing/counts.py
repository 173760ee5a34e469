"""Guesses for counts in bins."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from neotuning.core.notes import Note
from neotuning.core.quantity import SECONDS, Seconds
from neotuning.io.formats.matlab.guessing.guess import (
    TYPICAL_HZ,
    UNIT_DOUBT,
    Guess,
)
from neotuning.io.formats.matlab.guessing.task import (
    LABEL,
    by_trial,
    in_orders,
    on_one_clock,
    with_axes,
    with_trial_event,
    with_unit_columns,
)
from neotuning.io.formats.matlab.likeness import (
    is_regular,
    rate_step,
    samples_of,
    scalar,
    shape_of,
    words,
)
from neotuning.io.mat.tree import short_name
from neotuning.io.mat.values import (
    contents,
    is_cell,
    is_empty,
    is_numeric,
    is_vector,
)

_WIDTH = words(r"(dt|bin_?(size|width|w)?|time_?base)(_?m?s)?$")


def _last_are_units(cells: np.ndarray) -> bool:
    """Matrices that differ in both lengths, or in the shorter, have repeats in them."""
    return len({min(item.shape) for item in contents(cells) if not is_empty(item)}) == 1


def of_counts(name: str, value: Any, held: Mapping[str, Any], vectors: Any) -> Iterator[Guess]:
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
            code=UNIT_DOUBT,
        )
        guess = replace(guess.with_options(doubt, bin_times=clocks[n_bins]), time_unit=unit)
        first = float(samples_of(held[clocks[n_bins]])[0][0]) * SECONDS[unit]
        last = first + n_bins * step * SECONDS[unit]
    else:
        stated = scalar(held, _WIDTH)
        counts = np.concatenate(samples_of(value))
        fitting = min((5, 10, 20, 50, 100), key=lambda ms: abs(counts.mean() * 1000 / ms - TYPICAL_HZ))
        width = f"{fitting if np.mean(counts > 1) > 1e-3 else 1}ms"
        source = "which is a mere guess"
        if stated:
            width, source = f"{stated[1]:g}{'s' if stated[1] < 0.5 else 'ms'}", f"as {stated[0]} suggests"
        elif rate := rate_step(counts[counts > 0]):
            width, source = f"{1000 / rate:.6g}ms", "as the steps between the rates suggest"
        first, last = 0.0, n_bins * float(Seconds.parse(width))
        doubt = f"It takes the bins to begin at 0 s, and to be {width} wide, {source}."
        guess = guess.with_options(doubt, bin_width=width)

    def placed(one: Guess) -> Guess:
        orders = [str(options["axes"]).split(",") for options in (one.options, *one.rivals.values())]
        bare = replace(one, doubts=one.doubts[:-1], rivals={})
        return in_orders(bare, [[*axes[:at], "time", *axes[at:]] for axes in orders])

    rest = shape[:at] + shape[at + 1 :]
    if len(rest) == 3 and len(inner) == 2:
        # A matrix for each repeat of each condition has the units in it.
        outer = ["trials", "condition"] if rest[0] > rest[1] else ["condition", "trials"]
        if LABEL.search(levels := next(iter(vectors.get(min(rest[:2]), ())), "")):
            outer[outer.index("condition")], guess = short_name(levels), guess.with_options(labels=levels)
        if _last_are_units(value):
            yield placed(
                in_orders(guess, [[*outer, "units"], ["units", *outer[:: 1 if outer[1] == "trials" else -1]]])
            )
    totals = np.nansum(value.squeeze(), axis=at) if is_numeric(value) else None
    for one in map(placed, by_trial(guess, rest, held, vectors, totals)):
        for timed in with_trial_event(one, shape, first, last, SECONDS.get(str(guess.time_unit), 0), vectors):
            yield from with_unit_columns(timed, shape, vectors)
    if len(rest) < 2:
        of_units = with_axes(guess, ["units"] * len(rest))
        whole = placed(of_units) if rest else guess.with_options(axes="time")
        for one in on_one_clock(whole, vectors, n_bins):
            yield from with_unit_columns(one, shape, vectors)
