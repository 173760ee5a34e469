"""Which time counts for the analyses of signals, and what they say when none does."""

import numpy as np
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.recording.intervals import inside, merged
from neotuning.recording.sampling import elapsed, shared, times_after
from tests.questions.behaviour import foraging, frames, recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::neotuning.NeotuningWarning")
TIMES = frames(200)
POSITION = foraging(np.random.default_rng(0), TIMES)
# Like clockwork at 200 Hz, so that any time that is counted wrongly shows in the rate.
STEADY = frames(200, 200)
LOST = (TIMES > 60) & (TIMES < 80)


def run(signals, spikes=STEADY, **parameters):
    block = recording([spikes], signals, (0, 200))
    return nt.SignalTuning(**{"signal": next(iter(signals)), "shuffles": 0, "bins": 10} | parameters).run(
        block, jobs=1
    )


def assert_counts(result, seconds, codes=(), tolerance=0.05):
    assert result.data["occupancy"].sum() == pytest.approx(seconds, abs=tolerance)
    np.testing.assert_allclose(result.data["rate"].fillna(200), 200, rtol=0.01)
    assert [note.code for note in result.notes] == list(codes)


INTERVALS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6).map(merged)


@given(INTERVALS, INTERVALS)
def test_shared_time_and_its_clock(first, second):
    both, probes = shared(first, second), np.arange(30) + 0.5
    chosen = inside(first, probes) & inside(second, probes)
    assert inside(both, probes).tolist() == chosen.tolist()
    np.testing.assert_allclose(elapsed(both, probes + 0.5), np.cumsum(chosen))
    np.testing.assert_allclose(times_after(both, elapsed(both, probes[chosen])), probes[chosen])


@pytest.mark.parametrize(
    ("kept", "seconds"),
    [
        (~LOST, 180),
        ((TIMES < 100) | (np.arange(len(TIMES)) % 10 == 0), 200),
        ((POSITION < 50) | (np.arange(len(TIMES)) % 8 == 0), 200),
        (np.random.default_rng(1).random(len(TIMES)) < 0.3, 200),
        ((np.arange(len(TIMES)) % 50 == 25) & ~LOST, 179),
    ],
    ids=["missing rows", "a change of rate", "a rate that follows the place", "random times", "slow"],
)
def test_uneven_samples_and_gaps(kept, seconds):
    assert_counts(run({"x": (TIMES[kept], POSITION[kept])}, STEADY), seconds, tolerance=2)


def test_empty_cells_are_gaps_unless_they_are_the_rows_of_a_faster_signal():
    dropped = np.random.default_rng(2).random(len(TIMES)) < 0.2
    assert_counts(run({"x": (TIMES, np.where(dropped, np.nan, POSITION))}), 200 * np.mean(~dropped))
    idle = (np.arange(len(TIMES)) % 3 > 0) | LOST
    assert_counts(run({"x": (TIMES, np.where(idle, np.nan, POSITION))}), 180, tolerance=0.2)
    assert_counts(run({"x": (TIMES[~LOST], POSITION[~LOST])}, max_gap="30s"), 200)


@pytest.mark.parametrize(
    ("lost", "value", "code"),
    [
        (LOST, -1, "placeholder"),
        (LOST, 0, "stuck_signal"),
        (LOST, POSITION[LOST][0] + 20, "stuck_signal"),
        (TIMES > 160, POSITION[8000] + 20, "stuck_signal"),
        (np.arange(len(TIMES)) % 10 == 3, 0, "stuck_signal"),
        (np.arange(len(TIMES)) % 997 == 3, 9999, "placeholder"),
        (
            np.arange(len(TIMES)) % 50 == 3,
            np.random.default_rng(3).uniform(300, 5000, len(TIMES)),
            "signal_outliers",
        ),
    ],
)
def test_tracking_errors_are_gaps(lost, value, code):
    values = np.where(lost, value, POSITION + 20)
    result = run({"x": (TIMES, values)})
    assert_counts(result, 200 * np.mean(~lost), [code])
    assert 20 < result.data["bin"][0] < result.data["bin"][-1] < 120
    assert_counts(run({"x": (TIMES, values)}, tracking_errors="include", range=(-1, 9999)), 200)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("speed", np.where(TIMES % 100 < 45, 0, 20 + POSITION / 10)),
        ("corridor", np.clip(TIMES % 10 * 30 - 50, 0, 180)),
        ("light", 1.0 * (TIMES % 100 < 45)),
        ("pixels", np.round(POSITION) - 1),
        ("stimulus", np.random.default_rng(4).random(100).repeat(100)),
        ("noise", np.random.default_rng(5).normal(size=len(TIMES))),
    ],
)
def test_rest_teleports_and_steps_are_no_tracking_errors(name, values):
    assert_counts(run({name: (TIMES, values)}, bins=None), 200)


@pytest.mark.parametrize(
    ("where", "seconds"),
    [
        ("speed>20", 80),
        ("speed >= 20, time<100", 30),
        ("speed=10..30 and time!=0..1min", 60),
        ("10<speed<=30", 60),
        ("speed!=30", 120),
        ("Speed==0", 60),
    ],
)
def test_periods_by_a_signal_with_its_own_sample_times(where, seconds):
    own = frames(200, 7)
    speed = np.select(
        [own < 60, own < 70, own < 90, own < 100, own < 130, own < 160, own < 180],
        [0, 20, 30, np.nan, 40, 30, 5],
        np.nan,
    )
    assert_counts(run({"x": (TIMES, POSITION), "speed": (own, speed)}, where=where), seconds)


def test_a_unit_counts_only_the_time_that_it_recorded():
    block = recording([STEADY, STEADY[STEADY < 50], STEADY[STEADY > 190]], {"x": (TIMES, POSITION)}, (0, 200))
    for train, recorded in zip(block.segments[0].spiketrains[1:], ([0, 50], [190, 200]), strict=True):
        train.annotate(recorded=[recorded] * pq.s)
    result = nt.SignalTuning(where="time<150", shuffles=19, bins=10).run(block)
    assert_counts(result, 150, ["left_out"])
    assert result.data["time_spent"].values == pytest.approx([150, 50])
    assert result.drop_log["unit"].dropna().tolist() == ["3"]


def test_recordings_share_their_bins_and_one_without_the_signal_is_named():
    signals = [
        {"x": (TIMES, POSITION, "cm")},
        {"x": (TIMES, POSITION / 100, "m")},
        {"pupil": (TIMES, POSITION)},
    ]
    blocks = [recording([STEADY], own, (0, 200), name) for own, name in zip(signals, "abc", strict=True)]
    result = nt.SignalTuning(signal="x", shuffles=0, bins=10).run(blocks)
    assert_counts(result, 400, ["left_out", "unknown_name"])
    assert len(result.units) == 2 and result.notes[1].where["recording"] == "c"
    assert (result.data["occupancy"] > 10).all()


def test_a_constant_column_of_a_series_is_left_out():
    result = run({"hand": (TIMES, np.column_stack([POSITION, POSITION[::-1], 0 * TIMES]))}, bins=4)
    assert_counts(result, 200, ["constant_signal"])
    assert result.data["rate"].ndim == 3


@pytest.mark.parametrize("analysis", [nt.SignalTuning, nt.SignalDecoding])
@pytest.mark.parametrize(
    ("times", "values", "parameters", "code"),
    [
        (TIMES, 0 * TIMES + 3, {}, "constant_signal"),
        (TIMES, np.nan * TIMES, {}, "empty_signal"),
        (TIMES + 5000, POSITION, {}, "signal_clock"),
        (TIMES * 1000, POSITION, {}, "signal_clock"),
        (TIMES / 1000, POSITION, {}, "signal_clock"),
        (TIMES, POSITION, {"where": "x>500"}, "no_time"),
        (TIMES, POSITION, {"where": "time>500"}, "no_time"),
        (TIMES, POSITION, {"range": "200..300"}, "no_time"),
        (TIMES, POSITION, {"where": "sped>5"}, "unknown_name"),
        (TIMES, POSITION, {"where": "print(x)"}, "bad_test"),
        (TIMES, POSITION, {"where": "x>2*3"}, "bad_test"),
        (TIMES, 9 * POSITION % 360, {"angles": "radians"}, "not_radians"),
    ],
)
def test_what_cannot_run_names_its_cause(analysis, times, values, parameters, code):
    with pytest.raises(nt.InputError) as caught:
        analysis(**parameters).run(recording([STEADY[::20]], {"x": (times, values)}, (0, 200)))
    assert caught.value.note.code == code
