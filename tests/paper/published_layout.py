"""Simulated monkeys, written as the published data are, and with worse flaws."""

import numpy as np

MISSING = np.iinfo(np.int64).min
EVENTS = {"TS": 0, "PS": 500, "RS": 1500, "MO": 1700, "ME": 1900, "RW": 2200, "TE": 2700}
DAYS = [("joe", 1, [1, 2, 3]), ("lili", 1, [4, 5, 6, 7]), ("lili", 2, [8, 9])]
SILENT = 4


def _events(random, n_trials, irregular):
    events = np.tile(list(EVENTS.values()), (n_trials, 1)).astype(np.int64)
    events[:, 3:5] += random.integers(-30, 30, (n_trials, 2))
    if irregular:
        events[0, 1] = events[1, 3] = events[2, 2] = events[3, 4:] = MISSING
        events[4, 1:] += 2000
        events[5, 2:] += 400
        events[6, 3] = 4000
    return events


def _spikes(random, directions, condition, unit):
    """A cosine-tuned unit that knows less in the delay the more targets are cued."""
    clock, columns = np.arange(3000), []
    depth = np.select([clock > 1550, clock > 650], [0.95, 0.9 / condition])
    for trial, direction in enumerate(directions):
        rates = 30 * (1 + depth * np.cos((direction - unit) * np.pi / 3)) * (0.5 + clock / 2000)
        times = random.permutation(np.flatnonzero(random.random(3000) < rates / 1000 * (unit != SILENT)))
        columns += [(time, trial, direction) for time in (times if len(times) else [np.nan])]
    return np.array(columns, dtype=float).T


def write(folder, *, absent=(), conditions=(1, 2, 3), lost_events=()):
    """Write the files, but only list those of `absent` subjects.

    joe has 3 orderly units. lili has 6, with fewer trials and irregular events: unit 4 is silent, 5 is not
    listed in condition 2 although its file is there, the file of 9 in condition 1 is listed and absent, and
    8 and 9 have a single trial of one direction in condition 3.
    """
    (folder / "data").mkdir(parents=True)
    random, index = np.random.default_rng(0), []
    for monkey, day, units in DAYS:
        for condition in conditions:
            directions = np.tile(np.arange(1, 7), 6 if monkey == "joe" else 4)
            if (day, condition) == (2, 3):
                directions = np.r_[directions[directions != 4], 4]
            events = _events(random, len(directions), irregular=monkey == "lili")
            events[:, np.isin(list(EVENTS), lost_events)] = MISSING
            for channel, unit in enumerate(units, 1):
                name = f"{monkey}{10 * day + condition:03d}_{channel}.npz"
                arrays = {"spiketimes": _spikes(random, directions, condition, unit), "eventtimes": events}
                if (unit, condition) != (5, 2):
                    index.append((name, monkey.encode(), 10 * day + condition, channel, unit, condition))
                if monkey not in absent and (unit, condition) != (9, 1):
                    np.savez(folder / "data" / name, event_names=np.array(list(EVENTS), dtype="S"), **arrays)
    keys = ("files", "monkey", "session", "neuron", "global_neuron", "condition")
    columns = map(np.array, zip(*index, strict=True))
    np.savez(folder / "data" / "toc.npz", **dict(zip(keys, columns, strict=True)))
    return folder
