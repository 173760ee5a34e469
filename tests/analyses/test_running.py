import threading

import numpy as np
import pytest
import quantities as pq
import xarray as xr

import neotuning as nt
from neotuning.analyses.common import rate_analysis
from neotuning.analyses.common.cache import SharedArrays
from tests.builders import one_unit, poisson_trials


@pytest.fixture
def block():
    return nt.simulate(n_units=5, n_trials=4, conditions=[1])


def trials_of(block):
    return nt.TrialSet.from_neo(block, label="direction", align="PS", window=(-300 * pq.ms, 1300 * pq.ms))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sigma": 65}, "sigma: The time 65 has no unit"),
        ({"sigma": 5 * pq.Hz}, "is not one time"),
        ({"sigma": "-5ms"}, "sigma: Input should be greater than 0"),
        ({"bandwidth": "5"}, "bandwidth: The rate 5 has no unit"),
        ({"sigam": "5ms"}, "Did you mean 'sigma'.*Available"),
        ({"decoder": "magic"}, "no decoder 'magic'.*kde"),
        ({"kernel": "box"}, "'gaussian'.*'box' was given"),
        ({"sizes": "10,many"}, "sizes: .*'many'"),
    ],
)
def test_a_bad_parameter_is_named(parameters, message):
    with pytest.raises(nt.InputError, match=message):
        nt.PopulationDecoding(**parameters)


def test_parameters_mean_the_same_as_text_and_as_objects():
    as_text = nt.PopulationDecoding(sizes="50, 10", sigma="0.05 s", bandwidth="5hz", disjoint="true")
    assert as_text == nt.PopulationDecoding(
        sizes=np.array([10, 50]), sigma=50 * pq.ms, bandwidth=5 * pq.Hz, disjoint=True
    )
    assert nt.PopulationDecoding(sizes=10).sizes == (10,)


def test_more_units_than_exist(block):
    with pytest.raises(nt.InputError, match="asks for 100 units, but only 5"):
        nt.PopulationDecoding(sizes=[100]).run(trials_of(block))


def test_a_class_with_one_trial():
    with pytest.raises(nt.InputError, match=r"'c' has 1 trial\..*a: 2, b: 3, c: 1"):
        nt.UnitDecoding().run(one_unit([[0.1]] * 6, labels=[*"aabbbc"]))


def test_one_unit_with_too_few_trials_is_logged_and_the_rest_go_on(block):
    for segment in [s for s in block.segments if s.annotations["direction"] == 60 * pq.deg][1:]:
        segment.spiketrains = [train for train in segment.spiketrains if train.name != "sim2"]
    with pytest.warns(nt.NeotuningWarning, match="Left out 1 of the units"):
        result = nt.UnitDecoding().run(trials_of(block))
    assert result.units == ("sim1", "sim3", "sim4", "sim5")
    assert ["sim2", "fewer than 2 trials of direction 60"] in result.drop_log[
        ["unit", "reason"]
    ].values.tolist()


@pytest.mark.parametrize(
    "analysis", [nt.TuningVector(), nt.PopulationDecoding(sizes=3), nt.Significance(step="0.2s")]
)
def test_neither_the_order_of_units_nor_threads_change_a_result(block, analysis):
    first = analysis.run(trials_of(block), jobs=1).data
    for segment in block.segments:
        segment.spiketrains = list(segment.spiketrains)[::-1]
    nt.clear_cache()
    second = analysis.run(trials_of(block), jobs=3).data
    name = next(iter(first.data_vars))
    xr.testing.assert_equal(first[name], second[name].reindex_like(first[name]))
    assert first.attrs["fingerprint"] == second.attrs["fingerprint"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_progress_and_cancelling(block, jobs):
    cancel, seen = threading.Event(), []

    def progress(stage, done, total):
        seen.append((done, total))
        if done == 2:
            cancel.set()

    with pytest.raises(nt.Cancelled):
        nt.Rates().run(trials_of(block), jobs=jobs, progress=progress, cancel=cancel)
    assert seen == [(0, 5), (1, 5), (2, 5)]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("neotuning")]


def test_analyses_share_their_rates(block, monkeypatch):
    calls, real = [], rate_analysis.estimate_rates
    monkeypatch.setattr(rate_analysis, "estimate_rates", lambda *given: calls.append(1) or real(*given))
    nt.clear_cache()
    trials = trials_of(block)
    nt.TuningVector().run(trials)
    nt.UnitDecoding().run(trials.relabel("cue"))
    assert len(calls) == 5
    nt.TuningVector().run(trials.realign("RS", window="-1300ms:300ms").realign("MO"))
    assert len(calls) == 10


def test_the_cache_keeps_to_its_budget():
    cache, computed = SharedArrays(2000), []
    for key in "abacab":
        cache.get(key, lambda key=key: computed.append(key) or np.zeros(100))
    assert computed == [*"abcb"]
    assert len(cache.get("too large to keep", lambda: np.zeros(1000))) == 1000


def test_a_window_in_seconds_that_was_meant_in_milliseconds():
    trials = one_unit([[0.1]], recorded="-1000s:2000s", window="-300s:1300s")
    with pytest.raises(nt.InputError, match=r"160,001 times; the limit is 20,000\. Check the window's unit"):
        nt.Rates().run(trials)


def test_what_cannot_fit_in_memory_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("neotuning.core.limits.available_memory", lambda: 2**27)
    trials = poisson_trials(np.ones((40, 1)), [0, 1] * 20)
    with pytest.raises(nt.InputError, match=r"shuffles would need .* GiB.*fewer"):
        nt.Significance(shuffles=100_000).run(trials)
