"""The variables that a user named."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import SECONDS, TIME_UNITS
from neotuning.io.formats.bare_spikes import time_scale
from neotuning.io.mat.loading import load_mat
from neotuning.io.mat.objects import why_unread
from neotuning.io.mat.tree import describe, leaves, matching, select, short_name, split_names
from neotuning.io.mat.values import Unread, as_column, as_letters, contents, is_duration
from neotuning.io.option_values import choice
from neotuning.io.reader import Request
from neotuning.io.tables.names import split_unit

UNKNOWN_LAYOUT = "matlab_layout"
"""The code of the error for a file whose spikes nobody has named."""
_ID_FIELDS = (
    "id",
    "ID",
    "Id",
    "UID",
    "unit_id",
    "unitID",
    "unitId",
    "cluID",
    "cluster_id",
    "clusterID",
    "clusterId",
)
"""Fields beside the spikes that number the units. A unit table may go by them."""
_OF_TRIALS = ("labels", "events", "event_bins")
_OF_SPIKES = ("unit", "trial")
_MOST_LISTED = 60
HOW_TO_NAME = Note(
    *("Name the spikes and the labels with ", Remedy("options.spikes"), " and ", Remedy("options.labels")),
    *(", and give ", Remedy("time_unit"), " for spike times or ", Remedy("options.bin_width", "1ms")),
    " for counts in bins. A matrix with a row for each spike needs names for its columns, as in ",
    *(Remedy("options.columns", "unit,time"), "."),
)


def catalogue(path: Path, problem: str, code: str = "") -> InputError:
    """An error that lists what the file holds."""
    lines = [f"  {name}: {describe(value)}" for name, value in leaves(load_mat(path)).items()]
    shown = lines[:_MOST_LISTED] + [f"  ... ({len(lines)} in all)"] * (len(lines) > _MOST_LISTED)
    listed = "\n".join(shown) or "  nothing"
    return InputError(f"{path} {problem}. It holds:\n{listed}\n", HOW_TO_NAME, code=code, file=path)


@dataclass
class Named:
    """For each option that names variables, their values by name."""

    request: Request
    values: dict[str, dict[str, Any]]
    unit_ids: list[str] = field(default_factory=list)
    """Where each unit is a variable that a pattern found."""
    notes: list[str] = field(default_factory=list)
    places: list[dict[str, Any]] = field(default_factory=list)
    """Each unit's channel or area, where an axis of the spikes counts those."""

    def __getitem__(self, option: str) -> dict[str, Any]:
        return self.values.get(option, {})

    def error(self, *parts: object) -> InputError:
        return InputError(f"{self.request.path}: ", *parts, file=self.request.path)

    def columns(self, option: str) -> dict[str, np.ndarray]:
        """The option's variables as vectors, under their short names."""
        columns = {}
        for name, value in self[option].items():
            if (column := as_column(value)) is None:
                raise self.error(
                    f"{name} ({describe(value)}) must be a vector of numbers or text. A matrix's second "
                    f"column is {name}(:,2)."
                )
            columns[name if short_name(name) in columns else short_name(name)] = column
        return columns

    def scale(self, values: Iterable[Any], times: np.ndarray) -> float:
        """Seconds for each unit of the times in some variables."""
        return 1.0 if all(map(is_duration, values)) else time_scale(self.request, times)

    def events(self) -> dict[str, np.ndarray]:
        """Seconds."""
        events = {}
        for (name, times), value in zip(self.columns("events").items(), self["events"].values(), strict=True):
            if times.dtype.kind == "U":
                raise self.error(f"the events in {name} must be numbers, on the clock of the spikes.")
            # As in a table's header, a unit in the name comes before the user's.
            own = SECONDS.get(str(choice(self.request.options, "event_unit", TIME_UNITS)))
            stated = None if is_duration(value) else SECONDS.get(str(split_unit(name)[1]), own)
            events[name] = times * (stated or self.scale([value], times))
        return events


def _found(path: Path, variables: Mapping[str, Any], name: str) -> dict[str, Any]:
    found = matching(variables, name) if "*" in name else {name: select(variables, name)}
    if not found or any(value is None for value in found.values()):
        raise catalogue(path, f"has no array called {name!r}")
    for one, value in found.items():
        if unread := next((item for item in contents(value) if isinstance(item, Unread)), None):
            raise InputError(f"{path}: {one} cannot be read. {why_unread(unread)}", file=path)
    return found


def named_variables(request: Request) -> Named:
    path, options = request.path, request.options
    naming = ("spikes", *_OF_TRIALS, *_OF_SPIKES, "bin_times", "unit_columns")
    names = {option: split_names(options.get(option)) for option in naming}
    if not names["spikes"]:
        raise catalogue(path, "is a MATLAB file without a known layout", UNKNOWN_LAYOUT)
    struct = names["spikes"][0].rpartition(".")[0] if len(names["spikes"]) == 1 else ""
    beside = [f"{struct}.{name}" for name in _ID_FIELDS] if struct and "*" not in struct else []
    variables = load_mat(path, [*beside, *(name for each in names.values() for name in each)])
    if options.get("columns") is not None or isinstance(select(variables, names["spikes"][0]), dict):
        # They name columns of the spikes then.
        names |= {option: [] for option in _OF_SPIKES}
    values = {
        option: {one: value for name in each for one, value in _found(path, variables, name).items()}
        for option, each in names.items()
    }
    values["labels"] = {name: as_letters(value) for name, value in values["labels"].items()}
    values["own_ids"] = {name: value for name in beside if (value := select(variables, name)) is not None}
    by_pattern = any("*" in name for name in names["spikes"])
    ids = [short_name(name) for name in values["spikes"]] if by_pattern else []
    return Named(request, values, ids if len(set(ids)) == len(ids) else list(values["spikes"]))
