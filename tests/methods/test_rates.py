import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from elephant import kernels
from elephant.statistics import instantaneous_rate
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from neotuning.methods.rates import estimate_rates
from neotuning.methods.smoothing import Smoothing, kernel_name
from tests.builders import one_unit

both_estimators = pytest.mark.parametrize("estimator", ["elephant", "direct"])


def curve(trials, **parameters):
    analysis = nt.Rates(**parameters)
    return analysis.times(trials), analysis.rates(trials, trials.units[0])


def kernel_sum(kernel, spikes, times):
    return sum(kernel((times - spike) * pq.s).rescale("Hz").magnitude for spike in spikes)


@both_estimators
@given(
    step=st.sampled_from([0.0003, 0.001, 0.007, 0.01, 1 / 60, 0.02, 0.05, 0.33]),
    spikes=st.lists(st.floats(0.05, 0.95), min_size=1, max_size=20),
)
def test_within_half_a_percent_of_the_exact_sum_at_any_step(estimator, step, spikes):
    times, rates = curve(one_unit([spikes]), sigma="50ms", step=nt.Seconds(step), estimator=estimator)
    kernel = kernels.GaussianKernel(50 * pq.ms)
    peak = kernel_sum(kernel, spikes, np.linspace(0, 1, 1001)).max()
    assert np.abs(rates[0] - kernel_sum(kernel, spikes, times)).max() <= 0.005 * peak


@both_estimators
@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("shape", kernels.__all__)
def test_every_elephant_kernel(estimator, shape, invert):
    kernel = getattr(kernels, shape)(40 * pq.ms, invert=invert)
    spikes = np.random.default_rng(1).uniform(-0.9, 1.9, 60)
    times, rates = curve(one_unit([spikes, []]), kernel=kernel, estimator=estimator)
    exact = kernel_sum(kernel, spikes, times)
    # At a rectangle's edge any binning moves a whole spike, so a few samples may differ.
    share = 0.97 if shape == "RectangularKernel" else 1
    assert np.quantile(np.abs(rates[0] - exact), share) <= 0.005 * exact.max()
    assert not rates[1].any()


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("shape", kernels.__all__)
def test_the_default_is_instantaneous_rate_of_the_whole_train(shape, invert):
    # With this sigma the fine grid has whole milliseconds, which Elephant's own clock can hold exactly.
    sigma = 65 if shape == "GaussianKernel" else 300
    kernel = getattr(kernels, shape)(sigma * pq.ms, invert=invert)
    milliseconds = np.sort(np.random.default_rng(2).integers(-900, 1900, 80))
    train = neo.SpikeTrain((milliseconds + 0.5) * pq.ms, t_start=-1000 * pq.ms, t_stop=2000 * pq.ms)
    whole = instantaneous_rate(train, 1 * pq.ms, kernel, cutoff=12, center_kernel=False).magnitude.ravel()
    smoothing = Smoothing(kernel_name(kernel), sigma / 1000)
    times, everything = np.arange(101) / 100, np.array([[-np.inf, np.inf]])
    rates = estimate_rates(milliseconds / 1000, np.array([0, 80]), everything, times, 0.01, smoothing)
    np.testing.assert_allclose(rates[0], whole[1000:2001:10], atol=1e-5 * whole.max(), rtol=0)


@both_estimators
def test_three_close_spikes_give_a_symmetric_peak_of_area_three(estimator):
    trials = one_unit([[-1e-4, 0, 1e-4]], window="-400ms:400ms")
    times, rates = curve(trials, sigma="50ms", step="20ms", estimator=estimator)
    assert times[rates[0].argmax()] == 0
    np.testing.assert_allclose(rates[0], rates[0][::-1], atol=1e-4)
    assert rates[0].sum() * 0.02 == pytest.approx(3, abs=1e-3)


@both_estimators
@pytest.mark.parametrize("kernel", ["exponential", "alpha"])
@pytest.mark.parametrize("spike", [0.5, 0.50001, 0.5049, 0.50999])
def test_a_causal_kernel_is_zero_before_the_spike(estimator, kernel, spike):
    times, rates = curve(one_unit([[spike]] * 3), kernel=kernel, sigma="50ms", estimator=estimator)
    assert not rates[:, times < spike].any()
    assert rates[:, (times > 0.515) & (times < 0.7)].all()


@both_estimators
@pytest.mark.parametrize("smoothing", [{}, {"kernel": "exponential"}, {"bin_width": "20ms", "step": "10ms"}])
def test_a_spike_100_ms_after_arbitrary_events_always_looks_the_same(estimator, smoothing):
    events = np.cumsum(np.random.default_rng(0).uniform(3, 50, 200))
    trials = nt.TrialSet.from_arrays(
        {"unit": events + 0.1},
        trials=pd.DataFrame({"go": events}),
        time_unit="s",
        recorded="0s:10000s",
        align="go",
        window="-0.2s:0.5s",
    )
    _, rates = curve(trials, estimator=estimator, **{"step": "1ms", **smoothing})
    assert rates.shape == (200, 71 if "step" in smoothing else 701)
    np.testing.assert_allclose(rates, np.tile(rates[0], (200, 1)), atol=1e-5)


@both_estimators
@pytest.mark.parametrize("smoothing", [{}, {"kernel": "triangular"}, {"bin_width": "200ms"}])
def test_a_steady_train_is_flat_up_to_the_edge_of_the_recording(estimator, smoothing):
    trials = one_unit([np.arange(0.001, 1, 0.002)], recorded="0s:1s", window="0s:1s")
    np.testing.assert_allclose(curve(trials, estimator=estimator, **smoothing)[1], 500, rtol=0.002)


def test_spikes_outside_the_window_count():
    assert curve(one_unit([[-0.35]]))[1][0, 0] == pytest.approx(4.57, abs=0.01)


def test_times_at_which_a_causal_kernel_has_seen_nothing_are_left_out_and_noted():
    trials = one_unit([np.arange(0.0005, 1, 0.001)], recorded="0s:1s", window="0s:1s")
    with pytest.warns(nt.NeotuningWarning, match="Times run from 10 ms"):
        result = nt.Rates(kernel="exponential").run(trials)
    np.testing.assert_allclose(result.data["rate"], 1000, rtol=0.01)


def test_bins_include_their_start_and_not_their_end():
    times, rates = curve(one_unit([[0.05, 0.15]], window="0s:0.3s"), bin_width="100ms", step="100ms")
    assert dict(zip(times, rates[0], strict=True)) == {0: 0, 0.1: 10, 0.2: 10, 0.3: 0}


def test_rates_are_available_as_analog_signals():
    trials = one_unit([[0.1], [0.7]], labels=["a", "b"])
    signal = nt.Rates().signals(trials, "0")
    assert signal.shape == (161, 2)
    assert signal.units == pq.Hz
    assert list(signal.array_annotations["label"]) == ["a", "b"]
    np.testing.assert_allclose(
        signal.times[signal.magnitude.argmax(axis=0)].rescale("s").magnitude, [0.1, 0.7]
    )


def test_many_trials_span_several_calls_to_elephant():
    random = np.random.default_rng(2)
    trials = one_unit([random.uniform(-1, 2, random.poisson(9)) for _ in range(700)])
    direct, binned = (curve(trials, estimator=name)[1] for name in ("direct", "elephant"))
    assert np.abs(direct - binned).max() < 0.005 * direct.max()
