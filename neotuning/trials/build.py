"""The one way from a recording and some rows to trials. Every other module here is a step of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError
from neotuning.core.notes import Note, Remedy, renamed
from neotuning.io.formats.layout import GAP, TIME_ZERO
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column, respelt, with_bounds_named
from neotuning.recording.angles import Angles
from neotuning.recording.recording import Recording
from neotuning.trials.occurrences import attach_events
from neotuning.trials.pairing import number_column, pair
from neotuning.trials.placing import joined_times, own_times, table_times
from neotuning.trials.recorded import within_stated_limits
from neotuning.trials.rows.base import TrialRows, Wanted
from neotuning.trials.time_columns import TimeColumns
from neotuning.trials.trials import Trials

TABLE_SETTINGS = {"options": "table_options", "reader_options": "options"}
"""Tables word their advice for any use, and a reader's options would reach the spikes' file instead."""


def build_trials(recording: Recording, rows: TrialRows, extra: TrialRows | None, wanted: Wanted) -> Trials:
    """Make trials of rows: a table with times, or the recording's own, to which an `extra` table adds."""
    notes = list(rows.notes)
    if rows.times is None:
        trials = _of_table(recording, rows, wanted, notes)
    elif extra is None:
        trials = Trials(recording, rows.columns, own_times(rows, wanted, notes), rejected=rows.rejected)
    else:
        trials = _joined(recording, rows, extra, wanted, notes)
    table = _numbered(_with_segment_columns(trials), rows)
    is_placed = find_column(trials.events, wanted.align)
    table, events = attach_events(recording, table, trials.events, None if is_placed else wanted.align, notes)
    sources = [rows.table] if extra is None else [rows.table, extra.table]
    angles = dict(recording.angles)
    for source in sources:
        for column, unit in source.units.items():
            if unit in ("degrees", "radians") and (name := find_column(table, column)):
                angles[name] = Angles(unit=unit, period=180 if names.key(column).startswith("ori") else 360)
    if (label := find_column(table, wanted.label)) in angles:
        angles[str(wanted.label)] = angles[str(label)]
    said = [renamed(note, TABLE_SETTINGS) for source in sources for note in source.notes]
    return replace(
        trials,
        recording=replace(trials.recording, angles=angles, notes=(*recording.notes, *said, *notes)),
        table=respelt(table, [wanted.label, *wanted.where]),
        events=respelt(with_bounds_named(events, wanted.align), [wanted.align]),
        align=recording.align if recording.align in events else rows.align,
    )


def _numbered(table: pd.DataFrame, rows: TrialRows) -> pd.DataFrame:
    if "trial" not in table:
        column = number_column(table) if rows.first_number else None
        table = table.copy()
        table.insert(0, "trial", table[column] if column else np.arange(len(table)) + rows.first_number)
    return table


def _with_segment_columns(trials: Trials) -> pd.DataFrame:
    """What is said of a Segment holds for the trials in it."""
    segments = trials.recording.segments
    further = segments.columns.drop(columns=trials.table.columns, errors="ignore")
    home = np.clip(np.searchsorted(segments.starts, trials.events["start"], side="right") - 1, 0, None)
    return trials.table.join(further.iloc[home].reset_index(drop=True))


def _of_table(recording: Recording, rows: TrialRows, wanted: Wanted, notes: list[str]) -> Trials:
    """Trials from a table whose times place them in the recording."""
    events = table_times(recording, rows, wanted, notes)
    again = pd.DataFrame(rows.table.cells).duplicated().to_numpy()
    rejected = dict.fromkeys(np.flatnonzero(again).tolist(), "repeats an earlier row of the table")
    rejected |= dict.fromkeys(
        np.flatnonzero(events["stop"] < events["start"]).tolist(), "ends before it starts"
    )
    if shared := int(events["start"][~again].dropna().duplicated().sum()):
        sentence = (
            f"{shared} rows of {rows.table.path.name} have the same {TimeColumns(rows, wanted).anchor} as an "
            "earlier one, and count as trials of their own."
        )
        notes.append(Note(sentence, code="same_time"))
    return Trials(recording, rows.columns, events, rejected=rejected)


def _with_silent_trials(
    recording: Recording, rows: TrialRows, keys: pd.DataFrame
) -> tuple[Recording, TrialRows]:
    """Append trials that were recorded like the last one, and had no spikes."""
    assert rows.times is not None
    last = rows.times.iloc[-1]
    shifts = np.ceil(last["stop"] - last["start"] + GAP) * np.arange(1, len(keys) + 1)
    added = pd.DataFrame({name: last[name] + shifts for name in ("start", "stop", TIME_ZERO)})
    spans = added[["start", "stop"]].to_numpy()
    units = tuple(replace(unit, recorded=np.vstack([unit.recorded, spans])) for unit in recording.units)
    columns, times = (
        pd.concat(both, ignore_index=True) for both in ([rows.columns, keys], [rows.times, added])
    )
    rows = replace(rows, columns=columns, times=times, origin=times[TIME_ZERO].to_numpy())
    return replace(recording, units=units), rows


def _joined(
    recording: Recording, rows: TrialRows, extra: TrialRows, wanted: Wanted, notes: list[str]
) -> Trials:
    """The recording's own trials, with the columns and events of a table."""
    path, source = extra.table.path, TimeColumns(extra, wanted)
    if wanted.offset or wanted.sync:
        raise InputError(
            f"The rows of {path} are paired with the recording's own trials, so ",
            Remedy("trials.offset"),
            " and ",
            Remedy("trials.sync"),
            " do not apply. Remove them.",
            code="unused_setting",
        )
    own_align = None if source.aligned else wanted.align
    rows = replace(
        rows, times=own_times(rows, replace(wanted, align=own_align, events=(), from_start=()), notes)
    )
    pairing = pair(rows, extra, wanted)
    partner, keys = pairing.partner, pairing.keys
    unused = np.setdiff1d(np.arange(len(extra)), partner)
    if keys and len(unused) and rows.facts.unlisted_are_silent:
        recording, rows = _with_silent_trials(
            recording, rows, extra.columns.iloc[unused][list(keys)].rename(columns=keys)
        )
        notes.append(f"{len(unused)} trials of the table have no row in the spike list, and count as silent.")
        partner, unused = np.r_[partner, unused], unused[:0]
    notes += pairing.notes
    given = _numbered(extra.columns, extra) if number_column(extra.columns) and not keys else extra.columns
    added = given.drop(columns=[*keys, *keys.values(), *["trial"] * bool(keys)], errors="ignore")
    replaced = {find_column(rows.columns, name) for name in added} - {None, *keys.values()}
    table = rows.columns.drop(columns=list(replaced)).join(added.reindex(partner).reset_index(drop=True))
    assert rows.times is not None
    events = joined_times(rows, rows.times, source, partner, notes)
    recording, events = within_stated_limits(recording, rows, events, source, partner, notes)

    rejected = dict.fromkeys(np.flatnonzero(partner < 0).tolist(), f"has no row in {path.name}") | dict(
        rows.rejected
    )
    if len(unused):
        rejected |= dict.fromkeys(
            range(len(table), len(table) + len(unused)), "is in the table but not in the recording"
        )
        left_over = added.iloc[unused].assign(
            **{own: given[theirs].iloc[unused] for theirs, own in keys.items()}
        )
        table = pd.concat([table, left_over], ignore_index=True)
    return Trials(recording, table, events.reindex(table.index), rejected=rejected)
