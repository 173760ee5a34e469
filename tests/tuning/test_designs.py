"""Preferred directions where trials are not exchangeable."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import neotuning as nt
from tests.tuning.sessions import SIX, cosine, draws_everything, mixed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = {"step": "500ms", "estimator": "direct"}
ANALYSES = {
    "preferred_direction": nt.TuningCurve(shuffles=199, resamples=99, **QUICK),
    "peak_direction": nt.TuningVector(**QUICK),
}
both = pytest.mark.parametrize(("name", "analysis"), ANALYSES.items(), ids=ANALYSES)


def session(degrees, rates, stops=1.5):
    """A trial every 2 s. Units add `rates` (units, trials) to 2 Hz, from 0.3 s before it until it stops."""
    random, go = np.random.default_rng(0), 2 + 2.0 * np.arange(len(degrees))
    lengths, spikes = np.broadcast_to(stops, len(go)) + 0.3, {}
    for unit, own in enumerate(rates):
        trial = np.repeat(np.arange(len(go)), random.poisson(own * lengths))
        own_spikes = go[trial] - 0.3 + lengths[trial] * random.random(len(trial))
        spikes[f"u{unit}"] = np.sort(np.r_[own_spikes, random.uniform(0, go[-1] + 2, 4 * len(go))])
    table = pd.DataFrame({"go": go, "start": go - 0.3, "stop": go + stops, "direction": degrees})
    options = {"time_unit": "s", "recorded": f"0s:{go[-1] + 2}s", "window": "0s:1s", "align": "go"}
    return nt.TrialSet.from_arrays(spikes, trials=table, label="direction", **options)


def drifting(n_units, n_trials):
    steps = np.random.default_rng(1).normal(0, 0.12, (n_units, n_trials))
    return 20 * np.exp(lfilter([1], [1, -0.95], steps))


@both
def test_drift_under_blocks_gives_no_direction(name, analysis):
    random = np.random.default_rng(2)
    degrees = np.repeat(
        np.concatenate([random.permutation(SIX) for _ in range(4)]), random.integers(8, 16, 24)
    )
    rates = drifting(18, len(degrees))
    rates[:3] *= cosine(degrees, 100, rate=1)
    trials = session(degrees, rates)
    found = analysis.run(trials).data[name]
    np.testing.assert_allclose(found[:3], 100, atol=25)
    assert found[3:].count() <= 3
    assert analysis.replace(null="permutation").run(trials).data[name][3:].count() >= 6


@both
def test_trials_that_end_early_give_no_direction(name, analysis):
    degrees = mixed(SIX, 20)
    stops = np.random.default_rng(3).uniform(0.5, 0.9, len(degrees)) + cosine(degrees, 0, rate=0.2, depth=1)
    trials = session(degrees, [cosine(degrees, 100), *np.full((8, len(degrees)), 30)], stops)
    result = analysis.run(trials)
    assert result.data[name][0].item() == pytest.approx(100, abs=15)
    assert result.data[name][1:].count() <= 2
    assert analysis.replace(null="permutation").run(trials).data[name][1:].count() >= 6
    assert draws_everything(result)


@both
def test_without_a_test_there_is_no_direction(name, analysis):
    degrees = np.repeat(SIX, 20)
    trials = session(degrees, drifting(2, len(degrees)))
    result = analysis.run(trials)
    assert result.data[name].isnull().all() and result.data["p_direction"].isnull().all()
    assert "cannot be tested" in " ".join(result.summary) and "nan" not in " ".join(result.summary).split()
    assert draws_everything(result)
    assert analysis.replace(direction_alpha=1).run(trials).data[name].notnull().all()
