"""Tables, strings, categories, dates and durations, which MATLAB saves as objects and mat-io decodes."""

import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neotuning.io.limits import MEGABYTE
from neotuning.io.mat.values import (
    NUMBER_TYPES,
    MatTable,
    Unread,
    cell_array,
    char_array,
    classed,
    is_cell,
    struct_array,
)
from neotuning.io.mat.wanted import MAX_ARRAY

READABLE = ("table", "timetable", "string", "categorical", "datetime", "duration")


def _texts(values: np.ndarray, matlab_class: str) -> np.ndarray:
    texts = ["" if pd.isna(value) else str(value).strip() for value in values.flat]
    return classed(cell_array(texts, values.shape), matlab_class)


def _column(column: pd.Series | pd.Index) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _texts(column.to_numpy(object)[:, None], "categorical")
    values = column.to_numpy()[:, None]
    is_text = values.dtype == object and all(isinstance(item, str | float) for item in values.flat)
    return _texts(values, "string") if is_text else _converted(values)


def _converted(value: Any) -> Any:
    """What mat-io returns, in our forms."""
    if isinstance(value, pd.DataFrame):
        rows = {} if isinstance(value.index, pd.RangeIndex) else {value.index.name or "Row": value.index}
        return MatTable({str(name): _column(column) for name, column in (*rows.items(), *value.items())})
    if isinstance(value, pd.Categorical):
        names = np.array([*value.categories, ""], dtype=object)
        return _texts(np.atleast_2d(names[value.codes]), "categorical")
    if isinstance(value, str):
        return value.strip()
    if type(value) is not np.ndarray:
        return Unread(str(getattr(value, "classname", None) or "object"))
    if value.dtype.names:
        names = value.dtype.names
        return struct_array([{n: _converted(item[n]) for n in names} for item in value.flat], value.shape)
    match value.dtype.kind:
        case "O":
            return cell_array([_converted(item) for item in value.flat], value.shape)
        case "U":
            return char_array([str(row) for row in value.flat])
        case "T":
            return _texts(value.astype(object), "string")
        case "M":
            times = np.datetime_as_string(value, "us").astype(object)
            return _texts(np.where(np.isnat(value), "", times), "datetime")
        case "m":
            return classed(value.astype("m8[ns]") / np.timedelta64(1, "s"), "duration")
    return value if value.dtype.kind in "biuf" else Unread("complex", value.shape)


def _grafted(own: Any, decoded: Any) -> Any:
    """Our reading of a variable, with its objects taken from mat-io's."""
    if isinstance(own, Unread) and own.matlab_class in READABLE:
        value = _converted(decoded)
        return own if isinstance(value, Unread) else value
    if isinstance(own, dict):
        element = decoded.flat[0] if isinstance(decoded, np.ndarray) else decoded
        return {name: _grafted(value, element[name]) for name, value in own.items()}
    if is_cell(own):
        for place in np.ndindex(own.shape):
            own[place] = _grafted(own[place], decoded[place])
    return own


def can_decode() -> bool:
    """mat-io is installed with neotuning only where it comes ready compiled."""
    return find_spec("matio") is not None


def why_unread(value: Unread) -> str:
    """The cause and the way out, for something that was asked for."""
    if value.matlab_class in (*NUMBER_TYPES, "sparse"):
        return f"It is larger than {MAX_ARRAY // MEGABYTE:,} MB. Save it in parts, or as spike times."
    if value.matlab_class in READABLE and not can_decode():
        return f"A {value.matlab_class} needs the package mat-io. Install it, or save plain arrays and cells."
    return f"It is of the class {value.matlab_class}. Save its content as plain arrays or cell arrays."


def with_objects(path: Path, variables: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """The variables, with the objects in the named ones decoded. One that cannot be stays `Unread`."""
    if not names or not can_decode():
        return variables
    try:
        with warnings.catch_warnings(action="ignore"):
            # Importing mat-io changes this option of pandas for the whole program.
            with pd.option_context("future.infer_string", pd.get_option("future.infer_string")):
                from matio import load_from_mat

            decoded = load_from_mat(str(path), variable_names=list(names))
            return variables | {name: _grafted(variables[name], decoded[name]) for name in names}
    except Exception:
        # The format of objects is undocumented and changes, and one of them must not hide the others.
        for name in names if len(names) > 1 else ():
            variables = with_objects(path, variables, [name])
        return variables
