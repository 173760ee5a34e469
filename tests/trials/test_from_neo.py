"""Every way of holding the same trials gives the same trial set."""

import pickle

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from elephant.trials import TrialsFromBlock, TrialsFromLists

import neotuning as nt

DIRECTIONS = [0, 90, 180, 270, 0, 90]
ONSETS = np.array([2.0, 5.1, 8.3, 11.0, 14.7, 18.2])
SPIKES = [[np.array([-0.1, 0.01 * (trial + 1) + 0.2 * unit]) for unit in range(2)] for trial in range(6)]
WINDOW = (-200 * pq.ms, 0.5 * pq.s)


def train(times, start, stop, unit=pq.s, **more):
    return neo.SpikeTrain((times * pq.s).rescale(unit), t_start=start * pq.s, t_stop=stop * pq.s, **more)


def nested():
    return [[train(times, -1, 1, pq.ms) for times in trial] for trial in SPIKES]


def segment_per_trial(shifts=(0.7,) * 6):
    block = neo.Block()
    for trial, shift, direction in zip(SPIKES, shifts, DIRECTIONS, strict=True):
        segment = neo.Segment(direction=direction)
        segment.spiketrains.extend([train(times + shift, shift - 0.7, shift + 1) for times in trial])
        segment.events.append(neo.Event([shift - 0.5, shift] * pq.s, labels=np.array(["ready", "go"])))
        block.segments.append(segment)
    return block


def whole_trains():
    return [
        np.concatenate([t[unit] + onset for t, onset in zip(SPIKES, ONSETS, strict=True)])
        for unit in range(2)
    ]


def continuous(*, events=(), epochs=()):
    segment = neo.Segment()
    segment.spiketrains.extend([train(times, 0, 20) for times in whole_trains()])
    segment.events.extend(events)
    segment.epochs.extend(epochs)
    return segment


def go_event(**more):
    return neo.Event(ONSETS * 1000 * pq.ms, name="go", **more)


def trial_epoch(**columns):
    columns = {"direction": np.array(DIRECTIONS), **columns}
    return neo.Epoch((ONSETS - 1) * pq.s, np.full(6, 2) * pq.s, array_annotations=columns)


def table():
    return pd.DataFrame({"go": ONSETS * 1000, "direction": DIRECTIONS}, index=list("uvwxyz"))


def coded_events():
    times = np.column_stack([ONSETS - 1, ONSETS]).ravel() * pq.s
    directions = neo.Event((ONSETS - 0.5) * pq.s, labels=np.array(DIRECTIONS).astype(str), name="direction")
    return [neo.Event(times, labels=np.array(["begin", "go"] * 6), name="codes"), directions]


NAMED = {"label": "direction", "align": "go"}
FORMS = {
    "segment per trial": lambda: (segment_per_trial(), NAMED),
    "segments on the recording's clock": lambda: (segment_per_trial(ONSETS), NAMED),
    "list of segments": lambda: (list(segment_per_trial().segments), NAMED),
    "elephant block": lambda: (TrialsFromBlock(segment_per_trial()), NAMED),
    "elephant lists": lambda: (TrialsFromLists(nested()), {"label": DIRECTIONS}),
    "nested lists": lambda: (nested(), {"label": np.radians(DIRECTIONS) * pq.rad}),
    "nested lists and table": lambda: (nested(), {"label": "direction", "trials": table()[["direction"]]}),
    "annotated event": lambda: (
        continuous(events=[go_event(array_annotations={"direction": DIRECTIONS})]),
        NAMED,
    ),
    "labelled event": lambda: (continuous(events=[go_event(labels=np.array(DIRECTIONS))]), {"label": "go"}),
    "event and labels": lambda: (continuous(events=[go_event()]), {"label": DIRECTIONS, "align": "go"}),
    "event object": lambda: (continuous(), {"label": DIRECTIONS, "trials": go_event()}),
    "coded events": lambda: (continuous(events=coded_events()), {"trials": "begin", **NAMED}),
    "epoch and event": lambda: (continuous(events=[go_event()], epochs=[trial_epoch()]), NAMED),
    "epoch with times": lambda: (continuous(epochs=[trial_epoch(go=ONSETS * pq.s)]), NAMED),
    "pandas table": lambda: (continuous(), {"trials": table(), "time_unit": pq.ms, **NAMED}),
    "trains and table": lambda: (
        list(continuous().spiketrains),
        {"trials": table(), "time_unit": "ms", **NAMED},
    ),
}


def assert_expected(trials):
    assert trials.classes == ("0", "90", "180", "270")
    assert trials.angles.tolist() == [0, 90, 180, 270]
    assert len(trials.units) == 2
    for position, unit in enumerate(trials.units):
        cut = trials.spikes(unit)
        assert cut.labels.tolist() == [0, 1, 2, 3, 0, 1]
        np.testing.assert_allclose(cut.trains(), [trial[position] for trial in SPIKES], atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_trials_and_is_left_unchanged(form):
    data, options = FORMS[form]()
    before = pickle.dumps(data)
    assert_expected(nt.TrialSet.from_neo(data, window=WINDOW, **options))
    assert pickle.dumps(data) == before


def test_plain_arrays():
    options = {"window": WINDOW, "time_unit": "ms"}
    in_ms = [[times * 1000 for times in trial] for trial in SPIKES]
    assert_expected(nt.TrialSet.from_arrays(in_ms, label=DIRECTIONS, recorded="-1s:1s", **options))
    whole = dict(zip("ab", (times * pq.s for times in whole_trains()), strict=True))
    assert_expected(nt.TrialSet.from_arrays(whole, trials=table(), recorded="0s:20s", **NAMED, **options))
    with pytest.raises(nt.InputError, match="no unit"):
        nt.TrialSet.from_arrays(in_ms, recorded="-1s:1s")
    with pytest.raises(nt.InputError, match="Check the time unit"):
        nt.TrialSet.from_arrays(in_ms, recorded="-1s:1s", time_unit="s")


def test_the_way_back_to_a_block():
    trials = nt.TrialSet.from_neo(segment_per_trial(), window=WINDOW, **NAMED)
    block = trials.to_block()
    assert [len(group.spiketrains) for group in block.groups] == [6, 6]
    again = nt.TrialSet.from_neo(block, window=WINDOW, **NAMED)
    assert_expected(again)
    np.testing.assert_array_equal(nt.Rates().rates(again, "0"), nt.Rates().rates(trials, "0"))


@pytest.mark.parametrize("by", ["group", "name", "annotation"])
def test_units_are_followed_across_trials_whatever_their_order(by):
    block = segment_per_trial()
    for position, name in enumerate(["first", "second"]):
        trains = [segment.spiketrains[position] for segment in block.segments]
        if by == "group":
            block.groups.append(neo.Group(trains, name=name))
        for member in trains:
            member.name = name if by == "name" else None
            member.annotate(**{"id": name} if by == "annotation" else {})
    block.segments[3].spiketrains = list(block.segments[3].spiketrains)[::-1]
    assert_expected(nt.TrialSet.from_neo(block, window=WINDOW, **NAMED))


def test_unnamed_trains_in_unequal_numbers_are_refused():
    lists = nested()
    lists[2].pop()
    with pytest.raises(nt.InputError, match="different numbers of spike trains"):
        nt.TrialSet.from_neo(lists)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"align": "goo"}, "no event 'goo'. Did you mean 'go'.*ready"),
        ({"label": "colour"}, "no column 'colour'.*direction"),
        ({"window": (-0.2, 0.5)}, "-0.2 has no unit"),
        ({"window": "-200s:500s"}, "outside the recording.*from -700 ms to 1000 ms around go"),
        ({"window": "1s:0s"}, "ends .* before it starts"),
        ({"where": {"direction": 45}}, "no value '45'.*0, 90, 180, 270"),
        ({"label": [1, 2]}, "6 trials, but 2 labels"),
    ],
)
def test_mistakes_name_the_cause_and_what_is_available(options, message):
    with pytest.raises(nt.InputError, match=message):
        nt.TrialSet.from_neo(segment_per_trial(), **{"window": WINDOW, **NAMED, **options})


def test_a_table_without_a_time_unit_is_refused():
    with pytest.raises(nt.InputError, match="time unit of column 'go'"):
        nt.TrialSet.from_neo(continuous(), trials=table(), window=WINDOW, **NAMED)


def test_a_table_in_the_wrong_unit_is_explained():
    with pytest.raises(nt.InputError, match="Check the time unit"):
        nt.TrialSet.from_neo(continuous(), trials=table(), time_unit="s", window=WINDOW, **NAMED)


def test_a_path_is_not_neo():
    with pytest.raises(nt.InputError, match=r"neotuning\.read"):
        nt.TrialSet.from_neo("session.nev")


def test_a_code_on_two_channels_is_not_taken_from_either_unasked():
    segment = neo.Segment()
    segment.spiketrains.append(train(ONSETS + 0.25, 0, 25))
    for name, delays in {"left": [0.1, 0.3], "right": [0.2, 0.4]}.items():
        times = np.add.outer(ONSETS, delays).ravel()
        segment.events.append(neo.Event(times * pq.s, labels=["1"] * len(times), name=name))
    table = pd.DataFrame({"start": ONSETS, "direction": DIRECTIONS})

    def aligned(event):
        return nt.TrialSet.from_neo(segment, trials=table, time_unit="s", align=event, window=WINDOW)

    with pytest.raises(nt.InputError, match="left:1, right:1"):
        aligned("1")
    assert "1" not in aligned("start").events
    for trials in (aligned("right:1"), aligned("start").realign("right")):
        np.testing.assert_allclose(trials.spikes(trials.units[0]).spikes, [0.05] * 6)
