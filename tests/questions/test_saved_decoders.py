"""Decoders that are fitted once, saved, and applied to other data."""

import json

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

import neotuning as nt
from tests.formats.decoders import FOLDER, day, expected_of, trials_of


@pytest.fixture(scope="module")
def monday():
    return day(1)


@pytest.fixture(scope="module")
def tuesday():
    return day(2)


def counts_of(trials):
    cuts = [trials.spikes(unit) for unit in sorted(trials.units)]
    return np.array([[np.sum(train < 0.5) for train in cut.trains()] for cut in cuts]).T


@pytest.mark.parametrize("decoder", ["gaussian", "poisson", "kde", "lda", "svm", "max_correlation"])
def test_a_saved_decoder_reads_another_day(monday, tuesday, decoder, tmp_path):
    fitted = nt.FitDecoder(decoder=decoder).run(trials_of(monday))
    fitted.save(tmp_path / "decoder.nc")
    data, again = (
        nt.ApplyDecoder(model=one).run(trials_of(tuesday)).data for one in (tmp_path / "decoder.nc", fitted)
    )
    assert data["accuracy"] > 0.9
    assert data["accuracy"].item() == pytest.approx((data["predicted"] == data["true"]).mean().item())
    assert not data["in_training"].any() and data.equals(again)


def test_probabilities_are_those_of_scikit_learn_and_ignore_the_new_labels(monday, tuesday):
    train, test = trials_of(monday), trials_of(tuesday)
    scaler = StandardScaler().fit(counts_of(train))
    scaled = [scaler.transform(counts_of(one)) * np.sqrt(1 - 1 / train.n_trials) for one in (train, test)]
    expected = LogisticRegression().fit(scaled[0], train.labels()).predict_proba(scaled[1])
    apply = nt.ApplyDecoder(model=nt.FitDecoder(decoder="logistic").run(train))
    for trials in (test, test.relabel(None), test.select(shape="a")):
        rows = trials.table["trial"].to_numpy()
        np.testing.assert_allclose(apply.run(trials).data["probability"], expected[rows], atol=1e-3)


def test_trials_of_the_training_are_not_scored(monday):
    trials = trials_of(monday)
    apply = nt.ApplyDecoder(model=nt.FitDecoder().run(trials.select(trial="<30")))
    whole, rest = apply.run(trials), apply.run(trials.select(trial=">=30"))
    assert whole.data["in_training"].values.tolist() == [True] * 30 + [False] * 30
    assert whole.data["p_correct"] == pytest.approx(rest.data["p_correct"].item())
    assert "accuracy" not in apply.run(trials.select(trial="<30")).data


@pytest.mark.parametrize("decoder", ["gaussian", "lda"])
def test_lost_units_are_as_if_never_fitted(monday, tuesday, decoder):
    kept, train, test = [str(unit) for unit in range(8)], trials_of(monday), trials_of(tuesday)
    with_all, with_fewer = (
        nt.ApplyDecoder(model=nt.FitDecoder(decoder=decoder).run(one))
        for one in (train, train.select_units(kept))
    )
    result = with_all.run(test.select_units(kept))
    np.testing.assert_allclose(
        result.data["probability"], with_fewer.run(test).data["probability"], atol=1e-6
    )
    assert "units_missing" in [note.code for note in result.notes]
    with pytest.raises(nt.InputError, match="only 3 are among these"):
        with_all.run(test.select_units(kept[:3]))


def test_units_that_were_numbered_afresh_are_noticed(monday):
    apply = nt.ApplyDecoder(model=nt.FitDecoder().run(trials_of(monday)))
    codes = [
        [note.code for note in apply.run(trials_of(day(2, ids))).notes]
        for ids in (range(12), range(11, -1, -1))
    ]
    assert ["other_units" in own for own in codes] == [False, True]


def test_a_number_is_predicted_by_ridge(monday, tuesday):
    fitted = nt.FitDecoder().run(trials_of(monday, "size"))
    result = nt.ApplyDecoder(model=fitted).run(trials_of(tuesday, None))
    data, sizes = result.data, tuesday[1]["size"]
    assert fitted.data.attrs["decoder"] == "ridge" and data["r_squared"] > 0.6
    assert data["r_squared"] == pytest.approx(
        1 - np.sum((data["predicted"].values - sizes) ** 2) / sizes.var() / 59
    )
    assert len(result.plots()) == 2


def test_along_a_recording_it_gives_what_it_gives_on_the_trials(monday, tuesday):
    apply = nt.ApplyDecoder(model=nt.FitDecoder().run(trials_of(monday)))
    along = apply.run(tuesday[0])
    assert along.data["sample_time"].values[:2].tolist() == [0.25, 0.75] and along.plots()
    np.testing.assert_allclose(
        along.data["probability"][2:-2:2], apply.run(trials_of(tuesday)).data["probability"]
    )


def test_a_recipe_finds_its_decoder_and_needs_no_trials(monday, tuesday, tmp_path):
    nt.FitDecoder().run(trials_of(monday)).save(tmp_path / "old" / "decoder.nc")
    trains = tuesday[0].segments[0].spiketrains
    rows = [pd.DataFrame({"unit": one.annotations["unit"], "time_s": one.magnitude}) for one in trains]
    pd.concat(rows).to_csv(tmp_path / "old" / "spikes.csv", index=False)
    step = nt.ApplyDecoder(model=tmp_path / "old" / "decoder.nc")
    nt.Recipe(sources=tmp_path / "old" / "spikes.csv", analyses=step).save(tmp_path / "old" / "run.toml")
    (tmp_path / "old").rename(tmp_path / "new")
    assert nt.Recipe.load(tmp_path / "new" / "run.toml").run()["apply_decoder"].data.sizes["sample"] >= 122


@pytest.mark.parametrize(("decoder", "history"), [("bayes", "0s"), ("ridge", "250ms")])
def test_a_decoder_of_heading_reads_another_day(decoder, history, tmp_path):
    def recording(seed, with_heading=True):
        random, times, segment = np.random.default_rng(seed), np.arange(0, 100, 0.02), neo.Segment()
        heading = np.cumsum(random.normal(1, 3, len(times))) % 360
        for preferred in range(0, 360, 30):
            fires = random.random(len(times)) < 0.4 * (1 + np.cos(np.radians(heading - preferred)))
            segment.spiketrains.append(neo.SpikeTrain(times[fires], 100, "s"))
        if with_heading:
            segment.analogsignals.append(
                neo.AnalogSignal(heading, "deg", sampling_rate=50 * pq.Hz, name="hd")
            )
        return segment

    keeping = nt.SignalDecoding(decoder=decoder, history=history, shuffles=0, keep_decoder=True)
    keeping.run(recording(0)).save(tmp_path / "heading.nc")
    apply = nt.ApplyDecoder(model=tmp_path / "heading.nc")
    scored, blind = apply.run(recording(1)), apply.run(recording(1, with_heading=False))
    assert scored.data["median_error"] < 10 and "r_squared" not in blind.data and scored.plots()
    assert scored.data["predicted"].equals(blind.data["predicted"])
    assert apply.run(recording(0)).data["in_training"].all()


def test_what_is_no_decoder_is_refused(monday, tmp_path):
    trials = trials_of(monday)
    with pytest.raises(nt.InputError, match="holds no decoder"):
        nt.ApplyDecoder(model=nt.Rates(step="250ms").run(trials)).run(trials)
    fitted = nt.FitDecoder().run(trials)
    fitted.data.attrs["fitted_decoder"] = json.dumps({"format": 2})
    with pytest.raises(nt.InputError, match="decoder format 2"):
        nt.ApplyDecoder(model=fitted).run(trials)


@pytest.mark.parametrize("name", ["gaussian", "ridge", "signal_bayes", "signal_ridge"])
def test_stored_decoders_of_format_1_predict_as_they_did(name):
    stored = nt.load_result(FOLDER / f"{name}.nc")
    np.testing.assert_allclose(
        expected_of(stored), json.loads((FOLDER / "expected.json").read_text())[name], atol=1e-3
    )


def test_a_unit_that_fell_silent_counts_as_lost(monday):
    apply, (block, table) = nt.ApplyDecoder(model=nt.FitDecoder().run(trials_of(monday))), day(2)
    without = apply.run(trials_of((block, table)).select_units(range(1, 12))).data["probability"]
    block.segments[0].spiketrains = [
        neo.SpikeTrain([], 62, "s", unit="0"),
        *block.segments[0].spiketrains[1:],
    ]
    assert apply.run(trials_of((block, table))).data["probability"].equals(without)


def test_directions_are_matched_however_they_are_written_and_unknown_ones_counted(monday, tuesday):
    def with_directions(recorded, values):
        table = recorded[1].assign(direction=recorded[1]["shape"].map(dict(zip("abc", values, strict=True))))
        return trials_of((recorded[0], table), "direction")

    apply = nt.ApplyDecoder(model=nt.FitDecoder().run(with_directions(monday, [0, 120, 240])))
    data = apply.run(with_directions(tuesday, np.radians([0, 120, -120]))).data
    assert data["scored"].all() and data["accuracy"] > 0.9
    assert "60 trials, and scored 40" in apply.run(with_directions(tuesday, [0, 120, 300])).summary[0]
