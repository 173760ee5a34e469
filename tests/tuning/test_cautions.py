import numpy as np
import pytest

import neotuning as nt
from benchmarks.calibration.tuning import DESIGNS, Design, session, warned
from tests.tuning.sessions import SIX, cosine, mixed, stepping

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CURVE = nt.TuningCurve(step="100ms", estimator="direct", resamples=99, shuffles=199)


@pytest.mark.parametrize("name", ["Poisson", "Unbalanced, overdispersed", "2 Hz", "5 trials"])
def test_clean_sessions_give_no_warning(name):
    assert [warned(session(seed, DESIGNS[name]), CURVE) for seed in range(5)] == [set()] * 5


def test_the_simulator_gives_no_warning():
    trials = nt.TrialSet.from_neo(nt.simulate(continuous=True), label="direction", window="-300ms:1300ms")
    assert warned(trials, CURVE) == set()


def test_drift_is_a_warning_and_a_note_that_names_the_unit():
    with pytest.warns(nt.NeotuningWarning, match="1 of 10 units drifts.*unit u0 ") as caught:
        result = nt.Responsiveness().run(session(0, Design(), drift=3))
    assert result.notes == [str(warning.message) for warning in caught]


def test_drift_too_small_to_matter_gives_no_warning_however_certain():
    assert warned(session(0, Design(trials=100, rate=50), drift=1.3, n_units=1)) == set()


@pytest.mark.parametrize("run", [4, 20])
def test_blocks_are_found_and_their_tuning_is_not_taken_for_drift(run):
    assert warned(session(0, Design(), run=run)) == {"blocks"}


def test_separate_trials_in_order_may_only_have_been_sorted():
    labels = np.repeat(SIX, 10)
    (note,) = nt.Responsiveness().run(stepping(labels, [(5, 5, cosine(labels, 0))])).notes
    assert "listed in blocks" in note and "only sorted afterwards" in note


def test_directions_in_turn_are_not_blocks():
    assert warned(stepping(np.tile(SIX, 10), [(5, 5, 5)])) == set()


def test_shuffles_within_blocks_remove_the_false_tuning_of_drift():
    labels = np.r_[mixed([0, 180], [25, 5]), mixed([0, 180], [5, 25])]
    drifting, tuned = np.repeat([10, 30], 30), cosine(labels, 0)
    units = [(drifting,) * 3] * 10 + [(tuned,) * 3]
    trials = stepping(labels, units, columns={"block": np.repeat([1, 2], 30)})
    assert (CURVE.replace(null="permutation").run(trials).data["q_value"] <= 0.05).all()
    for remedy in ({"shuffle_within": "block"}, {"shuffle_span": 10}):
        p_values = CURVE.replace(**remedy).run(trials).data["p_value"].values
        assert (p_values[:10] <= 0.05).sum() <= 2 and p_values[10] == 0.005


@pytest.mark.parametrize(("fewest", "expected"), [(4, {"few"}), (5, set())])
def test_few_trials(fewest, expected):
    assert warned(session(0, Design(trials=(9, 9, fewest, 9, 9, 9))), CURVE) == expected


@pytest.mark.parametrize(
    ("onset", "smoothing", "expected"),
    [
        (0, {}, {"ahead"}),
        (0, {"bin_width": "200ms"}, {"ahead"}),
        (0.2, {"sigma": "300ms"}, {"ahead"}),
        (0, {"kernel": "alpha"}, set()),
        (0.3, {}, set()),
        # Here the spikes before the cue really are tuned.
        (-0.5, {}, set()),
    ],
    ids=str,
)
def test_tuning_that_the_kernel_moves_before_the_cue(onset, smoothing, expected):
    assert warned(session(0, Design(), onset=onset), nt.Rates(**smoothing)) == expected
