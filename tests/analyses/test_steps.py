"""A step never passes over spikes unannounced."""

import typing

import numpy as np
import pytest

import neotuning as nt
from neotuning.methods.smoothing import KernelName, Smoothing
from tests.builders import one_unit

BRIEF = one_unit([[0.0345]] * 12, labels=[*"ab"] * 6, window="0ms:120ms")


def remedies(analysis):
    return [note.remedies for note in analysis.run(BRIEF).notes if note.code == "step_skips_spikes"]


@pytest.mark.parametrize(
    "narrow", [{"bin_width": "3ms"}, {"sigma": "1ms"}, {"sigma": "2ms", "estimator": "direct"}], ids=str
)
def test_with_the_step_left_alone_a_psth_holds_every_spike(narrow):
    analysis = nt.Rates(**narrow)
    assert analysis.run(BRIEF).data["overall_rate"].sum() * analysis.step == pytest.approx(1, abs=0.01)
    assert not remedies(analysis)


def test_the_step_is_left_alone_where_it_suits():
    assert nt.Rates(bin_width="50ms").step == nt.Rates(sigma="5ms").step == 0.01
    assert nt.Rates(bin_width="2ms").replace(bin_width="50ms").step == 0.01
    assert nt.Step.of(nt.Rates(bin_width="2ms")).build().step == nt.FanoFactor(width="2ms").step == 0.002


@pytest.mark.parametrize(
    ("analysis", "step"),
    [
        (nt.Rates(bin_width="3ms", step="10ms"), "3 ms"),
        (nt.Rates(sigma="1ms", step="10ms"), "4.62 ms"),
        (nt.TemporalGeneralization(bin_width="20ms"), "20 ms"),
        (nt.FanoFactor(width="20ms", step="30ms"), "20 ms"),
    ],
)
def test_a_step_that_passes_over_spikes_is_announced(analysis, step):
    assert remedies(analysis) == [(nt.Remedy("step", step),)]
    assert not remedies(analysis.replace(step=step))


@pytest.mark.parametrize("kernel", typing.get_args(KernelName))
def test_up_to_the_longest_step_every_spike_counts_a_quarter(kernel):
    smoothing = Smoothing(kernel, 0.01)

    def least_weight(step):
        lags = (np.arange(-9, 9)[:, None] + (np.arange(2000) + 0.5) / 2000) * step
        return smoothing.density(lags.ravel()).reshape(lags.shape).sum(axis=0).min() * step

    assert least_weight(1.03 * smoothing.longest_step) < 0.25 <= least_weight(smoothing.longest_step)
