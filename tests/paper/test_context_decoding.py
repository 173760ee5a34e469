import numpy as np
import pytest

import neotuning as nt
from tests.paper.plain import KDE, log_densities, posterior, pseudo_trials, simulated, steady

LABELS = np.tile([0, 1], 40)
BLOCKS = np.repeat([0, 1], 40)


def test_equals_a_plain_implementation():
    trials = simulated(n_units=4, n_trials=4, n_directions=6, window="500ms:500ms")
    analysis = nt.ContextDecoding(sizes=[3], repeats=2, pseudo_trials=3, **KDE)
    data = analysis.run(trials).data
    contexts, labels = trials.table["condition"].to_numpy(), trials.labels()
    rates = {unit: analysis.rates(trials, unit)[:, 0] for unit in trials.units}

    def plain(tested, trained):
        rows, scores = np.flatnonzero(contexts == tested), []
        for label, drawn in pseudo_trials(analysis, trials, 3, lambda _: labels[rows]):
            logs = 0
            for unit, index in drawn.items():
                train = np.isin(contexts, trained) & (np.arange(len(labels)) != rows[index])
                logs = logs + log_densities(rates[unit][rows[index]], rates[unit][train], labels[train])
            scores.append(posterior(logs, label))
        return np.mean(scores)

    for tested in (1, 2, 3):
        each = {trained: plain(tested, [trained]) for trained in (1, 2, 3)}
        own = data.sel(context=str(tested)).squeeze()
        np.testing.assert_allclose(own["transfer"], list(each.values()), atol=1e-5)
        known = each.pop(tested)
        expected = [known, plain(tested, [1, 2, 3]), np.mean(list(each.values()))]
        np.testing.assert_allclose(own["p_correct"], expected, atol=1e-5)


@pytest.mark.parametrize("decoder", ["gaussian", "kde", "poisson"])
@pytest.mark.parametrize(("flipped", "expected"), [(False, [1, 1, 1]), (True, [1, 0.5, 0])])
def test_a_code_that_flips_with_the_context_does_not_generalize(decoder, flipped, expected):
    high = LABELS ^ (BLOCKS * flipped)
    trials = steady(np.tile(5 + 45 * high[:, None], 6), label="side", side=LABELS, block=BLOCKS)
    data = nt.ContextDecoding(context="block", decoder=decoder, sizes=[6], step="250ms").run(trials).data
    found = data["p_correct"].mean(["context", "n_units", "time"])
    assert found.values == pytest.approx(expected, abs=0.15)


def test_known_is_population_decoding_of_that_context_at_any_alignment():
    trials = simulated(n_units=5, n_trials=5).realign("MO", window="-100ms:100ms")
    shared = {"sizes": [3], "repeats": 4, "step": "100ms", "estimator": "direct"}
    data = nt.ContextDecoding(**shared).run(trials).data
    alone = nt.PopulationDecoding(shuffles=0, **shared).run(trials.select(condition=2)).data
    np.testing.assert_allclose(
        data["p_correct"].sel(context="2", training="known"), alone["p_correct"], atol=1e-5
    )
    assert data.attrs["align"] == "MO"


def test_trials_without_a_context_are_left_out():
    blocks = np.where(np.arange(80) < 4, None, BLOCKS)
    trials = steady(np.full((80, 2), 10), label="side", side=LABELS, block=blocks)
    assert nt.ContextDecoding(context="block").prepare(trials).n_trials == 76


@pytest.mark.parametrize(
    ("context", "message"),
    [
        ("condition", "no column 'condition'.*block"),
        ("side", "is the label"),
        ("same", "At least two values"),
        ("copy", "fewer than 2 trials of side 1 in copy 0"),
        ("trial", "80 values"),
    ],
)
def test_says_why_a_column_is_no_context(context, message):
    trials = steady(np.ones((80, 2)), label="side", side=LABELS, block=BLOCKS, same=1, copy=LABELS)
    with pytest.raises(nt.InputError, match=message):
        nt.ContextDecoding(context=context).prepare(trials)
