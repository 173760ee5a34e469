"""continuous_decoding against scikit-learn, on recordings with a known truth, and on real ones."""

import neo
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import RidgeCV
from sklearn.metrics import r2_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import neotuning as nt
from neotuning.methods.ridge import PENALTIES
from tests.questions.populations import ONE_BIN, counted, linear, session, wandering
from tests.stats.experiments import codes, in_blocks, recorded

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::neotuning.NeotuningWarning")


def decoded(trials, **settings):
    return nt.ContinuousDecoding(**ONE_BIN | {"shuffles": 19} | settings).run(trials, jobs=1)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("n_units", [5, 70])
def test_it_equals_scikit_learn(random, n_units):
    values = random.normal(size=50)
    counts = linear(random, values, n_units)
    counts[:, 0] = 0
    result = decoded(counted(session(counts, y=values)))
    model = make_pipeline(StandardScaler(), RidgeCV(PENALTIES))
    expected = cross_val_predict(model, counts, values, cv=PredefinedSplit(np.arange(50) % 5))
    data = result.data.isel(time=0)
    np.testing.assert_allclose(data["predicted"], expected, atol=1e-5)
    np.testing.assert_allclose(data["true"], values, atol=1e-5)
    assert data["r_squared"] == pytest.approx(r2_score(values, expected), abs=1e-5)
    assert data["error"] == pytest.approx(np.abs(values - expected).mean(), abs=1e-5)
    assert data["p_adjusted"] == 0.05 and data["r_squared_shuffled"] < 0.05
    assert not result.notes


@pytest.mark.parametrize("settings", [{}, {"control": "other"}, {"detrend": True}, {"decoder": "svr"}])
def test_nothing_is_learnt_from_a_test_trial(random, settings):
    values, other = random.normal(size=(2, 60))
    counts = linear(random, values, 8)

    def predicted():
        trials = counted(session(counts, y=values, other=other))
        return decoded(trials, shuffles=0, split="interleaved", **settings).data["predicted"].values[:, 0]

    before = predicted()
    counts[5::5] *= 9
    values[5::5] += 7
    after = predicted()
    assert after[0] == pytest.approx(before[0], abs=1e-9) and after[1] != before[1]


@pytest.mark.parametrize(("name", "period"), [("direction", 360), ("orientation", 180)])
def test_an_angle_is_decoded_round_the_circle(random, name, period):
    degrees = random.uniform(0, period, 80)
    counts = random.poisson(12 + 10 * np.cos(2 * np.pi * (degrees[:, None] / period - np.arange(9) / 9)))
    data = decoded(counted(session(counts, **{name: degrees}), label=name)).data
    assert data["error"].attrs["units"] == "degrees" and data["r_squared"] > 0.8
    assert data["error"] < period / 25
    assert data["error_shuffled"].item() == pytest.approx(period / 4, rel=0.15)


@pytest.mark.parametrize("decoder", ["lasso", "svr", "nearest_neighbours", "random_forest"])
def test_other_regressors_find_the_value(random, decoder):
    values = 1000 * random.normal(size=60)
    trials = counted(session(linear(random, values, 8), y=values))
    assert decoded(trials, decoder=decoder, folds=3, shuffles=0).data["r_squared"] > 0.5


def test_a_decoder_is_only_ever_a_name():
    with pytest.raises(nt.InputError, match="ridge"):
        nt.ContinuousDecoding(decoder="sklearn.linear_model.Ridge")


def test_drift_does_not_pass_for_a_label_in_blocks(random):
    values = in_blocks(200, random, (8, 16), 3)
    trials = counted(session(random.poisson(20 * wandering(random, 200, 60)), y=values))
    honest, plain = decoded(trials).data, decoded(trials, null="permutation").data
    assert honest.attrs["split"] == "contiguous"
    assert honest["r_squared"] < 0.02 and not honest["significant"]
    assert plain["r_squared"] > 0.1 and plain["significant"]


def test_values_in_a_fixed_cycle_are_seen_in_training(random):
    values = np.arange(60) % 5
    data = decoded(counted(session(linear(random, values, 8), y=values))).data
    assert data.attrs["split"] == "random" and data["r_squared"] > 0.7


@pytest.mark.parametrize("levels", [False, True])
def test_a_control_is_held_fixed(random, levels):
    other = random.integers(3, size=150) if levels else random.normal(size=150)
    values = other + 0.7 * random.normal(size=150)
    follow, know = (counted(session(linear(random, v, 60), y=values, other=other)) for v in (other, values))
    assert decoded(follow).data["r_squared"] > 0.4
    assert abs(decoded(follow, control="other").data["r_squared"]) < 0.05
    assert decoded(know, control="other").data["r_squared"] > 0.8


def test_missing_values_are_left_out_and_bad_labels_explained(random):
    values = random.normal(size=40)
    counts, values[:4] = linear(random, values, 6), np.nan
    trials = counted(session(counts, y=values, same=1.5, word=["a", "b"] * 20))
    result = decoded(trials)
    assert result.data.sizes["trial"] == 36 and result.data["r_squared"] > 0.5
    for refused, code in [
        (trials.relabel("same"), "one_class"),
        (trials.relabel("word"), "no_numbers"),
        (trials.select(trial="<9"), "too_few_trials"),
    ]:
        with pytest.raises(nt.InputError) as caught:
            decoded(refused)
        assert caught.value.note.code == code


def test_given_sequences_keep_their_own_numbers(random):
    values = random.normal(size=40)
    other = random.permutation(values)
    trials = counted(session(linear(random, values, 6), y=values, **{f"null_{n}": other for n in range(19)}))
    alone = decoded(trials.relabel("null_0"), shuffles=0).data
    assert decoded(trials, null_labels="null_*").data["error_shuffled"] == pytest.approx(
        alone["error"].item()
    )


def test_silent_units_tell_nothing(random):
    data = decoded(counted(session(np.zeros((30, 3), int), y=random.normal(size=30)))).data
    assert -0.3 < data["r_squared"] <= 0 and not data["significant"]


def test_a_lone_spike_under_a_kernel_does_not_wreck_a_prediction(random):
    values = random.normal(size=40)
    block, table = session(linear(random, values, 6), y=values)
    times = table["go"].to_numpy()[:2] + np.array([0.1, 0.38])
    block.segments[0].spiketrains.append(neo.SpikeTrain(times, 50, units="s", unit="rare"))
    assert decoded(counted((block, table)), bin_width=None, estimator="direct").data["r_squared"] > 0.5


@pytest.mark.parametrize("null", ["auto", "shift"])
def test_recordings_are_joined_by_values_that_repeat(random, null):
    days = [random.permutation(np.repeat([0, 0.25, 1], counts)) for counts in ([14, 15, 20], [17, 12, 22])]
    trials = counted(*(session(linear(random, values, 4), y=values) for values in days))
    data = decoded(trials, null=null).data
    assert data.attrs["trial_type"] == "mixed" and data["n_units"] == 8
    assert pd.Series(data["true"]).value_counts().to_dict() == {0: 14, 0.25: 12, 1: 20}
    assert data["r_squared"] > 0.6 > 0.1 > data["r_squared_shuffled"]


def test_recordings_whose_values_do_not_repeat_are_refused_with_a_way_out(random):
    trials = counted(
        *(session(linear(random, values, 4), y=values) for values in random.normal(size=(2, 40)))
    )
    with pytest.raises(nt.InputError) as caught:
        decoded(trials)
    assert (caught.value.note.code, caught.value.note.remedies[0].setting) == ("units_apart", "where")
    assert decoded(trials.select(recording=trials.table["recording"][0])).data["r_squared"] > 0.4


def test_a_unit_that_was_lost_early_does_not_cost_the_others_their_trials(random):
    values = random.normal(size=60)
    block, table = session(linear(random, values, 6), y=values)
    trains = block.segments[0].spiketrains
    trains.append(neo.SpikeTrain(trains[0].magnitude[:50], 20, units="s", unit="lost"))
    result = decoded(counted((block, table), recorded=None))
    assert result.data.sizes["trial"] == 60 and list(result.drop_log["unit"])[-1] == "lost"


def test_trials_that_end_with_the_value_do_not_give_it_away(random):
    values = random.uniform(0, 1, 150)
    stops = 0.2 + 0.2 * values + random.uniform(0, 0.3, 150)
    trials = recorded(
        {"y": values, "start": -0.3, "stop": stops}, lambda _, t: 5 + 60 * (t < stops[:, None]), 6
    )
    fair, unfair = (
        decoded(trials, bin_width="100ms", step="100ms", ended_trials=e) for e in ("auto", "include")
    )
    assert fair.data["r_squared"].max() < 0.08 < 0.15 < unfair.data["r_squared"].max()
    assert fair.data["predicted"][:, -1].isnull().any() and "trial_lengths_differ" in codes(fair)


def test_the_reference_values(contrast):
    def r_squared(trials, width="200ms", **settings):
        analysis = nt.ContinuousDecoding(bin_width=width, step=width, shuffles=0, **settings)
        return analysis.run(trials, jobs=1).data["r_squared"].values

    trials = contrast.relabel("contrast_right").realign(window="150ms:150ms")
    assert r_squared(trials) == pytest.approx([0.720], abs=0.05)
    assert r_squared(trials, null="permutation") == pytest.approx([0.720], abs=0.001)
    assert r_squared(trials.relabel("contrast_left")) == pytest.approx([0.176], abs=0.001)
    over_time = r_squared(trials.realign(window="25ms:375ms"), "50ms")[[0, 1, 2, 4, 7]]
    assert over_time == pytest.approx([-0.03, 0.72, 0.43, 0.50, 0.41], abs=0.07)
