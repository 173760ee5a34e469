"""Fano factors and noise correlations under drift."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt
from neotuning.methods.correlations import pair_correlations, pair_p_values
from neotuning.methods.fano import drift_in_fano, fano_factors
from neotuning.methods.successive import Successive, drift_p
from tests.tuning.sessions import draws_everything

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

N, UNITS = 200, 150
PAIRS = Successive.of(np.zeros(N), np.arange(N), np.arange(N), 1)
PROGRESS = np.linspace(-0.5, 0.5, N)[:, None]
ORDERS = {"mixed": np.random.default_rng(0).permutation(N) % 8, "blocks": np.arange(N) // 20 % 4}
GAINS = {
    "walk": np.exp(np.random.default_rng(1).normal(0, 0.04, (N, UNITS)).cumsum(axis=0)),
    "trend": np.exp(1.2 * PROGRESS),
    "jump": 1 + (PROGRESS > 0.13),
}


def counts_of(labels, gain):
    random = np.random.default_rng(2)
    return random.poisson(random.uniform(3, 25, (labels.max() + 1, UNITS))[labels] * gain).astype(float)


def fano(counts, labels):
    """The mean over units, as it is and detrended, and the p value of drift."""
    plain, (drift, evidence) = fano_factors(counts, labels)[0], drift_in_fano(counts, labels, PAIRS)
    return np.nanmean(plain), np.nanmean(plain - drift), drift_p(evidence)


@pytest.mark.parametrize("labels", ORDERS.values(), ids=ORDERS)
class TestCounts:
    @pytest.mark.parametrize("scale", [1, 0.01])
    def test_steady_poisson_units_stay_as_they_are(self, labels, scale):
        counts = counts_of(labels, scale)
        _, detrended, p_drift = fano(counts, labels)
        assert detrended == pytest.approx(1, abs=0.03) and p_drift > 0.01
        assert abs(pair_correlations(counts, labels, PAIRS).mean()) < 0.003
        assert np.mean(pair_p_values(counts, labels, PAIRS) <= 0.05) == pytest.approx(0.05, abs=0.012)

    @pytest.mark.parametrize("gain", GAINS.values(), ids=GAINS)
    def test_drift_is_removed(self, labels, gain):
        counts = counts_of(labels, gain)
        plain, detrended, p_drift = fano(counts, labels)
        assert plain > 1.5 and detrended == pytest.approx(1, abs=0.1) and p_drift < 1e-6
        assert np.mean(pair_p_values(counts, labels) <= 0.05) > 0.3
        assert abs(pair_correlations(counts, labels, PAIRS).mean()) < 0.04

    def test_fast_shared_noise_is_kept(self, labels):
        fast = np.random.default_rng(3).gamma(25, 1 / 25, (N, 1))
        steady, drifting = counts_of(labels, fast), counts_of(labels, fast * GAINS["walk"])
        plain, detrended, p_drift = fano(steady, labels)
        assert plain > 1.4 and detrended == pytest.approx(plain, abs=0.1) and p_drift > 0.01
        truth = pair_correlations(steady, labels).mean()
        assert pair_correlations(drifting, labels, PAIRS).mean() == pytest.approx(truth, abs=0.05)


def recording(gain, *, name="day"):
    """Ten units at 30 Hz times a gain for each trial, as separate trials that are stored out of order."""
    random = np.random.default_rng(list(name.encode()))
    block = neo.Block(name=name)
    for trial in random.permutation(len(gain)).tolist():
        segment = neo.Segment(trial=trial, side=str(random.choice(["l", "r"])))
        for unit, count in enumerate(random.poisson(30 * gain[trial], 10)):
            train = neo.SpikeTrain(np.sort(random.random(count)), units=pq.s, t_stop=1, unit=f"u{unit}")
            segment.spiketrains.append(train)
        block.segments.append(segment)
    return block


def run_both(blocks, **options):
    trials = nt.TrialSet.from_neo(blocks, label="side", window="0s:1s", **options)
    noise = nt.NoiseCorrelations(step="250ms", estimator="direct")
    return nt.FanoFactor(step="250ms").run(trials), noise.run(trials)


def is_told(result):
    return any(note.code == "drift_in_variability" for note in result.notes)


def test_the_results_tell_of_drift_in_the_order_of_the_trials_numbers():
    fanos, noise = run_both(recording(np.linspace(0.5, 1.5, 100)))
    assert is_told(fanos) and is_told(noise)
    assert fanos.data["population_detrended_fano_factor"].mean().item() == pytest.approx(1, abs=0.12)
    # A gain with a variance of 1/12 adds 13.5 / 12 to the Fano factor of 13.5 spikes.
    assert fanos.data["population_drift_share"].item() == pytest.approx(1.125 / 2.125, abs=0.07)
    assert noise.data["drift_share"].mean().item() == pytest.approx(2.5 / 3.5, abs=0.07)
    assert noise.data["noise_correlation"].mean() > 0.6
    assert abs(noise.data["detrended_correlation"].mean()) < 0.05
    assert abs(noise.data["mean_detrended_correlation"]).max() < 0.06
    assert draws_everything(fanos) and draws_everything(noise)


def test_steady_trials_get_no_note():
    assert not any(map(is_told, run_both(recording(np.ones(60)))))


def test_no_pair_of_trials_spans_two_recordings():
    pairs = Successive.of(np.array(["b", "a", "b", "a", "a"]), np.array([7, 3, 1, 1, 2]), np.arange(5), 1)
    assert list(zip(pairs.earlier, pairs.later, strict=True)) == [(3, 4), (4, 1), (2, 0)]
    days = [recording(np.full(40, gain), name=name) for name, gain in (("low", 0.5), ("high", 1.5))]
    fanos, noise = run_both(days, shared_units=True)
    assert fanos.data["mean_fano_factor"].mean() > 3 and not is_told(noise)
    assert fanos.data["mean_detrended_fano_factor"].mean().item() == pytest.approx(1, abs=0.2)


def test_spikes_that_close_trials_share_are_not_drift():
    random = np.random.default_rng(4)
    table = pd.DataFrame({"go": 1 + 0.2 * np.arange(900), "side": random.choice(["l", "r"], 900)})
    spikes = {f"u{unit}": np.sort(random.uniform(0, 183, 3000)) for unit in range(8)}
    trials = nt.TrialSet.from_arrays(
        spikes, trials=table, label="side", align="go", time_unit="s", recorded="0s:183s", window="0s:0.5s"
    )
    fanos = nt.FanoFactor(step="250ms").run(trials)
    assert fanos.data["mean_detrended_fano_factor"].mean().item() == pytest.approx(1, abs=0.1)
    assert not is_told(fanos) and not is_told(
        nt.NoiseCorrelations(step="250ms", estimator="direct").run(trials)
    )
