import numpy as np
import pytest
from scipy.special import logsumexp

import neotuning as nt
from neotuning.decoding.samplers import PseudoTrials
from tests.decoding.designs import BINS, mixed, plain_gaussian, plain_p_correct, recording, tuned_rates


def test_every_readout_equals_the_plain_sum():
    cells = mixed([3, 4, 3, 5])
    context, labels = np.divmod(cells, 2)
    trials = recording(tuned_rates(cells, 3, [0.9, -0.5]), labels, task=np.array(["a", "b"])[context])
    analysis = nt.BlindDecoding(context="task", repeats=1, pseudo_trials=3, **BINS)
    data, pseudo = analysis.run(trials).data.isel(n_units=0), PseudoTrials(4, 3, [trials.units], seed=0)
    # Trials, classes, candidate contexts, candidate times, true times.
    logs = np.zeros((12, 2, 2, 2, 2))
    for unit in trials.units:
        rates, rows = analysis.rates(trials, unit), pseudo.draw(unit, cells, 0)
        for trial, task, time, true_time in np.ndindex(12, 2, 2, 2):
            known = (context == task) & (np.arange(len(cells)) != rows[trial])
            model = rates[known, time], labels[known]
            logs[trial, :, task, time, true_time] += plain_gaussian(
                *model, rates[rows[trial], true_time], 0.1
            )
    for task, time in np.ndindex(2, 2):
        own = logs[pseudo.labels // 2 == task][..., time]
        readouts = {
            "p_correct": logsumexp(own, axis=(2, 3)),
            "p_correct_time_known": logsumexp(own[..., time], axis=2),
            "p_correct_context_known": logsumexp(own[:, :, task], axis=2),
            "p_correct_both_known": own[:, :, task, time],
        }
        for name, evidence in readouts.items():
            plain = plain_p_correct(evidence, np.repeat([0, 1], 3))
            assert data[name][task, time] == pytest.approx(plain, abs=1e-5), name
        p_context = np.exp(logsumexp(own[:, :, task], axis=(1, 2)) - logsumexp(own, axis=(1, 2, 3)))
        assert data["p_context"][task, time] == pytest.approx(p_context.mean(), abs=1e-5)
        wrong = logsumexp(own, axis=(1, 2)).argmax(axis=1) != time
        assert data["time_error"][task, time] == pytest.approx(0.1 * wrong.mean(), abs=1e-6)


@pytest.mark.parametrize("decoder", ["gaussian", "student", "poisson", "kde"])
@pytest.mark.parametrize("has_clock", [True, False])
def test_a_code_that_turns_round_is_read_only_if_the_rates_tell_the_time(decoder, has_clock):
    labels = mixed([40, 40])
    signs = np.where(labels, 1, -1)[:, None, None] * np.array([1, -1])
    rates = 40 + 25 * signs * np.resize([1, -1], 14)[:, None]
    rates[:, :6] = [10, 80] if has_clock else 40
    data = nt.BlindDecoding(decoder=decoder, repeats=3, **BINS).run(recording(rates, labels)).data
    assert data["p_correct_time_known"].min() > 0.97
    assert data["p_correct"].mean() == pytest.approx(1 if has_clock else 0.5, abs=0.07)
    assert data["time_error"].mean() == pytest.approx(0 if has_clock else 0.05, abs=0.01)
    assert "context" not in data.dims


def test_told_the_time_it_is_population_decoding():
    labels = mixed([6] * 3)
    trials = recording(tuned_rates(labels, 6, [0.3, 0.9]), labels)
    options = {"sizes": [2, 4], "repeats": 3, **BINS}
    told = nt.BlindDecoding(**options).run(trials).data["p_correct_time_known"]
    np.testing.assert_allclose(
        told, nt.PopulationDecoding(**options).run(trials).data["p_correct"], atol=1e-5
    )


def test_trials_without_a_context_are_left_out_and_a_context_must_hold_every_class():
    labels, task = np.tile([0, 1], 7), [*"aaaaaabbbbbb", None, None]
    trials = recording(tuned_rates(labels, 3, [0.9, 0.9]), labels, task=task, same=[*"xy" * 7])
    with pytest.warns(nt.NeotuningWarning, match="Left out 2 trials that have no task"):
        data = nt.BlindDecoding(context="task", **BINS).run(trials).data
    without = nt.BlindDecoding(context="task", **BINS).run(trials.select(task=["a", "b"])).data
    np.testing.assert_allclose(data["p_correct"], without["p_correct"], atol=1e-6)
    with pytest.raises(nt.InputError, match="fewer than 2 trials of some target in some same"):
        nt.BlindDecoding(context="same", **BINS).run(trials)


def test_contexts_from_separate_recordings_are_pointed_out():
    options = {"n_units": 2, "n_trials": 3, "continuous": True}
    apart = [nt.simulate(conditions=[condition], seed=condition, **options) for condition in (1, 2)]
    for blocks, noted in ((apart, True), (nt.simulate(**options), False)):
        trials = nt.TrialSet.from_neo(blocks, label="direction", window="0s:0.2s", shared_units=True)
        notes = nt.BlindDecoding(context="condition", repeats=1, **BINS).run(trials).notes
        assert any("Each recording holds one condition" in note for note in notes) == noted
