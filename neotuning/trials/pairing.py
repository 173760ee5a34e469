"""Which row of a table describes which of the recording's trials. Equal counts alone prove nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from neotuning.core.errors import InputError, listing
from neotuning.core.labels import as_number, column_text, label_text
from neotuning.core.notes import Note, Remedy
from neotuning.io.tables import names
from neotuning.io.tables.columns import find_column
from neotuning.recording.pulses import bounces, has_slipped, keep_step, out_of_step
from neotuning.trials.by_times import TimedPairs, best_pairs
from neotuning.trials.rows.base import BY_ORDER, TrialRows, Wanted
from neotuning.trials.time_columns import TimeColumns

Key = tuple[str, ...]
_DROPS = ("Leave out what has no partner with ", Remedy("drop_pulses"), " or ", Remedy("drop_rows"))
_IN_ORDER = Remedy("join", BY_ORDER)


@dataclass(frozen=True)
class Pairing:
    """The outcome of pairing a table with the recording's trials."""

    partner: np.ndarray
    """Each trial's row of the table, or -1."""
    keys: dict[str, str] = field(default_factory=dict)
    """The table's columns that named the trials, with the recording's columns for the same."""
    timed: TimedPairs | None = None
    """The times that paired them, if any did."""
    notes: tuple[str, ...] = ()


def number_column(columns: pd.DataFrame) -> str | None:
    """The column that numbers the trials."""
    return next((column for column in columns if names.spellings(column) & set(names.TRIAL)), None)


def pair(rows: TrialRows, extra: TrialRows, wanted: Wanted) -> Pairing:
    """Pair a table's rows with the recording's trials: by numbers, else by times, else in order."""
    if list(wanted.join) == [BY_ORDER]:
        _require_equal_counts(rows, extra, len(rows))
        return Pairing(np.arange(len(rows)))
    own, theirs = _key_columns(rows, extra, wanted.join)
    if own:
        return _by_keys(rows, extra, own, theirs, stated=bool(wanted.join))
    numbers = pd.to_numeric(extra.columns[theirs[0]], errors="coerce") if theirs else None
    if wanted.join:
        return Pairing(_by_position(rows, extra, numbers, len(rows), stated=True))
    source, starts = TimeColumns(extra, wanted), rows.own_starts
    running = not rows.facts.separate and len(rows) > 2 and bool(np.isfinite(starts).all())
    order = np.argsort(starts, kind="stable") if running else np.arange(len(rows))
    if running and (timed := best_pairs(source, starts[order], rows.pulses or rows.table.path.name)):
        return _by_times(rows, extra, timed, order)

    kept, notes = np.arange(len(rows)), []
    if rows.pulses and running and len(rows) - len(doubled := order[bounces(starts[order])]) == len(extra):
        kept = np.delete(kept, doubled)
        if len(doubled):
            sentence = (
                f"Pulses {listing(rows.numbers[doubled])} of {rows.pulses} follow another at once, and were "
                "taken for bounces."
            )
            notes.append(Note(sentence, code="bounces"))
    partner = np.full(len(rows), -1)
    partner[kept] = _by_position(rows, extra, numbers, len(kept), stated=False)
    if numbers is None or not numbers.is_unique:
        _require_unsorted(extra, source)
        if extra.first_number and not theirs:
            sentence = f"The rows of {extra.table.path.name} were paired with the trials in order."
            notes.append(Note(sentence, code="paired_in_order"))
    elif not extra.first_number and not numbers.is_monotonic_increasing:
        sentence = (
            f"The table's rows were paired with the trials by their numbers in {theirs[0]!r}. If the spikes "
            "are in the table's own order, give "
        )
        notes.append(Note(sentence, _IN_ORDER, ".", code="paired_by_numbers"))
    if running:
        _require_in_step(rows, extra, kept, partner, wanted)
    return Pairing(partner, notes=tuple(notes))


def _keys(frame: pd.DataFrame, columns: Sequence[str]) -> list[Key]:
    def plain(text: str) -> str:
        return text if (number := as_number(text)) is None else label_text(number)

    return list(zip(*(map(plain, column_text(frame[column])) for column in columns), strict=True))


def _key_columns(rows: TrialRows, extra: TrialRows, join: Sequence[str]) -> tuple[list[str], list[str]]:
    """The columns that name a trial, in the recording and in the table."""
    if join:
        theirs = [find_column(extra.columns, extra.table.column(name)) for name in join]
        alone = number_column(rows.columns) if len(join) == 1 else None
        own = [find_column(rows.columns, name) or alone for name in join]
    else:
        own = list(rows.facts.numbered_by) or [number_column(rows.columns)]
        theirs = [find_column(extra.columns, name) for name in own]
        theirs[-1] = theirs[-1] or number_column(extra.columns)
        if not theirs[-1]:
            return [], []
    if not all(theirs) or (len(own) > 1 and not all(own)):
        raise InputError(
            f"{extra.table.path} and the recording must both have the columns that name a trial: "
            f"{listing(join or own)}. If one of those names the units instead, give ",
            Remedy("reader_options.unit"),
            ".",
            code="no_key_column",
        )
    return [name for name in own if name], [name for name in theirs if name]


def _by_keys(rows: TrialRows, extra: TrialRows, own: list[str], theirs: list[str], stated: bool) -> Pairing:
    path, present, listed = extra.table.path, _keys(rows.columns, own), _keys(extra.columns, theirs)
    if (again := pd.Index(listed, tupleize_cols=False).duplicated()).any():
        # Numbers that start again in each block still confirm the order.
        if listed == present:
            return Pairing(np.arange(len(rows)), dict(zip(theirs, own, strict=True)))
        row = int(np.argmax(again))
        raise InputError(
            extra.table.at(row),
            f"{listing(theirs)} {listing(listed[row])} occurs again. Each trial needs one row; if more "
            "columns name a trial, list them as ",
            Remedy("join"),
            ".",
            code="repeated_number",
        )
    row_of = {key: row for row, key in enumerate(listed)}
    partner = np.array([row_of.get(key, -1) for key in present])
    ours, others = (
        {n for key in keys if (n := as_number(key[-1])) is not None} for keys in (present, listed)
    )
    shifted = len(ours) == len(others) > 1 and len(set(np.subtract(sorted(ours), sorted(others)))) == 1
    gain = max(len(ours & {number + step for number in others}) for step in (-1, 1)) - len(ours & others)
    doubtful = (shifted and ours != others) or gain >= 3 or (0 in ours) != (0 in others)
    if np.all(partner < 0) or (doubtful and not stated and not _confirmed(rows, extra, partner, own)):
        ends = [
            f"{min(side):g} to {max(side):g}" if side else listing(keys[0])
            for side, keys in ((ours, present), (others, listed))
        ]
        raise InputError(
            f"The trials may be numbered differently: {ends[0]} in the recording, and {ends[1]} in {path}. "
            "Every label would be off by one if only one of them counted from 0. Renumber the table",
            *(", or give ", _IN_ORDER, " if each row is a trial in turn") * (len(rows) == len(extra)),
            *(
                ". If equal numbers are the same trial, give ",
                Remedy("join", ",".join(theirs) if len(theirs) == 1 else tuple(theirs)),
            )
            * bool(np.any(partner >= 0)),
            ".",
            code="numbered_differently",
            file=path,
        )
    return Pairing(partner, dict(zip(theirs, own, strict=True)))


def _confirmed(rows: TrialRows, extra: TrialRows, partner: np.ndarray, keys: list[str]) -> bool:
    """Whether a column that both sides have agrees in every pair, as it would not for neighbours."""
    paired = partner >= 0
    for column in extra.columns:
        if (own := find_column(rows.columns, column)) and own not in keys:
            ours, theirs = (
                column_text(rows.columns[own])[paired],
                column_text(extra.columns[column])[partner[paired]],
            )
            if np.array_equal(ours, theirs) and np.sum(ours[1:] != ours[:-1]) >= 3:
                return True
    return False


def _require_equal_counts(rows: TrialRows, extra: TrialRows, n_trials: int) -> None:
    if len(extra) != n_trials:
        what = f"occurrences of {rows.pulses}" if rows.pulses else "trials"
        way = (
            _faults(rows, extra)
            if rows.pulses
            else Note("Leave out rows that have no trial with ", Remedy("drop_rows"))
        )
        raise InputError(
            f"{extra.table.path} has {len(extra)} rows for {n_trials} {what}, and nothing tells which belong "
            "together. ",
            way,
            ". Or give the table a row for every trial, or a column of times on any clock.",
            code="unequal_counts",
            file=extra.table.path,
        )


def _by_position(
    rows: TrialRows, extra: TrialRows, numbers: pd.Series | None, n_trials: int, *, stated: bool
) -> np.ndarray:
    """Each trial's row, where the recording has no numbers and the table's, if any, count its trials."""
    if numbers is not None and numbers.is_unique and numbers.notna().all():
        if len(extra) == n_trials:
            return np.argsort(numbers.to_numpy(), kind="stable")
        firsts = [first for first in (0, 1) if numbers.isin(range(first, first + n_trials)).all()]
        # Pulses beyond the last number may just as well have come before the first.
        if rows.pulses and not stated:
            firsts = [
                first
                for first in firsts
                if numbers.max() == first + n_trials - 1 and (first or 0 in numbers.array)
            ]
        if len(firsts) == 1 or (firsts and stated):
            return pd.Index(numbers).get_indexer(np.arange(n_trials) + firsts[-1])
    _require_equal_counts(rows, extra, n_trials)
    return np.arange(n_trials)


def _blocks_are_mixed(columns: pd.DataFrame) -> bool:
    """Whether trial numbers that start again in each block show that the rows were moved."""
    numbers = next(
        (
            column
            for column in columns
            if names.key(column).startswith("trial") and column == number_column(columns)
        ),
        None,
    )
    blocks = next((column for column in columns if names.key(column).startswith(("block", "run"))), None)
    if not (numbers and blocks) or columns[[blocks, numbers]].duplicated().any():
        return False
    block = pd.factorize(columns[blocks])[0]
    steps = np.diff(pd.to_numeric(columns[numbers], errors="coerce"))
    return bool(np.any(np.diff(block) < 0) or np.any(steps[np.diff(block) == 0] < 0))


def _require_unsorted(extra: TrialRows, source: TimeColumns) -> None:
    """Rows without numbers are paired in order, so they must not show signs of having been sorted."""
    anchor = source.start or source.anchor
    times = (
        source.seconds(anchor)
        if anchor and source.has_unit(anchor) and source.advances(anchor)
        else np.empty(0)
    )
    steps = np.diff(times[np.isfinite(times)])
    if extra.reordered:
        cause, way = "its index is out of order", "Restore its order"
    elif _blocks_are_mixed(extra.columns):
        cause, way = "its blocks or their trials are out of order", "Sort it by block and trial"
    elif np.any(steps < 0) and np.mean(steps > 0) > 0.7 and np.ptp(np.sort(times)[: len(steps) // 2]) > 10:
        cause, way = f"the times in {anchor!r} go back", "Sort it as the trials are"
    else:
        return
    raise InputError(
        f"The rows of {extra.table.path} seem to have been sorted: {cause}. {way}, or add a column 'trial' "
        "of trial numbers. If the spikes are in the same order, give ",
        _IN_ORDER,
        ".",
        code="sorted_table",
        file=extra.table.path,
    )


def _faults(rows: TrialRows, extra: TrialRows) -> Note:
    """What the pulses' own intervals show, and how to leave out what has no partner."""
    pulses, numbers = np.sort(rows.own_starts), rows.numbers[np.argsort(rows.own_starts)]
    doubled = bounces(pulses)
    kept = np.delete(np.arange(len(pulses)), doubled)
    stray, lost = (kept[places] for places in out_of_step(pulses[kept]))
    stray = np.union1d(doubled, stray)
    signs = [
        *(f"pulse {numbers[at]} (at {pulses[at]:.3f} s) seems extra" for at in stray),
        *(f"one seems lost before pulse {numbers[at]} (at {pulses[at]:.3f} s)" for at in lost),
    ]
    column = number_column(extra.columns)
    in_turn = column is None or extra.columns[column].is_monotonic_increasing
    if not signs or not in_turn or len(pulses) - len(stray) + len(lost) != len(extra):
        return Note(f"By the intervals, {listing(signs, 6)}. " * bool(signs), *_DROPS)
    unpaired = extra.numbers[lost - np.searchsorted(stray, lost) + np.arange(len(lost))]
    drops = {"drop_pulses": numbers[stray].tolist(), "drop_rows": unpaired.tolist()}
    first, *second = (Remedy(setting, places) for setting, places in drops.items() if places)
    return Note(
        f"By the intervals, {listing(signs, 6)}. If that is so, give ",
        first,
        *[" and "] * len(second),
        *second,
    )


def _require_in_step(
    rows: TrialRows, extra: TrialRows, kept: np.ndarray, partner: np.ndarray, wanted: Wanted
) -> None:
    """Counts agree also where one pulse is extra and another lost."""
    starts = rows.own_starts[kept]
    span = float(np.ptp(starts))
    clocks = {
        column: np.r_[times, np.nan][partner[kept]]
        for column, times in TimeColumns(extra, wanted).clocks(span).items()
        if 0.9 * span < np.nanmax(times) - np.nanmin(times) < 1.1 * span
    }
    apart = bool(clocks) and not any(keep_step(times, starts) for times in clocks.values())
    is_accounted_for = bool(wanted.drop_rows or number_column(extra.columns))
    if apart or (rows.pulses and has_slipped(np.sort(starts), has_every_row=is_accounted_for)):
        raise InputError(
            f"{extra.table.path} fits the {len(starts)} trials of {rows.pulses or 'the recording'} in "
            "number, but rows may have slipped. ",
            f"Paired in order, the times in {listing(clocks)} do not keep step with them. " * apart,
            _faults(rows, extra) if rows.pulses else Note("Sort it as the trials are"),
            ". If every row has its trial, in turn, give ",
            _IN_ORDER,
            ".",
            code="pairing_unclear",
            file=extra.table.path,
        )


def _by_times(rows: TrialRows, extra: TrialRows, timed: TimedPairs, order: np.ndarray) -> Pairing:
    partner, found = np.full(len(rows), -1), timed.pulse >= 0
    partner[order[timed.pulse[found]]] = np.flatnonzero(found)
    spare_rows, spare_pulses = extra.numbers[~found], np.flatnonzero(partner < 0)
    if timed.match is None and not len(spare_rows) + len(spare_pulses):
        return Pairing(partner, timed=timed)
    noun = "pulses" if rows.pulses else "trials"
    sentence = (
        f"{timed.count} of the {len(extra)} rows of {extra.table.path.name} were paired with the {len(rows)} "
        f"{noun} of {rows.pulses or 'the recording'} by the times in {timed.column!r}"
    )
    if timed.match is not None:
        clock = timed.match.clock
        sentence += (
            f", whose intervals they repeat (offset {clock.offset:.3f} s, drift {(clock.rate - 1) * 1e6:.0f} "
            f"ppm, residual {(clock.residual or 0) * 1e3:.1f} ms)"
        )
        sentence += ". Those are so even that only the first and last tell" * timed.match.regular
    spare = {"rows": spare_rows.tolist(), noun: rows.numbers[spare_pulses].tolist()}
    left = "; ".join(f"{kind} {listing(numbers, 10)}" for kind, numbers in spare.items() if numbers)
    note = Note(
        f"{sentence}. Left over: {left or 'nothing'}.", code="paired_by_times", column=timed.column, **spare
    )
    return Pairing(partner, timed=timed, notes=(note,))
