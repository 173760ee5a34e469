"""Bpod's SessionData as columns with a value for each trial."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neotuning.io.mat.tree import branches, fields, leaves, short_name
from neotuning.io.mat.values import EMPTY, as_column, cell_array, classed, is_numeric

_NOT_OF_TRIALS = re.compile(
    r"(RawEvents|RawData|Info|Settings|SettingsFile|Analog)\.|.*\.GUI(Meta|Panels|Tabs)"
)
_LIMITS = {"TrialStartTimestamp": "start", "TrialEndTimestamp": "stop"}
_AFTER = re.compile(r"(?:(?:the\s+)?first\s+)?(\w+)\s+after\s+(?:the\s+)?(.+)", re.IGNORECASE)


def sessions(variables: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The structs that are Bpod's, whatever they are called. The file itself is one after `save -struct`."""
    structs = {"": variables} | {name: value for name, value, _ in branches(variables)}
    return {
        name: value
        for name, value in structs.items()
        if isinstance(value, dict) and "TrialStartTimestamp" in value and "RawEvents" in value
    }


def _fitted(value: np.ndarray, n_trials: int) -> np.ndarray:
    """Protocols plan more trials than are run, and may be stopped before they store the last."""
    items = [np.atleast_2d(item) if is_numeric(value) else item for item in value.flat[:n_trials]]
    return cell_array(items + [EMPTY] * (n_trials - len(items)), (n_trials,))


def _occurrences(trials: Sequence[Any]) -> tuple[dict[str, list[np.ndarray]], list[str]]:
    """For each entry, exit and event, its times in each trial. Also the names of the states."""
    found: dict[str, dict[str, list[np.ndarray]]] = {"entries": {}, "exits": {}, "events": {}}
    for row, trial in enumerate(trials):
        own = fields(trial)
        for kind, group in (("entries", "States"), ("exits", "States"), ("events", "Events")):
            for name, value in fields(own.get(group)).items():
                if is_numeric(value):
                    times = (
                        value.ravel() if kind == "events" else value.reshape(-1, 2)[:, int(kind == "exits")]
                    )
                    each = found[kind].setdefault(
                        name + "_end" * (kind == "exits"), [np.empty(0)] * len(trials)
                    )
                    each[row] = np.sort(times[np.isfinite(times)])
    # An event that is named like a state must not replace it.
    events = {name + "_event" * (name in found["entries"]): each for name, each in found["events"].items()}
    exits = {name: each for name, each in found["exits"].items() if name not in found["entries"]}
    return found["entries"] | exits | events, list(found["entries"])


def _first(occurrences: Mapping[str, list[np.ndarray]], name: str) -> np.ndarray | None:
    """The first time in each trial of a state, an event or "Port1In after Stimulus"."""
    own, since = match.groups() if (match := _AFTER.fullmatch(name.strip())) else (name, None)
    each = occurrences.get(own) or {key.lower(): value for key, value in occurrences.items()}.get(own.lower())
    if each is None:
        return None
    earliest = np.full(len(each), -np.inf) if since is None else _first(occurrences, since)
    if earliest is None:
        return None
    later = (times[times > limit] for times, limit in zip(each, earliest, strict=True))
    return np.array([times[0] if len(times) else np.nan for times in later])


def trial_columns(session: Mapping[str, Any], mentioned: Sequence[str], notes: list[str]) -> dict[str, Any]:
    """Times are on Bpod's clock. `mentioned` are the names that the user gave, which decide what is noted."""
    trials = fields(session["RawEvents"]).get("Trial", EMPTY)
    trials = [trials] if isinstance(trials, dict) else list(trials.flat)
    starts = np.asarray(session["TrialStartTimestamp"], float).ravel()[: len(trials)]
    n_trials, used = len(starts), {name.lower() for name in mentioned}
    occurrences, states = _occurrences(trials[:n_trials])
    stops = np.asarray(session.get("TrialEndTimestamp", EMPTY), float).ravel()[:n_trials]
    if len(stops) < n_trials:
        lasts = [max(each[row].max(initial=0) for each in occurrences.values()) for row in range(n_trials)]
        stops = starts + lasts
    times = {"start": starts, "stop": stops}
    times |= {name: times[limit] for name, limit in _LIMITS.items() if name.lower() in used}
    for name in (*occurrences, *filter(_AFTER.fullmatch, mentioned)):
        if (first := _first(occurrences, name)) is not None:
            times[f"{name}_state" if name.lower() in _LIMITS.values() else name] = starts + first
    for name, each in occurrences.items():
        if name.lower() in used and (repeats := sum(len(one) > 1 for one in each)):
            notes.append(f"{name} occurs more than once in {repeats} trials. The first time was taken.")
    columns: dict[str, Any] = {name: classed(values, "duration") for name, values in times.items()}
    for name, value in leaves(session).items():
        column = None if _NOT_OF_TRIALS.match(name) or name in (*_LIMITS, "nTrials") else as_column(value)
        if column is None or isinstance(value, str) or len(column) < max(n_trials - 1, min(n_trials, 2)):
            continue
        short = short_name(name)
        key = short if short not in columns and name.lower() not in used else name
        columns[f"{key}_value" if key in columns else key] = _fitted(value, n_trials)
        if len(column) != n_trials and key.lower() in used:
            notes.append(f"{key} has {len(column)} values for {n_trials} trials. Both count from the first.")
    visits = {f"{state}_visited": np.array([len(one) > 0 for one in occurrences[state]]) for state in states}
    return columns | {name: visited for name, visited in visits.items() if name not in columns}
