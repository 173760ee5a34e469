"""Which of a file's variables look like spikes, by their numbers and their names."""

import math
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from neotuning.io.mat.tree import branches, short_name
from neotuning.io.mat.values import (
    NUMBER_TYPES,
    Unread,
    contents,
    is_cell,
    is_empty,
    is_numeric,
    is_vector,
)
from neotuning.io.mat.wanted import HEAD
from neotuning.io.tables import names


def words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


SPIKES = words(r"spik|spk|raster|(^|\.)(st|ts)$")
SPIKES_OR_UNITS = words(r"spik|spk|unit|neuron|cell|clu|chan|sig")
_PERHAPS_SPIKES = words(r"unit|neuron|cell|clu|mua|count|sig\d")
_NOT_SPIKES = words(
    r"lfp|eeg|emg|wave|wf|(?<![st])amp|eye|pupil|lick|pos|vel|depth|templ|stim|event|frame|onset|isi$"
)


def samples_of(value: Any, most: int | None = HEAD) -> list[np.ndarray]:
    """The first numbers of each array, or nothing if there is anything but numbers."""
    samples = []
    for item in islice(contents(value), most):
        if isinstance(item, Unread) and item.matlab_class in (*NUMBER_TYPES, "sparse"):
            samples.append(np.asarray(item.head, float))
        elif is_numeric(item):
            samples.append(np.asarray(item.T.flat[:most], float))
        elif not is_empty(item):
            return []
    return [known for sample in samples if len(known := sample[np.isfinite(sample)])]


def scalar(variables: Mapping[str, Any], pattern: re.Pattern[str]) -> tuple[str, float] | None:
    """The first positive number whose name fits."""
    for name, value in variables.items():
        if pattern.match(short_name(name)) and is_numeric(value) and value.size == 1 and value.item() > 0:
            return name, float(value.item())
    return None


def shape_of(value: Any) -> tuple[int, ...]:
    """The lengths of the cells' axes and then the arrays', without those of one."""
    own = tuple(length for length in getattr(value, "shape", ()) if length != 1)
    inner = [item for item in value.flat if item is not None and not is_empty(item)] if is_cell(value) else []
    return own + max(map(shape_of, inner), key=math.prod, default=())


def rises(numbers: np.ndarray) -> bool:
    return len(numbers) > 2 and bool(np.mean(np.diff(numbers) > 0) > 0.7)


def is_regular(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return rises(numbers) and np.mean(np.isclose(steps, np.median(steps), rtol=0.02)) > 0.95


def rate_step(positive: np.ndarray) -> float | None:
    """The rate that one spike makes, if the values are all multiples of one that is not 1."""
    # Among a few counts, all may be even by chance.
    if len(positive) < 30 or (step := float(positive.min())) == 1 or not np.isfinite(step):
        return None
    counts = positive / step
    return step if counts.max() < 1000 and np.allclose(counts, np.round(counts), rtol=1e-4) else None


def _layout(value: Any) -> str | None:
    """How a variable would hold spikes, if it could."""
    if isinstance(value, str) or not (samples := samples_of(value)):
        return None
    arrays, numbers = [item for item in contents(value) if not is_empty(item)], np.concatenate(samples)
    largest = max(arrays, key=lambda array: math.prod(array.shape))
    step = rate_step(numbers[numbers > 0])
    counts = np.round(numbers / step) if step and 1 < step <= 2000 else numbers
    are_counts = np.all((counts >= 0) & (counts < 256) & (counts % 1 == 0)) and np.mean(counts == 0) > 0.2
    is_bins = max(largest.shape) >= 10 and (not is_vector(largest) or is_cell(value) or len(numbers) > 1000)
    if are_counts and is_bins:
        return "counts"
    if not is_cell(value):
        if not is_vector(value):
            is_list = len(value.shape) == 2 and min(value.shape) <= 6 and max(value.shape) >= 50
            return "matrix" if is_list else None
        return "vector" if len(numbers) >= 20 and not is_regular(numbers) and len(set(numbers)) > 19 else None
    if all(len(array.shape) == 2 and array.shape[1] == arrays[0].shape[1] in (2, 3) for array in arrays):
        return "matrices" if len({array.shape for array in arrays}) > 2 else None
    steps = np.concatenate([np.diff(sample) for sample in samples])
    if not all(map(is_vector, arrays)) or len(steps) < 5 or np.mean(steps > 0) < 0.9:
        return None
    return "cells" if len({array.shape for array in arrays}) > 1 or not is_regular(samples[0]) else None


def _promise(name: str, layout: str, value: Any) -> int:
    """How surely a variable holds spikes, by its name. At zero or below it is not tried."""
    last = short_name(name)
    is_time = bool(names.spellings(last) & set(names.TIME))
    promise = (
        4 * bool(SPIKES.search(name)) + 2 * bool(_PERHAPS_SPIKES.search(name)) + bool(SPIKES.search(last))
    )
    promise += (is_time or "time" in last.lower()) * (promise > 0) + (layout in ("cells", "counts"))
    if is_time and layout == "vector" and not promise:
        # Spikes come far less regularly than trials or frames.
        steps = np.diff(samples_of(value)[0])
        promise = int(len(steps) > 200 and steps.min() >= 0 and steps.std() > 0.7 * steps.mean())
    if layout == "matrix" and max(value.shape) >= 200:
        promise = max(promise, 1)
    is_index = (
        not is_cell(value)
        and is_vector(value)
        and re.search("(clu(ster)?|unit|trial|id|idx|chan(nel)?)s?$", last, re.I)
    )
    is_other = _NOT_SPIKES.search(last if SPIKES.search(name) else name)
    return promise - 10 * bool(is_index or (is_other and not re.search("spi?ke?_?t|raster", last, re.I)))


def likely_spikes(variables: Mapping[str, Any], held: Mapping[str, Any]) -> dict[str, str]:
    """The leaves that may be spikes, the likeliest first, each with its layout."""
    layouts = {name: layout for name, value in held.items() if (layout := _layout(value))}
    promises = {name: _promise(name, layout, held[name]) for name, layout in layouts.items()}
    # A table of times is one of spikes if another of its columns names units.
    for parent, value, _ in branches(variables):
        if isinstance(value, dict) and any(names.key(column) in names.UNIT for column in value):
            times = {f"{parent}.{column}" for column in value if names.spellings(column) & set(names.TIME)}
            promises |= {name: max(promises[name], 3) for name in times & set(promises)}
    ranked = sorted(promises, key=lambda name: -promises[name])
    return {name: layouts[name] for name in ranked if promises[name] > 0}
