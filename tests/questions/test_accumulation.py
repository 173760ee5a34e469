"""population_decoding with accumulate: all spikes from the window's start up to each time, and no others."""

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from tests.decoding.designs import mixed, plain_gaussian, plain_p_correct
from tests.stats.experiments import codes, recorded

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::neotuning.NeotuningWarning")

LABELS = mixed([12, 12])
ONSETS = 2.0 + 2 * np.arange(len(LABELS))


def trials_with(*extra):
    """Three weakly tuned units. Each of `extra` is a time at which all fire in every trial of class 1."""
    random, spikes = np.random.default_rng(0), {}
    for unit in range(3):
        own = np.repeat(ONSETS, random.poisson(20 + 6 * (unit % 2 == LABELS)))
        added = [ONSETS[LABELS == 1] + time for time in extra]
        spikes[f"u{unit}"] = np.sort(np.concatenate([own + random.uniform(-1, 1, len(own)), *added]))
    table = pd.DataFrame({"go": ONSETS, "y": LABELS})
    options = {"label": "y", "align": "go", "time_unit": "s", "window": "-150ms:450ms"}
    return nt.TrialSet.from_arrays(spikes, recorded=["0s:52s"], trials=table, **options)


def accumulated(trials, **settings):
    quick = {"sizes": len(trials.units), "repeats": 1, "shuffles": 0, "step": "50ms", "pseudo_trials": 12}
    return nt.PopulationDecoding(accumulate=True, **quick | settings).run(trials, jobs=1)


def test_it_equals_a_plain_sum_over_bins():
    trials, expected = trials_with(), []
    result = accumulated(trials)
    for time in result.data["time"].values[1:]:
        edges = [edge for edge in (-0.15, 0, 0.2, 0.4) if edge < time] + [time]
        logs = np.zeros((len(LABELS), 2))
        for unit in trials.units:
            counts = np.array([np.histogram(train, edges)[0] for train in trials.spikes(unit).trains()])
            for trial, column in np.ndindex(counts.shape):
                others = np.delete(counts[:, column], trial), np.delete(LABELS, trial)
                logs[trial] += plain_gaussian(*others, counts[trial, column], 1)
        expected.append(plain_p_correct(logs, LABELS))
    np.testing.assert_allclose(result.data["p_correct"][0], [0.5, *expected], atol=1e-5)
    assert not result.notes
    assert "more spikes" in result.summary[-1]
    assert "more spikes" in result.methods[0] and "kernel" not in result.methods[0]


@pytest.mark.parametrize("decoder", ["gaussian", "student", "poisson", "kde", "lda"])
def test_only_spikes_from_the_start_up_to_a_time_count(decoder):
    def curve(*extra):
        return accumulated(trials_with(*extra), decoder=decoder, step="200ms").data["p_correct"].values[0]

    plain, later = curve(), curve(-0.151, 0.25, 0.251, 0.252)
    np.testing.assert_array_equal(later[:3], plain[:3])
    assert later[3] != plain[3]
    assert (curve(-0.15, -0.149, -0.148)[1:] != plain[1:]).all()


def test_the_step_changes_no_value():
    fine, coarse = (accumulated(trials_with(), step=step).data["p_correct"] for step in ("10ms", "300ms"))
    np.testing.assert_allclose(fine.sel(time=coarse["time"]), coarse, atol=1e-6)


def test_a_kernel_is_said_to_be_unused():
    assert codes(accumulated(trials_with(), sigma="20ms")) == {"unused_parameter"}


@pytest.mark.parametrize("side", ["start", "stop"])
def test_trials_that_start_or_end_with_the_label_do_not_look_tuned(side):
    labels = mixed([60, 60])
    bounds = {"start": np.full(120, -0.3), "stop": np.full(120, 0.9)}
    bounds[side] = np.random.default_rng(0).uniform(0.1, 0.3, 120) + 0.15 * labels + 0.2 * (side == "stop")

    def rate(unit, t):
        return 5 + 40 * ((t >= bounds["start"][:, None]) & (t < bounds["stop"][:, None]))

    trials = recorded({"y": labels, **bounds}, rate, 6, window="0ms:700ms")
    fair, unfair = (accumulated(trials, repeats=5, ended_trials=how) for how in ("auto", "include"))
    assert fair.data["p_correct"].max() < 0.62 < 0.8 < unfair.data["p_correct"].max()
    assert ("accumulates_later" in codes(fair)) == (side == "start")


@pytest.mark.parametrize(("folder", "least"), [("reaching", 0.94), ("reaching-monkey2", 0.79)])
def test_25_units_pass_what_the_paper_reaches_with_100(read_once, folder, least):
    blocks = read_once(folder)
    trials = nt.TrialSet.from_neo(blocks, label="direction", window="-300ms:1300ms", where={"condition": 1})
    analysis = nt.PopulationDecoding(accumulate=True, sizes=25, step="100ms", shuffles=0)
    curve = analysis.run(trials, jobs=1).data["p_correct"].sel(n_units=25)
    assert curve.sel(time=1.0) >= least
    assert curve.sel(time=0.0) == pytest.approx(1 / 6, abs=0.025)
