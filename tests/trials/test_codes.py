import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.core.errors import InputError
from neotuning.trials.definition import TrialDefinition
from tests.io.writers import continuous_block
from tests.trials.sessions import STARTS, TRIALS, assert_true_trials, session


def trials_of(codes, *, label=None, align=None, **declared):
    """A code every second."""
    block = continuous_block({"a": [0.5]}, {"port": [(n + 1.0, str(code)) for n, code in enumerate(codes)]})
    return TrialDefinition(label=label, align=align, window="0s:0.1s", codes=declared).apply(block)


def test_codes_map_to_events_and_angles_under_a_mask():
    rows = [
        (time, str(code))
        for start, direction in zip(STARTS, TRIALS.direction, strict=True)
        for time, code in [
            (start - 0.1, 0xFF00 | 21 + direction // 120),
            (start, 0xFF01),
            (start + 0.2, 0xFE01),  # only another line changes
            (start + 0.3, 0xFF02),
            (start + 0.4, 0xFF00),
            (start + 0.5, 0xFF02),
        ]
    ]
    codes = {
        "start": 1,
        "mask": 0xFF,
        "before": "200ms",
        "events": {"go": 2},
        "occurrence": {"go": 2},
        "columns": {"direction": {21: 0, 22: 120, 23: 240}},
    }
    definition = TrialDefinition(label="direction", align="go", window="0s:1s", codes=codes)
    assert_true_trials(definition.apply(session({"port": rows})))


def test_each_event_of_several_channels_is_a_trial_labelled_by_its_channel():
    channels = {f"Event{n}": [(go, "") for go in TRIALS.go[n::3]] for n in range(3)}
    angles = {"Event0": 0, "Event1": 120, "Event2": 240}
    definition = TrialDefinition(
        label="channel", window="0s:1s", angles=angles, codes={"start": list(channels)}
    )
    assert_true_trials(definition.apply(session(channels)))


def test_reasons_for_dropping():
    stream = [1, 5, 7, 9, 1, 5, 7, 1, 5, 9, 7, 1, 5, 7, 8, 9, 1, 5, 6, 7, 9, 1, 7, 9]
    trials = trials_of(stream, label="side", start=1, end=9, require=7, forbid=8, columns={"side": "5-6"})
    assert trials.table[["trial", "side"]].to_numpy().tolist() == [[1, "5"]]
    assert trials.drop_log["reason"].tolist() == [
        "no end code 9",
        "lacks the required code 7",
        "has the forbidden code 8",
        "codes for several values of side",
        "no value for side",
    ]


def test_an_absent_or_ambiguous_code_says_what_there_is():
    with pytest.raises(InputError, match=r"700 .* never occurs.*port \(codes 1, 2\)"):
        trials_of([1, 2], start=700)
    block = continuous_block({"a": [0.5]}, {"one": [(1.0, "1")], "two": [(2.0, "1"), (3.0, "1")]})
    definition = TrialDefinition(window="0s:0.1s", codes={"start": 1})
    with pytest.raises(InputError, match="one:1, two:1"):
        definition.apply(block)
    assert definition.replace(codes={"start": "two:1"}).apply(block).n_trials == 2
    assert definition.replace(codes={"start": 1, "channel": "one"}).apply(block).n_trials == 1


@given(st.lists(st.integers(1, 3), max_size=30), st.sampled_from([1, 2, 3, -1, -2]))
def test_the_nth_occurrence_agrees_with_walking_through_the_codes(stream, n):
    stream = [*stream, 1]
    delays = []
    for place, code in enumerate(stream):
        if code == 1:
            began = place
            delays.append([])
        elif code == 2 and delays:
            delays[-1].append(place - began)
    expected = [found[n - (n > 0)] if len(found) >= abs(n) else np.nan for found in delays]
    trials = trials_of(stream, start=1, events={"go": 2}, occurrence={"go": n})
    np.testing.assert_array_equal(trials.events["go"], expected)
