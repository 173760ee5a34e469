"""`signal_decoding` on known truth, against plain computations, and on real recordings."""

import numpy as np
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.stats import poisson

import neotuning as nt
from neotuning.decoding.signal_bayes import fit_bayes, predict_bayes
from neotuning.decoding.signal_ridge import fit_ridge, predict_ridge
from neotuning.decoding.time_bins import BinnedSpikes, bin_starts, contiguous_folds
from neotuning.methods.signal_bins import Binning
from neotuning.recording.intervals import merged
from tests.questions.behaviour import (
    field,
    fire,
    foraging,
    frames,
    recording,
    track,
    turning,
    von_mises,
    wander,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::neotuning.NeotuningWarning")
TIMES = frames(200)
POSITION = foraging(np.random.default_rng(0), TIMES)
SPIKES = [fire(np.random.default_rng(c), TIMES, field(POSITION, c, peak=30)) for c in range(0, 101, 10)]
DECODERS = pytest.mark.parametrize("decoder", ["bayes", "ridge"])


def decoding(block, **parameters):
    return nt.SignalDecoding(**{"shuffles": 0} | parameters).run(block, jobs=1).data


def on_track(spikes=SPIKES, position=POSITION, name="session"):
    return recording(spikes, {"x": (TIMES, position)}, (0, 200), name)


def binned(counts):
    return BinnedSpikes(
        counts.astype(np.float32),
        np.full((len(counts), 1), 0.5, np.float32),
        np.zeros(counts.shape[1], int),
        0.5,
    )


def test_bayes_equals_the_largest_poisson_likelihood():
    random = np.random.default_rng(1)
    states = random.integers(0, 8, 300)
    counts = random.poisson(random.uniform(0, 4, (8, 12))[states])
    model = fit_bayes(binned(counts[:200]), states[:200, None] * 1.0, [Binning()], by_occupancy=False)
    means = np.maximum([counts[:200][states[:200] == state].mean(axis=0) for state in range(8)], 0.005)
    expected = poisson.logpmf(counts[200:, None], means).sum(axis=2).argmax(axis=1)
    np.testing.assert_allclose(predict_bayes(model, binned(counts[200:]))[:, 0], expected)


def test_ridge_equals_scikit_learn_and_penalises_noise_more():
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    random = np.random.default_rng(2)
    counts = random.poisson(np.arange(30) / 5, (400, 30))
    targets = np.column_stack([counts @ random.normal(size=30), np.zeros(400)]) + random.normal(size=(400, 2))
    model = fit_ridge(binned(counts[:300]), targets[:300], contiguous_folds(np.arange(300.0), 1, 3))
    plain = make_pipeline(StandardScaler(), Ridge(model.penalties)).fit(counts[:300], targets[:300])
    np.testing.assert_allclose(
        predict_ridge(model, binned(counts[300:])), plain.predict(counts[300:]), atol=1e-3
    )
    assert model.penalties[1] > 100 * model.penalties[0]


@given(st.lists(st.tuples(st.floats(0, 50), st.floats(0, 5)), min_size=1, max_size=12), st.integers(0, 4))
def test_no_bin_or_history_is_on_both_sides_of_a_fold(stretches, n_before):
    starts = bin_starts(merged([(60, 65), *((start, start + length) for start, length in stretches)]), 0.5)
    assert np.diff(starts).min() > 0.5 - 1e-9
    for train, test in contiguous_folds(starts, 0.5 * (1 + n_before), 4):
        first, last = starts[test[0]] - 0.5 * n_before + 1e-5, starts[test[-1]] + 0.5 - 1e-5
        assert ((starts[train] + 0.5 < first) | (starts[train] - 0.5 * n_before > last)).all()


@DECODERS
def test_nothing_is_learned_from_the_test_fold(decoder):
    """Its signal, and the spikes of its first half, change. What is decoded from its second half stays."""
    spikes = [np.sort(np.r_[own, frames(10, 90) + 80]) for own in SPIKES]
    changed = on_track(spikes, POSITION + 40 * np.sin(np.pi * np.clip((TIMES - 80) / 40, 0, 1)))
    before, after = (decoding(block, decoder=decoder, history="500ms") for block in (on_track(), changed))
    late = (before["sample_time"] > 100) & (before["sample_time"] < 120)
    np.testing.assert_allclose(after["decoded"][late], before["decoded"][late], rtol=1e-6)
    assert not np.allclose(after["decoded"][:160], before["decoded"][:160])


@DECODERS
def test_head_direction_has_angular_errors(decoder):
    random = np.random.default_rng(3)
    heading = turning(random, TIMES)
    spikes = [fire(random, TIMES, von_mises(heading, preferred)) for preferred in range(0, 360, 20)]
    data = decoding(
        recording(spikes, {"hd": (TIMES, np.radians(heading) - np.pi)}, (0, 200)),
        decoder=decoder,
        shuffles=19,
    )
    errors = np.abs((data["decoded"] - data["true"] + 180) % 360 - 180)
    assert data["median_error"].item() == pytest.approx(np.median(errors)) and errors.max() < 40
    assert data["median_error"] < 7 and data["r_squared"] > 0.98 and data["p_value"] == 0.05
    assert data["median_error_shuffled"].item() == pytest.approx(90, abs=12)


def test_a_place_in_an_arena():
    random = np.random.default_rng(4)
    places = np.column_stack([POSITION, foraging(random, TIMES)])
    spikes = [fire(random, TIMES, field(places, centre, sd=15)) for centre in random.uniform(0, 100, (50, 2))]
    data = decoding(recording(spikes, {"position": (TIMES, places)}, (0, 200)), signal="position")
    assert data["signal"].values.tolist() == ["position_x", "position_y"]
    assert data["median_distance"] < 8 and (data["r_squared"] > 0.9).all()


@DECODERS
def test_history_finds_spikes_that_lead_the_signal_and_none_that_follow_it(decoder):
    random = np.random.default_rng(5)
    velocity = wander(random, len(TIMES), 5)
    spikes = [fire(random, TIMES, 40 + gain * velocity) for gain in np.linspace(-20, 20, 12)]
    later, earlier = (recording(spikes, {"v": (TIMES + lag, velocity)}, (0, 200)) for lag in (0.5, -0.5))
    scores = [
        decoding(block, decoder=decoder, bin_width="100ms", history=history)["r_squared"].item()
        for block, history in ((later, "500ms"), (later, "0s"), (earlier, "500ms"))
    ]
    assert scores[0] > 0.4 and max(scores[1:]) < 0.05


@DECODERS
def test_gaps_silent_units_and_time_that_a_unit_missed_do_no_harm(decoder):
    lost = (TIMES % 7 < 0.4) | (abs(TIMES - 100) < 10)
    noise = np.repeat(TIMES[lost], 3)
    position = np.where(lost, np.nan, POSITION)
    clean = decoding(on_track(SPIKES, position), decoder=decoder)
    noisy = decoding(
        on_track([np.empty(0), *(np.sort(np.r_[own, noise]) for own in SPIKES)], position), decoder=decoder
    )
    np.testing.assert_allclose(noisy["decoded"], clean["decoded"], atol=0.01)
    block = on_track([*SPIKES, *(own[own < 70] for own in SPIKES)], position)
    for train in block.segments[0].spiketrains[len(SPIKES) :]:
        train.annotate(recorded=[[0, 70]] * pq.s)
    assert decoding(block, decoder=decoder)["r_squared"] > clean["r_squared"] - 0.03 > 0.85


def test_each_recording_has_its_own_decoder():
    data = decoding([on_track(name="a"), on_track(SPIKES[::-1], name="b")])
    alone = decoding(on_track())
    np.testing.assert_allclose(data["recording_median_error"], alone["median_error"].item(), rtol=0.01)
    assert data["r_squared"].item() == pytest.approx(alone["r_squared"].item(), abs=1e-3)


@pytest.mark.parametrize(("where", "code"), [("time<3", "too_few_bins"), ("time=91..109", "no_spikes")])
def test_too_little_to_decode_is_explained(where, code):
    with pytest.raises(nt.InputError) as caught:
        decoding(on_track([SPIKES[0][:9], np.array([1.0, 199.0])]), where=where)
    assert caught.value.note.code == code


def test_the_reference_for_decoding_and_chance(shared):
    data = decoding(track(shared / "data/questions/track"), signal="position", where="speed>=20", shuffles=39)
    assert data.sizes["sample"] == pytest.approx(1151, abs=5) and data["p_value"] == 1 / 40
    assert data["median_error"].item() == pytest.approx(30.0, abs=4)
    assert data["median_error_shuffled"].item() == pytest.approx(142, abs=20)


def test_real_hand_velocity(shared):
    file = loadmat(shared / "data/labs/matlab/m1_stevenson_2011.mat")
    times = file["time"][0, :5000]
    spikes = [np.repeat(times, counts) for counts in file["spikes"][::2, :5000]]
    block = recording(
        spikes, {"velocity": (times, file["handVel"][:, :5000].T)}, (times[0] - 0.025, times[-1] + 0.025)
    )
    with pytest.warns(nt.NeotuningWarning):
        data = decoding(block, decoder="ridge", bin_width="50ms", history="200ms")
    assert data.sizes["signal"] == 2 and (data["r_squared"] > 0.55).all()
