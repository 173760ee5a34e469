"""The names of what lies within structs and cells, such as "data.trials.units.times"."""

import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from neotuning.io.mat.values import EMPTY, MatTable, cell_array, class_of, is_cell, is_empty

_INDEX = r"[({][\w:, ]*[)}]"
_EVERY = re.compile(r"[({][a-z:, ]*[)}]")


def fields(value: Any) -> Mapping[str, Any]:
    """The fields of a struct, or of all the structs in cells. Those that lack a field have it empty."""
    if isinstance(value, dict):
        return value
    if not is_cell(value):
        return {}
    each = []
    for item in value.flat:
        each.append(fields(item))
        if not (each[-1] or isinstance(item, dict) or is_empty(item)):
            return {}
    names = dict.fromkeys(name for own in each for name in own)
    return {name: cell_array([own.get(name, EMPTY) for own in each], value.shape) for name in names}


def branches(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any, bool]]:
    """Every name, its value, and whether that is a leaf. Cells of mixed content are named one by one."""
    for name, value in variables.items():
        inner = fields(value)
        mixed = not inner and is_cell(value) and any(isinstance(item, dict) for item in value.flat)
        yield prefix + name, value, not (inner or mixed)
        yield from branches(inner, f"{prefix}{name}.")
        if mixed:
            items = enumerate(value.ravel("F"), 1)
            yield from branches({f"{name}{{{place}}}": item for place, item in items}, prefix)


def leaves(variables: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value, is_leaf in branches(variables) if is_leaf}


def split_names(option: Any) -> list[str]:
    """The names in an option. A comma within brackets is part of an index."""
    text = ",".join(map(str, option)) if isinstance(option, list | tuple) else str(option or "")
    return [name for part in re.split(r",(?![^({]*[)}])", text) if (name := part.strip())]


def without_indices(name: str) -> str:
    return re.sub(_INDEX, "", name)


def short_name(name: str) -> str:
    """ "D(i).side" gives "side", and "info(:,2)" gives "info_2"."""
    last = _EVERY.sub("", name).rpartition(".")[2]
    return re.sub(r"[({][:, ]*(\d+)[:, ]*[)}]", r"_\1", last)


def _indexed(value: Any, index: str) -> Any:
    parts = [part.strip() for part in index[1:-1].split(",")]
    if not isinstance(value, np.ndarray):
        return value if set(parts) == {"1"} else None
    array = value.ravel("F") if len(parts) == 1 else value
    if len(parts) != array.ndim or any(
        part.isdigit() and not 0 < int(part) <= length
        for part, length in zip(parts, array.shape, strict=True)
    ):
        return None
    chosen = array[tuple(slice(int(p) - 1, int(p)) if p.isdigit() else slice(None) for p in parts)]
    return chosen.flat[0] if is_cell(chosen) and chosen.size == 1 else chosen


def _follow(value: Any, steps: list[str]) -> Any:
    if not steps or value is None:
        return value
    step, rest = steps[0], steps[1:]
    is_every = _EVERY.fullmatch(step)
    if re.fullmatch(_INDEX, step) and not is_every:
        return _follow(_indexed(value, step), rest)
    if is_cell(value):
        found = [_follow(item, rest if is_every else steps) for item in value.flat]
        if all(item is None for item in found):
            return None
        return cell_array([EMPTY if item is None else item for item in found], value.shape)
    if is_every:
        return _follow(value, rest)
    if not isinstance(value, dict):
        return None
    # A table's column may have brackets and dots in its name.
    whole = "".join(steps)[1:]
    return value[whole] if whole in value else _follow(value.get(step[1:]), rest)


def select(variables: Mapping[str, Any], name: str) -> Any:
    """The value of "D.data", "D(i).data", "D(3).data" or "info(:,2)"; None if there is none."""
    return _follow(variables, [step for step in re.split(rf"({_INDEX})|(?=\.)", f".{name}") if step])


def matching(variables: Mapping[str, Any], pattern: str) -> dict[str, Any]:
    """The leaves that a name with * stands for, with the numbers in their names in order."""
    found = {name: value for name, value in leaves(variables).items() if fnmatchcase(name, pattern)}
    return dict(sorted(found.items(), key=lambda item: re.sub(r"\d+", lambda n: n[0].zfill(20), item[0])))


def _shape(value: Any) -> tuple[int, ...]:
    if isinstance(value, MatTable):
        return max((_shape(column)[0] for column in value.values()), default=0), len(value)
    return (1, 1) if isinstance(value, dict) else (1, len(value)) if isinstance(value, str) else value.shape


def class_and_size(value: Any) -> tuple[str, str]:
    """Such as "double" and "1x60 of Nx1", for 60 cells or structs that hold columns of various lengths."""
    sizes, level = [], [value]
    while True:
        level = [item for item in level if not is_empty(item)] or level
        shapes = {_shape(item) for item in level}
        lengths = zip(*shapes, strict=False)
        sizes.append("x".join(str(one[0]) if len(set(one)) == 1 else "N" for one in lengths))
        classes = dict.fromkeys(map(class_of, level))
        if list(classes) != ["cell"] or is_empty(level[0]):
            if sizes[1:] and (sizes[-1] == "1x1" or list(classes) == ["char"]):
                sizes.pop()
                classes = {"cell of char": None} if list(classes) == ["char"] else classes
            return " or ".join(classes), " of ".join(sizes)
        level = [item for cells in level for item in cells.flat]


def describe(value: Any) -> str:
    return " ".join(class_and_size(value)[::-1])
