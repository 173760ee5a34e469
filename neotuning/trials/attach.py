"""Finding each trial's events in a recording's event channels."""

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import column_text
from neotuning.recording.recording import TIME_TOLERANCE
from neotuning.recording.timeline import Table, Timeline

# A channel with more distinct codes carries data, not the names of events.
_MOST_NAMED_CODES = 32


def attach_channels(trials: Table, timeline: Timeline, align: str | None = None) -> Table:
    """Add the first occurrence within each trial of every event channel and code.

    A trial without an end lasts until the next one starts. A channel that marks each trial at most once
    also lends its labels and annotations as columns. A code that several channels use is ``channel:code``.
    """
    starts = trials.events["start"].to_numpy(float)
    later = np.r_[np.unique(starts[~np.isnan(starts)]), np.inf]
    following = later[np.minimum(np.searchsorted(later, starts, side="right"), len(later) - 1)]
    stops = trials.events["stop"].to_numpy(float)
    stops = np.where(np.isnan(stops), following - 3 * TIME_TOLERANCE, stops)
    stops = np.where(
        np.isclose(stops, following, rtol=0, atol=TIME_TOLERANCE), stops - 3 * TIME_TOLERANCE, stops
    )
    columns, events = dict(trials.columns.items()), dict(trials.events.items())
    notes = list(trials.notes)

    def first_in_trial(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(times, kind="stable")
        first = np.searchsorted(times[order], starts - TIME_TOLERANCE)
        counts = np.searchsorted(times[order], stops + TIME_TOLERANCE, side="right") - first
        return np.where((counts > 0) & ~np.isnan(starts), np.r_[order, -1][first], -1), counts

    def add_event(name: str, times: np.ndarray) -> None:
        rows, counts = first_in_trial(times)
        if name in events or not (name == align or np.any(rows >= 0)):
            return
        events[name] = np.r_[times, np.nan][rows]
        if name == align and (repeated := np.count_nonzero(counts > 1)):
            notes.append(f"The event {name!r} occurs more than once in {repeated} trials; the first is used.")

    by_code: dict[str, dict[str, np.ndarray]] = {}
    for name, channel in timeline.channels.items():
        times = channel.events["start"].to_numpy()
        rows, counts = first_in_trial(times)
        codes = column_text(channel.columns["label"]) if "label" in channel.columns else np.array([])
        distinct = [code for code in dict.fromkeys(codes) if code]
        once = counts.max(initial=0) <= 1
        if once or len(distinct) <= 1 or name == align:
            add_event(name, times)
        if once and counts.any():
            for key, values in channel.columns.reindex(rows).reset_index(drop=True).items():
                columns.setdefault(name if key == "label" else key, values)
        for code in distinct:
            if align in (code, f"{name}:{code}") or len(distinct) <= _MOST_NAMED_CODES:
                by_code.setdefault(code, {})[name] = times[codes == code]
    for code, by_channel in by_code.items():
        used = {name: t for name, t in by_channel.items() if first_in_trial(t)[1].any()} or by_channel
        first, *others = used.values()
        ambiguous = not all(np.array_equal(first, times) for times in others)
        if not ambiguous:
            add_event(code, first)
        elif code == align and code not in events:
            choices = listing(f"{name}:{code}" for name in used)
            raise InputError(f"The code {code!r} is on several channels. Align to one of: {choices}.")
        for name, times in by_channel.items():
            if f"{name}:{code}" == align or (ambiguous and name in used and name not in events):
                add_event(f"{name}:{code}", times)
    for name, epoch in timeline.epochs.items():
        if name == align:
            add_event(name, epoch.events["start"].to_numpy())
        elif align in set(epoch.columns.get("label", ())):
            add_event(str(align), epoch.events["start"][epoch.columns["label"] == align].to_numpy())
    index = range(len(starts))
    return Table(pd.DataFrame(columns, index=index), pd.DataFrame(events, index=index), notes=tuple(notes))
