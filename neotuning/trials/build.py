"""The one way from a recording and some rows to trials. Every other module here is a step of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.notes import Note, Remedy, renamed
from neotuning.core.quantity import unit_named
from neotuning.io.formats.layout import GAP, TIME_ZERO
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column, respelt, with_bounds_named
from neotuning.recording.angles import Angles
from neotuning.recording.recording import Recording
from neotuning.trials.occurrences import Occurrences
from neotuning.trials.pairing import number_column, pair
from neotuning.trials.placing import joined_times, own_times, table_times
from neotuning.trials.recorded import with_recorded_time, within_stated_limits
from neotuning.trials.rows.base import TrialRows, Wanted, kept_after
from neotuning.trials.time_columns import TimeColumns
from neotuning.trials.trials import NOT_SELECTED, Trials

TABLE_SETTINGS = {"options": "table_options", "reader_options": "options"}
"""Tables word their advice for any use, and a reader's options would reach the spikes' file instead."""


def build_trials(recording: Recording, rows: TrialRows, extra: TrialRows | None, wanted: Wanted) -> Trials:
    """Make trials of rows: a table with times, or the recording's own, to which an `extra` table adds."""
    notes, tables = list(rows.notes), [one for one in (rows, extra) if one is not None]
    if rows.times is None:
        rows = _checked(
            replace(rows, times=table_times(recording, rows, wanted, notes)), wanted.drop_rows, notes
        )
        assert rows.times is not None
        trials = Trials(recording, rows.columns, rows.times, rejected=rows.rejected)
    elif extra is None:
        rows = _checked(rows, (), notes) if rows.facts.is_trials and not rows.facts.separate else rows
        events = own_times(rows, wanted, notes)
        trials = Trials(recording, rows.columns, events, rejected=rows.rejected, origin=rows.origin)
    else:
        trials = _joined(recording, rows, extra, wanted, notes)
    occurrences = Occurrences(recording, trials.events, rows.markers)
    is_placed = (
        find_column(with_bounds_named(trials.events, wanted.align), wanted.align)
        or wanted.align in rows.later
    )
    table = _numbered(_with_segment_columns(trials), rows)
    table, events = occurrences.attach(table, None if is_placed else wanted.align, notes)
    for name, phrase in (*rows.later.items(), *zip(wanted.later, wanted.later, strict=True)):
        events[name] = occurrences.event(phrase, events)
    trials = replace(
        trials,
        recording=_described(trials.recording, tables, table, wanted, notes),
        table=respelt(table, [wanted.label, *wanted.where]),
        events=respelt(with_bounds_named(events, wanted.align), [wanted.align]),
        align=recording.align if recording.align in events else rows.align,
        occurrences=occurrences,
    )
    return with_recorded_time(trials, rows.facts, wanted)


def _described(
    recording: Recording, sources: list[TrialRows], table: pd.DataFrame, wanted: Wanted, notes: list[str]
) -> Recording:
    """The recording with all notes, and with the units that headers and cells gave their columns."""
    angles, measures = dict(recording.angles), dict(recording.measures)
    for rows in sources:
        for column, unit in {**rows.table.units, **rows.measures}.items():
            name, unit = find_column(table, column) or column, unit_named(unit) or unit
            if unit in ("degrees", "radians"):
                angles[name] = Angles(unit=unit, period=180 if names.key(column).startswith("ori") else 360)
            elif unit != "samples":
                measures[name] = unit
    if wanted.label and (label := find_column(table, wanted.label)):
        angles |= {wanted.label: angles[label]} if label in angles else {}
        measures |= {wanted.label: measures[label]} if label in measures else {}
    said = [renamed(note, TABLE_SETTINGS) for rows in sources for note in rows.table.notes]
    return replace(recording, angles=angles, measures=measures, notes=(*recording.notes, *said, *notes))


def _numbered(table: pd.DataFrame, rows: TrialRows) -> pd.DataFrame:
    if "trial" not in table:
        numbers = (
            np.r_[rows.numbers, rows.numbers[-1] + 1 + np.arange(len(table) - len(rows))]
            - 1
            + rows.first_number
        )
        column = number_column(table)
        # A file's repetitions name its trials even if they recur.
        if column and not rows.first_number and not table[column][~table.index.isin(rows.rejected)].is_unique:
            column = None
        table = table.copy()
        table.insert(0, "trial", table[column] if column else numbers)
    return table


def _with_segment_columns(trials: Trials) -> pd.DataFrame:
    """What is said of a Segment holds for the trials in it."""
    segments = trials.recording.segments
    further = segments.columns.drop(columns=trials.table.columns, errors="ignore")
    home = np.clip(np.searchsorted(segments.starts, trials.events["start"], side="right") - 1, 0, None)
    return trials.table.join(further.iloc[home].reset_index(drop=True))


def _checked(rows: TrialRows, dropped: Sequence[int], notes: list[str]) -> TrialRows:
    """Reject the rows of a table on the recording's clock that cannot be trials."""
    assert rows.times is not None
    starts, name = rows.times["start"], rows.table.path.name
    if starts.nunique() == 1 < starts.count() / 2:
        raise InputError(
            f"All {len(rows)} rows of {name} start at the same time, {starts.min():g} s, but the spikes are "
            "on one "
            "running clock. Give each trial's start on that clock.",
            code="times_do_not_advance",
        )
    # NWB gives even a repeated row an id of its own.
    cells = pd.DataFrame(rows.table.cells, index=starts.index).drop(columns="id", errors="ignore")
    again = pd.concat([cells, rows.times], axis=1, ignore_index=True).duplicated() & starts.notna()
    reasons = {
        "repeats an earlier row of the table": again,
        "ends before it starts": rows.times["stop"] < starts,
        f"{NOT_SELECTED} (row dropped)": ~kept_after(dropped, len(rows), "drop_rows", f"rows of {name}"),
    }
    if shared := int(starts[~again].dropna().duplicated().sum()):
        sentence = (
            f"{shared} rows of {name} start at the same time as an earlier one, and count as trials of "
            "their own."
        )
        notes.append(Note(sentence, code="same_time"))
    return replace(
        rows, rejected={int(row): why for why, marked in reasons.items() for row in np.flatnonzero(marked)}
    )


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


def _without_repeats(extra: TrialRows, n_trials: int, wanted: Wanted, notes: list[str]) -> TrialRows:
    """Rows that repeat another, number or time and all, count once. Labels alone repeat by design."""
    again = pd.DataFrame(extra.table.cells).duplicated().to_numpy()
    if not again.any():
        return extra
    once, source = extra.take(~again), TimeColumns(extra, wanted)
    numbers = number_column(once.columns)
    numbered = (
        numbers and once.columns[numbers].is_unique and (len(extra) != n_trials or len(once) > n_trials / 2)
    )
    if not numbered and not (
        source.anchor
        and source.has_unit(source.anchor)
        and source.advances(source.anchor)
        and len(once) > len(extra) / 3
    ):
        return extra
    sentence = (
        f"Rows {listing(extra.numbers[again], 10)} of {extra.table.path.name} repeat earlier ones, and "
        "count once."
    )
    notes.append(Note(sentence, code="repeated_rows"))
    return once


def _joined(
    recording: Recording, rows: TrialRows, extra: TrialRows, wanted: Wanted, notes: list[str]
) -> Trials:
    """The recording's own trials, with the columns and events of a table."""
    path = extra.table.path
    extra = _without_repeats(
        extra.take(kept_after(wanted.drop_rows, len(extra), "drop_rows", f"rows of {path.name}")),
        len(rows),
        wanted,
        notes,
    )
    source = TimeColumns(extra, wanted)
    if wanted.offset or wanted.sync:
        raise InputError(
            f"The rows of {path} are paired with the recording's own trials, so ",
            Remedy("trials.offset"),
            " and ",
            Remedy("trials.sync"),
            " do not apply. Remove them.",
            code="unused_setting",
        )
    in_table = [
        name for name in (*wanted.events, *wanted.from_start) if find_column(extra.table.columns, name)
    ]
    own_events, own_from_start = (
        [name for name in given if name not in in_table] for given in (wanted.events, wanted.from_start)
    )
    own = replace(
        wanted, align=None if source.aligned else wanted.align, events=own_events, from_start=own_from_start
    )
    rows = replace(rows, times=own_times(rows, own, notes))
    wanted = replace(
        wanted, events=in_table, from_start=[name for name in wanted.from_start if name in in_table]
    )
    source = TimeColumns(extra, wanted)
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
    given, numbers = extra.columns, number_column(extra.columns)
    given = given.assign(trial=given[numbers]) if numbers and "trial" not in given else given
    added = given.drop(columns=[*keys, *keys.values(), *["trial"] * bool(keys)], errors="ignore")
    replaced = {find_column(rows.columns, name) for name in added} - {None, *keys.values()}
    table = rows.columns.drop(columns=list(replaced)).join(added.reindex(partner).reset_index(drop=True))
    assert rows.times is not None
    events = joined_times(rows, rows.times, source, replace(pairing, partner=partner), notes)
    trials = within_stated_limits(
        Trials(recording, table, events, origin=rows.origin), rows, source, partner, wanted, notes
    )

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
    return replace(trials, table=table, events=trials.events.reindex(table.index), rejected=rejected)
