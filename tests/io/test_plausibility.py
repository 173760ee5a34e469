"""Numbers that cannot be spike times are refused, and spike times that are merely out of order are not."""

from datetime import UTC, datetime

import neo
import numpy as np
import pandas as pd
import pytest
from pynwb import NWBHDF5IO, NWBFile

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.io.read import read
from neotuning.io.source import Source
from neotuning.io.tables.reading import read_table
from neotuning.recording.identity import unit_ids
from neotuning.recording.plausibility import check_block, check_spike_times
from tests.io.opening import open_one, spike_times

STARTS = 2 + 3.0 * np.arange(40)


def poisson(rng, rate=12, start=0.0, stop=125.0):
    return np.sort(rng.uniform(start, stop, rng.poisson(rate * (stop - start))))


def by_trial(rng, rate=12):
    return [poisson(rng, rate, 0, 1) for _ in STARTS]


def padded(trains, value=None):
    width = max(map(len, trains))
    return [np.r_[t, np.full(width - len(t), t[-1] if value is None else value)] for t in trains]


def by_condition(rng, rate):
    return [np.concatenate([poisson(rng, rate, at, at + 1) for first in range(4) for at in STARTS[first::4]])]


IMPLAUSIBLE = {
    "counts": ("counts_as_times", lambda rng: list(rng.poisson(0.4, (40, 50)) / 1000)),
    "large counts": ("counts_as_times", lambda rng: list(rng.poisson(15, (40, 20)) * 1.0)),
    "raster": ("counts_as_times", lambda rng: list(rng.random((40, 1000)) < 0.004)),
    "raster of a session": ("counts_as_times", lambda rng: [rng.random(50_000) < 0.01]),
    "rates": ("counts_as_times", lambda rng: [2 + np.sin(np.arange(99) / 4 + rng.random()) for _ in STARTS]),
    "zeros": ("padding", lambda rng: padded(by_trial(rng), 0)),
    "minus ones": ("padding", lambda rng: padded(by_trial(rng), -1)),
    "NaN": ("padding", lambda rng: padded(by_trial(rng), np.nan)),
    "last value": ("padding", lambda rng: padded(by_trial(rng))),
    "zeros after a session": ("padding", lambda rng: [np.r_[poisson(rng), 0, 0, 0, 0]]),
    "zeros before a session": ("padding", lambda rng: [np.r_[np.zeros(30), poisson(rng)]]),
    "within trials": ("times_restart", lambda rng: [np.concatenate(by_trial(rng))]),
    "within sparse trials": ("times_restart", lambda rng: [np.concatenate(by_trial(rng, 4))]),
    "two sessions": ("times_restart", lambda rng: [np.r_[poisson(rng, stop=40), poisson(rng, stop=85)]]),
    "milliseconds": ("time_unit", lambda rng: [poisson(rng) * 1000]),
    "samples": ("time_unit", lambda rng: [np.round(poisson(rng) * 30_000)]),
    "seconds as milliseconds": ("time_unit", lambda rng: [poisson(rng) / 1000]),
}
ORDINARY = {
    "sorted": lambda rng: [poisson(rng)],
    "sparse": lambda rng: [poisson(rng, 0.1)],
    "shuffled": lambda rng: [rng.permutation(poisson(rng))],
    "reversed": lambda rng: [poisson(rng)[::-1]],
    "merged clusters": lambda rng: [np.r_[poisson(rng), poisson(rng)]],
    "responses appended": lambda rng: [np.r_[poisson(rng), STARTS + 0.1]],
    "grouped by condition": lambda rng: by_condition(rng, 12),
    "sparse, by condition": lambda rng: by_condition(rng, 1.5),
    "shuffled within trials": lambda rng: [(STARTS[:, None] + rng.random((40, 9))).ravel()],
    "one stray timestamp": lambda rng: [np.insert(poisson(rng), 700, 0.0)],
    "as many in each trial": lambda rng: list(rng.random((40, 25))),
    "coarse": lambda rng: [train.round(2) for train in by_trial(rng, 60)],
    "coarse and unsorted": lambda rng: list(rng.integers(0, 1000, (40, 25)) / 1000),
    "one exact spike a trial": lambda rng: [np.array([0.015]) for _ in STARTS],
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", IMPLAUSIBLE)
def test_what_cannot_be_spike_times_is_refused(kind, seed):
    (code, make), rng = IMPLAUSIBLE[kind], np.random.default_rng(seed)
    with pytest.raises(InputError) as caught:
        check_spike_times({unit: make(rng) for unit in "abc"}, STARTS)
    assert caught.value.note.code == code


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_spike_times_pass_without_a_note(kind, seed):
    rng = np.random.default_rng(seed)
    units = {unit: ORDINARY[kind](rng) for unit in "abc"}
    assert check_spike_times(units, STARTS[: 40 * (len(units["a"]) == 1)]) == []


def trial_block(trains, annotate=lambda trial, place: {}):
    block = neo.Block()
    for trial, units in enumerate(trains):
        block.segments.append(neo.Segment())
        for place, times in enumerate(units):
            train = neo.SpikeTrain(times, 1000, "ms", **annotate(trial, place))
            block.segments[-1].spiketrains.append(train)
    return block


def test_a_block_of_padded_trials_is_refused():
    trains = padded(by_trial(np.random.default_rng(0)), 0)
    with pytest.raises(InputError, match="padded"):
        check_block(trial_block([[1000 * train] for train in trains]))


def test_a_list_whose_clock_restarts_is_refused_unless_the_user_accepts_it(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "a.csv"
    times = np.r_[poisson(rng), poisson(rng)]
    pd.DataFrame({"unit": rng.integers(3, size=len(times)), "time_s": times}).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"a\.csv.*start again") as caught:
        read(path)
    assert caught.value.note.remedies[-1].setting == "options.accept_times"
    block = open_one(path, options={"accept_times": "true"})
    assert block.annotations["notes"][-1].code == "times_restart"
    assert all(train == sorted(train) for train in spike_times(block).values())


def test_a_list_of_padded_trials_is_refused(tmp_path):
    trains = padded(by_trial(np.random.default_rng(0)), 0)
    rows = [(trial, time) for trial, train in enumerate(trains, 1) for time in train]
    pd.DataFrame(rows, columns=["trial", "time_s"]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="padded"):
        read(tmp_path / "a.csv")


def write_nwb(path, times):
    nwb = NWBFile("task", "id", datetime(2021, 3, 4, tzinfo=UTC))
    nwb.add_unit(spike_times=times)
    for start in STARTS:
        nwb.add_trial(start_time=start, stop_time=start + 1)
    with NWBHDF5IO(path, "w") as file:
        file.write(nwb)
    return path


@pytest.mark.parametrize(
    ("factor", "way_out"), [(1000, {"time_unit": "ms"}), (30_000, {"options": {"sampling_rate": "30kHz"}})]
)
def test_nwb_spikes_that_are_not_in_seconds(tmp_path, factor, way_out):
    times = poisson(np.random.default_rng(0))
    path = write_nwb(tmp_path / "a.nwb", times * factor)
    with pytest.raises(InputError, match="Check the time unit") as caught:
        read(path)
    assert caught.value.note.remedies[0].setting == "time_unit"
    np.testing.assert_allclose(spike_times(open_one(path, **way_out))["0"], times)


def test_a_time_unit_that_is_meant_for_another_file_leaves_the_spikes_alone(tmp_path, recwarn):
    times = poisson(np.random.default_rng(0))
    path = write_nwb(tmp_path / "a.nwb", times)
    (block,) = Source(path=path, time_unit="ms").read()
    assert spike_times(block)["0"] == times.tolist()
    assert not [caught for caught in recwarn if caught.category is NeotuningWarning]
    with pytest.warns(NeotuningWarning, match="time_unit='ms' was not applied"):
        read(path, time_unit="ms")


@pytest.mark.parametrize(
    ("header", "settings", "unused"),
    [
        ("time_s", {"time_unit": "s", "options": {"start": "0s", "unit": "unit"}}, []),
        ("time_ms", {"time_unit": "s"}, ["time_unit"]),
        ("time_s", {"options": {"sampling_rate": 30_000}}, ["options.sampling_rate"]),
        ("time", {"time_unit": "ms", "options": {"sampling_rate": 10}}, ["time_unit"]),
        ("time_s", {"options": {"sheet": 2}}, ["options.sheet"]),
        ("time_s", {"options": {"missing_trials": "skip"}}, ["options.missing_trials"]),
    ],
)
def test_no_option_is_ignored_without_a_note(tmp_path, header, settings, unused):
    (tmp_path / "a.csv").write_text(f"unit,{header}\n1,2\n1,3\n")
    notes = open_one(tmp_path / "a.csv", **settings).annotations["notes"]
    assert [note.remedies[0].setting for note in notes if note.code.startswith("unused")] == unused


def test_nor_is_an_option_of_a_trial_table(tmp_path):
    (tmp_path / "a.csv").write_text("go,side\n1,left\n")
    assert [note.code for note in read_table(tmp_path / "a.csv", {"sheet": "b"}).notes] == ["unused_option"]


ORDERS = [[0, 1, 2], [2, 0, 1], [1, 2, 0], [0, 2, 1]]


def ids_of(annotate):
    block = trial_block([[[5.0]] * 3] * 4, lambda trial, place: annotate(ORDERS[trial][place], trial, place))
    return unit_ids([list(segment.spiketrains) for segment in block.segments], [])


@pytest.mark.parametrize(
    "annotate",
    [
        lambda unit, trial, place: {"gid": 7 + unit},
        lambda unit, trial, place: {"depth": 80.5 * unit, "slot": place, "peak": trial + place / 9},
        lambda unit, trial, place: {"name": f"train {place}", "source_index": unit},
        lambda unit, trial, place: {"tetrode": unit // 2, "code": unit % 2},
    ],
)
def test_trains_are_matched_by_the_annotation_that_recurs(annotate):
    ids = ids_of(annotate)
    assert [[ids[0].index(name) for name in own] for own in ids] == ORDERS


def test_annotations_that_vary_by_trial_leave_the_order_alone():
    assert (
        ids_of(lambda unit, trial, place: {"rank": unit, "peak": 5 * trial + unit}) == [["0", "1", "2"]] * 4
    )


def test_annotations_that_disagree_are_refused():
    with pytest.raises(InputError, match="cell, channel disagree"):
        ids_of(lambda unit, trial, place: {"cell": unit, "channel": (place - trial) % 3})
