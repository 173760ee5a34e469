import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.methods.fano import fano_factors
from tests.builders import one_unit
from tests.paper.plain import simulated, steady


def test_equals_counting_by_hand():
    trials = simulated(n_units=3, n_trials=4, conditions=[1], variability=0.3)
    data = nt.FanoFactor(step="400ms").run(trials).data
    for unit in trials.units:
        trains, labels = trials.spikes(unit, margin="1s").trains(), trials.labels(unit)
        for time in data["time"].values:
            counts = np.array([((t >= time - 0.225) & (t < time + 0.225)).sum() for t in trains])
            cells = [counts[labels == label] for label in range(6)]
            expected = np.mean([cell.var(ddof=1) / cell.mean() for cell in cells if cell.any()])
            assert data["fano_factor"].sel(unit=unit, time=time).item() == pytest.approx(expected)
    np.testing.assert_allclose(data["population_fano_factor"], data["fano_factor"].mean("unit"))
    np.testing.assert_allclose(
        data["population_fano_factor_sem"], data["fano_factor"].std("unit", ddof=1) / 3**0.5
    )


@pytest.mark.parametrize("variability", [0, 0.4])
def test_finds_the_variability_that_was_simulated(variability):
    trials = simulated(n_units=20, n_trials=60, conditions=[1], variability=variability)
    data = nt.FanoFactor(step="400ms").run(trials).data
    expected = 1 + variability**2 * data["mean_count"].mean().item()
    assert data["fano_factor"].mean().item() == pytest.approx(expected, rel=0.05)


def test_the_window_includes_its_start_and_not_its_end():
    data = nt.FanoFactor(width="200ms").run(one_unit([[-0.1], [-0.1, 0.1, 0.1]], window="0s:0s")).data
    assert (data["mean_count"].item(), data["fano_factor"].item()) == (1, 0)


def test_silent_and_lone_classes_are_skipped():
    trials = one_unit([[0], [0, 0.01, 0.02], [], [], [0] * 9], list("aabbc"), window="0s:0s")
    assert nt.FanoFactor().run(trials).data["fano_factor"].item() == pytest.approx(1)


def test_silence_has_no_fano_factor():
    result = nt.FanoFactor().run(steady(np.zeros((4, 2))))
    assert result.data["fano_factor"].isnull().all()
    assert result.summary == ["No unit fired, so there is no Fano factor."]
    assert result.plot().axes


def test_what_was_not_recorded_is_not_counted_as_silence():
    trials = one_unit([np.arange(0.005, 1, 0.01)] * 3, recorded="0s:1s", window="0s:1s")
    result = nt.FanoFactor(width="400ms", step="100ms").run(trials)
    assert result.data["time"].values[[0, -1]].tolist() == [0.2, 0.8]
    assert (result.data["mean_count"] == 40).all()
    assert any("200 ms to 800 ms" in note for note in result.notes)
    with pytest.raises(nt.InputError, match="shorter width"):
        nt.FanoFactor(width="2s").run(trials)


def test_a_few_longer_trials_do_not_extend_the_curve():
    random, starts = np.random.default_rng(0), np.array([0.5, 0.5, 0.3, 0.3, 0.3, 0.3])
    trials = nt.TrialSet.from_arrays(
        [[random.uniform(0, 1, 30)] for _ in starts],
        trials=pd.DataFrame({"go": starts}),
        align="go",
        time_unit="s",
        recorded="0s:1s",
        window="-300ms:0s",
    )
    assert nt.FanoFactor(width="200ms", step="100ms").run(trials).data["time"].values[0] == -0.2


def test_needs_two_trials_of_a_class():
    with pytest.raises(nt.InputError, match="two trials of the same class"):
        nt.FanoFactor().run(one_unit([[0], [0]], ["a", "b"]))


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 2), st.booleans()), min_size=1, max_size=20))
def test_an_unrecorded_trial_is_as_good_as_absent(rows):
    counts, labels, recorded = map(np.array, zip(*rows, strict=True))
    recorded[0] = True
    masked = fano_factors(np.where(recorded, counts, np.nan)[:, None], labels)
    np.testing.assert_allclose(masked, fano_factors(counts[recorded, None] * 1.0, labels[recorded]))
